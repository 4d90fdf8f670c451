"""Barnhill and Gregory, "Polynomial interpolation to boundary data on triangles": the Boolean sum, for any N."""

from collections.abc import Sequence
from functools import cache, partial
from math import comb, factorial

import numpy as np

from .blending import RationalTerms, corner_coefficient, corner_weight, fade, rational_terms, twist_blend
from .curves import START, Curve, Trace, along, polynomial_curve, twist_mismatches
from .dual import Number, derivatives_at, horner, power, total
from .triangle import Barycentric, Boundary

_HYPOTENUSE = polynomial_curve(np.array([[[1.0]], [[-1.0]]]))


class TaylorSum:
    """The Boolean sum of the Taylor expansions from the sides y = 0 and x = 0.

    With ``blend_twists``, mixed derivatives on which the two sides disagree are blended as in section 4.
    """

    def __init__(self, bottom: Trace, left: Trace, blend_twists: bool) -> None:
        self.order = len(bottom) - 1
        self.bottom, self.left = bottom, left
        self.corner = [[curve(START, i) for i in range(len(left))] for curve in bottom]
        self.mismatches = twist_mismatches(bottom, left) if blend_twists else {}

    def __call__(self, x: Number, y: Number, dx: int = 0, dy: int = 0) -> Number:
        """The partial derivative of order dx in x and dy in y."""
        from_left = _taylor([along(curve, y, dy) for curve in self.left[dx:]], x)
        rest = [along(self.bottom[j], x, dx) - _taylor(self.corner[j][dx:], x) for j in range(dy, self.order + 1)]
        blended = total(
            rational_terms(_twist_term(self.order, i, j, dx, dy), x, y) * size
            for (i, j), size in self.mismatches.items()
        )
        return from_left + _taylor(rest, y) - blended


def curved_sum(
    legs: TaylorSum, f: Curve, g: Curve, over_x: Trace, over_y: Trace, x: Number, y: Number, dual: bool = False
) -> Number:
    """Section 5: the Taylor sum, plus two weighted expansions of what it misses on the side y = f(x), x = g(y).

    ``over_x`` holds the y-derivatives on that side as functions of x, and ``over_y`` the x-derivatives, of y.
    """
    top, right = along(f, x), along(g, y)
    along_x = _taylor([along(curve, y) - legs(right, y, dx=i) for i, curve in enumerate(over_y)], x - right)
    along_y = _taylor([along(curve, x) - legs(x, top, dy=j) for j, curve in enumerate(over_x)], y - top)
    a, b, c = (x, 1 - right, right - x) if dual else (1 - top, y, top - y)
    return legs(x, y) + corner_weight(legs.order, a, b, c) * along_x + corner_weight(legs.order, b, a, c) * along_y


class CurvedCorner:
    """The correction of section 4 for the corner (1, 0) of a curved side, which the paper does not give.

    Where the curve and the side y = 0 disagree on a twist, the curved sum misses the cross derivatives on y = 0.
    With ``exchanged``, x and y trade places throughout, which gives the correction for the corner (0, 1).
    """

    def __init__(self, bottom: Trace, g: Curve, over_y: Trace, exchanged: bool) -> None:
        self._order, self._exchanged = len(bottom) - 1, exchanged
        orders = range(len(bottom))
        self._g = [g(START, m) for m in orders]
        # For i derivatives by x and then j along the curve: the curve's own value and the one that the side implies.
        claims = {
            (i, j): (over_y[i](START, j), implied)
            for i in orders
            for j, implied in enumerate(derivatives_at(partial(self._on_curve, bottom, i), self._order, START))
        }
        self.must_agree = [pair for (i, j), pair in claims.items() if i + j <= self._order]
        self._mismatches = [[np.subtract(*claims[i, j]) * (i + j > self._order) for j in orders] for i in orders]

    def excess(self, x: Number, y: Number, top: Number) -> Number:
        """What to take from the curved sum at (x, y), where the curve is at the height ``top``."""
        return fade(derivatives_at(self._mismatched_term, self._order, 0 * x, x, top), y, top - y)

    def _on_curve(self, bottom: Trace, i: int, y: Number) -> Number:
        return _taylor([along(curve, _taylor(self._g, y), i) for curve in bottom], y)

    def _mismatched_term(self, y: Number, x: Number, top: Number) -> Number:
        """The part of the curved sum that comes from the mismatches, to order N in y."""
        right = _taylor(self._g, y)
        a, b, c = (x, 1 - right, right - x) if self._exchanged else (1 - top, y, top - y)
        return corner_weight(self._order, a, b, c) * _taylor([_taylor(row, y) for row in self._mismatches], x - right)


def polynomial_sum_plain(boundary: Boundary, point: Barycentric, blend_twists: bool = False) -> Number:
    """Theorem 3.1, where the third side is straight. For N = 0 it is Nielson's interpolant."""
    legs = TaylorSum(boundary[0, 1], boundary[0, 2], blend_twists)
    return curved_sum(legs, _HYPOTENUSE, _HYPOTENUSE, _outward(boundary[2, 1]), _outward(boundary[1, 2]), *point[1:])


def polynomial_sum_corrected(boundary: Boundary, point: Barycentric) -> Number:
    """Section 4: rational terms make up for mismatched twists at all three corners."""
    order = len(boundary[0, 1]) - 1
    result = polynomial_sum_plain(boundary, point, blend_twists=True)
    for corner, other in (1, 2), (2, 1):
        mismatches = twist_mismatches(boundary[corner, 0], boundary[corner, other])
        distance = point[other] + point[0]
        excess = [
            total(horner(_excess(order, i, k, j), distance) * size for (i, k), size in mismatches.items() if k <= j)
            for j in range(order + 1)
        ]
        result = result - power(point[corner], order + 1) * fade(excess, point[other], point[0])
    return result


def _outward(trace: Trace) -> Trace:
    """The same side differentiated in the opposite direction."""

    def negated(curve: Curve) -> Curve:
        return lambda t, m: -curve(t, m)

    return [negated(curve) if order % 2 else curve for order, curve in enumerate(trace)]


def _taylor(derivatives: Sequence[Number], step: Number) -> Number:
    return horner([datum / factorial(k) if k > 1 else datum for k, datum in enumerate(derivatives)], step)


@cache
def _twist_term(order: int, i: int, j: int, dx: int, dy: int) -> RationalTerms:
    """A partial derivative of x^i/i! y^j/j! w_ij(x, y)."""
    if not dx and not dy:
        return [(c / (factorial(i) * factorial(j)), a + i, b + j, m) for c, a, b, m in twist_blend(order, i, j)]
    terms = []
    for c, a, b, m in _twist_term(order, i, j, dx - 1, dy) if dx else _twist_term(order, i, j, 0, dy - 1):
        terms += [(c * a, a - 1, b, m) if dx else (c * b, a, b - 1, m), (-c * m, a, b, m + 1)]
    return [term for term in terms if term[0]]


@cache
def _excess(order: int, i: int, k: int, j: int) -> list[float]:
    """A unit mismatch (i, k) at corner (1, 0) adds W(x; y, z) z^i/i! y^k/k! to the sum near y = 0.

    This is that term's j-th y-derivative at (x, 0), over x^(N+1), as a polynomial in 1 - x.
    """
    coefficients = [0.0] * (order + i + 1)
    for p in range(j - k + 1):
        on_z = j - k - p
        for q in range(max(0, on_z - i), order + 1):
            count = corner_coefficient(order, p, q) * comb(q + i, on_z)
            coefficients[q + i - on_z] += (-1) ** on_z * count * factorial(j) / (factorial(i) * factorial(k))
    return coefficients
