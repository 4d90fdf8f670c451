"""Find the gradients that a plateau beside them contradicts. They are what makes a step ring."""

import numpy as np

from ....arrays import Array, max_by
from ....triangles import doubled_areas
from ....vectors import TINY, ramp

# A triangle this much flatter than the gradient at its corner starts to count as a plateau.
_PLATEAU_SLOPE = 0.1
# One this much smaller than the largest there does not count: it may be level by rounding, or be a wiggle in a contour.
_PLATEAU_AREA = 0.15


def beside_plateau(xy: Array, triangles: Array, values: Array, gradients: Array) -> Array:
    """(C, V), from 0 to 1, for points (2, V), triangles that have area, values (C, V) and gradients (2, C, V)."""
    areas = np.abs(doubled_areas(xy, triangles))
    is_small = areas[:, None] < _PLATEAU_AREA * max_by(triangles.ravel(), np.repeat(areas, 3), xy.shape[1])[triangles]
    first, second = (xy.take(triangles[:, i], axis=1) - xy.take(triangles[:, 0], axis=1) for i in (1, 2))
    shares = np.empty_like(values)
    for column, heights in enumerate(values):
        start, one, other = heights.take(triangles.T)
        slopes = np.hypot(*(second * (one - start) - first * (other - start))) / areas
        flattest = -max_by(
            triangles.ravel(), np.where(is_small, -np.inf, -slopes[:, None]).ravel(), len(heights), -np.inf
        )
        shares[column] = ramp(flattest / (np.hypot(*gradients[:, column]) + TINY), _PLATEAU_SLOPE, 0)
    return shares
