"""What is known of each result and each modifier while Blender runs. None of it is saved. Free of numpy."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bpy.types import Modifier, Object

if TYPE_CHECKING:
    from ..meshes.building import Build


@dataclass
class Status:
    """What the last attempt to rebuild a result, or to bind a modifier, left behind."""

    error: str = ""
    mesh_warnings: list[str] = field(default_factory=list)
    object_warnings: list[str] = field(default_factory=list)
    is_stale: bool = False  # Update would change it.
    is_due: bool = False  # Its source may have changed since it was last looked at.

    # Of a result alone.
    color_limit: float | None = None
    build: Build | None = None
    mesh_layout: tuple[object, ...] = ()  # Tells whether the result's mesh is still the one that `build` wrote.
    is_muted: bool = False

    # Of a modifier alone: the size of a binding that waits for the user's consent.
    gigabytes: float = 0.0

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self.mesh_warnings + self.object_warnings))

    def settle(self, mesh_warnings: list[str] | None, object_warnings: list[str], waiting: list[str]) -> None:
        """After a rebuild. A mesh that was not written keeps its warnings. `waiting` is what only Update can do."""
        self.error, self.gigabytes = "", 0.0
        self.is_due = False
        self.is_stale = bool(waiting)
        self.object_warnings = object_warnings + waiting
        if mesh_warnings is not None:
            self.mesh_warnings = mesh_warnings


# By the object's `session_uid` and the modifier's `persistent_uid`, which outlive an undo and a new name.
of_results: dict[int, Status] = {}
of_modifiers: dict[tuple[int, int], Status] = {}

_binding = ContextVar("binding", default=False)


def status_of(owner: Object, modifier: Modifier | None = None) -> Status:
    """That of a result, or of one of an object's modifiers."""
    if modifier is None:
        return of_results.setdefault(owner.session_uid, Status())
    return of_modifiers.setdefault((owner.session_uid, modifier.persistent_uid), Status())


@contextmanager
def binding() -> Iterator[None]:
    """Binding a modifier evaluates the scene, which calls the handlers. While this lasts they bind no other."""
    token = _binding.set(True)
    try:
        yield
    finally:
        _binding.reset(token)


def is_binding() -> bool:
    return _binding.get()
