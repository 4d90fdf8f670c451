"""Survey points as a mesh: an object of loose vertices, and the faces that make it a terrain."""

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ..core import Array, HermitriError
from ..survey.outline import is_among
from ..survey.reading import origin_of
from ..survey.triangulation import triangulate_points
from .bulk import read_attribute, write_attribute, write_flags


def survey_object(name: str, points: Array) -> Object:
    """An unlinked object. Map coordinates are too large for a mesh's 32 bits, so its location holds the offset."""
    origin = origin_of(points)
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(points))
    write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", points - origin)
    mesh.update()
    survey = bpy.data.objects.new(name, mesh)
    survey.location = origin.tolist()
    return survey


def add_triangles(mesh: Mesh, border_gap: float) -> list[str]:
    """`mesh` has no faces, and keeps its vertices and their data. Its edges are marked sharp, to be breaklines."""
    positions = read_attribute(mesh, "position", "FLOAT_VECTOR", len(mesh.vertices))
    if not np.isfinite(positions).all():
        raise HermitriError("Some points have coordinates that are not finite: delete them")
    ground = triangulate_points(positions[:, :2], _edges(mesh), border_gap)

    mesh.loops.add(ground.triangles.size)
    mesh.polygons.add(len(ground.triangles))
    write_attribute(mesh, ".corner_vert", "INT", "CORNER", ground.triangles.ravel())
    mesh.polygons.foreach_set("loop_start", np.arange(0, ground.triangles.size, 3, dtype=np.uint32))
    mesh.update(calc_edges=True)
    mesh.shade_smooth()
    write_flags(mesh, "sharp_edge", "EDGE", is_among(_edges(mesh), ground.breaklines))

    unused = len(positions) - len(np.unique(ground.triangles))
    return [f"Points that share X and Y with another are left loose: {unused:,}"] if unused else []


def _edges(mesh: Mesh) -> Array:
    return read_attribute(mesh, ".edge_verts", "INT32_2D", len(mesh.edges))
