"""Notice when a modifier may need binding again, and choose the moment. Loads no numpy until then."""

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.types import Depsgraph, Mesh, Object, Scene

from .. import hooks
from ..narrowing import present
from . import notices, stack

# The nodes follow a drag by themselves, so binding waits until nothing has changed for this many seconds.
PAUSE = 0.25
_STROKES = ("TRANSFORM_OT", "SCULPT_OT", "PAINT_OT")
# A new binding can change the mesh that reaches another, as through a Boolean. Objects in a ring would go on for ever.
_LONGEST_CHAIN = 4


@dataclass
class _Watch:
    """Objects go by their `session_uid`."""

    due: set[int] = field(default_factory=set)
    bound_outside_steps: set[int] = field(default_factory=set)
    last_counts: dict[int, stack.Counts] = field(default_factory=dict)
    is_edit_pending: bool = False
    chain: int = 0


_watch = _Watch()
# Each thread has its own value, and Blender registers add-ons on the main one.
_is_main_thread = ContextVar("is_main_thread", default=False)


def _is_ours_to_follow(depsgraph: Depsgraph | None) -> bool:
    """Renders and exports have graphs and threads of their own."""
    if notices.is_binding() or not _is_main_thread.get():
        return False
    return depsgraph is not None and depsgraph == present(depsgraph.view_layer).depsgraph


def _after_change(scene: Scene, depsgraph: Depsgraph) -> None:
    if _is_ours_to_follow(depsgraph):
        updates: Any = depsgraph.updates
        _make_due(
            [each.id.original for each in updates if isinstance(each.id, Object) and _may_matter(each)], depsgraph
        )


def _before_frame(*_arguments: object) -> None:
    """If a script edits and then sets the frame, one evaluation takes in both, and `_after_change` is not called."""
    depsgraph = bpy.context.view_layer.depsgraph if bpy.context.view_layer else None
    if depsgraph and _is_ours_to_follow(depsgraph):
        _watch.is_edit_pending = depsgraph.id_type_updated("OBJECT") or depsgraph.id_type_updated("MESH")


def _after_frame(scene: Scene, depsgraph: Depsgraph | None) -> None:
    if _watch.is_edit_pending and _is_ours_to_follow(depsgraph):
        _watch.is_edit_pending = False
        _make_due(scene.objects, depsgraph)


def _may_matter(update: Any) -> bool:
    if update.is_updated_geometry:
        return True
    # A tolerance is a distance in the world, so it depends on the object's scale.
    return update.is_updated_transform and any(map(stack.has_tolerance, stack.modifiers_of(update.id.original)))


def _make_due(objects: Iterable[Object | None], depsgraph: Depsgraph | None = None) -> None:
    if _watch.chain == _LONGEST_CHAIN or not (owners := _editable(objects)):
        return
    # Blender does not evaluate a hidden user of the same mesh, but may well render it.
    if shared := {owner.data for owner in owners if owner.data and owner.data.users > 1}:
        owners += _editable(each for each in bpy.data.objects if each.data in shared)
    _watch.due.update(owner.session_uid for owner in owners)
    counts = {each.session_uid: stack.element_counts(each.data) for each in owners if isinstance(each.data, Mesh)}
    is_passing_through = not counts.items() <= _watch.last_counts.items()
    _watch.last_counts.update(counts)

    if bpy.app.timers.is_registered(_after_pause):
        bpy.app.timers.unregister(_after_pause)
    if has_timers() and (_is_rendering() or not (is_passing_through or _watch.chain)):
        bpy.app.timers.register(_after_pause, first_interval=PAUSE)
    else:
        _settle(depsgraph)


def has_timers() -> bool:
    return not bpy.app.background


def _editable(objects: Iterable[Object | None]) -> list[Object]:
    return list(filter(stack.is_local, stack.modified(objects)))


def _is_rendering() -> bool:
    return any(map(bpy.app.is_job_running, ("RENDER", "OBJECT_BAKE")))  # type: ignore[arg-type]


def _after_pause() -> float | None:
    running = (each for window in present(bpy.context.window_manager).windows for each in window.modal_operators)
    if _is_rendering() or any(each.bl_idname.startswith(_STROKES) for each in running):
        return PAUSE
    _settle()
    return None


def _settle(depsgraph: Depsgraph | None = None) -> None:
    if not _watch.due:
        return
    from .rebinding import rebind

    depsgraph = depsgraph or bpy.context.evaluated_depsgraph_get()
    owners = [each for each in bpy.data.objects if each.session_uid in _watch.due]
    _watch.due.clear()
    if bound := rebind(owners, depsgraph, in_operator=False):
        _watch.bound_outside_steps.update(owner.session_uid for owner in bound)
        _watch.chain += 1
        try:
            depsgraph.update()  # Blender would evaluate the new surfaces too, but without telling any handler.
        finally:
            _watch.chain -= 1


def _before_save(*_arguments: object) -> None:
    _settle()


def _after_undo(*_arguments: object) -> None:
    """A step holds the helpers as they were before the handlers ran, and undo may even leave them as they are."""
    _make_due(each for each in bpy.data.objects if each.session_uid in _watch.bound_outside_steps)


def _after_load(*_arguments: object) -> None:
    """The file may have been edited without the add-on."""
    _forget()
    _make_due(bpy.data.objects)


def _forget() -> None:
    vars(_watch).update(vars(_Watch()))
    notices.forget_notices()


_HANDLERS: hooks.Handlers = [
    (bpy.app.handlers.depsgraph_update_post, _after_change),
    (bpy.app.handlers.frame_change_pre, _before_frame),
    (bpy.app.handlers.frame_change_post, _after_frame),
    (bpy.app.handlers.undo_post, _after_undo),
    (bpy.app.handlers.redo_post, _after_undo),
    (bpy.app.handlers.save_pre, _before_save),
    (bpy.app.handlers.load_post, _after_load),
]


def register() -> None:
    _is_main_thread.set(True)
    hooks.add_handlers(_HANDLERS)


def unregister() -> None:
    hooks.remove_handlers(_HANDLERS)
    if bpy.app.timers.is_registered(_after_pause):
        bpy.app.timers.unregister(_after_pause)
    _forget()
