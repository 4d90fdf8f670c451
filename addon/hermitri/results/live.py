"""Follow events and property changes: keep live results in step, and flag the others when they fall behind.

Loads no numpy until a file has a result.
"""

import time
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Context, Depsgraph, Object, Scene

from ..core import HermitriError
from ..narrowing import present
from ..tracking import events
from ..tracking.status import of_results, status_of
from . import concealing, links, viewport
from .dependency import follow_dependency
from .links import link_of

# Checking whether results are outdated reads their sources. One update may spend this long on it. After an overrun the
# checks pause for _REST_FACTOR times what they took, so that posing or dragging a heavy source stays smooth.
_CHECK_SECONDS = 0.02
_REST_FACTOR = 10


@dataclass
class _Checks:
    resting_until: float = 0.0


_checks = _Checks()


def option_changed(link: Any, context: Context) -> None:
    from .rebuilding import part_from_live_duplicates

    result = link.id_data
    if not link.version or status_of(result).is_muted:
        return
    if link.live:
        if link.use_modifiers:
            # A render thread that rebuilds a mesh while the viewport draws it would crash Blender.
            present(context.scene).render.use_lock_interface = True
        _rebuild_for_callback(result, context)
    elif result.type == "MESH":
        status_of(result).is_stale = True
        part_from_live_duplicates(result)
        follow_dependency(result)


def live_changed(link: Any, context: Context) -> None:
    if link.live:
        option_changed(link, context)
    elif link.version:
        follow_dependency(link.id_data)


def source_changed(link: Any, context: Context) -> None:
    from .standing_in import forget_source

    result = link.id_data
    if not link.version or status_of(result).is_muted:
        return
    for name in ("region", "seen_source"):  # They describe the former source.
        link.pop(name, None)
    forget_source(result)
    concealing.reveal_abandoned()
    if link.source is not None and result not in links.ancestors(result):
        concealing.conceal(link.source)
    option_changed(link, context)


def coloring_changed(link: Any, context: Context) -> None:
    if link.version and not status_of(link.id_data).is_muted:
        _rebuild_for_callback(link.id_data, context)
        viewport.show_color_attribute(context, link.color_by != "NONE")


def _rebuild_for_callback(result: Object, context: Context) -> None:
    with links.muted(result):
        depsgraph = context.evaluated_depsgraph_get()
    _try_rebuild(result, depsgraph, in_handler=False)
    links.release_builds(keep=[result])


def _try_rebuild(result: Object, depsgraph: Depsgraph, *, in_handler: bool) -> list[Object]:
    """A handler cannot report an error, so the panel shows it and the last good mesh stays."""
    from .rebuilding import Caller, rebuild

    status_of(result).is_due = False
    try:
        return rebuild(result, depsgraph, Caller.HANDLER if in_handler else Caller.CALLBACK)
    except HermitriError as error:
        status_of(result).error = str(error)
        return []


def _after_change(changes: events.Changes) -> None:
    # A library that is reloaded takes Hermitri's marks off its objects.
    touched = {
        each for each in changes.touched if each.is_property_set("hermitri") or (each.library and links.is_in_use())
    }
    if touched or links.is_any_due():
        _handle_changes(touched, touched & changes.reshaped, changes.scene, changes.depsgraph)


def _handle_changes(touched: set[Object], reshaped: set[Object], scene: Scene, depsgraph: Depsgraph) -> None:
    from .rebuilding import watch

    for source in filter(links.is_source, touched):
        concealing.follow_render_switch(source)
    results = [each for each in links.local_results(bpy.data.objects) if not status_of(each).is_muted]
    for result in results:
        link, status = link_of(result), status_of(result)
        if result in touched or link.source in touched:
            watch(result, with_modifiers=result in reshaped)
        if link.source in touched and link.source.library:
            concealing.conceal(link.source)
        if link.source in reshaped and (link.live or not status.is_stale):
            status.is_due = True
        if status.error and result in reshaped:  # What stopped it may have been its own state, such as Edit mode.
            status.is_due = True
    if links.is_any_due():
        in_scene = set(scene.objects)
        results = [result for result in results if result in in_scene]
        _follow(results, depsgraph)
        _flag_stale([result for result in results if status_of(result).is_due and result.mode == "OBJECT"], depsgraph)


def _after_frame(scene: Scene, depsgraph: Depsgraph | None) -> None:
    results = links.live_results(scene.objects)
    for result in results:
        status_of(result).is_due |= link_of(result).use_modifiers
    if depsgraph:
        _follow(results, depsgraph)


def _follow(results: list[Object], depsgraph: Depsgraph) -> None:
    built_from: dict[Object, list[Object]] = {}
    for result in results:
        built_from.setdefault(link_of(result).source, []).append(result)
    # Blender does not call the handlers again for what they change, so a result of a result is done in this pass.
    for result in sorted(links.live_results(results), key=lambda result: len(links.ancestors(result))):
        if status_of(result).is_due and not status_of(result).is_muted:
            written = _try_rebuild(result, depsgraph, in_handler=True)
            followers = [later for each in written for later in built_from.get(each, ())]
            for later in followers:
                status_of(later).is_due = True
            if any(link_of(later).use_modifiers for later in followers):
                depsgraph.update()


def _flag_stale(results: list[Object], depsgraph: Depsgraph) -> None:
    """Results beyond the time budget stay due. The active one is always checked, since the sidebar shows its state."""
    from .rebuilding import is_outdated

    active = bpy.context.view_layer and bpy.context.view_layer.objects.active
    start = time.thread_time()
    for result in sorted(results, key=lambda result: active not in (result, link_of(result).source)):
        has_time = time.monotonic() >= _checks.resting_until and time.thread_time() - start < _CHECK_SECONDS
        if has_time or result == active:
            status = status_of(result)
            status.is_due = False
            try:
                status.is_stale = is_outdated(result, depsgraph)
            except HermitriError:
                status.is_stale = True
    if (spent := time.thread_time() - start) > _CHECK_SECONDS:
        _checks.resting_until = time.monotonic() + _REST_FACTOR * spent


def _after_undo() -> None:
    """An undo step holds a result as it was before the handlers ran, which may be one change behind its source."""
    links.doubt_statuses()
    for result in links.live_results(_review_results()):
        # Blender evaluates again only what the steps changed, and knows nothing of what the handlers did.
        result.update_tag(refresh={"OBJECT", "DATA"})


def _after_load() -> None:
    if results := set(_review_results()):  # Blender's first evaluation of a file calls no handler.
        _handle_changes(results, results, present(bpy.context.scene), bpy.context.evaluated_depsgraph_get())


def _review_results() -> list[Object]:
    results = links.local_results(bpy.data.objects)
    concealing.settle_library_sources(results)
    _checks.resting_until = 0.0
    for result in results:
        status_of(result).is_due = True
    return results


_FOLLOWER = events.Follower(
    after_change=_after_change,
    after_frame=_after_frame,
    after_undo=_after_undo,
    after_load=_after_load,
    forget=of_results.clear,
)


def register() -> None:
    events.follow(_FOLLOWER)


def unregister() -> None:
    events.stop_following(_FOLLOWER)
