"""When the modifier is bound again, and what becomes of its helpers as artists work."""

import numpy as np
import pytest
from checked_layout import draw
from modifier_scenes import (
    add_modifier,
    count_bindings,
    edit,
    empty_scene,  # noqa: F401
    face_count,
    lumpy,
    poke,
    refined_copy,
    shown,
    without_rebinding,
)
from scenes import (
    activate,
    add_group,
    add_rig,
    add_shape,
    ball,
    bmesh,
    bpy,
    evaluated,
    from_arrays,
    move_vertices,
    positions,
    primitive,
    read,
    refine,
    refusal,
    weights,
)

from hermitri.modifier import handlers, helpers, rebinding, stack
from hermitri.modifier.nodes.group import MISMATCH
from hermitri.tracking.status import status_of
from hermitri.ui import menus, panels

AS_IN_THE_WINDOW = "EXEC_DEFAULT", True


def reverse_vertices(edited):
    edited.verts.sort(key=lambda vertex: -vertex.index)


def rotate_an_edge(edited):
    bmesh.ops.rotate_edges(edited, edges=edited.edges[:1])


def helpers_of(owner):
    bpy.context.view_layer.update()
    return helpers.helpers_of(stack.shown_modifier(owner))


@pytest.mark.parametrize("change", [poke, reverse_vertices, rotate_an_edge])
def test_a_mesh_that_no_longer_matches_passes_through_until_it_is_bound_again(change):
    source = add_modifier(ball())
    with without_rebinding():
        edit(source, change)
        assert np.array_equal(shown(source), positions(source))
        if hasattr(source.modifiers[0], "node_warnings"):
            assert [warning.message for warning in source.modifiers[0].node_warnings] == [MISMATCH]
    assert bpy.ops.hermitri.update() == {"FINISHED"}
    assert np.array_equal(shown(source), refined_copy(source))
    assert len(getattr(source.modifiers[0], "node_warnings", ())) == 0


def test_it_is_bound_again_by_itself_after_each_kind_of_change_into_the_same_helpers():
    source = add_modifier(ball())
    blocks = set(bpy.data.objects), set(bpy.data.meshes)
    edit(source, poke)
    assert face_count(source) == 22 * 16
    source.data.attributes.new("crease_edge", "FLOAT", "EDGE").data[0].value = 0.5
    source.data.update()
    assert np.array_equal(shown(source), refined_copy(source))
    source.data.uv_layers[0].uv.foreach_set("vector", np.full(2 * len(source.data.loops), 0.25, np.float32))
    source.data.update()
    assert (read(evaluated(source).data.uv_layers[0].uv, "vector", 2) == 0.25).all()
    add_group(source, "All", np.full(13, 0.5))
    assert (weights(evaluated(source)) == 0.5).all()
    source.data.materials.append(bpy.data.materials.new("Skin"))
    assert evaluated(source).data.materials[0].name == "Skin"
    source.hermitri_modifier.scheme, source.hermitri_modifier.segments = "RSD_SINE", 3
    assert np.array_equal(shown(source), refined_copy(source, scheme="RSD_SINE", segments=3))
    source.modifiers.new("Array", "ARRAY")
    source.modifiers.move(1, 0)
    source.update_tag()
    assert face_count(source) == 2 * 22 * 9
    assert (set(bpy.data.objects), set(bpy.data.meshes)) == blocks


def test_playing_reads_nothing_unless_a_script_has_just_edited(monkeypatch):
    source = ball()
    add_rig(source)
    add_modifier(source, segments=2)
    edit(source, poke)
    bpy.context.scene.frame_set(2)
    assert face_count(source) == 22 * 4
    readings = []
    monkeypatch.setattr(rebinding, "rebind", lambda owners, *_, **__: readings.append(owners) or [])
    for frame in 3, 1:
        bpy.context.scene.frame_set(frame)
    assert readings == []


def test_a_tolerance_follows_the_objects_scale():
    source = add_modifier(ball(), tolerance=0.02, segments=16)
    before = face_count(source)
    source.scale = 4, 4, 4
    assert face_count(source) > 2 * before


@pytest.mark.parametrize("generator", [None, "MIRROR"])
def test_posing_and_changing_mode_bind_nothing(generator, monkeypatch):
    source = lumpy()
    key = add_shape(source, "Tall", positions(source) * (1, 1, 2))
    twist = source.modifiers.new("Twist", "SIMPLE_DEFORM")
    if generator:
        source.modifiers.new(generator, generator).use_mirror_merge = False
    add_modifier(source)
    bindings, before = count_bindings(monkeypatch), shown(source)
    key.value, twist.angle, source.location.x = 0.5, 0.1, 3
    assert not np.allclose(shown(source), before)
    for mode in "EDIT", "OBJECT":
        bpy.ops.object.mode_set(mode=mode)
        bpy.context.view_layer.update()
    assert bindings == []
    assert all(each.show_viewport for each in source.modifiers)
    assert not source.data.shape_keys.key_blocks["Tall"].mute


@pytest.mark.parametrize("generator", [None, "ARRAY"])
def test_it_is_bound_again_in_edit_mode(generator):
    source = ball()
    add_group(source, "All", np.ones(12))
    if generator:
        source.modifiers.new(generator, generator)
    add_modifier(source, segments=2).modifiers["Hermitri"].show_on_cage = False
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide()
    assert face_count(source) == 80 * 4 * (2 if generator else 1)
    assert (weights(evaluated(source)) == 1).all()
    assert len(source.data.polygons) == 20  # Reading has not written the edit to the mesh.


def test_in_a_window_a_drag_waits_for_a_pause_and_a_new_topology_does_not(monkeypatch):
    source = add_modifier(primitive("grid", x_subdivisions=2, y_subdivisions=2), mode="HEIGHT_FIELD")
    monkeypatch.setattr(handlers, "has_timers", lambda: True)
    edit(source, poke)
    assert shown(source) == pytest.approx(refined_copy(source, mode="HEIGHT_FIELD"))
    bindings = count_bindings(monkeypatch)
    for _ in range(3):
        move_vertices(source, positions(source) * (1, 1.2, 1))
        bpy.context.view_layer.update()
    assert bindings == []
    assert bpy.app.timers.is_registered(handlers._after_pause)
    assert handlers._after_pause() is None
    assert bindings == [1]


def test_a_refusal_changes_nothing():
    level, good = primitive("plane"), ball()
    activate(level, good)
    assert "Icosphere: " in refusal(bpy.ops.hermitri.add_modifier, mode="HEIGHT_FIELD")
    assert (len(level.modifiers), len(good.modifiers)) == (0, 0)

    add_modifier(good, segments=2)
    assert "no height field" in refusal(bpy.ops.hermitri.add_modifier, mode="HEIGHT_FIELD")
    assert (good.hermitri_modifier.mode, face_count(good)) == ("SURFACE", 80)


def test_a_mesh_with_no_faces_is_skipped_among_others_and_refused_alone():
    good, empty = ball(), from_arrays([(0, 0, 0)], [])
    assert "no faces" in refusal(bpy.ops.hermitri.add_modifier)
    activate(good, empty)
    assert bpy.ops.hermitri.add_modifier() == {"FINISHED"}
    assert (len(good.modifiers), len(empty.modifiers)) == (1, 0)


def test_a_new_binding_reaches_a_modifier_that_depends_on_it():
    first, second = add_modifier(ball(), segments=1), primitive("cube", location=(5, 0, 0))
    union = second.modifiers.new("Union", "BOOLEAN")
    union.object, union.operation = first, "UNION"
    add_modifier(second, segments=2)
    edit(first, poke)
    assert face_count(second) == (6 + 22) * 4


def test_a_setting_that_is_refused_keeps_the_last_surface_and_says_why():
    source = add_modifier(ball(), segments=2)
    source.hermitri_modifier.mode = "HEIGHT_FIELD"
    assert face_count(source) == 80
    assert "no height field" in " ".join(draw(panels.HERMITRI_PT_modifier.draw).labels)
    source.hermitri_modifier.mode = "SURFACE"
    bpy.context.view_layer.update()
    assert status_of(source, source.modifiers[0]).error == ""


def test_a_duplicate_shares_the_binding_until_it_differs():
    source = add_modifier(ball())
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    assert helpers_of(copy) == helpers_of(source)
    edit(copy, poke)
    assert (face_count(source), face_count(copy)) == (20 * 16, 22 * 16)
    assert not set(helpers_of(copy).values()) & set(helpers_of(source).values())


def test_linked_duplicates_go_on_sharing_even_if_hidden():
    source = add_modifier(ball())
    held = helpers_of(source)
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    twin.hide_viewport = True
    edit(source, poke)
    assert helpers_of(source) == helpers_of(twin) == held
    twin.hide_viewport, twin.hermitri_modifier.segments = False, 2
    assert (face_count(source), face_count(twin)) == (22 * 16, 22 * 4)


def test_a_modifier_that_is_copied_or_doubled_binds_to_its_new_mesh():
    source, other = add_modifier(ball(), segments=2), primitive("cube")
    activate(source, other)
    bpy.ops.object.make_links_data(type="MODIFIERS")
    assert (face_count(source), face_count(other)) == (80, 24)
    bpy.ops.object.modifier_copy(modifier="Hermitri")
    assert face_count(source) == 320


@pytest.mark.parametrize("ending", ["modifier_apply", "modifier_remove", "convert", "delete"])
def test_nothing_is_left_once_the_modifier_is_gone_and_the_file_purged(ending):
    source = add_modifier(ball())
    wanted = shown(source) if ending in {"modifier_apply", "convert"} else positions(source)
    bpy.data.orphans_purge(do_recursive=True)
    assert face_count(source) == 320
    getattr(bpy.ops.object, ending)(**{"modifier": "Hermitri"} if "modifier" in ending else {})
    group = bpy.data.node_groups[0]
    assert group.users == 0
    group.use_fake_user = True  # For the next test.
    bpy.data.orphans_purge(do_recursive=True)
    group.use_fake_user = False
    assert len(bpy.data.objects) == len(bpy.data.meshes) == (ending != "delete")
    if ending != "delete":
        assert np.array_equal(positions(source), wanted)
        assert not [
            name for name in (*source.keys(), *source.data.keys(), *source.data.attributes.keys()) if "hermitri" in name
        ]


def test_refine_does_not_pass_the_modifier_on():
    result = refine(add_modifier(ball()), segments=2)
    assert (len(result.modifiers), face_count(result)) == (0, 80)


def test_undo_lets_go_of_what_a_handler_pointed_at():
    """Blender keeps a block that no step changed, and frees those that the step had not yet made."""
    source = add_modifier(ball(), segments=2)
    bpy.ops.object.duplicate()
    copy = bpy.context.object.name
    for _ in range(3):
        bpy.ops.ed.undo_push()
    bpy.context.object.data.materials.append(bpy.data.materials.new("Skin"))
    bpy.ops.ed.undo_push()
    assert evaluated(bpy.data.objects[copy]).data.materials[0].name == "Skin"
    for step, materials in (bpy.ops.ed.undo, []), (bpy.ops.ed.redo, ["Skin"]), (bpy.ops.ed.undo, []):
        step()
        for source in bpy.context.scene.objects:
            assert face_count(source) == 80
            assert set(helpers_of(source).values()) <= set(bpy.data.objects)
        assert [each.name for each in evaluated(bpy.data.objects[copy]).data.materials] == materials


def test_undo_in_edit_mode_brings_the_surface_back():
    ball()
    bpy.ops.ed.undo_push()
    bpy.ops.hermitri.add_modifier(*AS_IN_THE_WINDOW, segments=2)
    bpy.ops.object.editmode_toggle(*AS_IN_THE_WINDOW)
    bpy.ops.mesh.subdivide(*AS_IN_THE_WINDOW)
    counts = [face_count(bpy.context.object)]
    for step in [bpy.ops.ed.undo] * 3 + [bpy.ops.ed.redo] * 3:
        step()
        counts.append(face_count(bpy.context.object))
    assert counts == [240, 60, 80, 20, 80, 60, 240]  # In Edit mode each triangle is three quads.


def test_the_menus_add_either_mode_with_the_defaults_and_then_keep_its_options():
    source = ball()
    bpy.context.scene.hermitri.segments = 3
    entries = [
        [options for name, options in draw(entry).buttons if name == "hermitri.add_modifier"]
        for entry in (menus.draw_object_entries, menus.draw_modifier_entries)
    ]
    assert dict(draw(panels.HERMITRI_PT_main.draw).buttons)["hermitri.add_modifier"]["segments"] == 3
    bpy.context.scene.hermitri.property_unset("segments")
    assert entries == 2 * [[stack.MODIFIER_DEFAULTS, stack.MODIFIER_DEFAULTS | {"mode": "CAGE"}]]

    add_modifier(source, segments=2)
    assert [options["segments"] for _, options in draw(menus.draw_modifier_entries).buttons] == [2, 2]


def test_the_sidebar_and_the_modifiers_tab_show_one_panel():
    source = add_modifier(ball(), segments=2)
    for in_sidebar, in_tab in zip(panels.SIDEBAR, panels.MODIFIERS_TAB, strict=False):
        assert in_tab.poll(bpy.context)
        assert draw(in_sidebar.draw) == draw(in_tab.draw)
    main = draw(panels.HERMITRI_PT_main.draw)
    assert list(main.properties) == ["mode", "segments", "render_segments", "relax", "sharp"]
    # The middle of an icosahedron's edge lies at 0.8507 of its radius.
    assert (main.labels, main.buttons) == (["80 faces, moved 15 cm"], [])
    bpy.ops.hermitri.preset_load(name="3D Print")
    assert source.hermitri_modifier.tolerance > 0 == bpy.context.scene.hermitri.tolerance
