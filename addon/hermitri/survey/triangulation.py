"""Give loose survey points the faces of their Delaunay triangulation in X and Y."""

from typing import Any

import numpy as np
from bpy.types import Mesh
from mathutils.geometry import delaunay_2d_cdt

from ..core import Array, HermitriError
from ..meshes.bulk import read_attribute, write_attribute

_CONVEX_HULL_TRIANGLES = 0
# Points closer than this share of the survey's width count as one: 32-bit coordinates cannot tell them apart.
_MERGE_SHARE = 1e-7


def add_triangles(mesh: Mesh) -> list[str]:
    """`mesh` has no faces, and keeps its vertices and their data. Its edges become break lines."""
    positions = read_attribute(mesh, "position", "FLOAT_VECTOR", len(mesh.vertices))
    if not np.isfinite(positions).all():
        raise HermitriError("Some points have coordinates that are not finite: delete them")
    triangles = _triangulate(positions[:, :2], read_attribute(mesh, ".edge_verts", "INT32_2D", len(mesh.edges)))

    mesh.loops.add(triangles.size)
    mesh.polygons.add(len(triangles))
    write_attribute(mesh, ".corner_vert", "INT", "CORNER", triangles.ravel())
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.uint32))
    mesh.update(calc_edges=True)
    mesh.shade_smooth()

    unused = len(positions) - len(np.unique(triangles))
    return [f"Points that share X and Y with another are left loose: {unused:,}"] if unused else []


def _triangulate(points: Array, edges: Array) -> Array:
    if len(points) >= 3:
        width = float(np.ptp(points, axis=0).max())
        output: Any = delaunay_2d_cdt(  # type: ignore[func-returns-value]
            _near_origin(points).tolist(), edges.tolist(), [], _CONVEX_HULL_TRIANGLES, width * _MERGE_SHARE
        )
        _, _, faces, origins, _, _ = output
        if not all(origins):
            raise HermitriError("Edges between the points cross when seen from above: delete them or join them there")
        if faces:
            triangles: Array = np.array([min(merged) for merged in origins], np.int32)[np.array(faces)]
            return triangles
    raise HermitriError("The points cover no area when seen from above: give at least three that are not in a line")


def _near_origin(points: Array) -> Array:
    """Shift only where subtraction is exact, since rounding could turn a sliver over."""
    low, high = points.min(axis=0), points.max(axis=0)
    is_far = np.minimum(np.abs(low), np.abs(high)) >= high - low
    shifted: Array = points - np.where(is_far, low, 0)
    return shifted
