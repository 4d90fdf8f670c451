"""Read all that a refinement needs of a source object into arrays that outlive its mesh. Reading changes nothing."""

import zlib
from dataclasses import dataclass, fields, is_dataclass, replace

import bpy
import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ..core import Array, Copies, HermitriError, Mirror, Settings, SourceMesh, find_sharp_edges
from ..narrowing import mesh_of, present
from ..options import Options
from ..rna import reference
from .bulk import read_array, read_attribute, write_attribute
from .layers import ActiveLayers, Layer, read_active_layers, read_layers
from .modifiers import DEFORMING_PARENTS, mirrors_of, shading_angle
from .scratch import edited_copy, scratch_copy, scratch_mesh
from .shape_keys import KeyShape, mixed_positions, read_edited_shapes, read_shapes
from .survey_points import add_triangles
from .vertex_groups import Group, bone_names, read_groups, relax_weights, trial_poses

# Files hold checksums that were made without these fields. Left out while unused, they make no such file look stale.
_NEWER_FIELDS = {"edge_creases", "vertex_creases", "max_distance"}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Holds no Blender data-block, so it is safe to keep."""

    mesh: SourceMesh
    sharp_marks: Array
    has_custom_normals: bool
    layers: list[Layer]
    active_layers: ActiveLayers
    groups: list[Group]
    shapes: list[KeyShape]
    materials: list[list[str] | None]  # Each slot's `rna.reference`.
    warnings: list[str]

    def limited_to(self, faces: Array | None) -> "Snapshot":
        return replace(self, mesh=replace(self.mesh, selection=faces))

    def mirrored_in(self, mirrors: list[Mirror | Copies]) -> "Snapshot":
        return replace(self, mesh=replace(self.mesh, mirrors=mirrors))

    def with_keys_mixed(self) -> "Snapshot":
        """The mesh as its sliders show it, for a result that cannot be given shape keys just now."""
        positions = mixed_positions(self.shapes, self.groups)
        return replace(self, mesh=replace(self.mesh, positions=positions), shapes=[])

    def geometry(self) -> list[object]:
        """What decides the arrays that are written. Edit mode reorders layers, so their order is left out."""
        return [
            replace(self.mesh, corner_data=(), face_data=(), edge_data=()),
            self.sharp_marks,
            sorted(self.layers, key=lambda layer: (layer.name, layer.domain)),
            self.active_layers,
            self.groups,
            [shape.name for shape in self.shapes],
        ]


def take_snapshot(source: Object, options: Options, depsgraph: Depsgraph | None, *, selected: bool = False) -> Snapshot:
    """With a `depsgraph`, the mesh as its modifiers leave it. With `selected`, limited to the selected faces."""
    if source.type != "MESH":
        raise HermitriError(f"'{source.name}' is not a mesh: convert it with Object > Convert > Mesh")
    if depsgraph is not None:
        evaluated = source.evaluated_get(depsgraph)
        try:
            return read_mesh(evaluated, evaluated.to_mesh(), options, is_evaluated=True, selected=selected)
        finally:
            evaluated.to_mesh_clear()
    mesh = mesh_of(source)
    if not mesh.is_editmode:
        return read_mesh(source, mesh, options, shapes=read_shapes(mesh.shape_keys), selected=selected)
    editor = next(user for user in (source, *bpy.data.objects) if user.data == mesh and user.mode == "EDIT")
    with edited_copy(mesh) as elements, scratch_mesh(elements) as copy:
        if shapes := read_edited_shapes(editor, elements):
            write_attribute(copy, "position", "FLOAT_VECTOR", "POINT", shapes[0].positions)
        snapshot = read_mesh(source, copy, options, shapes=shapes, selected=selected)
    return replace(snapshot, materials=_materials(mesh), active_layers=read_active_layers(mesh))


def read_mesh(
    owner: Object,
    mesh: Mesh,
    options: Options,
    *,
    shapes: list[KeyShape] | None = None,
    is_evaluated: bool = False,
    selected: bool = False,
) -> Snapshot:
    """`owner` names the vertex groups. Its modifiers are still to act on `mesh`, unless that `is_evaluated`."""
    if mesh.polygons or options["mode"] != "HEIGHT_FIELD":
        snapshot = _read(owner, mesh, options, shapes or [], is_evaluated=is_evaluated)
        faces = read_attribute(mesh, ".select_poly", "BOOLEAN", len(mesh.polygons)) if selected else None
        return snapshot.limited_to(None if faces is None or faces.all() else faces)
    with scratch_copy(mesh) as points:
        warnings = add_triangles(points, options["border_gap"])
        snapshot = _read(owner, points, options, shapes or [], is_evaluated=is_evaluated)
    return replace(
        snapshot,
        materials=_materials(mesh),
        active_layers=read_active_layers(mesh),
        warnings=warnings + snapshot.warnings,
    )


def likeness(source: Object, options: Options) -> object:
    """Objects for which this is equal give equal snapshots, as linked duplicates mostly do."""
    if options["use_modifiers"]:
        is_changed = source.modifiers or source.parent_type in DEFORMING_PARENTS or source.show_only_shape_key
        return source if is_changed else source.data
    return source.data, checksum(mirrors_of(source)), shading_angle(source), frozenset(bone_names(source))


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


def checksum(value: object, start: int = 0) -> int:
    """A CRC of a snapshot's parts, for comparing with a snapshot that is no longer in memory."""
    if isinstance(value, np.ndarray):
        return zlib.crc32(np.ascontiguousarray(value).data, start)
    if is_dataclass(value):
        parts = ((field, getattr(value, field.name)) for field in fields(value))
        value = [part for field, part in parts if not (field.name in _NEWER_FIELDS and same(part, field.default))]
    if not isinstance(value, list | tuple):
        return zlib.crc32((value if isinstance(value, str) else str(value)).encode(errors="replace"), start)
    for part in value:
        start = checksum(part, zlib.crc32(b",", start))
    return start


def _materials(mesh: Mesh) -> list[list[str] | None]:
    return [reference(present(material.original)) if material else None for material in mesh.materials]


def _creases(mesh: Mesh, name: str, count: int) -> Array | None:
    """Scripts and nodes can store any number there, which Subdivision Surface clamps too."""
    weights = np.nan_to_num(read_attribute(mesh, name, "FLOAT", count)).clip(0, 1)
    return weights if weights.any() else None


def _read(owner: Object, mesh: Mesh, options: Options, shapes: list[KeyShape], *, is_evaluated: bool) -> Snapshot:
    layers, warnings = read_layers(mesh)
    groups = read_groups(owner, mesh)
    edge_count, corner_count = len(mesh.edges), len(mesh.loops)
    sharp_marks = read_attribute(mesh, "sharp_edge", "BOOLEAN", edge_count)
    positions = shapes[0].positions if shapes else read_attribute(mesh, "position", "FLOAT_VECTOR", len(mesh.vertices))
    face_starts = np.append(read_array(mesh.polygons, "loop_start", 1, np.uint32), corner_count).astype(np.int32)
    needs_normals = options["normals"] == "MESH" or mesh.has_custom_normals
    edge_creases = _creases(mesh, "crease_edge", edge_count)

    source_mesh = SourceMesh(
        positions=positions,
        face_starts=face_starts,
        corner_verts=read_attribute(mesh, ".corner_vert", "INT", corner_count),
        edges=read_attribute(mesh, ".edge_verts", "INT32_2D", edge_count),
        corner_edges=read_attribute(mesh, ".corner_edge", "INT", corner_count),
        corner_normals=read_array(mesh.corner_normals, "vector", 3, np.float32) if needs_normals else None,
        marked_edges=sharp_marks if edge_creases is None else sharp_marks | (edge_creases >= 1),
        edge_creases=edge_creases,
        vertex_creases=_creases(mesh, "crease_vert", len(positions)),
        flat_faces=read_attribute(mesh, "sharp_face", "BOOLEAN", len(mesh.polygons)),
        relax_weights=relax_weights(groups, options, len(positions)),
        poses=[shape.positions for shape in shapes[1:]]
        + ([] if is_evaluated else trial_poses(owner, groups, positions)),
        mirrors=[] if is_evaluated else mirrors_of(owner),
        corner_data=[layer.values for layer in layers if layer.domain == "CORNER"],
        face_data=[layer.values for layer in layers if layer.domain == "FACE"],
        edge_data=[layer.values for layer in layers if layer.domain == "EDGE"],
    )
    follows_shading = options["sharp"] == "AUTO" and options["mode"] != "CAGE"
    if not is_evaluated and follows_shading and (angle := shading_angle(owner)) is not None:
        steep = find_sharp_edges(source_mesh, Settings(sharp="angle", sharp_angle=angle))
        source_mesh = replace(source_mesh, marked_edges=source_mesh.marked_edges | steep)
    return Snapshot(
        mesh=source_mesh,
        sharp_marks=sharp_marks,
        has_custom_normals=mesh.has_custom_normals,
        layers=layers,
        active_layers=read_active_layers(mesh),
        groups=groups,
        shapes=shapes,
        materials=_materials(mesh),
        warnings=warnings,
    )
