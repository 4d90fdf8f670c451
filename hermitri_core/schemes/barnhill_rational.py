"""Barnhill and Gregory's rational Boolean sum, with its correction."""

from itertools import permutations

from ..planar.formulas.barnhill_rational import rational_sum_corrected
from ..planar.formulas.dual import Formula
from ..planar.formulas.elements import averaged, transfinite_element
from .columns import transfinite_patch

_SYMMETRIC = averaged(rational_sum_corrected, list(permutations(range(3))))
ELEMENT = transfinite_element(rational_sum_corrected, _SYMMETRIC)


def triangle_patch() -> Formula:
    return transfinite_patch(_SYMMETRIC)
