"""Animation clips as Blender's glTF importer leaves them: a muted NLA track of the clip's name on all that it moves."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...narrowing import present

TRANSFORM_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")

Clip = dict[Any, bpy.types.NlaStrip]  # by the data-block that the strip moves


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


@contextmanager
def playing(clip: Clip) -> Iterator[None]:
    """Play this clip alone, and afterwards put back the pose, so that it does not show through in the next."""
    owners = [owner for owner in movables() if owner.animation_data]
    actions = [(owner.animation_data.action, getattr(owner.animation_data, "action_slot", None)) for owner in owners]
    pose = [(holder, name, _copied(getattr(holder, name))) for owner in owners for holder, name in _channels(owner)]
    for owner in owners:
        strip = clip.get(owner)
        _assign(owner, strip.action if strip else None, getattr(strip, "action_slot", None))
    try:
        yield
    finally:
        for owner, (action, slot) in zip(owners, actions, strict=True):
            _assign(owner, action, slot)
        for holder, name, value in pose:
            setattr(holder, name, value)


def frame_range(clip: Clip) -> tuple[float, float]:
    frames = [frame for strip in clip.values() for frame in present(strip.action).frame_range[:]]
    return min(frames), max(frames)


def _assign(owner: Any, action: bpy.types.Action | None, slot: Any) -> None:
    owner.animation_data.action = action
    if action and slot is not None:
        owner.animation_data.action_slot = slot


def _channels(owner: Any) -> list[tuple[Any, str]]:
    if isinstance(owner, bpy.types.Key):
        return [(block, "value") for block in owner.key_blocks]
    if isinstance(owner, bpy.types.Object):
        holders = [owner, *(owner.pose.bones if owner.pose else ())]
        return [(holder, name) for holder in holders for name in TRANSFORM_CHANNELS]
    return []


def _copied(value: Any) -> Any:
    return value if isinstance(value, float) else tuple(value)
