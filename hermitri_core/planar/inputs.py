"""Checks on what callers pass in."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import HermitriError


def real_array(data: ArrayLike, name: str) -> Array:
    """An array of floats, with NaN for masked entries."""
    try:
        array = np.asarray(data)
        if array.dtype.kind != "c":
            array = array.astype(float)
            return np.where(data.mask, np.nan, array) if isinstance(data, np.ma.MaskedArray) else array
    except (TypeError, ValueError):
        pass
    raise HermitriError(f"{name} is not an array of real numbers: give numbers, in rows of equal length")


def finite_array(data: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    array = real_array(data, name)
    if array.shape != shape:
        raise HermitriError(f"{name} has shape {array.shape}: give shape {shape}")
    if not np.isfinite(array).all():
        raise HermitriError(f"{name} holds a NaN or an infinity: give finite numbers")
    return array


def rows_of(data: ArrayLike, name: str, count: int) -> Array:
    """A number, or an array of any one shape, for each of ``count`` things."""
    array = real_array(data, name)
    if not array.size:
        raise HermitriError(f"{name} is empty: give {count} rows of numbers")
    return finite_array(array, name, (count, *array.shape[1:]))


def query_points(xy: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    """Points (..., 2) as (N, 2), and the shape that they came in."""
    array = real_array(xy, "xy")
    if array.shape[-1:] != (2,):
        raise HermitriError(f"xy has shape {array.shape}: give points with x and y along the last axis")
    return array.reshape(-1, 2), array.shape[:-1]


def triangle_indices(triangles: ArrayLike) -> Array:
    array = real_array(triangles, "triangles")
    if array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise HermitriError(f"triangles has shape {array.shape}: give one or more rows of three point indices")
    if not ((array >= 0) & (array < 2**31) & (array == np.rint(array))).all():
        raise HermitriError("triangles holds an index that is negative or not whole: give indices of points, from 0")
    return array.astype(np.int64)


def triangulation(points: ArrayLike, triangles: ArrayLike) -> tuple[Array, Array]:
    """Points (V, 2), which may come as matplotlib's pair (x, y), and triangles (T, 3)."""
    array = real_array(points, "points")
    if array.ndim == 2 and len(array) == 2:
        array = np.ascontiguousarray(array.T)
    array, indices = finite_array(array, "points", (*array.shape[:1], 2)), triangle_indices(triangles)
    if indices.max() >= len(array):
        raise HermitriError(f"triangles names point {indices.max()}: give indices below {len(array)}")
    return array, indices
