"""Makes, refines and reads the objects that the benchmarks work on."""

import sys
from pathlib import Path

import bpy
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.extend([str(ROOT), str(ROOT / "addon")])

import hermitri  # noqa: E402
from hermitri.meshes.bulk import read_array  # noqa: E402


def start() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    hermitri.register()


def primitive(kind: str, smooth: bool = False, **options: object) -> bpy.types.Object:
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    if smooth:
        bpy.context.object.data.shade_smooth()
    return bpy.context.object


def refined(source: bpy.types.Object, **settings: object) -> bpy.types.Mesh:
    for obj in bpy.context.scene.objects:
        obj.select_set(obj == source)
    bpy.context.view_layer.objects.active = source
    bpy.ops.hermitri.refine(**settings)
    return bpy.context.object.data


def linked(mesh: bpy.types.Mesh) -> bpy.types.Object:
    obj = bpy.data.objects.new(mesh.name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def modified(obj: bpy.types.Object, kind: str, **settings: object) -> bpy.types.Object:
    """A new object with the mesh that one more modifier gives."""
    modifier = obj.modifiers.new(kind, kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    obj.modifiers.remove(modifier)
    return linked(mesh)


def mesh_from(points: np.ndarray, faces: np.ndarray) -> bpy.types.Mesh:
    mesh = bpy.data.meshes.new("Smooth")
    mesh.from_pydata(points.tolist(), [], faces.tolist(), shade_flat=False)
    return mesh


def points_of(mesh: bpy.types.Mesh) -> np.ndarray:
    return read_array(mesh.vertices, "co", 3, np.float32)


def triangles_of(mesh: bpy.types.Mesh) -> np.ndarray:
    return read_array(mesh.loop_triangles, "vertices", 3, np.int32)
