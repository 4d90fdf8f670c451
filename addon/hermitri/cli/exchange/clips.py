"""Animation clips as Blender's glTF importer leaves them: a muted NLA track of the clip's name on all that it moves."""

from contextlib import suppress
from typing import Any

import bpy

from ...narrowing import present

TRANSFORM_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")

Clip = dict[Any, bpy.types.NlaStrip]  # by the data-block that the strip moves
StillPose = list[tuple[bpy.types.Object, str, Any]]  # the path from the object to a channel, and its value


def movables() -> list[Any]:
    return [*bpy.data.objects, *bpy.data.shape_keys, *bpy.data.cameras, *bpy.data.lights, *bpy.data.materials]


def stashed_clips() -> dict[str, Clip]:
    clips: dict[str, Clip] = {}
    for owner in movables():
        # The track at the top of the stack is the last, and holds the file's first clip.
        for track in reversed(owner.animation_data.nla_tracks if owner.animation_data else []):
            if track.strips and track.strips[0].action:
                clips.setdefault(track.name, {})[owner] = track.strips[0]
    return clips


def stash(name: str, owner: Any, action: bpy.types.Action, slot: Any = None) -> None:
    track = (owner.animation_data or owner.animation_data_create()).nla_tracks.new()
    track.name = name
    track.mute = True
    strip = track.strips.new(name, int(action.frame_range[0]), action)
    if slot is not None:
        strip.action_slot = slot


def pose_now() -> StillPose:
    pose: StillPose = []
    for obj in bpy.data.objects:
        holders = ["", *(f"{bone.path_from_id()}." for bone in (obj.pose.bones if obj.pose else ()))]
        paths = [holder + channel for holder in holders for channel in TRANSFORM_CHANNELS if obj.animation_data]
        pose += [(obj, path, tuple(_resolved(obj, path))) for path in paths]
        keys = getattr(obj.data, "shape_keys", None)
        blocks = keys.key_blocks if keys else ()
        pose += [(obj, f"data.shape_keys.{block.path_from_id()}.value", block.value) for block in blocks]
    return pose


def play(clip: Clip, still_pose: StillPose) -> None:
    """Play this clip alone. What it does not move is put back, so that no other clip shows through."""
    for owner in movables():
        if owner.animation_data:
            strip = clip.get(owner)
            owner.animation_data.action = strip.action if strip else None
            if slot := getattr(strip, "action_slot", None):
                owner.animation_data.action_slot = slot
    for obj, path, value in still_pose:
        holder, _, channel = path.rpartition(".")
        with suppress(ValueError):  # With its modifiers applied, a mesh has no shape keys.
            setattr(_resolved(obj, holder), channel, value)


def frame_range(clip: Clip) -> tuple[float, float]:
    frames = [frame for strip in clip.values() for frame in present(strip.action).frame_range[:]]
    return min(frames), max(frames)


def _resolved(obj: Any, path: str) -> Any:
    return obj.path_resolve(path) if path else obj
