"""Entries in Blender's own menus, which is also how its search finds the operators."""

from typing import Any

from bpy.types import Context, Menu, UILayout

from .. import hooks
from ..modifier import stack
from ..narrowing import present
from ..options import options_of, set_options
from ..results.links import link_of
from .operators import results_in


def _draw_refine(layout: UILayout, context: Context) -> None:
    set_options(layout.operator("hermitri.refine"), options_of(link_of(context.scene)))


def _draw_add_modifier(layout: UILayout, context: Context, label: str) -> None:
    """With the defaults, or the options of the modifier that is there already, so that none is lost."""
    modifier = stack.shown_modifier(context.object)
    options = stack.MODIFIER_DEFAULTS if modifier is None else stack.readable_options(modifier)
    for mode in "SURFACE", "CAGE":
        icon: Any = "MOD_SUBSURF" if mode == "CAGE" else "MOD_SMOOTH"
        button = layout.operator("hermitri.add_modifier", text=label.format(mode.title()), icon=icon)
        set_options(button, {**options, "mode": mode})


def draw_object_entries(menu: Menu, context: Context) -> None:
    layout = present(menu.layout)
    layout.separator()
    _draw_refine(layout, context)
    _draw_add_modifier(layout, context, "Hermitri {} Modifier")
    if results_in(context):
        layout.operator("hermitri.update")
        layout.operator("hermitri.apply")


def draw_face_entries(menu: Menu, context: Context) -> None:
    layout = present(menu.layout)
    layout.separator()
    _draw_refine(layout, context)


def draw_modifier_entries(menu: Menu, context: Context) -> None:
    if context.object is not None and context.object.type == "MESH":
        _draw_add_modifier(present(menu.layout), context, "Hermitri {}")


_ENTRIES: hooks.MenuEntries = [
    ("VIEW3D_MT_object", draw_object_entries),
    ("VIEW3D_MT_edit_mesh", draw_face_entries),
    ("VIEW3D_MT_edit_mesh_faces", draw_face_entries),
    ("OBJECT_MT_modifier_add_generate", draw_modifier_entries),
]


def register() -> None:
    hooks.add_entries(_ENTRIES)


def unregister() -> None:
    hooks.remove_entries(_ENTRIES)
