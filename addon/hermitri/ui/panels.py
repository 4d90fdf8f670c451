"""One panel for a modifier, a result or the next refinement. The Modifiers tab shows it too."""

from bpy.types import Context, Panel

from ..core import HermitriError
from ..meshes.own_modifier import has_modifier
from ..modifier import helpers, stack
from ..narrowing import present
from ..results import links, viewport
from ..results.links import link_of
from ..tracking.status import status_of
from . import layouts, status_lines
from .inspection import shown_modifier_owner, shown_result, subject_of
from .messages import draw_message, draw_text


class _Sidebar(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Hermitri"


class _ModifiersTab(Panel):
    """A node group's own panel has no room for options that Python reads."""

    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "modifier"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return has_modifier(context.object)


class _Main(Panel):
    bl_label = "Hermitri"

    def draw_header_preset(self, context: Context) -> None:
        present(self.layout).emboss = "NONE"
        present(self.layout).menu("HERMITRI_MT_presets", text="", icon="PRESET")

    def draw(self, context: Context) -> None:
        layout, result = present(self.layout), shown_result(context)
        if refusal := _refusal(context):
            draw_message(layout, context, refusal)
            return
        if result is not None and result != context.object:
            layout.label(text=result.name, icon="OBJECT_DATA")
        layouts.draw_main_options(layout, subject_of(context)[1])
        if (owner := shown_modifier_owner(context)) is not None:
            status_lines.draw_modifier(layout, context, owner)
        elif result is not None:
            status_lines.draw_result(layout, context, result)
        else:
            status_lines.draw_next_refinement(layout, context)


class _Options(Panel):
    bl_label = "Options"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        if _refusal(context):
            return
        layout, result = present(self.layout), shown_result(context)
        source, options = subject_of(context)
        if result is not None:
            layouts.use_columns(layout).prop(options, "source")
            with_selection = "region" in options
        else:
            with_selection = context.mode == "EDIT_MESH" and shown_modifier_owner(context) is None
        layouts.draw_other_options(layout, options, source, with_selection=with_selection)


class HERMITRI_PT_main(_Sidebar, _Main):
    pass


class HERMITRI_PT_options(_Sidebar, _Options):
    bl_parent_id = "HERMITRI_PT_main"


class HERMITRI_PT_modifier(_ModifiersTab, _Main):
    pass


class HERMITRI_PT_modifier_options(_ModifiersTab, _Options):
    bl_parent_id = "HERMITRI_PT_modifier"


class HERMITRI_PT_inspect(_Sidebar):
    bl_label = "Inspect"
    bl_parent_id = "HERMITRI_PT_main"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 1

    def draw(self, context: Context) -> None:
        layout, result = present(self.layout), shown_result(context)
        if found := _found(context):
            draw_text(layout, context, f"Found {found}")
        column = layout.column(align=True)
        column.operator("hermitri.select_sharp", icon="EDGESEL")
        column.operator("hermitri.select_trouble", icon="FACESEL")
        shading = viewport.shading_of(context)
        layout.operator("hermitri.zebra", icon="MATSPHERE", depress=bool(shading and viewport.shows_zebra(shading)))
        if result is not None:
            layouts.use_columns(layout).prop(link_of(result), "color_by")
            color_by, limit = link_of(result).color_by, status_of(result).color_limit
            if color_by == "REGIONS":
                layout.label(text="Gray is free-form")
            elif color_by != "NONE" and limit is not None:
                draw_text(layout, context, _legend(color_by, limit))


def _refusal(context: Context) -> str:
    """Why the modifier that the panel would show cannot be edited."""
    if (owner := shown_modifier_owner(context)) is not None:
        try:
            stack.check_editable(owner)
            stack.read_options(present(stack.shown_modifier(owner)))
            helpers.helpers_of(present(stack.shown_modifier(owner)))
        except HermitriError as error:
            return str(error)
    return ""


def _found(context: Context) -> str:
    if (result := shown_result(context)) is not None:
        return links.found_in(result)
    modifier = None if _refusal(context) else stack.shown_modifier(shown_modifier_owner(context))
    return "" if modifier is None or stack.is_cage(modifier) else str(helpers.summary_in(modifier).get("found", ""))


def _legend(color_by: str, limit: float) -> str:
    return f"White 0, red {limit:.3g}" if color_by == "DISTANCE" else f"Blue {-limit:.3g}, white 0, red {limit:.3g}"


SIDEBAR = (HERMITRI_PT_main, HERMITRI_PT_options, HERMITRI_PT_inspect)
MODIFIERS_TAB = (HERMITRI_PT_modifier, HERMITRI_PT_modifier_options)
CLASSES = (*SIDEBAR, *MODIFIERS_TAB)
