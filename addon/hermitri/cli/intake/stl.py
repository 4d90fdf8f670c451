"""STL. Blender gets a binary copy of exactly the right length, which is how it tells binary from ASCII."""

import re

import bpy
import numpy as np
from bpy.types import Mesh

from ...core import Array
from ...decoding import damaged, decode
from ...meshes.bulk import read_attribute
from ...narrowing import mesh_of, present
from ..exchange import stl_file
from ..exchange.layers import write_colours, write_face_groups
from ..exchange.operators import import_file
from ..exchange.passage import Passage
from ..exchange.stl_file import FACET, HEADER_BYTES, TITLE_BYTES
from ..jobs import Say
from .checks import are_finite, check_numbers, map_offset, warn_of_dropped_faces

VERTEX = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)")


def read(passage: Passage) -> None:
    data = passage.input.read_bytes()
    solids: list[tuple[str, Array]] = []
    colours = None
    if stl_file.is_text(data):
        solids = _text_solids(decode(data, passage.warn), passage.warn)
        corners = np.concatenate([corners for _, corners in solids])
    else:
        facets = _binary_facets(data)
        corners = facets["corners"]
        colours = stl_file.unpack_colours(data[:TITLE_BYTES], facets["attribute"])

    offset = map_offset(corners.reshape(-1, 3), passage.warn)
    plain = np.zeros(len(corners), FACET)
    plain["corners"] = corners - offset + 0.0  # Adding zero makes -0 and 0 one number to Blender.
    copy = passage.scratch / passage.input.name
    copy.write_bytes(bytes(TITLE_BYTES) + len(plain).to_bytes(4, "little") + plain.tobytes())
    import_file("wm.stl_import", copy, "STL")
    if not len(plain):
        return
    obj = present(bpy.context.object)
    obj.location = offset.tolist()
    mesh = mesh_of(obj)
    # A triangle with two corners in one place is common in STL, and is no part of the surface.
    has_area = (plain["corners"] != np.roll(plain["corners"], 1, axis=1)).any(axis=2).all(axis=1)
    warn_of_dropped_faces(int(has_area.sum()) - len(mesh.polygons), passage.warn)
    if colours is not None:
        passage.stl_colour_title = data[:TITLE_BYTES]
        write_colours(mesh, "CORNER", np.repeat(colours[_facet_of_each_face(mesh, plain)], 3, axis=0))
    if len(solids) > 1:
        numbers = np.repeat(np.arange(len(solids)), [len(corners) for _, corners in solids])
        write_face_groups(mesh, [name for name, _ in solids], numbers[_facet_of_each_face(mesh, plain)])


def _binary_facets(data: bytes) -> Array:
    if len(data) < HEADER_BYTES:
        raise damaged("it ends inside its header")
    facets = stl_file.held_facets(data)
    # A program that writes to a stream cannot go back to fill in the count.
    stated = stl_file.stated_count(data) or len(facets)
    # Padding after the last facet is harmless, but more facets than stated would be lost.
    if len(facets) < stated or any(facets[stated:].tobytes()):
        raise damaged(f"it announces {stated:,} triangles and holds {len(facets):,}")
    if not are_finite(facets["corners"]).all():
        raise damaged("a vertex has a coordinate that is not a finite number")
    return facets[:stated]


def _text_solids(text: str, warn: Say) -> list[tuple[str, Array]]:
    """The name and the (T, 3, 3) corners of each."""
    before, *rest = stl_file.SOLID.split(text)
    ending = "".join(text.rstrip("\0 \t\n").rpartition("\n")[2].lower().split())
    if not re.search(r"end\s*solid", text[text.lower().rfind("endfacet") + 1 :], re.IGNORECASE):
        if not ending.endswith("endfacet"):
            raise damaged("it does not end with 'endsolid'")
        warn("The file does not end with 'endsolid': check that it is complete")
    solids = [(name, _corners(body, text)) for name, body in zip(["", *rest[::2]], [before, *rest[1::2]], strict=True)]
    return [solid for solid in solids if len(solid[1])] or solids[:1]


def _corners(body: str, whole_text: str) -> Array:
    body = re.sub(r"end\s*solid.*", "", body.lower())
    try:
        corners = np.array(VERTEX.findall(body), float).reshape(-1, 3)
    except ValueError:
        corners = np.full((1, 3), np.nan)
    if not are_finite(corners).all():
        for number, line in enumerate(whole_text.lower().split("\n"), 1):
            if line.split()[:1] == ["vertex"]:
                check_numbers(line.split()[1:], 3, number)
    facet_count = body.count("facet") - len(re.findall(r"end\s*facet", body))
    if len(corners) != 3 * facet_count:
        raise damaged(f"its {facet_count:,} triangles have {len(corners):,} corners")
    return corners.reshape(-1, 3, 3)


def _facet_of_each_face(mesh: Mesh, facets: Array) -> Array:
    """Blender drops some facets, so the faces are told by their corners."""
    positions = read_attribute(mesh, "position", "FLOAT_VECTOR", len(mesh.vertices))
    faces = positions[read_attribute(mesh, ".corner_vert", "INT", len(mesh.loops))]
    given, kept = (np.frombuffer(corners.tobytes(), "S36") for corners in (facets["corners"], faces))
    order = np.argsort(given, kind="stable")
    numbers: Array = order[np.searchsorted(given, kept, sorter=order)]
    return numbers
