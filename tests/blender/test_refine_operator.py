import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scenes import (
    activate,
    ball,
    bpy,
    corner_verts,
    edit_faces,
    evaluated,
    face_centers,
    faces_per_edge,
    from_arrays,
    gaps,
    largest_crease,
    move_vertices,
    positions,
    primitive,
    read,
    refine,
    refine_faces,
    refusal,
)

from hermitri.build import refined_mesh
from hermitri_core.errors import HermitriError
from hermitri_core.schemes import SCHEMES


def radii(owner):
    return np.linalg.norm(positions(owner), axis=1)


@pytest.mark.parametrize("segments", [1, 2, 5])
def test_a_ball_becomes_a_closed_smooth_sphere_through_its_vertices(segments):
    source = ball()
    before = positions(source)
    result = refine(source, segments=segments)
    assert len(result.data.polygons) == 20 * segments**2
    assert np.abs(radii(result) - 1).max() < 1e-3
    assert gaps(before, positions(result)).max() == 0
    assert (faces_per_edge(result) == 2).all()
    assert read(result.data.polygons, "use_smooth", 1, bool).all()
    assert not result.data.validate()
    assert np.array_equal(positions(source), before)


@pytest.fixture
def globe():
    source = primitive("uv_sphere", segments=7, ring_count=5)
    source.data.shade_smooth()
    return source


@pytest.mark.parametrize("scheme", [name.upper() for name in SCHEMES])
def test_every_scheme_is_closed_and_has_one_tangent_plane_at_each_vertex(scheme, globe):
    result = refine(globe, scheme=scheme, segments=8, custom_normals=True)
    assert (faces_per_edge(result) == 2).all()
    assert len(result.data.uv_layers) == 1
    vertex, normal = read(result.data.loops, "vertex_index", 1, np.int32), read(result.data.corner_normals, "vector", 3)
    at_vertex = np.empty((len(result.data.vertices), 3))
    at_vertex[vertex] = normal
    assert np.allclose(normal, at_vertex[vertex], atol=3e-3)


@pytest.mark.parametrize("scheme", [name.upper() for name in SCHEMES])
def test_creases_shrink_as_segments_double(scheme, globe, request):
    if scheme in ("RSD_RATIONAL", "RSD_SINE"):
        reason = "these tuples bend in a band along each edge that 64 segments do not resolve: the ratio is 0.66"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    coarse, fine = (refine(globe, scheme=scheme, segments=segments) for segments in (32, 64))
    assert largest_crease(fine) < 0.65 * largest_crease(coarse)


def test_strength_zero_leaves_the_faces_flat():
    source = primitive("cube")
    result = refine(source, strength=0, sharp="NONE")
    assert np.allclose(np.abs(positions(result)).max(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize(("tilt", "is_followed"), [(0, False), (0.2, True)])
def test_custom_normals_count_only_if_they_say_more_than_smooth_shading(tilt, is_followed):
    source = primitive("monkey")
    source.data.shade_smooth()
    fitted = positions(refine(source))
    normals = read(source.data.vertex_normals, "vector", 3)
    normals[100, 0] += tilt
    source.data.normals_split_custom_set_from_vertices(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    followed = positions(refine(source, normals="MESH"))
    assert np.abs(followed - fitted).max() > 0.01
    automatic = refine(source, custom_normals=True)
    is_far = np.linalg.norm(fitted - positions(source)[100], axis=1) > 1
    assert np.allclose(positions(automatic)[is_far], fitted[is_far], atol=1e-3)  # Fairing passes a little on.
    if is_followed:
        there = gaps(positions(automatic), positions(source)[100:101]).argmin()
        shaded = read(automatic.data.corner_normals, "vector", 3)[corner_verts(automatic) == there]
        assert np.allclose(shaded, normals[100] / np.linalg.norm(normals[100]), atol=5e-3)
    else:
        assert np.allclose(positions(automatic), fitted, atol=1e-6)


def test_mesh_normals_are_the_ones_that_blender_shades_with():
    source = ball(2)
    move_vertices(source, positions(source) * np.random.default_rng(0).uniform(0.95, 1.05, (42, 1)))
    result = refine(source, normals="MESH", segments=2, custom_normals=True)
    shaded = np.zeros((len(result.data.vertices), 3))
    shaded[read(result.data.loops, "vertex_index", 1, np.int32)] = read(result.data.corner_normals, "vector", 3)
    originals = np.linalg.norm(positions(source)[:, None] - positions(result), axis=2).argmin(axis=1)
    assert np.allclose(shaded[originals], read(source.data.vertex_normals, "vector", 3), atol=3e-3)


def test_the_result_takes_the_place_of_the_source():
    parent, source = primitive("cube", location=(1, 2, 3)), ball()
    source.parent, source.location, source.rotation_euler, source.scale = parent, (4, 5, 6), (1, 2, 3), (-1, 2, 3)
    extra = bpy.data.collections.new("Extra")
    bpy.context.scene.collection.children.link(extra)
    extra.objects.link(source)
    source.data.materials.append(bpy.data.materials.new("Paint"))
    result = refine(source)
    assert result.parent == parent
    assert np.allclose(evaluated(result).matrix_world, source.matrix_world)
    assert set(result.users_collection) == set(source.users_collection)
    assert result.data.materials.keys() == ["Paint"]
    assert np.abs(radii(result) - 1).max() < 1e-3
    assert (source.display_type, source.hide_render, source.select_get()) == ("WIRE", True, False)
    assert (result.display_type, result.hide_render, result.select_get()) == ("TEXTURED", False, True)


def test_a_second_result_of_one_source_is_shown_like_the_first():
    source = ball()
    refine(source)
    second = refine(source)
    assert (second.display_type, second.hide_render) == ("TEXTURED", False)


def test_every_selected_mesh_is_refined_and_the_active_one_leads():
    first, second = ball(), primitive("torus", major_segments=6, minor_segments=4)
    bpy.ops.object.light_add()
    activate(second, first, bpy.context.object)
    bpy.ops.hermitri.refine()
    assert {each.hermitri.source for each in bpy.context.selected_objects if each.type == "MESH"} == {first, second}
    assert bpy.context.object.hermitri.source == second


def test_an_empty_mesh_among_others_is_skipped_with_a_warning(capfd):
    source, empty = ball(), from_arrays([], [], name="Nothing")
    activate(empty, source)
    bpy.ops.hermitri.refine()
    assert bpy.context.object.hermitri.source == source
    assert "Nothing" in capfd.readouterr().out


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_undo_and_redo(mode):
    ball()
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode=mode)
    bpy.ops.ed.undo_push()
    bpy.ops.hermitri.refine("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Icosphere"]
    assert bpy.data.objects[0].display_type == "TEXTURED"
    bpy.ops.ed.redo()
    assert len(bpy.data.objects["Icosphere Refined"].data.polygons) == 320


def test_edit_mode_refines_the_selected_faces_and_joins_them_to_the_rest():
    source = primitive("ico_sphere", subdivisions=2)
    below = face_centers(source)[face_centers(source)[:, 2] < -0.3]
    result = refine_faces(source, lambda center: center.z > 0.5)
    assert (faces_per_edge(result) == 2).all()
    assert not result.data.validate()
    assert gaps(below, face_centers(result)).max() < 1e-6
    heights, smooth = face_centers(result)[:, 2], read(result.data.polygons, "use_smooth", 1, bool)
    assert (heights < -0.3).sum() == len(below)
    assert smooth[heights > 0.8].all()
    assert not smooth[heights < -0.3].any()
    assert np.abs(radii(result)[positions(result)[:, 2] > 0.8] - 1).max() < 1e-3


def test_without_keep_unselected_only_the_selection_comes_out():
    source = ball(2)
    chosen = (face_centers(source)[:, 2] > 0.5).sum()
    result = refine_faces(source, lambda center: center.z > 0.5, keep_unselected=False, segments=3)
    assert len(result.data.polygons) == 9 * chosen


def test_edit_mode_reads_unsaved_edits_and_stays_in_edit_mode():
    source = ball()
    edit_faces(source, lambda center: True)
    bpy.ops.transform.resize(value=(2, 2, 2))
    bpy.ops.hermitri.refine()
    assert (bpy.context.mode, bpy.context.object) == ("EDIT_MESH", source)
    result = bpy.data.objects["Icosphere Refined"]
    assert np.abs(radii(result) - 2).max() < 2e-3
    assert len(result.data.uv_layers) == 1
    assert len(bpy.data.meshes) == 2


@pytest.mark.parametrize("mirrored_about_object", [False, True])
def test_a_mirrored_half_meets_its_image_without_a_ridge(mirrored_about_object):
    source = primitive("uv_sphere", segments=8, ring_count=6)
    source.data.shade_smooth()
    lumps = 1 + 0.2 * np.abs(positions(source)[:, :1]) + 0.1 * positions(source)[:, 1:2] ** 3
    offset = np.array([3.0 if mirrored_about_object else 0, 0, 0])
    move_vertices(source, positions(source) * lumps + offset)
    whole = refine(source, segments=6)
    edit_faces(source, lambda center: center.x < offset[0])
    bpy.ops.mesh.delete(type="FACE")
    bpy.ops.object.mode_set(mode="OBJECT")
    mirror = source.modifiers.new("Mirror", "MIRROR")
    if mirrored_about_object:
        bpy.ops.object.empty_add(location=offset)
        mirror.mirror_object = bpy.context.object
    joined = evaluated(refine(source, segments=6))
    assert (faces_per_edge(joined) == 2).all()
    assert gaps(positions(joined), positions(whole)).max() < 1e-4


def test_tolerance_is_a_distance_in_the_scene():
    source = primitive("cylinder", vertices=8)
    plain = refine(source, tolerance=1e-3, segments=64)
    source.scale = (-10, 1, 1)
    assert len(refine(source, tolerance=1e-2, segments=64).data.polygons) == len(plain.data.polygons)
    assert len(refine(source, tolerance=1e-3, segments=64).data.polygons) > 2 * len(plain.data.polygons)


def test_trouble_is_reported_as_a_warning(capfd):
    fins = from_arrays([(0, 0, 0), (0, 0, 1), (1, 0, 0), (0, 1, 0), (-1, -1, 0)], [(0, 1, 2), (0, 1, 3), (0, 1, 4)])
    refine(fins)
    assert "non-manifold" in capfd.readouterr().out.lower()


def test_nothing_selected_is_refused():
    assert "Select a mesh" in refusal(bpy.ops.hermitri.refine)
    edit_faces(ball(), lambda center: False)
    assert "select" in refusal(bpy.ops.hermitri.refine).lower()


def test_a_mesh_with_no_faces_is_refused():
    from_arrays([(0, 0, 0), (1, 0, 0)], [], edges=[(0, 1)])
    assert "no faces" in refusal(bpy.ops.hermitri.refine)


def test_one_bad_mesh_is_named_and_nothing_is_made():
    good, bad = ball(), ball()
    bad.name = "Spoilt"
    bad.data.vertices[0].co.x = float("nan")
    activate(good, bad)
    assert "Spoilt" in refusal(bpy.ops.hermitri.refine)


def test_too_many_faces_are_refused_with_the_segments_that_fit():
    ball(6)  # 20,480 faces: 49 segments make 49.2 million, and 50 make 51.2 million.
    assert "49" in refusal(bpy.ops.hermitri.refine, segments=64)


def test_the_plain_function_matches_the_operator_and_reports_progress():
    source, fractions = primitive("monkey"), []
    mesh, _ = refined_mesh(bpy.context, source, {"segments": 3}, fractions.append)
    assert (mesh.users, bpy.data.objects.keys(), source.display_type) == (0, ["Suzanne"], "TEXTURED")
    assert np.array_equal(read(mesh.vertices, "co", 3), positions(refine(source, segments=3)))
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    with pytest.raises(HermitriError, match="Unknown option 'segmnts'"):
        refined_mesh(bpy.context, source, {"segmnts": 3})


def test_an_interrupted_build_leaves_nothing_behind():
    def interrupt(fraction):
        if fraction > 0.9:
            raise KeyboardInterrupt

    source = ball()
    source.shape_key_add()
    with pytest.raises(KeyboardInterrupt):
        refined_mesh(bpy.context, source, {}, interrupt)
    assert (len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.shape_keys)) == (1, 1, 1)


def test_importing_needs_no_bpy_and_registering_needs_no_numpy():
    root = Path(__file__).resolve().parents[2]
    script = f"""
import os, sys
sys.path[:0] = {[str(root), str(root / "addon")]!r}
import hermitri
assert "bpy" not in sys.modules
import bpy
sys.modules["numpy"] = None  # Blender 5 loads numpy itself. From here on, importing it fails.
hermitri.register()
os._exit(0)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("kind", ["auto smooth", "edge split"])
def test_edges_that_a_modifier_shades_sharp_stay_sharp(kind):
    source = primitive("cylinder", vertices=8)
    source.data.shade_smooth()
    if kind == "edge split":
        source.modifiers.new("Split", "EDGE_SPLIT").split_angle = 1
    elif bpy.app.version >= (5, 0):
        bpy.ops.object.shade_auto_smooth(angle=1)
    else:  # Without a window, Blender 4 loads no assets for that operator.
        library = Path(bpy.utils.system_resource("DATAFILES"), "assets", "geometry_nodes", "smooth_by_angle.blend")
        with bpy.data.libraries.load(str(library)) as (_, loaded):
            loaded.node_groups = ["Smooth by Angle"]
        modifier = source.modifiers.new("Smooth", "NODES")
        modifier.node_group = loaded.node_groups[0]
        modifier["Input_1"] = 1.0
    points = positions(refine(source))
    assert np.abs(np.maximum(np.hypot(points[:, 0], points[:, 1]), np.abs(points[:, 2])) - 1).max() < 1e-5


def test_a_selection_reaches_through_the_modifiers():
    source = ball(2)
    chosen = (face_centers(source)[:, 2] > 0.5).sum()
    source.modifiers.new("Array", "ARRAY").relative_offset_displace = (2, 0, 0)
    result = refine_faces(source, lambda center: center.z > 0.5, use_modifiers=True, keep_unselected=False)
    assert len(result.data.polygons) == 2 * 16 * chosen
    assert len(result.data.uv_layers) == 1


def test_materials_that_a_modifier_brings_are_the_real_ones():
    cutter, source = primitive("cube", location=(1, 1, 1)), primitive("cube")
    source.data.materials.append(bpy.data.materials.new("Outside"))
    cutter.data.materials.append(bpy.data.materials.new("Cut"))
    cut = source.modifiers.new("Cut", "BOOLEAN")
    cut.object, cut.material_mode = cutter, "TRANSFER"
    result = refine(source, use_modifiers=True)
    assert list(result.data.materials) == [bpy.data.materials["Outside"], bpy.data.materials["Cut"]]


def test_modifiers_that_leave_no_faces_are_refused():
    source = ball()
    source.modifiers.new("Hide", "MASK").vertex_group = source.vertex_groups.new().name
    assert "no faces" in refusal(bpy.ops.hermitri.refine, use_modifiers=True)
