"""The Boolean-sum schemes on boundary functions. The fractions come from the formulas in exact arithmetic."""

from math import prod

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from planar_cases import GENERIC, SQUARE, STANDARD, Poly, between, mismatched, side_of, sides_of, within

from hermitri_core.errors import HermitriError
from hermitri_core.planar import CurvedPatch, Side, SquarePatch, TrianglePatch

NINTH = Poly.ridge(2, 3, -1, 9)
TWELFTH = Poly.ridge(2, -3, 1, 12)
PARALLELOGRAM = np.array([[0.1, 0], [1.2, 0.3], [1.5, 1.1], [0.4, 0.8]])
KINDS = ["gregory", "barnhill_rational", "barnhill_polynomial", "square"]
every_kind = pytest.mark.parametrize("kind", KINDS)
T = np.array([0, 0.05, 0.3, 0.6, 0.9, 1])


def corners_for(kind):
    return PARALLELOGRAM if kind == "square" else GENERIC


def build(kind, corners, sides):
    return SquarePatch(corners, sides) if kind == "square" else TrianglePatch(corners, sides, kind)


def reproduced_degree(kind, order):
    return {"barnhill_rational": 3 * order + 2, "square": 4 * order + 3}.get(kind, 2 * order + 1)


RATIONAL, POLYNOMIAL = [-4319 / 256, -217 / 32, 71 / 32], [3665219 / 186624, -329231 / 11664, 7651619 / 139968]


@pytest.mark.parametrize(
    ("scheme", "corrected", "twisted", "expected"),
    [
        ("barnhill_rational", False, False, RATIONAL),
        ("barnhill_rational", True, False, RATIONAL),
        ("barnhill_rational", False, True, [RATIONAL[0], -5801 / 864, 23149 / 10368]),
        ("barnhill_rational", True, True, [RATIONAL[0], -29017 / 4320, 578741 / 259200]),
        ("barnhill_polynomial", False, False, POLYNOMIAL),
        ("barnhill_polynomial", True, False, POLYNOMIAL),
        ("barnhill_polynomial", False, True, [POLYNOMIAL[0], -20501 / 729, 10203041 / 186624]),
        ("barnhill_polynomial", True, True, [POLYNOMIAL[0], -3284069 / 116640, 27553204879 / 503884800]),
        ("gregory", True, False, [31424807 / 1679616, -9796199 / 629856, 3177703 / 559872]),
        ("gregory", True, True, [31424807 / 1679616, -12193429 / 787320, 318509621 / 55987200]),
    ],
)
def test_exact_values_on_the_triangle(scheme, corrected, twisted, expected):
    for order, value in enumerate(expected):
        sides = sides_of(mismatched(NINTH, STANDARD, order, [1, 3, 2]) if twisted else NINTH, STANDARD, order)
        assert_allclose(TrianglePatch(STANDARD, sides, scheme, corrected=corrected)([1 / 2, 1 / 3]), value, rtol=1e-9)


@pytest.mark.parametrize(
    ("order", "smooth", "twisted"),
    [
        (0, -362267663 / 4096, -362267663 / 4096),
        (1, -393978815 / 4096, -20112991492565 / 209104896),
        (2, -12773375 / 4096, -99869042437563541 / 32025042137088),
    ],
)
def test_exact_values_on_the_square(order, smooth, twisted):
    # The terms Y X^N and X Y^N, with X = x(1-x) and Y = y(1-y), in the order of the sides.
    x, y = Poly({(1, 0): 1, (2, 0): -1}), Poly({(0, 1): 1, (0, 2): -1})
    extras = [
        prod([along] * order, start=across * Poly({(0, 0): size if order else 0}))
        for size, across, along in [(1, y, x), (5, x, y), (2, y, x), (3, x, y)]
    ]
    for functions, expected in (TWELFTH, smooth), ([TWELFTH + extra for extra in extras], twisted):
        assert_allclose(SquarePatch(SQUARE, sides_of(functions, SQUARE, order))([1 / 4, 1 / 3]), expected, rtol=1e-10)


def test_order_zero_is_nielsons_interpolant():
    x, y = within(STANDARD).T
    f, zero = NINTH.at, 0 * x
    nielson = y * f(x, 1 - x) + x * f(1 - y, y) + (1 - y) * f(x, zero) + (1 - x) * f(zero, y)
    nielson -= y * f(zero, 1 - x) + x * f(1 - y, zero) + (1 - x - y) * f(0, 0)
    patch = TrianglePatch(STANDARD, sides_of(NINTH, STANDARD, 0), "barnhill_polynomial")
    assert_allclose(patch(np.c_[x, y]), nielson, atol=1e-9)


@every_kind
@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_sides_are_met_to_order_n_whatever_the_twists(kind, order):
    corners = corners_for(kind)
    functions = mismatched(Poly.random(7), corners, order, [20, -50, 30, 40][: len(corners)])
    patch = build(kind, corners, sides_of(functions, corners, order))
    for function, start, end in zip(functions, corners, np.roll(corners, -1, axis=0), strict=True):
        xy = between(start, end, T)
        assert_allclose(patch(xy), function(xy), atol=1e-9)
        if order:
            assert_allclose(patch.gradient(xy), function.gradient(xy), atol=1e-8)
            # Contact of order N: at distance h the gradient is off by h^N, so halving h divides that by 2^N or more.
            xy = between(xy[2], corners.mean(axis=0), [0.004, 0.002])
            far, near = np.linalg.norm(patch.gradient(xy) - function.gradient(xy), axis=1)
            assert far / near > 0.85 * 2**order


@pytest.mark.parametrize("scheme", ["barnhill_rational", "barnhill_polynomial"])
def test_plain_sums_miss_the_cross_derivative_when_twists_differ(scheme):
    functions = mismatched(Poly.random(4), STANDARD, 1, [1, 3, 2])
    patch = TrianglePatch(STANDARD, sides_of(functions, STANDARD, 1), scheme, corrected=False)
    assert_allclose(patch([0.4, 0]), functions[0]([0.4, 0]))
    assert abs(patch.gradient([0.4, 0]) - functions[0].gradient([0.4, 0]))[1] > 0.01


@every_kind
@pytest.mark.parametrize("order", [0, 1, 2])
def test_precision_and_failure_one_degree_higher(kind, order):
    corners = corners_for(kind)
    xy = within(corners)
    exact, beyond = (Poly.random(reproduced_degree(kind, order) + more) for more in (0, 1))
    patch = build(kind, corners, sides_of(exact, corners, order))
    assert_allclose(patch(xy), exact(xy), atol=1e-10)
    assert_allclose(patch.gradient(xy), exact.gradient(xy), atol=1e-9)
    assert np.abs(build(kind, corners, sides_of(beyond, corners, order))(xy) - beyond(xy)).max() > 1e-7


def wave_side(start, end, order):
    """The side data of sin(2x + y + 1), which is no polynomial, differentiated across along (1, -3)."""
    rate, phase = (end - start) @ [2, 1], start @ [2, 1] + 1

    def of_order(r):
        return lambda t, m: (-1) ** r * rate**m * np.sin(phase + rate * t + (m + r) * np.pi / 2)

    return Side([of_order(r) for r in range(order + 1)], across=(1, -3))


@every_kind
@pytest.mark.parametrize("order", [0, 1])
def test_order_of_convergence(kind, order):
    errors = []
    for size in 0.3, 0.15:
        corners = size * (corners_for(kind) - corners_for(kind).mean(axis=0))
        sides = [wave_side(start, end, order) for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True)]
        xy = within(corners)
        errors.append(np.abs(build(kind, corners, sides)(xy) - np.sin(xy @ [2, 1] + 1)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(reproduced_degree(kind, order) + 1, abs=0.3)


@every_kind
def test_gradients_are_accurate_next_to_corners(kind):
    corners, cubic = corners_for(kind), Poly.random(3)
    patch = build(kind, corners, sides_of(cubic, corners, 1))
    for corner in corners:
        xy = between(corner, corners.mean(axis=0), np.r_[0, np.logspace(-17, -1, 49)])
        assert_allclose(patch(xy), cubic(xy), atol=1e-13)
        assert_allclose(patch.gradient(xy), cubic.gradient(xy), atol=1e-6)


@every_kind
def test_hessians_are_accurate_inside_and_next_to_corners(kind):
    corners, quintic = corners_for(kind), Poly.random(5)
    patch = build(kind, corners, sides_of(quintic, corners, 2))
    assert_allclose(patch.hessian(within(corners)), quintic.hessian(within(corners)), atol=1e-9)
    xy = np.vstack([between(c, corners.mean(axis=0), np.r_[0, np.logspace(-17, -1, 49)]) for c in corners])
    assert_allclose(patch.hessian(xy), quintic.hessian(xy), atol=2e-3)


@pytest.mark.parametrize("across", [None, np.array([0.3, 1.0])])
@pytest.mark.parametrize("scheme", KINDS[:3])
def test_triangles_that_share_a_side_join_smoothly(scheme, across):
    a, b, c = GENERIC
    other = np.array([b, a, [0.9, -1.0]])
    function = Poly.random(8)
    shared = side_of(mismatched(function, GENERIC, 1, [4, 0, 0])[0], a, b, 1, across)
    first = TrianglePatch([a, b, c], [shared, *sides_of(function, GENERIC, 1)[1:]], scheme)
    second = TrianglePatch(other, [shared.reversed(), *sides_of(function, other, 1)[1:]], scheme)
    xy = between(a, b, T)
    assert_allclose(first(xy), second(xy), atol=1e-11)
    assert_allclose(first.gradient(xy), second.gradient(xy), atol=1e-10)


def test_scipy_splines_serve_as_vector_valued_sides():
    interpolate = pytest.importorskip("scipy.interpolate")
    cubics, knots = [Poly.random(3, seed) for seed in range(3)], np.linspace(0, 1, 6)
    sides = [
        Side([interpolate.CubicSpline(knots, np.transpose([s.functions[r](knots) for s in parts])) for r in (0, 1)])
        for parts in zip(*(sides_of(cubic, GENERIC, 1) for cubic in cubics), strict=True)
    ]
    patch, xy = TrianglePatch(GENERIC, sides), within(GENERIC).reshape(5, 6, 2)
    assert_allclose(patch(xy), np.stack([cubic(xy) for cubic in cubics], axis=2), atol=1e-11)
    assert_allclose(patch.gradient(xy), np.stack([cubic.gradient(xy) for cubic in cubics], axis=2), atol=1e-10)


@every_kind
def test_outside_is_nan(kind):
    corners = corners_for(kind)
    patch = build(kind, corners, sides_of(Poly.random(2), corners, 1))
    midpoints = (corners + np.roll(corners, 1, axis=0)) / 2
    outside = np.vstack([1.01 * midpoints - 0.01 * corners.mean(axis=0), [np.nan, 0], [np.inf, np.inf]])
    assert np.isnan(patch(outside)).all()
    assert np.isnan(patch.gradient(outside)).all()
    assert patch(np.empty((0, 2))).shape == (0,)


def twelve_parameter(function, corners=SQUARE):
    """The gradients are taken by the complex step."""
    gradients = [function(*(corners + 1e-30j * axis).T).imag * 1e30 for axis in np.eye(2)]
    return SquarePatch.from_germs(corners, function(*corners.T), np.transpose(gradients))


def largest_error(patch, function, corners=SQUARE):
    x, y = np.meshgrid(*np.linspace(corners[0], corners[2], 101).T)
    return np.abs(patch(np.stack([x, y], axis=-1)) - function(x, y)).max()


def test_twelve_parameter_square():
    assert_allclose(twelve_parameter(TWELFTH.at)([1 / 4, 1 / 3]), -407669058 / 1547)
    kept, lost = Poly.random(2) + Poly({(3, 0): 1, (0, 3): 2}), Poly({(2, 1): 1})
    assert largest_error(twelve_parameter(kept.at), kept.at) < 1e-13
    assert largest_error(twelve_parameter(lost.at), lost.at) > 1e-3


def test_twelve_parameter_rectangles_join_smoothly():
    function = Poly.random(6).at
    left, right = (
        twelve_parameter(function, SQUARE * [0.7, 1]),
        twelve_parameter(function, SQUARE * [0.4, 1] + [0.7, 0]),
    )
    xy = np.c_[0.7 + 0 * T, T]
    assert_allclose(left(xy), right(xy), atol=1e-12)
    assert_allclose(left.gradient(xy), right.gradient(xy), atol=1e-12)


def test_gregorys_example_1_keeps_a_twist():
    assert largest_error(twelve_parameter(np.multiply), np.multiply) < 1e-14


def test_gregorys_example_2():
    def function(x, y):
        return ((1 - x) * (1 - y)) ** 2

    patch = twelve_parameter(function)
    assert_allclose(patch([(1 / 4, 1 / 3), (1 / 4, 1 / 4), (1 / 2, 1 / 2)]), [105 / 572, 1053 / 4096, 0], atol=1e-14)
    assert largest_error(patch, function) == pytest.approx(0.0751, abs=1e-4)


def test_gregorys_example_3_passes_over_a_pole():
    xy = within(SQUARE)
    expected = Polynomial([-0.2, -0.4, 2.4, -1.6])(xy[:, 0])
    assert_allclose(twelve_parameter(lambda x, y: 0.1 / (x - 0.5))(xy), expected, atol=1e-14)


PARABOLA = Polynomial([1, -0.5, -0.5])


def parabola_inverse(y, m):
    root = prod(0.5 - k for k in range(m)) * (-8) ** m * (9 - 8 * y) ** (0.5 - m)
    return (root - (m == 0)) / 2


def circle(t, m):
    return np.sqrt(1 - t * t) if m == 0 else -t / np.sqrt(1 - t * t)


def curved_patch(function, order, f=PARABOLA, g=parabola_inverse, dual=False):
    t = Polynomial([0, 1])

    def on_curve(part, curve, swap):
        """The part along the curve, with its first derivative."""
        curve = (lambda s, m: PARABOLA.deriv(m)(s)) if curve is PARABOLA else curve

        def trace(s, m):
            xy = np.c_[s, curve(s, 0)][:, ::swap]
            return part(xy) if m == 0 else (part.gradient(xy) * np.c_[1 + 0 * s, curve(s, 1)][:, ::swap]).sum(axis=1)

        return trace

    by_y, by_x = ([function.directional(axis, r) for r in range(order + 1)] for axis in [(0, 1), (1, 0)])
    bottom, left = [part.at(t, 0 * t) for part in by_y], [part.at(0 * t, t) for part in by_x]
    over_x, over_y = [on_curve(part, f, 1) for part in by_y], [on_curve(part, g, -1) for part in by_x]
    return CurvedPatch(f, g, bottom, left, over_x, over_y, dual=dual)


def test_exact_values_with_a_curved_side():
    expected = [6759211704394477 / 2**44, -298318718555763361 / 2**49, 67516870624276240393 / 2**58]
    assert_allclose([curved_patch(NINTH, order)([1 / 4, 5 / 8]) for order in range(3)], expected, rtol=1e-11)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize(("f", "g"), [(PARABOLA, parabola_inverse), (circle, circle)])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_curved_patch_meets_its_sides(order, f, g, dual):
    function = Poly.random(8)
    patch = curved_patch(function, order, f, g, dual)
    xy = np.vstack([STANDARD, np.c_[T, 0 * T], np.c_[0 * T, T], np.c_[g(T, 0), T]])
    assert_allclose(patch(xy), function(xy), atol=1e-10)
    smooth = xy if order else STANDARD
    assert_allclose(patch.gradient(smooth), function.gradient(smooth), atol=1e-9)
    assert np.isnan(patch([0.8, 0.8]))


@pytest.mark.parametrize("order", [0, 1, 2])
def test_curved_patch_precision_and_its_dual(order):
    xy = within(STANDARD)
    exact, beyond = Poly.random(2 * order + 1) + Poly({(8, order): 1}), Poly({(order + 1, order + 1): 1})
    assert_allclose(curved_patch(exact, order)(xy), exact(xy), atol=1e-11)
    first, dual = (curved_patch(beyond, order, dual=dual)(xy) for dual in (False, True))
    assert np.abs(first - beyond(xy)).max() > 1e-5
    assert np.abs(first - dual).max() > 1e-5


GOOD = sides_of(Poly.random(3), GENERIC, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TrianglePatch(GENERIC, GOOD, "wang"), "Unknown transfinite scheme"),
        (lambda: TrianglePatch(GENERIC, GOOD[:2]), "list of 3"),
        (lambda: TrianglePatch([(0, 0), (1, 1), (2, 2)], GOOD), "one line"),
        (lambda: TrianglePatch(GENERIC, [GOOD[0].reversed(), *GOOD[1:]]), "disagree at corner 0"),
        (lambda: TrianglePatch(GENERIC, [Side(GOOD[0].functions[:1]), *GOOD[1:]]), "N \\+ 1 functions"),
        (lambda: TrianglePatch(GENERIC, [Side(GOOD[0].functions, (3, 1)), *GOOD[1:]]), "runs along it"),
        (lambda: TrianglePatch(GENERIC, [Side([lambda t: t])] * 3), "both arguments"),
        (lambda: TrianglePatch(GENERIC, [Side([lambda t, m: [1, 2]])] * 3), "gave shape"),
        (lambda: SquarePatch.from_germs(SQUARE[[0, 1, 3, 2]], np.ones(4), SQUARE), "parallelogram"),
        (lambda: TrianglePatch(GENERIC, GOOD).hessian(GENERIC), "up to order 2"),
        (lambda: curved_patch(NINTH, 0, PARABOLA, circle), "its inverse"),
    ],
)
def test_bad_patches_are_refused(make, message):
    with pytest.raises(HermitriError, match=message):
        make()
