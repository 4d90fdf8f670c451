"""The space of C1 cubics on Wang's split of a triangulation, with its local basis."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...errors import HermitriError
from ..formulas.elements import TriangleData
from ..formulas.wang import wang_cubic
from ..inputs import query_points, rows_of, triangulation
from ..maps import TriangleMaps, number_edges
from .local_data import first_order
from .locate import Locator
from .spline import TriangleSpline

_CHUNK = 4096


class WangSpace:
    """Lu and Liu's spline space, of dimension 3V + E + 4T.

    The coefficients are, in order: value, d/dx and d/dy of each point; the derivative at the midpoint of each edge of
    ``triangulation_edges`` along its left unit normal; and each triangle's values at its three inner points and its
    centroid. A point in no triangle keeps its three coefficients, which have no effect.
    """

    def __init__(self, points: ArrayLike, triangles: ArrayLike) -> None:
        self._points, self._triangles = triangulation(points, triangles)
        edges, edge_of_side = number_edges(self._triangles)
        self._first_edge = 3 * len(self._points)
        self._first_inner = self._first_edge + len(edges)
        self.dimension: int = self._first_inner + 4 * len(self._triangles)
        self._columns = np.hstack(
            [
                (3 * self._triangles[:, :, None] + np.arange(3)).reshape(-1, 9),
                self._first_edge + edge_of_side,
                np.arange(self._first_inner, self.dimension).reshape(-1, 4),
            ]
        )
        self._locator = Locator(TriangleMaps(self._points[self._triangles]), self._triangles)

    def local_basis(self, xy: ArrayLike) -> tuple[Array, Array]:
        """For points (..., 2): which 16 basis splines can be non-zero at each (..., 16), and their values there."""
        points, shape = query_points(xy)
        found, coordinates = self._locator(points)
        if (found < 0).any():
            raise HermitriError(f"{(found < 0).sum()} of the points lie outside the triangulation: leave them out")
        weights = np.empty((len(points), 16))
        for start in range(0, len(points), _CHUNK):
            part = slice(start, start + _CHUNK)
            weights[part] = self._weights(self._triangles[found[part]], coordinates[:, None, part])
        return self._columns[found].reshape(*shape, 16), weights.reshape(*shape, 16)

    def design_matrix(self, xy: ArrayLike) -> Array:
        """Every basis spline at the points (..., 2), dense: (..., dimension). For large meshes use ``local_basis``."""
        columns, weights = self.local_basis(xy)
        matrix = np.zeros((*columns.shape[:-1], self.dimension))
        np.put_along_axis(matrix, columns, weights, axis=-1)
        return matrix

    def spline(self, coefficients: ArrayLike) -> TriangleSpline:
        """The spline with these coefficients: (dimension,), or (dimension, ...) for vector values."""
        data = rows_of(coefficients, "coefficients", self.dimension)
        at_points, slopes, inner = np.split(data, [self._first_edge, self._first_inner])
        return TriangleSpline(
            self._points,
            self._triangles,
            at_points[::3],
            np.stack([at_points[1::3], at_points[2::3]], axis=-1),
            edge_slopes=slopes,
            inner_values=inner.reshape(-1, 4, *data.shape[1:]),
        )

    def _weights(self, triangles: Array, coordinates: Array) -> Array:
        """(N, 16), for one triangle (N, 3) per point: the spline of each coefficient in turn."""
        maps = TriangleMaps(self._points[triangles])
        normals = maps.edge_normals(triangles)
        unit = np.broadcast_to(np.eye(16), (len(triangles), 16, 16))
        gradients = np.stack([unit[:, 1:9:3], unit[:, 2:9:3]], axis=-1)
        leans = maps.leans(normals)
        rows = first_order(maps, unit[:, 0:9:3], gradients, normals, leans, unit[:, 9:12])
        values, starts, ends, bumps = np.split(np.moveaxis(rows, 0, -1), 4)
        germs = TriangleData(values, starts, ends, bumps, leans.T[:, None], inner=np.moveaxis(unit[:, 12:], 0, -1))
        weights: Array = wang_cubic(germs, list(coordinates)).T
        return weights
