"""Entries in Blender's own menus, which is also how its search finds the operators."""

from typing import Any

import bpy
from bpy.types import Context, Menu, UILayout

from ..narrowing import present
from ..options import options_of, set_options
from ..results.links import link_of
from .operators import results_in


def _draw_refine(layout: UILayout, context: Context) -> None:
    set_options(layout.operator("hermitri.refine"), options_of(link_of(context.scene)))


def draw_object_entries(menu: Menu, context: Context) -> None:
    layout = present(menu.layout)
    layout.separator()
    _draw_refine(layout, context)
    if results_in(context):
        layout.operator("hermitri.update")
        layout.operator("hermitri.apply")


def draw_face_entries(menu: Menu, context: Context) -> None:
    layout = present(menu.layout)
    layout.separator()
    _draw_refine(layout, context)


_ENTRIES: list[tuple[str, Any]] = [
    ("VIEW3D_MT_object", draw_object_entries),
    ("VIEW3D_MT_edit_mesh", draw_face_entries),
    ("VIEW3D_MT_edit_mesh_faces", draw_face_entries),
]


def register() -> None:
    for menu, draw in _ENTRIES:
        getattr(bpy.types, menu).append(draw)


def unregister() -> None:
    for menu, draw in _ENTRIES:
        getattr(bpy.types, menu).remove(draw)
