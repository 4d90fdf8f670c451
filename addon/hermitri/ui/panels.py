"""The sidebar. It shows the settings of the active result, or else those for the next refinement."""

import textwrap
from typing import Any

from bpy.types import Context, Object, Panel, UILayout

from ..core import MAX_FACES, HermitriError
from ..meshes.own_modifier import has_modifier
from ..narrowing import mesh_of, present
from ..options import options_of, set_options
from ..results import concealing, links, viewport
from ..results.links import link_of, status_of
from . import layouts
from .forecast import expected_faces
from .inspection import subject_of
from .operators import results_in, sources_in

# Labels do not wrap. These are the width of a letter and of a box's margins and icon, in pixels at normal scale.
_LETTER_WIDTH, _MARGIN_WIDTH = 6.2, 75
_DEFAULT_SIDEBAR_WIDTH = 280


class _Sidebar(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Hermitri"


class _SubPanel(_Sidebar):
    bl_parent_id = "HERMITRI_PT_main"
    bl_options = {"DEFAULT_CLOSED"}


class HERMITRI_PT_main(_Sidebar):
    bl_label = "Hermitri"

    def draw_header_preset(self, context: Context) -> None:
        present(self.layout).emboss = "NONE"
        present(self.layout).menu("HERMITRI_MT_presets", text="", icon="PRESET")

    def draw(self, context: Context) -> None:
        if links.is_result(context.active_object):
            _draw_result(present(self.layout), context, context.active_object)
        elif not has_modifier(context.active_object):  # That has a panel of its own, inside this one.
            _draw_next_refinement(present(self.layout), context)


class HERMITRI_PT_sharp(_SubPanel):
    bl_label = "Sharp Edges"

    def draw(self, context: Context) -> None:
        layouts.draw_sharpness(present(self.layout), subject_of(context)[1])


class HERMITRI_PT_surface(_SubPanel):
    bl_label = "Surface"

    def draw(self, context: Context) -> None:
        layouts.draw_surface(present(self.layout), subject_of(context)[1])
        layouts.draw_data(present(self.layout), subject_of(context)[1])


class HERMITRI_PT_inspect(_SubPanel):
    bl_label = "Inspect"

    def draw(self, context: Context) -> None:
        layout = present(self.layout)
        column = layout.column(align=True)
        column.operator("hermitri.select_sharp", icon="EDGESEL")
        column.operator("hermitri.select_trouble", icon="FACESEL")
        shading = viewport.shading_of(context)
        layout.operator("hermitri.zebra", icon="MATSPHERE", depress=bool(shading and viewport.shows_zebra(shading)))
        result = context.active_object
        if links.is_result(result):
            layouts.use_columns(layout).prop(link_of(result), "color_by")
            color_by, limit = link_of(result).color_by, status_of(result).color_limit
            if color_by == "REGIONS":
                layout.label(text="Gray is free-form")
            elif color_by != "NONE" and limit is not None:
                layout.label(text=_legend(color_by, limit))


def _legend(color_by: str, limit: float) -> str:
    return f"White 0, red {limit:.3g}" if color_by == "DISTANCE" else f"Blue {-limit:.3g}, white 0, red {limit:.3g}"


def _draw_next_refinement(layout: UILayout, context: Context) -> None:
    owner = link_of(context.scene)
    options, sources = options_of(owner), sources_in(context)
    layouts.draw_density(layout, owner, subject_of(context)[0], with_selection=context.mode == "EDIT_MESH")
    if sources:
        _draw_forecast(layout, context, owner, [expected_faces(context, source, options) for source in sources])
    else:
        layout.label(text="Select a mesh", icon="INFO")
    row = layout.row()
    row.scale_y = 1.4
    set_options(row.operator("hermitri.refine", text="Refine", icon="SPHERE"), options)

    if results := results_in(context):
        button = layout.row()
        button.alert = any(status_of(result).is_stale for result in results)
        button.operator("hermitri.update", text="Update Result", icon="FILE_REFRESH")
        statuses = [status_of(result) for result in results]
        for error in dict.fromkeys(status.error for status in statuses):
            draw_message(layout, context, error, alert=True)
        for warning in dict.fromkeys(warning for status in statuses for warning in status.object_warnings):
            draw_message(layout, context, warning)
    elif concealing.is_abandoned_source(context.active_object):
        layout.operator("hermitri.apply", text="Restore Display", icon="SHADING_SOLID")


def _draw_result(layout: UILayout, context: Context, result: Object) -> None:
    link, status = link_of(result), status_of(result)
    layouts.use_columns(layout).prop(link, "source")
    layouts.draw_density(layout, link, link.source, with_selection="region" in link)
    try:
        source = links.checked_source(result)
    except HermitriError as error:
        draw_message(layout, context, str(error), alert=True)
    else:
        if status.error:
            draw_message(layout, context, status.error, alert=True)
        elif status.is_stale:
            _draw_forecast(layout, context, link, [expected_faces(context, source, options_of(link), result)])
        else:
            layout.label(text=f"{len(mesh_of(result).polygons):,} faces")
            if found := links.found_in(result):
                column = layout.column(align=True)
                for line in _wrapped(context, f"Found {found}"):
                    column.label(text=line)

    row = layout.row(align=True)
    row.use_property_split = False
    row.prop(link, "live", toggle=True)
    button = row.row(align=True)
    button.alert = status.is_stale
    button.operator("hermitri.update", text="Update")
    row.operator("hermitri.apply", text="Apply")
    for warning in status.warnings:
        draw_message(layout, context, warning)


def _draw_forecast(layout: UILayout, context: Context, options: Any, forecasts: list[int | str | None]) -> None:
    counts = [count for count in forecasts if isinstance(count, int)]
    if refusal := next((reason for reason in forecasts if isinstance(reason, str)), None):
        draw_message(layout, context, refusal)
    elif len(counts) < len(forecasts):
        layout.label(text="Counting faces...")
    else:
        # A tolerance makes fewer, and so does a flat region that is refilled from its outline.
        layout.label(text=f"Up to {sum(counts):,} faces")
        if max(counts) > MAX_FACES and not options.tolerance:
            draw_message(layout, context, f"The limit is {MAX_FACES:,} faces: lower the segments", alert=True)


def draw_message(layout: UILayout, context: Context, text: str, *, alert: bool = False) -> None:
    if not text:
        return
    column = layout.box().column(align=True)
    column.alert, column.scale_y = alert, 0.8
    for index, line in enumerate(_wrapped(context, text)):
        column.label(text=line, icon="BLANK1" if index else "ERROR" if alert else "INFO")


def _wrapped(context: Context, text: str) -> list[str]:
    scale = present(context.preferences).system.ui_scale
    width = context.region.width / scale if context.region and scale else _DEFAULT_SIDEBAR_WIDTH
    return textwrap.wrap(text, max(16, int((width - _MARGIN_WIDTH) / _LETTER_WIDTH)))


CLASSES = (HERMITRI_PT_main, HERMITRI_PT_sharp, HERMITRI_PT_surface, HERMITRI_PT_inspect)
