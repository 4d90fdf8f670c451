"""The blending functions that the Boolean-sum schemes share. ``order`` is N, the highest derivative matched."""

from collections.abc import Sequence
from math import comb, factorial

from .dual import Number, horner, power, total

# Terms c x^a y^b / (x + y)^m, as (c, a, b, m).
RationalTerms = Sequence[tuple[float, int, int, int]]

# Keeps 0/0 at a corner finite, and is far too small to change any other sum.
_TINY = 1e-100


def hermite_weights(order: int, t: Number, length: Number = 1.0) -> list[Number]:
    """length^i phi_i(t) for i = 0 to N: the weights of the derivatives at the start of a segment of that length."""
    weights, factor, distance = [], power(1 - t, order + 1), t * length
    for i in range(order + 1):
        series = horner([comb(order + r, r) / factorial(i) for r in range(order - i + 1)], t)
        weights.append(factor * series)
        if i < order:
            factor = factor * distance
    return weights


def fade(data: Sequence[Number], near: Number, far: Number) -> Number:
    """Carry derivatives from one end of a segment to a point ``near`` from it and ``far`` from the other end."""
    length = near + far
    weights = hermite_weights(len(data) - 1, near / length, length)
    return total(weight * datum for weight, datum in zip(weights, data, strict=True))


def corner_coefficient(order: int, i: int, j: int) -> int:
    return comb(order + i + j, order) * comb(i + j, i)


def corner_weight(order: int, a: Number, b: Number, c: Number) -> Number:
    """W(a; b, c): the three of a triangle sum to 1, and this one vanishes to order N where a = 0.

    Gregory's (3.4) for N = 1, where it is a^2 (3 - 2a + 6bc).
    """
    orders = range(order + 1)
    return power(a, order + 1) * horner(
        [horner([corner_coefficient(order, i, j) for j in orders], c) for i in orders], b
    )


def twist_blend(order: int, i: int, j: int) -> RationalTerms:
    """w_ij(x, y), which passes from one side's mixed derivative on x = 0 to the other's on y = 0."""
    degree = 2 * order + 1 - i - j
    return [(comb(degree, r), degree - r, r, degree) for r in range(order - j + 1)]


def rational_terms(terms: RationalTerms, x: Number, y: Number) -> Number:
    size = x + y + _TINY
    p, q = x / size, y / size
    return total(c * power(p, a) * power(q, b) * power(size, a + b - m) for c, a, b, m in terms)
