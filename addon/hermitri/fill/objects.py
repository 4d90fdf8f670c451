"""Fill the holes of mesh objects, in Edit mode or in Object mode."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import bmesh
import numpy as np
from bpy.types import Context, Mesh, Object

from ..core import Array, FilledHole, OpenBorder, SourceMesh, fill_borders
from ..meshes.bulk import read_array, read_attribute, write_attribute
from ..meshes.modifiers import mirrors_of
from ..meshes.scratch import edited_copy, scratch_mesh
from ..narrowing import mesh_of, present
from .elements import add_patches, select_outcome

_Plan = tuple[list[FilledHole], list[OpenBorder]]


class FillResult(NamedTuple):
    filled: int
    reasons: list[str]  # one sentence for each border that was left open

    @property
    def warnings(self) -> list[str]:
        counts = Counter(self.reasons).items()
        return [f"Left {count:,} border{'s' * (count > 1)} open. {reason}" for reason, count in counts]


def fill_object(owner: Object, bulge: float = 1.0) -> FillResult:
    """Fill every hole in the mesh of an object that is in Object mode. A mesh with none is left untouched."""
    mesh = mesh_of(owner)
    plan = fill_borders(_read(owner, mesh), None, bulge)
    if plan[0]:
        _write_mesh(mesh, plan[0])
    return _result([plan])


def fill_selected(context: Context, bulge: float) -> FillResult:
    """Fill the selected borders of the meshes in Edit mode. Nothing is written until every patch is known."""
    plans: dict[Mesh, _Plan] = {}
    for owner in context.objects_in_mode_unique_data:
        if (mesh := mesh_of(owner)).total_edge_sel:
            with edited_copy(mesh) as elements, scratch_mesh(elements) as copy:
                selected = read_attribute(copy, ".select_edge", "BOOLEAN", len(copy.edges))
                plans[mesh] = fill_borders(_read(owner, copy), selected, bulge)
    result = _result(list(plans.values()))
    if not result.filled:
        return result
    if result.reasons and not any(present(context.tool_settings).mesh_select_mode[:2]):
        bpy.ops.mesh.select_mode(type="EDGE")  # Face mode cannot show a selected border.
    if any(mesh.has_custom_normals and holes for mesh, (holes, _) in plans.items()):
        with _in_object_mode(context):  # Edit mode gives Python no way to set custom normals.
            for mesh, (holes, left_open) in plans.items():
                _write_mesh(mesh, holes, (left_open, not result.reasons))
        return result
    for mesh, (holes, left_open) in plans.items():
        elements = bmesh.from_edit_mesh(mesh)
        vertices = list(elements.verts)
        faces = add_patches(elements, holes)
        select_outcome(elements, vertices, [] if result.reasons else faces, left_open)
        bmesh.update_edit_mesh(mesh)
    return result


def _result(plans: list[_Plan]) -> FillResult:
    reasons = [border.reason for _, left_open in plans for border in left_open]
    return FillResult(sum(len(holes) for holes, _ in plans), reasons)


def _read(owner: Object, mesh: Mesh) -> SourceMesh:
    edge_count, corner_count = len(mesh.edges), len(mesh.loops)
    return SourceMesh(
        positions=read_attribute(mesh, "position", "FLOAT_VECTOR", len(mesh.vertices)),
        face_starts=np.append(read_array(mesh.polygons, "loop_start", 1, np.uint32), corner_count).astype(np.int32),
        corner_verts=read_attribute(mesh, ".corner_vert", "INT", corner_count),
        edges=read_attribute(mesh, ".edge_verts", "INT32_2D", edge_count),
        corner_edges=read_attribute(mesh, ".corner_edge", "INT", corner_count),
        marked_edges=read_attribute(mesh, "sharp_edge", "BOOLEAN", edge_count),
        mirrors=mirrors_of(owner),
    )


def _write_mesh(mesh: Mesh, holes: list[FilledHole], selection: tuple[list[OpenBorder], bool] | None = None) -> None:
    """`selection` is the borders to select, and whether to select the new faces."""
    normals = read_array(mesh.corner_normals, "vector", 3, np.float32) if mesh.has_custom_normals else None
    elements = bmesh.new()
    try:
        elements.from_mesh(mesh)
        vertices = list(elements.verts)
        faces = add_patches(elements, holes)
        if selection is not None:
            select_outcome(elements, vertices, faces if selection[1] else [], selection[0])
        elements.to_mesh(mesh)
    finally:
        elements.free()
    if normals is not None and holes:
        _write_normals(mesh, normals, holes)
    mesh.update()


def _write_normals(mesh: Mesh, old: Array, holes: list[FilledHole]) -> None:
    """Blender stores a custom normal relative to the faces around it, so new faces would turn those of the border."""
    normals = np.vstack([old, *(hole.corner_normals(old[hole.corners]) for hole in holes)])
    sizes = read_array(mesh.polygons, "loop_total", 1, np.int32)
    is_flat = np.repeat(read_attribute(mesh, "sharp_face", "BOOLEAN", len(sizes)), sizes)
    is_flat[: len(old)] = False
    normals[is_flat] = np.repeat(read_array(mesh.polygon_normals, "vector", 3, np.float32), sizes, axis=0)[is_flat]
    stored: Any = mesh.attributes.get("custom_normal")
    if stored is not None and stored.data_type == "FLOAT_VECTOR":
        write_attribute(mesh, "custom_normal", "FLOAT_VECTOR", "CORNER", normals)
    else:
        mesh.normals_split_custom_set(normals.tolist())


@contextmanager
def _in_object_mode(context: Context) -> Iterator[None]:
    edited, selected = set(context.objects_in_mode), set(context.selected_objects)
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        # Edit mode is entered by the selected objects, which need not be those that left it.
        for each in edited ^ selected:
            each.select_set(each in edited)
        bpy.ops.object.mode_set(mode="EDIT")
        for each in edited ^ selected:
            each.select_set(each in selected)
