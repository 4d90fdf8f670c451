"""The space of C1 cubics on Wang's split of a triangulation, with its local basis."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, chunks, max_by
from ...errors import HermitriError
from ..formulas.elements import TriangleData, midpoint_tangent
from ..formulas.triangle import ROTATIONS
from ..formulas.wang import INNER_POINTS, wang_cubic
from ..inputs import query_points, rows_of, triangulation
from ..maps import TriangleMaps, cross, number_edges
from .local_data import first_order
from .locate import Locator
from .spline import TriangleSpline

# Each point takes the 16 splines of its triangle, so fewer than usual fit the cache.
_BASIS_CHUNK = 4096
# Areas within this share of each other are equal, so that round-off does not choose between two triangles.
_SAME_AREA = 1e-9


class WangSpace:
    """Lu and Liu's spline space, of dimension 3V + E + 4T.

    The coefficients are, in order: value, d/dx and d/dy of each point; the derivative at the midpoint of each edge of
    ``triangulation_edges`` along its left unit normal; and each triangle's values at its three inner points and its
    centroid. A point in no triangle keeps its three coefficients, which have no effect.

    With ``edge_data="mixed"`` the basis is that of the paper's part 3. An edge's coefficient is then the mixed second
    derivative at its lower point v, along the edge and along w - v, where w is the inner point that faces the edge in
    the larger of its triangles, or the first of two equal ones.
    """

    def __init__(self, points: ArrayLike, triangles: ArrayLike, edge_data: str = "normal") -> None:
        if edge_data not in ("normal", "mixed"):
            raise HermitriError(f"Unknown edge_data {edge_data!r}: choose from normal, mixed")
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
        maps = TriangleMaps(self._points[self._triangles])
        self._locator = Locator(maps, self._triangles)
        self._edges, self._edge_of_side = edges, edge_of_side
        self._to_slopes = _slopes_from_mixed(self._points, maps, edges, edge_of_side) if edge_data == "mixed" else None

    def local_basis(self, xy: ArrayLike) -> tuple[Array, Array]:
        """For points (..., 2): which 16 basis splines can be non-zero at each (..., 16), and their values there."""
        points, shape = query_points(xy)
        found, coordinates = self._locator(points)
        if (found < 0).any():
            raise HermitriError(f"{(found < 0).sum()} of the points lie outside the triangulation: leave them out")
        weights = np.empty((len(points), 16))
        for part in chunks(len(points), _BASIS_CHUNK):
            weights[part] = self._weights(found[part], coordinates[:, None, part])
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
        if self._to_slopes is not None:
            at_ends = at_points[(3 * self._edges[:, :, None] + np.arange(3)).reshape(-1, 6)]
            slopes = np.einsum("ek,ek...->e...", self._to_slopes, np.concatenate([at_ends, slopes[:, None]], axis=1))
        return TriangleSpline(
            self._points,
            self._triangles,
            at_points[::3],
            np.stack([at_points[1::3], at_points[2::3]], axis=-1),
            edge_slopes=slopes,
            inner_values=inner.reshape(-1, 4, *data.shape[1:]),
        )

    def _weights(self, indices: Array, coordinates: Array) -> Array:
        """(N, 16), for one triangle per point: the spline of each coefficient in turn."""
        triangles = self._triangles[indices]
        maps = TriangleMaps(self._points[triangles])
        normals = maps.edge_normals(triangles)
        unit = np.broadcast_to(np.eye(16), (len(triangles), 16, 16))
        gradients = np.stack([unit[:, 1:9:3], unit[:, 2:9:3]], axis=-1)
        leans = maps.leans(normals)
        rows = first_order(maps, unit[:, 0:9:3], gradients, normals, leans, self._unit_slopes(indices))
        values, starts, ends, bumps = np.split(np.moveaxis(rows, 0, -1), 4)
        data = TriangleData(values, starts, ends, bumps, leans.T[:, None], inner=np.moveaxis(unit[:, 12:], 0, -1))
        weights: Array = wang_cubic(data, list(coordinates)).T
        return weights

    def _unit_slopes(self, indices: Array) -> Array:
        """(N, 3, 16): the normal derivative at each side's midpoint, of each of the triangle's basis splines."""
        if self._to_slopes is None:
            return np.broadcast_to(np.eye(16)[9:12], (len(indices), 3, 16))
        slopes = np.zeros((len(indices), 3, 16))
        for i, j, _ in ROTATIONS:
            at_low, at_high, own = np.split(self._to_slopes[self._edge_of_side[indices, i]], [3, 6], axis=1)
            rises = (self._triangles[indices, i] < self._triangles[indices, j])[:, None]
            slopes[:, i, 3 * i : 3 * i + 3] = np.where(rises, at_low, at_high)
            slopes[:, i, 3 * j : 3 * j + 3] = np.where(rises, at_high, at_low)
            slopes[:, i, 9 + i] = own[:, 0]
        return slopes


def _slopes_from_mixed(points: Array, maps: TriangleMaps, edges: Array, edge_of_side: Array) -> Array:
    """(E, 7): each midpoint's normal derivative, in the two ends' values and gradients and the mixed derivative."""
    if not maps.has_area.all():
        raise HermitriError(f"Triangle {maps.has_area.argmin()} has no area, and so no inner points: leave it out")
    side_edges, areas = edge_of_side.ravel(), np.repeat(np.abs(maps.determinants), 3)
    candidates = np.flatnonzero(areas >= (1 - _SAME_AREA) * max_by(side_edges, areas, len(edges))[side_edges])
    chosen = candidates[np.unique(side_edges[candidates], return_index=True)[1]]
    edge = points[edges[:, 1]] - points[edges[:, 0]]
    inward = (INNER_POINTS @ maps.corners).reshape(-1, 2)[chosen] - points[edges[:, 0]]

    unit = np.eye(7)
    low_gradient, high_gradient = unit[1:3], unit[4:6]
    # Along the edge, the derivative in the inward direction is a quadratic whose slope at the start is the mixed one.
    inward_slope = (inward @ (3 * low_gradient + high_gradient) + unit[6]) / 4
    edge_slope = midpoint_tangent(unit[3] - unit[0], edge @ low_gradient, edge @ high_gradient)
    lengths = np.linalg.norm(edge, axis=1, keepdims=True)
    along_edge = (inward * edge).sum(axis=1, keepdims=True) / lengths**2
    slopes: Array = (inward_slope - along_edge * edge_slope) * lengths / cross(edge, inward)[:, None]
    return slopes
