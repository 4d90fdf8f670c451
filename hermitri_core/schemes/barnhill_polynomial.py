"""Barnhill and Gregory's polynomial Boolean sum, with its rational corrections."""

from ..arrays import Array
from ..planar.barnhill_polynomial import polynomial_sum_corrected
from ..planar.germs import averaged, transfinite_element
from ..planar.triangle import ROTATIONS
from .columns import transfinite_basis

# The sum treats corners 1 and 2 alike, so three orders of the corners stand for all six.
_SYMMETRIC = averaged(polynomial_sum_corrected, ROTATIONS)
ELEMENT = transfinite_element(polynomial_sum_corrected, _SYMMETRIC)


def triangle_basis(uv: Array) -> Array:
    return transfinite_basis(_SYMMETRIC, uv)
