"""Take a caller's values, of any shape and type, from the source's vertices to a result's."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import HermitriError


def for_each_vertex(values: ArrayLike, vertex_count: int, carry: Callable[[Array], Array]) -> Array:
    """`carry` blends a table of floats, and picks the nearest of a column of integers."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise HermitriError("values has rows of unequal length: give one value of one shape for each vertex") from None
    if array.shape[:1] != (vertex_count,):
        raise HermitriError(f"values has shape {array.shape}: give one value for each of the {vertex_count} vertices")
    if array.dtype.kind == "c":
        real, imaginary = (for_each_vertex(part, vertex_count, carry) for part in (array.real, array.imag))
        return np.asarray(real + 1j * imaginary)
    if array.dtype.kind != "f" or array.size == 0:
        picked: Array = array[carry(np.arange(vertex_count)[:, None])[:, 0]]
        return picked
    table = array.reshape(vertex_count, -1)
    # A NaN would spread through the matrix products to other columns and to vertices that give it no weight.
    is_missing = ~np.isfinite(table)
    blend = carry(np.where(is_missing, 0, table))
    if is_missing.any():
        blend[np.abs(carry(is_missing.astype(float))) > 1e-12] = np.nan
    return blend.reshape(-1, *array.shape[1:])
