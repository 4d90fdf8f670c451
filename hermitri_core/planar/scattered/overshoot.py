"""Limit gradients so that the spline keeps level ground level, and makes no new peak or pit.

Follow the tangent plane at each corner to the middle of its two sides. While no side leans much, each scheme is a
weighted mean of those six heights and the three corners', with no negative weight. So the surface keeps whatever
bounds they keep. The RSD schemes need the tangent planes followed to the far ends instead.
"""

import numpy as np

from ...arrays import Array
from ..formulas.elements import Element
from ..maps import number_edges
from .local_data import VertexData

# An edge along a curved slope may bulge beyond its ends by this share of the rise to a higher corner beside it. Held
# between its ends, it would turn contour lines into terraces. At 0.5, bulges on real terrain become hummocks.
_BULGE = 0.3
# Relative round-off, by which a plane along a level edge would otherwise lose its slope.
_BREACH_MARGIN = 1e-12


def opposite_corners(triangles: Array) -> Array:
    """(T, 3): the far corner of the triangle beyond each side. On a border it is that of the triangle itself."""
    edge, own = number_edges(triangles)[1].ravel(), np.roll(triangles, -2, axis=1)
    others = np.bincount(edge, own.ravel()).astype(np.intp)[edge].reshape(-1, 3) - own
    return np.where(np.bincount(edge)[edge].reshape(-1, 3) == 2, others, own)


def reach_of(element: Element) -> float:
    """The share of a side along which a tangent plane is followed."""
    return 0.5 if element.takes_edge_slopes else 1.0


def limited_gradients(data: VertexData, opposite: Array, breaks: Array, reach: float, units: Array) -> Array:
    """The gradients, changed little but enough to keep their planes within bounds. `breaks` (T, 3) have `Seams`."""
    corners = data.points[data.triangles] * units
    sides = _both_ways(np.roll(corners, -1, axis=1) - corners)
    sides[1] *= -1
    # A seam replaces the slope along its side. What is left of that slope counts only together with the other side's.
    is_break = _both_ways(breaks)
    is_joint = is_break & ~is_break[::-1]
    steps = np.where(is_joint[..., None], sides.mean(axis=0), reach * sides).reshape(-1, 2)
    owners = np.tile(data.triangles.ravel(), 2)
    gradients = data.gradients / units
    for column, values in enumerate(data.values.T):
        heights = values[data.triangles]
        lowest, highest = (_both_ways(bound) - heights for bound in _side_bounds(heights, values[opposite]))
        lowest = np.where(is_joint, lowest.min(axis=0), lowest)
        highest = np.where(is_joint, highest.max(axis=0), highest)
        gradients[:, column] = _nearest_within(gradients[:, column], owners, steps, lowest.ravel(), highest.ravel())
    limited: Array = gradients * units
    return limited


def _both_ways(on_sides: Array) -> Array:
    """(2, T, 3, ...): for each corner, the data of the side that leaves it and of the one that arrives."""
    return np.stack([on_sides, np.roll(on_sides, 1, axis=1)])


def _side_bounds(heights: Array, beyond: Array) -> tuple[Array, Array]:
    """(T, 3) each, from the heights of each side's start and of the far corner beyond it."""
    ends, apex = np.roll(heights, -1, axis=1), np.roll(heights, -2, axis=1)
    low, high = np.minimum(heights, ends), np.maximum(heights, ends)
    # The flatter of the two triangles sets a limit too, so that a level one stays level.
    relief = np.minimum(*(np.maximum(high, far) - np.minimum(low, far) for far in (apex, beyond)))
    below = np.clip(low - np.minimum(apex, beyond), 0, relief)
    above = np.clip(np.maximum(apex, beyond) - high, 0, relief)
    return low - _BULGE * below, high + _BULGE * above


def _nearest_within(gradients: Array, owners: Array, steps: Array, lowest: Array, highest: Array) -> Array:
    """Keep each owner's rise over its steps between bounds that 0 is within.

    A gradient first loses its part along the step that it breaks most, which spares the slope across a level edge.
    If that is not enough, it shrinks.
    """
    gradients = gradients.copy()
    lengths = np.hypot(*steps.T)
    margins = _BREACH_MARGIN * lengths * np.hypot(*gradients.T)[owners]

    def breaches() -> tuple[Array, Array, Array]:
        rises = np.einsum("nx,nx->n", gradients[owners], steps)
        broken = np.flatnonzero((rises > highest + margins) | (rises < lowest - margins))
        return broken, rises[broken], rises[broken].clip(lowest[broken], highest[broken])

    broken, rises, allowed = breaches()
    excess = (rises - allowed) / lengths[broken]
    order = np.lexsort((-np.abs(excess), owners[broken]))
    worst = order[np.diff(owners[broken][order], prepend=-1) > 0]
    gradients[owners[broken[worst]]] -= steps[broken[worst]] * (excess / lengths[broken])[worst, None]

    broken, rises, allowed = breaches()
    shares = np.ones(len(gradients))
    np.minimum.at(shares, owners[broken], allowed / rises)
    return gradients * shares[:, None]
