"""Hermitri for Blender: refine a mesh into a smooth surface through its vertices.

Importing this package needs no bpy, and registering it loads no numpy.
"""

from importlib import import_module

_REGISTERED_MODULES = ("properties", "presets", "operators", "live")


def register() -> None:
    for name in _REGISTERED_MODULES:
        import_module(f".{name}", __package__).register()


def unregister() -> None:
    for name in reversed(_REGISTERED_MODULES):
        import_module(f".{name}", __package__).unregister()
