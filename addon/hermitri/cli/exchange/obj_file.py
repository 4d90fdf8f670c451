"""The text of OBJ and MTL files."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import Array
from ...decoding import decode
from ..jobs import Say
from .textures import find_file

# Blender has no place for a face's group, but does keep its material. So each pairing of a group with a material
# travels through the importer and the exporter as a material of this name and a number.
PART_PREFIX = "hermitri_part_"
NO_NAME = "(null)"
# OBJ has Y up. These are Blender's axes in the file's.
OBJ_AXES = np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)])
TEXTURE_STATEMENT = re.compile(
    r"""((?:map_\w+|bump|disp|decal|refl|norm)\s+
    (?:-(?:imfchan|type|colorspace)\s+\S+\s+ | -[a-z]+(?:\s+(?:on|off|[-+]?[.\d][.\de+-]*)(?=\s))+\s+)*)
    "?(.+?)"?""",
    re.IGNORECASE | re.VERBOSE,
)


class ObjPart(NamedTuple):
    group: str = ""
    material: str = ""


def plain_text(path: Path, warn: Say) -> bytes:
    """UTF-8, with spaces for tabs, and each continued line in one piece. Every line keeps its number."""
    text = path.read_bytes()
    if not text.isascii() or any(mark in text for mark in (b"\0", b"\r", b"\x1a")):
        text = decode(text, warn).replace("\N{NO-BREAK SPACE}", " ").rstrip("\0").encode()
    if b"\t" in text:
        text = text.replace(b"\t", b" ")
    if b"\\" in text and re.search(rb"\\ *\n", text):
        text = re.sub(rb"(?m)^(?:[^#\n]*\\ *\n)+.*", _joined, text)
    return text


def _joined(lines: re.Match[bytes]) -> bytes:
    return re.sub(rb"\\ *\n", b" ", lines[0]) + b"\n" * lines[0].count(b"\n")


def name_in(rest: str) -> str:
    """The name on a `g` or `usemtl` line."""
    return "" if rest.strip() == NO_NAME else rest.strip()


def vertex_positions(lines: Iterable[bytes]) -> Array:
    return np.array([line.split()[1:4] for line in lines], float).reshape(-1, 3)


def moved_vertex(line: bytes, position: list[float]) -> bytes:
    """The `v` line with a new position, and its colour as it was."""
    return b" ".join([b"v %.7f %.7f %.7f" % tuple(position), *line.split()[4:]])


def material_files(names: str, obj_path: Path) -> list[Path]:
    """The files on an `mtllib` line, which is one name with spaces or several without."""
    for choice in ([names.strip('"')], names.split(), [f"{obj_path.stem}.mtl"]):
        files = [file for name in choice if (file := find_file(name, obj_path.parent))]
        if files:
            return files
    return []


def read_materials(path: Path, warn: Say) -> dict[str, list[str]]:
    materials: dict[str, list[str]] = {}
    statements: list[str] = []
    for line in plain_text(path, warn).decode().split("\n"):
        keyword, _, rest = line.strip().partition(" ")
        if keyword == "newmtl":
            statements = materials[rest.strip()] = []
        elif keyword:
            statements.append(line.strip())
    return materials


def mtl_text(materials: dict[str, list[str]]) -> bytes:
    return "\n".join("\n".join([f"newmtl {name}", *lines, ""]) for name, lines in materials.items()).encode()


def texture_names(statements: list[str]) -> list[str]:
    return [match[2] for match in map(TEXTURE_STATEMENT.fullmatch, statements) if match]


def with_textures(statements: list[str], new_name: Callable[[str], str]) -> list[str]:
    matches = map(TEXTURE_STATEMENT.fullmatch, statements)
    return [match[1] + new_name(match[2]) if match else line for line, match in zip(statements, matches, strict=True)]
