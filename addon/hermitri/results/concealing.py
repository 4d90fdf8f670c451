"""Take a source out of renders and simulations while a result stands in for it, and put it back. Free of numpy."""

import json
from collections.abc import Iterator
from typing import Any, TypeGuard

import bpy
from bpy.types import Object

from ..meshes.animation import animated_paths, drivers_of
from ..rna import Field
from . import links
from .links import link_of

# Cycles shows a wire object in its viewport like any other, unless no ray sees it.
_RAYS = ("camera", "diffuse", "glossy", "transmission", "volume_scatter", "shadow")
_HOLD = "Hermitri"

# Undo does not reach linked data, so Hermitri has to know what it did there.
_concealed_in_libraries: set[int] = set()


def conceal(source: Any) -> None:
    """The former settings are kept on the source, so that they outlive any one result."""
    if source.library and links.is_source(source):
        return
    reveal(source)
    link = link_of(source)
    link.former_display_type = source.display_type
    link.former_hide_render = source.hide_render
    if not _instances_children(source):
        source.display_type = "WIRE"
    animated = set() if source.library else animated_paths(source)
    former = {}
    for path, value in _concealing_values(source).items():
        field = _field(source, path)
        former[path] = [field.get(), value]
        field.set(value)
        if path in animated and not isinstance(value, list):
            _hold(source, path, value)
    link.former_settings = json.dumps(former)
    if source.override_library:
        source.hermitri_former = json.dumps({name: getattr(link, name) for name in links.FORMER_DISPLAY})
    if source.library:
        _concealed_in_libraries.add(source.session_uid)


def reveal(source: Any) -> None:
    """Put back each setting that the user has not changed since."""
    link = link_of(source)
    if link.former_display_type:
        _release_holds(source)
        if source.display_type == "WIRE":
            source.display_type = link.former_display_type
        source.hide_render = source.hide_render and link.former_hide_render
        _put_back(source)
        for name in links.FORMER_DISPLAY:
            link.property_unset(name)
    source.property_unset("hermitri_former")
    if not link.version:
        source.property_unset("hermitri")


def follow_render_switch(source: Object) -> None:
    """Restore its ray visibility once the user enables the source in renders again."""
    if not source.hide_render:
        _put_back(source, prefix="visible_")


def _put_back(source: Object, prefix: str = "") -> None:
    for path, (former, concealing) in json.loads(link_of(source).former_settings or "{}").items():
        field = _field(source, path)
        if path.startswith(prefix) and field.holder is not None and field.get() == concealing != former:
            field.set(former)


def reveal_abandoned() -> None:
    for candidate in bpy.data.objects:
        if is_abandoned_source(candidate):
            reveal(candidate)


def is_abandoned_source(candidate: Object | None) -> TypeGuard[Object]:
    """A concealed source with no result left. One that was concealed in its own library does not count."""
    if not links.is_source(candidate) or (candidate.library and candidate.session_uid not in _concealed_in_libraries):
        return False
    return not links.results_of(candidate)


def settle_library_sources(results: list[Object]) -> None:
    """A file does not store changes to linked objects, and undo does not take them back."""
    overrides: list[Any] = [each for each in bpy.data.objects if each.override_library and not links.is_source(each)]
    for source in overrides:
        for name, value in json.loads(source.hermitri_former or "{}").items():
            setattr(link_of(source), name, value)
    sources = {source for result in results if result.users_collection and (source := link_of(result).source)}
    for source in sources:
        # The file does not store changes to an override that is not editable, either.
        if source.library or (source.override_library and source.override_library.is_system_override):
            conceal(source)
    if _concealed_in_libraries:
        for candidate in bpy.data.objects:
            if candidate.session_uid in _concealed_in_libraries and candidate not in sources:
                reveal(candidate)


def _instances_children(source: Object) -> bool:
    return source.instance_type in {"VERTS", "FACES"} and bool(source.children)


def _concealing_values(source: Object) -> dict[str, Any]:
    return dict(_hiding_values(source)) | dict(_physics_off_values(source))


def _hiding_values(source: Object) -> Iterator[tuple[str, Any]]:
    if _instances_children(source):  # `hide_render` would hide the instances too.
        yield "show_instancer_for_render", False
        yield "show_instancer_for_viewport", False
    else:
        yield "hide_render", True
        yield from ((f"visible_{ray}", False) for ray in _RAYS)


def _physics_off_values(source: Object) -> Iterator[tuple[str, Any]]:
    """The result takes over collisions and force fields. An active rigid body stays, and the result follows it."""
    if source.rigid_body and source.rigid_body.type == "PASSIVE":
        yield "rigid_body.collision_collections", [False] * len(source.rigid_body.collision_collections)
    if any(modifier.type == "COLLISION" for modifier in source.modifiers):
        yield "collision.use", False
    if source.field and source.field.type != "NONE":
        yield from ((f"field.{name}", 0.0) for name in ("strength", "flow", "noise"))


def _field(source: Object, path: str) -> Field:
    part, _, name = path.rpartition(".")
    return Field(path, getattr(source, part) if part else source, name)


def _hold(source: Any, path: str, value: float) -> None:
    """Override an animated setting with a driver. The action is shared with the result, so it must not change."""
    curve = next((each for each in drivers_of(source) if each.data_path == path), None)
    if curve is None:
        curve = source.driver_add(path)
        curve.driver.type = "SUM"
    limits = curve.modifiers.new("LIMITS")
    limits.name = _HOLD
    limits.use_min_y = limits.use_max_y = True
    limits.max_y = limits.min_y = value


def _release_holds(source: Any) -> None:
    for curve in drivers_of(source):
        for limits in [modifier for modifier in curve.modifiers if modifier.name == _HOLD]:
            curve.modifiers.remove(limits)
            if curve.driver.type == "SUM" and not curve.driver.variables:
                source.animation_data.drivers.remove(curve)
