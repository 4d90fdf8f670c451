"""The Smooth Fill operator, its menu entry and its panel. Numpy is loaded when the operator first runs."""

import bpy
from bpy.props import FloatProperty
from bpy.types import Context, Menu, Operator, Panel

from ..core import MAX_BULGE, HermitriError
from ..narrowing import present
from ..ui.operators import Outcome, refuse, require


class HERMITRI_OT_fill(Operator):
    """Close each selected border with a patch that continues the surface around it"""

    bl_idname = "hermitri.fill"
    bl_label = "Smooth Fill"
    bl_options = {"REGISTER", "UNDO"}

    bulge: FloatProperty(  # type: ignore[valid-type]
        name="Bulge",
        description="0 spans the hole tautly, 1 continues the surface around it, and more raises the middle",
        default=1.0,
        min=0.0,
        max=MAX_BULGE,
        subtype="FACTOR",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, context.mode == "EDIT_MESH", "Enter Edit mode, and select the border of a hole")

    def execute(self, context: Context) -> Outcome:
        from .objects import fill_selected

        try:
            result = fill_selected(context, self.bulge)
        except HermitriError as error:
            return refuse(self, error)
        if not result.filled:
            advice = "No border is selected: select an edge of a hole, with a face on one side only"
            self.report({"ERROR"}, result.reasons[0] if result.reasons else advice)
            return {"CANCELLED"}
        self.report({"INFO"}, f"Filled {result.filled:,} hole{'s' * (result.filled > 1)}")
        for warning in result.warnings:
            self.report({"WARNING"}, warning)
        return {"FINISHED"}


class HERMITRI_PT_fill(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Hermitri"
    bl_parent_id = "HERMITRI_PT_main"
    bl_label = "Holes"
    bl_order = 2

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "EDIT_MESH"

    def draw(self, context: Context) -> None:
        present(self.layout).operator("hermitri.fill", icon="MESH_GRID")


def draw_face_entry(menu: Menu, context: Context) -> None:
    present(menu.layout).operator("hermitri.fill")


CLASSES = (HERMITRI_OT_fill, HERMITRI_PT_fill)


def register() -> None:
    for each in CLASSES:
        bpy.utils.register_class(each)
    bpy.types.VIEW3D_MT_edit_mesh_faces.append(draw_face_entry)


def unregister() -> None:
    bpy.types.VIEW3D_MT_edit_mesh_faces.remove(draw_face_entry)
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
