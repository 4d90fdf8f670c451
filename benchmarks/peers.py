"""The other ways to smooth a mesh. Each takes an object and the segments per edge, and returns a new mesh."""

import math
from collections.abc import Callable

import bpy
import bmesh
import numpy as np
import scene
from bpy.types import Mesh, Object


def edited(mesh: Mesh, edit: Callable[[bmesh.types.BMesh], object]) -> Mesh:
    editable, result = bmesh.new(), bpy.data.meshes.new(mesh.name)
    editable.from_mesh(mesh)
    editable.normal_update()
    edit(editable)
    editable.to_mesh(result)
    editable.free()
    return result


def subsurf(obj: Object, segments: int) -> Mesh:
    return scene.modified(obj, "SUBSURF", levels=round(math.log2(segments))).data


def subdivide(obj: Object, segments: int) -> Mesh:
    """Edit mode's Subdivide with Smoothness 1."""
    options = {"cuts": segments - 1, "smooth": 1, "smooth_falloff": "LINEAR", "use_grid_fill": True}
    mesh = edited(obj.data, lambda editable: bmesh.ops.subdivide_edges(editable, edges=editable.edges, **options))
    return scene.linked(mesh).data


def manifold_arrays(points: np.ndarray, triangles: np.ndarray, segments: int, sharp_degrees: float = 180) -> tuple:
    """manifold3d's smoothing. It takes closed meshes only, and makes nothing of any other."""
    from manifold3d import Manifold, ManifoldError, Mesh64

    try:
        solid = Manifold(Mesh64(points, triangles.astype(np.uint64, copy=False))).calculate_normals(sharp_degrees)
        result = solid.smooth_by_normals().refine(segments).to_mesh64()
    except ManifoldError:
        return points[:0], triangles[:0]
    return result.vert_properties[:, :3], result.tri_verts


def manifold(obj: Object, segments: int) -> Mesh:
    sharp_degrees = 180 if obj.data.polygons[0].use_smooth else 52.5
    arrays = scene.points_of(obj.data).astype(float), scene.triangles_of(obj.data)
    return scene.mesh_from(*manifold_arrays(*arrays, segments, sharp_degrees))


def butterfly(obj: Object, segments: int) -> Mesh:
    """MeshLab's modified butterfly subdivision."""
    from pymeshlab import Mesh, MeshSet, PercentageValue

    lab = MeshSet()
    lab.add_mesh(Mesh(scene.points_of(obj.data).astype(float), scene.triangles_of(obj.data)))
    lab.meshing_surface_subdivision_butterfly(iterations=round(math.log2(segments)), threshold=PercentageValue(0))
    return scene.mesh_from(lab[0].vertex_matrix(), lab[0].face_matrix())
