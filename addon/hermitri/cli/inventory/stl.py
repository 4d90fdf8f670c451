"""The inventory of an STL file."""

from pathlib import Path

from ...decoding import decode
from ..exchange import stl_file
from .kinds import Inventory, Kind, ignore, unnamed


def take(path: Path) -> Inventory:
    data = path.read_bytes()
    if stl_file.is_text(data):
        solids = stl_file.SOLID.findall(decode(data, ignore))
        return {Kind.OBJECTS: unnamed(1), Kind.GROUPS: solids if len(solids) > 1 else []}
    colours = stl_file.unpack_colours(data[: stl_file.TITLE_BYTES], stl_file.held_facets(data)["attribute"])
    return {Kind.OBJECTS: unnamed(1), Kind.COLOURS: unnamed(colours is not None)}
