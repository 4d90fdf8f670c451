"""Blender's own format."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...meshes.bulk import read_attribute
from ...narrowing import mesh_of, present
from ..exchange.clips import stashed_clips
from ..exchange.context import ConversionContext, ModelFile
from ..exchange.inventory import Inventory, Kind, distinct, longest, tilings, unnamed
from ..exchange.layers import face_group_names, is_built_in, stored_text
from ..exchange.operators import export_file, import_file
from ..exchange.textures import TILE_STYLES, file_name, pack_textures

# The texture nodes that no other format has.
PLAIN_TEXTURE_NODES = ("TEX_IMAGE", "TEX_COORD")


class BlendFile(ModelFile):
    def open(self) -> None:
        import_file("wm.open_mainfile", self.path, "Blender", use_scripts=False)

    def links(self) -> list[str]:
        self.open()
        return list(bpy.utils.blend_paths(absolute=True))

    def inventory(self) -> Inventory:
        """It is asked for when the file has just been opened or saved, so the scene stands for the file."""
        return scene_inventory()


def load(file: BlendFile, _context: ConversionContext) -> None:
    file.open()


def write(path: Path, context: ConversionContext) -> None:
    # Importers leave absolute paths, which would break when the folder moves.
    if context.source.format != "Blender":
        pack_textures()
    if context.credit:
        present(bpy.context.scene)["copyright"] = context.credit
    # Blender makes paths relative to where it saves, so it has to save in the final folder.
    in_final_folder = path.parent.with_name(f"{path.parent.name}.blend")
    export_file("wm.save_as_mainfile", in_final_folder, "Blender", copy=True)
    in_final_folder.replace(path)


def scene_inventory() -> Inventory:
    objects = [obj for obj in bpy.data.objects if obj.users_collection]
    mesh_objects = [obj for obj in objects if obj.type == "MESH"]
    hidden = _hidden(mesh_objects)
    meshes = list(dict.fromkeys(map(mesh_of, mesh_objects)))
    materials = {material: None for obj in objects for material in _used_materials(obj)}
    nodes: list[Any] = [node for each in materials if each.node_tree for node in _linked_nodes(each.node_tree)]
    images = {node.image: None for node in nodes if getattr(node, "image", None)}
    variants = getattr(bpy.data.scenes[0], "gltf2_KHR_materials_variants_variants", [])
    others = [
        each.material for mesh in meshes for each in getattr(mesh, "gltf2_variant_mesh_data", []) if each.material
    ]
    return {
        Kind.OBJECTS: [obj.name for obj in mesh_objects if obj not in hidden],
        Kind.HIDDEN: [obj.name for obj in mesh_objects if obj in hidden],
        Kind.GROUPS: [name for names in map(face_group_names, meshes) if len(names) > 1 for name in names if name],
        Kind.LINES: unnamed(any(map(_has_loose_edges, meshes))),
        Kind.MATERIALS: distinct(material.name for material in [*materials, *others]),
        Kind.SHADING: [
            *distinct(
                node.bl_label for node in nodes if node.type.startswith("TEX_") and node.type not in PLAIN_TEXTURE_NODES
            ),
            *tilings([TILE_STYLES[node.extension]] for node in nodes if node.type == "TEX_IMAGE"),
        ],
        Kind.TEXTURES: [file_name(image.filepath) or image.name for image in images],
        Kind.UV_MAPS: longest([layer.name for layer in mesh.uv_layers] for mesh in meshes),
        Kind.COLORS: longest([layer.name for layer in mesh.color_attributes] for mesh in meshes),
        Kind.ATTRIBUTES: distinct(name for mesh in meshes for name in _own_attributes(mesh)),
        Kind.BONES: [bone.name for obj in objects if obj.pose for bone in obj.pose.bones],
        Kind.SHAPE_KEYS: [key.name for mesh in meshes if mesh.shape_keys for key in mesh.shape_keys.key_blocks[1:]],
        Kind.CLIPS: list(stashed_clips()) or unnamed(len(bpy.data.actions) > 0),
        Kind.VARIANTS: [variant.name for variant in variants],
        Kind.CAMERAS: [obj.name for obj in objects if obj.type == "CAMERA"],
        Kind.LIGHTS: [obj.name for obj in objects if obj.type == "LIGHT"],
        Kind.CREDITS: [credit] if (credit := stored_text(bpy.context.scene, "copyright")) else [],
    }


def _hidden(objects: list[Object]) -> set[Object]:
    instanced = {
        each for obj in bpy.data.objects if obj.instance_collection for each in obj.instance_collection.all_objects
    }
    return {obj for obj in objects if obj.hide_viewport or not (obj in instanced or obj.visible_get())}


def _used_materials(obj: Object) -> list[bpy.types.Material]:
    slots = [slot.material for slot in obj.material_slots]
    if obj.type == "MESH" and len(slots) > 1 and not obj.modifiers:
        used = np.bincount(read_attribute(mesh_of(obj), "material_index", "INT", len(mesh_of(obj).polygons)).clip(0))
        slots = [material for material, count in zip(slots, used, strict=False) if count]
    return [material for material in slots if material]


def _linked_nodes(tree: Any) -> list[Any]:
    nodes = [node for node in tree.nodes if any(output.is_linked for output in node.outputs)]
    return nodes + [
        inner for node in nodes if getattr(node, "node_tree", None) for inner in _linked_nodes(node.node_tree)
    ]


def _has_loose_edges(mesh: Mesh) -> bool:
    used = np.bincount(read_attribute(mesh, ".corner_edge", "INT", len(mesh.loops)), minlength=len(mesh.edges))
    return not used.all()


def _own_attributes(mesh: Mesh) -> list[str]:
    layers = {layer.name for layer in [*mesh.uv_layers, *mesh.color_attributes]}
    return [each.name for each in mesh.attributes if each.name not in layers and not is_built_in(each.name)]
