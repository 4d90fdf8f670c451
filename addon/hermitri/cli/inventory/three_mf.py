"""The inventory of a 3MF package. It is read as a zip of XML, since lib3mf passes over what it does not know."""

import html
import re
import zipfile
from collections import Counter
from pathlib import Path

from ..exchange.textures import file_name
from .kinds import Inventory, Kind, distinct, unnamed

TAG = re.compile(r"<(?!vertex |triangle |[/?!])(?:\w+:)?(\w+)([^>]*)>([^<]*)")
# Slicers keep painted colours, seams and supports in attributes of the triangles.
PAINT = re.compile(r'" (paint_\w+|slic3rpe:\w+)="')
KNOWN_TAGS = {
    *("model", "metadata", "metadatagroup", "resources", "object", "mesh", "vertices", "vertex", "triangles"),
    *("triangle", "components", "component", "build", "item", "basematerials", "base", "colorgroup", "color"),
    *("texture2d", "texture2dgroup", "tex2coord"),
}
# The package's own bookkeeping, its textures, and pictures of the model as it was.
KNOWN_SUFFIXES = (".model", ".rels", "[content_types].xml", ".png", ".jpg", ".jpeg", ".texture", "/")

Resource = tuple[str, str]  # the part of the package, and the id within it


def take(path: Path) -> Inventory:
    with zipfile.ZipFile(path) as package:
        parts = package.namelist()
        texts = {name: package.read(name).decode(errors="replace") for name in parts if name.lower().endswith(".model")}
    texts = {name: re.sub(r"(?s)<!--.*?-->", "", text) for name, text in texts.items()}
    tags = [(f"/{part}", *tag) for part, text in texts.items() for tag in TAG.findall(text)]

    metadata = {_attribute("name", attributes): text.strip() for _, tag, attributes, text in tags if tag == "metadata"}
    textures = [file_name(_attribute("path", attributes)) for _, tag, attributes, _ in tags if tag == "texture2d"]
    kinds = distinct(tag for _, tag, _, _ in tags)
    return {
        Kind.OBJECTS: _mesh_names(tags),
        Kind.MATERIALS: [_attribute("name", attributes) for _, tag, attributes, _ in tags if tag == "base"],
        Kind.TEXTURES: textures,
        Kind.UV_MAPS: unnamed("tex2coord" in kinds),
        Kind.COLOURS: unnamed("color" in kinds),
        Kind.CREDITS: [html.unescape(metadata["Copyright"])] if metadata.get("Copyright") else [],
        Kind.OTHER: [
            *distinct(name for text in texts.values() for name in PAINT.findall(text)),
            *(tag for tag in kinds if tag not in KNOWN_TAGS),
            *(file_name(part) for part in parts if not part.lower().endswith(KNOWN_SUFFIXES)),
            *(name for name in ("Title", "Designer", "Description", "LicenseTerms") if metadata.get(name)),
        ],
    }


def _mesh_names(tags: list[tuple[str, ...]]) -> list[str]:
    """Once for each time that the build plate has the mesh, or once if it is in the file but not on the plate."""
    names: dict[Resource, str] = {}
    meshes: list[Resource] = []
    components: dict[Resource, list[Resource]] = {}
    placed: list[Resource] = []
    current = ("", "")
    for part, tag, attributes, _ in tags:
        if tag == "object":
            current = (part, _attribute("id", attributes))
            names[current] = _attribute("name", attributes)
        elif tag == "mesh":
            meshes.append(current)
        elif tag in ("item", "component"):
            users = placed if tag == "item" else components.setdefault(current, [])
            users.append((_attribute("path", attributes) or part, _attribute("objectid", attributes)))
    for resource in placed:  # It grows, and ends because lib3mf has refused any circle.
        placed += components.get(resource, [])
    uses = Counter(placed)
    return [names[mesh] for mesh in meshes for _ in range(uses[mesh] or 1)]


def _attribute(name: str, attributes: str) -> str:
    match = re.search(rf"""[\s:]{name}\s*=\s*(["'])(.*?)\1""", attributes)
    return html.unescape(match[2]) if match else ""
