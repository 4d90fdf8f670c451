"""Make a smooth terrain through survey points, from a CSV file with columns named x, y and z.

blender -b -P blender_scripts/terrain.py -- POINTS.csv TERRAIN.blend
"""

import csv
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.extend(str(Path(__file__).resolve().parents[1] / folder) for folder in (".", "addon"))

from hermitri.cli import script_arguments
from hermitri.cli.intake.text import decode
from hermitri.cli.registration import registered
from hermitri.presets import preset_values

points_file, output = script_arguments("POINTS.csv", "TERRAIN.blend")
if Path(output).exists():
    sys.exit(f"'{output}' exists: choose another name")
try:
    header, *lines = decode(Path(points_file).read_bytes(), print).lower().split("\n")
    rows = csv.reader([header, *lines], delimiter=max(",;\t", key=header.count))
    names = [name.strip() for name in next(rows)]
    if not {"x", "y", "z"} <= set(names):
        sys.exit(f"'{points_file}' has the header '{header}': name three of its columns x, y and z")
    table = [dict(zip(names, row, strict=True)) for row in rows if "".join(row).strip()]
    points = np.array([[row[axis] for axis in "xyz"] for row in table], float)
except (OSError, ValueError) as error:
    sys.exit(f"'{points_file}' cannot be read ({error}): give every line a plain number for x, y and z")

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
