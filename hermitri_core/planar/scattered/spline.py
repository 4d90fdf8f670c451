"""A smooth function over a planar triangulation, by any of the schemes."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.catalogue import element_of
from ..formulas.dual import Number, value_of, variables
from ..formulas.elements import TriangleData
from ..formulas.rsd import RSDTuple
from ..formulas.triangle import barycentric as to_barycentric
from ..inputs import query_points, rows_of, triangulation
from ..maps import TriangleMaps, number_edges
from .gradients import estimate_germs
from .local_data import first_order, second_order
from .locate import Locator
from .slivers import without_slivers

# Points per pass: enough to hide the cost of a numpy call, few enough for the temporaries to stay in cache.
_CHUNK = 8192
_LOCATE_CHUNK = 8 * _CHUNK


class TriangleSpline:
    """A C1 function through values and gradients at the vertices of a triangulation. It is NaN outside.

    points: (V, 2), or a pair (x, y).
    triangles: (T, 3) indices, in either winding.
    values: (V,), or (V, ...) for vector values.
    gradients: (V, ..., 2). Estimated if not given, and then the slivers along the border are replaced as well, unless
        there are hessians or data on edges or triangles.
    scheme: a name of ``hermitri_core.schemes.SCHEMES``, or an ``RSDTuple``.
    hessians: (V, ..., 2, 2). Makes Gregory's and Barnhill's schemes C2.
    edge_directions: (E, 2), across the edges of ``triangulation_edges``. By default the unit normals to their left.
    edge_slopes: (E, ...), derivatives along those directions at the edges' midpoints. Not for RSD.
    inner_values: (T, 4, ...), values at Wang's three inner points and the centroid. Filled in if not given.
    both_hands: average Wang's split with its mirror image, and Barnhill's sums over all orders of the corners.
    """

    def __init__(
        self,
        points: ArrayLike,
        triangles: ArrayLike,
        values: ArrayLike,
        gradients: ArrayLike | None = None,
        scheme: str | RSDTuple = "wang",
        *,
        hessians: ArrayLike | None = None,
        edge_directions: ArrayLike | None = None,
        edge_slopes: ArrayLike | None = None,
        inner_values: ArrayLike | None = None,
        both_hands: bool = False,
    ) -> None:
        element = element_of(scheme)
        if hessians is not None and not element.takes_hessians:
            raise HermitriError("This scheme takes no hessians: use gregory, barnhill_rational or barnhill_polynomial")
        if edge_slopes is not None and (hessians is not None or not element.takes_edge_slopes):
            raise HermitriError("edge_slopes cannot be met with hessians or by an RSD scheme: leave them out")
        if inner_values is not None and (both_hands or not element.takes_inner_values):
            raise HermitriError("inner_values belong to one hand of Wang's split: use scheme 'wang' without both_hands")
        self._formula = element.symmetric if both_hands else element.evaluate
        self._keeps_constants = element.keeps_constants

        xy, self._triangles = triangulation(points, triangles)
        data = rows_of(values, "values", len(xy))
        self._shape = data.shape[1:]
        columns = data.reshape(len(xy), -1)
        if gradients is not None:
            self._gradients = finite_array(gradients, "gradients", (*data.shape, 2)).reshape(len(xy), -1, 2)
        else:
            mesh = without_slivers(xy, self._triangles)
            extended, self._gradients = estimate_germs(mesh, columns)
            # Any further data belong to the given triangulation.
            if all(extra is None for extra in (hessians, edge_directions, edge_slopes, inner_values)):
                xy, self._triangles, columns = mesh.points, mesh.triangles, extended
        self._maps = TriangleMaps(xy[self._triangles])

        directions, slopes = self._on_sides(edge_directions, edge_slopes)
        self._leans = self._maps.leans(directions)
        # Rows of (T, 12, C), so that a point reads one stretch of memory.
        at_corners = columns[self._triangles], self._gradients[self._triangles]
        self._first = first_order(self._maps, *at_corners, directions, self._leans, slopes)
        self._second: Array | None = None
        self._inner: Array | None = None
        if hessians is not None:
            given = finite_array(hessians, "hessians", (*data.shape, 2, 2))
            self._second = second_order(self._maps, given.reshape(len(xy), -1, 2, 2)[self._triangles], self._leans)
        if inner_values is not None:
            shape = len(self._triangles), 4
            self._inner = finite_array(inner_values, "inner_values", shape + self._shape).reshape(*shape, -1)

    def __call__(self, xy: ArrayLike) -> Array:
        """Values at the points (..., 2): one number, or one array of the values' own shape, for each."""
        return self._at(xy, gradient=False)

    def gradient(self, xy: ArrayLike) -> Array:
        """Gradients at the points (..., 2), with d/dx and d/dy along a new last axis."""
        return self._at(xy, gradient=True)

    @overload
    def evaluate_in(self, triangle_indices: Array, barycentric: Array, gradient: Literal[False] = False) -> Array: ...

    @overload
    def evaluate_in(
        self, triangle_indices: Array, barycentric: Array, gradient: Literal[True]
    ) -> tuple[Array, Array]: ...

    def evaluate_in(
        self, triangle_indices: Array, barycentric: Array, gradient: bool = False
    ) -> Array | tuple[Array, Array]:
        """For the mesh path, and not public: evaluate at coordinates (N, 3) in known triangles (N,), unchecked.

        The triangles are sure to be the given ones only if gradients were given too.
        """
        count, components = len(triangle_indices), self._first.shape[2]
        values, gradients = np.empty((count, components)), np.empty((count if gradient else 0, components, 2))
        step = max(_CHUNK // components, 256)
        for start in range(0, count, step):
            part = slice(start, start + step)
            result = self._evaluate(triangle_indices[part], barycentric[part], gradient)
            values[part] = value_of(result).T
            if gradient:
                gradients[part] = self._to_plane(triangle_indices[part], barycentric[part], result.slope)
        values = values.reshape(count, *self._shape)
        return (values, gradients.reshape(*values.shape, 2)) if gradient else values

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._maps, self._triangles)

    def _at(self, xy: ArrayLike, gradient: bool) -> Array:
        points, shape = query_points(xy)
        each = (*self._shape, 2) if gradient else self._shape
        result = np.full((len(points), *each), np.nan)
        for start in range(0, len(points), _LOCATE_CHUNK):
            found, coordinates = self._locator(points[start : start + _LOCATE_CHUNK])
            inside = np.flatnonzero(found >= 0)
            where = found[inside], coordinates.take(inside, axis=1).T
            result[start + inside] = self.evaluate_in(*where, True)[1] if gradient else self.evaluate_in(*where)
        return result.reshape(shape + each)

    def _evaluate(self, triangles: Array, barycentric: Array, gradient: bool) -> Number:
        def gather(rows: Array) -> Array:
            return np.ascontiguousarray(np.moveaxis(rows.take(triangles, axis=0), 0, -1))

        values, starts, ends, bumps = np.split(gather(self._first), 4)
        second, inner = (None if rows is None else gather(rows) for rows in (self._second, self._inner))
        germs = TriangleData(values, starts, ends, bumps, gather(self._leans)[:, None], second, inner)
        point = to_barycentric(*variables(barycentric[:, 1:], gradient))
        if not self._keeps_constants:
            return self._formula(germs, point)
        # Measured from the nearest corner, a large offset in the values costs no accuracy, and vertices are exact.
        base = np.where(barycentric[:, 1] > 0.5, values[1], np.where(barycentric[:, 2] > 0.5, values[2], values[0]))
        relative = replace(germs, values=values - base, inner=None if inner is None else inner - base)
        return self._formula(relative, point) + base

    def _to_plane(self, triangles: Array, barycentric: Array, slope: Array) -> Array:
        """Gradients (N, C, 2) from the partials (2, C, N) in the triangles' own coordinates."""
        inverses = self._maps.inverses.take(triangles, axis=0)[:, None]
        gradients: Array = slope[0].T[:, :, None] * inverses[:, :, 0] + slope[1].T[:, :, None] * inverses[:, :, 1]
        # A triangle without area has no gradient of its own, so it blends those of its corners.
        flat = np.flatnonzero(~self._maps.has_area[triangles])
        gradients[flat] = np.einsum(
            "ni,nicx->ncx", barycentric[flat], self._gradients[self._triangles[triangles[flat]]]
        )
        return gradients

    def _on_sides(self, edge_directions: ArrayLike | None, edge_slopes: ArrayLike | None) -> tuple[Array, Array | None]:
        """Each side's direction (T, 3, 2) and, if given, the slope (T, 3, C) along it."""
        if edge_directions is None and edge_slopes is None:
            return self._maps.normals(), None
        edges, edge_of_side = number_edges(self._triangles)
        if edge_directions is None:
            directions = self._maps.edge_normals(self._triangles)
        else:
            directions = finite_array(edge_directions, "edge_directions", edges.shape)[edge_of_side]
        if edge_slopes is None:
            return directions, None
        slopes = finite_array(edge_slopes, "edge_slopes", (len(edges), *self._shape))
        return directions, slopes.reshape(len(edges), -1)[edge_of_side]
