"""PLY, binary and ASCII. The header states how many rows each element has, and the body must hold them all."""

import re
import struct
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....core import Array, wide
from ....decoding import damaged, decode
from ...exchange.context import ModelFile
from ...exchange.inventory import Inventory, Kind, notices_in, unnamed
from ...exchange.numbers import parse_numbers
from ...exchange.textures import file_name
from ...jobs import Say

BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
TYPE_CODES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
AXES = ("x", "y", "z")
NORMAL_NAMES = ("nx", "ny", "nz")
# The spellings in use. The first of each is Blender's.
UV_NAMES = [("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texture_s", "texture_t")]
COLOR_NAMES = [
    ("red", "green", "blue", "alpha"),
    ("diffuse_red", "diffuse_green", "diffuse_blue", "diffuse_alpha"),
    ("r", "g", "b", "a"),
]
INDEX_NAMES = ("vertex_indices", "vertex_index")
# MeshLab's way to texture a mesh: UVs in a list on each face, and the number of its "TextureFile" comment.
CORNER_UVS = "texcoord"
TEXTURE_NUMBER = "texnumber"
TEXTURE_COMMENT = re.compile(r"texturefile\s+(.+)", re.IGNORECASE)
KNOWN_ELEMENTS = ("vertex", "face", "edge", "tristrips")
KNOWN_NAMES = {*AXES, *NORMAL_NAMES, *UV_NAMES[0], *COLOR_NAMES[0], *INDEX_NAMES, CORNER_UVS, TEXTURE_NUMBER}


class PlyProperty(NamedTuple):
    kind: str
    length_kind: str | None = None  # for a list


class PlyList(NamedTuple):
    lengths: Array
    values: Array  # of all rows, end to end


@dataclass
class PlyElement:
    rows: int = 0
    properties: dict[str, PlyProperty] = field(default_factory=dict)

    def spelling(self, choices: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
        """The first set of property names that the element has. A color may lack its alpha."""
        found = next((names for names in choices if set(names[:3]) <= set(self.properties)), ())
        return tuple(name for name in found if name in self.properties)

    def own_scalars(self) -> list[str]:
        """The properties with one number a row that mean nothing to Blender, such as a scanner's confidence."""
        known = {*AXES, *NORMAL_NAMES, TEXTURE_NUMBER, *self.spelling(UV_NAMES), *self.spelling(COLOR_NAMES)}
        return [name for name, each in self.properties.items() if not each.length_kind and name not in known]


@dataclass
class PlyHeader:
    byte_order: str | None = None  # None for ASCII
    elements: dict[str, PlyElement] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)

    def element(self, name: str) -> PlyElement:
        return self.elements.get(name, PlyElement())

    def textures(self) -> list[str]:
        return [match[1].strip('"') for match in map(TEXTURE_COMMENT.fullmatch, self.comments) if match]


PlyTable = dict[str, Array | PlyList]


class PlyFile(ModelFile):
    @cached_property
    def _parts(self) -> tuple[PlyHeader, bytes]:
        return _split(self.path.read_bytes(), self.warn)

    @property
    def header(self) -> PlyHeader:
        return self._parts[0]

    def tables(self) -> dict[str, PlyTable]:
        return _read_tables(*self._parts, self.warn)

    def links(self) -> list[str]:
        return self.header.textures()

    def inventory(self) -> Inventory:
        header = self.header
        vertex, face, edge = (header.element(name) for name in KNOWN_ELEMENTS[:3])
        filled = [element for element in (vertex, face) if element.rows]
        lists = [name for element in filled for name, each in element.properties.items() if each.length_kind]
        return {
            Kind.OBJECTS: unnamed(1),
            Kind.LINES: unnamed(edge.rows > 0),
            Kind.TEXTURES: [file_name(name) for name in header.textures()],
            Kind.UV_MAPS: unnamed(bool(vertex.spelling(UV_NAMES)) or CORNER_UVS in lists),
            Kind.COLORS: unnamed(sum(bool(element.spelling(COLOR_NAMES)) for element in filled)),
            Kind.ATTRIBUTES: [name for element in filled for name in element.own_scalars()],
            Kind.CREDITS: notices_in(header.comments),
            Kind.OTHER: [
                *(
                    f"element {name}"
                    for name, each in header.elements.items()
                    if each.rows and name not in KNOWN_ELEMENTS
                ),
                *(f"list {name}" for name in lists if name not in (*INDEX_NAMES, CORNER_UVS)),
                *(f"edge {name}" for name in edge.properties if edge.rows and name not in ("vertex1", "vertex2")),
            ],
        }


def _split(data: bytes, warn: Say) -> tuple[PlyHeader, bytes]:
    """The header and the body."""
    end = re.search(rb"^[ \t]*end_header[ \t]*(?:\r\n|\n|\r)|\rend_header\r", data, re.MULTILINE)
    if end:
        return _parse_header(decode(data[: end.start()], warn)), data[end.end() :]
    header, end_mark, body = decode(data, warn).partition("end_header")
    if not end_mark:
        raise damaged("it has no complete PLY header")
    return _parse_header(header), body.encode()


def _read_tables(header: PlyHeader, body: bytes, warn: Say) -> dict[str, PlyTable]:
    if header.byte_order:
        return _Body(body, header.byte_order, TYPE_CODES).tables(header)
    if b"comment" in body or b"#" in body:
        body = re.sub(rb"(?m)^\s*(comment|#).*", b"", body)
    body = body.rstrip(b"\x1a\0")
    counts = [count for line in body.splitlines() if (count := len(line.split()))]
    # Once its words are numbers, text is read as if it were binary and held doubles only.
    numbers = parse_numbers(body, sum(counts), float)
    has_a_line_a_row = len(counts) == sum(element.rows for element in header.elements.values())
    row_ends = numbers.itemsize * np.cumsum(wide(counts)) if has_a_line_a_row else None
    reader = _Body(numbers.tobytes(), "=", dict.fromkeys(TYPE_CODES, "d"), row_ends)
    tables = reader.tables(header)
    if reader.has_spare_data:
        warn("The file holds more numbers than its header announces, and the rest are left out: check the header")
    elif not body[-1:].isspace():
        warn("The file stops in mid-line: check that its last number is complete")
    return tables


def _parse_header(text: str) -> PlyHeader:
    header = PlyHeader()
    element = None
    for line in text.split("\n"):
        match line.split():
            case ["format", encoding, *_]:
                header.byte_order = BYTE_ORDERS.get(encoding.lower())
            case ["comment" | "obj_info" as keyword, *_]:
                header.comments.append(line.strip().removeprefix(keyword).strip())
            case ["element", name, rows] if rows.isdecimal():
                element = header.elements[name.lower()] = PlyElement(int(rows))
            case ["property", "list", length_kind, kind, name] if element and {length_kind, kind} <= set(TYPE_CODES):
                element.properties[_free_name(name, element)] = PlyProperty(kind, length_kind)
            case ["property", kind, *words] if element and words and kind in TYPE_CODES:
                element.properties[_free_name("_".join(words), element)] = PlyProperty(kind)
            case ["element" | "property", *_]:
                raise damaged(f"its header has the line '{line.strip()}'")
    return header


def _free_name(name: str, element: PlyElement) -> str:
    known = {*AXES, *NORMAL_NAMES, *COLOR_NAMES[0]}
    return unique_name(name.lower() if name.lower() in known else name, element.properties)


def unique_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


class _RowPlaces(NamedTuple):
    starts: list[int]  # of each property's values
    lengths: list[int]
    end: int


class _Body:
    def __init__(self, data: bytes, byte_order: str, codes: dict[str, str], row_ends: Array | None = None) -> None:
        """Without `row_ends`, which a text's lines give, each row ends with its last property."""
        self.has_spare_data = False
        self._data = data
        self._offset = 0
        self._layouts = {kind: struct.Struct(byte_order + code) for kind, code in codes.items()}
        self._row_ends = row_ends

    def tables(self, header: PlyHeader) -> dict[str, PlyTable]:
        tables = {}
        for name, element in header.elements.items():
            tables[name] = self._table(name, element)
            self._row_ends = None if self._row_ends is None else self._row_ends[element.rows :]
        self.has_spare_data |= self._offset < len(self._data)
        return tables

    def _table(self, name: str, element: PlyElement) -> PlyTable:
        if not element.properties:
            return {}
        starts, lengths = self._even_rows(element) or self._uneven_rows(name, element)
        table: PlyTable = {}
        for index, (key, each) in enumerate(element.properties.items()):
            if each.length_kind:
                table[key] = PlyList(lengths[:, index], self._lists(starts[:, index], lengths[:, index], each.kind))
            else:
                table[key] = self._at(starts[:, index], each.kind)
        return table

    def _even_rows(self, element: PlyElement) -> tuple[Array, Array] | None:
        """Each property's offsets and lengths in bulk, or None if the lists differ in length from row to row."""
        first = self._row(element, self._offset) if element.rows else None
        if first is None:
            return None
        first_starts, first_lengths, row_end = first
        stride = row_end - self._offset
        if self._offset + stride * element.rows > len(self._data):
            return None
        if (
            self._row_ends is not None
            and (np.diff(self._row_ends[: element.rows], prepend=self._offset) != stride).any()
        ):
            return None
        starts = np.add.outer(stride * wide(np.arange(element.rows)), first_starts)
        for index, each in enumerate(element.properties.values()):
            if each.length_kind:
                stated = self._at(starts[:, index] - self._layouts[each.length_kind].size, each.length_kind)
                if (stated != first_lengths[index]).any():
                    return None
        self._offset += stride * element.rows
        return starts, np.broadcast_to(first_lengths, starts.shape)

    def _uneven_rows(self, name: str, element: PlyElement) -> tuple[Array, Array]:
        starts: list[int] = []
        lengths: list[int] = []
        for number in range(1, element.rows + 1):
            row = self._row(element, self._offset)
            line_end = None if self._row_ends is None else int(self._row_ends[number - 1])
            if row is None or row.end > (line_end or row.end):
                raise damaged(f"{name} {number:,} of {element.rows:,} is missing or unreadable")
            starts += row.starts
            lengths += row.lengths
            self._offset = line_end or row.end
            self.has_spare_data |= row.end < self._offset
        shape = (element.rows, len(element.properties))
        return np.array(starts, np.int64).reshape(shape), np.array(lengths, np.int64).reshape(shape)

    def _row(self, element: PlyElement, offset: int) -> _RowPlaces | None:
        starts, lengths = [], []
        for kind, length_kind in element.properties.values():
            length = 1
            if length_kind:
                try:
                    length = int(self._layouts[length_kind].unpack_from(self._data, offset)[0])
                except (ValueError, OverflowError, struct.error):
                    return None
                offset += self._layouts[length_kind].size
            starts.append(offset)
            lengths.append(length)
            offset += length * self._layouts[kind].size
        return _RowPlaces(starts, lengths, offset) if min(lengths) >= 0 and offset <= len(self._data) else None

    def _lists(self, starts: Array, lengths: Array, kind: str) -> Array:
        size = self._layouts[kind].size
        before = np.cumsum(lengths) - lengths
        return self._at(np.repeat(starts - size * wide(before), lengths) + size * wide(np.arange(lengths.sum())), kind)

    def _at(self, offsets: Array, kind: str) -> Array:
        layout = self._layouts[kind]
        count = max(len(self._data) - layout.size + 1, 0)
        from_every_byte: Array = np.ndarray(count, layout.format, self._data, strides=(1,))
        values: Array = from_every_byte[offsets]
        return values
