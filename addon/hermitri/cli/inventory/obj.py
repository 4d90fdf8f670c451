"""The inventory of an OBJ file and its materials."""

import re
from pathlib import Path

from ..exchange import obj_file
from ..exchange.credit import notices_in
from ..exchange.textures import file_name
from .kinds import Inventory, Kind, distinct, ignore, unnamed

NOT_GEOMETRY = re.compile(rb"\n(?![vfs] |v[tn] ) *(?![vfs] |v[tn] )(\S+) *(.*)")
FACE = re.compile(rb"\n *f ")
FACE_WITH_UV = re.compile(rb"\n *f +-?\d+/-?[1-9]")
COLOURED_VERTEX = re.compile(rb"\n *v(?: +[-+.\d]\S*){6}")
VERTEX_LINE = re.compile(rb"\n *v ")
# Blender reads free-form curves, but writes them as lines.
LINE_KEYWORDS = {"l", "curv", "cstype", "deg", "parm", "end"}


def take(path: Path) -> Inventory:
    text = b"\n" + obj_file.plain_text(path, ignore)
    statements = [(match[1].decode(), match[2].decode().strip(), match.end()) for match in NOT_GEOMETRY.finditer(text)]
    keywords = distinct(keyword for keyword, _, _ in statements if keyword.isalpha() or keyword == "#MRGB")

    state = {"o": "", "g": "", "usemtl": ""}
    runs = []
    starts = [0, *(end for _, _, end in statements)]
    for (keyword, rest, _), start, end in zip(
        [("", "", 0), *statements], starts, [*starts[1:], len(text)], strict=True
    ):
        if keyword in state:
            state[keyword] = obj_file.name_in(rest)
        if face := FACE.search(text, start, end):
            has_uv = FACE_WITH_UV.match(text, face.start()) is not None
            runs.append((state["o"], state["g"], state["usemtl"], has_uv))

    groups: dict[str, dict[str, None]] = {}
    for owner, group, _, _ in runs:
        groups.setdefault(owner, {})[group] = None
    materials = distinct(material for _, _, material, _ in runs if material)
    libraries = distinct(rest for keyword, rest, _ in statements if keyword == "mtllib")
    first_vertices = (
        VERTEX_LINE.search(text, start) for start in [0, *(end for key, _, end in statements if key == "o")]
    )
    has_colours = any(vertex and COLOURED_VERTEX.match(text, vertex.start()) for vertex in first_vertices)
    return {
        Kind.OBJECTS: list(groups),
        # An object's only group is another name for it.
        Kind.GROUPS: distinct(name for names in groups.values() if len(names) > 1 for name in names if name),
        Kind.LINES: unnamed(bool(LINE_KEYWORDS.intersection(keywords))),
        Kind.MATERIALS: materials,
        Kind.TEXTURES: _textures(libraries, materials, path),
        Kind.UV_MAPS: unnamed(b"vt " in text and any(has_uv for _, _, _, has_uv in runs)),
        Kind.COLOURS: unnamed(has_colours or "#MRGB" in keywords),
        Kind.CREDITS: notices_in(f"{key} {rest}".lstrip("# ") for key, rest, _ in statements if key.startswith("#")),
        Kind.OTHER: [
            f"'{key}' lines" for key in keywords if key not in {*state, *LINE_KEYWORDS, "mtllib", "#MRGB", "f", "s"}
        ],
    }


def _textures(libraries: list[str], materials: list[str], path: Path) -> list[str]:
    files = [file for names in libraries for file in obj_file.material_files(names, path)]
    defined = {name: lines for file in files for name, lines in obj_file.read_materials(file, ignore).items()}
    return distinct(file_name(name) for each in materials for name in obj_file.texture_names(defined.get(each, [])))
