"""From values alone, TriangleSpline replaces the slivers along the border."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planar_cases import SQUARE, Poly, between, franke, grid, slivered, within

from hermitri_core.planar import TriangleSpline, estimate_gradients, triangulation_edges
from hermitri_core.planar.maps import TriangleMaps, number_edges
from hermitri_core.planar.scattered.domain import even_units
from hermitri_core.planar.scattered.gradients import estimate
from hermitri_core.schemes import SCHEMES

POINTS, TRIANGLES = slivered(17)
AMONG_SLIVERS = np.random.default_rng(0).random((500, 2)) * [1, 0.01]
ROUGH = np.random.default_rng(1).normal(size=len(POINTS))


def without_slivers(points, triangles):
    return estimate(points, triangles, points, even_units(points, triangles))


def area_and_perimeter(points, triangles):
    maps, edges = TriangleMaps(points[triangles]), number_edges(triangles)[1]
    return np.abs(maps.determinants).sum() / 2, maps.lengths[np.bincount(edges.ravel())[edges] == 1].sum()


@pytest.mark.parametrize("depth", [1e-2, 1e-5, 1e-8])
def test_the_square_stays_covered_once_without_cracks(depth):
    points, triangles = slivered(17, depth)
    triangles[::2] = triangles[::2, ::-1]
    given = triangles.copy()
    mesh = without_slivers(points, triangles)
    assert_array_equal(triangles, given)
    assert_allclose(area_and_perimeter(mesh.points, mesh.triangles), [1, 4], rtol=1e-13)
    assert TriangleMaps(mesh.points[mesh.triangles]).lengths.max() < 0.2

    spline, border = TriangleSpline(points, triangles, ROUGH), between(*SQUARE[:2], np.linspace(0, 1, 101))
    assert np.isfinite(spline(border)).all()
    assert np.isnan(spline(border - [0, 1e-6])).all()


def test_pieces_that_face_each_other_stay_apart():
    points, triangles = slivered(17)
    points = np.vstack([points, points * [1, -1] - [0, 0.1]])
    triangles = np.vstack([triangles, triangles + len(points) // 2])
    spline = TriangleSpline(points, triangles, np.repeat([0, 1], len(points) // 2))
    assert_allclose(spline([(0.4, 1e-3), (0.4, -0.05), (0.4, -0.101)]), [0, np.nan, 1], atol=1e-12)


@pytest.mark.parametrize("stretch", [(1, 1), (1e4, 1), (1, 1e4)])
def test_an_even_mesh_is_left_alone_however_stretched(stretch):
    points, triangles = grid(9, jitter=0.3)
    assert_array_equal(without_slivers(points @ [[1, 0], [0.5, 1]] * stretch, triangles).triangles, triangles)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_values_and_estimated_gradients_are_met(scheme):
    spline = TriangleSpline(POINTS, TRIANGLES, ROUGH, scheme=scheme)
    assert_allclose(spline(POINTS), ROUGH, atol=1e-12)
    assert_allclose(spline.gradient(POINTS), estimate_gradients(POINTS, TRIANGLES, ROUGH), atol=1e-7)


def test_the_gradient_has_no_jumps():
    """Along a line, the largest step in a continuous gradient shrinks with the spacing. A jump would stay."""
    spline = TriangleSpline(POINTS, TRIANGLES, ROUGH)
    lines = (between(np.array([0.01, 0.001]), np.array([0.99, 0.03]), np.linspace(0, 1, n)) for n in (20_000, 200_000))
    coarse, fine = (np.abs(np.diff(spline.gradient(xy), axis=0)).max() for xy in lines)
    assert fine < 0.15 * coarse


@pytest.mark.parametrize("scheme", [name for name, scheme in SCHEMES.items() if scheme.cubic_edges])
def test_quadratics_are_exact(scheme):
    quadratic = Poly.random(2)
    spline = TriangleSpline(POINTS, TRIANGLES, quadratic(POINTS), scheme=scheme)
    assert_allclose(spline(AMONG_SLIVERS), quadratic(AMONG_SLIVERS), atol=1e-12)
    assert_allclose(spline.gradient(AMONG_SLIVERS), quadratic.gradient(AMONG_SLIVERS), atol=1e-9)


@pytest.mark.parametrize("depth", [1e-2, 1e-6])
def test_values_and_gradients_converge_among_slivers(depth):
    function, xy, errors = Poly.random(6), AMONG_SLIVERS * [1, 100 * depth], []
    for count in 17, 33:
        points, triangles = slivered(count, depth)
        spline = TriangleSpline(points, triangles, function(points))
        errors.append([np.std(spline(xy) - function(xy)), np.std(spline.gradient(xy) - function.gradient(xy))])
    assert (np.log2(np.divide(*errors)) > [2.7, 1.7]).all()


@pytest.mark.parametrize("given", ["gradients", "edge_slopes"])
def test_further_data_keep_the_long_edge_a_cubic(given):
    gradients = estimate_gradients(POINTS, TRIANGLES, ROUGH)
    data = {"gradients": gradients, "edge_slopes": np.zeros(len(triangulation_edges(TRIANGLES)))}
    spline, ends = TriangleSpline(POINTS, TRIANGLES, ROUGH, **{given: data[given]}), [0, 16 * 17]
    assert_allclose(spline((0.5, 0)), ROUGH[ends].mean() - np.diff(gradients[ends, 0])[0] / 8)


def test_numbering_and_mirroring_do_not_matter():
    order, xy = np.random.default_rng(0).permutation(len(POINTS)), np.vstack([AMONG_SLIVERS, within(SQUARE)])
    mirrored = TriangleSpline(
        POINTS[order] * [-1, 1], np.argsort(order)[TRIANGLES[::-1]], ROUGH[order], both_hands=True
    )
    assert_allclose(mirrored(xy * [-1, 1]), TriangleSpline(POINTS, TRIANGLES, ROUGH, both_hands=True)(xy), atol=1e-9)


@pytest.mark.parametrize("seed", range(100, 105))
def test_half_of_scipys_error_over_the_whole_hull(seed):
    spatial, interpolate = pytest.importorskip("scipy.spatial"), pytest.importorskip("scipy.interpolate")
    points, xy = np.split(np.random.default_rng(seed).random((21_000, 2)), [1000])
    mesh, values = spatial.Delaunay(points), franke(points)
    ours = TriangleSpline(points, mesh.simplices, values)(xy) - franke(xy)
    theirs = interpolate.CloughTocher2DInterpolator(mesh, values)(xy) - franke(xy)
    assert_array_equal(np.isnan(ours), np.isnan(theirs))
    assert np.sqrt(np.nanmean(ours**2) / np.nanmean(theirs**2)) <= 0.5
