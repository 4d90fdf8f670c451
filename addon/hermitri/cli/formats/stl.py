"""STL. A result is binary, unless it has what only ASCII can hold: named solids, or map coordinates."""

import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import Array, pair_keys
from ...decoding import damaged, decode
from ..exchange.context import ConversionContext, ModelFile
from ..exchange.evaluated import EvaluatedMesh, evaluated_meshes
from ..exchange.inventory import Inventory, Kind, unnamed
from ..exchange.layers import (
    corner_colors,
    face_group_names,
    face_group_numbers,
    new_mesh,
    new_object,
    warn_of_dropped_faces,
    write_colors,
    write_face_groups,
)
from ..exchange.numbers import are_finite, is_on_the_map, map_offset, not_numbers, parse_numbers

TITLE = b"Refined by Hermitri"
TITLE_BYTES = 80
HEADER_BYTES = TITLE_BYTES + 4
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
SOLID = re.compile(r"^[ \t]*solid\b[ \t]*(.*?)[ \t]*(?=$|facet\s+normal)", re.IGNORECASE | re.MULTILINE)
# A facet's spare 16 bits hold a flag and five bits of each color. Magics says so in the title, has red lowest, and
# sets the flag on a facet with the title's color. VisCAM has blue lowest, and sets the flag on a facet with a color.
MAGICS_MARK = b"COLOR="
COLOR_FLAG = 1 << 15
FULL_CHANNEL = 31
VERTEX = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)")
FACET_TEXT = "facet normal %.6g %.6g %.6g\n outer loop\n" + "  vertex %.13g %.13g %.13g\n" * 3 + " endloop\nendfacet"


class Solid(NamedTuple):
    name: str
    corners: Array  # (T, 3, 3)
    colors: Array | None  # (T, 4) bytes


class StlFile(ModelFile):
    @cached_property
    def _data(self) -> bytes:
        return self.path.read_bytes()

    @property
    def title(self) -> bytes:
        return self._data[:TITLE_BYTES]

    @property
    def _stated_count(self) -> int:
        return int.from_bytes(self._data[TITLE_BYTES:HEADER_BYTES], "little")

    @cached_property
    def text(self) -> str:
        """The decoded file, or "" if it is binary. Many binary files begin with "solid" too."""
        data = self._data
        is_wide_text = re.search(rb"(?i)facet\s+normal|endsolid", data[:1024].replace(b"\0", b""))
        is_text = b"\0" not in data[:HEADER_BYTES] or is_wide_text
        return (
            decode(data, self.warn)
            if is_text and len(data) != HEADER_BYTES + self._stated_count * FACET.itemsize
            else ""
        )

    @cached_property
    def solids(self) -> list[tuple[str, str]]:
        """The name and the text of each that has facets."""
        before, *rest = SOLID.split(self.text)
        pairs = zip(["", *rest[::2]], [before, *rest[1::2]], strict=True)
        return [(name, body) for name, body in pairs if re.search(r"(?i)facet\s+normal|vertex\s", body)]

    @cached_property
    def facets(self) -> Array:
        """The records of a binary file."""
        if len(self._data) < HEADER_BYTES:
            raise damaged("it ends inside its header")
        facets = np.frombuffer(self._data, FACET, (len(self._data) - HEADER_BYTES) // FACET.itemsize, HEADER_BYTES)
        # A program that writes to a stream cannot go back to fill in the count.
        stated = self._stated_count or len(facets)
        # Padding after the last facet is harmless, but more facets than stated would be lost.
        if len(facets) < stated or any(facets[stated:].tobytes()):
            raise damaged(f"it announces {stated:,} triangles and holds {len(facets):,}")
        return facets[:stated]

    @cached_property
    def colors(self) -> Array | None:
        """Each facet's sRGB and alpha from 0 to 1, if any has a color."""
        if self.text:
            return None
        packed, is_magics = self.facets["attribute"], MAGICS_MARK in self.title
        # Some programs write Magics' title and leave every facet's bits at zero, which is not meant to be black.
        has_own = ((packed & COLOR_FLAG == 0) == is_magics) & packed.any()
        if not (is_magics or has_own.any()):
            return None
        colors = np.ones((len(packed), 4))
        colors[:, :3] = (packed[:, None] >> _shifts(self.title) & FULL_CHANNEL) / FULL_CHANNEL
        colors[~has_own, :3] = np.frombuffer(self.title.partition(MAGICS_MARK)[2][:3].ljust(3, b"\xff"), np.uint8) / 255
        return colors

    def inventory(self) -> Inventory:
        groups = [name for name, _ in self.solids] if len(self.solids) > 1 else []
        return {Kind.OBJECTS: unnamed(1), Kind.GROUPS: groups, Kind.COLORS: unnamed(self.colors is not None)}


def load(file: StlFile, context: ConversionContext) -> None:
    solids = _text_solids(file) if file.text else [file.facets["corners"]]
    points = np.concatenate([np.zeros((0, 3, 3)), *solids]).reshape(-1, 3)
    if not are_finite(points).all():
        raise damaged("a vertex has a coordinate that is not a finite number")
    if not len(points):
        return
    offset = map_offset(points, context.warn)
    points = (points - offset).astype(np.float32) + np.float32(0)  # Adding zero gives -0 the bits of 0.
    is_first, numbers = _number_rows(points.view(np.uint32))
    triangles = numbers.reshape(-1, 3)
    # A triangle with two corners in one place is common in STL, and is no part of the surface.
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    is_kept = has_area & _number_rows(np.sort(triangles))[0]
    warn_of_dropped_faces(int((has_area & ~is_kept).sum()), context.warn)
    mesh = new_mesh(file.path.stem, points[is_first], np.full(is_kept.sum(), 3), triangles[is_kept].ravel())
    if file.colors is not None:
        write_colors(mesh, "CORNER", np.repeat(file.colors[is_kept], 3, axis=0))
    if len(solids) > 1:
        owners = np.repeat(np.arange(len(solids)), [*map(len, solids)])
        write_face_groups(mesh, [name for name, _ in file.solids], owners[is_kept])
    new_object(file.path.stem, mesh).location = offset.tolist()


def _number_rows(rows: Array) -> tuple[Array, Array]:
    """Which rows of three 32-bit integers are the first of their value, and each row's number among those."""
    pairs = np.unique(np.ascontiguousarray(rows[:, :2], np.uint32).view(np.uint64).ravel(), return_inverse=True)[1]
    _, firsts, values = np.unique(pair_keys(pairs, rows[:, 2], 2**32), return_index=True, return_inverse=True)
    is_first = np.bincount(firsts, minlength=len(rows)) > 0
    return is_first, np.cumsum(is_first)[firsts[values]] - 1


def _text_solids(file: StlFile) -> list[Array]:
    """The (T, 3, 3) corners of each."""
    text = file.text.lower()
    if not re.search(r"end\s*solid", text[text.rfind("endfacet") + 1 :]):
        if not "".join(text.rstrip("\0 \t\n").rpartition("\n")[2].split()).endswith("endfacet"):
            raise damaged("it does not end with 'endsolid'")
        file.warn("The file does not end with 'endsolid': check that it is complete")
    return [_corners(body, text) for _, body in file.solids]


def _corners(body: str, whole_text: str) -> Array:
    body = re.sub(r"end\s*solid.*", "", body.lower())
    found = VERTEX.findall(body)
    corners = parse_numbers(" ".join(map(" ".join, found)).encode(), 3 * len(found), float).reshape(-1, 3)
    if not (is_finite := are_finite(corners)).all():
        words = found[is_finite.argmin()]
        place = next(match.start() for match in VERTEX.finditer(whole_text) if match.groups() == words)
        raise not_numbers(words, whole_text.count("\n", 0, place) + 1)
    facet_count = body.count("facet") - len(re.findall(r"end\s*facet", body))
    if len(corners) != 3 * facet_count:
        raise damaged(f"its {facet_count:,} triangles have {len(corners):,} corners")
    return corners.reshape(-1, 3, 3)


def write(path: Path, context: ConversionContext) -> None:
    # A solver takes each solid for a boundary of its own, but a slicer may read only the first.
    source = context.source if isinstance(context.source, StlFile) else None
    has_solids = source is not None
    # The title says how the colors are packed.
    color_title = source.title if source and source.colors is not None else None
    solids: list[Solid] = []
    is_far = False
    for evaluated in evaluated_meshes():
        is_far |= is_on_the_map(evaluated.matrix)
        solids += _solids_of(evaluated, by_group=has_solids, with_colors=color_title is not None)
    if is_far:
        context.warn("The STL is in ASCII to hold its map coordinates, which most programs round: prefer PLY or glTF")
    if has_solids and len(solids) > 1:
        _write_text(path, [solid._replace(name=context.plain(solid.name)) for solid in solids])
    elif is_far:
        _write_text(path, [Solid(context.plain(path.stem), np.concatenate([solid.corners for solid in solids]), None)])
    else:
        _write_binary(path, solids, color_title or TITLE)


def _solids_of(evaluated: EvaluatedMesh, *, by_group: bool, with_colors: bool) -> list[Solid]:
    corner_verts = evaluated.corner_verts()
    triangles = evaluated.triangle_corners()[:, :: -1 if evaluated.is_mirrored else 1]
    corners = evaluated.positions().astype(float if is_on_the_map(evaluated.matrix) else np.float32)[
        corner_verts[triangles]
    ]
    names = face_group_names(evaluated.mesh)
    if by_group and len(names) > 1:
        numbers = face_group_numbers(evaluated.mesh)[evaluated.triangle_faces()]
        return [Solid(name, corners[numbers == number], None) for number, name in enumerate(names)]
    colors = corner_colors(evaluated.mesh, corner_verts) if with_colors else None
    return [Solid(evaluated.owner.name, corners, None if colors is None else colors[triangles[:, 0]])]


def _facet_normals(corners: Array) -> Array:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    unit: Array = normals / np.where(lengths > 0, lengths, 1)
    return unit


def _write_binary(path: Path, solids: list[Solid], title: bytes) -> None:
    with path.open("wb") as file:
        file.write(title.ljust(TITLE_BYTES, b"\0"))
        file.write(sum(len(solid.corners) for solid in solids).to_bytes(4, "little"))
        for solid in solids:
            facets = np.zeros(len(solid.corners), FACET)
            facets["normal"] = _facet_normals(solid.corners)
            facets["corners"] = solid.corners
            if solid.colors is not None:
                facets["attribute"] = _pack_colors(title, solid.colors)
            file.write(facets.tobytes())


def _write_text(path: Path, solids: list[Solid]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for solid in solids:
            file.write(f"solid {solid.name}\n")
            # Nine digits give a 32-bit float exactly.
            layout = FACET_TEXT if solid.corners.dtype == float else FACET_TEXT.replace(".13g", ".9g")
            np.savetxt(file, np.hstack([_facet_normals(solid.corners), solid.corners.reshape(-1, 9)]), layout)
            file.write(f"endsolid {solid.name}\n")


def _pack_colors(title: bytes, color_bytes: Array) -> Array:
    channels = np.rint(color_bytes[:, :3] * (FULL_CHANNEL / 255)).astype(int)
    packed: Array = (channels << _shifts(title)).sum(axis=1) | (0 if MAGICS_MARK in title else COLOR_FLAG)
    return packed


def _shifts(title: bytes) -> Array:
    return np.array([0, 5, 10] if MAGICS_MARK in title else [10, 5, 0])
