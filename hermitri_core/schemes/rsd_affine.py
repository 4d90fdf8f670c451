"""Stacho's sextic tuple 5.14, the only one in the paper that keeps planes."""

from ..planar.formulas.dual import Formula
from ..planar.formulas.rsd import rsd_element
from ..planar.formulas.rsd_tuples import named_tuple
from .rsd_patch import rsd_patch

_SHAPES = named_tuple("affine")
ELEMENT = rsd_element(_SHAPES)


def triangle_patch() -> Formula:
    return rsd_patch(_SHAPES, ELEMENT)
