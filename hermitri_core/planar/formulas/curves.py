"""Functions along one side of a patch, and how they change with the direction of differentiation."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from math import comb, perm

import numpy as np

from ...arrays import Array
from .dual import Dual, Number, horner, total

# curve(t, m) is the m-th derivative (C, S) at the parameters t (1, S).
Curve = Callable[[Array, int], Array]
# A side's values, then its derivatives of order 1 to N in one direction across it.
Trace = Sequence[Curve]

START = np.zeros((1, 1))
END = np.ones((1, 1))


def along(curve: Curve, t: Number, m: int = 0) -> Number:
    """The curve's m-th derivative at t, by the chain rule if t is a Dual."""
    if isinstance(t, Dual):
        return Dual(along(curve, t.value, m), along(curve, t.value, m + 1) * t.slope)
    return curve(t, m)


def polynomial_curve(coefficients: Sequence[Array] | Array) -> Curve:
    """The curve with these coefficients, each (C, S), lowest power first."""

    @cache
    def differentiated(m: int) -> Sequence[Array] | Array:
        if m >= len(coefficients):
            return [np.zeros_like(coefficients[0])]
        return [perm(k, m) * coefficients[k] for k in range(m, len(coefficients))] if m else coefficients

    def curve(t: Array, m: int) -> Array:
        value: Array = differentiated(m)[0] if t is START else horner(differentiated(m), t)
        return value

    return curve


@cache
def _hermite_matrix(count: int) -> Array:
    powers = range(2 * count)
    conditions = [[perm(k, m) * (end or k == m) for k in powers] for end in (0, 1) for m in range(count)]
    return np.linalg.inv(np.array(conditions, dtype=float))


def hermite_coefficients(at_start: Sequence[Array], at_end: Sequence[Array]) -> Array:
    """Coefficients of the polynomial of least degree with these derivatives, from order 0 up, at t = 0 and t = 1."""
    return np.tensordot(_hermite_matrix(len(at_start)), np.array(np.broadcast_arrays(*at_start, *at_end)), 1)


def turned(trace: Trace, tangential: Number, transversal: Number) -> Trace:
    """The same side differentiated along ``tangential * side + transversal * (the trace's own direction)``."""

    def of_order(j: int) -> Curve:
        weights = [comb(j, r) * tangential ** (j - r) * transversal**r for r in range(j + 1)]
        return lambda t, m: total(weight * trace[r](t, m + j - r) for r, weight in enumerate(weights))

    return [trace[0], *map(of_order, range(1, len(trace)))]


def backwards(trace: Trace) -> Trace:
    """The same side, run from its end to its start."""

    def reverse(curve: Curve) -> Curve:
        return lambda t, m: -curve(1 - t, m) if m % 2 else curve(1 - t, m)

    return [reverse(curve) for curve in trace]


def directional(partials: Sequence[Number], directions: Sequence[Sequence[Number]]) -> Number:
    """The derivative along k directions in turn, from the k + 1 partials of order k, by rising order in y."""
    for x, y in directions:
        partials = [x * first + y * second for first, second in pairwise(partials)]
    return partials[0]


def twist_mismatches(first: Trace, second: Trace) -> dict[tuple[int, int], Array]:
    """How far two sides that leave one corner, each differentiated along the other, disagree on a mixed derivative.

    Entry (i, j) is for i derivatives along the first side and j along the second: the second's value minus the first's.
    Orders up to N must agree, and are left out.
    """
    orders = range(len(first))
    return {(i, j): second[i](START, j) - first[j](START, i) for i in orders for j in orders if i + j >= len(first)}
