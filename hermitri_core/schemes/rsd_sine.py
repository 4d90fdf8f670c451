"""Stacho's sine tuple 3.15e, repaired to keep planes."""

from ..arrays import Array
from ..planar.rsd import rsd_element
from ..planar.rsd_tuples import named_tuple
from .rsd_basis import rsd_basis

_SHAPES = named_tuple("sine_affine")
ELEMENT = rsd_element(_SHAPES)


def triangle_basis(uv: Array) -> Array:
    return rsd_basis(_SHAPES, ELEMENT, uv)
