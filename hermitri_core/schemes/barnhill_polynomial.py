"""Barnhill and Gregory's polynomial Boolean sum, with its rational corrections."""

from ..planar.formulas.barnhill_polynomial import polynomial_sum_corrected
from ..planar.formulas.dual import Formula
from ..planar.formulas.elements import averaged, transfinite_element
from ..planar.formulas.triangle import ROTATIONS
from .columns import transfinite_patch

# The sum treats corners 1 and 2 alike, so three orders of the corners stand for all six.
_SYMMETRIC = averaged(polynomial_sum_corrected, ROTATIONS)
ELEMENT = transfinite_element(polynomial_sum_corrected, _SYMMETRIC)


def triangle_patch() -> Formula:
    return transfinite_patch(_SYMMETRIC)
