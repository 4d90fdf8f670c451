"""The link from a result to its source. Free of numpy."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeGuard

import bpy
from bpy.types import Mesh, Object

from ..core import HermitriError
from ..narrowing import mesh_of
from ..tracking.status import of_results, status_of

FORMAT_VERSION = 1
FORMER_DISPLAY = ("former_display_type", "former_hide_render", "former_settings")


def doubt_statuses() -> None:
    """After an undo. The warnings mostly still hold, and are kept."""
    for status in of_results.values():
        status.error = ""
        status.build = None
        status.is_stale = status.is_due = False


def is_in_use() -> bool:
    """Whether the file has, or has had, a result."""
    return bool(of_results)


def is_any_due() -> bool:
    return any(status.is_due for status in of_results.values())


def release_builds(*, keep: Iterable[Object]) -> None:
    """A build takes about as much memory as its mesh, so only these and the live results keep theirs."""
    kept = {result.session_uid for result in (*keep, *live_results(bpy.data.objects))}
    for session_uid in of_results.keys() - kept:
        of_results[session_uid].build = None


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


def load_json(link: Any, name: str) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(link.get(name, "{}"))
    return stored


def is_result(candidate: Object | None) -> TypeGuard[Object]:
    # Merely reading `hermitri` would store an empty group on the object.
    return candidate is not None and candidate.is_property_set("hermitri") and link_of(candidate).version > 0


def is_local_result(candidate: Object) -> bool:
    """One that this Hermitri may write to."""
    if not is_result(candidate) or candidate.library or candidate.override_library:
        return False
    return bool(link_of(candidate).version <= FORMAT_VERSION)


def local_results(objects: Iterable[Object]) -> list[Object]:
    return list(filter(is_local_result, objects))


def summary_in(result: Object) -> dict[str, Any]:
    """What `summary_of` gave when the mesh was last written."""
    mesh = result.data
    return dict(link_of(mesh).items()) if isinstance(mesh, Mesh) and mesh.is_property_set("hermitri") else {}


def found_in(result: Object) -> str:
    """The shapes that were recognized in the source, such as "12 planes, 5 cylinders"."""
    return str(summary_in(result).get("found", ""))


def results_of(source: Object) -> list[Object]:
    linked = [result for result in bpy.data.objects if is_result(result) and link_of(result).source == source]
    return [result for result in linked if result.users_collection]


def is_source(candidate: Object | None) -> TypeGuard[Object]:
    """Whether Hermitri has changed how this object is displayed."""
    if candidate is None or not candidate.is_property_set("hermitri"):
        return False
    return bool(link_of(candidate).former_display_type)


def live_results(objects: Iterable[Object]) -> list[Object]:
    return [result for result in local_results(objects) if link_of(result).live]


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
    if result.library or result.override_library:
        raise HermitriError("The result is linked from another file: rebuild it there, or make it local")
    # The link keeps a deleted source in the file, but in no collection. Asking for those searches all objects.
    if source is None or not (source.visible_get() or source.library or source.users_collection):
        raise HermitriError("The source has been deleted: pick another, or apply the result")
    if result in ancestors(result):
        raise HermitriError("The source is built from this result: pick another source")
    if result.type != "MESH":
        raise HermitriError("The result is no longer a mesh: apply it")
    if result.mode != "OBJECT" or mesh_of(result).is_editmode:
        raise HermitriError("The result is being edited: return it to Object mode to rebuild it")
    return source
