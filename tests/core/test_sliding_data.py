"""Blended data follows the points that slide within their faces."""

import numpy as np
import pytest
import shapes

from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.settings import Settings

MODES = {"surface": Settings(segments=8), "cage": Settings(segments=8, mode="cage")}
each_mode = pytest.mark.parametrize("settings", MODES.values(), ids=MODES)


def lid(sides):
    return shapes.source_of(shapes.lathe([(1, 0), (0.8, 0), (0.5, 0), (0, 0)], sides))


def uneven_grid():
    vertices, faces = shapes.grid(6)
    return shapes.source_of((np.sign(vertices) * np.abs(vertices) ** 2.5, faces))


@each_mode
@pytest.mark.parametrize("source", [lid(8), lid(12), uneven_grid()], ids=["8", "12", "grid"])
def test_a_map_from_above_stays_true_inside_a_flat(source, settings):
    result = Refinement(source, settings)
    points, corners = result.vertices(), result.corner_verts()
    is_inside = np.abs(points).max(axis=1) < 0.35
    # The flat is 2 wide, so this is 3 pixels in 1,024.
    assert np.abs(result.carry_points(source.positions) - points)[is_inside].max() < 0.006
    uv = result.carry_corners(source.positions[source.corner_verts, :2])
    assert np.abs(uv - points[corners, :2])[is_inside[corners]].max() < 0.006


@each_mode
def test_a_stripe_round_a_vase_stays_a_circle(settings):
    source = shapes.source_of(shapes.lathe([(0.5, 0), (1, 0.3), (1.1, 1), (0.6, 1.3), (0.4, 2)], 8))
    result = Refinement(source, settings)
    points, stripe = result.vertices(), result.carry_points(np.repeat([0.0, 1, 2, 3, 4], 8))
    on_ring = np.abs(points[:, 2] - points[8, 2]) < 1e-9
    assert on_ring.sum() == 64
    assert np.ptp(stripe[on_ring]) < 0.01


@each_mode
def test_islands_keep_their_borders_and_gain_no_seam(settings):
    source = uneven_grid()
    corners = source.positions[source.corner_verts, :2]
    is_right = np.repeat(corners.reshape(-1, 4, 2)[..., 0].mean(axis=1) > 0, 4)
    result = Refinement(source, settings)
    uv, vertex = result.carry_corners(corners + is_right[:, None] * [3, 0]), result.corner_verts()
    on_right = uv[:, 0] > 1.5
    uv[on_right, 0] -= 3
    at_vertices = np.zeros((result.vertex_count, 2))
    at_vertices[vertex] = uv
    np.testing.assert_allclose(at_vertices[vertex], uv, atol=1e-12)
    on_seam = np.intersect1d(vertex[on_right], vertex[~on_right])
    np.testing.assert_allclose(at_vertices[on_seam, 0], 0, atol=1e-12)
    assert np.isclose(np.abs(at_vertices).max(axis=1), 1, atol=1e-12).sum() == 4 * 6 * 8


@pytest.mark.parametrize("settings", [*MODES.values(), Settings(relax=1, sharp="none")])
def test_colors_stay_in_range_and_weights_sum_to_1(settings):
    source = shapes.source_of(shapes.lumpy(shapes.uv_sphere(7, 5), 0.1))
    result, mask = Refinement(source, settings), 1.0 * (source.positions[:, 0] > 0)
    for carried in result.carry_points(mask), result.carry_corners(mask[source.corner_verts]):
        assert (carried.min(), carried.max()) == (0, 1)
    groups = [result.carry_weights(np.flatnonzero(own), own[own > 0]) for own in (mask, 1 - mask)]
    assert min(weights.min() for _, weights in groups) >= 0
    np.testing.assert_allclose(sum(np.bincount(*group, result.vertex_count) for group in groups), 1, atol=1e-12)
