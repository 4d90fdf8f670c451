"""Checks on the arrays that callers pass in."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .errors import HermitriError


def real_array(data: ArrayLike, name: str) -> Array:
    """An array of floats, with NaN for masked entries."""
    try:
        array = np.asarray(data)
        if array.dtype.kind != "c":
            array = array.astype(float)
            return np.where(data.mask, np.nan, array) if isinstance(data, np.ma.MaskedArray) else array
    except (TypeError, ValueError):
        pass
    raise HermitriError(f"{name} is not an array of numbers: give real numbers, in rows of equal length")


def finite_array(data: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    array = real_array(data, name)
    if array.shape != shape:
        raise HermitriError(f"{name} has shape {array.shape}: give shape {shape}")
    if not np.isfinite(array).all():
        raise HermitriError(f"{name} holds a NaN or an infinity: give finite numbers")
    return array


def index_array(data: ArrayLike, name: str, item: str, count: int) -> Array:
    """Indices of `count` things, each of which is an `item`."""
    is_integer = type(data) is np.ndarray and data.dtype.kind in "iu"
    numbers = np.asarray(data) if is_integer else real_array(data, name)
    valid = (numbers >= 0) & (numbers < count) & (is_integer or numbers == np.floor(numbers))
    if not valid.all():
        wrong = numbers[~valid][0]
        raise HermitriError(f"{name} has the {item} index {wrong:g}, which is out of range: use 0 to {count - 1}")
    return numbers.astype(np.intp)
