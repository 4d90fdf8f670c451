"""What OBJ, STL and PLY files hold besides their faces, and map coordinates in every format."""

import re
import struct
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from sample_models import (
    FACES,
    VERTICES,
    ascii_stl,
    binary_stl,
    farthest_miss,
    files_in,
    glb_values,
    gltf_document,
    obj_faces,
    obj_rows,
    obj_text,
    ply_tables,
    ply_text,
    png,
    stl_triangles,
    words,
)

ON_THE_MAP = 0.4 * np.array(VERTICES) + (612_345.678, 5_432_109.876, 321.5)
CHANNELS = ("red", "green", "blue")


def face_lines(faces):
    return [f"f {words(index + 1 for index in face)}" for face in faces]


def first_attributes(path):
    attributes = gltf_document(path)["meshes"][0]["primitives"][0]["attributes"]
    return {name: glb_values(path, accessor) for name, accessor in attributes.items()}


def test_obj_groups_keep_their_faces_and_materials_in_one_closed_surface(convert):
    runs = ["g Top half", "usemtl Old Brass", *face_lines(FACES[:4]), "g Bottom", *face_lines(FACES[4:6]), "usemtl Tin"]
    Path("in.obj").write_text(obj_text(faces=FACES[6:], before_faces=runs))
    assert convert("in.obj", "out.obj", sharp="none").warnings == []
    faces = obj_faces(Path("out.obj"))
    assert Counter((group, material, center[2] > 0) for group, material, center in faces) == {
        ("Top half", "Old Brass", True): 16,
        ("Bottom", "Old Brass", False): 8,
        ("Bottom", "Tin", False): 8,
    }
    assert len(obj_rows(Path("out.obj"))) == 32 // 2 + 2


def test_obj_groups_survive_a_blend_and_other_formats_name_them(convert):
    Path("in.obj").write_text(obj_text(faces=FACES[4:], before_faces=["g Top", *face_lines(FACES[:4]), "g Bottom"]))
    assert convert("in.obj", "out.stl").warnings == ["Not in the STL result: groups (Top, Bottom)"]
    convert("in.obj", "mid.blend")
    assert convert("mid.blend", "out.obj", segments=1).warnings == []
    assert {(group, material, center[2] > 0) for group, material, center in obj_faces(Path("out.obj"))} == {
        ("Top", None, True),
        ("Bottom", None, False),
    }
    assert not Path("out.mtl").exists()


def test_an_obj_material_goes_out_word_for_word(convert):
    statements = [
        "Kd 0.8 0.1 0.1",
        "Ka 0.2 0.1 0.05",
        "Pr 0.25",
        "Pm 1.0",
        "map_Ka -s 2 2 1 {}",
        "map_Kd maps/gone.png",
    ]
    Path("Maps").mkdir()
    Path("Maps/dirt.png").write_bytes(png())
    Path("in.mtl").write_text("\n".join(["newmtl Steel", *statements]).format("maps\\Dirt.PNG"))
    Path("in.obj").write_text("# Copyright Ann Other\n" + obj_text(before_faces=["mtllib in.mtl", "usemtl Steel"]))
    assert convert("in.obj", "to/out.obj").warnings == ["The texture 'gone.png' is missing: put it beside the model"]
    assert Path("to/out.mtl").read_text() == "\n".join(["newmtl Steel", *statements, ""]).format(
        "out_textures/dirt.png"
    )
    assert files_in(Path("to")) == ["out.mtl", "out.obj", "out_textures", "out_textures/dirt.png"]
    assert "# Copyright Ann Other\n" in Path("to/out.obj").read_text()

    convert("in.obj", "out.glb")
    document = gltf_document(Path("out.glb"))
    assert document["materials"][0]["pbrMetallicRoughness"]["roughnessFactor"] == 0.25
    assert document["asset"]["copyright"] == "Copyright Ann Other"


@pytest.mark.parametrize(
    "text",
    [
        obj_text([(*vertex, 1, 0.2, 0) for vertex in VERTICES]),
        obj_text([(*vertex, 255, 51, 0) for vertex in VERTICES]),
        obj_text(before_faces=["#MRGB " + "ffff3300" * 6]),
    ],
    ids=["fractions", "bytes", "ZBrush"],
)
def test_obj_vertex_colors(convert, text):
    Path("in.obj").write_text(text)
    assert convert("in.obj", "out.obj").warnings == []
    assert obj_rows(Path("out.obj"))[:, 3:] == pytest.approx(np.tile((1, 0.2, 0), (18, 1)), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (obj_text(before_faces=["vn nan nan nan"]), "line 7"),
        (obj_text(before_faces=["vn -1.#IND00 -1.#IND00 -1.#IND00"]), "line 7"),
        (obj_text() + "f 1 2\n", "fewer than three corners: see line 15"),
        (obj_text() + "f 1 2", "fewer than three corners: see line 15"),
        (
            obj_text(before_faces=["vn 0 0 1"]).replace("f 1 3 5", "f 1//1 3//1 5//2"),
            "normals of 1 face",
        ),
        (obj_text([*VERTICES, *((x, 9, 9) for x in range(20))]), "No face uses 20 of the vertices"),
        (obj_text(before_faces=["lod 3", "vp 0.5 0.5"]), "Not in the STL result: 'lod' lines, 'vp' lines"),
    ],
)
def test_a_flaw_in_an_obj_is_a_warning(convert, text, warning):
    Path("in.obj").write_text(text)
    (given,) = convert("in.obj", "out.stl").warnings
    assert warning in given
    assert len(stl_triangles(Path("out.stl"))) == 32


def test_faces_may_come_before_their_vertices_and_have_two_sides(convert):
    faces = face_lines([*FACES, *(face[::-1] for face in FACES)])
    Path("in.obj").write_text("\n".join(["usemtl Tin", *faces, obj_text(faces=[])]))
    outcome = convert("in.obj", "out.obj")
    assert [material for _, material, _ in obj_faces(Path("out.obj"))] == ["Tin"] * 2 * 32
    assert not any("left out" in warning for warning in outcome.warnings)


def test_ply_faces_with_a_corner_twice_or_numbers_to_spare(convert):
    Path("in.ply").write_text(ply_text().replace("\n3 0 2 4\n", "\n4 0 2 4 4\n").replace("3 2 1 4", "3 2 1 4 255 0 0"))
    (warning,) = convert("in.ply", "out.stl").warnings
    assert "more numbers than its header announces" in warning
    assert len(stl_triangles(Path("out.stl"))) == 32


def test_a_comment_that_ends_in_a_backslash_hides_no_vertex(convert):
    Path("in.obj").write_text("# from C:\\models\\\n" + obj_text())
    assert convert("in.obj", "out.obj").warnings == []
    assert farthest_miss(VERTICES, obj_rows(Path("out.obj"))) < 1e-6


def test_stl_solids_keep_their_names_and_meet(convert):
    lines = ascii_stl().replace("ball", "Inlet").splitlines()
    lines[1 + 4 * 7 : 1 + 4 * 7] = ["endsolid Inlet", "solid outer wall"]
    Path("in.stl").write_text("\n".join(lines))
    assert convert("in.stl", "out.stl", sharp="none").warnings == []
    solids = {}
    for line in map(str.strip, Path("out.stl").read_text().splitlines()):
        if line.startswith("solid"):
            corners = solids[line.removeprefix("solid ")] = []
        elif line.startswith("vertex"):
            corners.append(tuple(map(float, line.split()[1:])))
    assert {name: (len(corners), np.mean(corners, axis=0)[2] > 0) for name, corners in solids.items()} == {
        "Inlet": (48, True),
        "outer wall": (48, False),
    }
    assert len({*solids["Inlet"]} & {*solids["outer wall"]}) == 8


@pytest.mark.parametrize(
    ("title", "red", "blue"), [(b"COLOR=\xff\xff\xff\xff", 31, 31 << 10), (b"VisCAM", 0x8000 | 31 << 10, 0x8000 | 31)]
)
def test_stl_colors_in_either_packing(convert, title, red, blue):
    data = bytearray(binary_stl(title))
    for index in range(len(FACES)):
        struct.pack_into("<H", data, 84 + 50 * index + 48, red if index < 4 else blue)
    Path("in.stl").write_bytes(data)
    assert convert("in.stl", "out.stl").warnings == []
    is_upper = stl_triangles(Path("out.stl"))[..., 2].mean(axis=1) > 0
    written = Path("out.stl").read_bytes()
    assert written.startswith(title)
    assert np.frombuffer(written, "<u2", offset=84)[24::25].tolist() == np.where(is_upper, red, blue).tolist()
    convert("in.stl", "out.ply")
    _, tables = ply_tables(Path("out.ply"))
    for face in tables["face"]:
        is_red = sum(tables["vertex"][index]["z"] for index in face["vertex_indices"]) > 0
        assert [face[name] for name in CHANNELS] == ([255, 0, 0] if is_red else [0, 0, 255])


def test_an_stl_whose_seam_differs_by_rounding_comes_out_closed(convert):
    Path("in.stl").write_text(ascii_stl().replace("vertex 1 0 0", "vertex 1.0000001 1e-16 0", 2))
    convert("in.stl", "out.stl", sharp="none")
    triangles = [list(map(tuple, corners)) for corners in stl_triangles(Path("out.stl")).tolist()]
    edges = Counter(frozenset((each[i], each[i - 1])) for each in triangles for i in range(3))
    assert set(edges.values()) == {2}


@pytest.mark.parametrize("names", [("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texcoord",)])
def test_ply_uvs_and_their_texture(convert, names):
    uvs = (np.array(VERTICES)[:, :2] + 1) / 2
    if len(names) == 2:
        columns = {"vertex_columns": [(f"float {name}", values) for name, values in zip(names, uvs.T, strict=True)]}
    else:
        columns = {"face_columns": [("list uchar float texcoord", [words([6, *uvs[[*f]].ravel()]) for f in FACES])]}
    Path("my wood.png").write_bytes(png())
    Path("in.ply").write_text(ply_text(**columns, comments=["TextureFile my wood.png"]))

    assert convert("in.ply", "to/out.ply", segments=1).warnings == []
    header, tables = ply_tables(Path("to/out.ply"))
    assert Path("to", header.partition("TextureFile ")[2].splitlines()[0]).read_bytes() == png()
    for face in tables["face"]:
        corners = [tables["vertex"][index] for index in face["vertex_indices"]]
        found = face.get("texcoord") or [corner[name] for corner in corners for name in names]
        assert found == pytest.approx([(corner[axis] + 1) / 2 for corner in corners for axis in "xy"])

    assert convert("in.ply", "out.glb", segments=1).warnings == []
    assert png() in Path("out.glb").read_bytes()
    attributes = first_attributes(Path("out.glb"))
    # glTF has Y up, and its V runs down.
    assert attributes["TEXCOORD_0"] == pytest.approx((attributes["POSITION"][:, [0, 2]] + 1) / 2)


def test_a_uv_seam_splits_the_vertices_of_a_ply(convert):
    faces = "vt 0 0\nvt 1 1\n" + "".join(f"f {words(f'{i + 1}/{1 + (5 in face)}' for i in face)}\n" for face in FACES)
    Path("in.obj").write_text(obj_text(faces=[]) + faces)
    convert("in.obj", "out.ply", segments=1)
    _, tables = ply_tables(Path("out.ply"))
    assert len(tables["vertex"]) == 6 + 4
    for face in tables["face"]:
        corners = [tables["vertex"][index] for index in face["vertex_indices"]]
        assert {corner["s"] for corner in corners} == {float(sum(corner["y"] for corner in corners) > 0.5)}


def test_ply_colors_and_numbers_on_vertices_and_faces(convert):
    by_vertex = [(f"uchar diffuse_{name}", [value] * 6) for name, value in zip(CHANNELS, (200, 100, 50), strict=True)]
    by_face = [("uchar red", [255] * 4 + [0] * 4), ("uchar green", [0] * 8), ("uchar blue", [0] * 4 + [255] * 4)]
    by_vertex.append(("float quality", [0.5] * 6))
    by_face.append(("int quality", [7] * 4 + [9] * 4))
    Path("in.ply").write_text(ply_text(by_vertex, by_face))
    assert convert("in.ply", "out.ply").warnings == []
    _, tables = ply_tables(Path("out.ply"))
    assert {tuple(row[name] for name in (*CHANNELS, "quality")) for row in tables["vertex"]} == {(200, 100, 50, 0.5)}
    for face in tables["face"]:
        is_upper = sum(tables["vertex"][index]["z"] for index in face["vertex_indices"]) > 0
        assert [face[name] for name in (*CHANNELS, "quality")] == ([255, 0, 0, 7] if is_upper else [0, 0, 255, 9])


def test_ply_face_colors_reach_gltf(convert):
    columns = [("float red", [1] * 4 + [0] * 4), ("float green", [0] * 8), ("float blue", [0] * 4 + [1] * 4)]
    Path("in.ply").write_text(ply_text(face_columns=columns))
    assert convert("in.ply", "out.glb").warnings == []
    attributes = first_attributes(Path("out.glb"))
    heights = attributes["POSITION"][:, 1]
    assert {*map(tuple, attributes["COLOR_0"][heights > 0.1, :3])} == {(1, 0, 0)}
    assert {*map(tuple, attributes["COLOR_0"][heights < -0.1, :3])} == {(0, 0, 1)}


def test_ply_strips_and_an_element_that_is_lost(convert):
    header = ply_text().partition("element face")[0]
    header += "element tristrips 1\nproperty list int int vertex_indices\nelement camera 1\nproperty float focal\n"
    rows = [*VERTICES, (11, 0, 2, 4, 1, 3, -1, 4, 3, 0, 5, 2), (35,)]
    Path("in.ply").write_text(header + "end_header\n" + "".join(f"{words(row)}\n" for row in rows))
    assert convert("in.ply", "out.stl", segments=1).warnings == ["Not in the STL result: element camera"]
    corners = stl_triangles(Path("out.stl"))
    assert len(corners) == 6
    assert (np.linalg.det(corners) > 0).all(), "each faces outwards"


def write_on_the_map(kind):
    text = {"obj": obj_text(ON_THE_MAP), "ply": ply_text(vertices=ON_THE_MAP, kind="double"), "stl": ascii_stl()}[kind]
    for near, far in zip(VERTICES, ON_THE_MAP, strict=True):
        text = text.replace(f"vertex {words(near)}\n", f"vertex {words(far)}\n")
    Path(f"in.{kind}").write_text(text)


def ply_positions(path):
    return [[row[axis] for axis in "xyz"] for row in ply_tables(path)[1]["vertex"]]


@pytest.mark.parametrize("kind", ["obj", "ply", "stl"])
def test_map_coordinates_keep_their_millimeters(convert, kind):
    write_on_the_map(kind)
    warnings = convert(f"in.{kind}", f"out.{kind}").warnings
    assert ["ASCII" in warning for warning in warnings] == [True] * (kind == "stl")
    path = Path(f"out.{kind}")
    found = ply_positions(path) if kind == "ply" else obj_rows(path, "v" if kind == "obj" else "vertex")
    assert farthest_miss(ON_THE_MAP, found) < 1e-4


@pytest.mark.parametrize("kind", ["glb", "fbx", "usdc", "blend", "obj"])
def test_map_coordinates_pass_through_every_format(convert, kind):
    write_on_the_map("ply")
    assert convert("in.ply", f"mid.{kind}").warnings == []
    convert(f"mid.{kind}", "out.ply", segments=1)
    assert farthest_miss(ON_THE_MAP, ply_positions(Path("out.ply"))) < 1e-3


def test_3mf_states_the_offset_that_it_cannot_hold(convert):
    write_on_the_map("ply")
    (warning,) = convert("in.ply", "mid.3mf").warnings
    offset = np.array(re.findall(r"\b\d+\b", warning), float)
    convert("mid.3mf", "out.ply", segments=1)
    assert farthest_miss(ON_THE_MAP, ply_positions(Path("out.ply")) + offset) < 1e-4


def test_a_mirrored_object_still_faces_outwards(bpy, convert):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
    bpy.context.object.scale.x = -2
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    convert("in.blend", "out.stl")
    convert("in.blend", "out.ply")
    faces = [face["vertex_indices"] for face in ply_tables(Path("out.ply"))[1]["face"]]
    assert (np.linalg.det(stl_triangles(Path("out.stl"))) > 0).all()
    assert (np.linalg.det(np.array(ply_positions(Path("out.ply")))[faces]) > 0).all()


def test_a_survey_becomes_a_terrain_at_its_map_coordinates(hermitri):
    def height(xy):
        return 300 - (xy**2).sum(axis=1) / 50

    offset = np.array([500_000.123, 6_000_000.456])
    xy = np.random.default_rng(0).uniform(-20, 20, (40, 2)).round(3)
    points = np.column_stack([xy + offset, height(xy)])
    Path("site").mkdir()
    np.savetxt("site/hill.csv", points[:, ::-1], "%.6f", ";")
    Path("site/licence.txt").write_text("Version 1.0, 3 May 2020\n\nUse it freely.\n")
    run = hermitri("site", "out", "--format=ply", "--columns=3,2,1", "--no-limit-overshoot")
    assert (run.status, run.err) == (0, "")
    assert "easting (X) from column 3" in run.out
    assert "Skipped 1 file" in run.out
    found = np.array(ply_positions(Path("out/hill.ply")))
    assert len(found) > 10 * len(points)
    assert farthest_miss(points, found) < 1e-4
    assert found[:, 2] == pytest.approx(height(found[:, :2] - offset), abs=1e-3)
