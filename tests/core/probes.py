"""Measurements of a `RefinedMesh`, written apart from the core's own."""

import numpy as np


def faces_of(mesh):
    return [face.tolist() for face in np.split(mesh.corner_vertices, mesh.face_starts[1:-1])]


def _sides(mesh):
    """For each corner: its face, its vertex and the next one."""
    following = np.arange(1, len(mesh.corner_vertices) + 1)
    following[mesh.face_starts[1:] - 1] = mesh.face_starts[:-1]
    face = np.repeat(np.arange(len(mesh.face_starts) - 1), np.diff(mesh.face_starts))
    return face, mesh.corner_vertices, mesh.corner_vertices[following]


def _edges(mesh):
    _, tail, head = _sides(mesh)
    keys = np.minimum(tail, head).astype(np.int64) * len(mesh.vertices) + np.maximum(tail, head)
    return np.unique(keys, return_inverse=True, return_counts=True)[1:]


def faces_per_edge(mesh):
    return _edges(mesh)[1]


def border_points(mesh):
    _, tail, _ = _sides(mesh)
    edge, crowd = _edges(mesh)
    return mesh.vertices[np.unique(tail[crowd[edge] == 1])]


def is_closed(mesh):
    """Every edge has two faces, which run along it in opposite ways."""
    _, tail, head = _sides(mesh)
    edge, crowd = _edges(mesh)
    return (crowd == 2).all() and not np.bincount(edge, np.sign(head - tail)).any()


def area_vectors(mesh):
    face, tail, head = _sides(mesh)
    origin = mesh.vertices[tail[mesh.face_starts[face]]]
    return (
        np.add.reduceat(np.cross(mesh.vertices[tail] - origin, mesh.vertices[head] - origin), mesh.face_starts[:-1]) / 2
    )


def inner_edges(mesh):
    """The ends (n, 2, 3) of the edges with two faces, and the angle between those in degrees."""
    face, tail, head = _sides(mesh)
    edge, crowd = _edges(mesh)
    inner = np.flatnonzero(crowd[edge] == 2)
    one, other = inner[np.argsort(edge[inner], kind="stable")].reshape(-1, 2).T
    a, b = area_vectors(mesh)[face[[one, other]]]
    angle = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))
    return mesh.vertices[np.stack([tail[one], head[one]], axis=1)], np.degrees(angle)


def creases(mesh):
    return inner_edges(mesh)[1]


def folds(mesh):
    return int((creases(mesh) > 120).sum())


def nearest(points, others):
    """The distance from each point to the nearest of the others."""
    return np.concatenate(
        [
            np.linalg.norm(part[:, None] - others, axis=2).min(axis=1)
            for part in np.array_split(points, 1 + len(points) // 200)
        ]
    )


def distance_to(mesh, points):
    """The distance from each point to the mesh's triangles."""
    corners = mesh.vertices[mesh.triangles()]
    sides = np.roll(corners, -1, axis=1) - corners
    normal = np.cross(sides[:, 0], sides[:, 1])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True) + 1e-300
    inward, squared = np.cross(normal[:, None], sides), (sides**2).sum(axis=2) + 1e-300
    distances = []
    for part in np.array_split(points, 1 + len(points) * len(corners) // 100_000):
        offset = part[:, None, None] - corners
        along = ((offset * sides).sum(axis=3) / squared).clip(0, 1)
        to_sides = np.linalg.norm(offset - along[..., None] * sides, axis=3).min(axis=2)
        is_above = ((offset * inward).sum(axis=3) > 0).all(axis=2)
        distances.append(np.where(is_above, abs((offset[:, :, 0] * normal).sum(axis=2)), to_sides).min(axis=1))
    return np.concatenate(distances)


def off_sphere(points, radius=1.0):
    return abs(np.linalg.norm(points, axis=1) / radius - 1)


def off_cylinder(points):
    return abs(np.maximum(np.hypot(points[:, 0], points[:, 1]), abs(points[:, 2])) - 1)
