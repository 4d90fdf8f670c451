"""The text of OBJ and MTL files. The lines of vertices and faces are parsed in bulk, and the others one by one."""

import re
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....core import Array
from ....decoding import decode
from ...exchange.context import ModelFile
from ...exchange.inventory import Inventory, Kind, distinct, notices_in, tilings, unnamed
from ...exchange.numbers import parse_numbers
from ...exchange.textures import file_name, find_file, stated_place
from ...jobs import Say

NO_NAME = "(null)"
# Temporary materials, which only pass through Blender's importer or exporter, have this name and a number.
STAND_IN = "hermitri_part_"
# OBJ has Y up. These are Blender's axes in the file's.
OBJ_AXES = np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)])
BULK_KEYWORDS = ("v", "vt", "vn", "f", "l")
# Blender reads free-form curves, but writes them as lines.
CURVE_KEYWORDS = {"curv", "cstype", "deg", "parm", "end"}
KNOWN_KEYWORDS = {"o", "g", "usemtl", "mtllib", "s", *CURVE_KEYWORDS}
# A "#" after a point is part of Windows' way to print NaN: "-1.#IND".
COMMENT = re.compile(rb"(?<!\.)#.*")
CORNER_WITH_UV = re.compile(r"f +-?\d+/-?[1-9]")
TEXTURE_STATEMENT = re.compile(
    r"""((?:map_\w+|bump|disp|decal|refl|norm)\s+
    (?:-(?:imfchan|type|colorspace)\s+\S+\s+ | -[a-z]+(?:\s+(?:on|off|[-+]?[.\d][.\de+-]*)(?=\s))+\s+)*)
    "?(.+?)"?""",
    re.IGNORECASE | re.VERBOSE,
)
NO_SLASHES = bytes.maketrans(b"/", b" ")
NEWLINE, SPACE, SLASH = b"\n /"


class ObjState(NamedTuple):
    """What the statements above say of the faces from `row` on."""

    row: int = -1
    object_row: int = -1  # tells apart two objects of one name
    name: str = ""
    group: str = ""
    material: str = ""
    is_smooth: bool = False


class ObjFile(ModelFile):
    """A row is a line's number, counted from 0."""

    @cached_property
    def _text(self) -> bytes:
        return plain_text(self.path, self.warn) + b"\n"

    @cached_property
    def _starts(self) -> Array:
        """Of each line, and then the end of the text."""
        return np.append(0, np.flatnonzero(np.frombuffer(self._text, np.uint8) == NEWLINE) + 1)

    @property
    def last_row(self) -> int:
        return len(self._starts) - 2

    def line(self, row: int) -> str:
        return self._text[self._starts[row] : self._starts[row + 1]].decode().strip()

    @cached_property
    def rows(self) -> dict[str, Array]:
        """Those of each bulk keyword."""
        heads = [np.frombuffer(self._text, np.uint8).take(self._starts[:-1] + place, mode="clip") for place in range(3)]
        return {
            key: np.flatnonzero(np.all([*map(np.equal, heads, key.encode()), heads[len(key)] <= SPACE], axis=0))
            for key in BULK_KEYWORDS
        }

    @cached_property
    def statements(self) -> list[tuple[int, str, str]]:
        """The row, the keyword and the rest of every other line."""
        is_other = np.diff(self._starts) > 1
        is_other[np.concatenate([*self.rows.values()])] = False
        lines = ((row, *self.line(row).partition(" ")) for row in np.flatnonzero(is_other).tolist())
        return [(row, keyword, rest.strip()) for row, keyword, _, rest in lines]

    @cached_property
    def states(self) -> list[ObjState]:
        states = [ObjState()]
        for row, keyword, rest in self.statements:
            match keyword:
                case "o":
                    states.append(states[-1]._replace(row=row, object_row=row, name=rest, is_smooth=False))
                case "g":
                    states.append(states[-1]._replace(row=row, group="" if rest == NO_NAME else rest))
                case "usemtl":
                    states.append(states[-1]._replace(row=row, material="" if rest == NO_NAME else rest))
                case "s":
                    states.append(states[-1]._replace(row=row, is_smooth=bool(re.match("0*[1-9]", rest))))
        return states

    def state_numbers(self, rows: Array) -> Array:
        return np.searchsorted([state.row for state in self.states], rows) - 1

    def table(self, keyword: str, width: int) -> tuple[Array, Array]:
        """The first numbers on each of its lines, padded with zeros, and how many each line has."""
        text = self._bodies(keyword)
        letters = np.frombuffer(text, np.uint8)
        starts = _word_starts(letters)
        counts = _count_by_line(letters, starts)
        numbers = np.append(parse_numbers(text, len(starts), float), 0)
        if len(counts) and counts.min() == counts.max():
            table = numbers[:-1].reshape(len(counts), counts[0])[:, :width]
            return np.pad(table, [(0, 0), (0, width - table.shape[1])]), counts
        places = (np.cumsum(counts) - counts)[:, None] + np.arange(width)
        return numbers[np.where(np.arange(width) < counts[:, None], places, -1)], counts

    def corners(self, keyword: str) -> tuple[Array, Array]:
        """The (C, 3) numbers of each corner's vertex, UV and normal, and how many corners each line has.

        The numbers start at 1. Zero stands for one that is absent or unreadable.
        """
        text = self._bodies(keyword)
        letters, spaced = np.frombuffer(text, np.uint8), text.translate(NO_SLASHES)
        starts = _word_starts(np.frombuffer(spaced, np.uint8))
        numbers = parse_numbers(spaced, len(starts), np.int64)
        if numbers.dtype.kind == "f":
            numbers = np.where(numbers == np.rint(numbers), numbers, 0).clip(-(2**62), 2**62)
        # How many columns each number moves on: none at the start of a corner, and two after "//".
        is_later, before = letters[starts - 1] == SLASH, letters[starts - 2]
        steps = np.append(is_later.view(np.uint8) + (is_later & (before == SLASH)), np.zeros(2, np.uint8))
        firsts = np.flatnonzero(~is_later | (before <= SPACE))
        numbers = np.append(numbers, [0, 0]).astype(np.int64, copy=False)
        own, second, third = steps[firsts], steps[1:][firsts], steps[2:][firsts]
        following = numbers[1:][firsts]
        normals = np.where(second == 2, following, np.where((second == 1) & (third == 1), numbers[2:][firsts], 0))
        table = np.stack([np.where(own == 0, numbers[firsts], 0), np.where(second == 1, following, 0), normals]).T
        sizes = _count_by_line(letters, starts[firsts])
        # A negative number counts back from the line that it is on.
        for column, key in zip(table.T, ("v", "vt", "vn"), strict=True):
            if (is_relative := column < 0).any():
                above = np.repeat(np.searchsorted(self.rows[key], self.rows[keyword]), sizes)
                column[is_relative] += above[is_relative] + 1
        return table, sizes

    def _bodies(self, keyword: str) -> bytes:
        """Its lines, without the keyword and without comments."""
        rows = self.rows[keyword]
        firsts, lasts = rows[np.diff(rows, prepend=-2) > 1], rows[np.diff(rows, append=-1) != 1]
        runs = map(slice, self._starts[firsts].tolist(), self._starts[lasts + 1].tolist())
        blanked = bytearray().join(map(memoryview(self._text).__getitem__, runs))
        lengths = self._starts[rows + 1] - self._starts[rows]
        np.frombuffer(blanked, np.uint8)[(np.cumsum(lengths) - lengths)[:, None] + np.arange(len(keyword))] = SPACE
        text = bytes(blanked)
        return COMMENT.sub(b"", text) if b"#" in text else text

    @cached_property
    def libraries(self) -> list[Path]:
        files = []
        for names in distinct(rest for _, keyword, rest in self.statements if keyword == "mtllib"):
            # The line has one name with spaces, or several without.
            choices = [names.strip('"')], names.split(), [f"{self.path.stem}.mtl"]
            found = ([file for name in choice if (file := find_file(name, self.path.parent))] for choice in choices)
            files += (chosen := next(filter(None, found), []))
            if not chosen:
                self.warn(f"The material file '{names}' is missing, so the materials keep only their names")
        return files

    @cached_property
    def materials(self) -> dict[str, list[str]]:
        """Each one's statements, with the whole path of each texture."""
        return {
            name: with_textures(statements, partial(self._whole_path, file.parent))
            for file in self.libraries
            for name, statements in read_materials(file, self.warn).items()
        }

    def _whole_path(self, mtl_folder: Path, name: str) -> str:
        found = find_file(name, mtl_folder) or find_file(name, self.path.parent)
        return str(found or stated_place(name, mtl_folder))

    def links(self) -> list[str]:
        return [*map(str, self.libraries), *(name for each in self.materials.values() for name in texture_names(each))]

    def inventory(self) -> Inventory:
        numbers, firsts = np.unique(self.state_numbers(self.rows["f"]), return_index=True)
        states = [self.states[number] for number in numbers]
        groups: dict[str, dict[str, None]] = {}
        for state in states:
            groups.setdefault(state.name, {})[state.group] = None
        materials = distinct(state.material for state in states if state.material)
        settings = [line for name in materials for line in self.materials.get(name, [])]
        keywords = distinct(keyword for _, keyword, _ in self.statements)
        # UVs are told by the first face after each statement, and colors by the first vertex.
        has_uvs = any(CORNER_WITH_UV.match(self.line(row)) for row in self.rows["f"][firsts])
        vertices = self.rows["v"][np.unique(self.state_numbers(self.rows["v"]), return_index=True)[1]]
        has_colors = any(len(self.line(row).partition("#")[0].split()) > 6 for row in vertices)
        return {
            Kind.OBJECTS: list(groups),
            # An object's only group is another name for it.
            Kind.GROUPS: distinct(name for names in groups.values() if len(names) > 1 for name in names if name),
            Kind.LINES: unnamed(len(self.rows["l"]) > 0 or not CURVE_KEYWORDS.isdisjoint(keywords)),
            Kind.MATERIALS: materials,
            Kind.SHADING: tilings(["clamp"] for line in settings if "-clamp on" in line),
            Kind.TEXTURES: distinct(map(file_name, texture_names(settings))),
            Kind.UV_MAPS: unnamed(has_uvs and len(self.rows["vt"]) > 0),
            Kind.COLORS: unnamed(has_colors or "#MRGB" in keywords),
            Kind.CREDITS: notices_in(
                f"{key} {rest}".lstrip("# ") for _, key, rest in self.statements if key[:1] == "#"
            ),
            Kind.OTHER: [f"'{key}' lines" for key in keywords if key.isalpha() and key not in KNOWN_KEYWORDS],
        }


def _word_starts(letters: Array) -> Array:
    """The text begins with a space."""
    is_blank = letters <= SPACE
    return np.flatnonzero(is_blank[:-1] > is_blank[1:]) + 1


def _count_by_line(letters: Array, places: Array) -> Array:
    return np.diff(np.searchsorted(places, np.flatnonzero(letters == NEWLINE)), prepend=0)


def plain_text(path: Path, warn: Say) -> bytes:
    """UTF-8, with no tabs or indents, and each continued line in one piece. Every line keeps its number."""
    text = path.read_bytes()
    # Decoding a large file that needs none would take longer than parsing it.
    if not text.isascii() or any(mark in text for mark in (b"\0", b"\r", b"\x1a")):
        text = decode(text, warn).replace("\N{NO-BREAK SPACE}", " ").rstrip("\0").encode()
    text = text.replace(b"\t", b" ").lstrip(b" ")
    if b"\\" in text and re.search(rb"\\ *\n", text):
        text = re.sub(rb"(?m)^(?:[^#\n]*\\ *\n)+.*", _joined, text)
    return re.sub(rb"\n +", b"\n", text)


def _joined(lines: re.Match[bytes]) -> bytes:
    return re.sub(rb"\\ *\n", b" ", lines[0]) + b"\n" * lines[0].count(b"\n")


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
