"""The Delaunay triangulation in X and Y of loose survey points, through the edges that are drawn between them."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from mathutils.geometry import delaunay_2d_cdt

from ..core import Array, HermitriError
from .outline import surveyed_triangles

_CONVEX_HULL_TRIANGLES = 0
# Points closer than this share of the survey's width count as one: 32-bit coordinates cannot tell them apart.
_MERGE_SHARE = 1e-7


@dataclass(frozen=True)
class Ground:
    triangles: Array  # (T, 3)
    breaklines: Array  # (B, 2): the given edges, cut where they run through a point.


def triangulate_points(xy: Array, edges: Array, border_gap: float) -> Ground:
    """Of points that share X and Y, the first is used."""
    if len(xy) >= 3:
        width = float(np.ptp(xy, axis=0).max())
        output: Any = delaunay_2d_cdt(  # type: ignore[func-returns-value]
            _near_origin(xy).tolist(), edges.tolist(), [], _CONVEX_HULL_TRIANGLES, width * _MERGE_SHARE
        )
        _, all_edges, faces, point_origins, edge_origins, _ = output
        if not all(point_origins):
            raise HermitriError("Edges between the points cross when seen from above: delete them or join them there")
        if faces:
            given = np.array([min(merged) for merged in point_origins], np.int64)
            triangles = given[np.array(faces)]
            breaklines = given[np.array(list(compress(all_edges, edge_origins)), int).reshape(-1, 2)]
            return Ground(triangles[surveyed_triangles(xy, triangles, breaklines, border_gap)], breaklines)
    raise HermitriError("The points cover no area when seen from above: give at least three that are not in a line")


def _near_origin(points: Array) -> Array:
    """Shift only where subtraction is exact, since rounding could turn a sliver over."""
    low, high = points.min(axis=0), points.max(axis=0)
    is_far = np.minimum(np.abs(low), np.abs(high)) >= high - low
    shifted: Array = points - np.where(is_far, low, 0)
    return shifted
