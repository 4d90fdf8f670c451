"""Small meshes as (vertices, faces), built without Blender."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np

from hermitri_core.pipeline.from_arrays import source_from_arrays


def outward(vertices, faces):
    """Wind the faces of a convex shape round the origin counterclockwise."""
    vertices, wound = np.array(vertices, float), []
    for face in faces:
        points = vertices[list(face)]
        middle = points.mean(axis=0)
        area = np.cross(points - middle, np.roll(points, -1, axis=0) - middle).sum(axis=0)
        wound.append(list(face) if area @ middle > 0 else list(face)[::-1])
    return vertices, wound


def hull(points):
    """The convex hull of a few dozen points, with coplanar faces merged, by trying every three."""
    points = np.array(points, float)
    a, b, c = points[np.array(list(combinations(range(len(points)), 3))).T]
    normal = np.cross(b - a, c - a)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True) + 1e-300
    height = normal @ points.T - (normal * a).sum(axis=1, keepdims=True)
    is_side = (height.max(axis=1) < 1e-9) != (height.min(axis=1) > -1e-9)
    faces = []
    for members, up in {
        tuple(np.flatnonzero(abs(h) < 1e-9)): n for h, n in zip(height[is_side], normal[is_side], strict=True)
    }.items():
        offset = points[list(members)] - points[list(members)].mean(axis=0)
        faces.append(
            np.array(members)[np.argsort(np.arctan2(np.cross(offset[0], offset) @ up, offset @ offset[0]))].tolist()
        )
    return points, outward(points - points.mean(axis=0), faces)[1]


def cube():
    return hull(list(product([-1, 1], repeat=3)))


def icosahedron():
    golden = (1 + 5**0.5) / 2
    points = [np.roll([0, a, b * golden], turn) for a, b in product([-1, 1], repeat=2) for turn in range(3)]
    return hull(np.array(points) / np.hypot(1, golden))


def scattered_sphere(count, seed):
    cloud = np.random.default_rng(seed).normal(size=(count, 3))
    return hull(cloud / np.linalg.norm(cloud, axis=1, keepdims=True))


def beveled_cube(width=0.15):
    inner = 1 - width
    return hull([np.roll([1, inner, inner], turn) * signs for signs in product([-1, 1], repeat=3) for turn in range(3)])


def circle(sides, radius=1.0, z=0.0):
    angle = 2 * np.pi * np.arange(sides) / sides
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), np.full(sides, z)], axis=1)


def lathe(profile, sides, closed=False, caps=False):
    """Turn (radius, z) points, listed from the bottom up, about Z. A radius of 0 is a pole."""
    vertices, rings = [], []
    for radius, z in profile:
        rings.append([len(vertices) + (k if radius else 0) for k in range(sides)])
        vertices += list(circle(sides, radius, z)[: sides if radius else 1])
    faces = [
        list(dict.fromkeys([low[k - 1], low[k], high[k], high[k - 1]]))
        for low, high in zip(rings, rings[1:] + rings[:closed], strict=False)
        for k in range(sides)
    ]
    if caps:
        faces += [ring for ring in (rings[0][::-1], rings[-1]) if len(set(ring)) > 1]
    return np.array(vertices), faces


def cylinder(sides=8, caps=True):
    return lathe([(1, -1), (1, 1)], sides, caps=caps)


def cone(sides=12):
    return lathe([(1, -1), (0, 1)], sides, caps=True)


def uv_sphere(sides=12, rings=6):
    angle = np.pi * np.arange(1, rings) / rings
    return lathe([(0, -1), *zip(np.sin(angle), -np.cos(angle), strict=True), (0, 1)], sides)


def torus(sides=12, rings=8):
    return lathe(circle(rings, 0.25)[:, :2] + [1, 0], sides, closed=True)


def grid(count, height=lambda x, y: 0 * x):
    """`count` by `count` quads over the square from -1 to 1."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, count + 1)] * 2))
    first = (np.arange(count) + (count + 1) * np.arange(count)[:, None]).reshape(-1, 1)
    return np.stack([x, y, height(x, y)], axis=1), (first + np.array([0, 1, count + 2, count + 1])).tolist()


def prism(outline):
    """An counterclockwise outline (n, 2) drawn from z = -1 to 1."""
    count = len(outline)
    vertices = np.array([(x, y, z) for z in (-1, 1) for x, y in outline], float)
    walls = [[k, (k + 1) % count, (k + 1) % count + count, k + count] for k in range(count)]
    return vertices, [*walls, list(range(count))[::-1], list(range(count, 2 * count))]


def drilled_cube(sides=16, radius=0.5):
    """The ends are fanned from the cube's corners, so that long thin triangles graze the hole."""
    square = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])
    end = np.concatenate([circle(sides, radius), square])
    top, quarter, lift = [], sides // 4, sides + 4
    for k in range(sides):
        top.append([(k + 1) % sides, k, sides + k // quarter])
        if k % quarter == 0:
            top.append([k, sides + (k // quarter - 1) % 4, sides + k // quarter])
    faces = [[i + lift for i in face] for face in top] + [face[::-1] for face in top]
    faces += [[(k + 1) % sides, k, k + lift, (k + 1) % sides + lift] for k in range(sides)]
    faces += [[a, b, b + lift, a + lift] for a, b in ((sides + k, sides + (k + 1) % 4) for k in range(4))]
    return triangulated((np.concatenate([end - [0, 0, 1], end + np.array([0, 0, 1])]), faces))


def triangulated(mesh):
    vertices, faces = mesh
    return vertices, [[face[0], face[k], face[k + 1]] for face in faces for k in range(1, len(face) - 1)]


def lumpy(mesh, amount=0.04, seed=0):
    vertices, faces = mesh
    return vertices + np.random.default_rng(seed).normal(0, amount, vertices.shape), faces


def source_of(mesh, **fields):
    return replace(source_from_arrays(*mesh, None, None, None), **fields)


def joined(*meshes):
    offsets = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    faces = [[i + offset for i in face] for (_, own), offset in zip(meshes, offsets, strict=False) for face in own]
    return np.concatenate([vertices for vertices, _ in meshes]), faces


def split(mesh):
    """Every face with vertices of its own, as an STL has them."""
    vertices, faces = mesh
    return joined(*[(vertices[face], [list(range(len(face)))]) for face in faces])


def rotation(seed=0):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    return turn * np.linalg.det(turn)
