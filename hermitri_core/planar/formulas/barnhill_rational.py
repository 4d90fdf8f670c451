"""Barnhill and Gregory, "Compatible smooth interpolation in triangles": the rational Boolean sum, for any N."""

from functools import cache
from math import comb, factorial

from .blending import fade
from .curves import END, START, Curve, along, hermite_coefficients, polynomial_curve, twist_mismatches
from .dual import Number, horner, power, total
from .triangle import Barycentric, Boundary, projector


def rational_sum_plain(boundary: Boundary, point: Barycentric) -> Number:
    """Equation (2.11): the projector along y, plus the projector along x of what that misses on x = 0."""
    z, x, y = point
    missed = [
        along(wanted, y) - along(got, y) for wanted, got in zip(boundary[0, 2], _left_trace(boundary), strict=True)
    ]
    return projector(boundary, point, 1) + fade(missed, x, z)


def rational_sum_corrected(boundary: Boundary, point: Barycentric) -> Number:
    """Equation (3.6): adds back what mismatched twists at corner 0 take from the cross derivatives on y = 0."""
    z, x, y = point
    order = len(boundary[0, 1]) - 1
    mismatches = twist_mismatches(boundary[0, 1], boundary[0, 2])
    excess = [
        total(horner(_excess(order, i, k, j), x + y) * size for (i, k), size in mismatches.items() if k <= j)
        for j in range(order + 1)
    ]
    return rational_sum_plain(boundary, point) - power(z, order + 1) * fade(excess, y, x)


def _left_trace(boundary: Boundary) -> list[Curve]:
    """The x-derivatives on x = 0 of the projector along y, which are polynomials of degree 2N + 1."""
    bottom, slope = boundary[0, 1], boundary[2, 1]
    trace: list[Curve] = []
    for i in range(len(bottom)):
        at_top = [
            (-1) ** j * curve(START, i)
            - total(comb(i, m) * (-1) ** (i - m) * trace[m](END, j + i - m) for m in range(i))
            for j, curve in enumerate(slope)
        ]
        trace.append(polynomial_curve(hermite_coefficients([curve(START, i) for curve in bottom], at_top)))
    return trace


@cache
def _excess(order: int, i: int, k: int, j: int) -> list[float]:
    """A unit mismatch (i, k) adds y^k/k! (1-y)^i phi_i(x/(1-y)) to the sum near y = 0.

    This is that term's j-th derivative along (-1, 1) at (s, 0), over (1-s)^(N+1), as a polynomial in s.
    """
    coefficients = [0.0] * (order + 1)
    for r in range(order - i + 1):
        for a in range(min(i + r, j - k) + 1):
            count = comb(order + r, r) * comb(i + r, a) * comb(order + r + j - k - a, order + r)
            coefficients[i + r - a] += (-1) ** a * count * factorial(j) / (factorial(i) * factorial(k))
    return coefficients
