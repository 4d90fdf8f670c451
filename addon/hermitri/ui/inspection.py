"""Operators that show what a refinement makes of a mesh."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import bpy
import bmesh
from bpy.types import Context, Object, Operator

from .. import core
from ..meshes.own_modifier import has_modifier
from ..narrowing import mesh_of, present
from ..options import options_of
from ..results import links, viewport
from ..results.links import link_of
from .messages import length_text
from .operators import Outcome, refuse, require

if TYPE_CHECKING:
    from ..core import Array, Settings, SourceMesh


def shown_modifier_owner(context: Context) -> Object | None:
    """The object whose modifier the panel edits. In the sidebar a result's own settings come first."""
    is_in_properties = context.area is not None and context.area.type == "PROPERTIES"
    return (
        context.object
        if has_modifier(context.object) and (is_in_properties or not links.is_result(context.object))
        else None
    )


def shown_result(context: Context) -> Object | None:
    """The result that the panel edits: the active one, or one of the active source's."""
    active = context.object
    if shown_modifier_owner(context) is not None:
        return None
    if links.is_result(active):
        return active
    results = links.results_of(active) if links.is_source(active) else []
    return max(results, key=lambda result: (result.select_get(), result.name), default=None)


def subject_of(context: Context) -> tuple[Object | None, Any]:
    """The source that the panel is about, and the options that it shows."""
    if (owner := shown_modifier_owner(context)) is not None:
        return owner, owner.hermitri_modifier  # type: ignore[attr-defined]
    if (result := shown_result(context)) is not None:
        return link_of(result).source, link_of(result)
    active = context.object
    return (active if active is not None and active.type == "MESH" else None), link_of(context.scene)


def _read_subject(context: Context) -> tuple[Object, "SourceMesh", "Settings"]:
    """Only the source's own elements can be selected, so its modifiers are left out."""
    from ..meshes.building import settings_for
    from ..meshes.snapshot import take_snapshot

    source, owner = subject_of(context)
    assert source is not None
    options = options_of(owner)
    mesh = take_snapshot(source, options, None).mesh
    own = mesh_of(source)
    if options["mode"] == "HEIGHT_FIELD" and not len(
        bmesh.from_edit_mesh(own).faces if own.is_editmode else own.polygons
    ):
        raise core.HermitriError("Loose points have no edges or faces to select: inspect the result instead")
    return source, mesh, settings_for(source, options)


def _edit_with_selection(context: Context, source: Object, mesh: "SourceMesh", domain: str, chosen: "Array") -> None:
    from ..meshes.selecting import write_selection

    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for selected in context.selected_objects:
        selected.select_set(False)
    source.select_set(True)
    present(context.view_layer).objects.active = source
    present(context.tool_settings).mesh_select_mode = (False, domain == "EDGE", domain == "FACE")
    write_selection(mesh_of(source), mesh, domain, chosen)
    bpy.ops.object.mode_set(mode="EDIT")


class _SelectOnSource(Operator):
    bl_options = {"REGISTER", "UNDO"}
    domain = ""

    @abstractmethod
    def find(self, context: Context, source: Object, mesh: "SourceMesh", settings: "Settings") -> tuple["Array", str]:
        """A mask of the elements to select, and what to add to the report."""

    @classmethod
    def poll(cls, context: Context) -> bool:
        source, _ = subject_of(context)
        is_local = source is not None and source.type == "MESH" and not (source.library or mesh_of(source).library)
        is_editable = is_local and present(source).visible_get() and context.mode in {"OBJECT", "EDIT_MESH"}
        return require(cls, is_editable, "Needs a visible, editable source, in Object or Edit mode")

    def execute(self, context: Context) -> Outcome:
        try:
            source, mesh, settings = _read_subject(context)
            chosen, remark = self.find(context, source, mesh, settings)
        except core.HermitriError as error:
            return refuse(self, error)
        _edit_with_selection(context, source, mesh, self.domain, chosen)
        self.report({"INFO"}, f"Selected {self.domain.lower()}s: {chosen.sum():,}{remark}")
        return {"FINISHED"}


class HERMITRI_OT_select_sharp(_SelectOnSource):
    """Edit the source with the edges selected that these settings keep sharp"""

    bl_idname = "hermitri.select_sharp"
    bl_label = "Select Sharp Edges"
    domain = "EDGE"

    def find(self, context: Context, source: Object, mesh: "SourceMesh", settings: "Settings") -> tuple["Array", str]:
        return core.find_sharp_edges(mesh, settings), ""


class HERMITRI_OT_select_trouble(_SelectOnSource):
    """Edit the source with the faces selected that cannot be smoothed as they are, and those that move most"""

    bl_idname = "hermitri.select_trouble"
    bl_label = "Select Trouble Faces"
    domain = "FACE"

    def find(self, context: Context, source: Object, mesh: "SourceMesh", settings: "Settings") -> tuple["Array", str]:
        report = core.Refinement(mesh, settings).report
        move = length_text(context, source, report.largest_move)
        remark = f", with those that move most ({move})" if report.largest_move else ""
        return report.trouble_faces | report.farthest_faces, remark


class HERMITRI_OT_zebra(Operator):
    """Turn reflected stripes on or off in this viewport. They break at a crease and wobble over a lump"""

    bl_idname = "hermitri.zebra"
    bl_label = "Zebra Stripes"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, viewport.shading_of(context), "Run this in a 3D viewport")

    def execute(self, context: Context) -> Outcome:
        viewport.toggle_zebra(context)
        return {"FINISHED"}


CLASSES = (HERMITRI_OT_select_sharp, HERMITRI_OT_select_trouble, HERMITRI_OT_zebra)
