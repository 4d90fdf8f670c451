"""The surface that the modifier's nodes make, at rest and in a pose."""

import numpy as np
import pytest
from modifier_scenes import (
    add_modifier,
    empty_scene,  # noqa: F401
    face_count,
    farthest,
    lumpy,
    refined_copy,
    shown,
    without_rebinding,
)
from scenes import (
    add_group,
    add_rig,
    add_shape,
    ball,
    bmesh,
    bpy,
    evaluated,
    faces_per_edge,
    from_arrays,
    mathutils,
    positions,
    primitive,
    read,
    refine,
    split_apart,
    weights,
)


def cone():
    made = primitive("cone", vertices=6)
    made.data.shade_smooth()
    made.data.set_sharp_from_angle(angle=1.5)
    return made


def hill():
    rng = np.random.default_rng(2)
    xy = np.stack(np.meshgrid(range(4), range(4)), axis=-1).reshape(-1, 2) + rng.uniform(-0.2, 0.2, (16, 2))
    quads = [[first, first + 1, first + 5, first + 4] for first in range(11) if first % 4 < 3]
    return from_arrays(np.column_stack([xy, np.sin(xy[:, 0]) * np.cos(xy[:, 1]) / 2]), quads)


def loose_points():
    return from_arrays(positions(hill()), [])


def with_loose_parts():
    closed = lumpy()
    faces = [face.vertices for face in closed.data.polygons]
    return from_arrays([*positions(closed), (3, 0, 0), (0, 3, 0)], faces, edges=[(0, 19)])


def half_ball(axes=(0,)):
    source = primitive("uv_sphere", segments=8, ring_count=4)
    edited = bmesh.new()
    edited.from_mesh(source.data)
    bmesh.ops.delete(edited, geom=[each for each in edited.verts if min(each.co[axis] for axis in axes) < -1e-4])
    edited.to_mesh(source.data)
    source.data.shade_smooth()
    return source


def jolted(source, size=0.15):
    """Pose every vertex its own way by a shape key, and return where they go."""
    moved = positions(source) + np.random.default_rng(3).uniform(-size, size, (len(source.data.vertices), 3))
    add_shape(source, "Jolt", moved).value = 1
    return moved


def creases(owner):
    """The angle between the faces at each smooth inner edge, and which of them are seams."""
    mesh = evaluated(owner).data
    edge = read(mesh.loops, "edge_index", 1, np.int32)
    normals = np.repeat(read(mesh.polygon_normals, "vector", 3), read(mesh.polygons, "loop_total", 1, np.int32), axis=0)
    is_counted = (np.bincount(edge) == 2) & ~read(mesh.edges, "use_edge_sharp", 1, bool)
    corners = np.flatnonzero(is_counted[edge])
    pairs = normals[corners[np.argsort(edge[corners], kind="stable")]]
    return np.linalg.norm(pairs[0::2] - pairs[1::2], axis=1), read(mesh.edges, "use_seam", 1, bool)[is_counted]


CASES = {
    "plain": (lumpy, {}),
    "relaxed": (lumpy, {"relax": 1.0}),
    "weak": (lumpy, {"strength": 0.4}),
    "adaptive": (lumpy, {"tolerance": 0.01, "segments": 12}),
    "one segment": (lumpy, {"segments": 1}),
    "wang": (lumpy, {"scheme": "WANG"}),
    "cage": (lumpy, {"mode": "CAGE"}),
    "rsd": (lumpy, {"scheme": "RSD_QUINTIC"}),
    "cone": (cone, {}),
    "flat caps": (lambda: primitive("cylinder", vertices=12), {"tolerance": 0.002}),
    "split": (lambda: split_apart(ball()), {}),
    "loose parts": (with_loose_parts, {}),
    "terrain": (hill, {"mode": "HEIGHT_FIELD"}),
    "survey": (loose_points, {"mode": "HEIGHT_FIELD"}),
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_refines_surface_at_rest_and_moves_with_the_mesh_as_one_body(case):
    make, options = CASES[case]
    source = make()
    wanted = refined_copy(source, **options)
    add_modifier(source, **options)
    assert np.array_equal(shown(source), wanted)

    turn = 1.7 * np.array(mathutils.Euler((0.4, 2.0, -1.1)).to_matrix())
    add_shape(source, "Turned", positions(source) @ turn.T + (3, -2, 1)).value = 1
    assert shown(source) == pytest.approx(wanted @ turn.T + (3, -2, 1), abs=2e-5)


@pytest.mark.parametrize("case", ["plain", "relaxed", "cage", "rsd", "cone", "terrain"])
def test_a_rough_pose_leaves_no_kink(case):
    """A kink keeps its angle however finely it is cut. On a smooth surface the angles halve with the faces."""
    make, options = CASES[case]
    source = make()
    source.data.edges.foreach_set("use_seam", [True] * len(source.data.edges))
    moved = jolted(source)
    along_the_sources_edges = []
    for segments in 24, 48:
        angles, is_seam = creases(add_modifier(source, **options, segments=segments))
        along_the_sources_edges.append(np.quantile(angles[is_seam], [0.5, 0.85]))  # The largest are at a tip.
    assert (along_the_sources_edges[1] < 0.6 * along_the_sources_edges[0]).all()
    if case not in {"relaxed", "cage"}:
        assert shown(source)[: len(moved)] == pytest.approx(moved, abs=1e-6)


def test_a_bend_is_followed_more_closely_than_by_blending_the_vertices():
    source = primitive("grid", x_subdivisions=6, y_subdivisions=6)
    add_modifier(source, segments=4)
    flat, corners = shown(source), positions(source)
    add_shape(source, "Bowl", corners + np.outer(corners[:, 0] ** 2 / 4, (0, 0, 1))).value = 1
    inner = np.abs(flat[:, 0]) < 0.67
    sag_of_a_chord = (1 / 3) ** 2 / 16
    posed = shown(source)[inner]
    assert np.abs(posed[:, 2] - posed[:, 0] ** 2 / 4).max() < sag_of_a_chord / 20


def test_faces_stay_flat_in_a_pose_at_no_strength():
    source = add_modifier(ball(), strength=0.0)
    moved = jolted(source)
    cage = mathutils.bvhtree.BVHTree.FromPolygons(moved.tolist(), [face.vertices for face in source.data.polygons])
    assert max(cage.find_nearest(point)[3] for point in shown(source).tolist()) < 1e-6


def test_it_binds_to_the_rest_pose_whatever_the_frame():
    source = lumpy()
    wanted = refined_copy(source)
    add_rig(source)
    source.modifiers.new("Array", "ARRAY").relative_offset_displace = 2, 0, 0
    jolted(source)
    bpy.context.scene.frame_set(3)
    add_modifier(source)
    with without_rebinding():
        source.data.shape_keys.key_blocks["Jolt"].value = 0
        assert farthest(np.add(wanted, (0, 0, 2)), shown(source)) < 1e-5


def test_use_modifiers_binds_to_the_present_pose():
    source = lumpy()
    jolted(source)
    wanted = refined_copy(source, use_modifiers=True)
    assert np.array_equal(shown(add_modifier(source, use_modifiers=True)), wanted)


@pytest.mark.parametrize("mirror_comes", ["before", "after"])
def test_a_mirror_on_either_side_gives_one_smooth_body(mirror_comes):
    source = half_ball(axes=(0, 1))
    source.modifiers.new("Mirror", "MIRROR").use_axis = True, True, False
    wanted = refined_copy(source, segments=16)
    add_modifier(source, segments=16)
    if mirror_comes == "after":
        source.modifiers.move(1, 0)
    assert face_count(source) == 32 * 16**2
    assert farthest(shown(source), wanted) < 1e-5

    at_rest, corners = creases(source)[0].max(), positions(source)
    add_shape(source, "Pear", corners * (1 + np.outer(corners[:, 2] + corners[:, 0], (0.2, 0.2, 0)))).value = 1
    assert (faces_per_edge(evaluated(source)) == 2).all()
    assert creases(source)[0].max() < 2 * at_rest


def test_a_deformer_that_decides_a_later_modifiers_topology_is_left_on():
    source = half_ball()
    push = source.modifiers.new("Push", "DISPLACE")
    push.direction, push.strength = "X", 1
    source.modifiers.new("Mirror", "MIRROR")
    assert face_count(add_modifier(source, segments=2)) == 32 * 4
    assert (faces_per_edge(evaluated(source)) == 1).any()


def test_data_reaches_the_later_modifiers_and_nothing_of_the_binding_does():
    source = ball()
    source.data.materials.append(bpy.data.materials.new("Skin"))
    source.data.materials.append(bpy.data.materials.new("Fur"))
    source.data.polygons[3].material_index = 1
    source.data.attributes.new("heat", "FLOAT", "POINT").data.foreach_set("value", np.arange(12.0))
    add_group(source, "Unused", np.zeros(12))
    add_group(source, "Top", positions(source)[:, 2].clip(0, 1))
    wanted = refine(source)
    add_modifier(source)
    for owner in source, wanted:
        lift = owner.modifiers.new("Lift", "DISPLACE")
        lift.vertex_group, lift.direction = "Top", "Z"

    ours, theirs = evaluated(source), evaluated(wanted)
    assert np.array_equal(positions(ours), positions(theirs))
    assert np.array_equal(weights(ours), weights(theirs))
    assert [material.name for material in ours.data.materials] == ["Skin", "Fur"]
    names = {name for name in theirs.data.attributes.keys() if not name.startswith(".")}  # noqa: SIM118
    assert {name for name in ours.data.attributes.keys() if not name.startswith(".")} == names  # noqa: SIM118
    for name, field, width in ("UVMap", "vector", 2), ("heat", "value", 1), ("material_index", "value", 1):
        assert np.array_equal(*(read(each.data.attributes[name].data, field, width) for each in (ours, theirs)))


def test_custom_normals_turn_with_a_pose():
    source = add_modifier(ball(), segments=2, custom_normals=True)
    add_shape(source, "Turned", positions(source)[:, [1, 2, 0]]).value = 1
    mesh = evaluated(source).data
    assert mesh.has_custom_normals
    radial = shown(source)[read(mesh.loops, "vertex_index", 1, np.int32)]
    assert read(mesh.corner_normals, "vector", 3) == pytest.approx(radial, abs=2e-3)


def test_it_follows_a_vertex_in_edit_mode_before_it_is_bound_again():
    source = add_modifier(lumpy())
    with without_rebinding():
        bpy.ops.object.mode_set(mode="EDIT")
        list(bmesh.from_edit_mesh(source.data).verts)[18].co = 0.2, 0.1, 1.5
        bmesh.update_edit_mesh(source.data)
        assert len(shown(source)) > 19
        assert shown(source)[18] == pytest.approx((0.2, 0.1, 1.5))
