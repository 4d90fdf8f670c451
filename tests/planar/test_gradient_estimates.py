"""Gradients from values alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planar_cases import GENERIC, SQUARE, Poly, fan, grid, slivered, within

from hermitri_core.planar import TriangleSpline, estimate_gradients
from hermitri_core.planar.scattered.estimation.neighbors import first_ring, wide_rings
from hermitri_core.triangles import Triangulation


def strip(count):
    """Two rows of points, on which many quadratics take the same values."""
    low = np.arange(count - 1)
    points = np.c_[np.tile(np.linspace(0, 1, count), 2), np.repeat([0, 0.1], count)]
    return points, np.vstack([np.c_[low, low + 1, low + count], np.c_[low + 1, low + count + 1, low + count]])


MESHES = {
    "three by three": grid(3),
    "grid": grid(8),
    "jittered": grid(8, 0.45),
    "graded": (grid(12)[0] ** 3, grid(12)[1]),
    "slivers": (grid(8, 0.3)[0] @ [[1, 0.5], [1, 0.5001]], grid(8)[1]),
    "slivers on the border": slivered(9),
    "small pole": fan(40),
    "pole": fan(10_000),
}


@pytest.mark.parametrize("name", MESHES)
def test_quadratics_are_exact(name):
    (points, triangles), quadratic = MESHES[name], Poly.random(2)
    assert_allclose(estimate_gradients(points, triangles, quadratic(points)), quadratic.gradient(points), atol=1e-8)


@pytest.mark.parametrize(("points", "triangles"), [(GENERIC, [(0, 1, 2)]), (SQUARE, [(0, 1, 2), (0, 3, 2)]), strip(9)])
def test_planes_are_exact_from_few_points(points, triangles):
    plane = Poly.random(1)
    assert_allclose(estimate_gradients(points, triangles, plane(points)), plane.gradient(points), atol=1e-10)


def few_points(count, seed):
    """A fan over random points of a convex curve that is no conic."""
    angles = np.sort(np.random.default_rng(seed).uniform(0, 2 * np.pi, count))
    points = np.c_[np.cos(angles) + 0.15 * np.cos(2 * angles), np.sin(angles) - 0.15 * np.sin(2 * angles)]
    return points, [(0, i, i + 1) for i in range(1, count - 1)]


@pytest.mark.parametrize("count", [3, 4, 5, 7, 8, 9, 12])
def test_few_rough_points_hardly_overshoot(count):
    peaks = []
    for seed in range(20):
        points, triangles = few_points(count, seed)
        values = np.random.default_rng(seed).uniform(-1, 1, (count, 5))
        xy = np.vstack([within(points[list(corners)]) for corners in triangles])
        # A sliver overshoots even with level tangents, which is no fault of the estimate.
        estimated, level = (TriangleSpline(points, triangles, values, g)(xy) for g in (None, np.zeros((count, 5, 2))))
        peaks += list(np.abs(estimated).max(axis=0) / np.abs(level).max(axis=0))
    assert np.quantile(peaks, 0.9) < 2


@pytest.mark.parametrize("count", [6, 7, 8, 9, 12])
def test_few_points_keep_a_quadratic_beside_a_rough_component(count):
    points, triangles = fan(count - 1)
    rng, quadratic = np.random.default_rng(count), Poly.random(2)
    points += rng.uniform(-0.2, 0.2, points.shape)
    gradients = estimate_gradients(points, triangles, np.c_[quadratic(points), rng.normal(size=count)])
    assert_allclose(gradients[:, 0], quadratic.gradient(points), atol=1e-9)


def test_an_open_curvature_is_taken_as_small():
    points, triangles = strip(9)
    assert_allclose(estimate_gradients(points, triangles, points[:, 0] ** 2), points * [2, 0], atol=0.05)


def test_points_on_one_line_or_in_no_triangle():
    points = np.array([[0, 0], [1, 1], [3, 3], [5, 0], [7, 7]])
    gradients = estimate_gradients(points, [(0, 1, 2), (4, 4, 4)], 2 * points[:, 0])
    assert_allclose(gradients, [(1, 1)] * 3 + [(0, 0)] * 2, atol=1e-9)


def test_error_falls_faster_than_a_quadratic_fits():
    function = Poly.random(6)
    meshes = grid(17, 0.3), grid(33, 0.3)
    coarse, fine = (np.std(estimate_gradients(p, t, function(p)) - function.gradient(p)) for p, t in meshes)
    assert np.log2(coarse / fine) > 2.3


def test_numbering_and_mirroring_do_not_matter():
    points, triangles = grid(7, 0.3)
    rng = np.random.default_rng(0)
    values, order = rng.normal(size=49), rng.permutation(49)
    mirrored = estimate_gradients(points[order] * [-1, 1], np.argsort(order)[triangles], values[order])
    assert_allclose(mirrored * [-1, 1], estimate_gradients(points, triangles, values)[order], atol=1e-9)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_values_does_not_matter(size):
    points, triangles = grid(6, 0.3)
    values = np.random.default_rng(0).normal(size=36)
    scaled = estimate_gradients(points, triangles, size * values) / size
    assert_allclose(scaled, estimate_gradients(points, triangles, values), atol=1e-9)


def test_a_pole_costs_in_step_with_its_valence():
    points, triangles = fan(10_000)
    ring, on_border = first_ring(Triangulation(triangles), np.arange(10_001), 10_001)
    assert wide_rings(points.T, ring, on_border).counts.sum() < 30 * 10_000
