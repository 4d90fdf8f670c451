"""The command as a shell runs it, and the files that it must not harm."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from sample_models import files_in, gltf_document, obj_text, ply_text, png


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def obj_with(library, material):
    return obj_text(before_faces=[f"mtllib {library}", f"usemtl {material}"])


def materials_of(name):
    """The text of the MTL file that an OBJ names."""
    library = Path(name).read_text().partition("mtllib ")[2].splitlines()[0]
    return Path(name).with_name(library).read_text()


def test_any_name_is_printed_in_any_code_page_and_no_control_character(bpy, checkout_environment):
    write("łódź.obj", "o a\x1b[2Jb\n" + obj_text(before_faces=["usemtl c\x07d"]))
    command = [sys.executable, "-m", "hermitri", "łódź.obj", "Жук.fbx", "--objects=a*", "--report=report.json"]
    environment = checkout_environment | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert run.stdout.decode("cp1252").startswith(r"\u0142ód\u017a.obj -> \u0416\u0443\u043a.fbx")
    assert json.loads(Path("report.json").read_text())["files"][0]["output"] == "Жук.fbx"
    command[4] = "out.stl"
    run = subprocess.run([*command, "--overwrite"], env=environment, capture_output=True, check=True)
    assert rb"materials (c\x07d)" in run.stderr


def test_a_closed_pipe_stops_nothing(bpy, ball, checkout_environment):
    write("other.obj", obj_text(before_faces=["usemtl lost"]))
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "hermitri", "*.obj", "out", "--format=stl", "--report=out/report.json"]
    status = subprocess.call(command, env=checkout_environment, stdout=writer, stderr=writer)
    os.close(writer)
    assert (status, files_in(Path("out"))) == (0, ["ball.stl", "other.stl", "report.json"])


def test_wildcards(bpy):
    from hermitri.cli.pairing import pair_files

    def results(*arguments):
        return [result.as_posix() for _, result in pair_files(arguments[:-1], arguments[-1], None, False).pairs]

    for name in ("a.obj", "a.mtl", "b1.stl", "[old]/c.obj", "[old]/textures/wood.png", "out/d.obj"):
        write(name, "")
    assert results("*", "out") == ["out/a.obj", "out/b1.stl", "out/c.obj"]
    assert results("[old]/*", "b?.stl", "new") == ["new/c.obj", "new/b1.stl"]
    assert results("*.obj", "new") == ["new/a.obj"]
    assert results("*.obj", "one.glb") == ["one.glb"]


@pytest.mark.skipif(sys.platform == "win32", reason="has no permission bits")
def test_results_and_their_hidden_folder_get_the_usual_permissions(convert):
    from hermitri.cli.staging import staging_folder

    write("in.obj", obj_with("in.mtl", "wood"))
    write("in.mtl", "newmtl wood\nmap_Kd wood.png\n")
    write("wood.png", png())
    Path("wood.png").chmod(0o400)
    for kind in ("obj", "gltf", "usda", "usdc", "usdz", "blend", "fbx"):
        assert convert("in.obj", f"out/{kind}.{kind}").error is None
    usual = {True: Path("out").stat().st_mode, False: Path("in.obj").stat().st_mode}
    assert [path for path in Path("out").rglob("*") if path.stat().st_mode != usual[path.is_dir()]] == []
    # On Windows a file keeps the access list of the folder in which it was made.
    with staging_folder(Path("out/x.obj")) as folder:
        assert folder.stat().st_mode == usual[True]


def test_shared_files_survive_refining_in_place(hermitri):
    shared = "newmtl red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1\n"
    write("a.mtl", shared)
    write("a.obj", obj_with("a.mtl", "red"))
    write("b.obj", obj_with("A.MTL", "blue"))
    # The other model need not be an input, and a second run takes no third name.
    for _ in range(2):
        assert hermitri("a.obj", "a.obj", "--overwrite", "--segments=1").status == 0
    assert Path("a.mtl").read_text() == shared
    assert files_in(Path()) == ["a.mtl", "a.obj", "a_2.mtl", "b.obj"]
    assert hermitri(".", ".", "--overwrite", "--jobs=2").status == 0
    assert (materials_of("a.obj"), materials_of("b.obj")) == ("newmtl red\nKd 1 0 0\n", "newmtl blue\nKd 0 0 1\n")


def test_a_shared_buffer_survives(hermitri, convert, ball):
    convert(ball, "a.gltf")
    write("b.gltf", Path("a.gltf").read_bytes())
    before = Path("a.bin").read_bytes()
    assert hermitri(ball, "a.gltf", "--overwrite", "--sharp=none").status == 0
    assert Path("a.bin").read_bytes() == before
    (buffer,) = gltf_document(Path("a.gltf"))["buffers"]
    assert Path(buffer["uri"]).stat().st_size == buffer["byteLength"] != len(before)


def test_results_keep_their_own_textures(hermitri):
    for name in ("my chair", "my_chair"):
        write(f"{name}/{name}.obj", obj_with("m.mtl", "wood"))
        write(f"{name}/m.mtl", "newmtl wood\nmap_Kd wood.png\n")
        write(f"{name}/wood.png", png() + name.encode())
    write(
        "scan/my_chair.ply", ply_text([("float s", [0] * 6), ("float t", [0] * 6)], comments=["TextureFile wood.png"])
    )
    write("scan/wood.png", png() + b"scan")
    assert hermitri("my*", "out", "--overwrite").status == hermitri("scan", "out", "--overwrite").status == 0
    for name in ("my chair", "my_chair"):
        assert Path("out", materials_of(f"out/{name}.obj").split()[-1]).read_bytes() == png() + name.encode()
    assert Path("out/my_chair_3_textures/wood.png").read_bytes() == png() + b"scan"


def test_no_result_replaces_another_input_or_what_it_loads(hermitri, convert, ball):
    convert(ball, "m/part.usda")
    write("m/whole.usda", '#usda 1.0\ndef Xform "A" (references = @./part.usda@</root>) {}\n')
    write("m/sub/a.obj", obj_text())
    write("m/sub/sub/a.obj", obj_text(before_faces=["o Inner"]))
    before = {name: Path(name).read_bytes() for name in ("m/part.usda", "m/sub/a.obj")}
    run = hermitri("m/sub", "m/*.usda", "m", "--recursive", "--overwrite")
    assert (run.status, run.err.count("error: The result would replace")) == (1, 2)
    assert {name: Path(name).read_bytes() for name in before} == before


@pytest.mark.parametrize("report", ["ball.obj/report.json", "r" * 300, "out", "wood.mtl"], ids=lambda name: name[:8])
def test_a_report_that_cannot_or_must_not_be_written_is_refused_at_once(hermitri, report):
    write("ball.obj", obj_with("wood.mtl", "wood"))
    write("wood.mtl", "newmtl wood\n")
    run = hermitri("ball.obj", "out/", "--overwrite", "--report", report)
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert files_in(Path()) == ["ball.obj", "wood.mtl"]


def test_sidecars_are_put_back_if_the_result_cannot_be_moved(bpy):
    from hermitri.cli.staging import publish, staging_folder

    write("a.mtl", "old")
    with staging_folder(Path("a.obj")) as folder:
        write(folder / "a.mtl", "new")
        write(folder / "a_textures/wood.png", "new")
        with pytest.raises(FileNotFoundError):
            publish(folder / "a.obj", Path("a.obj"), overwrite=True)
    assert (files_in(Path()), Path("a.mtl").read_text()) == (["a.mtl"], "old")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid such a name")
def test_a_broken_name_or_link_stops_no_other_file(hermitri, ball):
    write(os.fsdecode(b"a\xff.obj"), obj_text())
    Path("loop.obj").symlink_to("loop.obj")
    run = hermitri("*.obj", "out")
    assert "rename the file" in run.err
    assert files_in(Path("out")) == ["ball.obj"]
