"""Hermitri for Blender: refine a mesh into a smooth surface through its vertices.

Importing this package needs no bpy, and registering it loads no numpy.
"""


def register() -> None:
    from . import registration

    registration.register()


def unregister() -> None:
    from . import registration

    registration.unregister()
