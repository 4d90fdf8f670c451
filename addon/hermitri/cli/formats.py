"""Which file extension means which format."""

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
# Their numbers have no unit. A slicer takes them for millimetres, and Blender for metres.
UNITLESS_FORMATS = ("OBJ", "STL", "PLY")


def extension(path: Path) -> str:
    return path.suffix[1:].lower()


def format_of(path: Path, known: dict[str, str] = INPUT_FORMATS) -> str:
    if extension(path) not in known:
        verb = "reads" if known is INPUT_FORMATS else "writes"
        raise HermitriError(f"'{path.name}' has no extension that Hermitri {verb}: use one of {', '.join(known)}")
    return known[extension(path)]


def is_survey(path: Path) -> bool:
    return INPUT_FORMATS.get(extension(path)) == "survey"
