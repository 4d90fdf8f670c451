"""Keep a result's copies of the source's modifiers in step with the originals.

Only what has changed on the source since it was last carried is carried again, so the user's own changes stay.
"""

import json
from contextlib import suppress
from typing import Any

from bpy.types import Modifier, Object

from ..meshes.animation import animated_paths, copy_drivers
from ..meshes.modifiers import DEFORMING_PARENTS, is_carried, modifier_warnings, remove_modifier
from ..rna import read_fields, write_fields
from ..tracking.history import noting
from .links import link_of, load_json

# By a modifier's name, in the stack's order: its "type" and its settings.
Stack = dict[str, dict[str, Any]]

# Adding one of these makes a data-block.
_MAKES_DATA = {"PARTICLE_SYSTEM", "FLUID", "DYNAMIC_PAINT"}


def remember_stack(result: Object) -> None:
    """For a result whose modifiers are copies of the source's as they now stand."""
    link = link_of(result)
    link["has_source_modifiers"] = link.get("has_source_modifiers", not link.use_modifiers)
    link["inherited"] = json.dumps(_carried_stack(link.source, use_modifiers=not link["has_source_modifiers"]))


def notice_applied(result: Object, *, is_reshaped: bool) -> None:
    """A modifier that vanished while the mesh changed was applied. Remember it, so that a rebuild can add it again."""
    link = link_of(result)
    if "inherited" not in link and link.source is not None:
        remember_stack(result)
    before, now = load_json(link, "seen_modifiers"), {each.name: _read(each) for each in result.modifiers}
    link["seen_modifiers"] = json.dumps(now)
    if is_reshaped and (gone := {name: before[name] for name in before if name not in now}):
        link["applied"] = json.dumps(load_json(link, "applied") | gone)


def restore_applied(result: Object) -> None:
    link = link_of(result)
    for place, (name, settings) in enumerate(load_json(link, "applied").items()):
        if name not in result.modifiers and settings["type"] not in _MAKES_DATA:
            with noting(result):
                _add(result, name, settings, place)
    link.pop("applied", None)


def is_stack_behind(result: Object, source: Object) -> bool:
    """Settings that are animated differ from frame to frame, and do not count."""
    carried, wanted = _stacks(result, source)
    if list(carried) != list(wanted):
        return True
    changed = {
        f"{source.modifiers[name].path_from_id()}.{path}"
        for name in wanted
        for path in _changes(carried[name], wanted[name])
    }
    return bool(changed and changed - animated_paths(source))


def follow_stack(result: Object, source: Object, *, may_make_data: bool) -> list[str]:
    """Returns warnings about the modifiers that are new, and those that cannot be carried."""
    link = link_of(result)
    _follow_parent(result, source)
    carried, wanted = _stacks(result, source)
    if not may_make_data:
        wanted = {name: each for name, each in wanted.items() if name in carried or each["type"] not in _MAKES_DATA}
    dropped = [each for each in source.modifiers if not is_carried(each, use_modifiers=link.use_modifiers)]
    warnings = [text for each in dropped for text in modifier_warnings(each, use_modifiers=link.use_modifiers)]
    if list(carried.items()) == list(wanted.items()):
        return warnings
    with noting(result):
        kept = [name for name in carried if name in wanted and wanted[name]["type"] == carried[name]["type"]]
        for name, settings in carried.items():
            copy = result.modifiers.get(name)
            if copy is None or copy.type != settings["type"]:
                continue
            if name not in kept:
                remove_modifier(result, copy)
            elif changes := _changes(settings, wanted[name]):
                write_fields(copy, changes)
        place = 0
        for name, settings in wanted.items():
            if name not in kept and name not in result.modifiers:
                _add(result, name, settings, place)
                copy_drivers(source, result, source.modifiers[name].path_from_id())
                warnings += _copy_warnings(source.modifiers[name], use_modifiers=link.use_modifiers)
            place = max(place, result.modifiers.find(name) + 1)
        if kept != [name for name in wanted if name in kept]:
            _reorder(result, list(wanted))
    link["inherited"] = json.dumps(wanted)
    return warnings


def _stacks(result: Object, source: Object) -> tuple[Stack, Stack]:
    """The stack as last carried, and as it should be. A modifier that the user added keeps its name and settings."""
    link = link_of(result)
    carried, wanted = load_json(link, "inherited"), _carried_stack(source, use_modifiers=link.use_modifiers)
    return carried, {name: each for name, each in wanted.items() if name in carried or name not in result.modifiers}


def _carried_stack(source: Object, *, use_modifiers: bool) -> Stack:
    return {each.name: _read(each) for each in source.modifiers if is_carried(each, use_modifiers=use_modifiers)}


def _read(modifier: Modifier) -> dict[str, Any]:
    return read_fields(modifier) | {"type": modifier.type}


def _changes(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    return {path: value for path, value in now.items() if path not in before or before[path] != value}


def _add(result: Object, name: str, settings: dict[str, Any], place: int) -> None:
    # Blender makes none where only one of the type is allowed and the result has it.
    if (modifier := result.modifiers.new(name, settings["type"])) is not None:
        modifier.name = name
        write_fields(modifier, settings)
        _move(result, modifier.name, place)


def _reorder(result: Object, names: list[str]) -> None:
    """Sort the named modifiers into this order, leaving the others where they are."""
    ordered = iter([name for name in names if name in result.modifiers])
    for place, name in enumerate([next(ordered) if each.name in names else each.name for each in result.modifiers]):
        _move(result, name, place)


def _move(result: Object, name: str, place: int) -> None:
    with suppress(RuntimeError):  # Some types have to stay ahead of others.
        result.modifiers.move(result.modifiers.find(name), min(place, len(result.modifiers) - 1))


def _copy_warnings(modifier: Modifier, *, use_modifiers: bool) -> list[str]:
    warnings = modifier_warnings(modifier, use_modifiers=use_modifiers)
    shapes = {getattr(modifier, name, None) for name in ("falloff_type", "profile_type")}
    if shapes & {"CURVE", "CUSTOM"} or modifier.type in {"UV_PROJECT", "DYNAMIC_PAINT"}:
        warnings.append(f"The modifier '{modifier.name}' is carried without its curves and lists: check the result's")
    return warnings


def _follow_parent(result: Object, source: Object) -> None:
    """A parent that deforms does so either before the refinement or after it, never both."""
    link = link_of(result)
    if link["has_source_modifiers"] != link.use_modifiers:
        return
    link["has_source_modifiers"] = not link.use_modifiers
    if result.parent == source.parent and source.parent_type in DEFORMING_PARENTS:
        result.parent_type = "OBJECT" if link.use_modifiers else source.parent_type
