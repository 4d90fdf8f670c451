"""The link from a result to its source, and what is remembered of it while Blender runs. Free of numpy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeGuard

import bpy
from bpy.types import Object

from ..core import HermitriError

if TYPE_CHECKING:
    from ..meshes.building import Build

FORMAT_VERSION = 1


@dataclass
class Status:
    """What the last rebuild of a result left behind. None of it is saved."""

    error: str = ""
    warnings: list[str] = field(default_factory=list)
    is_stale: bool = False
    color_limit: float | None = None
    build: Build | None = None
    mesh_outline: tuple[object, ...] = ()  # Tells whether the result's mesh is still the one that `build` wrote.
    is_muted: bool = False


_statuses: dict[int, Status] = {}


def status_of(result: Object) -> Status:
    return _statuses.setdefault(result.session_uid, Status())


def forget_statuses() -> None:
    _statuses.clear()


def release_builds(*, keep: Iterable[Object]) -> None:
    """A build takes about as much memory as its mesh, so few are kept."""
    for session_uid in _statuses.keys() - {result.session_uid for result in keep}:
        _statuses[session_uid].build = None


@contextmanager
def muted(result: Object) -> Iterator[None]:
    """While this lasts, nothing else starts a rebuild of `result`."""
    status = status_of(result)
    was_muted, status.is_muted = status.is_muted, True
    try:
        yield
    finally:
        status.is_muted = was_muted


def link_of(owner: Any) -> Any:
    """`owner.hermitri`, which Blender's type stubs cannot know."""
    return owner.hermitri


def is_result(candidate: Object | None) -> TypeGuard[Object]:
    # Merely reading `hermitri` would store an empty group on the object.
    return candidate is not None and candidate.is_property_set("hermitri") and link_of(candidate).version > 0


def results_of(source: Object) -> list[Object]:
    linked = [result for result in bpy.data.objects if is_result(result) and link_of(result).source == source]
    return [result for result in linked if result.users_collection]


def is_source(candidate: Object | None) -> TypeGuard[Object]:
    """Whether Hermitri has changed how this object is displayed."""
    if candidate is None or candidate.library or not candidate.is_property_set("hermitri"):
        return False
    return bool(link_of(candidate).former_display_type)


def is_abandoned_source(candidate: Object | None) -> TypeGuard[Object]:
    return is_source(candidate) and not results_of(candidate)


def live_results(objects: Iterable[Object]) -> list[Object]:
    return [result for result in objects if is_result(result) and link_of(result).live]


def ancestors(result: Object) -> list[Object]:
    """The source, its source if it is a result too, and so on. Ends with `result` itself if they form a ring."""
    chain: list[Object] = []
    while is_result(result) and (result := link_of(result).source) is not None and result not in chain:
        chain.append(result)
    return chain


def checked_source(result: Object) -> Object:
    """The source of `result`, or the reason why it cannot be rebuilt."""
    link = link_of(result)
    source: Object | None = link.source
    if link.version > FORMAT_VERSION:
        raise HermitriError("The result was made by a newer Hermitri: update the add-on to rebuild it")
    # The link keeps a deleted source in the file, but in no collection.
    if source is None or not source.users_collection:
        raise HermitriError("The source has been deleted: pick another, or apply the result")
    if result in ancestors(result):
        raise HermitriError("The source is built from this result: pick another source")
    if result.library or result.override_library:
        raise HermitriError("The result is linked from another file: rebuild it there, or make it local")
    if result.type != "MESH":
        raise HermitriError("The result is no longer a mesh: apply it")
    if result.mode != "OBJECT":
        raise HermitriError("The result is being edited: return it to Object mode to rebuild it")
    return source


def show_as_source(source: Object) -> None:
    """The former display is kept on the source, so that it outlives any one result."""
    if source.library:
        return
    link = link_of(source)
    if not (link.former_display_type and source.display_type == "WIRE"):
        link.former_display_type, link.former_hide_render = source.display_type, source.hide_render
    source.display_type, source.hide_render = "WIRE", True


def restore_display(source: Object) -> None:
    link = link_of(source)
    if link.former_display_type:
        if source.display_type == "WIRE":
            source.display_type = link.former_display_type
        source.hide_render = source.hide_render and link.former_hide_render
        link.property_unset("former_display_type")
        link.property_unset("former_hide_render")
    if not link.version:
        source.property_unset("hermitri")
