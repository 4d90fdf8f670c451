"""Opens a model file as the Blender scene."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from ..core import HermitriError
from .exchange.operators import import_file
from .exchange.passage import Passage
from .exchange.textures import locate_textures
from .intake import fbx, gltf, obj, ply, stl, survey, three_mf, usd
from .jobs import Say, listed

READERS: dict[str, Callable[[Passage], None]] = {
    "OBJ": obj.read,
    "STL": stl.read,
    "PLY": ply.read,
    "3MF": three_mf.read,
    "glTF": gltf.read,
    "FBX": fbx.read,
    "USD": usd.read,
    "Blender": lambda passage: import_file("wm.open_mainfile", passage.input, "Blender", use_scripts=False),
    "survey": survey.read,
}


def read_scene(path: Path, scratch: Path, warn: Say, columns: str = "") -> Passage:
    _start_afresh()
    passage = import_model(path, scratch, warn, columns)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if passage.input_format in ("glTF", "FBX"):
        _fit_frame_range()
    passage.missing_textures += locate_textures(path.parent)
    if names := [f"'{name}'" for name in dict.fromkeys(passage.missing_textures)]:
        many = f"The textures {listed(names)} are missing: put them beside the model"
        warn(many if len(names) > 1 else f"The texture {names[0]} is missing: put it beside the model")
    if bpy.context.view_layer:
        bpy.context.view_layer.update()
    return passage


def import_model(path: Path, scratch: Path, warn: Say, columns: str = "") -> Passage:
    """Add the file's objects to the scene; a .blend replaces it. `scratch` is a folder for cleaned copies."""
    passage = Passage(path, scratch, warn, columns)
    read = READERS[passage.input_format]
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise HermitriError("The file is empty: export or copy it again")
        read(passage)
    except OSError as error:
        raise HermitriError(f"The file cannot be opened ({error.strerror}): check its path and permissions") from None
    return passage


def _start_afresh() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    # The first glTF with material variants would switch this on for all later files. A .blend's variants need it too.
    preferences: Any = bpy.context.preferences
    gltf_preferences = preferences.addons["io_scene_gltf2"].preferences
    if not gltf_preferences.KHR_materials_variants_ui:
        gltf_preferences.KHR_materials_variants_ui = True


def _fit_frame_range() -> None:
    """These importers leave the range at 1 to 250, and the USD exporter writes exactly the range."""
    frames = [frame for action in bpy.data.actions for frame in action.frame_range[:]]
    if frames and (scene := bpy.context.scene):
        scene.frame_start = math.floor(min(frames))
        scene.frame_end = math.ceil(max(frames))
