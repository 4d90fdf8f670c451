import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sample_models import gltf_document, gltf_triangle_counts, obj_text, stl_triangles

from hermitri_core.schemes import SCHEMES

SCRIPTS = Path(__file__).resolve().parents[2] / "blender_scripts"

pytestmark = pytest.mark.usefixtures("bpy")


def run_script(name, *arguments):
    """With the command line that Blender would leave in sys.argv."""
    command = [sys.executable, SCRIPTS / name, "-b", "-P", SCRIPTS / name, "--", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_refine(ball):
    assert run_script("refine.py", ball, "out.stl", "--segments", "3", "--sharp", "none").returncode == 0
    assert len(stl_triangles(Path("out.stl"))) == 8 * 3**2
    assert run_script("refine.py", "gone.obj", "other.stl").returncode == 1


def test_batch():
    Path("models").mkdir()
    Path("models/ball.obj").write_text(obj_text(before_faces=["s 1"]))
    assert run_script("batch.py", "models", "results").returncode == 0
    for level, segments in [("far", 2), ("middle", 4), ("near", 8)]:
        assert gltf_triangle_counts(gltf_document(Path("results", level, "ball.glb"))) == {"ball": 8 * segments**2}
        assert json.loads(Path("results", level, "report.json").read_text())["settings"]["segments"] == segments


def test_terrain_reproduces_a_quadratic_hill_at_map_coordinates(bpy):
    def height(xy):
        return 300 - (xy**2).sum(axis=1) / 50

    offset = np.array([500_000, 6_000_000])
    xy = np.random.default_rng(0).uniform(-20, 20, (40, 2))
    np.savetxt("points.csv", np.column_stack([height(xy), xy + offset]), "%.6f", ";", header="Z;X;Y", comments="")
    assert run_script("terrain.py", "points.csv", "terrain.blend").returncode == 0
    bpy.ops.wm.open_mainfile(filepath=str(Path("terrain.blend").absolute()))
    terrain = max(bpy.data.objects, key=lambda obj: len(obj.data.polygons))
    points = np.array([vertex.co for vertex in terrain.data.vertices], float) + np.array(terrain.location)
    assert len(points) > 10 * len(xy)
    assert points[:, 2] == pytest.approx(height(points[:, :2] - offset), abs=1e-3)


def test_terrain_refuses_a_file_with_no_points():
    Path("points.csv").write_text("x,y,z\n")
    run = run_script("terrain.py", "points.csv", "terrain.blend")
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert not Path("terrain.blend").exists()


def test_released_scripts_find_their_imports():
    from hermitri.cli.intake.text import decode

    assert decode("x;y\r\n".encode("utf-16"), print) == "x;y\n"


def test_compare_schemes(bpy):
    run = run_script("compare_schemes.py", "schemes.blend")
    assert run.returncode == 0
    errors = {
        words[0]: float(words[1]) for words in map(str.split, run.stdout.splitlines()) if words and words[0] in SCHEMES
    }
    assert list(errors) == list(SCHEMES)
    # The center of a flat face is 0.205 inside the sphere.
    assert errors["gregory"] < 0.205 / 100
    bpy.ops.wm.open_mainfile(filepath=str(Path("schemes.blend").absolute()))
    assert all(len(bpy.data.objects[scheme].data.polygons) == 20 * 16**2 for scheme in SCHEMES)
