"""Checks on the points, triangles and values of a planar interpolant."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..checks import finite_array, index_array, real_array
from ..errors import HermitriError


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


def triangle_indices(triangles: ArrayLike, point_count: int = 2**31) -> Array:
    array = index_array(triangles, "triangles", "point", point_count)
    if array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise HermitriError(f"triangles has shape {array.shape}: give one or more rows of three point indices")
    return array


def triangulation(points: ArrayLike, triangles: ArrayLike) -> tuple[Array, Array]:
    """Points (V, 2), which may come as matplotlib's pair (x, y), and triangles (T, 3)."""
    array = real_array(points, "points")
    if array.ndim == 2 and len(array) == 2:
        array = np.ascontiguousarray(array.T)
    array = finite_array(array, "points", (*array.shape[:1], 2))
    return array, triangle_indices(triangles, len(array))
