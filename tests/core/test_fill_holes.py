"""`fill_holes`, on holes whose true surface is known and on ragged ones."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import shapes
from probes import creases, is_closed

from hermitri_core import HermitriError, fill_holes, refine


def cut(mesh, is_inside):
    vertices, faces = mesh
    return vertices, [list(face) for face in faces if not is_inside(vertices[list(face)].mean(axis=0))]


def ball(center, radius):
    return lambda point: np.linalg.norm(point - center) < radius


def as_arrays(filled):
    starts = np.cumsum([0, *map(len, filled.faces)])
    return SimpleNamespace(vertices=filled.vertices, face_starts=starts, corner_vertices=np.concatenate(filled.faces))


def closed(mesh, **options):
    """The new vertices and faces of a fill that closes the mesh with no fold, and changes nothing else."""
    filled = fill_holes(*mesh, **options)
    assert filled.left_open == []
    assert is_closed(as_arrays(filled))
    assert creases(as_arrays(filled)).max() < 120
    assert np.array_equal(filled.vertices[: len(mesh[0])], mesh[0])
    assert filled.faces[: len(mesh[1])] == mesh[1]
    return filled.vertices[len(mesh[0]) :], filled.faces[len(mesh[1]) :]


def can(sides=24, rows=12):
    return shapes.lathe([(1, z) for z in np.linspace(-1.5, 1.5, rows + 1)], sides, caps=True)


def gridded_cube():
    vertices, faces = shapes.grid(6)
    top = np.add(vertices, [0, 0, 1])
    sides = [(np.roll(top * [sign, 1, sign], turn, axis=1), faces) for sign in (1, -1) for turn in range(3)]
    vertices, faces = shapes.joined(*sides)
    vertices, number = np.unique(vertices.round(9) + 0, axis=0, return_inverse=True)
    return vertices, number.reshape(-1)[np.array(faces)].tolist()


def same_points(one, other):
    return len(one) == len(other) and np.linalg.norm(one[:, None] - other, axis=2).min(axis=0).max() < 1e-6


@pytest.mark.parametrize(
    "hole",
    [
        ball([1, 0, 0], 0.6),
        ball([0.3, 0, 0.95], 0.6),
        lambda p: p[2] > 0,
        lambda p: p[2] > -0.5,
        lambda p: ball([1, 0, 0], 0.9)(p) and not ball([0.87, 0.5, 0], 0.6)(p),
    ],
    ids=["side", "round the pole", "half", "most", "crescent"],
)
@pytest.mark.parametrize("faces", [lambda mesh: mesh, shapes.triangulated], ids=["quads", "triangles"])
def test_a_sphere_is_restored(hole, faces):
    points, _ = closed(cut(faces(shapes.uv_sphere(32, 16)), hole))
    assert np.allclose(np.linalg.norm(points, axis=1), 1, atol=1e-5)


def test_a_cylinder_gets_its_grid_back():
    points, faces = closed(cut(can(), ball([1, 0, 0], 0.9)))
    assert np.allclose(np.hypot(*points.T[:2]), 1)
    assert [len(face) for face in faces] == [4] * (len(can()[1]) - len(cut(can(), ball([1, 0, 0], 0.9))[1]))


@pytest.mark.parametrize(
    "hole",
    [ball([1, 0, 1], 0.7), ball([1, 1, 1], 1.1), lambda p: p[2] > 0.99 and p[0] > 0.3 and abs(p[1]) < 0.6],
    ids=["across an edge", "a corner", "beside an edge"],
)
def test_a_box_gets_its_edges_back(hole):
    mesh = cut(gridded_cube(), hole)
    points, _ = closed(mesh)
    assert same_points(points, np.delete(mesh[0], np.concatenate(mesh[1]), axis=0))


@pytest.mark.parametrize("mesh", [shapes.cube(), shapes.cylinder(16), shapes.cone(16), shapes.icosahedron()])
def test_a_face_that_is_deleted_from_a_primitive_comes_back(mesh):
    vertices, faces = mesh[0], [list(face) for face in mesh[1]]
    points, (face,) = closed((vertices, faces[1:]))
    assert len(points) == 0
    assert sorted(face) == sorted(faces[0])


@pytest.mark.parametrize("sides", [8, 15, 32])
def test_bulge_takes_a_tube_from_a_lid_to_a_dome_and_beyond(sides):
    tube = cut(shapes.cylinder(sides), lambda p: p[2] > 0.9)
    lid, dome, tall = (closed(tube, bulge=bulge)[0] - [0, 0, 1] for bulge in (0, 1, 2))
    assert np.allclose(lid[:, 2], 0)
    assert np.allclose(np.linalg.norm(dome, axis=1), 1, atol=1e-6)
    assert tall[:, 2].max() == pytest.approx(2 * dome[:, 2].max())
    assert sides % 2 or {len(face) for face in closed(tube)[1]} == {4}


@pytest.mark.parametrize("seed", range(12))
def test_ragged_holes_in_a_noisy_torus_are_closed_at_its_density(seed):
    mesh = shapes.lumpy(shapes.torus(48, 14), 0.008, seed)
    vertices, faces = shapes.triangulated(mesh) if seed % 2 else mesh
    rng = np.random.default_rng(seed)
    source = cut((vertices, faces), ball(vertices[rng.integers(len(vertices))], rng.uniform(0.2, 0.6)))
    points, new = closed(source)
    every = np.vstack([vertices, points])
    lengths = [np.mean([np.linalg.norm(every[f[0]] - every[f[1]]) for f in each]) for each in (new, faces)]
    assert 0.65 < lengths[0] / lengths[1] < 1.5


def test_neither_numbering_nor_scale_decides_the_patch():
    vertices, faces = cut(shapes.triangulated(shapes.lumpy(shapes.torus(36, 12), 0.003)), ball([1.2, 0, 0.1], 0.4))
    order = np.random.default_rng(0).permutation(len(vertices))
    shuffled = [np.argsort(order)[np.roll(face, 1)].tolist() for face in faces[::-1]]
    assert same_points(closed((vertices, faces))[0], closed((1e-4 * vertices[order], shuffled))[0] * 1e4)


def test_holes_that_touch_are_filled_apart():
    vertices, faces = shapes.grid(6)
    filled = fill_holes(vertices, [face for k, face in enumerate(faces) if k not in (14, 21, 26)])
    assert sorted(map(sorted, filled.faces)) == sorted(map(sorted, faces))


def test_split_vertices_make_no_holes():
    mesh = cut(shapes.triangulated(shapes.uv_sphere(24, 12)), ball([1, 0, 0], 0.6))
    filled = fill_holes(*shapes.split(mesh))
    assert filled.left_open == []
    assert len(filled.faces) == len(fill_holes(*mesh).faces)
    assert is_closed(refine(filled.vertices, filled.faces, segments=1))


def test_a_long_border_gets_larger_faces_inside():
    angles = np.linspace(-np.pi / 2, 0.5, 5)[1:]
    vertices, faces = shapes.lathe([(0, -1), *zip(np.cos(angles), np.sin(angles), strict=True)], 500)
    points, _ = closed((vertices, [list(face) for face in faces]))
    assert 5_000 < len(points) < 25_000
    assert np.allclose(np.linalg.norm(points, axis=1), 1, atol=1e-4)


def test_edges_choose_the_borders_and_data_is_carried():
    vertices, faces = shapes.cylinder(16, caps=False)
    filled = pickle.loads(pickle.dumps(fill_holes(vertices, faces, edges=[(16, 17)])))
    assert filled.vertices[:, 2].min() == -1
    assert np.allclose(filled.interpolate(vertices[:, 2])[16:], 1)
    assert set(filled.interpolate(np.arange(32))[32:]) <= set(range(16, 32))
    centers = np.array([filled.vertices[face].mean(axis=0)[:2] for face in filled.faces])
    assert ((centers * centers[filled.source_faces]).sum(axis=1) > 0).all()


def with_a_fin():
    vertices, faces = shapes.cube()
    return np.vstack([vertices, [5, 5, 5]]), [*faces, [*faces[0][:2], 8]]


@pytest.mark.parametrize(
    ("mesh", "reason"),
    [
        (shapes.grid(3), "outer edge of a sheet"),
        (shapes.cylinder(4001, caps=False), "4,001 edges and the limit is 4,000"),
        (with_a_fin(), "does not close"),
    ],
)
def test_a_border_that_cannot_be_filled_is_left_open(mesh, reason):
    filled = fill_holes(*mesh)
    assert len(filled.faces) == len(mesh[1])
    assert filled.left_open
    assert all(reason in sentence for _, sentence in filled.left_open)


@pytest.mark.parametrize("options", [{"bulge": -1}, {"bulge": "1"}, {"bulge": np.nan}, {"edges": [(0, 7)]}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(HermitriError, match=next(iter(options))):
        fill_holes(*shapes.cube(), **options)
