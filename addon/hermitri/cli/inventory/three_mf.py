"""The inventory of a 3MF package. It is read as a zip of XML, since lib3mf passes over what it does not know."""

import html
import re
import zipfile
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


def take(path: Path) -> Inventory:
    with zipfile.ZipFile(path) as package:
        parts = package.namelist()
        texts = {name: package.read(name).decode(errors="replace") for name in parts if name.lower().endswith(".model")}
    tags = [(f"/{part}", *tag) for part, text in texts.items() for tag in TAG.findall(text)]

    meshes = {}
    current = ("", "")
    name = ""
    for part, tag, attributes, _ in tags:
        if tag == "object":
            current = (part, _attribute("id", attributes))
            name = _attribute("name", attributes)
        elif tag == "mesh":
            meshes[current] = name
    uses = [
        (_attribute("path", attributes) or part, _attribute("objectid", attributes))
        for part, tag, attributes, _ in tags
        if tag in ("item", "component")
    ]
    metadata = {_attribute("name", attributes): text.strip() for _, tag, attributes, text in tags if tag == "metadata"}
    textures = [file_name(_attribute("path", attributes)) for _, tag, attributes, _ in tags if tag == "texture2d"]
    kinds = distinct(tag for _, tag, _, _ in tags)
    return {
        Kind.OBJECTS: [meshes[use] for use in uses if use in meshes] + [meshes[key] for key in meshes.keys() - {*uses}],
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


def _attribute(name: str, attributes: str) -> str:
    match = re.search(rf"""[\s:]{name}\s*=\s*(["'])(.*?)\1""", attributes)
    return html.unescape(match[2]) if match else ""
