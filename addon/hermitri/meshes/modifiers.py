"""What the source's modifiers mean for a refinement, and which of them a result keeps."""

from collections.abc import Iterable, Iterator

import numpy as np
from bpy.types import Depsgraph, EdgeSplitModifier, MirrorModifier, Modifier, NodesModifier, Object

from ..core import Array, Copies, Mirror
from .animation import remove_drivers
from .array_copies import input_value, merged_copies
from .own_modifier import is_hermitri

# These hold data for each of the source's vertices, and do nothing useful on other vertices.
_DROPPED_TYPES = {"MULTIRES", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "SKIN"}
# These leave the mesh as it is, so Use Modifiers does not take them in.
_SHAPELESS_TYPES = {"PARTICLE_SYSTEM", "COLLISION"}
_BOUND_TYPES = {"SURFACE_DEFORM", "MESH_DEFORM", "LAPLACIANDEFORM", "CORRECTIVE_SMOOTH"}
# Node groups that shade by angle. Blender makes the second from the Auto Smooth setting of an old file.
_AUTO_SMOOTH_GROUPS = ("Smooth by Angle", "Auto Smooth")
# A parent of these types deforms its child as a modifier does.
DEFORMING_PARENTS = {"ARMATURE", "LATTICE"}


def mirrors_of(
    source: Object, modifiers: Iterable[Modifier] | None = None, placement: Array | None = None
) -> list[Mirror | Copies]:
    """What the Mirror and merging Array modifiers join to the mesh, which `placement` maps to the object's space."""
    mirrors: list[Mirror | Copies] = []
    for modifier in source.modifiers if modifiers is None else modifiers:
        if not (modifier.show_viewport or modifier.show_render):
            continue
        if isinstance(modifier, MirrorModifier):
            mirrors += _planes(source, modifier, placement)
        elif (copies := merged_copies(source, modifier, np.eye(4) if placement is None else placement)) is not None:
            mirrors.append(copies)
    return mirrors


def _planes(source: Object, modifier: MirrorModifier, placement: Array | None) -> Iterator[Mirror]:
    frame = modifier.mirror_object or source
    to_frame = np.array(frame.matrix_world.inverted_safe() @ source.matrix_world) if frame != source else np.eye(4)
    if placement is not None:
        to_frame = to_frame @ placement
    for axis in np.flatnonzero(list(modifier.use_axis)):
        normal, offset = to_frame[axis, :3], to_frame[axis, 3]
        if length := np.linalg.norm(normal):
            yield Mirror(-offset * normal / length**2, normal / length, modifier.merge_threshold)


def shading_angle(source: Object) -> float | None:
    """The angle above which Shade Auto Smooth or an Edge Split modifier makes the source look sharp."""
    for modifier in source.modifiers:
        if not modifier.show_viewport:
            continue
        if isinstance(modifier, EdgeSplitModifier) and modifier.use_edge_angle:
            return modifier.split_angle
        if _is_auto_smooth(modifier):
            for socket in getattr(modifier, "node_group").interface.items_tree:  # noqa: B009
                if getattr(socket, "subtype", "") == "ANGLE":
                    return float(input_value(modifier, socket))
    return None


def is_carried(modifier: Modifier, *, use_modifiers: bool) -> bool:
    """Whether a modifier of the source has work to do on the refined mesh."""
    if is_hermitri(modifier):
        return False
    return modifier.type in _SHAPELESS_TYPES if use_modifiers else modifier.type not in _DROPPED_TYPES


def modifier_warnings(modifier: Modifier, *, use_modifiers: bool) -> list[str]:
    """What the user has to do about a modifier of the source."""
    name = f"The modifier '{modifier.name}'"
    if not is_carried(modifier, use_modifiers=use_modifiers):
        is_lost = not use_modifiers and modifier.type in _DROPPED_TYPES
        return [f"{name} cannot be carried: turn on Use Modifiers to include it"] if is_lost else []
    if _is_bound_to_vertices(modifier):
        return [f"{name} is tied to the source's vertices: bind it again"]
    if modifier.type == "SUBSURF" and (modifier.show_viewport or modifier.show_render):
        return [f"{name} subdivides the refined mesh again, and shrinks it: remove it from the result"]
    return []


def fit_modifiers(target: Object, *, use_modifiers: bool) -> list[str]:
    """Remove those of the source's modifiers on `target` that must not act on the refined mesh. Returns warnings."""
    if use_modifiers and target.parent_type in DEFORMING_PARENTS:
        target.parent_type = "OBJECT"
    warnings = []
    for modifier in list(target.modifiers):
        warnings += modifier_warnings(modifier, use_modifiers=use_modifiers)
        if not is_carried(modifier, use_modifiers=use_modifiers):
            remove_modifier(target, modifier)
    return warnings


def remove_modifier(owner: Object, modifier: Modifier) -> None:
    remove_drivers(owner, modifier.path_from_id())
    owner.modifiers.remove(modifier)


def has_instances(source: Object, depsgraph: Depsgraph) -> bool:
    """Whether Geometry Nodes give the source more than a mesh: instances, curves, points or volumes."""
    if not any(isinstance(each, NodesModifier) and not _is_auto_smooth(each) for each in source.modifiers):
        return False
    return any(each.parent and each.parent.original == source for each in depsgraph.object_instances)


def _is_auto_smooth(modifier: Modifier) -> bool:
    group = modifier.node_group if isinstance(modifier, NodesModifier) else None
    return group is not None and group.name.startswith(_AUTO_SMOOTH_GROUPS)


def _is_bound_to_vertices(modifier: Modifier) -> bool:
    if modifier.type == "HOOK":
        return bool(len(getattr(modifier, "vertex_indices", ())))
    if modifier.type == "PARTICLE_SYSTEM":
        return bool(getattr(modifier, "particle_system").is_edited)  # noqa: B009
    return modifier.type in _BOUND_TYPES and any(getattr(modifier, name, False) for name in ("is_bound", "is_bind"))
