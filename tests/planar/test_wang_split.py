"""Lu and Liu's cubics. The fractions come from the formulas in exact arithmetic."""

from math import factorial, prod

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planar_cases import GENERIC, WORKED_GRADIENTS, WORKED_POINTS, WORKED_VALUES, Poly, between, grid, within

from hermitri_core.errors import HermitriError
from hermitri_core.planar import TriangleSpline, WangSpace, triangulation_edges
from hermitri_core.planar.formulas.wang import smoothness_system

WORKED = WORKED_POINTS, [(0, 1, 2)], WORKED_VALUES, WORKED_GRADIENTS
XY = [(1, 1 / 4), (1, 1), (2, 1), (3 / 2, 1 / 2)]
INNER = np.array([[4, 2, 1], [1, 4, 2], [2, 1, 4], [7 / 3] * 3]) / 7


def test_determinant():
    assert round(np.linalg.det(smoothness_system())) == -14976


def test_exact_values_from_all_sixteen_data():
    directions = [(0, 4), (3, -1), (-3, -3)]
    spline = TriangleSpline(*WORKED, edge_directions=directions, edge_slopes=[4, 2, -6], inner_values=[(1, 2, 0, 1)])
    expected = [
        (4070953 / 3234816, 302833 / 539136, -1092187 / 449280),
        (281573 / 1769040, 6943541 / 4717440, -1529251 / 1572480),
        (51946889 / 37739520, 16203107 / 12579840, 63938153 / 37739520),
        (24335 / 26208, -121061 / 3144960, -7593923 / 9434880),
    ]
    assert_allclose(np.c_[spline(XY), spline.gradient(XY)], expected, rtol=1e-11)
    assert_allclose(spline(INNER @ WORKED_POINTS), [1, 2, 0, 1], atol=1e-13)


def test_exact_values_from_germs_alone():
    spline = TriangleSpline(*WORKED)
    expected = [
        (570631 / 414720, 53527 / 69120, -469 / 256),
        (2647 / 45360, 150583 / 120960, -60241 / 40320),
        (1351459 / 967680, 1331 / 1024, -87899 / 138240),
        (13757 / 10080, 70561 / 80640, -342841 / 241920),
    ]
    assert_allclose(np.c_[spline(XY), spline.gradient(XY)], expected, rtol=1e-11)
    assert_allclose(spline(INNER @ WORKED_POINTS), [2211 / 1715, 3681 / 1715, -974 / 1715, 259 / 270])


def test_every_basis_spline_is_smooth_across_the_inner_edges():
    spline = WangSpace(GENERIC, [(0, 1, 2)]).spline(np.eye(16))
    w = INNER[:3] @ GENERIC
    for i in range(3):
        for start, end in (GENERIC[i], w[i]), (GENERIC[i], w[i - 1]), (w[i], w[i - 1]):
            xy, nudge = between(start, end, [0.2, 0.5, 0.8]), 1e-9 * (end - start)[::-1] * [1, -1]
            assert_allclose(spline(xy + nudge), spline(xy - nudge), atol=1e-7)
            assert_allclose(spline.gradient(xy + nudge), spline.gradient(xy - nudge), atol=1e-6)


def test_the_split_has_a_hand_and_both_hands_are_their_mean():
    xy = within(np.array(WORKED_POINTS))
    left, right = (TriangleSpline(WORKED_POINTS, [order], *WORKED[2:])(xy) for order in [(0, 1, 2), (0, 2, 1)])
    assert np.abs(left - right).max() > 1e-3
    assert_allclose(TriangleSpline(*WORKED, both_hands=True)(xy), (left + right) / 2, atol=1e-13)


@pytest.fixture(scope="module")
def sampled():
    points, triangles = grid(3, jitter=0.4)
    triangles[::3] = triangles[::3, ::-1]
    return points, triangles, np.vstack([within(points[t], 80, seed) for seed, t in enumerate(triangles)])


def test_dimension_is_3v_plus_e_plus_4t(sampled):
    points, triangles, xy = sampled
    space = WangSpace(points, triangles)
    assert np.linalg.matrix_rank(space.design_matrix(xy)) == space.dimension == 3 * 9 + 16 + 4 * 8


@pytest.mark.parametrize("edge_data", ["normal", "mixed"])
def test_design_matrix_is_the_splines_own_basis(sampled, edge_data):
    points, triangles, xy = sampled
    space = WangSpace(points, triangles, edge_data)
    assert_allclose(space.design_matrix(xy), space.spline(np.eye(space.dimension))(xy), atol=1e-12)


def test_least_squares_recovers_a_cubic_but_no_quartic(sampled):
    points, triangles, xy = sampled
    space, cubic, quartic = WangSpace(points, triangles), Poly.random(3), Poly.random(4)
    coefficients = np.linalg.lstsq(space.design_matrix(xy), np.c_[cubic(xy), quartic(xy)], rcond=None)[0]
    start, end = points[triangulation_edges(triangles).T]
    normals = (end - start)[:, ::-1] * [-1, 1] / np.linalg.norm(end - start, axis=1, keepdims=True)
    expected = [
        np.c_[cubic(points), cubic.gradient(points)].ravel(),
        (cubic.gradient((start + end) / 2) * normals).sum(axis=1),
        cubic(INNER @ points[triangles]).ravel(),
    ]
    assert_allclose(coefficients[:, 0], np.concatenate(expected), atol=1e-9)
    assert np.abs(space.spline(coefficients)(xy)[:, 1] - quartic(xy)).max() > 1e-5


def ordinates(spline, piece):
    """The Bezier ordinates of a cubic piece, by their indices, from its values."""
    indices = [(i, j, 3 - i - j) for i in range(4) for j in range(4 - i)]
    local = np.random.default_rng(0).dirichlet(np.ones(3), 30)
    bernstein = np.transpose([6 / prod(map(factorial, index)) * (local**index).prod(axis=1) for index in indices])
    solved = np.linalg.lstsq(bernstein, spline(local @ piece), rcond=None)[0]
    return dict(zip(("".join(map(str, index)) for index in indices), solved, strict=True))


def test_the_papers_worked_vertex_spline():
    """Part 4, with its two misprints corrected. The paper's order of the first triangle's corners is 2, 0, 1."""
    points = np.array([(0.0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
    space = WangSpace(points, [(0, 1, 2), (0, 2, 3), (0, 3, 4), (0, 4, 1)], edge_data="mixed")
    spline, v = space.spline(np.eye(space.dimension)[0]), points[[2, 0, 1]]
    w = INNER[:3] @ v
    corners = [ordinates(spline, np.array([v[i], w[i], w[i - 1]])) for i in range(3)]
    found = [piece[index] for piece in corners for index in ("102", "120", "111", "021", "012")]
    expected = [-4, 11, -8, 8, 2, -30, 11, -112, -44, -11, 22, -2, -8, 8, -11, 24]
    assert_allclose([*found, ordinates(spline, w)["111"]], np.divide(expected, 52), atol=1e-10)


def test_mixed_coefficients_of_a_cubic_are_its_mixed_derivatives(sampled):
    points, triangles, xy = sampled
    space, cubic = WangSpace(points, triangles, "mixed"), Poly.random(3)
    coefficients = np.linalg.lstsq(space.design_matrix(xy), cubic(xy), rcond=None)[0]
    areas = np.abs(np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]])).round(12)
    for number, (low, high) in enumerate(triangulation_edges(triangles)):
        larger = triangles[np.argmax(areas * (np.isin(triangles, (low, high)).sum(axis=1) == 2))]
        side = (np.flatnonzero(~np.isin(larger, (low, high)))[0] + 1) % 3
        edge, inward = points[high] - points[low], INNER[side] @ points[larger] - points[low]
        assert coefficients[3 * len(points) + number] == pytest.approx(edge @ cubic.hessian(points[low]) @ inward)


def test_points_outside_are_refused():
    with pytest.raises(HermitriError, match="1 of the points"):
        WangSpace(GENERIC, [(0, 1, 2)]).design_matrix([GENERIC[0], (5, 5)])
