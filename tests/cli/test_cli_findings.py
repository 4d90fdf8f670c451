"""Cage mode, the distance limit, filled holes, and what the report says of the shapes."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from sample_models import obj_text, stl_triangles


def save(bpy):
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    return "in.blend"


def test_the_largest_move_and_its_limit_are_in_the_scene_s_units(bpy, convert, ball):
    bpy.ops.wm.obj_import(filepath=str(ball.absolute()))
    bpy.data.objects["ball"].scale = (10, 10, 10)
    source = save(bpy)
    for limit in (0, 0.5):
        outcome = convert(source, f"{limit}.stl", segments=3, sharp="none", max_distance=limit)
        # The octahedron's faces lie where |x| + |y| + |z| is 10.
        height = (np.abs(stl_triangles(Path(f"{limit}.stl"))).sum(axis=2).max() - 10) / np.sqrt(3)
        assert outcome.largest_move == {"ball": pytest.approx(height, rel=1e-3)}
        assert outcome.warnings == []
        assert limit / 2 < height <= limit * 1.001 if limit else height > 4


def test_cage_mode_rounds_a_cube_and_says_when_it_passes_the_limit(bpy, hermitri):
    bpy.ops.mesh.primitive_cube_add()
    run = hermitri(save(bpy), "out.stl", "--mode", "cage", "--segments=8", "--max-distance=0.01")
    triangles = stl_triangles(Path("out.stl"))
    assert np.linalg.det(triangles).sum() / 6 == pytest.approx(8, rel=0.05)
    assert np.linalg.norm(triangles, axis=2).max() < 1.4
    assert "over --max-distance" in run.err


def test_the_report_has_the_dimensions_of_a_cone(bpy, hermitri):
    bpy.ops.mesh.primitive_cone_add(vertices=24, radius1=3, radius2=1, depth=2)
    run = hermitri(save(bpy), "out.stl", "--report=report.json")
    (entry,) = json.loads(Path("report.json").read_text())["files"]
    (cone,) = (region for region in entry["regions"]["Cone"] if region["kind"] == "cone")
    assert (cone["faces"], cone["angle"]) == (24, pytest.approx(45, abs=1e-3))
    assert cone["point"] == pytest.approx([0, 0, 2], abs=1e-4)
    assert f"The largest move is {entry['largest_move']['Cone']:.3g}, in Cone" in run.out


def open_edges(path):
    triangles = [list(map(tuple, corners)) for corners in stl_triangles(Path(path)).tolist()]
    return [*Counter(frozenset((each[i], each[i - 1])) for each in triangles for i in range(3)).values()].count(1)


def add_open_ball(bpy):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=12, ring_count=8)
    mesh = bpy.context.object.data
    faces = [face.vertices[:] for face in mesh.polygons if face.center.z < 0.7]
    used, corners = np.unique(np.concatenate(faces), return_inverse=True)
    numbers = dict(zip(used[corners].tolist(), corners.tolist(), strict=True))
    text = obj_text([mesh.vertices[index].co[:] for index in used], [[numbers[i] for i in face] for face in faces])
    Path("open.obj").write_text(text)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.obj_import(filepath=str(Path("open.obj").absolute()))
    return bpy.data.objects["open"]


def test_holes_are_filled_on_request(bpy, hermitri):
    add_open_ball(bpy)
    run = hermitri("open.obj", "out.stl", "--fill-holes")
    assert (run.err, run.out.splitlines()[1]) == ("", "open.obj: Filled 1 hole in open")
    assert open_edges("out.stl") == 0
    assert np.linalg.norm(stl_triangles(Path("out.stl")), axis=2) == pytest.approx(1, abs=0.01)


def test_filling_spares_a_mesh_s_other_users_and_a_mirror_s_seam(bpy, convert):
    first = add_open_ball(bpy)
    faces = len(first.data.polygons)
    for name in ("spared", "mirrored"):
        bpy.context.scene.collection.objects.link(bpy.data.objects.new(name, first.data))
    bpy.data.objects["mirrored"].data = first.data.copy()
    bpy.data.objects["mirrored"].modifiers.new("Mirror", "MIRROR")
    outcome = convert(save(bpy), "out.blend", objects=["open", "mirrored"], fill_holes=True)
    assert outcome.holes_filled == {"open": 1}
    assert any("Mirror modifier's seam" in warning for warning in outcome.warnings)
    assert len(bpy.data.objects["spared"].data.polygons) == faces


def test_cage_mode_is_suggested_for_a_smooth_shaded_box(bpy, hermitri):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.shade_smooth()
    run = hermitri(save(bpy), "out.stl", "--report=report.json")
    suggestion = json.loads(Path("report.json").read_text())["files"][0]["suggestions"]["Cube"]
    assert "Cage mode" in suggestion
    assert f"Cube: {suggestion}" in run.out
