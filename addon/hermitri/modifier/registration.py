"""The modifier's properties and handlers. Its operators and panels are in `ui`."""

import bpy

from . import handlers, properties


def register() -> None:
    for each in properties.CLASSES:
        bpy.utils.register_class(each)
    properties.register()
    handlers.register()


def unregister() -> None:
    handlers.unregister()
    properties.unregister()
    for each in properties.CLASSES:
        bpy.utils.unregister_class(each)
