"""Files as people save them, and files that are damaged."""

import struct
from pathlib import Path

import numpy as np
import pytest
from sample_models import (
    FACES,
    VERTICES,
    ascii_ply,
    ascii_stl,
    binary_ply,
    binary_stl,
    files_in,
    gltf_document,
    obj_text,
    stl_triangles,
)

TEXTS = {"obj": obj_text(), "stl": ascii_stl(), "ply": ascii_ply()}
SAVED_AS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "no last line break": lambda text: text.rstrip().encode(),
}
WHOLE_FILES = {
    **{f"{form}.{kind}": save(text) for kind, text in TEXTS.items() for form, save in SAVED_AS.items()},
    "binary.STL": binary_stl(),
    "binary with an ASCII title.stl": binary_stl(b"solid ball".ljust(80)),
    "padded.stl": binary_stl() + bytes(128),
    "streamed.stl": binary_stl().replace(struct.pack("<I", 8), bytes(4), 1),
    "capitals.stl": ascii_stl().upper().encode(),
    "little.ply": binary_ply("<"),
    "big.PLY": binary_ply(">"),
    "continued.obj": obj_text().replace("f 1 3", "f 1 \\\n3").encode(),
    "relative.obj": obj_text(faces=[[index - 7 for index in face] for face in FACES]).encode(),
    "commented.obj": obj_text().replace("\n", " # note\n").encode(),
    "Würfel à 2.Obj": obj_text().encode(),
}
DAMAGED_FILES = {
    "empty.obj": (b"", "is empty"),
    "prose.obj": (b"Dear reader,\n", "no mesh"),
    "points.obj": (obj_text(faces=[]).encode(), "no faces"),
    "nan.obj": (obj_text().replace("v -1 0 0", "v nan 0 0").encode(), "line 2"),
    "comma.obj": (obj_text().replace("v -1 0 0", "v -1,5 0 0").encode(), "line 2"),
    "index.obj": (obj_text().replace("f 1 3 5", "f 1 3 9").encode(), "vertex 9"),
    "zero.obj": (obj_text().replace("f 1 3 5", "f 0 3 5").encode(), "line 7"),
    "cut in a face.obj": (obj_text()[:-3].encode(), "line 14"),
    "huge.obj": (obj_text().replace("v -1 0 0", "v 1e60 0 0").encode(), "line 2"),
    "nan.stl": (binary_stl().replace(struct.pack("<f", -1), struct.pack("<f", np.nan)), "finite"),
    "undercounted.stl": (binary_stl().replace(struct.pack("<I", 8), struct.pack("<I", 5)), "holds 8"),
    "lost corner.stl": (ascii_stl().replace("vertex 1 0 0\n", "", 1).encode(), "23 corners"),
    "nan.ply": (ascii_ply().replace("-1 0 0", "inf 0 0").encode(), "vertex 2"),
    "index.ply": (ascii_ply().replace("3 0 2 4", "3 0 2 6").encode(), "face 1"),
    "binary nan.ply": (binary_ply().replace(struct.pack("<f", -1), struct.pack("<f", np.nan)), "vertex 2"),
    "binary index.ply": (binary_ply()[:-4] + struct.pack("<i", 6), "face 8"),
    "type.ply": (ascii_ply().replace("float x", "real x").encode(), "real x"),
    "model.3ds": (b"MM", "use one of"),
    **{
        f"prose.{kind}": (b"Dear reader,\n" * 20, "again")
        for kind in ("stl", "ply", "3mf", "glb", "fbx", "usd", "blend")
    },
}


@pytest.mark.parametrize("name", WHOLE_FILES)
def test_every_form_gives_the_whole_model(convert, name):
    Path(name).write_bytes(WHOLE_FILES[name])
    assert convert(name, "out.stl", segments=1).error is None
    triangles = stl_triangles(Path("out.stl")).round(5)
    # The octahedron is the same whichever axis is up.
    assert len(triangles) == len(FACES)
    assert {frozenset(map(tuple, corners)) for corners in triangles.tolist()} == {
        frozenset(VERTICES[index] for index in face) for face in FACES
    }


@pytest.mark.parametrize("name", DAMAGED_FILES)
def test_a_damaged_file_is_refused_in_one_line(convert, tmp_path, name):
    data, evidence = DAMAGED_FILES[name]
    Path(name).write_bytes(data)
    error = convert(name, "out.stl").error
    assert evidence in error
    assert "\n" not in error
    assert files_in(tmp_path) == [name]


@pytest.mark.parametrize("name", ["plain.stl", "binary.STL", "binary with an ASCII title.stl", "plain.ply", "big.PLY"])
def test_no_cut_goes_unnoticed_where_the_format_marks_its_end(convert, name):
    whole = WHOLE_FILES[name].removesuffix(b" ball\n").removesuffix(b"\n")
    for length in np.linspace(1, len(whole) - 1, 12, dtype=int):
        Path(name).write_bytes(whole[:length])
        assert "cut short" in convert(name, "out.stl").error


@pytest.mark.parametrize("kind", ["3mf", "glb", "gltf", "fbx", "usda", "usdc", "usdz", "blend"])
def test_a_cut_scene_file_is_refused(convert, ball, kind):
    assert convert(ball, f"whole.{kind}").error is None
    whole = Path(f"whole.{kind}").read_bytes()
    for share in (0.3, 0.9):
        Path(f"cut.{kind}").write_bytes(whole[: int(share * len(whole))])
        error = convert(f"cut.{kind}", "out.stl").error
        assert "cannot read" in error
        assert "\n" not in error


def test_a_binary_ply_with_faces_of_mixed_sizes(convert):
    mixed = binary_ply()[:-13] + struct.pack("<B4i", 4, 0, 2, 1, 3)
    Path("whole.ply").write_bytes(mixed)
    Path("cut.ply").write_bytes(mixed[:-4])
    assert convert("whole.ply", "out.stl").objects[0]["faces_before"] == 8
    assert "face 8 of 8" in convert("cut.ply", "other.stl").error


def test_a_cut_gltf_buffer_is_refused(convert, ball):
    convert(ball, "whole.gltf")
    Path("whole.bin").write_bytes(Path("whole.bin").read_bytes()[:-12])
    assert "cannot read" in convert("whole.gltf", "out.stl").error


def test_an_obj_that_may_be_cut_gets_a_warning(convert):
    Path("between lines.obj").write_text(obj_text(faces=FACES[:3]))
    Path("mid-line.obj").write_text(obj_text(faces=FACES[:-1]).rstrip())
    Path("open.obj").write_text(obj_text(faces=FACES[:-1]))
    assert "No face uses 1 of the vertices" in convert("between lines.obj", "1.stl").warnings[0]
    assert "mid-line" in convert("mid-line.obj", "2.stl").warnings[0]
    assert not any("complete" in warning for warning in convert("open.obj", "3.stl").warnings)


def test_a_missing_mtl_keeps_the_material_names(convert):
    Path("in.obj").write_text(obj_text(before_faces=["mtllib gone.mtl", "usemtl Brass"]))
    assert "'gone.mtl' is missing" in convert("in.obj", "out.glb").warnings[0]
    assert gltf_document(Path("out.glb"))["materials"][0]["name"] == "Brass"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_and_colors_from_windows(convert, encoding):
    text = "o Würfel\n" + obj_text(before_faces=["mtllib C:\\models\\my paint.mtl", "usemtl Grün"])
    Path("in.obj").write_text(text, encoding, newline="\r\n")
    Path("my paint.mtl").write_text("newmtl Grün\nKd 0 0.5 0\n", encoding, newline="\r\n")
    convert("in.obj", "out.glb")
    document = gltf_document(Path("out.glb"))
    (material,) = document["materials"]
    assert (document["nodes"][0]["name"], material["name"]) == ("Würfel", "Grün")
    assert material["pbrMetallicRoughness"]["baseColorFactor"] == [0, 0.5, 0, 1]
