"""What the source's modifiers mean for a refinement, and which of them a result keeps."""

from typing import Any

import bpy
import numpy as np
from bpy.types import EdgeSplitModifier, MirrorModifier, Modifier, NodesModifier, Object

from ..core import Mirror

# These hold data for each of the source's vertices, and do nothing useful on other vertices.
_DROPPED_TYPES = {"MULTIRES", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "SKIN"}
_BOUND_TYPES = {"SURFACE_DEFORM", "MESH_DEFORM", "LAPLACIANDEFORM", "CORRECTIVE_SMOOTH"}
# The second is what Blender makes of the Auto Smooth setting in an old file.
_AUTO_SMOOTH_GROUPS = ("Smooth by Angle", "Auto Smooth")
# Such a parent deforms its child as a modifier does.
_DEFORMING_PARENTS = {"ARMATURE", "LATTICE"}


def mirrors_of(source: Object) -> list[Mirror]:
    """The planes of the Mirror modifiers, in the source's own space."""
    mirrors = []
    for modifier in source.modifiers:
        if not isinstance(modifier, MirrorModifier) or not (modifier.show_viewport or modifier.show_render):
            continue
        frame = modifier.mirror_object or source
        to_frame = np.array(frame.matrix_world.inverted_safe() @ source.matrix_world) if frame != source else np.eye(4)
        for axis in np.flatnonzero(list(modifier.use_axis)):
            normal, offset = to_frame[axis, :3], to_frame[axis, 3]
            if length := np.linalg.norm(normal):
                mirrors.append(Mirror(-offset * normal / length**2, normal / length, modifier.merge_threshold))
    return mirrors


def shading_angle(source: Object) -> float | None:
    """The angle above which Shade Auto Smooth or an Edge Split modifier makes the source look sharp."""
    for modifier in source.modifiers:
        if not modifier.show_viewport:
            continue
        if isinstance(modifier, EdgeSplitModifier) and modifier.use_edge_angle:
            return modifier.split_angle
        group = modifier.node_group if isinstance(modifier, NodesModifier) else None
        if group is not None and group.interface and group.name.startswith(_AUTO_SMOOTH_GROUPS):
            for socket in group.interface.items_tree:
                if getattr(socket, "subtype", "") == "ANGLE":
                    return _input_value(modifier, socket)
    return None


def _input_value(modifier: Any, socket: Any) -> float:
    if hasattr(modifier, "properties"):  # Older Blenders keep the inputs as custom properties.
        return float(getattr(modifier.properties.inputs, socket.identifier).value)
    return float(modifier[socket.identifier])


def fit_modifiers(target: Object, *, use_modifiers: bool) -> list[str]:
    """Remove those of the source's modifiers on `target` that must not act on the refined mesh. Returns warnings."""
    if use_modifiers:
        target.modifiers.clear()
        if target.parent_type in _DEFORMING_PARENTS:
            target.parent_type = "OBJECT"
        return []
    warnings = []
    for modifier in list(target.modifiers):
        if modifier.type in _DROPPED_TYPES:
            warnings.append(f"The modifier '{modifier.name}' cannot be carried: turn on Use Modifiers to include it")
            target.modifiers.remove(modifier)
        elif _is_bound_to_vertices(modifier):
            warnings.append(f"The modifier '{modifier.name}' is tied to the source's vertices: bind it again")
    return warnings


def _is_bound_to_vertices(modifier: Modifier) -> bool:
    if modifier.type == "HOOK":
        return bool(len(getattr(modifier, "vertex_indices", ())))
    if modifier.type == "PARTICLE_SYSTEM":
        return bool(getattr(modifier, "particle_system").is_edited)  # noqa: B009
    return modifier.type in _BOUND_TYPES and any(getattr(modifier, name, False) for name in ("is_bound", "is_bind"))


def remove_inherited(result: Object, source: Object) -> None:
    """Remove the result's copies of the source's modifiers, and leave those that the user added."""
    for modifier in source.modifiers:
        copy = result.modifiers.get(modifier.name)
        if copy is not None and copy.type == modifier.type:
            result.modifiers.remove(copy)
    if result.parent == source.parent and result.parent_type in _DEFORMING_PARENTS:
        result.parent_type = "OBJECT"


def restore_inherited(result: Object, source: Object) -> None:
    """Put copies of the source's modifiers ahead of the result's own."""
    if result.parent == source.parent and source.parent_type in _DEFORMING_PARENTS:
        result.parent_type = source.parent_type
    inherited = [modifier for modifier in source.modifiers if modifier.type not in _DROPPED_TYPES]
    for place, modifier in enumerate(inherited):
        count = len(result.modifiers)
        if modifier.name not in result.modifiers:
            with bpy.context.temp_override(object=source, active_object=source, selected_objects=[source, result]):
                bpy.ops.object.modifier_copy_to_selected(modifier=modifier.name)
        if len(result.modifiers) > count:
            result.modifiers.move(result.modifiers.find(modifier.name), min(place, count))
