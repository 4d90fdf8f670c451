"""Make a smooth terrain through survey points, and keep the points beside it for later edits.

blender -b -P blender_scripts/terrain.py -- POINTS.csv TERRAIN.blend
"""

import sys
from pathlib import Path

import bpy

sys.path.extend(str(Path(__file__).resolve().parents[1] / folder) for folder in (".", "addon"))

from hermitri.cli import script_arguments
from hermitri.cli.console import print_line, print_problem
from hermitri.cli.registration import registered
from hermitri.core import HermitriError
from hermitri.meshes.survey_points import survey_object
from hermitri.presets import preset_values
from hermitri.survey.reading import read_survey

points_file, output = script_arguments("POINTS.csv", "TERRAIN.blend")
if Path(output).exists():
    sys.exit(f"'{output}' exists: choose another name")

try:
    survey = read_survey(Path(points_file))
    print_line(survey.summary)
    for warning in survey.warnings:
        print_problem(warning)

    bpy.ops.wm.read_homefile(use_empty=True)
    points = survey_object("Survey", survey.points)
    bpy.data.scenes[0].collection.objects.link(points)
    points.select_set(True)
    with registered():
        # A hilltop may rise above its highest point. Keep the preset's limit for roads, lakes and terraces.
        settings = preset_values("Terrain") | {"limit_overshoot": False}
        bpy.ops.hermitri.refine(**settings)  # type: ignore[attr-defined]
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(output).absolute()))
except (HermitriError, RuntimeError) as error:
    sys.exit(str(error).strip())
