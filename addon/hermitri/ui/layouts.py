"""The rows of options that the sidebar and Adjust Last Operation share."""

from typing import Any

from bpy.types import UILayout


def use_columns(layout: UILayout) -> UILayout:
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def _checkboxes(layout: UILayout) -> UILayout:
    """In the right-hand column of a sidebar their labels would be cut short."""
    column = layout.column()
    column.use_property_split = False
    return column


def draw_density(layout: UILayout, options: Any, *, with_selection: bool) -> None:
    column = use_columns(layout).column()
    column.prop(options, "segments")
    column.prop(options, "relax")
    if options.relax > 0:
        column.prop(options, "relax_group", text="Group")
    column.prop(options, "tolerance")
    column.prop(options, "strength")
    if with_selection:
        _checkboxes(layout).prop(options, "keep_unselected")


def draw_sharpness(layout: UILayout, options: Any) -> None:
    column = use_columns(layout).column()
    column.prop(options, "sharp", text="Sharp")
    row = column.row()
    row.active = options.sharp in {"AUTO", "ANGLE"}
    row.prop(options, "sharp_angle")


def draw_surface(layout: UILayout, options: Any) -> None:
    column = use_columns(layout).column()
    for name in ("mode", "scheme", "normals"):
        column.prop(options, name)
    if options.mode == "HEIGHT_FIELD":
        column.prop(options, "border_gap")
        _checkboxes(layout).prop(options, "limit_overshoot")


def draw_data(layout: UILayout, options: Any) -> None:
    column = _checkboxes(layout)
    column.prop(options, "use_modifiers")
    column.prop(options, "custom_normals")


def draw_all_options(layout: UILayout, options: Any, *, with_selection: bool) -> None:
    draw_density(layout, options, with_selection=with_selection)
    for draw in (draw_sharpness, draw_surface, draw_data):
        layout.separator()
        draw(layout, options)
