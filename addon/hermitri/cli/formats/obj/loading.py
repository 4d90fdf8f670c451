"""From an OBJ file to the objects that Blender's importer would make, and with the groups that it would drop.

OBJ states no counts and has no end mark, so a file that was cut short shows only by what is left of it.
"""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object
from mathutils import Vector
from mathutils.geometry import delaunay_2d_cdt

from ....core import Array, pair_keys
from ....decoding import damaged
from ....meshes.bulk import read_array, read_attribute, write_attribute, write_flags
from ....narrowing import mesh_of
from ...exchange.context import ConversionContext
from ...exchange.layers import UV_LAYER, new_mesh, new_object, warn_of_dropped_faces, write_colors, write_face_groups
from ...exchange.numbers import are_finite, map_offset, not_numbers
from ...exchange.operators import import_file
from ...exchange.textures import file_name
from ...jobs import counted, listed
from .parsing import CURVE_KEYWORDS, OBJ_AXES, STAND_IN, ObjFile, mtl_text, texture_names

# Each costs the writer a millisecond, and some programs give every face a group.
MOST_GROUPS = 5000
# A color above this is on a scale of 255, as some scanners write it. Others overshoot 1 a little.
BRIGHTEST_FRACTION = 1.35
# Blender cannot store the custom normals of a smooth face with less area.
LEAST_AREA = 1e-12
# Two output types of Blender's constrained Delaunay triangulation, and the tolerance that its OBJ importer uses.
CDT_TRIANGLES, CDT_POLYGONS, CDT_TOLERANCE = 2, 5, 1e-6
# The quarter turn that Blender's importer gives, to the last bit. Its exporter undoes that most exactly.
Y_UP = (1.57079625, 0, 0)


class ObjElements(NamedTuple):
    """Faces or polylines."""

    rows: Array
    sizes: Array
    corners: Array  # (C, 3): the vertex, UV and normal, counted from 1. Zero is none.

    def where(self, mask: Array) -> "ObjElements":
        return ObjElements(self.rows[mask], self.sizes[mask], self.corners[np.repeat(mask, self.sizes)])

    def split(self, rows: list[int]) -> list["ObjElements"]:
        cuts = np.searchsorted(self.rows, rows)
        corners = np.split(self.corners, np.append(0, np.cumsum(self.sizes))[cuts])
        return list(map(ObjElements, np.split(self.rows, cuts), np.split(self.sizes, cuts), corners))


def load(file: ObjFile, context: ConversionContext) -> None:
    loader = _Loader(file, context)
    faces, lines = loader.faces(), _elements(file, "l")
    loader.add_materials(faces)
    objects = [state for state in file.states if state.row == state.object_row]
    bounds = [state.row for state in objects[1:]]
    parts = zip(objects, faces.split(bounds), lines.split(bounds), strict=True)
    meshes = [
        loader.add_object(state.name, *elements)
        for state, *elements in parts
        if any(len(each.rows) for each in elements)
    ]
    if any(keyword == "cstype" for _, keyword, _ in file.statements):
        _import_curves(file, context)
    elif not meshes and len(loader.positions):
        loader.add_object(objects[-1].name, faces, lines, are_points=True)
    else:
        _check_completeness(file, loader, meshes)
    warn_of_dropped_faces(loader.dropped_faces, context.warn)


def _elements(file: ObjFile, keyword: str) -> ObjElements:
    corners, sizes = file.corners(keyword)
    return ObjElements(file.rows[keyword], sizes, corners)


class _Loader:
    def __init__(self, file: ObjFile, context: ConversionContext) -> None:
        self._file, self._context = file, context
        numbers, counts = file.table("v", 6)
        if not (is_sound := are_finite(numbers[:, :3]) & (counts >= 3)).all():
            row = file.rows["v"][is_sound.argmin()]
            raise not_numbers(file.line(row).split()[1:4], row + 1)
        self._offset = map_offset(numbers[:, :3], context.warn)
        self.positions = numbers[:, :3] - self._offset
        self._colors = _vertex_colors(file, np.where(counts[:, None] >= 6, numbers[:, 3:], np.nan))
        self._uvs, self._normals = self._vectors("vt", 2, least=1), self._vectors("vn", 3, least=3)
        self._materials: dict[str, Material] = {}
        self._has_groups = True
        self.short_faces: list[int] = []
        self.is_used = np.zeros(len(numbers), bool)
        self.dropped_faces = 0

    def _vectors(self, keyword: str, width: int, least: int) -> Array:
        """After a first one of zeros, for the corners that have none."""
        vectors, counts = self._file.table(keyword, width)
        if (is_bad := ~are_finite(vectors) | (counts < least)).any():
            lines = _lines(self._file.rows[keyword][is_bad].tolist())
            self._context.warn(f"Some normals or UVs are not numbers, and were taken as zero: see {lines}")
        return np.vstack([np.zeros(width), np.where(is_bad[:, None], 0, vectors)]).astype(np.float32)

    def faces(self) -> ObjElements:
        faces = _elements(self._file, "f")
        if short := faces.rows[faces.sizes < 3].tolist():
            self._context.warn(
                f"Left out {counted(len(short), 'face')} with fewer than three corners: see {_lines(short)}"
            )
            self.short_faces, faces = short, faces.where(faces.sizes >= 3)
        vertices, corner_rows = faces.corners[:, 0], np.repeat(faces.rows, faces.sizes)
        if vertices.max(initial=0) > len(self.positions):
            raise damaged(f"it refers to vertex {vertices.max()} and has only {len(self.positions)}")
        if vertices.min(initial=1) < 1:
            raise damaged(f"the face on line {corner_rows[vertices.argmin()] + 1} has a corner that names no vertex")
        flawed: set[int] = set()
        for column, vectors in zip(faces.corners.T[1:], (self._uvs, self._normals), strict=True):
            rows = corner_rows[(column < 0) | (column >= len(vectors))]
            column[np.isin(corner_rows, rows)] = 0
            # Many files refer to a list that they leave out altogether.
            flawed.update(rows.tolist() if len(vectors) > 1 else [])
        if flawed:
            self._context.warn(
                f"The UVs or normals of {counted(len(flawed), 'face')} are missing: check that the file is complete"
            )
        return faces

    def add_materials(self, faces: ObjElements) -> None:
        """Blender makes nodes from an MTL only for an OBJ's faces, so it gets one with a triangle for each material."""
        states = [self._file.states[number] for number in np.unique(self._file.state_numbers(faces.rows))]
        self._has_groups = len({(state.group, state.material) for state in states}) <= MOST_GROUPS
        used = {state.material: self._file.materials.get(state.material, []) for state in states if state.material}
        # Looking for the libraries also warns of a missing one.
        if not (self._file.libraries or used):
            return
        textures = (name for statements in used.values() for name in texture_names(statements))
        self._context.missing_textures += [file_name(name) for name in textures if not Path(name).is_file()]
        stand_ins = {f"{STAND_IN}{number}": statements for number, statements in enumerate(used.values())}
        (self._context.source.scratch / "samples.mtl").write_bytes(mtl_text(stand_ins))
        lines = ["mtllib samples.mtl", *["v 0 0 0"] * 3, *(f"usemtl {name}\nf 1 2 3" for name in stand_ins)]
        samples = _import_lines(lines, self._context)
        for name, stand_in in zip(used, stand_ins, strict=True):
            material = self._materials[name] = bpy.data.materials[stand_in]
            material.name = name
            self._context.mtl_statements[material.name] = used[name]
        bpy.data.batch_remove([*samples, *map(mesh_of, samples)])

    def add_object(self, name: str, faces: ObjElements, lines: ObjElements, *, are_points: bool = False) -> Mesh:
        edges = _edges(lines, len(self.positions))
        used = np.arange(len(self.positions)) if are_points else _sorted_set(np.append(faces.corners[:, 0] - 1, edges))
        self.is_used[used] = True
        faces, dropped = _split_at_repeated_vertices(faces, self.positions)
        self.dropped_faces += dropped
        name = name or self._file.path.stem
        corner_verts = np.searchsorted(used, faces.corners[:, 0] - 1)
        mesh = new_mesh(name, self.positions[used], faces.sizes, corner_verts, np.searchsorted(used, edges))
        numbers, face_states = np.unique(self._file.state_numbers(faces.rows), return_inverse=True)
        states = [self._file.states[number] for number in numbers]
        groups, group_numbers = _numbered([state.group for state in states])
        if self._has_groups and any(groups):
            write_face_groups(mesh, groups, group_numbers[face_states])
        materials, slots = _numbered([state.material for state in states])
        if any(materials):
            for material in materials:
                mesh.materials.append(self._materials.get(material))
            write_attribute(mesh, "material_index", "INT", "FACE", slots[face_states])
        if faces.corners[:, 1].any():
            write_attribute(mesh, UV_LAYER, "FLOAT2", "CORNER", self._uvs[faces.corners[:, 1]])
        if (self._colors[used] >= 0).all():
            write_colors(mesh, "POINT", self._colors[used], "Color")
        if len(self._normals) > 1 and len(faces.rows):
            write_flags(mesh, "sharp_face", "FACE", read_array(mesh.polygons, "area", 1, np.float32) < LEAST_AREA)
            _set_normals(mesh, corner_verts, faces.corners[:, 2], self._normals)
        else:
            write_flags(mesh, "sharp_face", "FACE", np.array([not state.is_smooth for state in states])[face_states])
        obj = new_object(name, mesh)
        obj.location, obj.rotation_euler = (OBJ_AXES @ self._offset).tolist(), Y_UP
        return mesh


def _set_normals(mesh: Mesh, corner_verts: Array, numbers: Array, normals: Array) -> None:
    """`numbers` has each corner's row in `normals`. Blender takes them only as a list, so a shorter one is quicker."""
    by_vertex = np.zeros(len(mesh.vertices), numbers.dtype)
    by_vertex[corner_verts] = numbers
    is_by_vertex = np.array_equal(by_vertex[corner_verts], numbers)
    vectors: Any = list(zip(*normals[by_vertex if is_by_vertex else numbers].T.tolist(), strict=True))
    (mesh.normals_split_custom_set_from_vertices if is_by_vertex else mesh.normals_split_custom_set)(vectors)


def _vertex_colors(file: ObjFile, colors: Array) -> Array:
    """sRGB and alpha, from the numbers after each position, or else from ZBrush's comments. NaN is no color."""
    colors[~are_finite(colors)] = np.nan
    if np.nanmax(colors, initial=0) > BRIGHTEST_FRACTION:
        colors /= 255
    # ZBrush writes "#MRGB MMRRGGBB..." after the vertices that it colors.
    painted: dict[int, list[str]] = {}
    for row, keyword, rest in file.statements:
        if keyword == "#MRGB":
            painted.setdefault(int(np.searchsorted(file.rows["v"], row)), []).extend(
                re.findall("(?i)[0-9a-f]{8}", rest)
            )
    for end, words in painted.items():
        channels = np.frombuffer(bytes.fromhex("".join(words[:end])), np.uint8).reshape(-1, 4)
        colors[end - len(channels) : end] = channels[:, 1:] / 255
    return np.column_stack([colors, np.ones(len(colors))])


def _edges(lines: ObjElements, vertex_count: int) -> Array:
    """Without those that repeat another, or that lack a vertex."""
    vertices, rows = lines.corners[:, 0] - 1, np.repeat(lines.rows, lines.sizes)
    edges = np.column_stack([vertices[:-1], vertices[1:]])[rows[:-1] == rows[1:]]
    edges = edges[((edges >= 0) & (edges < vertex_count)).all(axis=1) & (edges[:, 0] != edges[:, 1])]
    firsts = np.unique(pair_keys(edges.min(axis=1), edges.max(axis=1), vertex_count), return_index=True)[1]
    return np.asarray(edges[np.sort(firsts)])


def _split_at_repeated_vertices(faces: ObjElements, positions: Array) -> tuple[ObjElements, int]:
    """A face may pass a vertex twice, to go round a hole or to pad a triangle. Also returns how many had no area."""
    owners = np.repeat(np.arange(len(faces.sizes)), faces.sizes)
    vertex_span = len(positions) + 1
    keys = np.sort(pair_keys(owners, faces.corners[:, 0], vertex_span))
    is_invalid = np.bincount(keys[1:][keys[1:] == keys[:-1]] // vertex_span, minlength=len(faces.sizes)) > 0
    if not is_invalid.any():
        return faces, 0
    pieces, dropped = [faces.where(~is_invalid)], 0
    invalid = faces.where(is_invalid)
    for row, corners in zip(invalid.rows, np.split(invalid.corners, np.cumsum(invalid.sizes)[:-1]), strict=True):
        loops = _simple_loops(positions[corners[:, 0] - 1])
        pieces += [ObjElements(np.array([row]), np.array([len(loop)]), corners[loop]) for loop in loops]
        dropped += not loops
    return ObjElements(*map(np.concatenate, zip(*pieces, strict=True))), dropped


def _simple_loops(points: Array) -> list[list[int]]:
    """Faces that cover a polygon and pass no point twice, as indices of its points."""
    points = points - points[0]
    normal = Vector(np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0))
    flat = points @ np.array(normal.normalized().to_track_quat("Z", "Y").to_matrix())[:, :2]
    triangulate: Any = partial(delaunay_2d_cdt, flat.tolist(), [], [list(range(len(flat)))])
    faces, origins = triangulate(CDT_POLYGONS, CDT_TOLERANCE)[2:4]
    # Only some versions of Blender leave the holes out of the polygons, but all leave them out of the triangles.
    sides = {
        (each[place - 1], each[place]) for each in triangulate(CDT_TRIANGLES, CDT_TOLERANCE)[2] for place in range(3)
    }
    faces = [face for face in faces if (face[0], face[1]) in sides and all(origins[index] for index in face)]
    return [[origins[index][0] for index in face] for face in faces]


def _sorted_set(indices: Array) -> Array:
    """As `np.unique`, but without sorting."""
    lowest = indices.min() if len(indices) else 0
    found: Array = np.flatnonzero(np.bincount(indices - lowest)) + lowest
    return found


def _import_curves(file: ObjFile, context: ConversionContext) -> None:
    rows = [row for row, keyword, _ in file.statements if keyword in (*CURVE_KEYWORDS, "o", "g")]
    imported = _import_lines(map(file.line, sorted([*rows, *file.rows["v"].tolist()])), context)
    bpy.data.batch_remove([obj for obj in imported if obj.type == "MESH"])


def _import_lines(lines: Iterable[str], context: ConversionContext) -> list[Object]:
    path = context.source.scratch / context.source.path.name
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())
    before = set(bpy.data.objects)
    import_file("wm.obj_import", path, "OBJ", validate_meshes=False)
    return [obj for obj in bpy.data.objects if obj not in before]


def _check_completeness(file: ObjFile, loader: _Loader, meshes: list[Mesh]) -> None:
    stops_in_geometry = any(file.last_row in rows[-1:] for key, rows in file.rows.items() if key != "l")
    may_be_cut = stops_in_geometry and not all(map(_is_closed, meshes))
    if may_be_cut and file.last_row in loader.short_faces:
        raise damaged(f"the face on line {file.last_row + 1} does not have three whole corners")
    if unused := np.count_nonzero(~loader.is_used):
        file.warn(f"No face uses {unused:,} of the vertices, which are left out: check that the file is complete")
    elif may_be_cut:
        file.warn("The file stops in mid-line and its surface is open: check that it is complete")


def _numbered(names: list[str]) -> tuple[list[str], Array]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([numbers[name] for name in names], int)


def _lines(rows: list[int]) -> str:
    return f"line{'s' * (len(rows) > 1)} {listed(str(row + 1) for row in rows)}"


def _is_closed(mesh: Mesh) -> bool:
    return 1 not in np.bincount(read_attribute(mesh, ".corner_edge", "INT", len(mesh.loops)))
