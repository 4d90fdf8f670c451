"""Show how far a long build has come, in place of the mouse cursor."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from ..narrowing import present

Progress = Callable[[float], None]


@contextmanager
def progress_cursor() -> Iterator[Progress]:
    manager = present(bpy.context.window_manager)
    manager.progress_begin(0, 100)
    try:
        yield lambda fraction: manager.progress_update(100 * fraction)
    finally:
        manager.progress_end()


def share_of(progress: Progress, index: int, count: int) -> Progress:
    """For one of `count` equal steps."""
    return lambda fraction: progress((index + fraction) / count)
