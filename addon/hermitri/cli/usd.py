"""What Blender's USD importer leaves undone."""

import math
from importlib import import_module
from pathlib import Path

import bpy

from ..narrowing import present
from .jobs import Say


def finish_import(path: Path, warn: Say) -> None:
    scene = present(bpy.context.scene)
    if bpy.app.version < (4, 4):
        warn("This Blender takes a USD file to be in metres and at 24 frames a second: for others, use 4.4 or newer")
    else:
        _copy_timing(path, scene)
    _bake_motion(scene)


def _copy_timing(path: Path, scene: bpy.types.Scene) -> None:
    """The importer makes each time code a frame, but does not say how many there are to a second."""
    bpy.utils.expose_bundled_modules()  # type: ignore[attr-defined]
    stage = import_module("pxr.Usd").Stage.Open(str(path))
    rate = stage.GetTimeCodesPerSecond()
    if rate >= 1:
        scene.render.fps = math.ceil(rate)
        scene.render.fps_base = scene.render.fps / rate
    if not stage.HasAuthoredTimeCodeRange() and (times := stage.GetRootLayer().ListAllTimeSamples()):
        scene.frame_start, scene.frame_end = math.floor(min(times)), math.ceil(max(times))


def _bake_motion(scene: bpy.types.Scene) -> None:
    """Motion comes as constraints that read the input file. glTF would drop them, and a .blend would need the file."""
    movers = [obj for obj in bpy.data.objects if obj.constraints]
    if movers:
        with bpy.context.temp_override(selected_editable_objects=movers):
            bpy.ops.nla.bake(
                frame_start=scene.frame_start,
                frame_end=scene.frame_end,
                visual_keying=True,
                clear_constraints=True,
                bake_types={"OBJECT"},
            )
