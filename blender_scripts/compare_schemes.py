"""Refine one icosahedron with every scheme, print how far each result is from the sphere, and save them in a row.

blender -b -P blender_scripts/compare_schemes.py -- SCHEMES.blend
"""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.extend(str(Path(__file__).resolve().parents[1] / folder) for folder in (".", "addon"))

from hermitri.build import refined_mesh
from hermitri.cli import script_arguments
from hermitri_core.schemes import SCHEMES

SPACING = 2.5

(output,) = script_arguments("SCHEMES.blend")
if Path(output).exists():
    sys.exit(f"'{output}' exists: choose another name")

bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1, radius=1)
source = bpy.data.objects[0]

for place, scheme in enumerate(SCHEMES, 1):
    mesh, _ = refined_mesh(bpy.context, source, {"scheme": scheme.upper(), "segments": 16})
    result = bpy.data.objects.new(scheme, mesh)
    result.location.x = place * SPACING
    bpy.data.scenes[0].collection.objects.link(result)
    points = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", points.ravel())
    print(f"{scheme:20} {np.abs(np.linalg.norm(points, axis=1) - 1).max():.1e}")

bpy.ops.wm.save_as_mainfile(filepath=str(Path(output).absolute()))
