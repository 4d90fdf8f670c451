"""Stacho's rational tuple 3.15c, repaired to keep planes."""

from ..arrays import Array
from ..planar.rsd import rsd_element
from ..planar.rsd_tuples import named_tuple
from .rsd_basis import rsd_basis

_SHAPES = named_tuple("rational_affine")
ELEMENT = rsd_element(_SHAPES)


def triangle_basis(uv: Array) -> Array:
    return rsd_basis(_SHAPES, ELEMENT, uv)
