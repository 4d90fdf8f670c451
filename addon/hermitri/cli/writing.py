"""Saves the Blender scene as a model file."""

from collections.abc import Callable
from pathlib import Path

from .exchange.passage import Passage
from .formats import FORMATS, format_of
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
    path = staged.with_suffix(staged.suffix.lower())
    WRITERS[format_of(staged, FORMATS)](path, passage)
    path.replace(staged)
