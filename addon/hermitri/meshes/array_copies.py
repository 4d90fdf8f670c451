"""Read the step from one copy to the next off an Array modifier: the legacy one, or Blender 5's node group."""

from typing import Any

import numpy as np
from bpy.types import ArrayModifier, Modifier, NodesModifier, Object
from mathutils import Euler, Matrix

from ..core import Array, Copies

# Blender 5.0 stores the node group's menus by these numbers, and later versions by name.
_MENUS = {
    "Shape": ("Line", "Circle", "Curve", "Transform"),
    "Count Method": ("Count", "Distance"),
    "Offset Method": ("Offset", "Endpoint", "Relative"),
    "Transform Reference": ("Inputs", "Object"),
    "Central Axis": ("X", "Y", "Z"),
    "Circle Segment": ("Full", "Arc"),
}
_OTHER_INPUTS = {"Count", "Translation", "Offset", "Rotation", "Scale", "Sweep Angle", "Radius", "Merge Distance"}


def merged_copies(source: Object, modifier: Modifier, placement: Array) -> Copies | None:
    """None unless the modifier makes copies at even steps and merges them. The core joins only seams that do meet."""
    if isinstance(modifier, ArrayModifier):
        return _legacy_copies(source, modifier, placement)
    group: Any = modifier.node_group if isinstance(modifier, NodesModifier) else None
    if group is None or not group.name.startswith("Array"):
        return None
    sockets = [item for item in group.interface.items_tree if getattr(item, "in_out", "") == "INPUT"]
    inputs = {socket.name: input_value(modifier, socket) for socket in sockets}
    if not inputs.keys() >= _MENUS.keys() | _OTHER_INPUTS or not inputs.get("Merge") or inputs["Count"] < 2:
        return None
    for name, choices in _MENUS.items():
        inputs[name] = dict(enumerate(choices)).get(inputs[name], inputs[name])
    if (step := _node_step(inputs)) is None:
        return None
    is_relative = inputs["Shape"] == "Line" and inputs["Offset Method"] == "Relative"
    return Copies(placement, np.array(step, float), is_relative * np.array(inputs["Offset"]), inputs["Merge Distance"])


def input_value(modifier: Any, socket: Any) -> Any:
    """Of a Geometry Nodes modifier, or None for a socket that holds no value."""
    if hasattr(modifier, "properties"):  # Older Blenders keep the inputs as custom properties.
        return getattr(getattr(modifier.properties.inputs, socket.identifier, None), "value", None)
    return modifier.get(socket.identifier)


def _legacy_copies(source: Object, modifier: ArrayModifier, placement: Array) -> Copies | None:
    if not modifier.use_merge_vertices or (modifier.fit_type == "FIXED_COUNT" and modifier.count < 2):
        return None
    step = np.eye(4)
    if modifier.use_object_offset and modifier.offset_object is not None:
        step = np.array(source.matrix_world.inverted_safe() @ modifier.offset_object.matrix_world, float)
    step[:3, 3] += modifier.use_constant_offset * np.array(modifier.constant_offset_displace)
    relative = modifier.use_relative_offset * np.array(modifier.relative_offset_displace)
    return Copies(placement, step, relative, modifier.merge_threshold)


def _node_step(inputs: dict[str, Any]) -> Matrix | None:
    """In the mesh's own space, less any share of its bounding box."""
    count, shape = inputs["Count"], inputs["Shape"]
    if shape == "Line":
        share = {"Offset": 1, "Endpoint": 1 / (count - 1)}.get(inputs["Offset Method"], 0)
        return Matrix.Translation([share * length for length in inputs["Translation"]])
    if shape == "Transform" and inputs["Transform Reference"] == "Inputs":
        return Matrix.LocRotScale(inputs["Translation"][:], Euler(inputs["Rotation"][:]), inputs["Scale"][:])
    if shape == "Circle" and inputs["Count Method"] == "Count":
        angle = 2 * np.pi / count if inputs["Circle Segment"] == "Full" else inputs["Sweep Angle"] / (count - 1)
        # Blender 5.0, which has a Forward Axis, turns the mesh's Z onto the central axis.
        axis = "Z" if "Forward Axis" in inputs else inputs["Central Axis"]
        out = Matrix.Translation((0, inputs["Radius"], 0) if axis == "Z" else (0, 0, inputs["Radius"]))
        return out.inverted() @ Matrix.Rotation(angle, 4, axis) @ out
    return None
