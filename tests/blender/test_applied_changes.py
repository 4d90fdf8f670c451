"""Transforms, origins and modifiers that are applied or changed after Refine."""

import numpy as np
import pytest
from scenes import (
    activate,
    add_shape,
    ball,
    bpy,
    corner_verts,
    evaluated,
    face_centers,
    gaps,
    live,
    node_input,
    pass_through_nodes,
    positions,
    read,
    refine,
    refusal,
    reopen,
    update,
    world_positions,
)

from hermitri.tracking.status import status_of


def placed_ball(scale=(2, 2, 2)):
    source = ball()
    source.location, source.rotation_euler, source.scale = (3, 1, 0), (0.3, 0.2, 1), scale
    return source


def set_origin():
    bpy.context.scene.cursor.location = (1, 2, -3)
    bpy.ops.object.origin_set(type="ORIGIN_CURSOR")


CHANGES = {
    "all": bpy.ops.object.transform_apply,
    "scale": lambda: bpy.ops.object.transform_apply(location=False, rotation=False),
    "origin": set_origin,
}


@pytest.mark.parametrize("is_live", [False, True])
@pytest.mark.parametrize("sides", ["source", "result", "source result"])
@pytest.mark.parametrize("change", CHANGES)
def test_an_applied_transform_leaves_the_result_in_place(change, sides, is_live):
    source = placed_ball()
    result = (live if is_live else refine)(source, segments=2)
    before = world_positions(result)
    activate(*({"source": source, "result": result}[side] for side in sides.split()))
    CHANGES[change]()
    assert np.allclose(world_positions(result), before, atol=1e-4)
    update(result)
    assert np.allclose(world_positions(result), before, atol=1e-4)
    assert np.allclose(result.matrix_world, source.matrix_world, atol=1e-5) == (sides != "result")


@pytest.mark.parametrize("scale", [(1, 2, 3), (-1, 2, 3)])
def test_what_was_applied_on_the_result_holds_for_its_keys_and_normals_and_in_the_file(scale, tmp_path):
    source = placed_ball(scale)
    add_shape(source, "Big", 2 * positions(source)).value = 0.5
    result = refine(source, custom_normals=True)
    before, to_sphere = world_positions(result), np.linalg.inv(np.array(result.matrix_world)[:3, :3])
    bpy.ops.object.transform_apply()
    result = reopen(tmp_path)["Icosphere Refined"]
    update(result)
    assert np.allclose(world_positions(result), before, atol=1e-4)
    assert ((read(result.data.polygons, "normal", 3) * (face_centers(result) - (3, 1, 0))).sum(axis=1) > 0).all()
    outward = ((positions(result) - (3, 1, 0)) @ to_sphere.T @ to_sphere)[corner_verts(result)]
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    assert np.allclose(read(result.data.corner_normals, "vector", 3), outward, atol=0.02)


def test_a_result_that_was_moved_apart_stays_there_with_its_children():
    source = placed_ball()
    result = live(source, segments=2)
    child = ball()
    child.parent, result.location.z, source.location.y = result, 5, -4
    before = world_positions(result), world_positions(child)
    activate(source)
    bpy.ops.object.transform_apply()
    assert np.allclose(world_positions(result), before[0], atol=1e-4)
    assert np.allclose(world_positions(child), before[1], atol=1e-4)


def test_a_parent_and_the_source_can_be_applied_together():
    parent, source = placed_ball(), placed_ball()
    source.parent = parent
    result = live(source, segments=2)
    before = world_positions(result)
    activate(parent, source)
    bpy.ops.object.transform_apply()
    assert np.allclose(world_positions(result), before, atol=1e-3)


@pytest.mark.parametrize("is_live", [False, True])
@pytest.mark.parametrize("side", ["source", "result", "result's own"])
def test_an_applied_modifier_acts_once(side, is_live):
    source = ball()
    result = (live if is_live else refine)(source, segments=2)
    copies = (result if side == "result's own" else source).modifiers.new("Copies", "ARRAY")
    copies.count, copies.use_relative_offset, copies.use_constant_offset = 3, False, True
    copies.constant_offset_displace = (3, 0, 0)
    update(result)
    before = world_positions(result)
    assert len(before) == 3 * 42
    activate(source if side == "source" else result)
    bpy.ops.object.modifier_apply(modifier="Copies")
    update(result)
    assert len(world_positions(result)) == len(before)
    assert gaps(before, world_positions(result)).max() < 1e-4


def test_the_result_follows_the_source_s_modifiers_but_keeps_the_user_s_changes():
    source = ball()
    for name, kind in [("Thick", "SOLIDIFY"), ("Twist", "SIMPLE_DEFORM"), ("Unwanted", "WELD")]:
        source.modifiers.new(name, kind)
    result = live(source, segments=2)
    result.modifiers.new("Mine", "TRIANGULATE")
    result.modifiers["Thick"].offset = 0.5
    result.modifiers.remove(result.modifiers["Unwanted"])
    source.modifiers["Thick"].thickness = 0.25
    source.modifiers.move(0, 1)
    nodes = source.modifiers.new("Nodes", "NODES")
    nodes.node_group = pass_through_nodes()
    nodes.node_group.interface.new_socket("Size", socket_type="NodeSocketFloat")
    node_input(nodes, "Size", 2.0)
    bpy.context.view_layer.update()
    assert result.modifiers.keys() == ["Twist", "Thick", "Nodes", "Mine"]
    assert (result.modifiers["Thick"].thickness, result.modifiers["Thick"].offset) == (0.25, 0.5)
    assert node_input(result.modifiers["Nodes"], "Size") == 2


def test_every_kind_of_modifier_can_be_added_later_and_taken_off():
    source = ball()
    result = refine(source, segments=1)
    kinds = [item.identifier for item in bpy.types.Modifier.bl_rna.properties["type"].enum_items]
    for kind in [kind for kind in kinds if not kind.startswith(("GREASE", "LINEART", "VOLUME_D", "MESH_TO"))]:
        added = source.modifiers.new(kind, kind)
        added.show_viewport = False
        update(result)
        assert [(each.type, each.show_viewport) for each in result.modifiers] == [(kind, False)] or any(
            "cannot be carried" in warning for warning in status_of(result).warnings
        )
        source.modifiers.remove(added)
        update(result)
        assert not result.modifiers


def test_a_refused_update_leaves_the_modifiers_alone():
    source = ball()
    source.modifiers.new("Hide", "MASK").vertex_group = source.vertex_groups.new().name
    result = refine(source)
    result.hermitri.use_modifiers = True
    assert "no faces" in refusal(bpy.ops.hermitri.update)
    assert result.modifiers.keys() == ["Hide"]


def test_a_copied_subdivision_surface_is_warned_of():
    source = ball()
    source.modifiers.new("Smooth", "SUBSURF")
    assert "'Smooth' subdivides the refined mesh again" in status_of(refine(source)).warnings[0]
    assert not status_of(refine(source, use_modifiers=True)).warnings


def test_drivers_come_and_go_with_their_modifiers():
    source = ball()
    source.modifiers.new("Thick", "SOLIDIFY").driver_add("thickness").driver.expression = "0.5"
    result = live(source, use_modifiers=True)
    assert not [curve for curve in result.animation_data.drivers if "Thick" in curve.data_path]
    result.hermitri.use_modifiers = False
    assert [curve.driver.expression for curve in result.animation_data.drivers] == ["0.5"]
    assert np.linalg.norm(positions(evaluated(result)), axis=1).min() == pytest.approx(0.5, abs=0.01)
