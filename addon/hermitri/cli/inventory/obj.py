"""The inventory of an OBJ file and its materials."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ..exchange import obj_file
from ..exchange.credit import notices_in
from ..exchange.textures import file_name
from .kinds import Inventory, Kind, distinct, ignore, tilings, unnamed

NOT_GEOMETRY = re.compile(rb"\n(?![vfs] |v[tn] ) *(?![vfs] |v[tn] )(\S+) *(.*)")
FACE = re.compile(rb"\n *f ")
FACE_WITH_UV = re.compile(rb"\n *f +-?\d+/-?[1-9]")
COLOURED_VERTEX = re.compile(rb"\n *v(?: +[-+.\d]\S*){6}")
VERTEX_LINE = re.compile(rb"\n *v ")
# Blender reads free-form curves, but writes them as lines.
LINE_KEYWORDS = {"l", "curv", "cstype", "deg", "parm", "end"}
KNOWN_KEYWORDS = {"o", "g", "usemtl", "mtllib", "f", "s", *LINE_KEYWORDS}


class _Statement(NamedTuple):
    keyword: str
    rest: str
    end: int  # its place in the text


class _FaceRun(NamedTuple):
    """The faces between two statements."""

    owner: str
    group: str
    material: str
    has_uvs: bool


def take(path: Path) -> Inventory:
    text = b"\n" + obj_file.plain_text(path, ignore)
    statements = [
        _Statement(each[1].decode(), each[2].decode().strip(), each.end()) for each in NOT_GEOMETRY.finditer(text)
    ]
    keywords = distinct(each.keyword for each in statements)
    runs = _face_runs(text, statements)
    groups: dict[str, dict[str, None]] = {}
    for run in runs:
        groups.setdefault(run.owner, {})[run.group] = None
    materials = distinct(run.material for run in runs if run.material)
    libraries = distinct(each.rest for each in statements if each.keyword == "mtllib")
    settings = _settings(libraries, materials, path)
    comments = [f"{each.keyword} {each.rest}".lstrip("# ") for each in statements if each.keyword.startswith("#")]
    return {
        Kind.OBJECTS: list(groups),
        # An object's only group is another name for it.
        Kind.GROUPS: distinct(name for names in groups.values() if len(names) > 1 for name in names if name),
        Kind.LINES: unnamed(bool(LINE_KEYWORDS.intersection(keywords))),
        Kind.MATERIALS: materials,
        Kind.SHADING: tilings(["clamp"] for line in settings if "-clamp on" in line),
        Kind.TEXTURES: distinct(map(file_name, obj_file.texture_names(settings))),
        Kind.UV_MAPS: unnamed(b"vt " in text and any(run.has_uvs for run in runs)),
        Kind.COLOURS: unnamed("#MRGB" in keywords or _has_vertex_colours(text, statements)),
        Kind.CREDITS: notices_in(comments),
        Kind.OTHER: [f"'{key}' lines" for key in keywords if key.isalpha() and key not in KNOWN_KEYWORDS],
    }


def _face_runs(text: bytes, statements: list[_Statement]) -> list[_FaceRun]:
    names = {"o": "", "g": "", "usemtl": ""}
    runs = []
    for statement, following in pairwise([_Statement("", "", 0), *statements, _Statement("", "", len(text))]):
        if statement.keyword in names:
            names[statement.keyword] = obj_file.name_in(statement.rest)
        if face := FACE.search(text, statement.end, following.end):
            has_uvs = FACE_WITH_UV.match(text, face.start()) is not None
            runs.append(_FaceRun(names["o"], names["g"], names["usemtl"], has_uvs))
    return runs


def _has_vertex_colours(text: bytes, statements: list[_Statement]) -> bool:
    """By the first vertex of each object."""
    bounds = [0, *(each.end for each in statements if each.keyword == "o"), len(text)]
    firsts = (VERTEX_LINE.search(text, start, end) for start, end in pairwise(bounds))
    return any(vertex and COLOURED_VERTEX.match(text, vertex.start()) for vertex in firsts)


def _settings(libraries: list[str], materials: list[str], path: Path) -> list[str]:
    files = [file for names in libraries for file in obj_file.material_files(names, path)]
    defined = {name: lines for file in files for name, lines in obj_file.read_materials(file, ignore).items()}
    return [line for each in materials for line in defined.get(each, [])]
