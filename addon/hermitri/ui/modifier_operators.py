"""Add the modifier, and bind it again. The modules that need numpy are imported when an operator first runs."""

from bpy.types import Context, Event, NodesModifier, Object, Operator

from ..core import HermitriError
from ..modifier import display, helpers, stack
from ..modifier.properties import render_segments_property
from ..narrowing import mesh_of, present
from ..options import with_options
from ..tracking.status import status_of
from . import layouts
from .operators import Outcome, refuse, require, skip_faceless

# Besides the modifiers that change faces in an animation, these can in a render, or in another version of Blender.
_UNRELIABLE_TYPES = display.TOPOLOGY_CHANGERS | {"BEVEL", "MULTIRES", "SUBSURF", "WELD"}


def _meshes_in(context: Context) -> list[Object]:
    """The Properties editor may show an object that is not selected."""
    is_in_properties = context.area is not None and context.area.type == "PROPERTIES"
    selected = [] if is_in_properties else [each for each in context.selected_objects if each.type == "MESH"]
    return selected or [each for each in [context.object] if each is not None and each.type == "MESH"]


def _report(operator: Operator, owners: list[Object]) -> bool:
    """Returns whether any modifier is bound."""
    users = stack.users_in(owners)
    for owner, modifier in users:
        status, prefix = status_of(owner, modifier), f"{owner.name}: " if len(owners) > 1 else ""
        if status.error:
            operator.report({"ERROR"}, prefix + status.error)
            continue
        if suggestion := helpers.summary_in(modifier).get("suggestion"):
            operator.report({"INFO"}, prefix + suggestion)
        for warning in [*_unsmoothed(owner, modifier), *display.preview_warnings(modifier), *status.warnings]:
            operator.report({"WARNING"}, prefix + warning)
    return not all(status_of(*user).error for user in users)


def _unsmoothed(owner: Object, modifier: NodesModifier) -> list[str]:
    """Names the earlier modifiers that can leave this one with a mesh that has no preview."""
    earlier = owner.modifiers[: owner.modifiers.find(modifier.name)]
    names = ", ".join(f"'{each.name}'" for each in earlier if each.type in _UNRELIABLE_TYPES and each.show_render)
    if not (names and helpers.summary_in(modifier).get("has_own_faces")):
        return []
    return [f"Machined parts stay coarse in any frame or render where {names} makes other faces: to be sure, apply it"]


def _gigabytes(owners: list[Object]) -> float:
    """The memory of the bindings that wait for consent."""
    return sum(status_of(*user).gigabytes for user in stack.users_in(owners))


@with_options()
class HERMITRI_OT_add_modifier(Operator):
    """Smooth the selected meshes with a modifier, which plays without the add-on"""

    bl_idname = "hermitri.add_modifier"
    bl_label = "Add Hermitri Modifier"
    bl_options = {"REGISTER", "UNDO"}

    render_segments: render_segments_property()  # type: ignore[valid-type]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, _meshes_in(context), "Select a mesh")

    def draw(self, context: Context) -> None:
        layouts.draw_all_options(present(self.layout), self, context.object, with_selection=False)

    def execute(self, context: Context) -> Outcome:
        from ..modifier.adding import add_modifiers

        owners = _meshes_in(context)
        options = {name: getattr(self, name) for name in stack.MODIFIER_DEFAULTS}
        # Earlier modifiers may give a mesh its faces.
        faceless = [each for each in owners if not (stack.element_counts(mesh_of(each))[2] or each.modifiers)]
        asks = self.options.is_invoke or self.options.is_repeat
        try:
            owners = skip_faceless(self, owners, faceless)
            add_modifiers(owners, options, context.evaluated_depsgraph_get(), asks=asks)
        except HermitriError as error:
            return refuse(self, error)
        _report(self, owners)
        if gigabytes := _gigabytes(owners):
            self.report({"WARNING"}, f"Binding needs {gigabytes:.1f} GB of memory: lower the segments, or press Update")
        return {"FINISHED"}


class HERMITRI_OT_rebind(Operator):
    """Bind the Hermitri modifiers of the selected objects to their meshes again"""

    bl_idname = "hermitri.rebind"
    bl_label = "Update Hermitri Modifier"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, stack.modified_in(context), "Select an object that has a Hermitri modifier")

    def invoke(self, context: Context, event: Event) -> Outcome:
        owners = stack.modified_in(context)
        if not _gigabytes(owners):
            outcome = self._bind(context, asks=True)
            if not _gigabytes(owners):
                return outcome
        question = f"Binding needs about {_gigabytes(owners):.1f} GB of memory"
        return present(context.window_manager).invoke_confirm(self, event, message=question, confirm_text="Bind")

    def execute(self, context: Context) -> Outcome:
        return self._bind(context, asks=False)

    def _bind(self, context: Context, *, asks: bool) -> Outcome:
        from ..modifier.rebinding import Request, rebind

        owners = stack.modified_in(context)
        rebind(stack.users_in(owners), context.evaluated_depsgraph_get(), Request(in_operator=True, asks=asks))
        return {"FINISHED"} if _report(self, owners) else {"CANCELLED"}


CLASSES = (HERMITRI_OT_add_modifier, HERMITRI_OT_rebind)
