"""File > Import > Survey Points."""

from pathlib import Path

import bpy
from bpy.props import StringProperty
from bpy.types import Context, Event, Menu, Operator

from ..core import HermitriError
from ..narrowing import present
from ..survey import SUFFIXES
from .operators import Outcome, refuse, require

# Farther from the scene's origin than this, the viewport's 32 bits make a model shake by centimetres.
_STEADY_REACH = 1e5


class HERMITRI_OT_import_survey(Operator):
    """Import points from a text file of eastings, northings and heights, to refine into a terrain"""

    bl_idname = "hermitri.import_survey"
    bl_label = "Import Survey Points"
    bl_options = {"REGISTER", "UNDO"}

    filepath: StringProperty(  # type: ignore[valid-type]
        name="File Path", description="The text file of points", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    filter_glob: StringProperty(  # type: ignore[valid-type]
        name="Filter",
        description="The files that the browser shows",
        default=";".join(f"*{suffix}" for suffix in SUFFIXES),
        options={"HIDDEN"},
    )
    columns: StringProperty(  # type: ignore[valid-type]
        name="Columns",
        description="The columns of easting, northing and height, as in 2,3,4 or East,North,Level, or the order of "
        "the file's columns, as in PNEZD. Leave it empty to go by the header or the numbers",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Context) -> bool:
        return require(cls, context.mode == "OBJECT", "Switch to Object mode")

    def draw(self, context: Context) -> None:
        present(self.layout).prop(self, "columns")

    def invoke(self, context: Context, event: Event) -> Outcome:
        if self.filepath:
            return self.execute(context)
        present(context.window_manager).fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> Outcome:
        from ..meshes.survey_points import survey_object
        from ..survey.reading import read_survey

        path = Path(bpy.path.abspath(self.filepath))
        try:
            survey = read_survey(path, self.columns)
        except HermitriError as error:
            return refuse(self, error)
        points = survey_object(bpy.path.display_name_from_filepath(str(path)), survey.points)
        present(context.collection).objects.link(points)
        for selected in context.selected_objects:
            selected.select_set(False)
        if points.name in present(context.view_layer).objects:
            points.select_set(True)
            present(context.view_layer).objects.active = points

        advice = ""
        if points.location.length > _STEADY_REACH:
            advice = ". They are at map coordinates: Object > Clear > Location brings them to the origin"
        self.report({"INFO"}, survey.summary + advice)
        for warning in survey.warnings:
            self.report({"WARNING"}, warning)
        return {"FINISHED"}


def _draw_entry(menu: Menu, context: Context) -> None:
    present(menu.layout).operator(HERMITRI_OT_import_survey.bl_idname, text=f"Survey Points ({', '.join(SUFFIXES)})")


def register() -> None:
    bpy.utils.register_class(HERMITRI_OT_import_survey)
    bpy.types.TOPBAR_MT_file_import.append(_draw_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_draw_entry)
    bpy.utils.unregister_class(HERMITRI_OT_import_survey)
