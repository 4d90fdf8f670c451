"""Hand functions to Blender as handlers and menu entries, and take them back."""

from collections.abc import Callable, Sequence
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Menu

# Each is one of the lists in `bpy.app.handlers`, and a function for it.
Handlers = Sequence[tuple[Any, Callable[..., None]]]
# Each is the name of a menu's class, and a function that draws at its end.
MenuEntries = Sequence[tuple[str, Callable[[Menu, Context], None]]]


def add_handlers(handlers: Handlers) -> None:
    for event, handler in handlers:
        event.append(persistent(handler))


def remove_handlers(handlers: Handlers) -> None:
    for event, handler in handlers:
        if handler in event:
            event.remove(handler)


def add_entries(entries: MenuEntries) -> None:
    for menu, draw in entries:
        getattr(bpy.types, menu).append(draw)


def remove_entries(entries: MenuEntries) -> None:
    for menu, draw in entries:
        getattr(bpy.types, menu).remove(draw)
