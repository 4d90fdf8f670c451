"""What is known of the modifiers while Blender runs. None of it is saved. Free of numpy."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from bpy.types import Modifier, Object


@dataclass(frozen=True)
class Notice:
    """What the last attempt to bind a modifier left to say."""

    error: str = ""
    warnings: list[str] = field(default_factory=list)


_notices: dict[tuple[int, str], Notice] = {}
_binding = ContextVar("binding", default=False)


def notice_of(owner: Object, modifier: Modifier) -> Notice:
    return _notices.get((owner.session_uid, modifier.name), Notice())


def set_notice(owner: Object, modifier: Modifier, notice: Notice | None) -> None:
    """None says that the binding holds: an error is over, and its warnings stand."""
    _notices[owner.session_uid, modifier.name] = notice or replace(notice_of(owner, modifier), error="")


def forget_notices() -> None:
    _notices.clear()


@contextmanager
def binding() -> Iterator[None]:
    """Binding evaluates the scene, which calls the handlers. While this lasts they start no other."""
    token = _binding.set(True)
    try:
        yield
    finally:
        _binding.reset(token)


def is_binding() -> bool:
    return _binding.get()
