"""All that the modifier adds to Blender. Its sidebar panel needs the main one to be there first."""

import bpy

from . import handlers, operators, panels, properties

_CLASSES = (*properties.CLASSES, *operators.CLASSES, *panels.CLASSES)


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    properties.register()
    panels.register()
    handlers.register()


def unregister() -> None:
    handlers.unregister()
    panels.unregister()
    properties.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
