"""Notice when a modifier may need binding again, and choose the moment. Loads no numpy until then."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

import bpy
from bpy.types import Depsgraph, Mesh, Object, Scene

from ..narrowing import mesh_of, present
from ..tracking import events, status
from ..tracking.status import status_of
from . import display, stack

# The nodes follow an edit by themselves, so binding waits until nothing has changed for this many seconds.
PAUSE = 0.25
# A new binding can change the mesh that reaches another, as through a Boolean. This limit ends a cycle of such objects.
_LONGEST_CHAIN = 4
# A render starts anyway if the main thread has not begun to bind after this many seconds.
_RENDER_PATIENCE = 10.0


@dataclass
class _Watch:
    """Objects go by their `session_uid`."""

    changed_outside_steps: set[int] = field(default_factory=set)
    modes: dict[int, str] = field(default_factory=dict)
    finished_editing: set[int] = field(default_factory=set)
    last_counts: dict[int, stack.Counts] = field(default_factory=dict)
    is_edit_pending: bool = False
    is_render_waiting: bool = False
    is_binding_for_render: bool = False
    chain: int = 0


_watch = _Watch()


def has_timers() -> bool:
    return not bpy.app.background


def _is_ours_to_follow(depsgraph: Depsgraph | None) -> bool:
    """Renders and exports have graphs and threads of their own."""
    if status.is_binding() or not events.is_main_thread():
        return False
    return depsgraph is not None and depsgraph == present(depsgraph.view_layer).depsgraph


def _after_change(changes: events.Changes) -> None:
    if _is_ours_to_follow(changes.depsgraph):
        # A tolerance is a distance in the world, so it depends on the object's scale.
        scaled = (each for each in changes.moved if any(map(stack.has_distance, stack.modifiers_of(each))))
        parents = display.vertex_parents(changes.touched)
        _make_due([*changes.reshaped, *scaled, *parents], changes.depsgraph)


def _before_frame() -> None:
    """If a script edits and then sets the frame, one evaluation takes in both, and `_after_change` is not called."""
    depsgraph = bpy.context.view_layer.depsgraph if events.is_main_thread() and bpy.context.view_layer else None
    if depsgraph and _is_ours_to_follow(depsgraph):
        _watch.is_edit_pending = depsgraph.id_type_updated("OBJECT") or depsgraph.id_type_updated("MESH")


def _after_frame(scene: Scene, depsgraph: Depsgraph | None) -> None:
    if _watch.is_edit_pending and _is_ours_to_follow(depsgraph):
        _watch.is_edit_pending = False
        _make_due(scene.objects, depsgraph)


def _make_due(objects: Iterable[Object | None], depsgraph: Depsgraph | None = None) -> None:
    if _watch.chain == _LONGEST_CHAIN or not (owners := _editable(objects)):
        return
    # Blender does not evaluate a hidden user of the same mesh, but may well render it.
    if shared := {owner.data for owner in owners if owner.data and owner.data.users > 1}:
        owners = _editable([*owners, *(each for each in bpy.data.objects if each.data in shared)])
    switched = list(filter(_has_changed_mode, owners))
    _refresh_display(switched)
    users = stack.users_in(owners)
    for user in users:
        status_of(*user).is_due = True
    if has_timers() and not bpy.app.timers.is_registered(_serve_renders):
        bpy.app.timers.register(_serve_renders, first_interval=PAUSE)
    if all(display.is_previewed(*user) for user in users):
        return

    if bpy.app.timers.is_registered(_after_pause):
        bpy.app.timers.unregister(_after_pause)
    is_urgent = _has_new_topology(owners) or _watch.chain or any(each.mode == "OBJECT" for each in switched)
    if has_timers() and (_is_busy() or not is_urgent):
        bpy.app.timers.register(_after_pause, first_interval=PAUSE)
    else:
        _settle(depsgraph)


def _editable(objects: Iterable[Object | None]) -> list[Object]:
    return list(filter(stack.is_local, stack.modified(objects)))


def _has_changed_mode(owner: Object) -> bool:
    mode = "EDIT" if owner.type == "MESH" and mesh_of(owner).is_editmode else owner.mode
    former, _watch.modes[owner.session_uid] = _watch.modes.get(owner.session_uid, "OBJECT"), mode
    if former in {"EDIT", "SCULPT"} and mode != former:
        _watch.finished_editing.add(owner.session_uid)
    return mode != former


def _has_new_topology(owners: list[Object]) -> bool:
    """Outside Edit mode, where a script may read the surface before any timer runs."""
    meshes = {each.session_uid: each.data for each in owners if isinstance(each.data, Mesh)}
    counts = {uid: stack.element_counts(mesh) for uid, mesh in meshes.items() if not mesh.is_editmode}
    is_new = not counts.items() <= _watch.last_counts.items()
    _watch.last_counts.update(counts)
    return is_new


def _refresh_display(owners: list[Object]) -> bool:
    changed = display.refresh(owners)
    _watch.changed_outside_steps.update(owner.session_uid for owner in changed)
    return bool(changed)


def _is_busy() -> bool:
    """Operators that neither edit nor block, such as an add-on that displays keys, may run all day."""
    running = (each for window in present(bpy.context.window_manager).windows for each in window.modal_operators)
    is_editing = any({"UNDO", "BLOCKING", "MACRO"} & set(each.bl_options or ()) for each in running)
    return is_editing or any(map(bpy.app.is_job_running, ("RENDER", "OBJECT_BAKE")))  # type: ignore[arg-type]


def _after_pause() -> float | None:
    if _is_busy():
        return PAUSE
    _settle()
    events.redraw_panels()
    return None


def _due() -> list[stack.User]:
    uids = {uid for (uid, _), each in status.of_modifiers.items() if each.is_due}
    owners = [each for each in bpy.data.objects if each.session_uid in uids] if uids else []
    return [user for user in stack.users_in(owners) if status_of(*user).is_due]


def _settle(depsgraph: Depsgraph | None = None, *, for_output: bool = False) -> None:
    """A modifier that is off in the viewport stays due until a render or a save needs it."""
    due = _due()
    has_changed = _refresh_display(stack.modified(owner for owner, _ in due))
    due = [pair for pair in due if not display.is_previewed(*pair)]
    ready = [(owner, each) for owner, each in due if for_output or stack.is_on(each, for_render=False)]
    if not (ready or has_changed):
        return
    from .rebinding import Request, rebind

    depsgraph = depsgraph or bpy.context.evaluated_depsgraph_get()
    finished = {owner for owner, _ in ready if owner.session_uid in _watch.finished_editing}
    _watch.finished_editing -= {owner.session_uid for owner in finished}
    bound = rebind(ready, depsgraph, Request(in_operator=False, asks=has_timers(), catches_up=finished))
    _watch.changed_outside_steps.update(owner.session_uid for owner in bound)
    if bound or has_changed:
        _watch.chain += 1
        try:
            depsgraph.update()  # Blender would evaluate the new surfaces too, but without telling any handler.
        finally:
            _watch.chain -= 1


def _before_output() -> None:
    """A window renders on a thread of its own, which must not write to the file. It waits for the main thread."""
    if events.is_main_thread():
        _settle(for_output=True)
    elif _is_any_due():
        _watch.is_render_waiting, deadline = True, time.monotonic() + _RENDER_PATIENCE
        while _watch.is_render_waiting and (_watch.is_binding_for_render or time.monotonic() < deadline):
            time.sleep(PAUSE / 10)
        _watch.is_render_waiting = False


def _is_any_due() -> bool:
    return any(each.is_due for each in list(status.of_modifiers.values()))


def _serve_renders() -> float | None:
    if _watch.is_render_waiting:
        _watch.is_binding_for_render = True
        try:
            _settle(for_output=True)
        finally:
            _watch.is_render_waiting = _watch.is_binding_for_render = False
    return PAUSE if _is_any_due() else None


def _after_undo() -> None:
    """An undo step holds the helpers as they were before the handlers ran, and undo may even leave them as they are."""
    owners = [each for each in bpy.data.objects if each.session_uid in _watch.changed_outside_steps]
    _watch.finished_editing.update(each.session_uid for each in owners if each.mode == "OBJECT")
    _refresh_display(_editable(owners))
    _make_due(owners)


def _after_load() -> None:
    """The file may have been edited without the add-on."""
    _make_due(bpy.data.objects)


def _forget() -> None:
    vars(_watch).update(vars(_Watch()))
    status.of_modifiers.clear()
    for timer in filter(bpy.app.timers.is_registered, (_after_pause, _serve_renders)):
        bpy.app.timers.unregister(timer)


_FOLLOWER = events.Follower(
    after_change=_after_change,
    before_frame=_before_frame,
    after_frame=_after_frame,
    after_undo=_after_undo,
    before_save=_before_output,
    before_render=_before_output,
    after_load=_after_load,
    forget=_forget,
)


def register() -> None:
    events.follow(_FOLLOWER)


def unregister() -> None:
    events.stop_following(_FOLLOWER)
