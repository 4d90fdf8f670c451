"""Cage mode and creases, against the B-spline, volumes and symmetry."""

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import HermitriError, refine

CAGES = {
    "cube": shapes.cube(),
    "lumpy sphere": shapes.lumpy(shapes.uv_sphere(7, 5), 0.06),
    "icosahedron": shapes.icosahedron(),
    "pentagonal prism": shapes.lumpy(shapes.cylinder(5)),
    "cone": shapes.cone(9),
    "cup": shapes.lathe([(1, 0), (1, 2), (0.9, 2), (0.9, 0.1)], 12, caps=True),
}
each_cage = pytest.mark.parametrize("cage", CAGES.values(), ids=CAGES)
both_modes = pytest.mark.parametrize("mode", ["cage", "surface"])


def caged(vertices, faces, **settings):
    return refine(vertices, faces, **{"mode": "cage", **settings})


def volume(mesh):
    return np.linalg.det(mesh.vertices[mesh.triangles()]).sum() / 6


def edges_of(faces):
    return np.unique([sorted((face[k - 1], face[k])) for face in faces for k in range(len(face))], axis=0)


def creased(cage, pairs, weight, **settings):
    return caged(*cage, creases=(pairs, np.full(len(pairs), weight)), **{"sharp": "marked", **settings})


def test_regular_quads_are_a_bicubic_b_spline():
    vertices, faces = shapes.lumpy(shapes.torus(6, 5), 0.05)
    mesh = caged(vertices, faces, segments=8)
    # Walk an edge loop of the result: a C2 cubic with a knot every 8 steps has one fourth difference at each knot,
    # shared 1 : 4 : 1 among three steps.
    neighbors = {}
    for face in probes.faces_of(mesh):
        for k in range(4):
            neighbors[face[k], face[(k + 1) % 4]] = face
    face = probes.faces_of(mesh)[3 * 8 + 3]
    loop, (tail, head) = [], face[:2]
    while tail not in loop:
        loop.append(tail)
        face = neighbors[tail, head]
        beside = neighbors[face[(face.index(head) + 1) % 4], head]
        tail, head = head, beside[(beside.index(head) + 1) % 4]
    fourth = np.diff(mesh.vertices[loop + loop[:4]], 4, axis=0)
    is_bent = np.linalg.norm(fourth, axis=1) > 1e-12
    assert is_bent.sum() == 3 * len(loop) // 8
    knots = np.flatnonzero(np.roll(is_bent, 1) & np.roll(is_bent, -1))
    for step in -1, 1:
        np.testing.assert_allclose(4 * np.roll(fourth, step, axis=0)[knots], fourth[knots], atol=1e-12)


@each_cage
def test_the_volume_is_the_cages(cage):
    mesh = caged(*cage, segments=16)
    assert volume(mesh) == pytest.approx(volume(refine(*cage, strength=0)), rel=0.015)
    assert probes.is_closed(mesh)
    assert probes.folds(mesh) == 0


@each_cage
@pytest.mark.parametrize("weight", [0, 0.4])
def test_the_surface_is_g1(cage, weight):
    coarse, fine = (probes.creases(creased(cage, edges_of(cage[1])[::3], weight, segments=n)).max() for n in (32, 64))
    assert fine < 0.65 * coarse


@each_cage
def test_numbering_place_and_size_decide_nothing(cage):
    vertices, faces = cage
    rng, turn = np.random.default_rng(0), shapes.rotation()
    order = rng.permutation(len(vertices))
    renumbered = [np.roll(np.argsort(order)[list(faces[k])], k) for k in rng.permutation(len(faces))]
    other = caged((vertices[order] @ turn + 7) * 1e-3, renumbered).vertices
    assert probes.nearest((other * 1e3 - 7) @ turn.T, caged(*cage).vertices).max() < 1e-9


@each_cage
def test_a_small_move_makes_a_small_change(cage):
    vertices, faces = cage[0].copy(), cage[1]
    surfaces = []
    for _ in range(12):
        vertices[1] += [0.008, 0.0036, 0.0048]
        surfaces.append(caged(vertices, faces, segments=3).vertices)
    assert np.linalg.norm(np.diff(surfaces, axis=0), axis=2).max() < 0.01


def test_each_shell_keeps_its_own_volume_and_shape():
    small = CAGES["cone"][0] * 0.1, CAGES["cone"][1]
    together = caged(*shapes.joined(CAGES["cube"], small)).vertices
    np.testing.assert_allclose(together[:8], caged(*CAGES["cube"]).vertices[:8], atol=1e-12)


def test_normals_and_split_vertices_change_nothing():
    plain, (vertices, faces) = caged(*CAGES["cup"]), shapes.split(CAGES["cup"])
    mesh = caged(vertices, faces, normals=np.random.default_rng(0).normal(size=vertices.shape))
    assert probes.is_closed(mesh)
    assert probes.nearest(mesh.vertices, plain.vertices).max() < 1e-9


@pytest.mark.parametrize("quads", [shapes.cube(), shapes.lumpy(shapes.torus(9, 6), 0.02), shapes.uv_sphere(8, 6)])
def test_triangles_come_out_as_the_quads_that_they_were(quads):
    mesh, wanted = caged(*shapes.split(shapes.triangulated(quads))), caged(*quads)
    assert len(mesh.face_starts) == len(wanted.face_starts)
    assert probes.nearest(mesh.vertices, wanted.vertices).max() < 1e-9


@pytest.mark.parametrize("cage", [shapes.icosahedron(), shapes.scattered_sphere(80, 0)])
def test_true_triangles_are_not_paired(cage):
    assert (np.diff(caged(*cage).face_starts) == 3).all()


def test_a_creased_diagonal_stays():
    vertices, faces = shapes.triangulated(shapes.cube())
    diagonal = next(pair for pair in edges_of(faces) if np.linalg.norm(np.subtract(*vertices[pair])) > 2.5)
    mesh = creased((vertices, faces), [diagonal], 0.5, segments=1)
    assert sorted(np.diff(mesh.face_starts)) == [3, 3, 4, 4, 4, 4, 4]


def test_unselected_faces_stay_whole_with_no_crack():
    vertices, faces = CAGES["lumpy sphere"]
    selection = np.array([vertices[list(face), 2].mean() > 0 for face in faces])
    mesh, kept = caged(vertices, faces, selection=selection), [faces[k] for k in np.flatnonzero(~selection)]
    stays = np.isin(np.arange(len(vertices)), np.concatenate(kept))
    np.testing.assert_array_equal((mesh.vertices[: len(vertices)] == vertices).all(axis=1), stays)
    assert len(mesh.face_starts) - 1 == 16 * selection.sum() + len(kept)
    assert probes.is_closed(mesh)
    assert probes.folds(mesh) == 0


def test_a_tolerance_holds():
    cage = CAGES["pentagonal prism"]
    mesh = caged(*cage, tolerance=0.01, segments=16)
    assert len(mesh.face_starts) < 0.5 * len(caged(*cage, segments=16).face_starts)
    assert probes.distance_to(mesh, caged(*cage, segments=7).vertices).max() < 0.01


def test_a_shared_border_still_meets():
    halves = [shapes.lathe([(1, 0), (0.7, height), (0, 1.2 * height)], 6) for height in (1, -0.3)]
    assert probes.nearest(*(probes.border_points(caged(*half)) for half in halves)).max() < 1e-12


def test_relax_removes_noise_and_leaves_a_clean_cage():
    clean = shapes.torus(60, 16)
    noisy = shapes.lumpy(clean, 0.012)

    def error(relax):
        x, y, z = caged(*noisy, relax=relax, segments=1).vertices.T
        return np.hypot(np.hypot(x, y) - 1, z).std()

    assert error(1) < 0.7 * error(0)
    np.testing.assert_array_equal(caged(*CAGES["cup"], relax=1).vertices, caged(*CAGES["cup"]).vertices)


def test_a_scheme_without_squares_is_refused():
    with pytest.raises(HermitriError, match=r"^The scheme wang [^.]*: use gregory$"):
        caged(*shapes.cube(), scheme="wang")


@both_modes
def test_a_cube_tightens_steadily_to_itself(mode):
    cube, weights = shapes.cube(), np.linspace(0, 1, 51)
    meshes = [creased(cube, edges_of(cube[1]), weight, mode=mode, segments=8) for weight in weights]
    off_cube = [np.abs(np.abs(mesh.vertices).max(axis=1) - 1).max() for mesh in meshes]
    assert off_cube[-1] < 1e-12
    assert -0.04 < np.diff(off_cube).min() < np.diff(off_cube).max() < 1e-3
    if mode == "surface":
        assert all(np.array_equal(mesh.vertices[:8], cube[0]) for mesh in meshes)


@pytest.mark.parametrize("weights", [(0, 0.002), (0.899, 0.901), (0.998, 1)])
@pytest.mark.parametrize("every", [2, 3])
def test_no_weight_makes_a_cage_jump(weights, every):
    cage = shapes.lumpy(shapes.torus(5, 4), 0.05)
    before, after = (creased(cage, edges_of(cage[1])[::every], weight, segments=8) for weight in weights)
    assert probes.distance_to(before, after.vertices[::5]).max() < 0.01


@both_modes
def test_a_creased_vertex_is_the_point_of_a_cone(mode):
    vertices, faces = shapes.uv_sphere(8, 4)
    tip = vertices[:, 2].argmax()
    points = caged(vertices, faces, mode=mode, segments=32, vertex_creases=np.arange(len(vertices)) == tip).vertices
    np.testing.assert_allclose(points[tip], vertices[tip], atol=1e-12)
    near = (points[tip] - points)[np.argsort(-points[:, 2])[1:9]]
    # A smooth top would be level there.
    assert (near[:, 2] > 0.1 * np.hypot(near[:, 0], near[:, 1])).all()


@pytest.mark.parametrize(
    "wrong",
    [
        {"creases": [0.5]},
        {"creases": ([(0, 7)], [0.5])},
        {"creases": ([(0, 1)], [1.5])},
        {"creases": ([(0, 1)], [0.5, 0.5])},
        {"vertex_creases": [0.5]},
    ],
)
def test_bad_creases_are_named(wrong):
    with pytest.raises(HermitriError, match=r"creases .*: give"):
        caged(*shapes.cube(), **wrong)
