"""STL. It is binary, unless it has what only ASCII can hold: named solids, or map coordinates."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import Array
from ..exchange import stl_file
from ..exchange.layers import corner_colours, face_group_names, face_group_numbers
from ..exchange.passage import Passage
from .shown import Shown, is_on_the_map, shown_meshes

TITLE = b"Refined by Hermitri"
FACET_TEXT = "facet normal %.6g %.6g %.6g\n outer loop\n" + "  vertex %.13g %.13g %.13g\n" * 3 + " endloop\nendfacet"


class Solid(NamedTuple):
    name: str
    corners: Array  # (T, 3, 3)
    colours: Array | None  # (T, 4) bytes


def write(path: Path, passage: Passage) -> None:
    # A solver takes each solid for a boundary of its own, but a slicer may read only the first.
    has_solids = passage.input_format == "STL"
    solids: list[Solid] = []
    is_far = False
    for shown in shown_meshes():
        is_far |= is_on_the_map(shown.matrix)
        solids += _solids_of(shown, by_group=has_solids, with_colours=passage.stl_colour_title is not None)
    if is_far:
        passage.warn("The STL is in ASCII to hold its map coordinates, which most programs round: prefer PLY or glTF")
    if has_solids and len(solids) > 1:
        _write_text(path, [solid._replace(name=passage.plain(solid.name)) for solid in solids])
    elif is_far:
        _write_text(path, [Solid(passage.plain(path.stem), np.concatenate([solid.corners for solid in solids]), None)])
    else:
        _write_binary(path, solids, passage.stl_colour_title or TITLE)


def _solids_of(shown: Shown, *, by_group: bool, with_colours: bool) -> list[Solid]:
    corner_verts = shown.corner_verts()
    triangles = shown.triangle_corners()[:, :: -1 if shown.is_mirrored else 1]
    corners = shown.positions().astype(float if is_on_the_map(shown.matrix) else np.float32)[corner_verts[triangles]]
    names = face_group_names(shown.mesh)
    if by_group and len(names) > 1:
        numbers = face_group_numbers(shown.mesh)[shown.triangle_faces()]
        return [Solid(name, corners[numbers == number], None) for number, name in enumerate(names)]
    colours = corner_colours(shown.mesh, corner_verts) if with_colours else None
    return [Solid(shown.owner.name, corners, None if colours is None else colours[triangles[:, 0]])]


def _facet_normals(corners: Array) -> Array:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    unit: Array = normals / np.where(lengths > 0, lengths, 1)
    return unit


def _write_binary(path: Path, solids: list[Solid], title: bytes) -> None:
    with path.open("wb") as file:
        file.write(title.ljust(stl_file.TITLE_BYTES, b"\0"))
        file.write(sum(len(solid.corners) for solid in solids).to_bytes(4, "little"))
        for solid in solids:
            facets = np.zeros(len(solid.corners), stl_file.FACET)
            facets["normal"] = _facet_normals(solid.corners)
            facets["corners"] = solid.corners
            if solid.colours is not None:
                facets["attribute"] = stl_file.pack_colours(title, solid.colours)
            file.write(facets.tobytes())


def _write_text(path: Path, solids: list[Solid]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for solid in solids:
            file.write(f"solid {solid.name}\n")
            # Nine digits hold all of 32 bits.
            layout = FACET_TEXT if solid.corners.dtype == float else FACET_TEXT.replace(".13g", ".9g")
            np.savetxt(file, np.hstack([_facet_normals(solid.corners), solid.corners.reshape(-1, 9)]), layout)
            file.write(f"endsolid {solid.name}\n")
