"""Meshes from arrays, and the two layers that several formats have in their own ways: colors and groups of faces."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core import Array, pair_keys
from ...meshes.bulk import read_array, read_attribute, write_attribute, write_flags
from ...narrowing import present
from ..jobs import Say, counted

COLOR_LAYER = "Col"  # as Blender's importers name it
UV_LAYER = "UVMap"
# Each face has its group's number, and the mesh has the names, one on each line. An empty name is no group.
GROUP_LAYER = "face_group"
GROUP_NAMES = "face_groups"
# The attributes that Blender gives a meaning and does not hide: shading, and marks for its modifiers.
BUILT_IN = {
    *("position", "material_index", "sharp_face", "sharp_edge", "custom_normal", "uv_seam", "crease_vert"),
    *("crease_edge", "bevel_weight_vert", "bevel_weight_edge"),
}


def is_built_in(attribute: str) -> bool:
    """Whether Blender or Hermitri made the attribute. The USD importer puts skin weights under "skel:"."""
    return attribute in BUILT_IN or attribute == GROUP_LAYER or attribute.startswith((".", "skel:"))


def new_mesh(name: str, positions: Array, sizes: Array, corner_verts: Array, edges: Array | None = None) -> Mesh:
    """A flat-shaded mesh. If its faces may be invalid, write its attributes and then call `drop_invalid_faces`."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(positions))
    mesh.loops.add(len(corner_verts))
    mesh.polygons.add(len(sizes))
    write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
    write_attribute(mesh, ".corner_vert", "INT", "CORNER", corner_verts)
    mesh.polygons.foreach_set("loop_start", (np.cumsum(sizes) - sizes).astype(np.uint32))
    if edges is not None:
        mesh.edges.add(len(edges))
        write_attribute(mesh, ".edge_verts", "INT32_2D", "EDGE", edges)
    write_flags(mesh, "sharp_face", "FACE", np.ones(len(sizes), bool))
    mesh.update(calc_edges=True)
    return mesh


def drop_invalid_faces(mesh: Mesh) -> int:
    """Remove faces with under three corners or a repeated vertex, and return their count.

    Blender's validation also removes the back of a two-sided face, so it runs only if some face is invalid.
    """
    count = len(mesh.polygons)
    sizes = np.diff(read_array(mesh.polygons, "loop_start", 1, np.uint32).astype(int), append=len(mesh.loops))
    vertices = read_attribute(mesh, ".corner_vert", "INT", len(mesh.loops))
    corners = pair_keys(np.repeat(np.arange(count), sizes), vertices, len(mesh.vertices))
    edges = read_attribute(mesh, ".edge_verts", "INT32_2D", len(mesh.edges))
    if (sizes < 3).any() or not np.diff(np.sort(corners)).all() or (edges[:, 0] == edges[:, 1]).any():
        mesh.validate()
    return count - len(mesh.polygons)


def new_object(name: str, mesh: Mesh | None) -> Object:
    obj = bpy.data.objects.new(name, mesh)
    present(bpy.context.scene).collection.objects.link(obj)
    return obj


def stored_text(owner: Any, name: str) -> str:
    """A custom property as text, or an empty string."""
    return str(owner.get(name, ""))


def write_colors(mesh: Mesh, domain: str, srgb: Array, name: str = COLOR_LAYER) -> None:
    """`srgb` has red, green, blue and alpha from 0 to 1."""
    write_attribute(mesh, name, "FLOAT_COLOR", domain, to_linear(srgb))
    if not mesh.color_attributes.active_color_name:
        mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = name


def color_layers(mesh: Mesh) -> list[tuple[str, Array]]:
    """Each color attribute's domain and sRGB bytes, with the active one first."""
    active = mesh.color_attributes.active_color_name
    layers = sorted(mesh.color_attributes, key=lambda layer: layer.name != active)
    counts = {"POINT": len(mesh.vertices), "CORNER": len(mesh.loops)}
    return [
        (layer.domain, to_bytes(read_attribute(mesh, layer.name, layer.data_type, counts[layer.domain])))
        for layer in layers
    ]


def corner_colors(mesh: Mesh, corner_verts: Array) -> Array | None:
    """The active color attribute as sRGB bytes for each corner."""
    for domain, colors in color_layers(mesh):
        return colors[corner_verts] if domain == "POINT" else colors
    return None


def to_linear(srgb: Array) -> Array:
    """By the sRGB curve of IEC 61966-2-1, which leaves alpha alone."""
    linear: Array = np.where(srgb <= 0.04045, srgb / 12.92, ((np.abs(srgb) + 0.055) / 1.055) ** 2.4)
    linear[..., 3] = srgb[..., 3]
    return linear


def to_bytes(linear: Array) -> Array:
    linear = np.clip(np.nan_to_num(linear), 0, 1)
    srgb = np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)
    srgb[..., 3] = linear[..., 3]
    rounded: Array = np.rint(255 * srgb).astype(np.uint8)
    return rounded


def write_face_groups(mesh: Mesh, names: list[str], numbers: Array) -> None:
    """Store groups as a face attribute. Separate meshes would break the surface between them."""
    write_attribute(mesh, GROUP_LAYER, "INT", "FACE", numbers)
    mesh[GROUP_NAMES] = "\n".join(names)


def face_group_names(mesh: Mesh) -> list[str]:
    return stored_text(mesh, GROUP_NAMES).split("\n") if GROUP_LAYER in mesh.attributes else [""]


def face_group_numbers(mesh: Mesh) -> Array:
    numbers = read_attribute(mesh, GROUP_LAYER, "INT", len(mesh.polygons))
    clipped: Array = numbers.clip(0, len(face_group_names(mesh)) - 1)
    return clipped


def warn_of_dropped_faces(count: int, warn: Say) -> None:
    if count > 0:
        warn(f"Blender cannot hold a face that is damaged or repeats another: {counted(count, 'face')} left out")
