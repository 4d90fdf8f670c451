"""Damage is handled where it is, counted, and spoils nothing else."""

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import HermitriError, refine
from hermitri_core.schemes import SCHEMES
from hermitri_core.triangles import Triangulation

BALL = shapes.triangulated(shapes.uv_sphere(12, 8))


def assert_round_above_the_equator(mesh):
    """The damage is near the south pole, which is vertex 0."""
    assert np.isfinite(mesh.vertices).all()
    np.testing.assert_allclose(np.linalg.norm(mesh.normals, axis=1), 1)
    assert probes.off_sphere(mesh.vertices[mesh.vertices[:, 2] > 0.4]).max() < 1e-4


def test_split_vertices_are_one():
    mesh, whole = refine(*shapes.split(BALL)), refine(*BALL)
    assert probes.is_closed(mesh)
    assert mesh.report == {"welded vertices": 3 * len(BALL[1]) - len(BALL[0])}
    assert probes.nearest(mesh.vertices, whole.vertices).max() < 1e-9


@pytest.mark.parametrize("shift", [(2, 0, 0), (2, 2, 0), (2, 2, 2)], ids=["face", "edge", "corner"])
@pytest.mark.parametrize("prepare", [lambda mesh: mesh, shapes.split], ids=["whole", "split"])
def test_closed_shells_that_touch_stay_apart(shift, prepare):
    vertices, faces = shapes.cube()
    mesh = refine(*prepare(shapes.joined((vertices, faces), (vertices + shift, faces))), sharp="none")
    assert probes.is_closed(mesh)
    assert len(mesh.vertices) == 2 * (6 * 16 + 2)
    assert np.minimum(*(probes.off_sphere(mesh.vertices - at, 3**0.5) for at in (0, shift))).max() < 2e-4


def test_flipped_faces():
    vertices, faces = BALL
    mesh = refine(vertices, [face[::-1] if number in (3, 40, 41) else face for number, face in enumerate(faces)])
    assert mesh.report == {"flipped faces": 3}
    assert probes.is_closed(mesh)
    assert probes.off_sphere(mesh.vertices).max() < 1e-4


def test_a_fin_on_an_edge():
    vertices, faces = BALL
    mesh = refine(np.append(vertices, [[0, 0, -2]], axis=0), [*faces, [1, 2, len(vertices)]])
    assert mesh.report["non-manifold edges"] == 1
    assert np.bincount(probes.faces_per_edge(mesh))[[1, 3]].tolist() == [8, 4]
    assert_round_above_the_equator(mesh)


def test_two_balls_that_share_a_vertex():
    vertices, faces = shapes.joined(BALL, (BALL[0] - [0, 0, 2], BALL[1]))
    mesh = refine(vertices[:-1], [[i % (len(vertices) - 1) for i in face] for face in faces])
    assert mesh.report == {"non-manifold vertices": 1}
    assert np.minimum(probes.off_sphere(mesh.vertices), probes.off_sphere(mesh.vertices - [0, 0, -2])).max() < 1e-4


def with_point_in_first_face(weights):
    vertices, (first, *others) = BALL
    around = [[first[k - 1], first[k], len(vertices)] for k in range(3)]
    return refine(np.append(vertices, [weights @ vertices[first]], axis=0), around + others)


@pytest.mark.parametrize(
    ("weights", "found"),
    [((0.5, 0.5, 0), "zero-area faces"), ((1, 0, 0), "zero-length edges"), ((0.499, 0.499, 0.002), "slivers")],
)
def test_faces_with_little_or_no_area(weights, found):
    mesh = with_point_in_first_face(np.array(weights))
    assert mesh.report[found] == 1
    assert probes.is_closed(mesh)
    assert probes.off_sphere(mesh.vertices).max() < 0.04
    assert_round_above_the_equator(mesh)


def test_a_vertex_of_valence_two():
    vertices, (first, *others) = shapes.cube()
    a, b, c, d = first
    middle = vertices[first].mean(axis=0) * 3**0.5
    mesh = refine(
        np.append(vertices, [middle], axis=0), [[a, b, c, 8], [c, d, a, 8], *others], sharp="none", segments=8
    )
    assert mesh.report["vertices of valence 2"] == 1
    assert probes.folds(mesh) == 0
    assert probes.off_sphere(mesh.vertices, 3**0.5).max() < 0.1


def test_a_pole_of_360_faces():
    mesh = refine(*shapes.uv_sphere(360, 6))
    assert mesh.report["poles"] == 2
    assert probes.off_sphere(mesh.vertices).max() < 1e-4
    assert probes.folds(mesh) == 0


def test_loose_vertices_stay():
    vertices = np.append(BALL[0], [[0, 0, -5]], axis=0)
    mesh = refine(vertices, BALL[1])
    assert mesh.report == {"loose vertices": 1}
    np.testing.assert_array_equal(mesh.vertices[: len(vertices)], vertices)
    assert_round_above_the_equator(mesh)


def damaged(rng):
    builders = [shapes.cube, shapes.cone, shapes.torus, shapes.cylinder, shapes.drilled_cube, lambda: shapes.grid(3)]
    mesh = [*builders, lambda: shapes.uv_sphere(6, 4), shapes.icosahedron, shapes.beveled_cube][rng.integers(9)]()
    for change in shapes.triangulated, lambda mesh: shapes.lumpy(mesh, 10 ** rng.uniform(-7, -0.5)), shapes.split:
        mesh = change(mesh) if rng.random() < 0.3 else mesh
    vertices, faces = mesh
    for harm in rng.integers(8, size=rng.integers(1, 6)):
        number = rng.integers(len(faces))
        face, other = faces[number], int(rng.integers(len(vertices)))
        if harm == 0:
            faces[number] = face[::-1]
        elif harm == 1:
            faces.append(face[:: rng.choice([-1, 1])])
        elif harm == 2:
            del faces[number]
        elif harm == 3:
            vertices[face[0]] = vertices[face[1]]
        elif harm == 4:
            vertices[face[0]] = vertices[face[1:3]].mean(axis=0)
        elif harm == 5:
            vertices[face] = vertices[other]
        elif harm == 6:
            faces.append([*face[:2], other])
        else:
            faces.append(rng.choice(len(vertices), rng.integers(3, 8), replace=False).tolist())
    return vertices, faces


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(150))
def test_random_damage(seed):
    rng = np.random.default_rng(seed)
    vertices, faces = damaged(rng)
    segments = int(rng.integers(1, 6))
    settings = {
        "scheme": rng.choice([*SCHEMES, *["gregory"] * 8]),
        "sharp": rng.choice(["auto", "auto", "angle", "none"]),
        "tolerance": rng.choice([0, 0, 0.01]),
        "selection": rng.random(len(faces)) < 0.6 if rng.random() < 0.25 else None,
        "mode": "height_field" if rng.random() < 0.1 else "surface",
        "relax": float(seed % 3 == 0),
    }
    try:
        mesh = refine(
            vertices,
            faces,
            rng.normal(size=vertices.shape) if rng.random() < 0.15 else None,
            segments=segments,
            **settings,
        )
    except HermitriError as refusal:
        reason = str(refusal)
    else:
        assert_sound(mesh, vertices, faces, segments, settings["relax"])
        return
    assert settings["mode"] == "height_field" or reason.startswith(
        ("No faces are selected", "Every face has collapsed")
    )


def collapsed(rng):
    """A closed shape that is snapped to a grid, squashed flat in part, or has edges and faces drawn to points."""
    builders = [shapes.torus, shapes.uv_sphere, shapes.cylinder, shapes.cone, shapes.drilled_cube, shapes.beveled_cube]
    mesh = builders[rng.integers(len(builders))]()
    for change in shapes.triangulated, lambda mesh: shapes.lumpy(mesh, 0.05):
        mesh = change(mesh) if rng.random() < 0.4 else mesh
    vertices, faces = mesh
    vertices = vertices @ shapes.rotation(rng.integers(100)) if rng.random() < 0.5 else vertices
    harm = rng.integers(3)
    if harm == 0:
        step = rng.choice([0.1, 0.25, 0.5, 1])
        vertices = np.round(vertices / step) * step
    elif harm == 1:
        vertices[:, rng.integers(3)] = vertices[:, rng.integers(3)].clip(*np.sort(rng.uniform(-1, 1, 2)))
    for number in rng.integers(len(faces), size=rng.integers(1, 10) * (harm == 2)):
        face = faces[number][: rng.integers(2, 5)]
        vertices[face] = vertices[face[0]] + rng.normal(size=(len(face), 3)) * rng.choice([0, 0, 1e-12, 1e-7, 1e-5])
    return vertices * rng.choice([1, 1, 1e-4, 1e4]), faces


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_collapsed_edges_and_faces_stay_watertight_and_near(seed):
    rng = np.random.default_rng(seed)
    vertices, faces = collapsed(rng)
    longest = max(np.linalg.norm(vertices[face] - vertices[np.roll(face, 1)], axis=1).max() for face in faces)
    settings = {
        "segments": int(rng.integers(2, 6)),
        "sharp": rng.choice(["auto", "marked", "none"]),
        "mode": rng.choice(["surface", "surface", "surface", "cage"]),
        "tolerance": rng.choice([0, 0, 0.01]) * longest,
        "relax": float(rng.random() < 0.2),
    }
    if rng.random() < 0.3:
        pairs = [faces[number][:2] for number in rng.integers(len(faces), size=10)]
        settings["creases"] = pairs, rng.random(10)
    mesh = refine(vertices, faces, **settings)
    assert probes.is_closed(mesh)
    np.testing.assert_allclose(np.linalg.norm(mesh.corner_normals, axis=1), 1)
    assert probes.distance_to(refine(vertices, faces, segments=1), mesh.vertices[::7]).max() < 0.6 * longest


def test_two_flats_that_share_a_chain_of_edges_draw_no_diagonal_twice():
    square = np.array([[0, 1, 2], [0, 2, 3]])
    triangulation = Triangulation(np.vstack([square, 4 + square]))
    names = np.tile(np.arange(4), 2)
    triangulation.flip_repeats(names, np.empty((2, 0), int))
    diagonals = np.sort(names[np.stack([triangulation.tail, triangulation.head])], axis=0).T[triangulation.twin >= 0]
    assert np.unique(diagonals, axis=0).tolist() == [[0, 2], [1, 3]]


def assert_sound(mesh, vertices, faces, segments, relax):
    source = refine(vertices, faces, segments=1)
    assert np.isfinite(mesh.vertices).all()
    np.testing.assert_allclose(np.linalg.norm(mesh.corner_normals, axis=1), 1)
    np.testing.assert_allclose(np.linalg.norm(mesh.normals, axis=1), 1)
    assert all(len(set(face)) == len(face) >= 3 for face in probes.faces_of(mesh))
    assert 0 <= mesh.triangles().min() <= mesh.triangles().max() < len(mesh.vertices)
    assert relax or probes.nearest(vertices, mesh.vertices).max() == 0
    assert probes.nearest(mesh.vertices, vertices).max() <= np.linalg.norm(np.ptp(vertices, axis=0))
    assert (probes.faces_per_edge(mesh) == 1).sum() <= segments * (probes.faces_per_edge(source) == 1).sum()
