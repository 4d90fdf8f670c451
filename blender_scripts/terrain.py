"""Make a smooth terrain through survey points, from a text file with x,y,z on each line under a header.

blender -b -P blender_scripts/terrain.py -- POINTS.csv TERRAIN.blend
"""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.extend(str(Path(__file__).resolve().parents[1] / folder) for folder in (".", "addon"))

from hermitri.cli import script_arguments
from hermitri.cli.registration import registered
from hermitri.presets import preset_values

points_file, output = script_arguments("POINTS.csv", "TERRAIN.blend")
if Path(output).exists():
    sys.exit(f"'{output}' exists: choose another name")
try:
    points = np.loadtxt(points_file, delimiter=",", skiprows=1, usecols=(0, 1, 2), ndmin=2, encoding="latin-1")
except (OSError, ValueError) as error:
    sys.exit(f"'{points_file}' cannot be read ({error}): give a header line and then x,y,z on each line")

bpy.ops.wm.read_homefile(use_empty=True)

# Map coordinates are too large for a mesh's 32-bit floats, so the object's location holds the offset.
origin = points.mean(axis=0).round()
mesh = bpy.data.meshes.new("Survey")
mesh.from_pydata((points - origin).tolist(), [], [])
survey = bpy.data.objects.new("Survey", mesh)
survey.location = origin
bpy.data.scenes[0].collection.objects.link(survey)
survey.select_set(True)

try:
    with registered():
        bpy.ops.hermitri.refine(**preset_values("Terrain"))  # type: ignore[attr-defined]
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(output).absolute()))
except RuntimeError as error:
    sys.exit(str(error).strip())
