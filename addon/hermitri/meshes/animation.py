"""Copy the action, NLA tracks and drivers of one data-block to another, which Blender has no call for."""

from collections.abc import Iterable
from typing import Any

from bpy.types import ID

# Slots exist from Blender 4.4, and can be set only after their action.
_ANIMATION_SETTINGS = (
    "action", "action_slot", "action_blend_type", "action_extrapolation", "action_influence", "use_nla",
)  # fmt: skip
_STRIP_SETTINGS = (
    "name", "action_slot", "action_frame_start", "action_frame_end", "repeat", "scale", "frame_start_ui", "blend_type",
    "extrapolation", "use_auto_blend", "blend_in", "blend_out", "use_reverse", "use_sync_length", "mute",
    "use_animated_influence", "influence",
)  # fmt: skip


def animation_outline(owner: Any) -> tuple[int, ...]:
    """Changes when `owner` gains or loses an action, a track or a driver."""
    animation = owner.animation_data
    if animation is None:
        return ()
    return (animation.action.session_uid if animation.action else 0, len(animation.nla_tracks), len(animation.drivers))


def copy_animation(source: Any, target: Any) -> list[str]:
    """Returns a warning for each part that cannot be copied."""
    target.animation_data_clear()
    original = source.animation_data
    if original is None:
        return []
    copy = target.animation_data_create()
    _copy_settings(original, copy, _ANIMATION_SETTINGS)
    for curve in original.drivers:
        _retarget(copy.drivers.from_existing(src_driver=curve).driver, source, target)
    return [warning for track in original.nla_tracks for warning in _copy_track(track, copy.nla_tracks.new())]


def _retarget(driver: Any, old: ID, new: ID) -> None:
    """A key that another key drives must follow the copy's own slider."""
    for variable in driver.variables:
        for target in variable.targets:
            if target.id == old:
                target.id = new


def _copy_track(track: Any, copy: Any) -> list[str]:
    warnings = []
    _copy_settings(track, copy, ("name", "mute", "lock"))
    if track.is_solo:
        copy.is_solo = True
    for strip in track.strips:
        if strip.type != "CLIP" or strip.action is None:
            warnings.append(f"The NLA strip '{strip.name}' is not an action clip and cannot be carried to the result")
            continue
        if len(strip.modifiers) or any(len(curve.keyframe_points) for curve in strip.fcurves):
            warnings.append(f"The NLA strip '{strip.name}' is carried without its own modifiers and keyframes")
        # A new strip has its action's whole length, so it starts clear of the others and is then moved into place.
        clear_frame = int(max(other.frame_end for other in track.strips)) + 1
        _copy_settings(strip, copy.strips.new(strip.name, clear_frame, strip.action), _STRIP_SETTINGS)
    return warnings


def _copy_settings(source: object, target: object, names: Iterable[str]) -> None:
    for name in names:
        if getattr(source, name, None) is not None:
            setattr(target, name, getattr(source, name))
