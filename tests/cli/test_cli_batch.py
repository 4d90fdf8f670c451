import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from sample_models import binary_stl, files_in, gltf_document, gltf_triangle_counts, gltf_with, obj_text, stl_triangles

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds the worker through /proc")


def test_one_file_with_no_flags(hermitri, ball, tmp_path):
    run = hermitri(ball, "ball.glb", "--sharp", "none")
    assert (run.status, run.err) == (0, "")
    assert run.out.startswith("ball.obj -> ball.glb (8 faces became 128)\nball.obj: The largest move is 0.")
    assert gltf_triangle_counts(gltf_document(Path("ball.glb"))) == {"ball": 8 * 4**2}
    assert files_in(tmp_path) == ["ball.glb", "ball.obj"]


def test_the_shapes_that_were_recognized_are_shown_and_reported(bpy, hermitri):
    bpy.ops.mesh.primitive_cylinder_add(vertices=16)
    bpy.ops.wm.stl_export(filepath=str(Path("pin.stl").absolute()))
    run = hermitri("pin.stl", "out.stl", "--report=report.json")
    assert (run.err, run.out.splitlines()[1]) == ("", "pin.stl: Found 2 planes, 1 cylinder in pin")
    assert json.loads(Path("report.json").read_text())["files"][0]["found"] == {"pin": "2 planes, 1 cylinder"}


def test_a_bad_file_stops_no_other(hermitri):
    models = Path("my modèles")
    models.mkdir()
    (models / "a cut.stl").write_bytes(binary_stl()[:-60])
    (models / "b é.OBJ").write_text(obj_text())
    (models / "c.STL").write_bytes(binary_stl())
    (models / "._c.STL").write_bytes(b"macOS resource fork")
    (models / "notes.txt").write_text("not a model")
    flags = ["--jobs=2", "--format=STL", "--segments=3", "--sharp=ANGLE", "--sharp-angle=90", "--report=report.json"]
    run = hermitri(models, "gone.obj", "out", *flags)

    assert run.status == 1
    assert "2 of 4 files refined, 2 failed" in run.out
    assert files_in(Path("out")) == ["b é.stl", "c.stl"]
    for path in Path("out").iterdir():
        # An octahedron's faces meet at 70.5°, so it is rounded. Its flat faces come within 0.58 of the center.
        assert stl_triangles(path).shape == (8 * 3**2, 3, 3)
        assert np.linalg.norm(stl_triangles(path), axis=2) == pytest.approx(1, abs=0.02)
    report = json.loads(Path("report.json").read_text())
    cut, _, whole, missing = report["files"]
    assert (report["settings"]["sharp"], report["settings"]["sharp_angle"]) == ("angle", 90)
    assert "announces 8 triangles and holds 6" in cut["error"]
    assert "no such file" in missing["error"]
    assert cut["output"] is whole["error"] is None
    assert whole["objects"] == [{"name": "c", "faces_before": 8, "faces_after": 72}]


def test_a_file_is_replaced_only_when_asked_and_only_by_a_whole_result(hermitri, ball):
    output = Path("out.stl")
    output.write_text("precious")
    Path("bad.obj").write_text("v 0 0 0\nf 1 2 3\n")
    assert "--overwrite" in hermitri(ball, output).err
    assert hermitri("bad.obj", output, "--overwrite").status == 1
    assert output.read_text() == "precious"
    assert hermitri(ball, output, "--overwrite", "--sharp=none", "--segments=2").status == 0
    assert len(stl_triangles(output)) == 32


def test_a_companion_file_is_not_replaced_either(hermitri, tmp_path):
    Path("in.obj").write_text(obj_text(before_faces=["usemtl red"]))
    Path("out.mtl").write_text("precious")
    run = hermitri("in.obj", "out.obj")
    assert run.status == 1
    assert "'out.mtl' exists" in run.err
    assert files_in(tmp_path) == ["in.obj", "out.mtl"]
    assert Path("out.mtl").read_text() == "precious"


def test_an_output_that_cannot_be_written(hermitri, ball):
    run = hermitri(ball, "ball.obj/out.stl")
    assert run.status == 1
    assert "cannot be written" in run.err


def test_an_output_that_is_the_input_is_called_so(hermitri, ball):
    for output in (ball, "./"):
        run = hermitri(ball, output, "--skip-existing")
        assert run.status == 1
        assert run.err.index("is the input itself") < run.err.index("--overwrite")
    assert ball.read_text() == obj_text()


def test_folders_within_folders_and_a_second_run(hermitri):
    for name in ("a.obj", "deep/er/a.obj", "deep/a.mtl", ".git/b.obj"):
        Path("models", name).parent.mkdir(parents=True, exist_ok=True)
        Path("models", name).write_text(obj_text())
    Path("models/out").mkdir()
    Path("models/out/a.obj").write_text("finished earlier")
    arguments = ["models", "models/out", "--skip-existing", "--report=report.json"]

    run = hermitri(*arguments)
    assert "skipped, as it exists" in run.out
    assert "Skipped 3 folders for want of --recursive: .git, deep, out" in run.out

    run = hermitri(*arguments, "--recursive", "--quiet")
    assert (run.status, run.out, run.err) == (0, "", "")
    assert files_in(Path("models/out")) == ["a.obj", "deep", "deep/er", "deep/er/a.obj"]
    assert Path("models/out/a.obj").read_text() == "finished earlier"
    report = json.loads(Path("report.json").read_text())
    assert [file["skipped"] for file in report["files"]] == [True, False]
    assert [Path(name).name for name in report["passed_over"]] == [".git", "a.mtl", "out"]

    run = hermitri(*arguments, "--recursive")
    assert "0 of 2 files refined, 2 skipped\nSkipped 1 file as hidden or not a model: a.mtl" in run.out


def test_one_worker_serves_until_a_file_fails_and_keeps_nothing_from_a_file(bpy, hermitri, monkeypatch):
    from hermitri.cli.workers import batch

    started = []
    monkeypatch.setattr(batch, "WorkerProcess", lambda start=batch.WorkerProcess: started.append(1) or start())
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.data.materials.append(bpy.data.materials.new("Paint"))
    bpy.context.object.keyframe_insert("location")
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.object.mode_set(mode="EDIT")
    Path("models").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("models/2.blend").absolute()))
    variants = {"KHR_materials_variants": {"variants": [{"name": "night"}]}}
    Path("models/3.gltf").write_text(
        json.dumps(gltf_with(extensions=variants, asset={"version": "2.0", "copyright": "A"}))
    )
    Path("models/5.obj").write_text("v 0 0 0\nf 1 2 3\n")
    for name in "146":
        Path(f"models/{name}.obj").write_text(obj_text(before_faces=["o Cube", "usemtl Paint"]))
    assert "5 of 6 files refined" in hermitri("models", "out", "--format=glb").out
    assert len(started) == 2
    assert Path("out/1.glb").read_bytes() == Path("out/4.glb").read_bytes() == Path("out/6.glb").read_bytes()


def start_command(environment, *flags):
    pytest.importorskip("bpy")
    for name in ("a.obj", "b.obj"):
        Path(name).write_text(obj_text())
    command = [sys.executable, "-m", "hermitri", "a.obj", "b.obj", "out", *flags]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def start_batch(environment):
    """A running command on two files, and the process number of its first worker."""
    process = start_command(environment)
    while process.poll() is None:
        for worker in Path("/proc").glob("[0-9]*"):
            if is_worker_of(worker, process.pid):
                return process, int(worker.name)
        time.sleep(0.01)
    pytest.fail(f"No worker started: {process.communicate()}")


def is_worker_of(entry, parent):
    try:
        return f"PPid:\t{parent}\n" in (entry / "status").read_text() and b"worker" in (entry / "cmdline").read_bytes()
    except OSError:
        return False


@needs_linux
def test_a_worker_that_dies_stops_no_other(checkout_environment):
    process, worker = start_batch(checkout_environment)
    os.kill(worker, signal.SIGKILL)
    _, err = process.communicate()
    assert process.returncode == 1
    assert "a.obj: error: Blender stopped" in err
    assert files_in(Path("out")) == ["b.obj"]


@needs_linux
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing_behind(checkout_environment, stop):
    process, worker = start_batch(checkout_environment)
    process.send_signal(stop)
    _, err = process.communicate()
    assert process.returncode == 130
    assert err.count("\n") == 1
    assert files_in(Path()) == ["a.obj", "b.obj"]
    assert not Path(f"/proc/{worker}").exists()


@needs_linux
def test_ctrl_c_while_blender_loads_is_not_lost_and_the_report_is_written(checkout_environment):
    process = start_command(checkout_environment, "--report=report.json")
    while "/bpy/" not in Path(f"/proc/{process.pid}/maps").read_text():
        assert process.poll() is None
        time.sleep(0.002)
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert process.returncode == 130
    assert files_in(Path()) == ["a.obj", "b.obj", "report.json"]
    assert ["interrupted" in file["error"] for file in json.loads(Path("report.json").read_text())["files"]] == [
        True
    ] * 2


def test_a_terminal_shows_progress(bpy, ball, checkout_environment):
    screen, terminal = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "hermitri", ball, "out.stl"]
    subprocess.run(command, env={**checkout_environment, "COLUMNS": "80"}, stderr=terminal, check=True)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert shown.index("ball.obj: reading") < shown.index("refining ball 0%") < shown.index("writing")
