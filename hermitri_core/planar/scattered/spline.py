"""A smooth function over a planar triangulation, by any of the schemes."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, chunks
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.catalogue import element_of
from ..formulas.elements import Element
from ..formulas.rsd import RSDTuple
from ..inputs import axis_scales, rows_at_points
from ..maps import number_edges
from .assembly import Joining, joined_pieces
from .call_forms import DEFAULT_SCHEME, fill_parts, in_our_order, is_complex, parts_of, points_and_triangles, queries
from .domain import even_units
from .gradients import estimate
from .local_data import VertexData, first_order, second_order
from .locate import Locator
from .pieces import Piecewise

# Points that are located together. The last steps of a walk are for few of them, so this is more than fits the cache.
_LOCATE_CHUNK = 1 << 15
# The axes that follow those of a value, in the arguments that hold data of the function.
_TRAILING_AXES = {"values": 0, "gradients": 1, "hessians": 2, "edge_slopes": 0, "inner_values": 0}


class TriangleSpline:
    """A C1 function through values and gradients at the vertices of a triangulation.

    ``TriangleSpline(points, values)`` takes the arguments of scipy's ``CloughTocher2DInterpolator``.

    points: (V, 2), a pair (x, y), scipy's ``Delaunay`` or matplotlib's ``Triangulation``.
    triangles: (T, 3) indices, in either winding. If left out, they are the triangulation's, or scipy finds them.
    values: (V,), or (V, ...) for vector values. Real or complex.
    gradients: (V, ..., 2). Estimated if not given, and then the slivers along the border are replaced as well, unless
        overshoot is limited or there are hessians or data on edges or triangles.
    scheme: a name of ``hermitri_core.schemes.SCHEMES``, or an ``RSDTuple``.
    limit_overshoot: keep level triangles level, and make no new peak or pit.
    fill_value: the value outside the triangles.
    rescale: find the triangles with both axes scaled to one length. ``tol`` and ``maxiter`` have no effect.
    hessians: (V, ..., 2, 2). Makes Gregory's and Barnhill's schemes C2.
    edge_directions: (E, 2), across the edges of ``triangulation_edges``. By default the unit normals to their left.
    edge_slopes: (E, ...), derivatives along those directions at the edges' midpoints. Not for RSD.
    inner_values: (T, 4, ...), values at Wang's three inner points and the centroid. Filled in if not given.
    both_hands: average Wang's split with its mirror image, and Barnhill's sums over all orders of the corners.
    """

    def __init__(
        self,
        points: Any,
        triangles: Any = None,
        values: Any = None,
        gradients: ArrayLike | None = None,
        scheme: str | RSDTuple = DEFAULT_SCHEME,
        rescale: bool = False,
        *,
        limit_overshoot: bool = False,
        fill_value: complex = np.nan,
        tol: float | None = None,
        maxiter: int | None = None,
        hessians: ArrayLike | None = None,
        edge_directions: ArrayLike | None = None,
        edge_slopes: ArrayLike | None = None,
        inner_values: ArrayLike | None = None,
        both_hands: bool = False,
    ) -> None:
        triangles, values, gradients, scheme, fill = in_our_order(triangles, values, gradients, scheme, fill_value)
        arguments = {
            "values": values,
            "gradients": gradients,
            "hessians": hessians,
            "edge_directions": edge_directions,
            "edge_slopes": edge_slopes,
            "inner_values": inner_values,
        }
        given = {name: data for name, data in arguments.items() if data is not None}
        extras = given.keys() - {"values", "gradients"}
        _check_options(element_of(scheme), extras, both_hands, limit_overshoot)
        self._scheme, self._both_hands, self._limit_overshoot = scheme, both_hands, limit_overshoot
        self._is_complex = is_complex(values)
        if self._is_complex:
            given |= {name: parts_of(given[name], name, axes) for name, axes in _TRAILING_AXES.items() if name in given}
        self._fill = fill_parts(fill, self._is_complex)

        xy, indices = points_and_triangles(points, triangles, rescale)
        rows = rows_at_points(given["values"], "values", indices, len(xy))
        self._shape, columns = rows.shape[1:], rows.reshape(len(xy), -1)
        # The papers' own data are taken across the edges' normals in the caller's units. All else is free of units.
        self._as_published = bool(extras) or (gradients is not None and not limit_overshoot)
        scales = axis_scales(xy, indices)
        self._units = even_units(xy * scales, indices)
        if gradients is None:
            self._data = estimate(xy * scales, indices, columns, self._units)
            slopes = self._data.gradients[: len(xy)] * scales
        else:
            slopes = self._at_points(given, "gradients", indices, len(xy))
        self._scales = np.ones(2) if self._as_published else scales
        if self._as_published or limit_overshoot:
            self._data = VertexData(xy * self._scales, indices, columns, slopes / self._scales)
        # Further data are checked now. Otherwise the triangles are filled in at the first query.
        self._given_pieces = self._published_pieces(given) if extras else None

    def __call__(self, xy: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Values at the points (..., 2), or at x and y: one number, or one array of the values' own shape, for each."""
        return self._at(xy, y, order=0)

    def gradient(self, xy: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Gradients at the same, with d/dx and d/dy along a new last axis. They are NaN outside."""
        return self._at(xy, y, order=1)

    def hessian(self, xy: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Second derivatives at the same, along two new last axes, for a spline that was given ``hessians``."""
        if self._pieces.second is None:
            raise HermitriError("Only a C2 spline has second derivatives everywhere: build it with hessians=")
        return self._at(xy, y, order=2)

    @overload
    def evaluate_in(self, triangle_indices: Array, barycentric: Array, gradient: Literal[False] = False) -> Array: ...

    @overload
    def evaluate_in(
        self, triangle_indices: Array, barycentric: Array, gradient: Literal[True]
    ) -> tuple[Array, Array]: ...

    def evaluate_in(
        self, triangle_indices: Array, barycentric: Array, gradient: bool = False
    ) -> Array | tuple[Array, Array]:
        """Not public: evaluate at coordinates (N, 3) in known triangles (N,), unchecked.

        The triangles are sure to be the given ones only if gradients were given too, or overshoot is limited.
        """
        shape = (len(triangle_indices),)
        if not gradient:
            return self._shaped(self._pieces.values(triangle_indices, barycentric.T), shape)
        values, gradients = self._pieces.values_and_gradients(triangle_indices, barycentric.T)
        return self._shaped(values, shape), self._shaped(gradients, shape)

    def __getstate__(self) -> dict[str, Any]:
        """What queries have worked out is many times the size of the data, and is left behind."""
        return {name: value for name, value in vars(self).items() if name not in ("_pieces", "_locator")}

    @cached_property
    def _pieces(self) -> Piecewise:
        if self._as_published:
            return self._given_pieces or self._published_pieces({})
        joining = Joining(element_of(self._scheme), self._both_hands, self._limit_overshoot, self._units)
        return joined_pieces(self._data, joining)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._pieces.maps, self._data.triangles)

    def _at(self, xy: ArrayLike, y: ArrayLike | None, order: int) -> Array:
        """The derivatives of this order."""
        points, shape = queries(xy, y)
        count, pieces = len(points), self._pieces
        evaluators: list[Callable[[Array, Array], Array]] = [
            partial(pieces.values, expected=count),
            lambda *where: pieces.values_and_gradients(*where)[1],
            pieces.hessians,
        ]
        fill = np.tile(self._fill, pieces.rows.shape[2] // len(self._fill))[:, None]
        result = np.empty((*[2] * order, len(fill), count))
        self._locator.expect(count)
        for part in chunks(count, _LOCATE_CHUNK):
            with np.errstate(over="ignore"):
                scaled = np.multiply(points[part].T, self._scales[:, None], order="C")
            found, coordinates = self._locator(scaled.T)
            inside: Array | slice = slice(None)
            if found.min() < 0:
                inside = np.flatnonzero(found >= 0)
                found, coordinates = found[inside], coordinates.take(inside, axis=1)
                result[..., part] = np.nan if order else fill
            result[..., part][..., inside] = evaluators[order](found, coordinates)
        return self._shaped(result, shape)

    def _shaped(self, result: Array, shape: tuple[int, ...]) -> Array:
        """From values (C, N), or derivatives (2, ..., C, N), to the caller's shape, units and type."""
        if result.ndim > 2:
            parts = [self._shaped(along * scale, shape) for along, scale in zip(result, self._scales, strict=True)]
            return np.stack(parts, axis=-1)
        shaped = np.ascontiguousarray(result.T).reshape(shape + self._shape)
        return shaped.view(complex)[..., 0] if self._is_complex else shaped

    def _at_points(self, given: dict[str, ArrayLike], name: str, triangles: Array, count: int) -> Array:
        """Gradients (V, C, 2) or Hessians (V, C, 2, 2)."""
        trailing = (2,) * _TRAILING_AXES[name]
        rows = rows_at_points(given[name], name, triangles, count)
        return finite_array(rows, name, (count, *self._shape, *trailing)).reshape(count, -1, *trailing)

    def _published_pieces(self, given: dict[str, ArrayLike]) -> Piecewise:
        """The spline as its paper has it, with whatever is given beyond values and gradients."""
        triangles, maps = self._data.triangles, self._data.maps()
        directions, slopes, second, inner = maps.edge_normals(triangles), None, None, None
        if "edge_directions" in given or "edge_slopes" in given:
            edges, edge_of_side = number_edges(triangles)
            if "edge_directions" in given:
                directions = finite_array(given["edge_directions"], "edge_directions", edges.shape)[edge_of_side]
            if "edge_slopes" in given:
                on_edges = finite_array(given["edge_slopes"], "edge_slopes", (len(edges), *self._shape))
                slopes = on_edges.reshape(len(edges), -1)[edge_of_side]
        leans = maps.leans(directions)
        if "hessians" in given:
            hessians = self._at_points(given, "hessians", triangles, len(self._data.points))
            second = second_order(maps, hessians[triangles], leans)
        if "inner_values" in given:
            shape = len(triangles), 4
            inner = finite_array(given["inner_values"], "inner_values", shape + self._shape).reshape(*shape, -1)
        values, gradients = self._data.at_corners()
        rows = first_order(maps, values, gradients, directions, leans, slopes)
        return Piecewise(maps, element_of(self._scheme), self._both_hands, rows, leans, gradients, second, inner)


def _check_options(element: Element, extras: set[str], both_hands: bool, limit_overshoot: bool) -> None:
    """`extras` names the data that are given beyond values and gradients."""
    if "hessians" in extras and not element.takes_hessians:
        raise HermitriError("This scheme takes no hessians: use gregory, barnhill_rational or barnhill_polynomial")
    if "edge_slopes" in extras and ("hessians" in extras or not element.takes_edge_slopes):
        raise HermitriError("edge_slopes cannot be met with hessians or by an RSD scheme: leave them out")
    if "inner_values" in extras and (both_hands or not element.takes_inner_values):
        raise HermitriError("inner_values belong to one hand of Wang's split: use scheme 'wang' without both_hands")
    if limit_overshoot and extras:
        raise HermitriError(f"limit_overshoot cannot keep to the {min(extras)}: leave one of the two out")
    if limit_overshoot and not element.keeps_constants:
        raise HermitriError("This tuple cannot keep level ground level: repair it with with_range_shift()")
