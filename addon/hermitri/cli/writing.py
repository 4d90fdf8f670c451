"""Saves the Blender scene as a model file."""

from collections.abc import Callable
from pathlib import Path

from .exchange.passage import Passage
from .formats import FORMATS, TEXTURES, format_of
from .output import blend, fbx, gltf, obj, ply, stl, three_mf, usd

WRITERS: dict[str, Callable[[Path, Passage], None]] = {
    "OBJ": obj.write,
    "STL": stl.write,
    "PLY": ply.write,
    "3MF": three_mf.write,
    "glTF": gltf.write,
    "FBX": fbx.write,
    "USD": usd.write,
    "Blender": blend.write,
}


def write_scene(staged: Path, passage: Passage) -> None:
    """Write `staged` and its companion files, ready to be moved up one folder."""
    # Some exporters add a second extension to one in upper case.
    # They name the MTL or buffer file after the result, which is therefore written under that file's name.
    namesake = next((name for ending, name in passage.sidecars.items() if ending != TEXTURES), staged.name)
    path = staged.with_name(namesake).with_suffix(staged.suffix.lower())
    WRITERS[format_of(staged, FORMATS)](path, passage)
    path.replace(staged)
