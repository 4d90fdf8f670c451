"""TriangleSpline, for every scheme in the registry and every kind of data that it takes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planar_cases import GENERIC, SQUARE, STANDARD, Poly, between, franke, grid, within

from hermitri_core.errors import HermitriError
from hermitri_core.planar import RSDTuple, TriangleSpline, triangulation_edges
from hermitri_core.schemes import SCHEMES

BOOLEAN_SUMS = ["barnhill_rational", "barnhill_polynomial", "gregory"]
# Scheme, parameters per triangle, and the degree that is reproduced.
VARIANTS = [
    *((name, 9, 2 if scheme.cubic_edges else int(name != "rsd_quintic")) for name, scheme in SCHEMES.items()),
    *((name, 12, 3) for name in [*BOOLEAN_SUMS, "wang"]),
    *((name, 18, 3) for name in BOOLEAN_SUMS),
]
every_variant = pytest.mark.parametrize(("scheme", "parameters", "degree"), VARIANTS)
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)


def sample(function, points, triangles, scheme="wang", parameters=9, **options):
    if parameters == 12:
        start, end = points[triangulation_edges(triangles).T]
        normals = (end - start)[:, ::-1] * [-1, 1] / np.linalg.norm(end - start, axis=1, keepdims=True)
        options["edge_slopes"] = (function.gradient((start + end) / 2) * normals).sum(axis=1)
    if parameters == 18:
        options["hessians"] = function.hessian(points)
    return TriangleSpline(points, triangles, function(points), function.gradient(points), scheme, **options)


SKEW = np.array([[0, 0], [1, 0.5], [-0.5, 1]])


@pytest.mark.parametrize(
    ("corners", "parameters", "expected"),
    [
        (STANDARD, 9, [-59957 / 288, -51889 / 216, -42191 / 192]),
        (STANDARD, 12, [-8986753 / 92160, -2781553 / 34560, -5558579 / 61440]),
        (STANDARD, 18, [50943983 / 518400, 488245919 / 9331200, 175738183 / 1382400]),
        (SKEW, 9, [-5234995397 / 2211840, -2892295121 / 1105920, -10748218993 / 4423680]),
        (SKEW, 12, [-239355708041 / 141557760, -109486757663 / 70778880, -469772583649 / 283115520]),
    ],
)
def test_exact_values_of_the_discrete_triangles(corners, parameters, expected):
    """The fractions come from the formulas in exact arithmetic."""
    splines = [sample(Poly.ridge(2, 3, -1, 9), corners, [(0, 1, 2)], name, parameters) for name in BOOLEAN_SUMS]
    assert_allclose([spline([1 / 6, 1 / 2, 1 / 3] @ corners) for spline in splines], expected, rtol=1e-11)


@every_variant
def test_germs_are_met_at_and_next_to_vertices(scheme, parameters, degree):
    function = Poly.random(6)
    spline = sample(function, GENERIC, [(0, 1, 2)], scheme, parameters)
    assert_allclose(spline(GENERIC), function(GENERIC), atol=1e-14)
    for corner in GENERIC:
        xy = between(corner, GENERIC.mean(axis=0), np.r_[0, np.logspace(-17, -7, 31)])
        assert_allclose(spline(xy), function(xy), atol=1e-11)
        assert_allclose(spline.gradient(xy), function.gradient(xy), atol=2e-5)


@every_variant
@pytest.mark.parametrize("both_hands", [False, True])
def test_generic_triangles_join_smoothly(scheme, parameters, degree, both_hands):
    points, function = np.vstack([GENERIC, [1.6, -0.9]]), Poly.random(7)
    t = np.linspace(0.1, 0.9, 5)[:, None]
    for order in (1, 0, 3), (3, 0, 1), (0, 3, 1):
        triangles = np.array([(0, 1, 2), order])
        spline = sample(function, points, triangles, scheme, parameters, both_hands=both_hands)
        first, second = (
            spline.evaluate_in(np.full(5, i), (1 - t) * (corners == 0) + t * (corners == 1), gradient=True)
            for i, corners in enumerate(triangles)
        )
        assert_allclose(first[0], second[0], atol=1e-11)
        assert_allclose(first[1], second[1], atol=1e-10)


@pytest.mark.parametrize("scheme", BOOLEAN_SUMS)
def test_hessians_make_the_join_c2(scheme):
    points, xy = np.vstack([GENERIC, [1.6, -0.9]]), between(*GENERIC[:2], [0.2, 0.5, 0.7])
    jumps = []
    for parameters in 18, 9:
        spline = sample(Poly.random(7), points, [(0, 1, 2), (1, 0, 3)], scheme, parameters)
        above, on, below = (spline.gradient(xy + np.array([0, step])) for step in (1e-6, 0, -1e-6))
        jumps.append(np.abs(above - 2 * on + below).max() / 1e-6)
    assert jumps[0] < 1e-2
    assert jumps[1] > 1


@pytest.mark.parametrize("scheme", BOOLEAN_SUMS)
def test_a_cubics_hessian_comes_back(scheme):
    cubic, (points, triangles) = Poly.random(3), grid(3, 0.3)
    xy = np.vstack([points, within(SQUARE)])
    assert_allclose(sample(cubic, points, triangles, scheme, 18).hessian(xy), cubic.hessian(xy), atol=1e-8)
    with pytest.raises(HermitriError, match="hessians="):
        sample(cubic, points, triangles, scheme).hessian(xy)


@every_variant
def test_precision_and_failure_one_degree_higher(scheme, parameters, degree):
    mesh, xy = grid(4, jitter=0.4), within(SQUARE, 100)
    exact, beyond = Poly.random(degree), Poly.random(degree + 1)
    spline = sample(exact, *mesh, scheme, parameters)
    assert_allclose(spline(xy), exact(xy), atol=1e-13)
    assert_allclose(spline.gradient(xy), exact.gradient(xy), atol=1e-11)
    assert np.abs(sample(beyond, *mesh, scheme, parameters)(xy) - beyond(xy)).max() > 1e-6


@every_variant
def test_order_of_convergence(scheme, parameters, degree):
    function, xy = Poly.random(6), within(SQUARE, 3000)
    coarse, fine = (np.std(sample(function, *grid(n), scheme, parameters)(xy) - function(xy)) for n in (33, 65))
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.25)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wang", (2.28e-2, 1.94e-3)),
        ("quintic", (1.68e-2, 6.81e-3)),
        ("sextic", (8.10e-2, 2.73e-2)),
        ("affine", (8.10e-2, 2.74e-2)),
        ("rational", (2.40e-1, 2.04e-1)),
        ("rational_shifted", (8.07e-2, 2.74e-2)),
        ("rational_affine", (8.49e-2, 2.85e-2)),
        ("sine_mean", (2.16e-1, 1.81e-1)),
        ("sine", (2.06e-1, 1.70e-1)),
        ("sine_shifted", (8.07e-2, 2.74e-2)),
        ("sine_affine", (8.30e-2, 2.80e-2)),
    ],
)
def test_largest_errors_on_frankes_function(name, expected):
    """The figures come from a separate implementation, on grids of 9 and 17 points a side."""
    scheme = name if name == "wang" else RSDTuple.named(name)
    weights = np.array([(i, j, 21 - i - j) for i in range(22) for j in range(22 - i)]) / 21
    for (points, triangles), error in zip([grid(9), grid(17)], expected, strict=True):
        gradients = np.stack([franke(points + 1e-30j * axis).imag * 1e30 for axis in np.eye(2)], axis=-1)
        spline, xy = TriangleSpline(points, triangles, franke(points), gradients, scheme), weights @ points[triangles]
        assert np.abs(spline(xy) - franke(xy)).max() == pytest.approx(error, rel=5e-3)


@every_variant
def test_gradients_match_differences(scheme, parameters, degree):
    spline, xy = sample(Poly.random(6), GENERIC, [(0, 1, 2)], scheme, parameters), within(GENERIC)
    differences = [(spline(xy + step) - spline(xy - step)) / 2e-7 for step in 1e-7 * np.eye(2)]
    assert_allclose(spline.gradient(xy), np.transpose(differences), atol=1e-5)


@every_scheme
def test_both_hands_ignore_the_order_of_corners(scheme):
    xy, orders = within(GENERIC), [(0, 1, 2), (1, 2, 0), (0, 2, 1), (2, 1, 0)]
    values = [sample(Poly.random(6), GENERIC, [order], scheme, both_hands=True)(xy) for order in orders]
    assert_allclose(values[1:], [values[0]] * 3, atol=1e-12)


@every_scheme
def test_vector_values_are_interpolated_by_component(scheme):
    (points, triangles), xy = grid(5, jitter=0.3), within(SQUARE).reshape(3, 10, 2)
    values = np.random.default_rng(0).normal(size=(25, 3))
    spline = TriangleSpline(points, triangles, values, scheme=scheme)
    parts = [TriangleSpline(points, triangles, column, scheme=scheme) for column in values.T]
    assert_allclose(spline(xy), np.stack([part(xy) for part in parts], axis=2), atol=1e-12)
    assert_allclose(spline.gradient(xy), np.stack([part.gradient(xy) for part in parts], axis=2), atol=1e-11)


@every_scheme
@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (64, 2.0**23)])
def test_scale_and_offset_do_not_matter(scheme, scale, offset):
    points, triangles = grid(5, jitter=0.3)
    values, xy = Poly.random(5)(points), np.vstack([points, within(SQUARE)])
    near = TriangleSpline(points, triangles, values, scheme=scheme)
    far = TriangleSpline(points * scale + offset, triangles, values + offset, scheme=scheme)
    assert_allclose(far(xy * scale + offset) - offset, near(xy), atol=1e-7)
    assert_allclose(far.gradient(xy * scale + offset) * scale, near.gradient(xy), atol=1e-6)


@every_scheme
def test_triangles_without_area_stay_finite_and_harm_nothing(scheme):
    points = np.vstack([SQUARE, [0.5, 0], [1, 1], [9, 9]])
    triangles = np.array([(0, 1, 2), (0, 2, 3), (0, 4, 1), (2, 5, 3), (3, 3, 3)])
    plane = Poly.random(0 if scheme == "rsd_quintic" else 1)
    spline = TriangleSpline(points, triangles, plane(points), scheme=scheme)
    weights = np.tile([[1, 0, 0], [0.5, 0.5, 0], [0.2, 0.3, 0.5]], (5, 1))
    which = np.repeat(np.arange(5), 3)
    xy = np.einsum("ni,nix->nx", weights, points[triangles[which]])
    values, gradients = spline.evaluate_in(which, weights, gradient=True)
    assert_allclose([values, spline(xy)], [plane(xy)] * 2, atol=1e-9)
    assert_allclose(gradients, plane.gradient(xy), atol=1e-9)


def test_shapes_of_results_and_nan_outside():
    spline = sample(Poly.random(2), *grid(3))
    assert spline([0.5, 0.5]).shape == ()
    assert spline.gradient(np.empty((0, 2))).shape == (0, 2)
    xy = [(0.5, 0.5), (1.001, 0.5), (np.nan, 0.5), (0.5, -np.inf), (1e300, 0)]
    assert_array_equal(np.isnan(spline(xy)), [False, True, True, True, True])
    assert_array_equal(np.isnan(spline.gradient(xy)).all(axis=1), [False, True, True, True, True])


def test_arrays_of_scipy_and_matplotlib_are_taken_as_they_are():
    spatial, tri = pytest.importorskip("scipy.spatial"), pytest.importorskip("matplotlib.tri")
    points, xy = np.split(np.random.default_rng(0).random((700, 2)), [200])
    quadratic, delaunay, mesh = Poly.random(2), spatial.Delaunay(points), tri.Triangulation(*points.T)
    expected = np.where(delaunay.find_simplex(xy) < 0, np.nan, quadratic(xy))
    for arrays in (delaunay.points, delaunay.simplices), ((mesh.x, mesh.y), mesh.triangles):
        assert_allclose(TriangleSpline(*arrays, quadratic(points))(xy), expected, atol=1e-9)


GOOD = {"points": SQUARE, "triangles": [(0, 1, 2), (0, 2, 3)], "values": [0, 1, 2, 3]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.zeros((4, 3))}, "points has shape"),
        ({"points": SQUARE + np.nan}, "points holds a NaN"),
        ({"points": "abc"}, "not an array of numbers"),
        ({"triangles": []}, "one or more rows"),
        ({"triangles": [(0, 1, 2), (0, 1)]}, "rows of equal length"),
        ({"triangles": [(0, 1, 4)]}, "index 4, which is out of range: use 0 to 3"),
        ({"triangles": [(0, 1, -1)]}, "index -1"),
        ({"triangles": [(0, 1, 2.5)]}, "index 2.5"),
        ({"values": [0, 1, 2]}, "values has shape"),
        ({"points": SQUARE * 1j}, "not an array of numbers"),
        ({"values": np.ma.masked_equal([0, 1, 2, 3], 3)}, "values holds a NaN"),
        ({"gradients": np.zeros((2, 4))}, "gradients has shape"),
        ({"scheme": "bezier"}, "Unknown scheme"),
        ({"hessians": np.zeros((4, 2, 2))}, "takes no hessians"),
        ({"edge_slopes": np.zeros(5), "scheme": "rsd_sine"}, "leave them out"),
        ({"edge_slopes": np.zeros(6)}, "edge_slopes has shape"),
        ({"inner_values": np.zeros((2, 4)), "both_hands": True}, "one hand"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(HermitriError, match=message):
        TriangleSpline(**GOOD | change)


def test_bad_query_is_refused():
    with pytest.raises(HermitriError, match="last axis"):
        TriangleSpline(**GOOD)([0.1, 0.2, 0.3])
