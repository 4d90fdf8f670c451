"""The patch basis of cubics on Wang's split, averaged over its two hands."""

import numpy as np

from ..planar.formulas.curves import polynomial_curve
from ..planar.formulas.dual import Formula
from ..planar.formulas.wang import wang_element
from .columns import columns, element_patch


def wang_patch() -> Formula:
    data = columns(3)
    # The spline's own cross derivative is the quadratic that meets X at both ends and the middle.
    first, last, bump = data.cross_starts, data.cross_ends, 4 * data.bumps
    own = np.stack([first, last - first + bump, -bump, 0 * bump, 0 * bump], axis=1)
    return element_patch(wang_element(), data, [polynomial_curve(gap) for gap in data.cross - own])
