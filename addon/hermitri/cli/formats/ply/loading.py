"""PLY. Blender's importer takes no doubles, no face colors and only one spelling of UVs, so the mesh is made here."""

import numpy as np
from bpy.types import Mesh

from ....core import Array
from ....decoding import damaged
from ....meshes.bulk import write_attribute
from ...exchange.context import ConversionContext
from ...exchange.layers import (
    COLOR_LAYER,
    UV_LAYER,
    drop_invalid_faces,
    is_built_in,
    new_mesh,
    new_object,
    warn_of_dropped_faces,
    write_colors,
)
from ...exchange.numbers import LARGEST_FLOAT32, are_finite, map_offset, rounding_error
from ...exchange.textures import new_material, stated_place
from ...jobs import Say
from .parsing import (
    AXES,
    COLOR_NAMES,
    CORNER_UVS,
    INDEX_NAMES,
    NORMAL_NAMES,
    TEXTURE_NUMBER,
    TYPE_CODES,
    UV_NAMES,
    PlyElement,
    PlyFile,
    PlyHeader,
    PlyList,
    PlyTable,
)

LONGEST_NAME = 63  # bytes, in Blender
NO_FACES = PlyList(np.zeros(0, int), np.zeros(0, int))


def load(file: PlyFile, context: ConversionContext) -> None:
    header, tables = file.header, file.tables()
    vertices = tables.get("vertex", {})
    positions = _positions(vertices)
    given_faces = _faces(tables, len(positions))
    faces, is_kept = _without_doubled_corners(given_faces)
    offset = map_offset(positions, context.warn)

    mesh = new_mesh(file.path.stem, positions - offset, *faces, _edges(tables.get("edge", {}), len(positions)))
    _write_layers(mesh, "POINT", header.element("vertex"), vertices, faces, context)
    _write_layers(mesh, "FACE", header.element("face"), tables.get("face", {}), faces, context)
    if (uvs := _corner_uvs(header, tables, given_faces)) is not None:
        write_attribute(mesh, UV_LAYER, "FLOAT2", "CORNER", np.nan_to_num(uvs[is_kept]))
    for name in header.textures():
        texture = stated_place(name, file.path.parent)
        mesh.materials.append(new_material(texture.stem, texture=texture))
    warn_of_dropped_faces(drop_invalid_faces(mesh), context.warn)
    if (normals := _columns(vertices, NORMAL_NAMES)) is not None and mesh.polygons:
        mesh.normals_split_custom_set_from_vertices(np.nan_to_num(normals, posinf=0, neginf=0).astype(np.float32))
    new_object(file.path.stem, mesh).location = offset.tolist()


def _columns(table: PlyTable, names: tuple[str, ...]) -> Array | None:
    columns = [column for column in map(table.get, names) if isinstance(column, np.ndarray)]
    return np.column_stack(columns).astype(float) if names and len(columns) == len(names) else None


def _positions(vertices: PlyTable) -> Array:
    positions = _columns(vertices, AXES)
    if positions is None:
        raise damaged("its header announces no vertices with x, y and z")
    if not (finite := are_finite(positions)).all():
        raise damaged(f"vertex {finite.argmin() + 1:,} has a coordinate that is not a finite number")
    return positions


def _index_list(table: PlyTable) -> PlyList:
    lists = {name: column for name, column in table.items() if isinstance(column, PlyList)}
    return next((lists[name] for name in (*INDEX_NAMES, *lists) if name in lists), NO_FACES)


def _faces(tables: dict[str, PlyTable], vertex_count: int) -> PlyList:
    faces = _index_list(tables.get("face", {}))
    if not len(faces.lengths):
        faces = _strip_triangles(_index_list(tables.get("tristrips", {})))
    if not (known := (faces.values >= 0) & (faces.values < vertex_count)).all():
        face = np.searchsorted(np.cumsum(faces.lengths), known.argmin(), side="right")
        raise damaged(f"face {face + 1:,} refers to a vertex outside the {vertex_count:,} that there are")
    return PlyList(faces.lengths, faces.values.astype(np.int32))


def _without_doubled_corners(faces: PlyList) -> tuple[PlyList, Array]:
    """Some programs write a triangle as a quad that repeats a corner. Also returns which corners are kept."""
    owners = np.repeat(np.arange(len(faces.lengths)), faces.lengths)
    ends = np.cumsum(faces.lengths)[owners]
    following = np.arange(len(owners)) + 1
    following = np.where(following == ends, following - faces.lengths[owners], following)
    is_kept = faces.values != faces.values[following]
    return PlyList(np.bincount(owners[is_kept], minlength=len(faces.lengths)), faces.values[is_kept]), is_kept


def _strip_triangles(strips: PlyList) -> PlyList:
    """-1 starts a new strip. Every second triangle of a strip is listed the wrong way round."""
    indices = np.insert(strips.values.astype(int), np.cumsum(strips.lengths), -1)
    places = np.arange(len(indices))
    is_turned = (places - np.maximum.accumulate(np.where(indices < 0, places, -1)))[:-2] % 2 == 0
    triangles = np.column_stack([indices[:-2], indices[1:-1], indices[2:]])
    triangles[is_turned] = triangles[is_turned, ::-1]
    triangles = triangles[((triangles >= 0) & (triangles != np.roll(triangles, 1, axis=1))).all(axis=1)]
    return PlyList(np.full(len(triangles), 3), triangles.ravel())


def _edges(table: PlyTable, vertex_count: int) -> Array | None:
    edges = _columns(table, ("vertex1", "vertex2"))
    if edges is not None and not ((edges >= 0) & (edges < vertex_count)).all():
        raise damaged(f"an edge refers to a vertex outside the {vertex_count:,} that there are")
    return edges


def _write_layers(
    mesh: Mesh, domain: str, element: PlyElement, table: PlyTable, faces: PlyList, context: ConversionContext
) -> None:
    if not element.rows:
        return
    names = element.spelling(COLOR_NAMES)
    if (channels := _columns(table, names)) is not None:
        colors = _fractions(channels, TYPE_CODES[element.properties[names[0]].kind])
        if domain == "POINT":
            write_colors(mesh, domain, colors)
        else:
            name = f"face_{COLOR_LAYER}" if COLOR_LAYER in mesh.attributes else COLOR_LAYER
            write_colors(mesh, "CORNER", np.repeat(colors, faces.lengths, axis=0), name)
    for name in element.own_scalars():
        data_type, values = _as_attribute(name, element.properties[name].kind, np.asarray(table[name]), context.warn)
        attribute = _attribute_name(mesh, name, domain)
        context.renamed[attribute] = name
        write_attribute(mesh, attribute, data_type, domain, values)
    if domain == "FACE" and (numbers := _columns(table, (TEXTURE_NUMBER,))) is not None:
        write_attribute(mesh, "material_index", "INT", domain, numbers.clip(0))


def _as_attribute(name: str, kind: str, values: Array, warn: Say) -> tuple[str, Array]:
    """Blender's type for a property, and the values that it can hold. Both of its types have 32 bits."""
    if not (is_finite := np.isfinite(values)).all():
        warn(f"The property '{name}' has values that are not finite numbers, which were taken as zero")
    values = np.where(is_finite, values, 0).astype(float)
    code, limits = TYPE_CODES[kind], np.iinfo(np.int32)
    if code not in "fd" and limits.min <= values.min() and values.max() <= limits.max:
        return "INT", values
    if code != "f" and (error := rounding_error(values)):
        warn(f"The {kind} property '{name}' became a 32-bit float, which rounds it by up to {error:.2g}")
    return "FLOAT", values.clip(-LARGEST_FLOAT32, LARGEST_FLOAT32)


def _attribute_name(mesh: Mesh, name: str, domain: str) -> str:
    """The property's own name, unless Blender gives that a meaning, or it is taken or too long."""
    prefix = "face_" if domain == "FACE" else "vertex_"
    while True:
        name = name.encode()[:LONGEST_NAME].decode(errors="ignore")
        if not (is_built_in(name) or name in mesh.attributes or name in (COLOR_LAYER, UV_LAYER)):
            return name
        name = prefix + name
        prefix = f"{len(mesh.attributes)}_"


def _fractions(channels: Array, type_code: str) -> Array:
    """RGBA from 0 to 1. The scale is told from the values, as files often state the wrong type."""
    brightest = np.nanmax(channels)
    is_fractions = type_code in "fd" and brightest <= 1
    colors = np.ones((len(channels), 4))
    colors[:, : channels.shape[1]] = np.nan_to_num(channels) / (
        1 if is_fractions else 255 if brightest < 256 else 65535
    )
    return colors


def _corner_uvs(header: PlyHeader, tables: dict[str, PlyTable], faces: PlyList) -> Array | None:
    lists = tables.get("face", {}).get(CORNER_UVS)
    if isinstance(lists, PlyList) and len(lists.lengths) and (has_uvs := lists.lengths == 2 * faces.lengths).any():
        uvs = np.zeros((len(faces.values), 2))
        uvs[np.repeat(has_uvs, faces.lengths)] = lists.values[np.repeat(has_uvs, lists.lengths)].reshape(-1, 2)
        return uvs
    by_vertex = _columns(tables["vertex"], header.element("vertex").spelling(UV_NAMES))
    return None if by_vertex is None else by_vertex[faces.values]
