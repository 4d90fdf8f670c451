"""Whole meshes of transfinite patches, curved borders, and the discrete scheme for any N."""

import pickle
from itertools import product

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose
from planar_cases import GENERIC, SQUARE, STANDARD, Poly, between, fan, grid, mismatched, side_of, sides_of, within

from hermitri_core.errors import HermitriError
from hermitri_core.planar import CurvedSide, CurvedTrianglePatch, PatchMesh, SquarePatch, TrianglePatch

TRIANGLE_SCHEMES = ["gregory", "barnhill_rational", "barnhill_polynomial"]
NINTH = Poly.ridge(2, 3, -1, 9)
# Two parallelograms and three triangles, in both windings.
POINTS = np.array([(0, 0), (1, 0.1), (0.3, 0.8), (1.3, 0.9), (0.1, 1.5), (1.1, 1.6), (1.9, 0.4), (1.8, 1.5)])
FACES = [(0, 1, 3, 2), (2, 4, 5, 3), (1, 6, 3), (3, 7, 6), (3, 7, 5)]
INNER_EDGES = [(2, 3), (1, 3), (3, 6), (3, 7), (3, 5)]
ALONG = np.array([0.1, 0.45, 0.8])


def edges_of(faces):
    """Each edge once, in the sense of the last face that has it."""
    sides = [(face[i - 1], face[i]) for face in faces for i in range(len(face))]
    return list({frozenset(side): side for side in sides}.values())


def sampled(function, points, order):
    """The derivatives of order 0 to N as tensors."""
    tensors = []
    for k in range(order + 1):
        entries = [function.partial(k - sum(axes), sum(axes))(points) for axes in product((0, 1), repeat=k)]
        tensors.append(np.stack(entries, axis=-1).reshape(len(points), *(2,) * k))
    return tensors


def derivatives(function, xy, order):
    return [method(xy) for method in (function, function.gradient, function.hessian)[: order + 1]]


def assert_same(one, other, xy, order, atol):
    for mine, theirs in zip(derivatives(one, xy, order), derivatives(other, xy, order), strict=True):
        assert_allclose(mine, theirs, atol=atol, equal_nan=False)


def beside(start, end, distance):
    normal = (end - start)[::-1] * [1, -1]
    return [between(start, end, ALONG) + sign * distance * normal for sign in (1, -1)]


def bumpy_side(function, start, end, order, size):
    """The function's side, with cross derivatives changed so that no twist matches at either end."""
    side = side_of(function, start, end, order)
    extras = [size * (r > 0) * Polynomial([0, 1, -1]) ** (order + 1 - r) for r in range(order + 1)]
    return type(side)([own + extra for own, extra in zip(side.functions, extras, strict=True)])


@pytest.mark.parametrize(("scheme", "order"), [("gregory", 0), *product(TRIANGLE_SCHEMES, (1, 2))])
def test_a_mesh_is_its_patches_and_they_join_to_order_n(scheme, order):
    function = Poly.random(5)
    sides = {(a, b): bumpy_side(function, POINTS[a], POINTS[b], order, a - b) for a, b in edges_of(FACES)}
    mesh = PatchMesh(POINTS, FACES, sides, scheme)
    for face in FACES[1:3]:
        pairs = zip(face, np.roll(face, -1), strict=True)
        own, corners = [sides.get((a, b)) or sides[b, a].reversed() for a, b in pairs], POINTS[list(face)]
        patch = SquarePatch(corners, own) if len(face) == 4 else TrianglePatch(corners, own, scheme)
        assert_same(mesh, patch, within(corners, 5), order, 1e-9)
    one, other = np.hstack([beside(*POINTS[list(edge)], 1e-8) for edge in INNER_EDGES])
    for mine, theirs in zip(derivatives(mesh, one, order), derivatives(mesh, other, order), strict=True):
        assert_allclose(mine, theirs, atol=1e-4, equal_nan=False)
    assert np.isnan(mesh([(-1, 0), (np.nan, 0)])).all()
    assert mesh(np.empty((0, 3, 2))).shape == (0, 3)


@pytest.mark.parametrize(("size", "value", "error"), [(1, 0.358717076913, 0.00333), (2, 0.375933449215, 0.0329)])
def test_gregorys_example_4_on_four_patches(size, value, error):
    def function(x, y):
        return np.sin(2 * x) / (y + 1)

    points = grid(3)[0] * size
    x, y = points.T
    gradients = np.c_[2 * np.cos(2 * x) / (y + 1), -function(x, y) / (y + 1)]
    mesh = PatchMesh.from_germs(points, np.add.outer([0, 1, 3, 4], [0, 3, 4, 1]), [function(x, y), gradients])
    assert_allclose(mesh([1 / 4, 1 / 3]), value, rtol=1e-11)
    xy = grid(201)[0] * size
    assert np.abs(mesh(xy) - function(*xy.T)).max() == pytest.approx(error, rel=3e-3)


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (1, [-42191 / 192, -59957 / 288, -51889 / 216]),
        (2, [175738183 / 1382400, 50943983 / 518400, 488245919 / 9331200]),
    ],
)
def test_exact_values_of_the_discrete_scheme(order, expected):
    """The fractions come from the formulas in exact arithmetic."""
    data = sampled(NINTH, STANDARD, order)
    found = [PatchMesh.from_germs(STANDARD, [(0, 1, 2)], data, scheme)([1 / 2, 1 / 3]) for scheme in TRIANGLE_SCHEMES]
    assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("scheme", TRIANGLE_SCHEMES)
@pytest.mark.parametrize("order", [0, 1, 2, 3, 4])
def test_the_discrete_scheme_keeps_degree_n_plus_one(scheme, order):
    exact, beyond = Poly.random(order + 1), Poly.random(order + 2)
    both = [np.stack(pair, axis=1) for pair in zip(*(sampled(f, POINTS, order) for f in (exact, beyond)), strict=True)]
    mesh = pickle.loads(pickle.dumps(PatchMesh.from_germs(POINTS, FACES, both, scheme)))
    xy = np.vstack([POINTS, *(within(POINTS[list(face)], 4) for face in FACES)])
    errors = np.abs(mesh(xy) - np.c_[exact(xy), beyond(xy)]).max(axis=0)
    assert errors[0] < 1e-9 < 1e-6 < errors[1]


@pytest.mark.parametrize("order", [2, 3])
def test_the_discrete_scheme_has_n_continuous_derivatives_and_no_more(order):
    """Mirrored in an edge, the Hessians' difference of the right parity shrinks as fast as smoothness allows."""
    rng = np.random.default_rng(0)
    data = [rng.normal(size=(len(POINTS), *(2,) * k)) for k in range(order + 1)]
    mesh = PatchMesh.from_germs(POINTS, FACES, data, "barnhill_rational")

    def jump(distance):
        """The jump of the third derivative across the edges, by one-sided differences of the Hessian."""
        near, far = (np.hstack([beside(*POINTS[list(e)], k * distance) for e in INNER_EDGES]) for k in (1, 2))
        return np.abs((mesh.hessian(far) - mesh.hessian(near)).sum(axis=0)).max() / distance

    assert jump(1e-4) / jump(1e-5) == pytest.approx(10 if order == 3 else 1, rel=0.1)


def series(function):
    return Chebyshev.interpolate(function, 24, domain=[0, 1])


def curved_side(function, path, order):
    """The function's derivatives along the normals of the path, as series that are exact to round-off."""

    def across(r, t):
        dx, dy = (path(t, 1) / np.linalg.norm(path(t, 1), axis=1, keepdims=True)).T
        terms = sampled(function, path(t, 0), r)[r]
        for _ in range(r):
            terms = np.einsum("s...x,sx->s...", terms, np.c_[-dy, dx])
        return terms

    return CurvedSide(path, [series(lambda t, r=r: across(r, t)) for r in range(order + 1)])


def arc(start, end):
    def path(t, m):
        angles = start + (end - start) * t + m * np.pi / 2
        return (end - start) ** m * np.c_[np.cos(angles), np.sin(angles)]

    return path


def bowed(start, end, bow):
    normal = (end - start)[::-1] * [1, -1] * bow
    x, y = (Polynomial([start[k], end[k] - start[k] + normal[k], -normal[k]]) for k in range(2))
    return lambda t, m: np.c_[x.deriv(m)(t), y.deriv(m)(t)]


def test_exact_values_with_a_parabola_on_a_skew_triangle():
    """The scheme is affine, so these are the values on the standard triangle with f = 1 - x/2 - x^2/2."""
    to_plane = GENERIC[1:] - GENERIC[0]
    slope = np.linalg.inv(to_plane) @ [2, 3]
    function = Poly.ridge(*slope, -1 - GENERIC[0] @ slope, 9)
    own = Polynomial([1, -1]), Polynomial([0, 1.5, -0.5])
    x, y = (GENERIC[0, k] + own[0] * to_plane[0, k] + own[1] * to_plane[1, k] for k in range(2))
    expected = [6759211704394477 / 2**44, -298318718555763361 / 2**49, 67516870624276240393 / 2**58]
    for order, value in enumerate(expected):
        first, _, last = sides_of(function, GENERIC, order)
        functions = [function.directional((1, 2), r).at(x, y) for r in range(order + 1)]
        curved = CurvedSide(lambda t, m: np.c_[x.deriv(m)(t), y.deriv(m)(t)], functions, across=(1, 2))
        patch = CurvedTrianglePatch(np.roll(GENERIC, 1, axis=0), [last, first, curved])
        assert_allclose(patch(GENERIC[0] + [1 / 4, 5 / 8] @ to_plane), value, rtol=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_a_straight_path_gives_the_papers_corrected_sum(order):
    sides = sides_of(mismatched(Poly.random(6), GENERIC, order, [20, -50, 30]), GENERIC, order)
    curved = CurvedSide(bowed(GENERIC[1], GENERIC[2], 0), sides[1].functions)
    patch = CurvedTrianglePatch(GENERIC, [sides[0], curved, sides[2]])
    assert_same(patch, TrianglePatch(GENERIC, sides, "barnhill_polynomial"), within(GENERIC, 6), order, 1e-7)


@pytest.mark.parametrize(("order", "bow"), [(0, 0.4), (1, 0.4), (1, -0.4), (2, 0.3)])
def test_a_curved_triangle_meets_its_sides_whatever_the_twists(order, bow):
    function, path = Poly.random(4), bowed(GENERIC[1], GENERIC[2], bow)
    first, last = (bumpy_side(function, GENERIC[i], GENERIC[j], order, 3) for i, j in [(0, 1), (2, 0)])
    patch = CurvedTrianglePatch(GENERIC, [first, curved_side(function, path, order), last])
    assert_same(patch, function, np.vstack([GENERIC, path(ALONG, 0)]), order, 1e-6)
    straight = TrianglePatch(GENERIC, [first, side_of(function, *GENERIC[1:], order), last])
    assert_same(patch, straight, np.vstack([between(GENERIC[0], end, ALONG) for end in GENERIC[1:]]), order, 1e-6)
    assert np.isnan(patch(GENERIC[0] + 1.001 * (path(ALONG, 0) - GENERIC[0]))).all()


@pytest.mark.parametrize("count", [4, 7])
def test_a_disc_of_curved_triangles_keeps_a_cubic(count):
    """With four, each arc ends parallel to the opposite side."""
    (points, faces), cubic = fan(count), Poly.random(3)
    sides = {(count, i): side_of(cubic, points[count], points[i], 1) for i in range(count)}
    for i in range(count):
        rim = curved_side(cubic, arc(2 * np.pi * i / count, 2 * np.pi * (i + 1) / count), 1)
        sides |= {(i, (i + 1) % count): rim} if i % 2 else {((i + 1) % count, i): rim.reversed()}
    disc = PatchMesh(points, faces, sides)
    rim = arc(0, 1)(np.r_[np.linspace(0, 6, 20), np.logspace(-12, -1, 23)], 0)
    assert_same(disc, cubic, np.vstack([rim, 0.97 * rim, 0.3 * rim, points]), 1, 1e-5)
    assert np.isnan(disc(1.0001 * rim)).all()


def test_a_curved_border_joins_straight_faces():
    function = Poly.random(4)
    sides = {(a, b): bumpy_side(function, POINTS[a], POINTS[b], 1, a - b) for a, b in edges_of(FACES)}
    path = bowed(POINTS[1], POINTS[6], 0.5)
    mesh = PatchMesh(POINTS, FACES, sides | {(1, 6): curved_side(function, path, 1)})
    assert_same(mesh, function, path(ALONG, 0), 1, 1e-7)
    one, other = np.hstack([beside(*POINTS[list(edge)], 1e-8) for edge in [(1, 3), (3, 6)]])
    assert_allclose(mesh.gradient(one), mesh.gradient(other), atol=1e-5, equal_nan=False)


CUBIC = Poly.random(3)
SIDES = {(a, b): side_of(CUBIC, POINTS[a], POINTS[b], 1) for a, b in edges_of(FACES)}


def with_curve(edge, bow=0.2, ends=None):
    return SIDES | {edge: curved_side(CUBIC, bowed(*POINTS[list(ends or edge)], bow), 1)}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PatchMesh(POINTS, FACES, list(SIDES.values())), "not a dict"),
        (lambda: PatchMesh(POINTS, FACES, dict(list(SIDES.items())[1:])), r"edge \(0, 2\) has 0 sides"),
        (lambda: PatchMesh(POINTS, FACES, SIDES | {(1, 0): SIDES[0, 1]}), "has 2 sides"),
        (lambda: PatchMesh(POINTS, FACES, SIDES | {(0, 7): SIDES[0, 1]}), "no edge"),
        (lambda: PatchMesh(POINTS, FACES, SIDES | {(1, 6): SIDES[0, 1]}), "disagree at point 1 of face 2"),
        (lambda: PatchMesh(POINTS, FACES, with_curve((0, 1))), "quad with a curved side"),
        (lambda: PatchMesh(POINTS, FACES, with_curve((1, 6), bow=3)), "Face 2: .* parallel"),
        (lambda: PatchMesh(POINTS, FACES, with_curve((1, 6), ends=(6, 1))), "misses its corners"),
        (lambda: PatchMesh.from_germs(POINTS, [(1, 6, 7, 3)], [np.ones(8)]), "Face 0 is no parallelogram"),
        (lambda: PatchMesh.from_germs(POINTS, [(1, 1, 7)], [np.ones(8)]), "one line"),
        (lambda: PatchMesh.from_germs(POINTS, [0, 1, 2], [np.ones(8)]), "triangles and quads"),
        (lambda: PatchMesh.from_germs(SQUARE, [(0, 1, 2, 3)], np.ones(4)), "list of arrays"),
        (lambda: PatchMesh.from_germs(SQUARE, [(0, 1, 2, 3)], [np.ones(4), np.ones(4)]), r"shape \(4, 2\)"),
        (lambda: CurvedTrianglePatch(GENERIC, sides_of(CUBIC, GENERIC, 1)), "one CurvedSide"),
    ],
)
def test_bad_meshes_are_refused(make, message):
    with pytest.raises(HermitriError, match=message):
        make()
