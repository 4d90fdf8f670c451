"""Text in panels, where Blender cuts off a label that is too long."""

import textwrap

import bpy
from bpy.types import Context, Object, UILayout

from ..narrowing import present

# The width of a letter and of a box's margins and icon, in pixels at normal scale.
_LETTER_WIDTH, _MARGIN_WIDTH = 6.2, 75
_DEFAULT_SIDEBAR_WIDTH = 280


def draw_message(layout: UILayout, context: Context, text: str, *, alert: bool = False) -> None:
    if not text:
        return
    column = layout.box().column(align=True)
    column.alert, column.scale_y = alert, 0.8
    for index, line in enumerate(_wrapped(context, text)):
        column.label(text=line, icon="BLANK1" if index else "ERROR" if alert else "INFO")


def draw_text(layout: UILayout, context: Context, text: str) -> None:
    column = layout.column(align=True)
    for line in _wrapped(context, text):
        column.label(text=line)


def length_text(context: Context, owner: Object, length: float) -> str:
    """A length in the object's own space, in the scene's units."""
    length *= max(abs(factor) for factor in owner.matrix_world.to_scale()[:])
    units = present(context.scene).unit_settings
    if units.system == "NONE":
        return f"{length:.2g}"
    return str(bpy.utils.units.to_string(units.system, "LENGTH", length * units.scale_length, precision=2))


def _wrapped(context: Context, text: str) -> list[str]:
    scale = present(context.preferences).system.ui_scale
    width = context.region.width / scale if context.region and scale else _DEFAULT_SIDEBAR_WIDTH
    return textwrap.wrap(text, max(16, int((width - _MARGIN_WIDTH) / _LETTER_WIDTH)))
