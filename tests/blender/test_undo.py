"""Steps are stored in the window's order: the operator, then its undo step, then the handlers."""

import numpy as np
import pytest
from artist import change, press
from scenes import (
    activate,
    add_rig,
    add_shape,
    ball,
    bmesh,
    bpy,
    evaluated,
    live,
    node_input,
    pass_through_nodes,
    positions,
    world_positions,
)

from hermitri.meshes.snapshot import take_snapshot
from hermitri.options import DEFAULTS, options_of
from hermitri.tracking.status import status_of
from hermitri.ui import forecast

ops = bpy.ops


def source():
    return bpy.data.objects["Icosphere"]


def result():
    return bpy.data.objects["Icosphere Refined"]


def start(*, has_keys=False, **options):
    shape = ball()
    if has_keys:
        add_shape(shape, "Big", 2 * positions(shape))
    live(shape, segments=2, **options)
    activate(shape)
    ops.ed.undo_push()


def blocks():
    data = bpy.data
    return {block.session_uid for kind in (data.objects, data.meshes, data.shape_keys) for block in kind}


@pytest.mark.parametrize("has_keys", [False, True])
def test_subdivide_undo_and_redo_rewrite_one_mesh(has_keys):
    start(has_keys=has_keys)
    before = blocks()
    press(ops.object.editmode_toggle)
    for step, faces in [(lambda: press(ops.mesh.subdivide), 320), (ops.ed.undo, 80), (ops.ed.redo, 320)]:
        step()
        assert len(evaluated(result()).data.polygons) == faces
        assert blocks() == before
        if has_keys:
            big = result().data.shape_keys.key_blocks["Big"].points
            assert np.allclose([point.co for point in big], 2 * positions(result()), atol=1e-4)


def test_handlers_and_callbacks_make_no_data_block_and_call_no_operator(monkeypatch):
    start()
    source().vertex_groups.new().add(range(12), 0.5, "REPLACE")
    source().modifiers.new("Thick", "SOLIDIFY")
    ops.object.editmode_toggle()
    editable = bmesh.from_edit_mesh(source().data)
    before = blocks()
    monkeypatch.setattr(bpy, "ops", type("Polls", (), {"ed": ops.ed}))
    bmesh.ops.poke(editable, faces=editable.faces)
    bmesh.update_edit_mesh(source().data)
    assert len(evaluated(result()).data.polygons) == 2 * 60 * 4
    for result().hermitri.use_modifiers in (True, False):
        assert len(evaluated(result()).data.polygons) == 2 * 60 * 4
    assert blocks() == before


def test_undoing_a_new_material_leaves_no_pointer_to_it():
    start()
    change(lambda: source().data.materials.append(bpy.data.materials.new("Paint")))
    assert result().data.materials.keys() == ["Paint"]
    seen = []
    bpy.app.handlers.undo_post.insert(0, lambda *_: seen.extend(result().data.materials))
    try:
        ops.ed.undo()
    finally:
        del bpy.app.handlers.undo_post[0]
    assert not any(seen)
    assert len(result().data.materials) == 0
    ops.ed.redo()
    assert result().data.materials.keys() == ["Paint"]


def test_an_unrelated_undo_keeps_what_live_carried_and_what_the_user_changed():
    def add_nodes():
        group = pass_through_nodes()
        group.interface.new_socket("Size", socket_type="NodeSocketFloat")
        source().modifiers.new("Nodes", "NODES").node_group = group
        source().data.materials.append(bpy.data.materials.new("Paint"))

    start()
    change(add_nodes)
    change(lambda: node_input(result().modifiers["Nodes"], "Size", 3.0))
    change(lambda: setattr(result().hermitri, "live", False))
    change(lambda: setattr(bpy.data.materials["Paint"], "name", "Renamed"))
    ops.ed.undo()
    assert node_input(result().modifiers["Nodes"], "Size") == 3
    assert result().data.materials.keys() == ["Paint"]


def test_the_first_shape_keys_show_at_once_and_are_carried_by_update():
    start()
    before = blocks()
    change(lambda: setattr(add_shape(source(), "Big", 3 * positions(source())), "value", 0.5))
    assert blocks() - before == {source().data.shape_keys.session_uid}
    assert np.linalg.norm(positions(evaluated(result())), axis=1) == pytest.approx(2, abs=0.01)
    assert status_of(result()).is_stale
    press(ops.hermitri.update)
    assert result().data.shape_keys.key_blocks.keys() == ["Basis", "Big"]
    assert np.linalg.norm(positions(evaluated(result())), axis=1) == pytest.approx(2, abs=0.01)


def test_undoing_an_applied_transform_leaves_the_result_in_place():
    start()
    change(lambda: [setattr(each, "scale", (2, 2, 2)) for each in (source(), result())])
    for step, scale in [(lambda: press(ops.object.transform_apply), 1), (ops.ed.undo, 2), (ops.ed.redo, 1)]:
        step()
        assert evaluated(result()).scale.x == pytest.approx(scale)
        assert np.linalg.norm(positions(evaluated(result())), axis=1) == pytest.approx(2 / scale, abs=0.01)


def test_an_undo_that_restores_the_result_s_mesh_but_not_its_transform_leaves_it_in_place():
    start()
    before = world_positions(result())
    change(lambda: None)
    result().data["Anything"] = 1  # So that the mesh alone differs between the next two steps.
    bpy.context.scene.cursor.location = (1, 0, 1)
    press(ops.object.origin_set, type="ORIGIN_CURSOR")
    ops.ed.undo()
    assert np.allclose(world_positions(result()), before, atol=1e-5)


def test_a_rigged_result_is_shown_where_it_is_after_two_undos():
    shape = ball()
    shape.parent = add_rig(shape)
    before = world_positions(live(shape, segments=2))
    activate(shape)
    ops.ed.undo_push()
    for step in (ops.object.editmode_toggle, ops.mesh.subdivide):
        press(step)
    ops.ed.undo()
    press(ops.object.editmode_toggle)
    bpy.context.scene.cursor.location = (1, 0, 1)
    press(ops.object.origin_set, type="ORIGIN_CURSOR")
    press(ops.object.transform_apply)
    for _ in range(2):
        ops.ed.undo()
        assert np.allclose(world_positions(result()), before, atol=1e-5)


@pytest.mark.parametrize("reader", ["live", "refine", "face count"])
def test_reading_a_source_in_edit_mode_renumbers_no_hook_or_child(reader):
    shape = ball(2)
    shape.modifiers.new("Hook", "HOOK").vertex_indices_set([30, 31])
    ops.object.empty_add()
    child = bpy.context.object
    child.parent, child.parent_type, child.parent_vertices = shape, "VERTEX", (31, 0, 0)
    if reader == "live":
        live(shape)
    activate(shape)
    ops.object.editmode_toggle()
    editable = bmesh.from_edit_mesh(shape.data)
    bmesh.ops.delete(editable, geom=[next(iter(editable.verts))])
    bmesh.update_edit_mesh(shape.data)
    if reader == "refine":
        ops.hermitri.refine()
    elif reader == "face count":
        forecast.expected_faces(bpy.context, shape, options_of(bpy.context.scene.hermitri))
        forecast.count_waiting()
    bpy.context.view_layer.update()
    assert (len(shape.data.vertices), list(shape.modifiers["Hook"].vertex_indices)) == (42, [30, 31])
    assert child.parent_vertices[0] == 31
    ops.object.editmode_toggle()
    assert (list(shape.modifiers["Hook"].vertex_indices), child.parent_vertices[0]) == ([29, 30], 30)


@pytest.mark.parametrize("active", [0, 1, 2])
@pytest.mark.parametrize("edit", ["select_all", "subdivide", "duplicate"])
def test_keys_read_in_edit_mode_are_those_that_leaving_it_stores(active, edit):
    shape = ball()
    first, second = (add_shape(shape, name, size * positions(shape)) for name, size in [("First", 2), ("Second", 3)])
    second.relative_key, shape.active_shape_key_index = first, active
    ops.object.editmode_toggle()
    ops.mesh.select_all(action="SELECT") if edit == "select_all" else getattr(ops.mesh, edit)()
    ops.transform.translate(value=(0, 0, 1))
    editing = take_snapshot(shape, DEFAULTS, None)
    ops.object.editmode_toggle()
    for read, stored in zip(editing.shapes, take_snapshot(shape, DEFAULTS, None).shapes, strict=True):
        assert np.allclose(read.positions, stored.positions, atol=1e-6)
