import numpy as np
import pytest
from scenes import (
    activate,
    add_group,
    add_rig,
    add_shape,
    ball,
    bmesh,
    bpy,
    edit_faces,
    evaluated,
    face_centers,
    faces_per_edge,
    live,
    move_vertices,
    positions,
    primitive,
    read,
    refine,
    refine_faces,
    refusal,
    update,
    weights,
)

from hermitri.tracking.status import status_of


def radius(result):
    return np.linalg.norm(positions(evaluated(result)), axis=1).mean().round(2)


def test_update_rebuilds_in_place_and_leaks_nothing():
    source = ball()
    add_shape(source, "Big", 2 * positions(source))
    result = refine(source)
    result.name, result.data.name, result.location.x = "Mine", "My mesh", 3
    result.modifiers.new("Thick", "SOLIDIFY")
    result.hermitri.segments = 2
    assert len(result.data.polygons) == 320
    update(result)
    assert len(result.data.polygons) == 80
    assert (result.name, result.data.name, result.location.x) == ("Mine", "My mesh", 3)
    assert result.modifiers.keys() == ["Thick"]
    assert (len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.shape_keys)) == (2, 2, 2)


def test_update_keeps_material_overrides_and_follows_the_other_slots():
    source, new = ball(), bpy.data.materials.new
    for name in "ABC":
        source.data.materials.append(new(name))
    result = refine(source)
    result.material_slots[0].material = new("On the mesh")
    result.material_slots[1].link = "OBJECT"
    result.material_slots[1].material = new("On the object")
    result.data.materials.append(new("Added"))
    source.data.materials[2].name = "Renamed"
    source.data.materials[2] = new("Changed")
    for result.hermitri.segments in (2, 3):
        update(result)
        assert result.material_slots.keys() == ["On the mesh", "On the object", "Changed", "Added"]


def test_moved_vertices_are_written_into_the_same_mesh_and_match_a_fresh_result():
    source = ball(2)
    add_group(source, "Top", positions(source)[:, 2] > 0)
    add_shape(source, "Big", 2 * positions(source))
    result = refine(source, custom_normals=True)
    mesh_identity = result.data.session_uid
    source.data.shape_keys.key_blocks[0].points[0].co.z -= 0.1
    source.data.uv_layers[0].uv[0].vector.x += 0.5
    update(result)
    fresh = refine(source, custom_normals=True)
    assert result.data.session_uid == mesh_identity
    assert np.allclose(positions(result), positions(fresh), atol=1e-6)
    assert np.array_equal(weights(result), weights(fresh))
    for values in (
        lambda mesh: read(mesh.uv_layers[0].uv, "vector", 2),
        lambda mesh: read(mesh.shape_keys.key_blocks[1].points, "co", 3),
        lambda mesh: read(mesh.corner_normals, "vector", 3),
    ):
        assert np.allclose(values(result.data), values(fresh.data), atol=1e-3)


def test_update_undoes_edits_by_hand():
    result = refine(ball())
    uvs = read(result.data.uv_layers[0].uv, "vector", 2)
    edit_faces(result, lambda center: True)
    assert "Object mode" in refusal(bpy.ops.hermitri.update)
    bpy.ops.mesh.flip_normals()
    bpy.ops.object.mode_set(mode="OBJECT")
    update(result)
    assert ((read(result.data.polygons, "normal", 3) * face_centers(result)).sum(axis=1) > 0).all()
    assert np.array_equal(read(result.data.uv_layers[0].uv, "vector", 2), uvs)


def test_a_failed_update_keeps_the_last_mesh():
    source = ball()
    result = refine(source)
    result.hermitri.mode = "HEIGHT_FIELD"
    assert refusal(bpy.ops.hermitri.update).endswith(status_of(result).error)
    assert radius(result) == 1


def test_a_result_follows_its_source_only_while_live():
    source = ball()
    result = refine(source)
    move_vertices(source, 2 * positions(source))
    assert radius(result) == 1
    result.hermitri.live = True
    assert radius(result) == 2
    move_vertices(source, 2 * positions(source))
    assert radius(result) == 4
    result.hermitri.segments = 2
    assert len(result.data.polygons) == 80


def test_live_follows_dragging_and_new_faces_in_edit_mode():
    source = ball()
    add_group(source, "All", np.full(12, 0.5))
    result = live(source)
    editable = edit_faces(source, lambda center: True)
    for size in (2, 4):
        bmesh.ops.scale(editable, vec=(2, 2, 2), verts=editable.verts)
        bmesh.update_edit_mesh(source.data)
        assert radius(result) == size
    bpy.ops.mesh.subdivide(smoothness=1)
    assert len(evaluated(result).data.polygons) == 80 * 16
    assert np.allclose(weights(result), 0.5)
    assert (bpy.context.mode, len(bpy.data.meshes)) == ("EDIT_MESH", 2)


def test_live_editing_of_a_basis_moves_the_other_keys_only_once():
    source = ball()
    add_shape(source, "Big", 2 * positions(source))
    before = positions(source)
    live(source)
    edit_faces(source, lambda center: True)
    for _ in range(3):
        bpy.ops.transform.translate(value=(0, 0, 1))
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.allclose(read(source.data.shape_keys.key_blocks[1].points, "co", 3), 2 * before + (0, 0, 3), atol=1e-5)


def test_live_follows_the_weights_of_the_relax_group():
    source = ball()
    assert "no vertex group 'Soft'" in refusal(bpy.ops.hermitri.refine, relax=1, relax_group="Soft")
    group = add_group(source, "Soft", np.arange(12) == 3)
    result = live(source, relax=1, relax_group="Soft")
    group.add([5], 0.5, "REPLACE")
    bpy.context.view_layer.update()
    assert status_of(result).build.snapshot.mesh.relax_weights.tolist() == [0, 0, 0, 1, 0, 0.5, *[0] * 6]


def test_live_follows_shape_key_sliders():
    source = ball()
    block = add_shape(source, "Big", 3 * positions(source))
    result = live(source)
    block.value = 0.5
    assert radius(result) == 2


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_nothing_is_rebuilt_while_the_source_stays_the_same(mode):
    other, source = primitive("cube"), ball()
    result = live(source)
    activate(source)
    bpy.ops.object.mode_set(mode=mode)
    build, updates = status_of(result).build, []
    move_vertices(other, 2 * positions(other))
    source.location.x = 1
    source.update_tag(refresh={"DATA"})
    bpy.context.scene.frame_set(5)
    bpy.context.view_layer.update()
    bpy.app.handlers.depsgraph_update_post.append(lambda scene, depsgraph: updates.append(scene))
    bpy.context.view_layer.update()
    bpy.app.handlers.depsgraph_update_post.pop()
    assert status_of(result).build is build is not None
    assert not updates
    assert not other.is_property_set("hermitri")


def test_live_recovers_from_a_source_that_was_briefly_refused():
    source = ball()
    result, good = live(source), positions(source)
    move_vertices(source, good * np.nan)
    assert radius(result) == 1
    assert status_of(result).error
    move_vertices(source, good)
    bpy.context.view_layer.update()
    assert not status_of(result).error


@pytest.mark.parametrize("use_modifiers", [False, True])
def test_a_result_of_a_result_follows_too(use_modifiers):
    source = ball()
    last = live(live(source, segments=2), segments=2, use_modifiers=use_modifiers)
    last.name = "A name that sorts first"
    move_vertices(source, 2 * positions(source))
    assert radius(last) == 2


def test_a_ring_of_results_is_refused():
    first = live(ball(), segments=1)
    second = live(first, segments=1)
    first.hermitri.source = second
    activate(first)
    assert "built from this result" in refusal(bpy.ops.hermitri.update)


@pytest.mark.parametrize("hidden", [False, True])
def test_live_follows_the_posed_mesh_frame_by_frame(hidden):
    source = ball()
    add_rig(source)
    result = live(source, use_modifiers=True)
    source.hide_viewport = hidden
    for frame, height in [(3, 2), (2, 1), (1, 0)]:
        bpy.context.scene.frame_set(frame)
        assert positions(evaluated(result)).mean(axis=0) == pytest.approx((0, 0, height), abs=1e-4)


@pytest.mark.parametrize("changes_topology", [False, True])
def test_renders_show_the_posed_mesh_of_each_frame(tmp_path, changes_topology):
    source = ball()
    add_rig(source)
    if changes_topology:
        copies = source.modifiers.new("Copies", "ARRAY")
        copies.relative_offset_displace = (0, 2, 0)  # Straight behind the first.
        for frame, copies.count in [(1, 1), (3, 3)]:
            copies.keyframe_insert("count", frame=frame)
    result = live(source, use_modifiers=True)
    bpy.ops.object.camera_add(location=(0, -10, 0), rotation=(np.pi / 2, 0, 0))
    scene = bpy.context.scene
    scene.camera, scene.frame_end = bpy.context.object, 3
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 8
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
    scene.render.resolution_x = scene.render.resolution_y = 32
    scene.render.film_transparent, scene.render.filepath = True, f"{tmp_path}/"
    bpy.ops.render.render(animation=True)
    for frame in (1, 2, 3):
        coverage = np.reshape(bpy.data.images.load(f"{tmp_path}/{frame:04}.png").pixels[:], (32, 32, 4))[:, :, 3]
        height = np.average(np.arange(32) - 15.5, weights=coverage.sum(axis=1)) / 4
        assert height == pytest.approx(frame - 1, abs=0.05)
    assert positions(evaluated(result))[:, 2].mean() == pytest.approx(0, abs=1e-4)


def test_switching_use_modifiers_never_applies_them_twice():
    source = ball()
    add_rig(source)
    bpy.context.scene.frame_set(3)
    result = live(source)
    result.modifiers.new("Mine", "TRIANGULATE")
    for result.hermitri.use_modifiers, names in [(True, ["Mine"]), (False, ["Armature", "Mine"])]:
        assert result.modifiers.keys() == names
        assert positions(evaluated(result))[:, 2].mean() == pytest.approx(2, abs=1e-4)


def test_a_result_remembers_its_faces_through_changes_of_selection_and_topology():
    source = ball(2)
    result = refine_faces(source, lambda center: center.z > 0.5, keep_unselected=False)
    count = len(result.data.polygons)
    edit_faces(source, lambda center: center.z < -0.5)
    bpy.ops.hermitri.update()
    assert len(result.data.polygons) == count
    bpy.ops.mesh.delete(type="FACE")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.sort_elements(type="REVERSE", elements={"FACE"})
    bpy.ops.hermitri.update()
    assert len(result.data.polygons) == count
    assert face_centers(result)[:, 2].min() > 0.3


def test_live_survives_undo():
    live(ball())
    activate(bpy.data.objects["Icosphere"])
    bpy.ops.ed.undo_push()
    move_vertices(bpy.context.object, 2 * positions(bpy.context.object))
    assert radius(bpy.data.objects["Icosphere Refined"]) == 2
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert radius(bpy.data.objects["Icosphere Refined"]) == 1
    move_vertices(bpy.context.object, 2 * positions(bpy.context.object))
    assert radius(bpy.data.objects["Icosphere Refined"]) == 2


@pytest.mark.parametrize("linked", [False, True])
def test_duplicates_and_renamed_objects_stay_linked(linked):
    source = ball()
    result = live(source)
    bpy.ops.object.duplicate(linked=linked)
    copy = bpy.context.object
    source.name = result.name = "Renamed"
    move_vertices(source, 2 * positions(source))
    assert (radius(result), radius(copy), copy.data == result.data) == (2, 2, linked)
    copy.hermitri.strength = 0
    assert radius(copy) < radius(result) == 2
    assert len(bpy.data.meshes) == 3


@pytest.mark.parametrize(
    "delete", [lambda source: bpy.ops.object.delete(), lambda source: bpy.data.batch_remove([source])]
)
def test_the_mesh_outlives_its_source(delete):
    source = ball()
    bpy.ops.rigidbody.object_add()  # This puts it in a collection outside the scene as well.
    result = live(source)
    delete(activate(source))
    activate(result)
    assert "deleted" in refusal(bpy.ops.hermitri.update)
    assert radius(result) == 1
    assert (faces_per_edge(result) == 2).all()


def test_another_source_can_be_picked():
    first, second = ball(), ball(2)
    result = live(first)
    result.hermitri.source = second
    assert len(result.data.polygons) == 80 * 16
    assert (first.display_type, first.hide_render, second.display_type) == ("TEXTURED", False, "WIRE")


def test_apply_cuts_the_link_and_the_last_one_restores_the_source():
    source = ball()
    source.display_type = "SOLID"
    first, second = live(source), live(source, use_modifiers=True)
    activate(first)
    bpy.ops.hermitri.apply()
    assert source.display_type == "WIRE"
    activate(second)
    bpy.ops.hermitri.apply()
    assert (source.display_type, source.hide_render) == ("SOLID", False)
    move_vertices(source, 2 * positions(source))
    assert radius(first) == radius(second) == 1
    assert not any(each.is_property_set("hermitri") or each.keys() for each in (source, first, second))
    assert not second.animation_data.drivers


def test_a_source_whose_result_was_deleted_can_be_restored():
    source = ball()
    refine(source)
    bpy.ops.object.delete()
    activate(source)
    bpy.ops.hermitri.apply()
    assert (source.display_type, source.hide_render) == ("TEXTURED", False)


def test_a_mirror_added_to_the_result_counts_at_the_next_update():
    source = ball(2)
    move_vertices(source, positions(source) * (1 + 0.3 * np.abs(positions(source)[:, 2:])))
    edit_faces(source, lambda center: center.z < 0)
    bpy.ops.mesh.delete(type="FACE")
    bpy.ops.object.mode_set(mode="OBJECT")
    result = refine(source)
    result.modifiers.new("Mirror", "MIRROR").use_axis = (False, False, True)
    unmirrored = positions(result)
    update(result)
    assert not np.allclose(positions(result), unmirrored, atol=1e-3)
    source.modifiers.new("Mirror", "MIRROR").use_axis = (False, False, True)
    assert np.allclose(positions(result), positions(refine(source)), atol=1e-6)


def test_a_setting_changed_while_the_result_is_edited_takes_effect_afterwards():
    result = live(ball())
    edit_faces(result, lambda center: True)
    result.hermitri.segments = 2
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(evaluated(result).data.polygons) == 80
