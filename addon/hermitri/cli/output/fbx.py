"""FBX, through Blender's exporter."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy

from ..exchange.clips import Clip, frame_range, play, stashed_clips
from ..exchange.operators import export_file
from ..exchange.passage import Passage
from .scene_fitting import has_spare_actions, is_animated, needs_modifiers_applied, playing_actions, remove_unshown

# Seconds in 32 bits put a key about this far from its frame.
FRAME_NOISE = 1e-3


def write(path: Path, passage: Passage) -> None:
    remove_unshown()
    passage.texture_folder(passage.scratch / path.name).add_all_images()
    has_one_mover = [type(each) for each in playing_actions()] == [bpy.types.Object]
    # A take for each action keeps a .blend's clips, but would part things that move together.
    by_action = has_spare_actions() or has_one_mover
    clips = stashed_clips() if passage.input_format in ("glTF", "FBX") else {}
    with _a_take_for_each(clips, passage):
        export_file(
            "export_scene.fbx",
            path,
            "FBX",
            use_mesh_modifiers=needs_modifiers_applied(passage.warn),
            use_custom_props=True,
            add_leaf_bones=False,
            bake_anim=is_animated(),
            bake_anim_use_all_actions=by_action,
            bake_anim_use_nla_strips=False,
            # Thinning out the keys puts limbs centimetres off. But without it, the scene's take keys every object.
            bake_anim_simplify_factor=0.0 if clips or by_action else 1.0,
            path_mode="COPY",
            embed_textures=True,
        )


@contextmanager
def _a_take_for_each(clips: dict[str, Clip], passage: Passage) -> Iterator[None]:
    """None of the exporter's options keeps a clip's name, or several objects in each of several takes.

    So the function with which it chooses its takes is replaced by one that has it bake each clip.
    """
    exporter: Any = import_module("io_scene_fbx.export_fbx_bin")
    own_choice = exporter.fbx_animations

    def bake_clips(scene_data: Any) -> tuple[list[Any], set[Any], float, float]:
        takes = []
        for name in sorted(clips, key=passage.place_of_clip):
            play(clips[name], passage.still_pose)
            takes += _baked(exporter, scene_data, name, clips[name])
        play({}, passage.still_pose)
        scene_data.scene.frame_set(scene_data.scene.frame_current)
        animated = {(key, name) for take in takes for key, (_, curves) in take[1].items() for name in curves}
        frames = [frame for clip in clips.values() for frame in frame_range(clip)]
        return takes, animated, min(frames), max(frames)

    exporter.fbx_animations = bake_clips if clips else own_choice
    try:
        yield
    finally:
        exporter.fbx_animations = own_choice


def _baked(exporter: Any, scene_data: Any, name: str, clip: Clip) -> list[tuple[Any, ...]]:
    """The take, unless the clip moves nothing that FBX holds."""
    movers = {each for each in scene_data.objects if each.is_object and each.bdata.animation_data}
    action = next(iter(clip.values())).action
    start, end = frame_range(clip)
    # It samples a frame apart, and would stop short of an end that lies between two samples.
    last_sample = start + math.ceil(end - start - FRAME_NOISE)
    take = exporter.fbx_animations_do(scene_data, action, start, last_sample, False, movers, force_keep=True)
    if take is None:
        return []
    stack_key, curves, layer_key, *_ = take
    return [(stack_key, curves, layer_key, name.encode(), start, end)]
