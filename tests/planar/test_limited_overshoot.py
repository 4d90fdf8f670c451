"""With limit_overshoot, level ground stays level and the spline has no peak or pit that the data have not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planar_cases import SQUARE, Poly, delaunay, franke, grid, largest_gradient_jump, within

from hermitri_core import HermitriError, TriangleSpline
from hermitri_core.planar import RSDTuple
from hermitri_core.schemes import SCHEMES

every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
STEPS = 14
LATTICE = np.array([(i, j, STEPS - i - j) for i in range(STEPS + 1) for j in range(STEPS + 1 - i)]) / STEPS


def awkward(seed):
    """Random points, some of them nearly doubled, and terraces, a lone spike and noise on them."""
    rng = np.random.default_rng(seed)
    points = rng.random((50, 2))
    points = np.vstack([points, points[:8] + 1e-3 * rng.normal(size=(8, 2))])
    values = np.column_stack([np.floor(3 * franke(points)), np.arange(58) == 20, rng.normal(size=58)])
    return points, delaunay(points), values


def on_lattice(spline, triangles):
    """(T, S, C)"""
    which = np.repeat(np.arange(len(triangles)), len(LATTICE))
    return spline.evaluate_in(which, np.tile(LATTICE, (len(triangles), 1))).reshape(len(triangles), len(LATTICE), -1)


@every_scheme
@pytest.mark.parametrize("both_hands", [False, True])
def test_the_surface_keeps_to_its_neighbors_and_stays_smooth(scheme, both_hands):
    points, triangles, values = awkward(int(both_hands))
    spline = TriangleSpline(points, triangles, values, scheme=scheme, both_hands=both_hands, limit_overshoot=True)
    heights, corners = on_lattice(spline, triangles), values[triangles]
    adjoining = (triangles[:, None, :, None] == triangles[None, :, None]).sum(axis=(2, 3)) >= 2
    assert (heights.max(axis=1) <= np.where(adjoining[..., None], corners.max(axis=1), -9).max(axis=1) + 1e-10).all()
    assert (heights.min(axis=1) >= np.where(adjoining[..., None], corners.min(axis=1), 9).min(axis=1) - 1e-10).all()
    is_level = np.ptp(corners, axis=1) == 0
    assert is_level.sum() > 50
    assert np.ptp(heights, axis=1)[is_level].max() < 1e-12
    assert_allclose(spline(points), values, atol=1e-9)
    assert largest_gradient_jump(spline, triangles) < 1e-5


def test_without_the_limit_the_same_data_overshoot():
    points, triangles, values = awkward(0)
    assert np.nanmin(TriangleSpline(points, triangles, values[:, 1])(within(SQUARE, 2000))) < -0.02


def test_a_bench_on_a_slope_gets_no_ripple():
    points, triangles = grid(8)
    profile = np.array([0, 5, 10, 20, 20.01, 30, 31, 50])
    spline = TriangleSpline(points, triangles, np.repeat(profile, 8), limit_overshoot=True)
    assert np.diff(spline(*np.mgrid[0:1:300j, 0:1:30j]), axis=0).min() >= 0


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name != "rsd_quintic"])
def test_a_plane_is_left_alone(scheme):
    (points, triangles), xy = grid(6, 0.45), within(SQUARE, 200)
    for plane in Poly.random(1), Poly({(1, 0): 2.0}):
        spline = TriangleSpline(points, triangles, plane(points), scheme=scheme, limit_overshoot=True)
        assert_allclose(spline(xy), plane(xy), atol=1e-10)


def test_contours_do_not_become_terraces():
    """Rings on a cone, of slope 1 all over. Edges held between their ends would level the surface at each ring."""
    angles = np.arange(24) * np.pi / 12
    points = np.vstack([r * np.c_[np.cos(angles + r), np.sin(angles + r)] for r in range(2, 8)] + [[0, 0]])
    spline = TriangleSpline(points, delaunay(points), np.hypot(*points.T).round(), limit_overshoot=True)
    assert_allclose(np.hypot(*spline.gradient(points[24:120]).T), 1, atol=0.1)


@pytest.mark.parametrize("scheme", ["wang", "gregory"])
def test_a_steady_slope_on_a_grid_is_the_same_as_without_the_limit(scheme):
    (points, triangles), xy = grid(6), within(SQUARE, 200)
    values = np.exp(points[:, 0] + 0.4 * points[:, 1] ** 2 + 1.7 * points[:, 1])
    limited, free = (
        TriangleSpline(points, triangles, values, scheme=scheme, limit_overshoot=on) for on in (True, False)
    )
    assert_allclose(limited(xy), free(xy), atol=1e-10)


def test_gradients_match_differences():
    points, triangles, values = awkward(2)
    spline, xy = TriangleSpline(points, triangles, values, limit_overshoot=True), within(SQUARE, 300)
    differences = [(spline(xy + step) - spline(xy - step)) / 2e-9 for step in 1e-9 * np.eye(2)]
    assert_allclose(spline.gradient(xy), np.stack(differences, axis=-1), rtol=1e-4, atol=1e-4)


def test_given_gradients_are_limited_too():
    spline = TriangleSpline(*grid(3), np.zeros(9), np.ones((9, 2)), limit_overshoot=True)
    assert_allclose(spline(within(SQUARE)), 0, atol=1e-15)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"edge_slopes": np.zeros(5)}, "edge_slopes: leave one"), ({"scheme": RSDTuple.named("sine")}, "range_shift")],
)
def test_what_cannot_be_limited_is_refused(options, message):
    with pytest.raises(HermitriError, match=message):
        TriangleSpline(*grid(2), np.zeros(4), limit_overshoot=True, **options)
