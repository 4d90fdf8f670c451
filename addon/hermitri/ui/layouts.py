"""The rows of options that the sidebar, the Modifiers tab and Adjust Last Operation share."""

from typing import Any

from bpy.types import Object, UILayout

from ..options import DEFAULTS

# Three buttons share a row, which has no room for "Height Field".
_MODE_BUTTONS = {"SURFACE": "Surface", "CAGE": "Cage", "HEIGHT_FIELD": "Terrain"}


def use_columns(layout: UILayout) -> UILayout:
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def _full_width(layout: UILayout) -> UILayout:
    """For labels that a column of their own would cut short in a narrow editor."""
    column = layout.column()
    column.use_property_split = False
    return column


def draw_main_options(layout: UILayout, options: Any) -> None:
    modes = layout.row(align=True)
    modes.use_property_split = False
    for mode, text in _MODE_BUTTONS.items():
        modes.prop_enum(options, "mode", mode, text=text)
    column = use_columns(layout).column()
    segments = column.column(align=True)
    segments.prop(options, "segments")
    if hasattr(options, "render_segments"):
        segments.prop(options, "render_segments", text="Render")
    column.prop(options, "relax")
    column.prop(options, "sharp", text="Sharp")
    if options.sharp == "ANGLE":
        column.prop(options, "sharp_angle")


def draw_other_options(layout: UILayout, options: Any, source: Object | None, *, with_selection: bool) -> None:
    """Leaves out those that do nothing in the chosen mode."""
    is_cage, is_terrain = options.mode == "CAGE", options.mode == "HEIGHT_FIELD"
    values = _full_width(layout)
    if options.sharp == "AUTO" and not is_cage:
        values.prop(options, "sharp_angle", text="Sharp Angle")
    values.prop(options, "tolerance")
    if not is_cage:
        values.prop(options, "max_distance")
    values.prop(options, "strength")
    if is_terrain:
        values.prop(options, "border_gap")

    choices = use_columns(layout).column()
    if not is_cage or options.scheme != DEFAULTS["scheme"]:  # Cage mode refuses the others.
        choices.prop(options, "scheme")
    if not is_cage:
        choices.prop(options, "normals")

    group = _full_width(layout)
    group.active = options.relax > 0
    group.label(text="Relax Group")
    if source is not None:
        group.prop_search(options, "relax_group", source, "vertex_groups", text="")
    else:
        group.prop(options, "relax_group", text="", icon="GROUP_VERTEX")

    checkboxes = _full_width(layout)
    if is_terrain:
        checkboxes.prop(options, "limit_overshoot")
    if with_selection:
        checkboxes.prop(options, "keep_unselected")
    checkboxes.prop(options, "use_modifiers")
    checkboxes.prop(options, "custom_normals")


def draw_all_options(layout: UILayout, options: Any, source: Object | None, *, with_selection: bool) -> None:
    draw_main_options(layout, options)
    layout.separator()
    draw_other_options(layout, options, source, with_selection=with_selection)
