"""Cage mode through the operator, beside Blender's Subdivision Surface."""

import numpy as np
import pytest
from scenes import bpy, mathutils

from benchmarks.box_models import MODELS
from hermitri.build import whole_build
from hermitri.meshes.bulk import read_array
from hermitri.options import completed


def points(mesh):
    return read_array(mesh.vertices, "co", 3, np.float32).astype(float)


def volume(mesh):
    mesh.calc_loop_triangles()
    return np.linalg.det(points(mesh)[read_array(mesh.loop_triangles, "vertices", 3, np.int32)]).sum() / 6


def subdivided(source):
    modifier = source.modifiers.new("Peer", "SUBSURF")
    modifier.levels = 3
    mesh = bpy.data.meshes.new_from_object(source.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    source.modifiers.remove(modifier)
    return mesh


def refined(source, **options):
    bpy.ops.object.select_all(action="DESELECT")
    source.select_set(True)
    bpy.context.view_layer.objects.active = source
    bpy.ops.hermitri.refine(**options)
    return bpy.context.object


def smooth_cube():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.shade_smooth()
    return bpy.context.object


@pytest.mark.parametrize("build", MODELS, ids=lambda build: build.__name__)
def test_a_box_model_is_subdivision_surface_at_full_size(build):
    source = build().finished()
    peer, ours = subdivided(source), refined(source, mode="CAGE", segments=8).data
    if len(source.data.edges) * 2 == len(source.data.loops):
        assert volume(ours) == pytest.approx(volume(source.data), rel=0.02)
    own, theirs = points(ours), points(peer)
    scaled = (own - own.min(axis=0)) * np.ptp(theirs, axis=0) / np.ptp(own, axis=0) + theirs.min(axis=0)
    tree = mathutils.bvhtree.BVHTree.FromPolygons(theirs.tolist(), [face.vertices for face in peer.polygons])
    assert max(tree.find_nearest(point)[3] for point in scaled[::7].tolist()) < 0.06 * np.ptp(theirs, axis=0).max()


def test_shading_is_ignored_unless_marks_are_asked_for():
    source = smooth_cube()
    plain = points(refined(source, mode="CAGE").data)
    source.data.shade_flat()
    source.data.edges.foreach_set("use_edge_sharp", [True] * 12)
    np.testing.assert_array_equal(points(refined(source, mode="CAGE").data), plain)
    np.testing.assert_allclose(np.abs(points(refined(source, mode="CAGE", sharp="MARKED").data)).max(axis=1), 1)


def test_a_shape_key_is_a_cage_of_its_own():
    source = smooth_cube()
    source.shape_key_add()
    source.shape_key_add().data[0].co *= 1.5
    key = refined(source, mode="CAGE").data.shape_keys.key_blocks[1]
    posed = smooth_cube()
    posed.data.vertices[0].co *= 1.5
    wanted = points(refined(posed, mode="CAGE").data)
    np.testing.assert_allclose(read_array(key.data, "co", 3, np.float32), wanted, atol=1e-6)


def test_a_mirrored_half_is_half_of_the_whole():
    whole = MODELS[3]().finished()
    half = MODELS[3]()
    for vertex in [vertex for vertex in half.mesh.verts if vertex.co.x < -1e-6]:
        half.mesh.verts.remove(vertex)
    half = half.finished()
    half.modifiers.new("Mirror", "MIRROR")
    tree = mathutils.bvhtree.BVHTree.FromObject(refined(whole, mode="CAGE"), bpy.context.evaluated_depsgraph_get())
    assert max(tree.find_nearest(point)[3] for point in points(refined(half, mode="CAGE").data).tolist()) < 1e-5


def test_live_follows_a_crease_and_keeps_the_uv_map_true():
    source = smooth_cube()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=2)
    bpy.ops.object.mode_set(mode="OBJECT")
    result = refined(source, mode="CAGE")
    result.hermitri.live = True
    source.data.attributes.new("crease_edge", "FLOAT", "EDGE").data.foreach_set("value", [0.5] * 108)
    source.data.vertices[-1].co *= 0.9
    source.data.update()
    bpy.context.view_layer.update()
    fresh = refined(source, mode="CAGE")
    np.testing.assert_allclose(points(result.data), points(fresh.data), atol=1e-6)
    maps = [read_array(each.data.uv_layers[0].uv, "vector", 2, np.float32) for each in (result, fresh)]
    np.testing.assert_allclose(*maps, atol=1e-6)


@pytest.mark.parametrize(
    ("add", "is_smooth", "mode", "is_suggested"),
    [
        ("cube", True, "SURFACE", True),
        ("cube", False, "SURFACE", False),
        ("cube", True, "CAGE", False),
        ("uv_sphere", True, "SURFACE", False),
    ],
)
def test_the_report_suggests_cage_mode_for_a_smooth_box(add, is_smooth, mode, is_suggested):
    getattr(bpy.ops.mesh, f"primitive_{add}_add")()
    if is_smooth:
        bpy.ops.object.shade_smooth()
    report = whole_build(bpy.context, bpy.context.object, completed({"mode": mode}), None).refinement.report
    assert ("Cage mode" in report.suggestion) == is_suggested
