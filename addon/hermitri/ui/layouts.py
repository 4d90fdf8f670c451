"""The rows of options that the sidebar and Adjust Last Operation share."""

from typing import Any

from bpy.types import Object, UILayout


def use_columns(layout: UILayout) -> UILayout:
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def _checkboxes(layout: UILayout) -> UILayout:
    """In the right-hand column of a sidebar their labels would be cut short."""
    column = layout.column()
    column.use_property_split = False
    return column


def _row(layout: UILayout, *, applies: bool) -> UILayout:
    row = layout.row()
    row.active = applies
    return row


def draw_density(layout: UILayout, options: Any, source: Object | None, *, with_selection: bool) -> None:
    column = use_columns(layout).column()
    column.prop(options, "segments")
    column.prop(options, "relax")
    group = _row(column, applies=options.relax > 0)
    if source is not None:
        group.prop_search(options, "relax_group", source, "vertex_groups", text="Group")
    else:
        group.prop(options, "relax_group", text="Group", icon="GROUP_VERTEX")
    column.prop(options, "tolerance")
    column.prop(options, "max_distance")
    column.prop(options, "strength")
    if with_selection:
        _checkboxes(layout).prop(options, "keep_unselected")


def draw_sharpness(layout: UILayout, options: Any) -> None:
    column = use_columns(layout).column()
    column.prop(options, "sharp", text="Sharp")
    _row(column, applies=options.sharp in {"AUTO", "ANGLE"}).prop(options, "sharp_angle")


def draw_surface(layout: UILayout, options: Any) -> None:
    column = use_columns(layout).column()
    for name in ("mode", "scheme", "normals"):
        column.prop(options, name)
    is_terrain = options.mode == "HEIGHT_FIELD"
    _row(column, applies=is_terrain).prop(options, "border_gap")
    _row(_checkboxes(layout), applies=is_terrain).prop(options, "limit_overshoot")


def draw_data(layout: UILayout, options: Any) -> None:
    column = _checkboxes(layout)
    column.prop(options, "use_modifiers")
    column.prop(options, "custom_normals")


def draw_all_options(layout: UILayout, options: Any, source: Object | None, *, with_selection: bool) -> None:
    draw_density(layout, options, source, with_selection=with_selection)
    for draw in (draw_sharpness, draw_surface, draw_data):
        layout.separator()
        draw(layout, options)
