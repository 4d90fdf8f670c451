"""Read all that a refinement needs of a source object into arrays that outlive its mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace

import bpy
import numpy as np
from bpy.types import ID, Depsgraph, Mesh, Object

from ..core import Array, HermitriError, Settings, SourceMesh, find_sharp_edges
from ..narrowing import mesh_of, present
from ..options import Options
from .animation import animation_outline
from .bulk import read_array, read_attribute
from .layers import ActiveLayers, Layer, read_active_layers, read_layers
from .modifiers import mirrors_of, shading_angle
from .shape_keys import KeyShape, read_shapes
from .survey_points import add_triangles
from .vertex_groups import Group, read_groups, relax_weights, trial_poses


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Holds no Blender data-block, so it is safe to keep."""

    mesh: SourceMesh
    sharp_marks: Array
    has_custom_normals: bool
    will_deform: bool
    layers: list[Layer]
    active_layers: ActiveLayers
    groups: list[Group]
    shapes: list[KeyShape]
    shape_animation: tuple[int, ...]
    materials: list[tuple[str, str | None] | None]  # Each slot's name and library, which is how Blender finds it.
    warnings: list[str]

    def limited_to(self, faces: Array | None) -> "Snapshot":
        return replace(self, mesh=replace(self.mesh, selection=faces))

    def under_modifiers_of(self, result: Object) -> "Snapshot":
        """A result's modifiers start as copies of the source's, but are the user's to change."""
        mesh = replace(self.mesh, mirrors=mirrors_of(result))
        return replace(self, mesh=mesh, will_deform=self.will_deform or bool(result.modifiers))


def take_snapshot(source: Object, options: Options, depsgraph: Depsgraph | None, *, selected: bool = False) -> Snapshot:
    """With a `depsgraph`, the mesh as its modifiers leave it. With `selected`, limited to the selected faces."""
    if source.type != "MESH":
        raise HermitriError(f"'{source.name}' is not a mesh: convert it with Object > Convert > Mesh")
    with _readable_mesh(source, depsgraph) as (owner, mesh):
        if mesh.polygons or options["mode"] != "HEIGHT_FIELD":
            snapshot = _read(owner, mesh, options, is_evaluated=depsgraph is not None)
            faces = read_attribute(mesh, ".select_poly", "BOOLEAN", len(mesh.polygons)) if selected else None
            return snapshot.limited_to(None if faces is None or faces.all() else faces)
        with _scratch_copy(mesh) as points:
            warnings = add_triangles(points, options["border_gap"])
            snapshot = _read(owner, points, options, is_evaluated=depsgraph is not None)
            return replace(snapshot, warnings=warnings + snapshot.warnings)


def same(one: object, other: object) -> bool:
    """Deep equality of snapshots and their parts."""
    if type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    if is_dataclass(one):
        return all(same(getattr(one, field.name), getattr(other, field.name)) for field in fields(one))
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    return one == other


@contextmanager
def _readable_mesh(source: Object, depsgraph: Depsgraph | None) -> Iterator[tuple[Object, Mesh]]:
    """The mesh to read, and the object that names its vertex groups."""
    if depsgraph is not None:
        evaluated = source.evaluated_get(depsgraph)
        try:
            yield evaluated, evaluated.to_mesh()
        finally:
            evaluated.to_mesh_clear()
    elif mesh_of(source).is_editmode:
        # A mesh in Edit mode hides its attributes even when it is up to date. A copy of it does not.
        editor = next(user for user in (source, *bpy.data.objects) if user.data == source.data and user.mode == "EDIT")
        editor.update_from_editmode()
        with _scratch_copy(mesh_of(source)) as copy:
            yield source, copy
    else:
        yield source, mesh_of(source)


@contextmanager
def _scratch_copy(mesh: Mesh) -> Iterator[Mesh]:
    copy = mesh.copy()
    try:
        yield copy
    finally:
        bpy.data.meshes.remove(copy)


def _lookup_key(block: ID) -> tuple[str, str | None]:
    return block.name, block.library.filepath if block.library else None


def _read(owner: Object, mesh: Mesh, options: Options, *, is_evaluated: bool) -> Snapshot:
    layers, warnings = read_layers(mesh)
    shapes = [] if is_evaluated else read_shapes(mesh.shape_keys)
    groups = read_groups(owner, mesh)
    edge_count, corner_count = len(mesh.edges), len(mesh.loops)
    sharp_marks = read_attribute(mesh, "sharp_edge", "BOOLEAN", edge_count)
    positions = shapes[0].positions if shapes else read_attribute(mesh, "position", "FLOAT_VECTOR", len(mesh.vertices))
    face_starts = np.append(read_array(mesh.polygons, "loop_start", 1, np.uint32), corner_count).astype(np.int32)
    needs_normals = options["normals"] == "MESH" or mesh.has_custom_normals

    source_mesh = SourceMesh(
        positions=positions,
        face_starts=face_starts,
        corner_verts=read_attribute(mesh, ".corner_vert", "INT", corner_count),
        edges=read_attribute(mesh, ".edge_verts", "INT32_2D", edge_count),
        corner_edges=read_attribute(mesh, ".corner_edge", "INT", corner_count),
        corner_normals=read_array(mesh.corner_normals, "vector", 3, np.float32) if needs_normals else None,
        marked_edges=sharp_marks | (read_attribute(mesh, "crease_edge", "FLOAT", edge_count) >= 1),
        flat_faces=read_attribute(mesh, "sharp_face", "BOOLEAN", len(mesh.polygons)),
        relax_weights=relax_weights(groups, options, len(positions)),
        poses=[shape.positions for shape in shapes[1:]]
        + ([] if is_evaluated else trial_poses(owner, groups, positions)),
        mirrors=[] if is_evaluated else mirrors_of(owner),
        corner_data=[layer.values for layer in layers if layer.domain == "CORNER"],
        face_data=[layer.values for layer in layers if layer.domain == "FACE"],
        edge_data=[layer.values for layer in layers if layer.domain == "EDGE"],
    )
    if not is_evaluated and options["sharp"] == "AUTO" and (angle := shading_angle(owner)) is not None:
        steep = find_sharp_edges(source_mesh, Settings(sharp="angle", sharp_angle=angle))
        source_mesh = replace(source_mesh, marked_edges=source_mesh.marked_edges | steep)
    return Snapshot(
        mesh=source_mesh,
        sharp_marks=sharp_marks,
        has_custom_normals=mesh.has_custom_normals,
        will_deform=not is_evaluated and bool(shapes or groups or owner.modifiers),
        layers=layers,
        active_layers=read_active_layers(mesh),
        groups=groups,
        shapes=shapes,
        shape_animation=animation_outline(mesh.shape_keys) if shapes else (),
        materials=[_lookup_key(present(material.original)) if material else None for material in mesh.materials],
        warnings=warnings,
    )
