"""The inventory of an STL file."""

import re
from pathlib import Path

from ...decoding import decode
from ..exchange import stl_file
from .kinds import Inventory, Kind, ignore, unnamed


def take(path: Path) -> Inventory:
    data = path.read_bytes()
    if stl_file.is_text(data):
        _, *pieces = stl_file.SOLID.split(decode(data, ignore))
        solids = [name for name, body in zip(pieces[::2], pieces[1::2], strict=True) if re.search("(?i)vertex", body)]
        return {Kind.OBJECTS: unnamed(1), Kind.GROUPS: solids if len(solids) > 1 else []}
    colours = stl_file.unpack_colours(data[: stl_file.TITLE_BYTES], stl_file.held_facets(data)["attribute"])
    return {Kind.OBJECTS: unnamed(1), Kind.COLOURS: unnamed(colours is not None)}
