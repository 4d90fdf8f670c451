"""The sidebar's way into the presets that Adjust Last Operation also lists."""

from bpy.props import StringProperty
from bpy.types import Context, Event, Menu, Operator

from ..core import HermitriError
from ..narrowing import present
from ..options import completed, options_of, set_options
from ..presets import preset_names, preset_values, save_preset
from ..results import links
from ..results.live import option_changed
from .inspection import shown_result, subject_of
from .operators import Outcome, refuse


class HERMITRI_OT_preset_load(Operator):
    """Replace the settings in the sidebar with this preset"""

    bl_idname = "hermitri.preset_load"
    bl_label = "Load Preset"
    bl_options = {"UNDO", "INTERNAL"}

    name: StringProperty(name="Name", description="The preset to load", options={"SKIP_SAVE"})  # type: ignore[valid-type]

    def execute(self, context: Context) -> Outcome:
        _, owner = subject_of(context)
        try:
            options = completed(preset_values(self.name))
        except HermitriError as error:
            return refuse(self, error)
        with links.muted(owner.id_data):  # A live result is rebuilt once, and not for every setting.
            set_options(owner, options)
        if shown_result(context) is not None:
            option_changed(owner, context)
        return {"FINISHED"}


class HERMITRI_OT_preset_save(Operator):
    """Save the settings in the sidebar as a preset, replacing any of the same name"""

    bl_idname = "hermitri.preset_save"
    bl_label = "Save Preset"
    bl_options = {"INTERNAL"}

    name: StringProperty(name="Name", description="The preset's name", options={"SKIP_SAVE"})  # type: ignore[valid-type]

    def invoke(self, context: Context, event: Event) -> Outcome:
        return present(context.window_manager).invoke_props_dialog(self)

    def execute(self, context: Context) -> Outcome:
        try:
            save_preset(self.name, options_of(subject_of(context)[1]))
        except HermitriError as error:
            return refuse(self, error)
        return {"FINISHED"}


class HERMITRI_MT_presets(Menu):
    bl_label = "Presets"

    def draw(self, context: Context) -> None:
        layout = present(self.layout)
        for name in preset_names():
            layout.operator(HERMITRI_OT_preset_load.bl_idname, text=name).name = name
        layout.separator()
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator(HERMITRI_OT_preset_save.bl_idname, text="Save Preset...", icon="ADD")


CLASSES = (HERMITRI_OT_preset_load, HERMITRI_OT_preset_save, HERMITRI_MT_presets)
