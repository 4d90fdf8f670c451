"""UV maps, colors, material indices, marks and every other attribute, from the source to the result."""

from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Mesh

from ..core import Array, Refinement
from .bulk import STORAGE, read_array, write_attribute

# Positions and shading are worked out afresh, not carried.
_REBUILT = {"position", "sharp_edge", "sharp_face", "custom_normal"}
# Blender's hidden attributes are topology, selection and hiding, apart from these.
_HIDDEN_DATA = (".uv_seam", ".sculpt_face_set", ".sculpt_mask", ".pn.")
# Entering Edit mode removes these, and UV pins, while they are all zero. So an all-zero one counts as absent.
_OPTIONAL = {"material_index", "uv_seam", ".uv_seam"}
_VERTEX_MARKS = {"crease_vert", "bevel_weight_vert"}
# A weighted mean of rotations is no rotation, so these take the nearest value.
_UNBLENDED_TYPES = {"QUATERNION", "FLOAT4X4"}
# Before Blender 5 Freestyle's marks are not attributes.
_FREESTYLE_MARK = "use_freestyle_mark"


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    data_type: str
    domain: str
    values: Array


@dataclass(frozen=True)
class ActiveLayers:
    """The names of the UV maps and colors that Blender edits and renders."""

    edited_uv: str
    rendered_uv: str
    edited_color: str
    rendered_color: str


def read_layers(mesh: Mesh) -> tuple[list[Layer], list[str]]:
    """The layers that can be carried, and a warning for each that cannot."""
    layers, warnings = [], []
    for attribute in mesh.attributes:
        name, data_type = attribute.name, attribute.data_type
        if name in _REBUILT or (name.startswith(".") and not name.startswith(_HIDDEN_DATA)):
            continue
        if data_type in STORAGE:
            values = read_array(getattr(attribute, "data"), *STORAGE[data_type])  # noqa: B009
            if values.any() or not (name in _OPTIONAL or name.startswith(".pn.")):
                layers.append(Layer(name, data_type, attribute.domain, values))
        else:
            warnings.append(f"The {data_type.lower()} attribute '{name}' cannot be carried to the result")
    if len(mesh.skin_vertices):
        warnings.append("The Skin modifier's radii cannot be carried to the result")
    if bpy.app.version < (5, 0):
        for domain, elements in [("EDGE", mesh.edges), ("FACE", mesh.polygons)]:
            marks = read_array(elements, _FREESTYLE_MARK, 1, np.bool_)
            if marks.any():
                layers.append(Layer(_FREESTYLE_MARK, "BOOLEAN", domain, marks))
    return layers, warnings


def write_layer(mesh: Mesh, layer: Layer, refinement: Refinement, source_corner_verts: Array) -> None:
    domain, values = layer.domain, layer.values
    nearest = layer.data_type in _UNBLENDED_TYPES
    if domain == "POINT" and layer.name in _VERTEX_MARKS:
        carried = refinement.carry_vertex_marks(values)
    elif domain == "POINT" and _is_split_by_weld(layer, refinement):
        domain, carried = "CORNER", refinement.carry_corners(values[source_corner_verts], nearest=nearest)
    elif domain == "POINT":
        carried = refinement.carry_points(values, nearest=nearest)
    elif domain == "CORNER":
        carried = refinement.carry_corners(values, nearest=nearest)
    elif domain == "FACE":
        carried = refinement.carry_faces(values)
    else:
        carried = refinement.carry_edges(values)

    if layer.name == _FREESTYLE_MARK:
        (mesh.edges if domain == "EDGE" else mesh.polygons).foreach_set(_FREESTYLE_MARK, carried)
    else:
        write_attribute(mesh, layer.name, layer.data_type, domain, carried)


def _is_split_by_weld(layer: Layer, refinement: Refinement) -> bool:
    """Whether vertices that become one disagree, so that only corners can hold all their values."""
    if layer.name.startswith("."):  # Blender reads its own attributes on one domain only.
        return False
    return not np.array_equal(layer.values, layer.values[refinement.welded_to], equal_nan=True)


def read_active_layers(mesh: Mesh) -> ActiveLayers:
    return ActiveLayers(
        edited_uv=mesh.uv_layers.active.name if mesh.uv_layers.active else "",
        rendered_uv=next((uv_map.name for uv_map in mesh.uv_layers if uv_map.active_render), ""),
        edited_color=mesh.color_attributes.active_color_name or "",
        rendered_color=mesh.color_attributes.default_color_name or "",
    )


def write_active_layers(mesh: Mesh, active: ActiveLayers) -> None:
    if active.edited_uv in mesh.uv_layers:
        mesh.uv_layers.active = mesh.uv_layers[active.edited_uv]
    if active.rendered_uv in mesh.uv_layers:
        mesh.uv_layers[active.rendered_uv].active_render = True
    mesh.color_attributes.active_color_name = active.edited_color
    mesh.color_attributes.default_color_name = active.rendered_color
