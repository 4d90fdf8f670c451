"""Faces get only the segments that they need, and still meet their neighbors."""

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine

BALL = shapes.uv_sphere(12, 8)
NORTH = np.array([BALL[0][face, 2].min() > 0.1 for face in BALL[1]])


@pytest.mark.parametrize("scheme", ["gregory", "wang"])
def test_a_selection_blends_into_the_rest(scheme):
    vertices, faces = BALL
    mesh = refine(vertices, faces, selection=NORTH, scheme=scheme)
    assert probes.is_closed(mesh)
    assert probes.folds(mesh) == 0
    south = [face for face in faces if vertices[face, 2].max() < 0.1]
    assert all(face in probes.faces_of(mesh) for face in south)
    part = refine(vertices, faces, selection=NORTH, scheme=scheme, keep_unselected=False)
    assert probes.nearest(part.vertices, refine(vertices, faces, scheme=scheme).vertices).max() < 1e-12
    assert probes.nearest(part.vertices, mesh.vertices).max() < 1e-12


def test_a_selection_alone():
    mesh = refine(*BALL, selection=np.flatnonzero(NORTH), keep_unselected=False)
    assert len(mesh.face_starts) - 1 == 16 * NORTH.sum()
    assert (probes.faces_per_edge(mesh) == 1).sum() == 4 * 12
    assert len(np.unique(mesh.corner_vertices)) == len(mesh.vertices)


def test_unselected_flats_follow_a_rim_that_curves():
    mesh = refine(*shapes.cylinder(), selection=range(8))
    assert probes.is_closed(mesh)
    assert sorted(np.diff(mesh.face_starts)) == [4] * 128 + [32, 32]


def test_a_cylinder_is_cut_round_its_axis_alone():
    mesh = refine(*shapes.cylinder(), tolerance=1e-3, segments=64)
    assert probes.is_closed(mesh)
    assert len(mesh.triangles()) < 600
    np.testing.assert_allclose(abs(mesh.vertices[:, 2]), 1)
    # A chord of the unit circle is 1 - cos(pi / n) from its arc.
    assert 1 - np.cos(np.pi / (len(mesh.vertices) / 2)) <= 1e-3


def test_flats_stay_as_they_are():
    vertices, faces = shapes.cube()
    assert probes.faces_of(refine(vertices, faces, tolerance=1e-6, segments=64)) == faces


@pytest.mark.parametrize(
    ("source", "tolerance", "options"),
    [
        (shapes.icosahedron(), 1e-2, {}),
        (shapes.icosahedron(), 3e-2, {"scheme": "rsd_quintic"}),
        (shapes.lumpy(shapes.uv_sphere(7, 5), 0.08), 1e-2, {"sharp": "none"}),
        (shapes.torus(8, 8), 1e-2, {}),
        (shapes.cone(8), 5e-3, {}),
        (shapes.beveled_cube(), 2e-3, {"sharp": "none"}),
        (shapes.triangulated(shapes.cylinder()), 2e-3, {}),
        (shapes.drilled_cube(), 2e-3, {}),
        (shapes.grid(3, lambda x, y: x * y + 0.3 * x**3), 5e-3, {"mode": "height_field"}),
    ],
)
def test_the_tolerance_holds_against_a_dense_tessellation(source, tolerance, options):
    mesh, dense = refine(*source, segments=64, tolerance=tolerance, **options), refine(*source, segments=23, **options)
    samples = np.random.default_rng(0).choice(dense.vertices, 2000)
    assert tolerance / 4 < probes.distance_to(mesh, samples).max() <= tolerance
    assert probes.is_closed(mesh) == probes.is_closed(dense)
    assert probes.folds(mesh) == 0
    assert "faces over the tolerance" not in mesh.report


def test_needles_with_unequal_sides_do_not_fold():
    needles = shapes.lumpy(shapes.triangulated(shapes.uv_sphere(48, 4)), 0.003)
    assert probes.folds(refine(*needles, segments=64, tolerance=1e-3, sharp="none")) == 0


def test_too_few_segments_for_the_tolerance_are_reported():
    mesh = refine(*shapes.icosahedron(), segments=3, tolerance=1e-5)
    assert len(mesh.triangles()) == 20 * 9
    assert mesh.report == {"faces over the tolerance": 20}


@pytest.mark.parametrize("prepare", [lambda mesh: mesh, shapes.triangulated], ids=["quads", "triangles"])
def test_a_rough_model_meets_its_tolerance(prepare):
    rock, tolerance = prepare(shapes.lumpy(shapes.uv_sphere(10, 7), 0.07, seed=4)), 3e-3
    mesh = refine(*rock, segments=24, tolerance=tolerance, sharp="none")
    samples = np.random.default_rng(0).choice(refine(*rock, segments=13, sharp="none").vertices, 300)
    assert tolerance / 4 < probes.distance_to(mesh, samples).max() <= tolerance
    assert probes.is_closed(mesh)
    assert probes.folds(mesh) == 0
