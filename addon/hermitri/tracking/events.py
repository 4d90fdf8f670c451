"""Hermitri's one set of Blender handlers, which passes each event on to Live and to the modifier. Free of numpy."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.types import Depsgraph, Object, Scene

from .. import hooks
from ..narrowing import present
from . import history


@dataclass
class Changes:
    """What one evaluation took in. Blender forgets its own list as soon as a follower evaluates again."""

    scene: Scene
    depsgraph: Depsgraph
    touched: set[Object] = field(default_factory=set)
    reshaped: set[Object] = field(default_factory=set)
    moved: set[Object] = field(default_factory=set)


def _ignore(*_arguments: object) -> None:
    pass


@dataclass(frozen=True)
class Follower:
    after_change: Callable[[Changes], None]
    after_frame: Callable[[Scene, Depsgraph | None], None]
    after_undo: Callable[[], None]
    after_load: Callable[[], None]
    forget: Callable[[], None]  # Another file is open, or the follower has stopped.
    before_frame: Callable[[], None] = _ignore
    before_save: Callable[[], None] = _ignore
    before_render: Callable[[], None] = _ignore


_followers: list[Follower] = []
# Each thread has its own value, and Blender registers add-ons on the main one.
_is_main_thread = ContextVar("is_main_thread", default=False)


def follow(follower: Follower) -> None:
    _is_main_thread.set(True)
    if not _followers:
        hooks.add_handlers(_HANDLERS)
    _followers.append(follower)


def stop_following(follower: Follower) -> None:
    if follower in _followers:
        _followers.remove(follower)
    follower.forget()
    if not _followers:
        hooks.remove_handlers(_HANDLERS)
        history.forget_pointers()


def is_main_thread() -> bool:
    """Renders, bakes and exports call handlers from threads of their own."""
    return _is_main_thread.get()


def redraw_panels() -> None:
    """After a timer has changed what they show."""
    for window in present(bpy.context.window_manager).windows:
        for area in window.screen.areas:
            if area.type in {"VIEW_3D", "PROPERTIES"}:
                area.tag_redraw()


def _tell(event: str, *arguments: object) -> None:
    for follower in _followers:
        getattr(follower, event)(*arguments)


def _after_change(scene: Scene, depsgraph: Depsgraph) -> None:
    changes = Changes(scene, depsgraph)
    updates: Any = depsgraph.updates
    for update in updates:
        block = update.id and update.id.original
        if not isinstance(block, Object):
            continue
        changes.touched.add(block)
        if update.is_updated_geometry or block.mode == "SCULPT":  # A stroke counts only as a change of shading.
            changes.reshaped.add(block)
        if update.is_updated_transform:
            changes.moved.add(block)
    _tell("after_change", changes)


def _before_frame(*_arguments: object) -> None:
    _tell("before_frame")


def _after_frame(scene: Scene, depsgraph: Depsgraph | None) -> None:
    _tell("after_frame", scene, depsgraph)


def _before_undo(*_arguments: object) -> None:
    history.clear_pointers()


def _after_undo(*_arguments: object) -> None:
    history.restore_pointers()
    _tell("after_undo")


def _before_save(*_arguments: object) -> None:
    _tell("before_save")


def _before_render(*_arguments: object) -> None:
    _tell("before_render")


def _after_load(*_arguments: object) -> None:
    history.forget_pointers()
    _tell("forget")
    _tell("after_load")


_HANDLERS: hooks.Handlers = [
    (bpy.app.handlers.depsgraph_update_post, _after_change),
    (bpy.app.handlers.frame_change_pre, _before_frame),
    (bpy.app.handlers.frame_change_post, _after_frame),
    (bpy.app.handlers.undo_pre, _before_undo),
    (bpy.app.handlers.redo_pre, _before_undo),
    (bpy.app.handlers.undo_post, _after_undo),
    (bpy.app.handlers.redo_post, _after_undo),
    (bpy.app.handlers.save_pre, _before_save),
    (bpy.app.handlers.render_init, _before_render),
    (bpy.app.handlers.load_post, _after_load),
]
