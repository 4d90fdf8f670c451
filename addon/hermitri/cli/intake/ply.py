"""PLY, binary and ASCII. The header states how many rows each element has, and the body must hold them all."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..jobs import Say
from .text import LARGEST_FLOAT32, damaged, decode, write_lines

BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
STRUCT_CODES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}


@dataclass
class Element:
    name: str
    rows: int
    # The words after "property": a type and a name, or "list", the length's type, the items' type and a name.
    properties: list[list[str]] = field(default_factory=list)


class TextBody:
    def __init__(self, text: str) -> None:
        self._words = iter(text.split())

    def take(self, count: int, _kind: str) -> tuple[float, ...]:
        return tuple([float(next(self._words)) for _ in range(count)])


class BinaryBody:
    def __init__(self, data: bytes, byte_order: str) -> None:
        self._data, self._byte_order, self._offset = data, byte_order, 0

    def take(self, count: int, kind: str) -> tuple[float, ...]:
        layout = f"{self._byte_order}{count}{STRUCT_CODES[kind]}"
        values = struct.unpack_from(layout, self._data, self._offset)
        self._offset += struct.calcsize(layout)
        return values

    def skip_if_sound(self, element: Element, vertex_count: int) -> bool:
        """Check all rows at once, which works if every list is as long as the one in the first row."""
        offset, columns = self._offset, []
        try:
            for *kinds, _ in element.properties:
                if kinds[0] == "list":
                    columns.append(("", self._byte_order + STRUCT_CODES[kinds[1]], (1,)))
                count = int(self.take(1, kinds[1])[0]) if kinds[0] == "list" else 1
                columns.append(("", self._byte_order + STRUCT_CODES[kinds[-1]], (count,)))
                self.take(count, kinds[-1])
            table = np.frombuffer(self._data, np.dtype(columns), element.rows, offset)
        except (ValueError, OverflowError, struct.error):
            return False
        finally:
            self._offset = offset
        values = (table[name] for name in table.dtype.names or ())
        for *kinds, name in element.properties:
            is_ragged = kinds[0] == "list" and len(np.unique(next(values))) > 1
            if is_ragged or _fault(element, name, _extremes(next(values)), vertex_count):
                return False
        self._offset += table.nbytes
        return True


def prepare(path: Path, scratch: Path, warn: Say) -> Path:
    data = path.read_bytes()
    binary = re.match(rb"(ply\s.*?format (binary_\w+_endian).*?end_header)(?:\r\n|\n|\r)", data, re.DOTALL)
    if binary and binary[2].decode() in BYTE_ORDERS:
        body = BinaryBody(data[binary.end() :], BYTE_ORDERS[binary[2].decode()])
        _check_rows(_elements(binary[1].decode("latin-1")), body)
        return path
    text = decode(data, warn)
    header, end_mark, rows = text.partition("end_header")
    if not end_mark:
        raise damaged("it has no complete PLY header")
    _check_rows(_elements(header), TextBody(rows))
    if not text[-1].isspace():
        warn("The file stops in mid-line: check that its last number is complete")
    return write_lines(scratch / path.name, (" ".join(line.split()) for line in text.split("\n") if line.strip()))


def _elements(header: str) -> list[Element]:
    elements: list[Element] = []
    for line in header.splitlines():
        match line.split():
            case ["element", name, rows] if rows.isdecimal():
                elements.append(Element(name, int(rows)))
            case ["property", *words] if elements and _is_property(words):
                elements[-1].properties.append(words)
            case ["element" | "property", *_]:
                raise damaged(f"its header has the line '{line.strip()}'")
    return elements


def _is_property(words: list[str]) -> bool:
    kinds = words[1:-1] if len(words) == 4 and words[0] == "list" else words[:-1]
    return len(words) in (2, 4) and all(kind in STRUCT_CODES for kind in kinds)


def _check_rows(elements: list[Element], body: TextBody | BinaryBody) -> None:
    vertex_count = sum(element.rows for element in elements if element.name == "vertex")
    for element in elements:
        if isinstance(body, BinaryBody) and body.skip_if_sound(element, vertex_count):
            continue
        for row in range(1, element.rows + 1):
            for *kinds, name in element.properties:
                try:
                    count = int(body.take(1, kinds[1])[0]) if kinds[0] == "list" else 1
                    values = body.take(count, kinds[-1])
                except (StopIteration, ValueError, OverflowError, struct.error):
                    raise damaged(f"{element.name} {row:,} of {element.rows:,} is missing or unreadable") from None
                if fault := _fault(element, name, values, vertex_count):
                    raise damaged(f"{element.name} {row:,} {fault}")


def _extremes(values: np.ndarray) -> tuple[float, ...]:
    return (values.min(), values.max()) if values.size else ()


def _fault(element: Element, name: str, values: tuple[float, ...], vertex_count: int) -> str | None:
    if name in ("x", "y", "z") and not all(abs(value) < LARGEST_FLOAT32 for value in values):
        return "has a coordinate that is not a finite number"
    is_face = element.name == "face" and name.startswith("vertex_ind")
    if is_face and not all(0 <= vertex < vertex_count for vertex in values):
        return f"refers to a vertex outside the {vertex_count:,} that there are"
    return None
