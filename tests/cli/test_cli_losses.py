"""What a conversion cannot keep, it names."""

import json
from pathlib import Path

import numpy as np
import pytest
from sample_models import FACES, VERTICES, gltf_with, obj_text, ply_tables, ply_text, png, stl_triangles


def saved_ball(bpy, attributes):
    mesh = bpy.data.meshes.new("Ball")
    mesh.from_pydata(VERTICES, [], FACES)
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Ball", mesh))
    for name, kind in attributes.items():
        mesh.attributes.new(name, kind, "POINT")
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    return "in.blend"


def test_a_lost_attribute_is_named_whatever_the_others_are_called(bpy, convert):
    attributes = {"wind_weight": "FLOAT", "wind_way": "FLOAT_VECTOR", "x": "FLOAT", "wind": "FLOAT2", "X": "FLOAT2"}
    outcome = convert(saved_ball(bpy, attributes | {"position_2d": "FLOAT2"}), "out.ply")
    (warning,) = outcome.warnings
    assert set(warning.partition("attributes (")[2].rstrip(")").split(", ")) == {"wind", "X", "position_2d"}
    assert max(row["x"] for row in ply_tables(Path("out.ply"))[1]["vertex"]) == pytest.approx(1)


def test_a_lost_texture_is_named_though_its_name_is_part_of_another_s(convert):
    for name in ("wood.png", "wood_color.png"):
        Path(name).write_bytes(png())
    Path("in.mtl").write_text("newmtl A\nmap_Kd -clamp on wood_color.png\nmap_Ns wood.png\n")
    text = obj_text(faces=[], before_faces=["mtllib in.mtl", "usemtl A", "vt 0 0"])
    Path("in.obj").write_text(text + "".join(f"f {a + 1}/1 {b + 1}/1 {c + 1}/1\n" for a, b, c in FACES))
    assert "material settings (clamp tiling); textures (wood.png)" in convert("in.obj", "out.ply").warnings[0]


@pytest.mark.parametrize("name", ["material_index", "position", "sharp_face", ".corner_vert", "UVMap", "é" * 40])
def test_a_ply_property_may_have_any_name(convert, name):
    Path("in.ply").write_text(ply_text([(f"float {name}", [0.5] * 6)], [(f"int {name}", [7] * 8)]), "utf-8")
    assert convert("in.ply", "out.ply").warnings == convert("in.ply", "out.blend").warnings == []
    _, tables = ply_tables(Path("out.ply"))
    assert [{row[name] for row in tables[element]} for element in ("vertex", "face")] == [{0.5}, {7}]


@pytest.mark.parametrize(
    ("kind", "value", "result", "warning"),
    [
        ("double", 1_300_000_000.25, 1_300_000_000, "rounds it by up to 0.25"),
        ("uint", 2**32 - 3, 2**32, "rounds it by up to 3"),
        ("float", "nan", 0, "taken as zero"),
        ("uint", 2**31 - 1, 2**31 - 1, ""),
        ("double", 0.5, 0.5, ""),
    ],
)
def test_a_ply_number_that_32_bits_change(convert, kind, value, result, warning):
    Path("in.ply").write_text(ply_text([(f"{kind} time", [value] * 6)]))
    warnings = convert("in.ply", "out.ply", segments=1).warnings
    assert ["'time'" in each and warning in each for each in warnings] == [True] * bool(warning)
    assert {row["time"] for row in ply_tables(Path("out.ply"))[1]["vertex"]} == {result}


def test_coordinates_that_32_bits_round(convert):
    Path("in.ply").write_text(ply_text(vertices=np.array(VERTICES) * (2**20 + 0.03), kind="double"))
    assert convert("in.ply", "out.ply").warnings[0].endswith("rounds its coordinates by up to 0.03")


def test_usd_holes_stay_open(bpy, convert):
    if bpy.app.version < (4, 4):
        pytest.skip("needs Pixar's library")
    Path("in.usda").write_text(
        '#usda 1.0\n(upAxis = "Z"\nmetersPerUnit = 1)\ndef Mesh "Ball" {\n'
        f"point3f[] points = {VERTICES}\nint[] faceVertexCounts = {[3] * 8}\n"
        f"int[] faceVertexIndices = {np.ravel(FACES).tolist()}\nint[] holeIndices = [4, 5, 6, 7]\n}}\n"
    )
    assert convert("in.usda", "out.stl", segments=1).warnings == ["The faces that 'Ball' marks as holes are left out"]
    assert stl_triangles(Path("out.stl"))[..., 2].max(axis=1).tolist() == [1] * 4


def test_control_characters_stay_out_of_text_formats(convert):
    document = gltf_with(nodes=[{"name": "a\x1b\rb", "mesh": 0}], asset={"version": "2.0", "copyright": "c\x07d"})
    Path("in.gltf").write_text(json.dumps(document))
    assert len(convert("in.gltf", "out.obj").warnings) == 2
    assert Path("out.obj").read_bytes().replace(b"\n", b"").decode().isprintable()


@pytest.mark.parametrize("nested", ["extras", "nodes"])
def test_deep_nesting_gets_a_plain_error(convert, nested):
    depth = 3000
    chain = [{"children": [index + 1]} for index in range(depth if nested == "nodes" else 0)]
    text = json.dumps(gltf_with(nodes=[*chain, {"mesh": 0, "extras": "here"}]))
    Path("in.gltf").write_text(
        text.replace('"here"', "[" * 100 * depth + "]" * 100 * depth if nested == "extras" else "{}")
    )
    assert "nested too deeply" in convert("in.gltf", "out.glb").error
