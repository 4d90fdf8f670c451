"""Everything that the add-on adds to Blender, in the order that it must be added."""

import bpy

from . import presets
from .fill import interface as fill
from .modifier import registration as modifier
from .results import live, properties
from .ui import (
    active_face,
    forecast,
    inspection,
    menus,
    modifier_operators,
    operators,
    panels,
    preset_menu,
    survey_import,
)

_CLASSES = (
    *properties.CLASSES,
    *operators.CLASSES,
    *modifier_operators.CLASSES,
    *inspection.CLASSES,
    *preset_menu.CLASSES,
    *panels.CLASSES,
)


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    properties.register()
    presets.register()
    menus.register()
    survey_import.register()
    live.register()
    modifier.register()
    fill.register()
    active_face.register()


def unregister() -> None:
    active_face.unregister()
    fill.unregister()
    modifier.unregister()
    forecast.cancel()
    live.unregister()
    survey_import.unregister()
    menus.unregister()
    presets.unregister()
    properties.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
