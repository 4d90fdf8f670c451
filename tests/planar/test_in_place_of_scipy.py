"""TriangleSpline takes the calls of scipy's CloughTocher2DInterpolator, and is no worse on small or rough data."""

import pickle
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planar_cases import SQUARE, Poly, delaunay, franke, grid, within

from hermitri_core import HermitriError, TriangleSpline
from hermitri_core.planar import estimate_gradients
from hermitri_core.schemes import SCHEMES

POINTS = np.vstack([SQUARE, np.random.default_rng(0).random((60, 2))])
QUADRATIC = Poly.random(2)
VALUES = QUADRATIC(POINTS)
X, Y = np.meshgrid(np.linspace(-0.15, 1.05, 7), np.linspace(0.05, 1.15, 5))
IS_INSIDE = (X > 0) & (X < 1) & (Y < 1)
EXPECTED = np.where(IS_INSIDE, QUADRATIC.at(X, Y), np.nan)


@pytest.fixture
def theirs():
    return pytest.importorskip("scipy.interpolate").CloughTocher2DInterpolator


def test_every_way_to_give_the_points():
    mesh = pytest.importorskip("scipy.spatial").Delaunay(POINTS)
    plotted = pytest.importorskip("matplotlib.tri").Triangulation(*POINTS.T)
    pair, pairs = tuple(POINTS.T), list(map(tuple, POINTS))
    for arguments in [(POINTS,), (pair,), (pairs,), (mesh,), (plotted,), (POINTS, None), (POINTS, mesh)]:
        assert_allclose(TriangleSpline(*arguments, VALUES)(X, Y), EXPECTED, atol=1e-10)
        assert_allclose(TriangleSpline(*arguments, values=VALUES, tol=1e-6, maxiter=9)(X, Y), EXPECTED, atol=1e-10)
    x, y = np.mgrid[0:1:4j, 0:1:5j]
    assert_allclose(TriangleSpline((x, y), QUADRATIC.at(x, y).ravel())(X, Y), EXPECTED, atol=1e-10)


@pytest.mark.parametrize("further", [(-1,), (-1, 1e-6), (-1, 1e-6, 400), (-1, 1e-6, 400, True)])
def test_scipys_arguments_by_position(theirs, further):
    ours, scipys = TriangleSpline(POINTS, VALUES, *further), theirs(POINTS, VALUES, *further)
    assert_allclose(ours(X, Y), np.where(IS_INSIDE, EXPECTED, scipys(X, Y)), atol=1e-10)


def test_every_way_to_ask(theirs):
    ours, scipys = TriangleSpline(POINTS, VALUES), theirs(POINTS, VALUES)
    for query in (X, Y), ((X, Y),), (X[:1], Y[:, :1]), ((X[:1], Y[:, :1]),), (np.dstack([X, Y]),):
        assert_allclose(ours(*query), EXPECTED, atol=1e-10)
        assert_array_equal(np.isnan(ours(*query)), np.isnan(scipys(*query)))
    assert_allclose(ours(0.5, [0.1, 0.2]), QUADRATIC([(0.5, 0.1), (0.5, 0.2)]))
    assert ours(0.5, 0.5).shape == scipys(0.5, 0.5).shape
    assert_allclose(ours.gradient(0.3, 0.6), QUADRATIC.gradient((0.3, 0.6)))


def test_two_arrays_of_two_stay_points_with_a_warning():
    spline, pair = TriangleSpline(*grid(4), QUADRATIC(grid(4)[0])), np.array([(0.1, 0.2), (0.7, 0.4)])
    with pytest.warns(UserWarning, match=r"spline\(x, y\)") as caught:
        assert_allclose(spline(tuple(pair)), QUADRATIC(pair))
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose([spline(pair), spline(((0.1, 0.2), (0.7, 0.4)))], [QUADRATIC(pair)] * 2)
        assert_allclose(spline(*pair), QUADRATIC(pair.T))


def test_fill_value_and_complex_values(theirs):
    assert_allclose(TriangleSpline(POINTS, VALUES, -3)(X, Y), np.where(IS_INSIDE, EXPECTED, -3), atol=1e-10)
    factors = np.array([1 + 2j, -1j])
    spline = TriangleSpline(POINTS, VALUES[:, None] * factors, fill_value=5j)
    assert_allclose(spline(X, Y), np.where(IS_INSIDE[..., None], EXPECTED[..., None] * factors, 5j), atol=1e-10)
    assert_allclose(spline.gradient(0.3, 0.6), np.outer(factors, QUADRATIC.gradient((0.3, 0.6))))
    given = TriangleSpline(POINTS, delaunay(POINTS), 1j * VALUES, 1j * QUADRATIC.gradient(POINTS))
    assert_allclose(given(0.3, 0.6), 1j * QUADRATIC((0.3, 0.6)))


def test_a_nan_counts_only_at_a_point_in_use():
    points, triangles = grid(6)
    values = np.where(np.arange(36) == 14, np.nan, QUADRATIC(points))
    plotted = pytest.importorskip("matplotlib.tri").Triangulation(*points.T, triangles, (triangles == 14).any(axis=1))
    assert_allclose(TriangleSpline(plotted, values)([(0.4, 0.4), (0.9, 0.7)]), [np.nan, QUADRATIC((0.9, 0.7))])
    assert np.isnan(values[14])
    with pytest.raises(HermitriError, match="at point 14"):
        TriangleSpline(points, triangles, values)


def test_without_scipy_the_triangles_are_asked_for(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.spatial", None)
    with pytest.raises(HermitriError, match="give them, or install scipy"):
        TriangleSpline(POINTS, VALUES)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TriangleSpline(POINTS), "No values"),
        (lambda: TriangleSpline(POINTS * [1, 0], VALUES), "no area"),
        (lambda: TriangleSpline(POINTS, VALUES, fill_value=1j), "fill_value"),
        (lambda: TriangleSpline(POINTS, VALUES)([0, 1, 2], [0, 1]), "one shape"),
    ],
)
def test_bad_calls_are_refused(theirs, call, message):
    with pytest.raises(HermitriError, match=message):
        call()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_pickles_without_its_tables(scheme):
    spline = TriangleSpline(*grid(4), franke(grid(4)[0]), scheme=scheme, both_hands=True)
    fresh, heights = pickle.dumps(spline), spline(X, Y)
    assert len(pickle.dumps(spline)) == len(fresh)
    assert_array_equal(pickle.loads(fresh)(X, Y), heights)


@pytest.mark.parametrize("limit_overshoot", [False, True])
@pytest.mark.parametrize("units", [(1000, 1), (3e-9, 7e8)])
def test_the_units_of_the_axes_do_not_matter(units, limit_overshoot):
    xy, triangles, values = within(SQUARE, 300), delaunay(POINTS), franke(POINTS)
    plain, other = (TriangleSpline(POINTS * u, triangles, values, limit_overshoot=limit_overshoot) for u in (1, units))
    assert_allclose(other(xy * units), plain(xy), atol=1e-9)
    assert_allclose(other.gradient(xy * units) * units, plain.gradient(xy), atol=1e-7)
    assert_allclose(
        TriangleSpline(POINTS * units, values, rescale=True)(xy * units), TriangleSpline(POINTS, values)(xy)
    )


def test_many_points_get_the_values_that_few_do():
    """Many are located from a finer grid, and evaluated from a table. The lattice runs along Wang's inner edges."""
    points, triangles = grid(3)
    spline = TriangleSpline(points, triangles[1:], np.random.default_rng(0).normal(size=(9, 2)))
    x, y = np.mgrid[0:1:141j, 0:1:141j]
    few = np.vstack([spline(x[rows], y[rows]) for rows in np.split(np.arange(141), 3)])
    assert_allclose(spline(x, y), few, atol=1e-12)


def test_points_shot_twice_raise_no_spike_and_leave_no_kink():
    rng = np.random.default_rng(0)
    points = 100 * grid(8, 0.3)[0]
    points = np.vstack([points, points[18:46:3] + 0.007 * rng.normal(size=(10, 2))])
    values, triangles = 0.02 * rng.normal(size=len(points)), delaunay(points)
    spline = TriangleSpline(points, triangles, values)
    near = points[18:46:3, None] + 100 * (within(SQUARE, 400) - 0.5) / 4
    assert np.nanmax(np.abs(spline(near))) < 2 * np.abs(values).max()
    first, second = points[18:46:3], points[64:]
    across = 1e-9 * (second - first)[:, ::-1] * [-1, 1]
    assert_allclose(*(spline.gradient((first + second) / 2 + side) for side in (across, -across)), atol=1e-3)
    assert np.abs(estimate_gradients(points, triangles, values)).max() < 0.02


def errors_over_scipys(theirs, function, count, measure, noise=0.0):
    xy, ratios = np.random.default_rng(9).random((1500, 2)), []
    for seed in range(200, 212):
        rng = np.random.default_rng(seed)
        points = rng.random((count, 2))
        values = function(points) + noise * rng.normal(size=count)
        ours, scipys = (measure(kind(points, values)(xy), function(xy)) for kind in (TriangleSpline, theirs))
        ratios.append(ours / scipys)
    return np.median(ratios)


@pytest.mark.parametrize(("count", "noise"), [(25, 0), (100, 0), (400, 0.02)])
def test_small_or_noisy_sets_are_no_worse_than_under_scipy(theirs, count, noise):
    def rms(found, true):
        return np.sqrt(np.nanmean((found - true) ** 2))

    for function in franke, lambda xy: np.exp(-81 / 4 * ((xy - 0.5) ** 2).sum(axis=1)):
        assert errors_over_scipys(theirs, function, count, rms, noise) <= 1


def test_a_step_rings_no_more_than_under_scipy(theirs):
    def overshoot(found, true):
        return np.nanmax(np.abs(found - 0.5)) - 0.5

    assert errors_over_scipys(theirs, lambda xy: 1.0 * (xy @ (0.4, 1) > 0.7), 150, overshoot) <= 1
