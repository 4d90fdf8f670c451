"""The inventory of a PLY file, which its header gives."""

from pathlib import Path

from ..exchange import ply_file
from ..exchange.credit import notices_in
from ..exchange.textures import file_name
from .kinds import Inventory, Kind, ignore, unnamed

KNOWN_ELEMENTS = ("vertex", "face", "edge", "tristrips")
LONGEST_HEADER = 1 << 20


def take(path: Path) -> Inventory:
    with path.open("rb") as file:
        header, _ = ply_file.split_ply(file.read(LONGEST_HEADER), ignore)
    vertex, face, edge = (header.element(name) for name in KNOWN_ELEMENTS[:3])
    filled = [element for element in (vertex, face) if element.rows]
    lists = [name for element in filled for name, each in element.properties.items() if each.length_kind]
    return {
        Kind.OBJECTS: unnamed(1),
        Kind.LINES: unnamed(edge.rows > 0),
        Kind.TEXTURES: [file_name(name) for name in header.textures()],
        Kind.UV_MAPS: unnamed(bool(vertex.spelling(ply_file.UV_NAMES)) or ply_file.CORNER_UVS in lists),
        Kind.COLOURS: unnamed(sum(bool(element.spelling(ply_file.COLOUR_NAMES)) for element in filled)),
        Kind.ATTRIBUTES: [name for element in filled for name in element.own_scalars()],
        Kind.CREDITS: notices_in(header.comments),
        Kind.OTHER: [
            *(f"element {name}" for name, each in header.elements.items() if each.rows and name not in KNOWN_ELEMENTS),
            *(f"list {name}" for name in lists if name not in (*ply_file.INDEX_NAMES, ply_file.CORNER_UVS)),
            *(f"edge {name}" for name in edge.properties if edge.rows and name not in ("vertex1", "vertex2")),
        ],
    }
