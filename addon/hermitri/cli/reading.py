"""Opens a model file as the Blender scene."""

import math
import shutil
from collections.abc import Callable
from pathlib import Path

import bpy

from ..core import HermitriError
from . import usd
from .blender_io import run_operator
from .formats import extension, format_of
from .intake import obj, ply, stl
from .jobs import Say
from .textures import locate_textures

PREPARERS: dict[str, Callable[[Path, Path, Say], Path]] = {"OBJ": obj.prepare, "STL": stl.prepare, "PLY": ply.prepare}

IMPORTERS: dict[str, tuple[str, dict[str, object]]] = {
    "OBJ": ("wm.obj_import", {}),
    "STL": ("wm.stl_import", {}),
    "PLY": ("wm.ply_import", {}),
    # The bone shape is a mesh that the file does not hold. A guessed bind pose would replace the file's own pose.
    "glTF": ("import_scene.gltf", {"disable_bone_shape": True, "guess_original_bind_pose": False}),
    "FBX": ("import_scene.fbx", {"anim_offset": 0.0}),
    # Merging a mesh with its parent would lose the parent's name.
    "USD": ("wm.usd_import", {"merge_parent_xform": False}),
    "Blender": ("wm.open_mainfile", {"use_scripts": False}),
}


def read_scene(path: Path, scratch: Path, warn: Say) -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    import_model(path, scratch, warn)
    if format_of(path) == "glTF" and any(map(_hangs_on_a_scaled_bone, bpy.data.objects)):
        # The default import misplaces such an object. This one does not, but it turns the bones' own axes.
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        import_model(path, scratch, warn, bone_heuristic="TEMPERANCE")
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if format_of(path) in ("glTF", "FBX"):
        _fit_frame_range()
    locate_textures(path.parent, warn)


def import_model(path: Path, scratch: Path, warn: Say, **extra_options: object) -> None:
    """Add the file's objects to the scene; a .blend replaces it. `scratch` is a folder for a cleaned copy."""
    kind = format_of(path)
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise HermitriError("The file is empty: export or copy it again")
        readable = PREPARERS[kind](path, scratch, warn) if kind in PREPARERS else path
        if extension(path) == "usdz" and path.suffix != ".usdz":
            # USD opens an archive only under an extension in lower case.
            readable = shutil.copyfile(path, scratch / f"{path.stem}.usdz")
    except OSError as error:
        raise HermitriError(f"The file cannot be opened ({error.strerror}): check its path and permissions") from None
    name, options = IMPORTERS[kind]
    if failure := run_operator(name, filepath=str(readable), **options, **extra_options):
        raise HermitriError(f"Blender cannot read the file as {kind} ({failure}): export or copy it again")
    if kind == "USD":
        usd.finish_import(readable, warn)


def _hangs_on_a_scaled_bone(child: bpy.types.Object) -> bool:
    rig = child.parent if child.parent_type == "BONE" else None
    return rig is not None and not math.isclose(max(rig.scale[:]), 1, rel_tol=1e-5)


def _fit_frame_range() -> None:
    """These importers leave the range at 1 to 250, and the USD exporter writes exactly the range."""
    frames = [frame for action in bpy.data.actions for frame in action.frame_range[:]]
    if frames and (scene := bpy.context.scene):
        scene.frame_start, scene.frame_end = math.floor(min(frames)), math.ceil(max(frames))
