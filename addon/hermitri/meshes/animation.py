"""Carry the action, NLA tracks and drivers of one data-block to another, which Blender has no call for."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bpy.types import ID

# Slots exist from Blender 4.4, and can be set only after their action.
_ACTION_SETTINGS = ("action_slot", "action_blend_type", "action_extrapolation", "action_influence", "use_nla")
_STRIP_SETTINGS = (
    "name", "action_slot", "action_frame_start", "action_frame_end", "repeat", "scale", "frame_start_ui", "blend_type",
    "extrapolation", "use_auto_blend", "blend_in", "blend_out", "use_reverse", "use_sync_length", "mute",
    "use_animated_influence", "influence",
)  # fmt: skip
_TARGET_SETTINGS = ("data_path", "bone_target", "transform_type", "transform_space")


def drivers_of(owner: Any) -> list[Any]:
    return list(owner.animation_data.drivers) if owner.animation_data else []


def targets_of(curve: Any) -> list[Any]:
    return [target for variable in curve.driver.variables for target in variable.targets]


def animated_paths(owner: Any) -> set[str]:
    """The properties of `owner` that an action, an NLA strip or a driver sets."""
    animation = owner.animation_data
    if animation is None:
        return set()
    players = [animation, *(strip for track in animation.nla_tracks for strip in track.strips)]
    curves = [curve for player in players if player.action for curve in _curves_played_by(player)]
    return {curve.data_path for curve in (*curves, *animation.drivers)}


def _curves_played_by(player: Any) -> list[Any]:
    if not hasattr(player, "action_slot"):
        return list(player.action.fcurves)
    bags = [bag for layer in player.action.layers for strip in layer.strips for bag in strip.channelbags]
    return [curve for bag in bags if bag.slot == player.action_slot for curve in bag.fcurves]


def animation_outline(owner: Any) -> dict[str, str]:
    """A description of the action, of each driver and of each track, which a faithful copy shares."""
    animation = owner.animation_data
    if animation is None:
        return {}
    outline = {"action": animation.action.name_full} if animation.action else {}
    outline |= {f"driver {curve.data_path}": _describe_driver(curve) for curve in animation.drivers}
    return outline | {f"track {track.name}": _describe_track(track) for track in animation.nla_tracks}


def _describe_driver(curve: Any) -> str:
    targets = [
        [target.id != curve.id_data and target.id and target.id.name_full]
        + [getattr(target, name) for name in _TARGET_SETTINGS]
        for target in targets_of(curve)
    ]
    points = [point.co[:] for point in curve.keyframe_points]
    return repr([curve.mute, curve.driver.type, curve.driver.expression, targets, points])


def _describe_track(track: Any) -> str:
    clips = [strip for strip in track.strips if strip.action]
    timing = [(clip.action.name_full, round(clip.frame_start, 2), round(clip.frame_end, 2)) for clip in clips]
    return repr([track.mute, timing, [(clip.blend_type, clip.mute) for clip in clips]])


def follow_animation(source: Any, target: Any, carried: Mapping[str, str]) -> list[str]:
    """Carry what has changed since the source's outline was `carried`. What the user gave `target` stays.

    Returns a warning for each part that cannot be copied.
    """
    wanted, own = animation_outline(source), animation_outline(target)
    warnings = []
    for part in {**wanted, **carried}:
        if wanted.get(part) == carried.get(part) or own.get(part) not in (None, carried.get(part)):
            continue
        kind, _, name = part.partition(" ")
        original, copy = source.animation_data, target.animation_data_create()
        if kind == "action":
            copy.action = original.action if part in wanted else None
            if part in wanted:
                _copy_settings(original, copy, _ACTION_SETTINGS)
        elif kind == "driver":
            remove_drivers(target, name)
            copy_drivers(source, target, name)
        else:
            if part in own:
                copy.nla_tracks.remove(copy.nla_tracks[name])
            if part in wanted:
                warnings += _copy_track(original.nla_tracks[name], copy.nla_tracks.new())
    return warnings


def remove_drivers(owner: Any, path: str) -> None:
    """Of the property at `path`, or of all within the struct there."""
    for curve in drivers_of(owner):
        if curve.data_path.startswith(path):
            owner.animation_data.drivers.remove(curve)


def copy_drivers(source: ID, target: Any, path: str) -> None:
    for curve in drivers_of(source):
        if curve.data_path.startswith(path):
            copy = target.animation_data_create().drivers.from_existing(src_driver=curve)
            for each in targets_of(copy):
                if each.id == source:  # A key that another key drives must follow the copy's own slider.
                    each.id = target


@contextmanager
def drivers_set_aside(owner: ID) -> Iterator[None]:
    """Blender deletes the drivers of a shape key that is removed, even if it is about to come back."""
    paths = [(curve, curve.data_path) for curve in drivers_of(owner)]
    for curve, _ in paths:
        curve.data_path = "name"
    try:
        yield
    finally:
        for curve, path in paths:
            curve.data_path = path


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
