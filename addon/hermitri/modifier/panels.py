"""The modifier in the sidebar, in the Modifiers tab and in Blender's menus."""

from typing import Any

from bpy.types import Context, Menu, Panel, UILayout

from .. import hooks
from ..core import HermitriError
from ..narrowing import present
from ..options import options_of, set_options
from ..results.links import is_result, link_of
from ..ui import layouts
from ..ui.panels import draw_message
from . import notices, stack


class HERMITRI_PT_modifier(Panel):
    """The sidebar's other panels hold the rest of the options."""

    bl_label = "Modifier"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_parent_id = "HERMITRI_PT_main"
    bl_options = {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(stack.modifiers_of(context.active_object)) or not is_result(context.active_object)

    def draw(self, context: Context) -> None:
        if stack.modifiers_of(context.active_object):
            _draw_modifier(present(self.layout), context, context.active_object)
        else:
            _draw_add(present(self.layout), context, "Add Modifier")


class HERMITRI_PT_modifier_properties(Panel):
    """A node group's own panel has no room for options that Python reads."""

    bl_label = "Hermitri"
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "modifier"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(stack.modifiers_of(context.object))

    def draw(self, context: Context) -> None:
        _draw_modifier(present(self.layout), context, context.object)


def _draw_modifier(layout: UILayout, context: Context, owner: Any) -> None:
    try:
        stack.check_editable(owner)
    except HermitriError as error:
        draw_message(layout, context, str(error))
        return
    layouts.draw_density(layout, owner.hermitri_modifier, owner, with_selection=False)
    layout.prop(owner.hermitri_modifier, "render_segments")
    layout.operator("hermitri.rebind", text="Update", icon="FILE_REFRESH")
    notice = notices.notice_of(owner, present(stack.shown_modifier(owner)))
    draw_message(layout, context, notice.error, alert=True)
    for warning in notice.warnings:
        draw_message(layout, context, warning)


def _draw_add(layout: UILayout, context: Context, text: str) -> None:
    """With the sidebar's options, or those of the modifier that is there already, so that none is lost."""
    modifier = stack.shown_modifier(context.object)
    options = options_of(link_of(context.scene)) if modifier is None else stack.read_options(modifier)
    set_options(layout.operator("hermitri.add_modifier", text=text, icon="MOD_SMOOTH"), options)


def draw_object_entry(menu: Menu, context: Context) -> None:
    _draw_add(present(menu.layout), context, "Hermitri Modifier")


def draw_modifier_entry(menu: Menu, context: Context) -> None:
    if context.object is not None and context.object.type == "MESH":
        _draw_add(present(menu.layout), context, "Hermitri")


CLASSES = (HERMITRI_PT_modifier, HERMITRI_PT_modifier_properties)
_ENTRIES: hooks.MenuEntries = [
    ("VIEW3D_MT_object", draw_object_entry),
    ("OBJECT_MT_modifier_add_generate", draw_modifier_entry),
]


def register() -> None:
    hooks.add_entries(_ENTRIES)


def unregister() -> None:
    hooks.remove_entries(_ENTRIES)
