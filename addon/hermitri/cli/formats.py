"""Which file extension means which format."""

from pathlib import Path

from ..core import HermitriError

FORMATS = {
    "obj": "OBJ",
    "stl": "STL",
    "ply": "PLY",
    "glb": "glTF",
    "gltf": "glTF",
    "fbx": "FBX",
    "usd": "USD",
    "usda": "USD",
    "usdc": "USD",
    "usdz": "USD",
    "blend": "Blender",
}


def extension(path: Path) -> str:
    return path.suffix[1:].lower()


def format_of(path: Path) -> str:
    if extension(path) not in FORMATS:
        raise HermitriError(f"'{path.name}' has no extension that Hermitri knows: use one of {', '.join(FORMATS)}")
    return FORMATS[extension(path)]
