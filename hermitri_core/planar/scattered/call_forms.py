"""The forms in which scipy's and matplotlib's users give their points, triangles and queries."""

import warnings
from contextlib import suppress
from importlib import import_module
from numbers import Complex, Real
from typing import Any

import numpy as np

from ...arrays import Array
from ...checks import real_array
from ...errors import HermitriError
from ..inputs import point_rows, query_points, triangulation

DEFAULT_SCHEME = "wang"


def is_triangulation(thing: Any) -> bool:
    return hasattr(thing, "simplices") or hasattr(thing, "get_masked_triangles")


def in_our_order(triangles: Any, values: Any, gradients: Any, scheme: Any, fill_value: Any) -> tuple[Any, ...]:
    """The five, from a call that may have had scipy's order: points, values, fill_value, tol, maxiter."""
    if triangles is not None and isinstance(values, Complex):
        gradients = None if isinstance(gradients, Real) else gradients
        scheme = DEFAULT_SCHEME if isinstance(scheme, Real) else scheme
    if triangles is not None and (values is None or isinstance(values, Complex)):
        triangles, values, fill_value = None, triangles, fill_value if values is None else values
    if values is None or is_triangulation(values):
        raise HermitriError("No values are given: call TriangleSpline(points, triangles, values)")
    return triangles, values, gradients, scheme, fill_value


def fill_parts(fill_value: Any, for_complex: bool) -> Array:
    """The real part, and for complex values the imaginary one."""
    if not isinstance(fill_value, Complex) or (fill_value.imag and not for_complex):
        raise HermitriError(f"fill_value is {fill_value!r}: give one number, which is real if the values are")
    return np.array([fill_value.real, fill_value.imag][: 1 + for_complex], float)


def points_and_triangles(points: Any, triangles: Any, rescale: bool) -> tuple[Array, Array]:
    """(V, 2) and (T, 3). `points` may be a whole triangulation, and with no triangles scipy finds them."""
    if is_triangulation(points):
        whole = points
        points = whole.points if hasattr(whole, "simplices") else np.column_stack([whole.x, whole.y])
        triangles = whole if triangles is None else triangles
    if is_triangulation(triangles):
        triangles = triangles.simplices if hasattr(triangles, "simplices") else triangles.get_masked_triangles()
    if isinstance(points, tuple) and len(points) == 2:
        points = _side_by_side(points, "points").reshape(-1, 2)
    return triangulation(points, _delaunay(point_rows(points), rescale) if triangles is None else triangles)


def queries(xy: Any, y: Any) -> tuple[Array, tuple[int, ...]]:
    """Points (N, 2) and the shape that they came in, from points (..., 2), from x and y, or from the tuple (x, y)."""
    if y is not None:
        return query_points(_side_by_side((xy, y), "x and y"))
    if isinstance(xy, tuple) and len(xy) == 2:
        first, second = (real_array(part, "xy") for part in xy)
        if first.shape != second.shape or first.shape[-1:] != (2,):
            return query_points(_side_by_side((first, second), "x and y"))
        if not all(isinstance(part, tuple) for part in xy):
            warnings.warn(
                "A tuple of two arrays whose last axis has length 2 is read as points, where scipy reads (x, y): "
                "call spline(x, y) for coordinates, or pass a list or an array of points",
                stacklevel=4,
            )
    return query_points(xy)


def is_complex(data: Any) -> bool:
    try:
        return np.iscomplexobj(data)
    except ValueError:
        return False


def parts_of(data: Any, name: str, trailing: int = 0) -> Array:
    """Real and imaginary parts, along a new axis that has `trailing` axes after it."""
    if not is_complex(data):
        data = real_array(data, name)
    numbers: Array = np.ma.filled(np.ma.asarray(data, complex), np.nan)
    return np.stack([numbers.real, numbers.imag], axis=max(numbers.ndim - trailing, 0))


def _side_by_side(pair: tuple[Any, ...], name: str) -> Array:
    x, y = (real_array(part, name) for part in pair)
    try:
        # Each coordinate stays contiguous.
        return np.moveaxis(np.array(np.broadcast_arrays(x, y)), 0, -1)
    except ValueError:
        raise HermitriError(f"x has shape {x.shape} and y has shape {y.shape}: give them one shape") from None


def _delaunay(points: Array, rescale: bool) -> Array:
    try:
        spatial = import_module("scipy.spatial")
    except ImportError:
        raise HermitriError(
            "No triangles are given, and scipy is not there to find them: give them, or install scipy"
        ) from None
    if not np.isfinite(points).all():
        raise HermitriError("points holds a NaN or an infinity: give finite numbers, or leave that point out")
    if len(points) >= 3:
        # Far from the origin, Qhull takes close points for one.
        centered = points - points.mean(axis=0)
        sizes = np.ptp(centered, axis=0) if rescale else np.ones(2)
        with suppress(spatial.QhullError):
            triangles: Array = spatial.Delaunay(centered / np.where(sizes > 0, sizes, 1)).simplices
            return triangles
    raise HermitriError("The points enclose no area: give three or more that are not on one line, or set rescale=True")
