"""Wavefront OBJ. It states no counts and has no end mark, so a cut shows only in what it leaves behind."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...core import HermitriError
from ..jobs import Say
from .text import check_numbers, damaged, decode, write_lines

# The lists that a face corner "v/vt/vn" points into, and the fewest numbers in an entry of each.
LISTS = {"v": 3, "vt": 1, "vn": 3}
MATERIALS_COPY = "materials.mtl"
# Modelling and scanning leave a few vertices unused. A cut between two lines leaves many.
STRAY_VERTICES, STRAY_SHARE = 2, 0.1

Statement = tuple[int, str, str]  # line number, keyword, the rest


def prepare(path: Path, scratch: Path, warn: Say) -> Path:
    text = decode(path.read_bytes(), warn)
    statements = list(_statements(text))
    _check_geometry(statements, ends_mid_line=_ends_in_geometry(text), warn=warn)
    libraries = dict.fromkeys(rest for _, keyword, rest in statements if keyword == "mtllib")
    materials = [line for names in libraries for line in _material_lines(names, path, warn)]
    write_lines(scratch / MATERIALS_COPY, materials)
    lines = (f"{keyword} {rest}" for _, keyword, rest in statements if keyword != "mtllib")
    return write_lines(scratch / path.name, [f"mtllib {MATERIALS_COPY}", *lines])


def _statements(text: str) -> Iterator[Statement]:
    pending = ""
    for number, line in enumerate(f"{text}\n".split("\n"), 1):
        if line.rstrip().endswith("\\"):
            pending += line.rstrip()[:-1] + " "
            continue
        keyword, *rest = (pending + line).split(maxsplit=1) or ["#"]
        pending = ""
        if keyword in LISTS or keyword in ("f", "l"):
            yield number, keyword, " ".join("".join(rest).partition("#")[0].split())
        elif not keyword.startswith("#"):
            yield number, keyword, "".join(rest).strip()


def _ends_in_geometry(text: str) -> bool:
    return re.match(r"\s*(v|vt|vn|f)(\s|$)", text[text.rfind("\n") + 1 :]) is not None


def _check_geometry(statements: list[Statement], ends_mid_line: bool, warn: Say) -> None:
    counts = dict.fromkeys(LISTS, 0)
    faces: list[list[int]] = []
    used: set[int] = set()
    for number, keyword, rest in statements:
        if keyword in LISTS:
            check_numbers(rest.split(), LISTS[keyword], number)
            counts[keyword] += 1
        elif keyword == "f":
            faces.append(_face_vertices(rest.split(), counts["v"], number))
            used.update(faces[-1])
        elif keyword in ("l", "p"):
            used.update(int(index) for index in re.findall(r"(?<!\S)\d+", rest))
    if not faces:
        return
    if max(used) > counts["v"]:
        raise damaged(f"it refers to vertex {max(used)} and has only {counts['v']}")
    unused = counts["v"] - len(used)
    if ends_mid_line and (unused or statements[-1][1] != "f"):
        raise HermitriError(
            "The file looks cut short, as it stops in mid-line with vertices still unused: "
            "copy it again or, if it is whole, add a line break at its end"
        )
    if unused > STRAY_VERTICES + STRAY_SHARE * counts["v"] and not _is_closed(faces):
        raise HermitriError(
            f"The file looks cut short, as its surface is open and no face uses {unused:,} of its vertices: "
            "copy it again or, if it is whole, delete its loose vertices"
        )
    if unused:
        warn(f"No face uses {unused:,} of the vertices: check that the file is complete")
    elif ends_mid_line and not _is_closed(faces):
        warn("The file stops in mid-line and its surface is open: check that it is complete")


def _face_vertices(corners: list[str], vertices_so_far: int, line_number: int) -> list[int]:
    """The face's vertex numbers, counted from 1."""
    try:
        indices = [int(corner.partition("/")[0]) for corner in corners]
    except ValueError:
        indices = []
    if len(indices) < 3:
        raise damaged(f"the face on line {line_number} does not have three whole corners")
    vertices = [index + vertices_so_far + 1 if index < 0 else index for index in indices]
    if min(vertices) < 1:
        raise damaged(f"the face on line {line_number} refers to a vertex before the first")
    return vertices


def _is_closed(faces: list[list[int]]) -> bool:
    edges = Counter(frozenset(edge) for face in faces for edge in zip(face, face[1:] + face[:1], strict=True))
    return min(edges.values()) > 1


def _material_lines(names: str, obj_path: Path, warn: Say) -> list[str]:
    """The statements of the MTL files on an `mtllib` line, which is one name with spaces or several without."""
    names = names.strip('"').replace("\\", "/")
    for choice in ([names], names.split(), [names.rpartition("/")[2]], [f"{obj_path.stem}.mtl"]):
        files = [obj_path.parent / name for name in choice]
        if files and all(file.is_file() for file in files):
            return [line for file in files for line in decode(file.read_bytes(), warn).split("\n")]
    warn(f"The material file '{names}' is missing, so the materials keep only their names")
    return []
