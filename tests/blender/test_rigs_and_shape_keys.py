import numpy as np
import pytest
from scenes import (
    add_group,
    add_rig,
    add_shape,
    ball,
    bpy,
    edit_faces,
    evaluated,
    faces_per_edge,
    positions,
    primitive,
    read,
    refine,
    split_apart,
    weights,
)


def test_weights_are_never_negative_and_keep_their_sum():
    source = ball(2)
    table = np.random.default_rng(0).dirichlet(np.full(3, 0.3), 42)
    for index, column in enumerate(table.T):
        add_group(source, f"Bone {index}", column)
    source.vertex_groups.new(name="Empty").lock_weight = True
    source.vertex_groups.active_index = 1
    result = refine(source)
    assert result.vertex_groups.keys() == source.vertex_groups.keys()
    assert (result.vertex_groups.active_index, result.vertex_groups["Empty"].lock_weight) == (1, True)
    assert weights(result).min() >= 0
    assert np.allclose(weights(result).sum(axis=1), 1, atol=1e-5)
    assert [each.name for each in result.data.attributes if "weights" in each.name] == []


def test_dense_and_tiny_groups_follow_the_faces_and_store_no_zero():
    source = primitive("grid", x_subdivisions=20, y_subdivisions=20)

    def ramp(owner):
        return (positions(owner)[:, 0] + 1) / 2

    def tent(owner):
        return np.maximum(1 - 10 * np.abs(positions(owner)[:, :2]), 0).prod(axis=1).round(5)

    add_group(source, "Ramp", ramp(source))
    add_group(source, "Tent", tent(source))
    result = refine(source, segments=2)
    assert np.allclose(weights(result), np.stack([ramp(result), tent(result)], 1), atol=1e-5)
    assert sum(item.group == 1 for vertex in result.data.vertices for item in vertex.groups) == 9


def test_a_rigged_result_still_animates():
    source = ball()
    rig = add_rig(source)
    result = refine(source)
    assert result.modifiers["Armature"].object == rig
    bpy.context.scene.frame_set(3)
    assert np.allclose(positions(evaluated(result)), positions(result) + np.array([0, 0, 2]), atol=1e-5)


def test_vertices_that_different_bones_move_are_not_welded():
    source = split_apart(ball())
    rig = add_rig(source)
    source.vertex_groups[rig.pose.bones[0].name].remove([0, 1, 2])
    result = refine(source, segments=2)
    assert set(weights(result).ravel().round(6)) == {0, 1}
    assert (faces_per_edge(result) == 1).sum() == 2 * 3 * 2


def test_use_modifiers_refines_the_evaluated_mesh_once():
    source = ball()
    add_rig(source)
    add_shape(source, "Big", 2 * positions(source)).value = 1
    source.modifiers.new("Array", "ARRAY").relative_offset_displace = (2, 0, 0)
    bpy.context.scene.frame_set(3)
    result = refine(source, use_modifiers=True)
    assert (len(result.modifiers), result.data.shape_keys, len(result.data.polygons)) == (0, None, 2 * 320)
    first = positions(result)[positions(result)[:, 0] < 3]
    assert np.allclose(np.linalg.norm(first - (0, 0, 2), axis=1), 2, atol=2e-3)
    assert np.allclose(weights(result), 1)
    assert len(result.data.uv_layers) == 1


def test_each_shape_key_is_a_surface_of_its_own():
    source = primitive("cube")
    source.data.shade_smooth()
    turned = positions(source) @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    add_shape(source, "Turned", 2 * turned + 5)
    result = refine(source)
    blocks = result.data.shape_keys.key_blocks
    assert np.array_equal(read(blocks["Basis"].points, "co", 3), positions(result))
    assert np.allclose(np.linalg.norm(read(blocks["Turned"].points, "co", 3) - 5, axis=1), 2 * 3**0.5, atol=2e-3)


def test_shape_keys_keep_their_settings():
    source = ball()
    first, second = (add_shape(source, name, positions(source) * 2) for name in ("First", "Second"))
    source.vertex_groups.new(name="Mask")
    first.slider_max, first.slider_min, first.value = 5, 2, 3
    second.slider_min, second.slider_max, second.value = -4, -2, -3
    second.relative_key, second.vertex_group, second.mute = first, "Mask", True
    blocks = refine(source).data.shape_keys.key_blocks
    assert [(each.slider_min, each.slider_max, each.value) for each in blocks[1:]] == [(2, 5, 3), (-4, -2, -3)]
    assert (blocks[2].relative_key, blocks[2].vertex_group, blocks[2].mute) == (blocks[1], "Mask", True)


def test_shape_key_actions_strips_and_drivers_still_run():
    source = ball()
    stacked, keyed, driven = (add_shape(source, name, positions(source) * 2) for name in ("Stacked", "Keyed", "Driven"))
    key = source.data.shape_keys

    def animate(block):
        for frame, value in [(1, 0), (11, 1)]:
            block.value = value
            block.keyframe_insert("value", frame=frame)

    animate(stacked)
    track = key.animation_data.nla_tracks.new()
    track.strips.new("Slow", 3, key.animation_data.action).scale = 2
    track.strips.new("Short", 30, key.animation_data.action).action_frame_end = 5
    key.animation_data.action = None
    animate(keyed)
    driver = driven.driver_add("value").driver
    driver.type = "SUM"
    target = driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = "KEY", key, 'key_blocks["Keyed"].value'

    copy = refine(source).data.shape_keys
    assert copy.animation_data.drivers[0].driver.variables[0].targets[0].id == copy
    for frame in (6, 13, 33):
        bpy.context.scene.frame_set(frame)
        values = [block.value for block in copy.key_blocks[1:]]
        assert values == pytest.approx([block.value for block in key.key_blocks[1:]])
        assert min(values) > 0


def test_absolute_shape_keys_keep_their_time():
    source = ball()
    add_shape(source, "Big", positions(source) * 3)
    source.data.shape_keys.use_relative, source.data.shape_keys.eval_time = False, 5
    assert np.allclose(np.linalg.norm(positions(evaluated(refine(source))), axis=1), 2, atol=2e-3)


def test_a_shape_key_that_is_being_edited_is_read_as_it_stands():
    source = ball()
    add_shape(source, "Big", positions(source))
    source.active_shape_key_index = 1
    edit_faces(source, lambda center: True)
    bpy.ops.transform.resize(value=(2, 2, 2))
    bpy.ops.hermitri.refine()
    blocks = bpy.data.objects["Icosphere Refined"].data.shape_keys.key_blocks
    sizes = [np.linalg.norm(read(block.points, "co", 3), axis=1).mean() for block in blocks]
    assert sizes == pytest.approx([1, 2], abs=2e-3)
    assert len(bpy.data.shape_keys) == 2


def test_a_group_may_have_the_name_of_a_uv_map():
    source = ball()
    add_group(source, "Weights", np.ones(12)).name = "UVMap"
    result = refine(source)
    assert result.vertex_groups.keys() == result.data.uv_layers.keys() == ["UVMap"]
    assert weights(result) == pytest.approx(1)


def through_gltf(path):
    """Export the scene, import it into an empty file, and return its one rigged mesh."""
    bpy.ops.export_scene.gltf(filepath=str(path))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_scene.gltf(filepath=str(path))
    (model,) = (each for each in bpy.data.objects if each.vertex_groups)
    return model


def test_a_gltf_character_comes_out_closed_and_still_moves_after_export(tmp_path):
    character = ball()
    character.data.shade_flat()  # The exporter then splits every vertex.
    add_shape(character, "Wide", positions(character) * (2, 1, 1))
    character.parent = add_rig(character)
    source = through_gltf(tmp_path / "coarse.glb")
    assert len(source.data.vertices) == 60
    assert (faces_per_edge(refine(source, segments=4)) == 2).all()
    bpy.data.objects.remove(source)

    result = through_gltf(tmp_path / "fine.glb")
    assert len(result.data.polygons) == 20 * 4**2
    for frame, height, width in [(1, 0, 1), (3, 2, 1), (3, 2, 2)]:
        result.data.shape_keys.key_blocks["Wide"].value = width - 1
        bpy.context.scene.frame_set(frame)
        on_unit_sphere = (positions(evaluated(result)) - (0, 0, height)) / (width, 1, 1)
        # The center of a flat face would be 0.205 inside.
        assert np.linalg.norm(on_unit_sphere, axis=1) == pytest.approx(1, abs=0.1 if width > 1 else 1e-3)
