"""Gregory, "Smooth interpolation without twist constraints": the square and the symmetric triangle, for any N."""

from collections.abc import Sequence

from .blending import corner_weight, hermite_weights, rational_terms, twist_blend
from .curves import START, Trace, along, backwards, twist_mismatches
from .dual import Number, total
from .triangle import ROTATIONS, Barycentric, Boundary, projector


def symmetric_triangle(boundary: Boundary, point: Barycentric) -> Number:
    """Section 3: a convex combination of the three projectors."""
    order = len(boundary[0, 1]) - 1
    return total(
        corner_weight(order, point[a], point[b], point[c]) * projector(boundary, point, a) for a, b, c in ROTATIONS
    )


def twist_free_square(sides: Sequence[Trace], u: Number, v: Number) -> Number:
    """Equation (2.7): the Coons patch, with each corner's mixed derivatives blended between its two sides.

    Side k runs from corner k to k + 1 of (0,0), (1,0), (1,1), (0,1), and is differentiated into the square.
    """
    order = len(sides[0]) - 1
    # The parameter along side k is also the distance from side k - 1.
    parameters = [u, v, 1 - u, 1 - v]
    weights = [hermite_weights(order, t) for t in parameters]
    terms = []
    for k, side in enumerate(sides):
        following = (k + 1) % 4
        mismatches = twist_mismatches(side, backwards(sides[k - 1]))
        for j, curve in enumerate(side):
            rest = along(curve, parameters[k])
            for i in range(order + 1):
                corner = curve(START, i)
                if (i, j) in mismatches:
                    blend = rational_terms(twist_blend(order, i, j), parameters[k], parameters[following])
                    corner = blend * mismatches[i, j] + corner
                rest = rest - weights[k][i] * corner
            terms.append(weights[following][j] * rest)
    return total(terms)
