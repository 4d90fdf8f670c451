"""The surface's point, normal and principal curvatures at any parameters of any cells."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks
from ..surface.patches import Surface
from ..tessellation.sample import NORMAL_INSET
from ..topology.cells import CORNER_UV
from ..topology.mesh import Mesh
from ..vectors import TINY, cross, dot, unit

# Curvatures are central differences of the exact normals, this far apart in a cell's parameters.
STEP = 1e-5
# They are taken this share of the way to the cell's middle, which keeps the differences inside it.
CURVATURE_INSET = 10 * STEP
# A surface evaluates every cell at every place that it is given, so only this many are asked for together.
CHUNK_PLACES = 96


@dataclass(frozen=True, eq=False)
class SurfacePoints:
    """What `RefinedMesh.evaluate` returns, with one row for each place."""

    points: Array  # (n, 3)
    normals: Array  # (n, 3) of unit length
    curvatures: Array  # (n, 2) the greater principal curvature, then the lesser. Positive where convex


def surface_points(
    surface: Surface, mesh: Mesh, cells: Array, uv: Array, planes: Array, is_reversed: Array
) -> SurfacePoints:
    """`mesh` is that of the cells. The places in the mask `is_reversed` are seen from behind.

    `planes` (3, n) has the normals for the places where a patch has no area.
    """
    result, order = np.empty((8, len(cells))), np.argsort(cells, kind="stable")
    for place, table in mesh.by_size(cells[order]):
        for part in chunks(len(place), CHUNK_PLACES):
            rows = order[place[part]]
            result[:, rows] = _on_cells(surface, table[:, part], uv[rows])
    has_no_area = dot(result[3:6], result[3:6]) < 1 - 1e-9
    result[3:6, has_no_area], result[6:, has_no_area] = planes[:, has_no_area], 0
    result[3:, is_reversed] = -result[[3, 4, 5, 7, 6]][:, is_reversed]
    return SurfacePoints(*(np.ascontiguousarray(rows.T) for rows in np.split(result, [3, 6])))


def _on_cells(surface: Surface, corners: Array, uv: Array) -> Array:
    """(8, n): one place in each cell."""
    _, first, cell = np.unique(corners[0], return_index=True, return_inverse=True)
    inward = CORNER_UV[len(corners)].mean(axis=0) - uv
    stencil = uv + CURVATURE_INSET * inward + STEP * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, None]

    def own(values: Array) -> Array:
        """(3, 5, n): the place itself and its stencil, each in its own cell."""
        picked: Array = values[:, cell, np.arange(5 * len(uv)).reshape(5, -1)]
        return picked

    points = own(surface.points(corners[:, first], np.vstack([uv, *stencil])))
    partials = surface.partials(corners[:, first], np.vstack([uv + NORMAL_INSET * inward, *stencil]))
    normals = unit(cross(*map(own, partials)))
    (pu, pv), (nu, nv) = ((each[:, 1] - each[:, 2], each[:, 3] - each[:, 4]) for each in (points, normals))
    # The shape operator in an orthonormal frame whose first axis is along pu.
    x = unit(pu)
    y = unit(pv - dot(pv, x) * x)
    along_x = nu / (dot(pu, x) + TINY)
    along_y = (nv - dot(pv, x) * along_x) / (dot(pv, y) + TINY)
    xx, xy, yy = dot(along_x, x), (dot(along_x, y) + dot(along_y, x)) / 2, dot(along_y, y)
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.vstack([points[:, 0], normals[:, 0], mean + spread, mean - spread])
