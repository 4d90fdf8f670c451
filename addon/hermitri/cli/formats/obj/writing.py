"""Wavefront OBJ, through Blender's exporter. Groups, map coordinates and an OBJ's own materials are put in after."""

import re
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Mesh

from ....core import Array, pair_keys
from ....meshes.bulk import read_attribute, write_attribute
from ...exchange.context import ConversionContext
from ...exchange.inventory import as_comments
from ...exchange.layers import face_group_names, face_group_numbers
from ...exchange.operators import export_file
from ...exchange.scene import move_to_the_origin
from ...exchange.textures import TextureFolder, file_images
from .parsing import NO_NAME, OBJ_AXES, STAND_IN, mtl_text, read_materials, with_textures


class ObjPart(NamedTuple):
    """The exporter has no place for a face's group, so each pair of group and material gets a stand-in material."""

    group: str = ""
    material: str = ""


def write(path: Path, context: ConversionContext) -> None:
    textures = context.texture_folder(path)
    keeps_materials = context.source.format == "OBJ"
    if not keeps_materials:
        # The exporter makes every path relative to the result, that of a missing image too.
        for image in file_images():
            image.filepath = str(path.parent / textures.add_image(image))
    has_materials = any(material for mesh in bpy.data.meshes for material in mesh.materials) or any(
        slot.material for obj in bpy.data.objects for slot in obj.material_slots
    )
    for block in [*bpy.data.objects, *bpy.data.materials]:
        if not block.library and (name := context.plain(block.name)) != block.name:
            statements = context.mtl_statements.pop(block.name, None) if block.id_type == "MATERIAL" else None
            block.name = name
            context.mtl_statements |= {} if statements is None else {block.name: statements}
    parts: dict[bytes, ObjPart] = {}
    for mesh in bpy.data.meshes:
        if not mesh.library and (any(face_group_names(mesh)) or (keeps_materials and has_materials)):
            _give_parts_materials(mesh, parts, context)
    offset = move_to_the_origin() @ OBJ_AXES  # The exporter works in 32 bits.
    export_file(
        "wm.obj_export",
        path,
        "OBJ",
        export_colors=True,
        export_materials=has_materials or bool(parts),
        export_pbr_extensions=True,
        path_mode="RELATIVE",
    )
    if parts or offset.any() or context.credit:
        text = _with_parts(path.read_bytes(), parts, keeps_spaces=keeps_materials)
        text = text if has_materials else re.sub(rb"\nmtllib .*", b"", text, count=1)
        comments = "".join(f"# {context.plain(comment)}\n" for comment in as_comments(context.credit))
        path.write_bytes(comments.encode() + _moved_back(text, offset))
    if parts:
        _rewrite_materials(path.with_suffix(".mtl"), context, textures)


def _give_parts_materials(mesh: Mesh, parts: dict[bytes, ObjPart], context: ConversionContext) -> None:
    groups = [*map(context.plain, face_group_names(mesh))]
    materials = [material.name if material else "" for material in mesh.materials] or [""]
    slots = read_attribute(mesh, "material_index", "INT", len(mesh.polygons)).clip(0, len(materials) - 1)
    pairs, face_parts = np.unique(pair_keys(face_group_numbers(mesh), slots, len(materials)), return_inverse=True)
    write_attribute(mesh, "material_index", "INT", "FACE", len(mesh.materials) + face_parts)
    for group, slot in zip(*np.divmod(pairs, len(materials)), strict=True):
        stand_in = bpy.data.materials.new(f"{STAND_IN}{len(parts)}")
        mesh.materials.append(stand_in)
        parts[stand_in.name.encode()] = ObjPart(groups[group], materials[slot])


def _with_parts(text: bytes, parts: dict[bytes, ObjPart], *, keeps_spaces: bool) -> bytes:
    current = ObjPart()

    def statements(match: re.Match[bytes]) -> bytes:
        nonlocal current
        part = parts.get(match[1].strip(), ObjPart(material=match[1].decode().strip()))
        # As Blender writes the name in the MTL file.
        material = part.material if keeps_spaces else part.material.replace(" ", "_")
        lines = [f"g {part.group or NO_NAME}"] * (part.group != current.group)
        lines += [f"usemtl {material or NO_NAME}"] * bool(part.material or current.material)
        current = part
        return "".join(f"\n{line}" for line in lines).encode()

    return re.sub(rb"\nusemtl(.*)", statements, text) if parts else text


def _rewrite_materials(path: Path, context: ConversionContext, textures: TextureFolder) -> None:
    """Refining changes no material, so an OBJ's own go out word for word, with all that Blender does not read."""
    if context.source.format == "OBJ":
        materials = {
            name: with_textures(statements, lambda texture: textures.add_file(Path(texture)))
            for name, statements in context.mtl_statements.items()
        }
    else:
        written = read_materials(path, context.warn)
        materials = {name: statements for name, statements in written.items() if not name.startswith(STAND_IN)}
    if materials:
        path.write_bytes(mtl_text(materials))
    else:
        path.unlink(missing_ok=True)


def _moved_back(text: bytes, offset: Array) -> bytes:
    shifts = offset.tolist()

    def moved(vertex: re.Match[bytes]) -> bytes:
        return b"\nv %.7f %.7f %.7f" % tuple(
            float(word) + shift for word, shift in zip(vertex.groups(), shifts, strict=True)
        )

    return re.sub(rb"\nv (\S+) (\S+) (\S+)", moved, text) if offset.any() else text
