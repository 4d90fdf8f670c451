"""Binary PLY. What came from a PLY goes back in the same form, and the rest in the form that Blender reads."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ....core import Array
from ....meshes.bulk import read_array, read_attribute
from ...exchange.context import ConversionContext
from ...exchange.evaluated import EvaluatedMesh, evaluated_meshes
from ...exchange.inventory import as_comments
from ...exchange.layers import GROUP_LAYER, color_layers
from ...exchange.numbers import is_on_the_map
from ...exchange.textures import base_color_image
from .parsing import (
    AXES,
    COLOR_NAMES,
    CORNER_UVS,
    INDEX_NAMES,
    KNOWN_NAMES,
    NORMAL_NAMES,
    TEXTURE_COMMENT,
    TEXTURE_NUMBER,
    TYPE_CODES,
    UV_NAMES,
    PlyFile,
    PlyHeader,
    unique_name,
)

TYPE_NAMES = {"uint8": "uchar", "int32": "int", "float32": "float", "float64": "double"}
NUMBER_TYPES = {"FLOAT": np.float32, "FLOAT_VECTOR": np.float32, "INT": np.int32, "INT8": np.int32}
NOT_PROPERTIES = ("position", "material_index", "custom_normal", GROUP_LAYER)

PlyColumns = dict[str, Array]


@dataclass
class PlyMesh:
    vertices: PlyColumns
    sizes: Array
    corner_verts: Array
    edges: Array
    faces: PlyColumns = field(default_factory=dict)
    corner_uvs: Array | None = None


def write(path: Path, context: ConversionContext) -> None:
    textures = context.texture_folder(path)
    form = context.source.header if isinstance(context.source, PlyFile) else PlyHeader()
    texture_numbers: dict[str, int] = {}
    meshes = []
    images = []
    for evaluated in evaluated_meshes():
        meshes.append(_tabulated(evaluated, form, context))
        images.append(
            [base_color_image(material) if evaluated.mesh.uv_layers else None for material in evaluated.materials()]
        )
        meshes[-1].faces[TEXTURE_NUMBER] = evaluated.face_slots()
    for mesh, slot_images in zip(meshes, images, strict=True):
        names = [textures.add_image(image) if image else None for image in slot_images]
        numbers = [texture_numbers.setdefault(name, len(texture_numbers)) if name else 0 for name in names]
        mesh.faces[TEXTURE_NUMBER] = np.array(numbers, np.int32)[mesh.faces[TEXTURE_NUMBER]]
    whole = _joined(meshes)
    if len(texture_numbers) < 2:
        whole.faces.pop(TEXTURE_NUMBER, None)

    own_comments = [each for each in form.comments if not TEXTURE_COMMENT.fullmatch(each)]
    comments = [*(own_comments or as_comments(context.credit)), *(f"TextureFile {name}" for name in texture_numbers)]
    _write_file(path, whole, [context.plain(comment.replace("\t", " ")) for comment in comments])
    for element in form.elements.values():
        channels = [element.properties[name].kind for name in element.spelling(COLOR_NAMES)]
        if any(TYPE_CODES[kind] not in "bB" for kind in channels):
            context.warn(f"The {channels[0]} colors were rounded to one byte for each channel")


def _tabulated(evaluated: EvaluatedMesh, form: PlyHeader, context: ConversionContext) -> PlyMesh:
    mesh = evaluated.mesh
    positions = evaluated.positions()
    is_double = is_on_the_map(evaluated.matrix) or _has_doubles(form)
    starts = read_array(mesh.polygons, "loop_start", 1, np.uint32).astype(int)
    sizes = np.diff(starts, append=len(mesh.loops))
    corners = np.arange(len(mesh.loops))
    if evaluated.is_mirrored:
        corners = np.repeat(2 * starts + sizes - 1, sizes) - corners
    is_loose = np.ones(len(mesh.edges), bool)
    is_loose[read_attribute(mesh, ".corner_edge", "INT", len(mesh.loops))] = False
    table = PlyMesh(
        vertices=_named(AXES, positions.astype(np.float64 if is_double else np.float32)),
        sizes=sizes,
        corner_verts=evaluated.corner_verts()[corners],
        edges=read_attribute(mesh, ".edge_verts", "INT32_2D", len(mesh.edges))[is_loose],
    )
    if set(NORMAL_NAMES) <= set(form.element("vertex").properties):
        table.vertices |= _named(NORMAL_NAMES, read_array(mesh.vertex_normals, "vector", 3, np.float32))

    by_corner: PlyColumns = {}
    if (uvs := evaluated.uvs()) is not None:
        if CORNER_UVS in form.element("face").properties:
            table.corner_uvs = uvs[corners]
        else:
            by_corner |= _named(form.element("vertex").spelling(UV_NAMES) or UV_NAMES[0], uvs[corners])
    for domain, colors in color_layers(mesh):
        _place_colors(table, by_corner, domain, colors[corners] if domain == "CORNER" else colors)
    for domain, columns in _attributes(evaluated, context).items():
        if domain == "CORNER":
            by_corner |= {name: column[corners] for name, column in columns.items()}
        elif domain == "POINT":
            table.vertices |= columns
        elif domain == "FACE":
            table.faces |= columns
    _split_vertices(table, by_corner)
    return table


def _has_doubles(form: PlyHeader) -> bool:
    x = form.element("vertex").properties.get("x")
    return x is not None and TYPE_CODES[x.kind] == "d"


def _named(names: tuple[str, ...], rows: Array) -> PlyColumns:
    return dict(zip(names, rows.T, strict=True))


def _place_colors(table: PlyMesh, by_corner: PlyColumns, domain: str, colors: Array) -> None:
    """Put a color attribute on the vertices or the faces. PLY holds one on each, and any others are lost."""
    names = COLOR_NAMES[0]
    vertices_are_free = names[0] not in table.vertices | by_corner
    if domain == "POINT":
        table.vertices |= _named(names, colors) if vertices_are_free else {}
        return
    by_vertex = np.zeros((len(table.vertices["x"]), 4), np.uint8)
    by_vertex[table.corner_verts] = colors
    by_face = colors[np.cumsum(table.sizes) - table.sizes]
    suits_faces = names[0] not in table.faces and np.array_equal(np.repeat(by_face, table.sizes, axis=0), colors)
    suits_vertices = np.array_equal(by_vertex[table.corner_verts], colors)
    if suits_faces and not (vertices_are_free and suits_vertices):
        table.faces |= _named(names, by_face)
    elif vertices_are_free:
        by_corner |= _named(names, colors)


def _attributes(evaluated: EvaluatedMesh, context: ConversionContext) -> dict[str, PlyColumns]:
    """The user's numeric attributes as PLY properties, by Blender's domain."""
    mesh = evaluated.mesh
    counts = {"POINT": len(mesh.vertices), "CORNER": len(mesh.loops), "FACE": len(mesh.polygons)}
    found: dict[str, PlyColumns] = {domain: {} for domain in counts}
    for attribute in mesh.attributes:
        name, domain, data_type = attribute.name, attribute.domain, attribute.data_type
        if domain not in counts or data_type not in NUMBER_TYPES or name.startswith(".") or name in NOT_PROPERTIES:
            continue
        values = read_attribute(mesh, name, data_type, counts[domain]).astype(NUMBER_TYPES[data_type])
        word = "_".join(context.plain(context.renamed.get(name, name)).split())
        columns = _named(tuple(f"{word}_{axis}" for axis in "xyz"), values) if values.ndim > 1 else {word: values}
        taken = {*found["FACE"]} if domain == "FACE" else {*found["POINT"], *found["CORNER"]}
        taken |= set() if name in context.renamed else KNOWN_NAMES
        found[domain] |= {unique_name(key, taken): column for key, column in columns.items()}
    return found


def _split_vertices(table: PlyMesh, by_corner: PlyColumns) -> None:
    """Move the corners' values to the vertices. A vertex whose corners disagree gets a copy for each other value."""
    if not by_corner:
        return
    count = len(table.vertices["x"])
    at_vertices = {name: np.zeros(count, column.dtype) for name, column in by_corner.items()}
    differs = np.zeros(len(table.corner_verts), bool)
    chosen = np.zeros(count, int)
    chosen[table.corner_verts] = np.arange(len(table.corner_verts))
    for name, column in by_corner.items():
        at_vertices[name][table.corner_verts] = column[chosen[table.corner_verts]]
        differs |= at_vertices[name][table.corner_verts] != column
    others = np.flatnonzero(differs)
    keys = np.column_stack([table.corner_verts[others], *(column[others] for column in by_corner.values())])
    _, firsts, copies = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    copied = others[firsts]
    table.vertices = {name: np.append(each, each[table.corner_verts[copied]]) for name, each in table.vertices.items()}
    table.vertices |= {name: np.append(at_vertices[name], column[copied]) for name, column in by_corner.items()}
    table.corner_verts[others] = count + copies.ravel()


def _joined(meshes: list[PlyMesh]) -> PlyMesh:
    nothing = np.zeros(0, np.int32)
    meshes = meshes or [PlyMesh(dict.fromkeys(AXES, np.zeros(0, np.float32)), nothing, nothing, nothing)]
    counts = [len(mesh.vertices["x"]) for mesh in meshes]
    firsts = np.cumsum(counts) - counts
    return PlyMesh(
        vertices=_stacked([mesh.vertices for mesh in meshes], counts),
        sizes=np.concatenate([mesh.sizes for mesh in meshes]),
        corner_verts=np.concatenate([mesh.corner_verts + first for mesh, first in zip(meshes, firsts, strict=True)]),
        edges=np.concatenate([mesh.edges + first for mesh, first in zip(meshes, firsts, strict=True)]),
        faces=_stacked([mesh.faces for mesh in meshes], [len(mesh.sizes) for mesh in meshes]),
        corner_uvs=meshes[0].corner_uvs,  # Only a PLY input has these, and it has one mesh.
    )


def _stacked(tables: list[PlyColumns], counts: list[int]) -> PlyColumns:
    """Join the meshes' columns. A mesh that lacks one gets zeros, or white for a color."""
    stacked = {}
    for name, dtype in {name: column.dtype for table in tables for name, column in table.items()}.items():
        blank = 255 if name in COLOR_NAMES[0] else 0
        pieces = [table.get(name, np.full(count, blank, dtype)) for table, count in zip(tables, counts, strict=True)]
        stacked[name] = np.concatenate(pieces)
    return stacked


def _write_file(path: Path, mesh: PlyMesh, comments: list[str]) -> None:
    lists = {INDEX_NAMES[0]: mesh.corner_verts.astype(np.int32)[:, None]}
    if mesh.corner_uvs is not None:
        lists[CORNER_UVS] = mesh.corner_uvs
    length_type = np.dtype(np.uint8 if 2 * mesh.sizes.max(initial=0) <= 255 else np.int32)
    edges = _named(("vertex1", "vertex2"), mesh.edges.reshape(-1, 2).astype(np.int32))

    lines = ["ply", "format binary_little_endian 1.0", *(f"comment {comment}" for comment in comments)]
    lines += [f"element vertex {len(mesh.vertices['x'])}", *_declared(mesh.vertices), f"element face {len(mesh.sizes)}"]
    lines += [
        f"property list {TYPE_NAMES[length_type.name]} {TYPE_NAMES[values.dtype.name]} {name}"
        for name, values in lists.items()
    ]
    lines += _declared(mesh.faces)
    if len(mesh.edges):
        lines += [f"element edge {len(mesh.edges)}", *_declared(edges)]
    with path.open("wb") as file:
        file.write("\n".join([*lines, "end_header\n"]).encode())
        file.write(_records([*mesh.vertices.values()]))
        # Faces of one size have rows of one length, so they go out together.
        starts = np.cumsum(mesh.sizes) - mesh.sizes
        for size in np.unique(mesh.sizes):
            faces = np.flatnonzero(mesh.sizes == size)
            columns = []
            for values in lists.values():
                items = values[starts[faces, None] + np.arange(size)].reshape(len(faces), -1)
                columns += [np.full(len(faces), items.shape[1], length_type), items]
            file.write(_records([*columns, *(column[faces] for column in mesh.faces.values())]))
        file.write(_records([*edges.values()]))


def _declared(columns: PlyColumns) -> list[str]:
    return [f"property {TYPE_NAMES[column.dtype.name]} {name}" for name, column in columns.items()]


def _records(columns: list[Array]) -> bytes:
    layout = np.dtype([("", column.dtype.newbyteorder("<"), column.shape[1:]) for column in columns])
    records = np.empty(len(columns[0]), layout)
    for name, column in zip(layout.names or (), columns, strict=True):
        records[name] = column
    return records.tobytes()
