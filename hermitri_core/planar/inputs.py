"""Checks on the points, triangles and values of a planar interpolant."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, mask_of
from ..checks import finite_array, index_array, real_array
from ..errors import HermitriError


def rows_of(data: ArrayLike, name: str, count: int) -> Array:
    """A number, or an array of any one shape, for each of ``count`` things."""
    array = real_array(data, name)
    if not array.size:
        raise HermitriError(f"{name} is empty: give {count} rows of numbers")
    return finite_array(array, name, (count, *array.shape[1:]))


def rows_at_points(data: ArrayLike, name: str, triangles: Array, count: int) -> Array:
    """Like `rows_of`, but the row of a point that is in no triangle may hold anything, and becomes 0."""
    array = real_array(data, name)
    if array.shape[:1] == (count,) and not np.isfinite(array).all():
        array[~mask_of(triangles.ravel(), count)] = 0
        if len(wrong := np.argwhere(~np.isfinite(array))):
            raise HermitriError(
                f"{name} holds a NaN or an infinity at point {wrong[0, 0]}: give finite numbers, or leave it out"
            )
    return rows_of(array, name, count)


def query_points(xy: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    """Points (..., 2) as (N, 2), and the shape that they came in."""
    array = real_array(xy, "xy")
    if array.shape[-1:] != (2,):
        raise HermitriError(f"xy has shape {array.shape}: give points with x and y along the last axis")
    return array.reshape(-1, 2), array.shape[:-1]


def triangle_indices(triangles: ArrayLike, point_count: int = 2**31) -> Array:
    array = index_array(triangles, "triangles", "point", point_count)
    if array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise HermitriError(f"triangles has shape {array.shape}: give one or more rows of three point indices")
    return array


def point_rows(points: ArrayLike) -> Array:
    """Points (V, 2), which may come as matplotlib's pair (x, y)."""
    array = real_array(points, "points")
    if array.ndim == 2 and len(array) == 2:
        array = array.T
    if array.shape[1:] != (2,):
        raise HermitriError(f"points has shape {array.shape}: give shape (V, 2), or a pair (x, y)")
    return np.ascontiguousarray(array)


def triangulation(points: ArrayLike, triangles: ArrayLike) -> tuple[Array, Array]:
    """Points (V, 2) and triangles (T, 3)."""
    array = point_rows(points)
    indices = triangle_indices(triangles, len(array))
    return rows_at_points(array, "points", indices, len(array)), indices


def axis_scales(points: Array, triangles: Array) -> Array:
    """(2,): powers of two that bring the triangles to about unit width and height, and so round nothing."""
    used = points.take(np.flatnonzero(mask_of(triangles.ravel(), len(points))), axis=0)
    scales: Array = np.ldexp(1.0, -np.frexp([np.ptp(axis) for axis in used.T])[1])
    return scales
