"""What a panel says below its options, with the buttons that go with it."""

from collections.abc import Mapping
from typing import Any

from bpy.types import Context, NodesModifier, Object, UILayout

from ..core import MAX_FACES, HermitriError
from ..modifier import display, helpers, stack, stored
from ..narrowing import mesh_of, present
from ..options import options_of, set_options
from ..results import concealing, links
from ..results.links import link_of
from ..tracking.status import status_of
from .forecast import expected_faces
from .messages import draw_message, draw_text, length_text
from .operators import sources_in


def draw_next_refinement(layout: UILayout, context: Context) -> None:
    options = options_of(link_of(context.scene))
    if sources := sources_in(context):
        _draw_forecast(layout, context, options, [expected_faces(context, source, options) for source in sources])
    else:
        layout.label(text="Select a mesh", icon="INFO")
    column = layout.column(align=True)
    column.scale_y = 1.2
    set_options(column.operator("hermitri.add_modifier", text="Add Modifier", icon="MOD_SMOOTH"), options)
    set_options(column.operator("hermitri.refine", text="Refine", icon="SPHERE"), options)
    if concealing.is_abandoned_source(context.active_object):
        layout.operator("hermitri.apply", text="Restore Display", icon="SHADING_SOLID")


def draw_result(layout: UILayout, context: Context, result: Object) -> None:
    link, status = link_of(result), status_of(result)
    summary = links.summary_in(result)
    try:
        source = links.checked_source(result)
    except HermitriError as error:
        draw_message(layout, context, str(error), alert=True)
    else:
        if status.error:
            draw_message(layout, context, status.error, alert=True)
        elif status.is_stale:
            options = options_of(link)
            _draw_forecast(layout, context, options, [expected_faces(context, source, options, result)])
        else:
            draw_text(layout, context, _outcome(context, result, len(mesh_of(result).polygons), summary))

    row = layout.row(align=True)
    row.use_property_split = False
    row.prop(link, "live", toggle=True)
    button = row.row(align=True)
    button.alert = status.is_stale
    button.operator("hermitri.update", text="Update")
    row.operator("hermitri.apply", text="Apply")
    if context.mode == "EDIT_MESH" and context.active_object != result:
        set_options(layout.operator("hermitri.refine", text="Refine Selection"), options_of(link))
    _draw_remarks(layout, context, link.mode, summary, status.warnings)


def draw_modifier(layout: UILayout, context: Context, owner: Object) -> None:
    modifier = present(stack.shown_modifier(owner))
    status, summary = status_of(owner, modifier), helpers.summary_in(modifier)
    is_previewed = display.is_previewed(owner, modifier)
    is_off = not stack.is_on(modifier, for_render=False)
    if status.error:
        draw_message(layout, context, status.error, alert=True)
    elif is_off:
        layout.label(text="Off in the viewport")
    elif is_previewed or display.shows_preview(modifier):
        layout.label(text="Live preview")
    elif status.gigabytes:
        layout.label(text=f"Needs {status.gigabytes:.1f} GB of memory", icon="ERROR")
    elif status.is_stale:
        layout.label(text="Following your edits")
    else:
        draw_text(layout, context, _outcome(context, owner, _bound_faces(modifier), summary))
    if status.error or ((status.is_stale or (is_off and status.is_due)) and not is_previewed):
        layout.operator("hermitri.rebind", text="Update", icon="FILE_REFRESH")
    warnings = display.preview_warnings(modifier) + status.warnings
    _draw_remarks(layout, context, stack.read_options(modifier)["mode"], summary, warnings)


def _bound_faces(modifier: NodesModifier) -> int:
    held = helpers.helpers_of(modifier)
    return len(mesh_of(held[stored.VIEWPORT.surface]).polygons) if held else 0


def _outcome(context: Context, shown: Object, face_count: int, summary: Mapping[str, Any]) -> str:
    move = summary.get("largest_move")
    return f"{face_count:,} faces" + (f", moved {length_text(context, shown, move)}" if move else "")


def _draw_remarks(
    layout: UILayout, context: Context, mode: str, summary: Mapping[str, Any], warnings: list[str]
) -> None:
    for remark in (summary.get("suggestion", "") if mode == "SURFACE" else "", *warnings):
        draw_message(layout, context, remark)


def _draw_forecast(
    layout: UILayout, context: Context, options: Mapping[str, Any], forecasts: list[int | str | None]
) -> None:
    counts = [count for count in forecasts if isinstance(count, int)]
    if refusal := next((reason for reason in forecasts if isinstance(reason, str)), None):
        draw_message(layout, context, refusal)
    elif len(counts) < len(forecasts):
        layout.label(text="Counting faces...")
    else:
        # A tolerance makes fewer, and so does a flat region that is refilled from its outline.
        layout.label(text=f"Up to {sum(counts):,} faces")
        if max(counts) > MAX_FACES and not options["tolerance"]:
            draw_message(layout, context, f"The limit is {MAX_FACES:,} faces: lower the segments", alert=True)
