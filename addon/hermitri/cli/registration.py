"""Makes the operator available to a script, whether or not this Blender has the extension enabled."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from .. import register, unregister


@contextmanager
def registered() -> Iterator[None]:
    if hasattr(bpy.types, "HERMITRI_OT_refine"):
        yield
        return
    register()
    try:
        yield
    finally:
        # bpy 4.2 crashes at exit while a handler is registered.
        unregister()
