"""Wavefront OBJ. It states no counts and has no end mark, so a cut shows only in what it leaves behind."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core import Array
from ...decoding import damaged
from ...meshes.bulk import read_array, read_attribute, write_attribute
from ...narrowing import mesh_of
from ..exchange import obj_file
from ..exchange.layers import write_face_groups
from ..exchange.obj_file import ObjPart
from ..exchange.operators import import_file
from ..exchange.passage import Passage
from ..exchange.textures import file_name, stated_place
from ..jobs import counted, listed
from .checks import are_finite, are_numbers, check_numbers, map_offset, warn_of_dropped_faces
from .obj_faces import mend_faces, vertex_numbers
from .obj_lines import Line, ObjLines

MATERIALS_COPY = "materials.mtl"
# Each costs Blender a millisecond, and some programs give every face a group.
MOST_PARTS = 5000
# No colour from 0 to 1 rounds to more than this, and none from 0 to 255 that can be seen is as dark.
BRIGHTEST_FRACTION = 2


@dataclass
class Statements:
    """What the odd lines said."""

    libraries: list[str] = field(default_factory=list)
    parts: dict[int, ObjPart] = field(default_factory=dict)  # by the row from which each holds
    short_faces: list[int] = field(default_factory=list)
    bad_normals_and_uvs: list[int] = field(default_factory=list)


def read(passage: Passage) -> None:
    lines = ObjLines(obj_file.plain_text(passage.input, passage.warn))
    statements = _mend_odd_lines(lines)
    offset = _take_offset(lines, passage)
    parts = _name_parts(lines, statements.parts)
    materials = _read_materials(statements.libraries, passage)
    bearers = _write_materials(parts, materials, passage)
    objects = _import(lines, passage)
    if _dropped_faces(lines, objects) > 0:
        if flawed := mend_faces(lines):
            passage.warn(
                f"The UVs or normals of {counted(flawed, 'face')} are missing: check that the file is complete"
            )
        stand_ins = [material for material in bpy.data.materials if material.name in parts]
        bpy.data.batch_remove([*objects, *(obj.data for obj in objects if obj.data), *stand_ins])
        objects = _import(lines, passage)
    for obj in objects:
        obj.location = (obj_file.OBJ_AXES @ offset).tolist()
    meshes = [mesh_of(obj) for obj in objects if obj.type == "MESH"]
    _check_nothing_is_lost(lines, statements, objects, passage)
    _restore_parts(meshes, parts, bearers)
    for name, material in ((name, bpy.data.materials.get(bearer)) for name, bearer in bearers.items()):
        if material:
            material.name = name
            passage.mtl_statements[material.name] = materials.get(name, [])
    _scale_byte_colours(meshes)


def _import(lines: ObjLines, passage: Passage) -> list[Object]:
    copy = passage.scratch / passage.input.name
    copy.write_bytes(f"mtllib {MATERIALS_COPY}\n".encode() + lines.edited())
    before = set(bpy.data.objects)
    # The importer mends a face that repeats a vertex. Validating would only remove the back of a two-sided face.
    import_file("wm.obj_import", copy, "OBJ", validate_meshes=False)
    return [obj for obj in bpy.data.objects if obj not in before]


def _dropped_faces(lines: ObjLines, objects: list[Object]) -> int:
    return len(lines.rows(Line.FACE)) - sum(len(mesh_of(obj).polygons) for obj in objects if obj.type == "MESH")


def _mend_odd_lines(lines: ObjLines) -> Statements:
    found = Statements()
    part = ObjPart()
    for row in lines.rows(Line.ODD).tolist():
        keyword, _, rest = lines[row].decode().strip().partition(" ")
        words = rest.partition("#")[0].split() if keyword in ("v", "f", "l") else rest.split()
        line = f"{keyword} {' '.join(words)}"
        match keyword:
            case "v":
                check_numbers(words[:3], 3, row + 1)
                line = line if are_numbers(words, 3) else " ".join(["v", *words[:3]])
                lines.kinds[row] = Line.VERTEX
            case "vt" | "vn":
                lines.kinds[row] = Line.UV if keyword == "vt" else Line.NORMAL
                if not are_numbers(re.sub(r"\s#.*", "", rest).split(), 1 if keyword == "vt" else 3):
                    found.bad_normals_and_uvs.append(row)
                    line = f"{keyword} 0 0 0"
            case "f" if len(vertex_numbers(words, row)) < 3:
                found.short_faces.append(row)
                line = ""
            case "f":
                lines.kinds[row] = Line.FACE
            case "mtllib":
                found.libraries.append(rest.strip())
                line = ""
            case "g" | "usemtl" | "o":
                name = obj_file.name_in(rest)
                changes = {"g": {"group": name}, "usemtl": {"material": name}, "o": {}}[keyword]
                part = found.parts[row] = part._replace(**changes)
                line = f"o {rest.strip()}" if keyword == "o" else ""
            case _ if keyword.startswith("#") and keyword != "#MRGB":  # ZBrush's vertex colours
                line = ""
        lines[row] = line.encode()
    return found


def _take_offset(lines: ObjLines, passage: Passage) -> Array:
    if not lines.may_be_large:
        return np.zeros(3)
    rows = lines.rows(Line.VERTEX).tolist()
    positions = obj_file.vertex_positions(lines[row] for row in rows)
    if not (finite := are_finite(positions)).all():
        raise damaged(f"line {rows[finite.argmin()] + 1} has a coordinate that is not a finite number")
    offset = map_offset(positions, passage.warn)
    if offset.any():
        for row, position in zip(rows, (positions - offset).tolist(), strict=True):
            lines[row] = obj_file.moved_vertex(lines[row], position)
    return offset


def _name_parts(lines: ObjLines, changes: dict[int, ObjPart]) -> dict[str, ObjPart]:
    """Give the first face of each run a material that stands for its part. Returns the parts by those materials."""
    if not any(map(any, changes.values())):
        return {}
    faces = lines.rows(Line.FACE)
    changes = {0: ObjPart()} | changes
    firsts = np.searchsorted(faces, list(changes)).tolist()
    runs = {int(faces[first]): part for first, part in zip(firsts, changes.values(), strict=True) if first < len(faces)}
    if len(set(runs.values())) > MOST_PARTS:
        runs = {row: ObjPart(material=part.material) for row, part in runs.items()}
    names = {part: f"{obj_file.PART_PREFIX}{index}" for index, part in enumerate(dict.fromkeys(runs.values()))}
    for row, part in runs.items():
        lines[row] = f"usemtl {names[part]}\n".encode() + lines[row]
    return {name: part for part, name in names.items()}


def _read_materials(libraries: list[str], passage: Passage) -> dict[str, list[str]]:
    """Each material's statements, with the whole path of each texture."""
    materials = {}
    for names in dict.fromkeys(libraries):
        files = obj_file.material_files(names, passage.input)
        if not files:
            passage.warn(f"The material file '{names}' is missing, so the materials keep only their names")
        for file in files:
            for name, statements in obj_file.read_materials(file, passage.warn).items():
                materials[name] = _with_whole_paths(statements, file.parent, passage.input.parent)
    return materials


def _with_whole_paths(statements: list[str], mtl_folder: Path, obj_folder: Path) -> list[str]:
    def whole_path(name: str) -> str:
        beside_obj = stated_place(name, obj_folder)
        place = stated_place(name, mtl_folder)
        return str(beside_obj if beside_obj.is_file() and not place.is_file() else place)

    return obj_file.with_textures(statements, whole_path)


def _write_materials(parts: dict[str, ObjPart], materials: dict[str, list[str]], passage: Passage) -> dict[str, str]:
    """One part of each material bears its statements. Returns that part's name by the material's."""
    bearers = {part.material: name for name, part in parts.items() if part.material}
    used = {bearer: materials.get(name, []) for name, bearer in bearers.items()}
    (passage.scratch / MATERIALS_COPY).write_bytes(obj_file.mtl_text(used))
    textures = (name for statements in used.values() for name in obj_file.texture_names(statements))
    passage.missing_textures += [file_name(name) for name in textures if not Path(name).is_file()]
    return bearers


def _restore_parts(meshes: list[Mesh], parts: dict[str, ObjPart], bearers: dict[str, str]) -> None:
    for mesh in meshes:
        if not (parts and mesh.polygons):
            continue
        slots = [parts[material.name] for material in mesh.materials if material]
        face_slots = read_attribute(mesh, "material_index", "INT", len(mesh.polygons))
        groups, group_numbers = _numbered([part.group for part in slots])
        names, material_numbers = _numbered([part.material for part in slots])
        mesh.materials.clear()
        if any(groups):
            write_face_groups(mesh, groups, group_numbers[face_slots])
        if any(names):
            for name in names:
                mesh.materials.append(bpy.data.materials[bearers[name]] if name else None)
            write_attribute(mesh, "material_index", "INT", "FACE", material_numbers[face_slots])
    spare = parts.keys() - bearers.values()
    bpy.data.batch_remove([material for material in bpy.data.materials if material.name in spare])


def _numbered(names: list[str]) -> tuple[list[str], Array]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([numbers[name] for name in names])


def _check_nothing_is_lost(lines: ObjLines, statements: Statements, objects: list[Object], passage: Passage) -> None:
    meshes = [mesh_of(obj) for obj in objects if obj.type == "MESH"]
    last_row = len(lines.kinds) - 1
    stops_in_geometry = lines.kinds[last_row] not in (Line.PLAIN, Line.ODD) or last_row in statements.short_faces
    may_be_cut = stops_in_geometry and not all(map(_is_closed, meshes))
    if may_be_cut and last_row in statements.short_faces:
        raise damaged(f"the face on line {last_row + 1} does not have three whole corners")

    unused = len(lines.rows(Line.VERTEX)) - sum(len(mesh.vertices) for mesh in meshes)
    has_curves = len(meshes) < len(objects)
    if unused > 0 and not has_curves:
        passage.warn(f"No face uses {unused:,} of the vertices, which are left out: check that the file is complete")
    elif may_be_cut:
        passage.warn("The file stops in mid-line and its surface is open: check that it is complete")
    warn_of_dropped_faces(_dropped_faces(lines, objects), passage.warn)
    if rows := statements.short_faces:
        passage.warn(f"Left out {counted(len(rows), 'face')} with fewer than three corners: see {_lines(rows)}")
    if rows := statements.bad_normals_and_uvs:
        passage.warn(f"Some normals or UVs are not numbers, and were taken as zero: see {_lines(rows)}")


def _lines(rows: list[int]) -> str:
    return f"line{'s' * (len(rows) > 1)} {listed(str(row + 1) for row in rows)}"


def _is_closed(mesh: Mesh) -> bool:
    return 1 not in np.bincount(read_attribute(mesh, ".corner_edge", "INT", len(mesh.loops)))


def _scale_byte_colours(meshes: list[Mesh]) -> None:
    """Some scanners write vertex colours from 0 to 255."""
    layers = [getattr(layer, "data") for mesh in meshes for layer in mesh.color_attributes]  # noqa: B009
    if any(read_array(layer, "color", 4, np.float32).max(initial=0) > BRIGHTEST_FRACTION for layer in layers):
        for layer in layers:
            colours = read_array(layer, "color_srgb", 4, np.float32)
            colours[:, :3] /= 255
            layer.foreach_set("color_srgb", colours.ravel())
