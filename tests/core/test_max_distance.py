"""The report gives the largest move, and `max_distance` caps it."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine
from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.settings import Settings

ROUGH = shapes.lumpy(shapes.uv_sphere(8, 5), 0.08, seed=1)
HILLS = shapes.grid(5, lambda x, y: 0.3 * np.random.default_rng(0).random(x.shape))


def distances(source, points):
    """To the triangles that Blender draws: these faces are convex, so fans from their first corners."""
    vertices, faces = source
    triangles = np.array([(face[0], b, c) for face in faces for b, c in pairwise(face[1:])])
    return probes.distance_to(SimpleNamespace(vertices=vertices, triangles=lambda: triangles), points)


def report_of(source, **settings):
    return Refinement(shapes.source_of(source), Settings(**settings)).report


def test_an_octagonal_barrel_moves_by_its_sagitta():
    report = report_of(shapes.cylinder(8))
    assert report.largest_move == pytest.approx(1 - np.cos(np.pi / 8), rel=1e-3)
    assert report.farthest_faces[[len(face) == 4 for face in shapes.cylinder(8)[1]]].all()


@pytest.mark.parametrize("source", [shapes.cube(), shapes.grid(3)])
def test_what_stays_flat_has_no_move(source):
    report = report_of(source)
    assert report.largest_move == 0
    assert not report.farthest_faces.any()


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (ROUGH, {}),
        (ROUGH, {"relax": 1}),
        (ROUGH, {"mode": "cage"}),
        (shapes.triangulated(ROUGH), {}),
        (HILLS, {"mode": "height_field"}),
    ],
)
def test_the_largest_move_is_the_true_one_and_is_found(source, settings):
    report, points = report_of(source, **settings), refine(*source, **settings).vertices
    distance = distances(source, points)
    assert report.largest_move == pytest.approx(distance.max(), rel=1e-6)
    found = source[0], [face for face, is_found in zip(source[1], report.farthest_faces, strict=True) if is_found]
    assert len(found[1]) <= 2
    assert distances(found, points[[distance.argmax()]]) == pytest.approx(distance.max())


@pytest.mark.parametrize("limit", [0.03, 0.003])
@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (shapes.cylinder(8), {}),
        (shapes.cone(8), {}),
        (shapes.drilled_cube(8), {}),
        (ROUGH, {}),
        (ROUGH, {"relax": 1}),
        (ROUGH, {"strength": 2}),
        (ROUGH, {"scheme": "wang"}),
        (HILLS, {"mode": "height_field"}),
        (HILLS, {"mode": "height_field", "relax": 1}),
    ],
)
def test_no_point_is_beyond_max_distance(source, settings, limit):
    free, mesh = (refine(*source, segments=5, max_distance=each, **settings) for each in (0, limit))
    assert distances(source, free.vertices[::3]).max() > limit
    points = np.append(mesh.vertices, mesh.vertices[mesh.triangles()].mean(axis=1)[::7], axis=0)
    assert 0.5 * limit < distances(source, points).max() <= limit
    assert probes.folds(mesh) == 0
    assert (probes.faces_per_edge(mesh) == 1).sum() == (probes.faces_per_edge(free) == 1).sum()


def test_a_limit_that_is_not_reached_changes_nothing():
    np.testing.assert_array_equal(refine(*ROUGH, max_distance=1).vertices, refine(*ROUGH).vertices)


def test_a_capped_barrel_is_still_smooth():
    def sharpest(segments):
        return probes.creases(refine(*shapes.cylinder(8, caps=False), segments=segments, max_distance=0.05)).max()

    assert sharpest(32) < 0.6 * sharpest(16)


def test_a_capped_terrain_has_its_own_normals():
    mesh = refine(*HILLS, mode="height_field", segments=32, max_distance=0.01)
    of_faces = probes.area_vectors(mesh) / np.linalg.norm(probes.area_vectors(mesh), axis=1, keepdims=True)
    agreement = (np.repeat(of_faces, np.diff(mesh.face_starts), axis=0) * mesh.corner_normals).sum(axis=1)
    assert np.quantile(agreement, 0.2) > np.cos(np.radians(3))


@pytest.mark.parametrize("max_distance", [0, 0.002])
def test_a_local_edit_reports_and_caps_as_a_fresh_build_does(max_distance):
    vertices, faces = shapes.triangulated(shapes.grid(45, lambda x, y: 0.2 * np.sin(3 * x) * np.exp(y)))
    settings, previous = Settings(segments=3, max_distance=max_distance), None
    for vertex, lift in (0, 0), (500, 0.02), (1500, 1e-4), (500, -0.02):
        vertices = vertices + lift * (np.arange(len(vertices)) == vertex)[:, None] * [0, 0, 1]
        source = shapes.source_of((vertices, faces))
        previous, fresh = Refinement(source, settings, previous=previous), Refinement(source, settings).report
        assert previous.report.largest_move == pytest.approx(fresh.largest_move, rel=5e-3)
        assert (previous.report.farthest_faces & fresh.farthest_faces).any()
