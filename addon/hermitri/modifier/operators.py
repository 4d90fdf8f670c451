"""Add the modifier, and bind it again. The modules that need numpy are imported when an operator first runs."""

from typing import Any

import bpy
from bpy.types import Context, Depsgraph, NodesModifier, Object, Operator

from ..core import HermitriError
from ..narrowing import mesh_of, present
from ..options import Options, with_options
from ..ui import layouts
from ..ui.operators import Outcome, refuse, require
from . import helpers, notices, stack
from .nodes import node_group
from .properties import render_segments_property


def _meshes_in(context: Context) -> list[Object]:
    """The Properties editor may show an object that is not selected."""
    is_in_properties = context.area is not None and context.area.type == "PROPERTIES"
    selected = [] if is_in_properties else [each for each in context.selected_objects if each.type == "MESH"]
    return selected or [each for each in [context.object] if each is not None and each.type == "MESH"]


def _report_notices(operator: Operator, owners: list[Object]) -> bool:
    """Returns whether any modifier is bound."""
    outcomes = [(owner, notices.notice_of(owner, each)) for owner in owners for each in stack.modifiers_of(owner)]
    for owner, notice in outcomes:
        prefix = f"{owner.name}: " if len(owners) > 1 else ""
        for warning in notice.warnings:
            operator.report({"WARNING"}, prefix + warning)
        if notice.error:
            operator.report({"ERROR"}, prefix + notice.error)
    return not all(notice.error for _, notice in outcomes)


@with_options()
class HERMITRI_OT_add_modifier(Operator):
    """Smooth the selected meshes through their vertices with a modifier, which plays without the add-on"""

    bl_idname = "hermitri.add_modifier"
    bl_label = "Add Hermitri Modifier"
    bl_options = {"REGISTER", "UNDO"}

    render_segments: render_segments_property()  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, _meshes_in(context), "Select a mesh")

    def draw(self, context: Context) -> None:
        layouts.use_columns(present(self.layout)).prop(self, "render_segments")
        layouts.draw_all_options(present(self.layout), self, context.object, with_selection=False)

    def execute(self, context: Context) -> Outcome:
        owners = _meshes_in(context)
        options = {name: getattr(self, name) for name in stack.MODIFIER_DEFAULTS}
        # Earlier modifiers may give a mesh its faces.
        faceless = [each for each in owners if not (stack.element_counts(mesh_of(each))[2] or each.modifiers)]
        if options["mode"] == "SURFACE" and faceless != owners:
            for owner in faceless:
                self.report({"WARNING"}, f"{owner.name}: Skipped, since it has no faces")
                owners.remove(owner)
        try:
            add_modifiers(owners, options, context.evaluated_depsgraph_get())
        except HermitriError as error:
            return refuse(self, error)
        _report_notices(self, owners)
        return {"FINISHED"}


class HERMITRI_OT_rebind(Operator):
    """Bind the Hermitri modifiers of the selected objects to their meshes again"""

    bl_idname = "hermitri.rebind"
    bl_label = "Update Hermitri Modifier"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, stack.modified_in(context), "Select an object that has a Hermitri modifier")

    def execute(self, context: Context) -> Outcome:
        from .rebinding import rebind

        owners = stack.modified_in(context)
        rebind(owners, context.evaluated_depsgraph_get(), in_operator=True)
        return {"FINISHED"} if _report_notices(self, owners) else {"CANCELLED"}


def add_modifiers(owners: list[Object], options: Options, depsgraph: Depsgraph) -> None:
    """To all of the objects or to none. One that has the modifier already gets the new options."""
    from .rebinding import rebind

    for owner in owners:
        stack.check_editable(owner)
    groups_before = len(bpy.data.node_groups)
    group = node_group()
    with notices.binding():
        changes = [_with_options(owner, group, options) for owner in owners]
        rebind(owners, depsgraph, in_operator=True)
        for owner, modifier, _ in changes:
            if error := notices.notice_of(owner, modifier).error:
                _take_back(changes, depsgraph)
                if len(bpy.data.node_groups) > groups_before:
                    bpy.data.node_groups.remove(group)
                raise HermitriError(f"{owner.name}: {error}" if len(owners) > 1 else error)


# An object, its modifier, and the options that it had, or None if it is new.
_Change = tuple[Object, NodesModifier, Options | None]


def _with_options(owner: Object, group: Any, options: Options) -> _Change:
    modifier: Any = stack.shown_modifier(owner)
    former = None if modifier is None else stack.read_options(modifier)
    if modifier is None:
        modifier = owner.modifiers.new("Hermitri", "NODES")
        modifier.node_group = group
        modifier.show_group_selector = False
    stack.write_options(modifier, options)
    return owner, modifier, former


def _take_back(changes: list[_Change], depsgraph: Depsgraph) -> None:
    from .rebinding import rebind

    made: set[Any] = set()
    for owner, modifier, former in changes:
        if former is None:
            made.update(block for each in helpers.helpers_of(modifier).values() for block in (each, each.data))
            owner.modifiers.remove(modifier)
        else:
            stack.write_options(modifier, former)
    bpy.data.batch_remove(made)
    rebind([owner for owner, _, former in changes if former is not None], depsgraph, in_operator=True)


CLASSES = (HERMITRI_OT_add_modifier, HERMITRI_OT_rebind)
