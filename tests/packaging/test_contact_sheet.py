import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

bpy = pytest.importorskip("bpy")

SCRIPT = Path(__file__).resolve().parents[2] / "benchmarks" / "contact_sheet.py"
CELL = 50


def test_each_column_shows_its_own_method(tmp_path):
    cube, sheet = tmp_path / "cube.stl", tmp_path / "sheet.png"
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.wm.stl_export(filepath=str(cube))
    subprocess.run([sys.executable, SCRIPT, cube, f"--size={CELL}", f"--output={sheet}"], check=True)

    # Pixels start from the bottom row, which is the cube's.
    pixels = np.array(bpy.data.images.load(str(sheet)).pixels[: CELL * 4 * CELL * 4]).reshape(CELL, 4, CELL, 4)
    source, subdivision_surface, subdivide, hermitri = (pixels[..., 2] - pixels[..., 0] > 0.05).sum((0, 2))
    assert subdivision_surface < 0.7 * source
    assert subdivide > 1.1 * source
    assert hermitri == pytest.approx(source, rel=0.03)
