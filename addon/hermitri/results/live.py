"""Keep live results in step with their sources and their settings. Loads no numpy until one needs rebuilding."""

from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Object, Scene

from ..core import HermitriError
from ..narrowing import present
from . import links, viewport
from .dependency import depend_on
from .links import link_of, status_of


def option_changed(link: Any, context: Context) -> None:
    result = link.id_data
    if not link.version or status_of(result).is_muted:
        return
    depend_on(result, link.source if link.use_modifiers else None)
    if link.live:
        if link.use_modifiers:
            # A render thread that rebuilds a mesh while the viewport draws it would crash Blender.
            present(context.scene).render.use_lock_interface = True
        _try_rebuild(result, context.evaluated_depsgraph_get(), in_handler=False)
    else:
        status_of(result).is_stale = True


def live_changed(link: Any, context: Context) -> None:
    if link.live:
        option_changed(link, context)


def source_changed(link: Any, context: Context) -> None:
    if not link.version or status_of(link.id_data).is_muted:
        return
    link.pop("region", None)  # Its faces were the former source's.
    for candidate in bpy.data.objects:
        if links.is_abandoned_source(candidate):
            links.restore_display(candidate)
    if link.source is not None and link.id_data not in links.ancestors(link.id_data):
        links.show_as_source(link.source)
    option_changed(link, context)


def coloring_changed(link: Any, context: Context) -> None:
    if link.version and not status_of(link.id_data).is_muted:
        _try_rebuild(link.id_data, context.evaluated_depsgraph_get(), in_handler=False)
        viewport.show_color_attribute(context, link.color_by != "NONE")


def _try_rebuild(result: Object, depsgraph: Depsgraph, *, in_handler: bool) -> bool:
    """Nobody is there to catch a refusal, so the panel shows it and the last good mesh stays."""
    from .objects import rebuild

    try:
        return rebuild(result, depsgraph, in_handler=in_handler)
    except HermitriError as error:
        status_of(result).error = str(error)
        return False


def _after_change(scene: Scene, depsgraph: Depsgraph) -> None:
    updated = [update.id.original for update in depsgraph.updates if update.is_updated_geometry and update.id]
    changed = {block for block in updated if isinstance(block, Object)}
    for candidate in changed:
        if candidate.mode != "OBJECT" and links.is_result(candidate):
            status_of(candidate).build = None  # It may be edited by hand, and then needs writing in full.
    if changed:
        _follow(links.live_results(scene.objects), changed, depsgraph)


def _after_frame(scene: Scene, depsgraph: Depsgraph | None) -> None:
    results = links.live_results(scene.objects)
    posed = {link_of(result).source for result in results if link_of(result).use_modifiers}
    if posed and depsgraph:
        _follow(results, posed, depsgraph)


def _follow(results: list[Object], changed: set[Object], depsgraph: Depsgraph) -> None:
    # Blender does not call the handlers again for what they change, so a result of a result is done in this pass.
    for result in sorted(results, key=lambda result: len(links.ancestors(result))):
        status = status_of(result)
        # What stopped the last rebuild may have been the result's own state, such as Edit mode.
        is_due = link_of(result).source in changed or (status.error and result in changed)
        if is_due and not status.is_muted and _try_rebuild(result, depsgraph, in_handler=True):
            changed.add(result)
            if any(link_of(later).use_modifiers and link_of(later).source == result for later in results):
                depsgraph.update()


def _after_history_change(*_arguments: object) -> None:
    links.forget_statuses()


_HANDLERS: list[tuple[Any, Any]] = [
    (bpy.app.handlers.depsgraph_update_post, _after_change),
    (bpy.app.handlers.frame_change_post, _after_frame),
    (bpy.app.handlers.undo_post, _after_history_change),
    (bpy.app.handlers.redo_post, _after_history_change),
    (bpy.app.handlers.load_post, _after_history_change),
]


def register() -> None:
    for handlers, handler in _HANDLERS:
        handlers.append(persistent(handler))


def unregister() -> None:
    for handlers, handler in _HANDLERS:
        if handler in handlers:
            handlers.remove(handler)
    links.forget_statuses()
