"""Which file extension means which format."""

import re
from pathlib import Path

from ..core import HermitriError
from ..survey import SUFFIXES

FORMATS = {
    "obj": "OBJ",
    "stl": "STL",
    "ply": "PLY",
    "3mf": "3MF",
    "glb": "glTF",
    "gltf": "glTF",
    "fbx": "FBX",
    "usd": "USD",
    "usda": "USD",
    "usdc": "USD",
    "usdz": "USD",
    "blend": "Blender",
}
INPUT_FORMATS = FORMATS | {suffix[1:]: "survey" for suffix in SUFFIXES}
# Their numbers have no unit. A slicer takes them for millimeters, and Blender for meters.
UNITLESS_FORMATS = ("OBJ", "STL", "PLY")
TEXTURES = "_textures"
# By extension, how the names of the files and the folder that are written beside a result end.
SIDECARS = {
    "obj": (".mtl", TEXTURES),
    "gltf": (".bin", TEXTURES),
    **dict.fromkeys(("ply", "usd", "usda", "usdc"), (TEXTURES,)),
}


def extension(path: Path) -> str:
    return path.suffix[1:].lower()


def format_of(path: Path, known: dict[str, str] = INPUT_FORMATS) -> str:
    if extension(path) not in known:
        verb = "reads" if known is INPUT_FORMATS else "writes"
        raise HermitriError(f"'{path.name}' has no extension that Hermitri {verb}: use one of {', '.join(known)}")
    return known[extension(path)]


def is_survey(path: Path) -> bool:
    return INPUT_FORMATS.get(extension(path)) == "survey"


def sidecar_name(result: Path, ending: str, number: int = 1) -> str:
    # Many readers of MTL and PLY take a space to end a texture's path.
    stem = re.sub(r"\s", "_", result.stem) if ending == TEXTURES else result.stem
    return f"{stem}{f'_{number}' * (number > 1)}{ending}"
