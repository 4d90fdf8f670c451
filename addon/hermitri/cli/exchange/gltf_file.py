"""The JSON of a .gltf or .glb file."""

import json
import struct
from pathlib import Path
from typing import Any

from ...decoding import decode
from ..jobs import Say

GLB_MAGIC = b"glTF"
# The magic, the version and the file's length; then the first chunk's length and type.
GLB_START = struct.Struct("<4sIII4s")


def read_document(path: Path, warn: Say) -> dict[str, Any]:
    """Raises ValueError if there is none."""
    with path.open("rb") as file:
        start = file.read(GLB_START.size)
        is_binary = start.startswith(GLB_MAGIC) and len(start) == GLB_START.size
        text = file.read(GLB_START.unpack(start)[3]).rstrip(b"\0") if is_binary else start + file.read()
    document = json.loads(decode(text, warn), strict=False)
    if not isinstance(document, dict):
        raise ValueError("it is not a JSON object")
    return {key: _with_whole_numbers(value) for key, value in document.items()}


def _with_whole_numbers(tree: Any) -> Any:
    """The standard lets an index be written as 3.0."""
    if isinstance(tree, dict):
        return {key: value if key == "extras" else _with_whole_numbers(value) for key, value in tree.items()}
    if isinstance(tree, list):
        return [_with_whole_numbers(value) for value in tree]
    return int(tree) if isinstance(tree, float) and tree.is_integer() else tree


def primitives_in(document: dict[str, Any]) -> list[dict[str, Any]]:
    meshes = {node["mesh"] for node in document.get("nodes", []) if "mesh" in node}
    return [primitive for index in sorted(meshes) for primitive in document["meshes"][index]["primitives"]]


def write_with_document(original: Path, document: dict[str, Any], copy: Path) -> None:
    """A copy of `original` with other JSON."""
    text = json.dumps(document).encode()
    data = original.read_bytes()
    if data.startswith(GLB_MAGIC):
        _, version, _, length, chunk_type = GLB_START.unpack_from(data)
        text += b" " * (-len(text) % 4)
        rest = text + data[GLB_START.size + length :]
        text = GLB_START.pack(GLB_MAGIC, version, GLB_START.size + len(rest), len(text), chunk_type) + rest
    copy.write_bytes(text)
