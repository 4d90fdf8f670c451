"""Refine, Update and Apply. The modules that need numpy are imported when an operator first runs."""

from typing import Any, Literal

import bpy
from bpy.types import Context, Object, Operator

from ..core import HermitriError
from ..modifier import stack
from ..narrowing import mesh_of, present
from ..options import Options, options_of, set_options, with_options
from ..results import concealing, links
from ..tracking.progress import progress_cursor
from ..tracking.status import status_of
from . import layouts
from .messages import length_text

Outcome = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]


def refuse(operator: Operator, error: HermitriError) -> Outcome:
    operator.report({"ERROR"}, str(error))
    return {"CANCELLED"}


def require(operator: type[Operator], condition: object, advice: str) -> bool:
    """A poll's answer, with the advice that Blender shows if it is no."""
    if not condition:
        operator.poll_message_set(advice)
    return bool(condition)


def sources_in(context: Context) -> list[Object]:
    """The meshes that Refine would work on. In Edit mode, those with selected faces if any has some."""
    if context.mode == "EDIT_MESH":
        edited = list(context.objects_in_mode_unique_data)
        return [each for each in edited if getattr(each.data, "total_face_sel", 0)] or edited
    return [each for each in context.selected_objects if each.type == "MESH"] if context.mode == "OBJECT" else []


def results_in(context: Context) -> list[Object]:
    """The selected or active results, or else the results of the active source. Sources come before their results."""
    active = context.active_object
    chosen = [each for each in dict.fromkeys([active, *context.selected_objects]) if links.is_result(each)]
    if not chosen and links.is_source(active):
        chosen = links.results_of(active)
    return sorted(chosen, key=lambda result: len(links.ancestors(result)))


def refusal_of_points(source: Object, options: Options) -> str:
    """Empty unless the source has points but no faces, as a survey has, and the mode cannot use those."""
    vertex_count, _, face_count = stack.element_counts(mesh_of(source))
    if options["mode"] == "HEIGHT_FIELD" or face_count or vertex_count < 3 or source.modifiers:
        return ""
    return "The mesh has points but no faces: use the Terrain preset to make a surface through them"


def skip_faceless(operator: Operator, meshes: list[Object], faceless: list[Object]) -> list[Object]:
    """The others, with a warning for each of `faceless`. If there are no others, all are left to be refused."""
    options = options_of(operator)
    if options["mode"] == "HEIGHT_FIELD":
        return meshes
    if len(faceless) == len(meshes):
        if refusal := refusal_of_points(meshes[0], options):
            raise HermitriError(refusal)
        return meshes
    for each in faceless:
        operator.report(
            {"WARNING"}, f"{each.name}: {refusal_of_points(each, options) or 'Skipped, since it has no faces'}"
        )
    skipped = set(faceless)
    return [each for each in meshes if each not in skipped]


def _report(operator: Operator, results: list[Object]) -> None:
    """What was found, and then the warnings, so that the status bar is left showing one of those."""
    if len(results) == 1 and (move := links.summary_in(results[0]).get("largest_move")):
        operator.report({"INFO"}, f"The largest move is {length_text(bpy.context, results[0], move)}")
    if len(results) == 1 and (found := links.found_in(results[0])):
        operator.report({"INFO"}, f"Found {found}")
    elif len(results) > 1:
        for result in {each.data: each for each in reversed(results) if links.found_in(each)}.values():
            operator.report({"INFO"}, f"{result.name}: Found {links.found_in(result)}")
    for suggestion in filter(None, {links.summary_in(result).get("suggestion") for result in results}):
        operator.report({"INFO"}, suggestion)
    names: dict[str, list[str]] = {}
    for result in results:
        for warning in status_of(result).warnings:
            names.setdefault(warning, []).append(result.name)
    for warning, (first, *others) in names.items():
        subject = f"{first} and {len(others)} more" if others else first
        operator.report({"WARNING"}, f"{subject}: {warning}" if len(results) > 1 else warning)


@with_options()
class HERMITRI_OT_refine(Operator):
    """Make a smooth object from the selected meshes or faces"""

    bl_idname = "hermitri.refine"
    bl_label = "Hermitri Refine"
    bl_options = {"REGISTER", "UNDO", "PRESET"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, sources_in(context), "Select a mesh in Object mode, or its faces in Edit mode")

    def draw(self, context: Context) -> None:
        active = context.active_object
        source = links.link_of(active).source if links.is_result(active) else active
        layouts.draw_all_options(present(self.layout), self, source, with_selection=context.mode == "EDIT_MESH")

    def execute(self, context: Context) -> Outcome:
        from ..results.objects import create_results

        sources = sources_in(context)
        try:
            sources = skip_faceless(
                self, sources, [each for each in sources if not stack.element_counts(mesh_of(each))[2]]
            )
            with progress_cursor() as progress:
                results = create_results(context, sources, options_of(self), progress)
        except HermitriError as error:
            return refuse(self, error)
        _report(self, results)
        if self.options.is_repeat:  # What is settled on in Adjust Last Operation is what the next Refine starts from.
            set_options(links.link_of(context.scene), options_of(self))

        active = context.active_object
        for source, result in zip(sources, results, strict=True):
            result.select_set(context.mode == "OBJECT")
            source.select_set(context.mode != "OBJECT")
        if context.mode == "OBJECT":
            present(context.view_layer).objects.active = results[sources.index(active) if active in sources else 0]
        return {"FINISHED"}


class HERMITRI_OT_update(Operator):
    """Rebuild the selected results from their sources and settings, and bind Hermitri modifiers again"""

    bl_idname = "hermitri.update"
    bl_label = "Update Hermitri Result"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        advice = "Select an object that Hermitri Refine made, its source, or one with a Hermitri modifier"
        return require(cls, results_in(context) or _rebind_operator().poll(), advice)

    def execute(self, context: Context) -> Outcome:
        from ..results.objects import update_results

        has_bound = self._bind_modifiers()
        results = results_in(context)
        with progress_cursor() as progress:
            rebuilt = update_results(context, results, progress)
        for result in results:
            if error := status_of(result).error:
                self.report({"ERROR"}, f"{result.name}: {error}" if len(results) > 1 else error)
        _report(self, rebuilt)
        return {"FINISHED"} if rebuilt or has_bound else {"CANCELLED"}

    def _bind_modifiers(self) -> bool:
        call = "INVOKE_DEFAULT" if self.options.is_invoke else "EXEC_DEFAULT"
        try:
            return bool(_rebind_operator().poll() and _rebind_operator()(call) == {"FINISHED"})
        except RuntimeError as refusal:  # How Python gets another operator's errors.
            self.report({"ERROR"}, str(refusal).removeprefix("Error: ").strip())
            return False


def _rebind_operator() -> Any:
    return bpy.ops.hermitri.rebind  # type: ignore[attr-defined]


class HERMITRI_OT_apply(Operator):
    """Keep the selected results as ordinary meshes, and display their sources as before"""

    bl_idname = "hermitri.apply"
    bl_label = "Apply Hermitri Result"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        local = [result for result in results_in(context) if not result.library]
        is_possible = local or concealing.is_abandoned_source(context.active_object)
        return require(cls, is_possible, "Select an object that Hermitri Refine made in this file, or its source")

    def execute(self, context: Context) -> Outcome:
        from ..results.objects import apply

        apply([result for result in results_in(context) if not result.library])
        if concealing.is_abandoned_source(context.active_object):
            concealing.reveal(context.active_object)
        return {"FINISHED"}


CLASSES = (HERMITRI_OT_refine, HERMITRI_OT_update, HERMITRI_OT_apply)
