"""Stacho's tuples. The expected values come from the formulas in exact or 90-digit arithmetic."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planar_cases import WORKED_GRADIENTS, WORKED_POINTS, WORKED_VALUES, Poly, between, within

from hermitri_core.errors import HermitriError
from hermitri_core.planar import RSDTuple, TriangleSpline
from hermitri_core.planar.formulas.catalogue import ELEMENTS
from hermitri_core.planar.formulas.rsd_tuples import smoothstep

# Value and gradient at (3/2, 1/2), range shift, affinity invariance.
TUPLES = {
    "quintic": ((161 / 108, 913 / 864, -437 / 288), True, False),
    "sextic": ((2167 / 1296, 449 / 288, -551 / 288), True, False),
    "affine": ((553 / 324, 227 / 144, -263 / 144), True, True),
    "rational": ((564397 / 320000, 114777301 / 69120000, -606929123 / 345600000), False, False),
    "rational_shifted": ((43887103 / 25920000, 329310937 / 207360000, -656516117 / 345600000), True, False),
    "rational_affine": ((9628489 / 5760000, 223885097 / 138240000, -1287692479 / 691200000), True, True),
    "sine_mean": ((1.767949610228, 1.675042985661, -1.797695501077), False, False),
    "sine": ((1.765833557489, 1.672638334946, -1.808061947601), False, False),
    "sine_shifted": ((1.707668310236, 1.614952095569, -1.927288928523), True, False),
    "sine_affine": ((1.683169601053, 1.635206924344, -1.896869932208), True, True),
}
CORNERS = np.array(WORKED_POINTS, dtype=float)
# For the edges 01, 02 and 12. The exact values are for the default directions, the normals.
DIRECTIONS = np.array([(2, 1), (1, -1), (0, 1)])


def worked(shapes, values=WORKED_VALUES, gradients=WORKED_GRADIENTS, directions=DIRECTIONS):
    return TriangleSpline(CORNERS, [(0, 1, 2)], values, gradients, shapes, edge_directions=directions)


def own_tuples():
    def septic(t):
        return t**4 * (35 - 84 * t + 70 * t**2 - 20 * t**3)

    made = RSDTuple.from_shapes(septic)
    mixed = RSDTuple.from_shapes(lambda t: np.sin(np.pi * t / 2) ** 2, lambda t: t * t * np.exp(t - 1))
    return [made, made.with_range_shift(), replace(made, keep_planes=True), mixed, mixed.with_range_shift()]


@pytest.mark.parametrize("name", TUPLES)
def test_exact_values_and_invariances(name):
    shapes, (expected, range_shift, affine) = RSDTuple.named(name), TUPLES[name]
    spline = worked(shapes, directions=None)
    assert_allclose([spline([1.5, 0.5]), *spline.gradient([1.5, 0.5])], expected, rtol=1e-11)
    assert (shapes.has_range_shift(), shapes.is_affinity_invariant()) == (range_shift, affine)


@pytest.mark.parametrize(
    ("name", "expected"), [("quintic", (943, 297, -678)), ("sextic", (1024, 459, -759)), ("affine", (1024, 459, -759))]
)
def test_exact_values_on_an_edge(name, expected):
    spline = worked(RSDTuple.named(name), directions=None)
    assert_allclose([spline([1, 0]), *spline.gradient([1, 0])], np.divide(expected, 512), rtol=1e-11)


@pytest.mark.parametrize(("name", "expected"), [("rational", 83 / 72), ("sine", 9 / 8)])
def test_constants_bulge_without_range_shift(name, expected):
    assert_allclose(worked(RSDTuple.named(name), np.ones(3), np.zeros((3, 2)), None)(CORNERS.mean(axis=0)), expected)


@pytest.mark.parametrize("shapes", [*map(RSDTuple.named, TUPLES), *own_tuples()])
def test_an_edge_depends_on_its_own_data_alone(shapes):
    spline, f, g = worked(shapes), np.array(WORKED_VALUES), np.array(WORKED_GRADIENTS)
    t = np.array([0, 1e-10, 1e-5, 0.3, 0.8, 1])
    for (i, j), u in zip([(0, 1), (0, 2), (1, 2)], DIRECTIONS, strict=True):
        xy, edge = between(CORNERS[j], CORNERS[i], t), CORNERS[j] - CORNERS[i]
        value = shapes.p0(t) * f[i] + shapes.p0(1 - t) * f[j]
        value += (1 - t) * shapes.p1(t) * (g[i] @ edge) - t * shapes.p1(1 - t) * (g[j] @ edge)
        assert_allclose(spline(xy), value, atol=1e-12)
        assert_allclose(spline.gradient(xy) @ u, shapes.p1(t) * (g[i] @ u) + shapes.p1(1 - t) * (g[j] @ u), atol=1e-8)


def test_repairs_of_ones_own_tuples():
    found = [(shapes.has_range_shift(), shapes.is_affinity_invariant()) for shapes in own_tuples()]
    assert found == [(False, False), (True, False), (True, True), (False, False), (True, False)]
    assert_allclose(worked(own_tuples()[4], np.ones(3), np.zeros((3, 2)))(within(CORNERS)), 1)


def test_only_the_line_of_a_direction_matters():
    xy, shapes = within(CORNERS), RSDTuple.named("sine")
    assert_allclose(worked(shapes, directions=DIRECTIONS * [[-2], [0.1], [7]])(xy), worked(shapes)(xy))
    assert np.abs(worked(shapes, directions=None)(xy) - worked(shapes)(xy)).max() > 1e-3


def test_error_bound_has_the_theorems_constants():
    # An equilateral triangle of side 1 has ratios 1/2. The tuple's maxima are 1, 15/8, 0.0823 and 2.20.
    shape, k0, k1 = 2 / np.sqrt(3), 6 * (1 + 0.0823 / 2), 6 * (15 / 8 + 1 + 2.20 / 2)
    bounds = RSDTuple.named("affine").error_bound([(0, 0), (1, 0), (0.5, np.sqrt(0.75))], 3)
    assert_allclose(bounds, [3 * (0.5 + (1 + shape) * k0), 3 * (1 + shape) * (1 + shape * k1)], rtol=2e-3)


@pytest.mark.parametrize("name", ["affine", "rational_affine", "sine_affine"])
def test_error_bound_holds(name):
    shapes, rng = RSDTuple.named(name), np.random.default_rng(2)
    for seed in range(5):
        corners, directions, function = rng.normal(size=(3, 2)), rng.normal(size=(3, 2)), Poly.random(2, seed)
        data = function(corners), function.gradient(corners)
        spline = TriangleSpline(corners, [(0, 1, 2)], *data, shapes, edge_directions=directions[[0, 2, 1]])
        bounds = shapes.error_bound(corners, np.linalg.norm(function.hessian([0, 0]), 2), directions)
        xy = within(corners, 200)
        assert np.abs(spline(xy) - function(xy)).max() < bounds[0]
        assert np.linalg.norm(spline.gradient(xy) - function.gradient(xy), axis=1).max() < bounds[1]


SEXTIC, RATIONAL = RSDTuple.named("sextic"), RSDTuple.named("rational")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RSDTuple.from_shapes(lambda t: t), r"p0'\(0\)"),
        (lambda: RSDTuple.from_shapes(lambda t: 2 * SEXTIC.p0(t)), r"p0\(1\) = p1\(1\) = 1"),
        (lambda: RSDTuple.from_shapes(np.arctan), "cannot be differentiated"),
        # These three are the errata: the modifiers as the paper prints them.
        (lambda: replace(SEXTIC, x1=lambda a, b, c: 30 * a**2 * c**4), "x1 = 0 on all three sides"),
        (lambda: replace(RATIONAL, x0=lambda a, b, c: 6 * a * b * c), "x0 to be flat"),
        (lambda: replace(RATIONAL, x1=lambda a, b, c: c * RATIONAL.x0(a, b, c)), "dx1/dc"),
        (lambda: replace(RSDTuple.named("quintic"), keep_planes=True), "p1 = p0"),
        (lambda: RSDTuple.from_shapes(lambda t: t**3 * (4 - 3 * t)).with_range_shift(), "cannot be given range shift"),
        (lambda: SEXTIC.error_bound(CORNERS, 1), "keeps planes"),
        (lambda: RSDTuple.named("cubic"), "Unknown RSD tuple"),
        (lambda: worked(SEXTIC, directions=[(1, 0), (3, -1), (1, 1)]), "runs along it"),
    ],
)
def test_bad_tuples_are_refused(make, message):
    with pytest.raises(HermitriError, match=message):
        make()


@pytest.mark.parametrize("scheme", [*ELEMENTS, RSDTuple.named("sine_shifted"), RSDTuple.from_shapes(smoothstep)])
def test_a_spline_pickles(scheme):
    spline = TriangleSpline([(0, 0), (4, 0), (1, 3)], [(0, 1, 2)], [1, 2, 4], np.eye(3, 2), scheme, both_hands=True)
    assert pickle.loads(pickle.dumps(spline))((1.5, 1)) == spline((1.5, 1))
