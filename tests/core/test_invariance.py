"""The surface depends on the shape alone, and not on how it is listed or where it stands."""

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine

L_OUTLINE = [(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)]
DODECAHEDRON = shapes.hull([shapes.icosahedron()[0][face].mean(axis=0) for face in shapes.icosahedron()[1]])
SOURCES = {
    "lumpy": shapes.lumpy(shapes.uv_sphere(7, 5)),
    "rough": shapes.lumpy(shapes.triangulated(shapes.uv_sphere(8, 6)), 0.1),
    "bent pentagons": shapes.lumpy(DODECAHEDRON),
    "open": shapes.grid(4, lambda x, y: 0.3 * np.sin(2 * x + y)),
    "cone": shapes.cone(),
    "bevelled": shapes.beveled_cube(),
    "concave": shapes.prism(L_OUTLINE),
    "drilled": shapes.drilled_cube(),
}


def assert_same_points(one, other, within=1e-6):
    assert len(one) == len(other)
    assert probes.nearest(one, other).max() < within


@pytest.mark.parametrize("scheme", ["gregory", "wang", "rsd_quintic"])
@pytest.mark.parametrize("name", SOURCES)
def test_order_of_vertices_faces_and_corners(name, scheme):
    vertices, faces = SOURCES[name]
    rng = np.random.default_rng(1)
    order = rng.permutation(len(vertices))
    shuffled = [np.roll(np.argsort(order)[faces[i]], rng.integers(9)) for i in rng.permutation(len(faces))]
    assert_same_points(
        *(refine(*mesh, scheme=scheme).vertices for mesh in [(vertices, faces), (vertices[order], shuffled)])
    )


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-4, 0), (1e4, 0), (1, 1e6), (-1, 0)])
@pytest.mark.parametrize("name", SOURCES)
def test_rotation_scale_and_place(name, scale, shift):
    (vertices, faces), turn = SOURCES[name], shapes.rotation()
    moved = refine(vertices @ turn.T * scale + shift, faces)
    assert_same_points((moved.vertices - shift) @ turn / scale, refine(vertices, faces).vertices)


@pytest.mark.parametrize("scheme", ["gregory", "barnhill_polynomial", "barnhill_rational", "wang", "rsd_affine"])
def test_a_symmetric_mesh_gives_a_symmetric_surface(scheme):
    vertices, faces = DODECAHEDRON
    x, y, z = vertices.T
    bent = np.stack([x * (1 + 0.5 * y), y + 0.6 * z * z, z + 0.4 * x * x], axis=1)
    points = refine(bent, faces, scheme=scheme, sharp="none").vertices
    assert_same_points(points * [-1, 1, 1], points)


def test_a_concave_face_covers_its_own_area_once():
    area = probes.area_vectors(refine(*SOURCES["concave"]))[:, 2]
    assert abs(area).sum() == pytest.approx(2 * 5)


@pytest.mark.parametrize("teeth", [5, 40])
def test_triangles_of_a_concave_face_that_is_left_whole(teeth):
    star = shapes.circle(2 * teeth) * np.tile([1, 0.4], teeth)[:, None]
    mesh = refine(star, [list(range(2 * teeth))], segments=1)
    a, b, c = mesh.vertices[mesh.triangles().T]
    assert abs(np.cross(b - a, c - a)[:, 2]).sum() / 2 == pytest.approx(teeth * 0.4 * np.sin(np.pi / teeth))


def test_faces_that_are_not_planar_join_smoothly():
    coarse, fine = (
        probes.creases(refine(*SOURCES["bent pentagons"], segments=n, sharp="none")).max() for n in (16, 32)
    )
    assert fine < 0.65 * coarse
