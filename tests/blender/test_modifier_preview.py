"""What the modifier shows while its mesh is edited, or is not the one that was bound, and what it leaves in place."""

import numpy as np
import pytest
from checked_layout import draw
from modifier_scenes import (
    add_modifier,
    count_bindings,
    edit,
    empty_scene,  # noqa: F401
    face_count,
    farthest,
    lumpy,
    poke,
    refined_copy,
    shown,
    without_rebinding,
)
from scenes import (
    activate,
    add_group,
    add_shape,
    ball,
    bmesh,
    bpy,
    evaluated,
    faces_per_edge,
    from_arrays,
    move_vertices,
    positions,
    primitive,
    read,
    split_apart,
)

from hermitri.modifier import handlers, rebinding
from hermitri.tracking.status import status_of
from hermitri.ui import panels

each_mode = pytest.mark.parametrize("mode", ["SURFACE", "CAGE"])


def ring():
    """A free-form shell of 48 quads."""
    source = primitive("torus", major_segments=8, minor_segments=6, minor_radius=0.45)
    move_vertices(source, positions(source) + np.random.default_rng(4).uniform(-0.05, 0.05, (48, 3)))
    source.data.shade_smooth()
    return source


def open_ring():
    source = ring()
    edit(source, lambda mesh: bmesh.ops.delete(mesh, geom=mesh.faces[:8], context="FACES"))
    return source


def split_ring():
    source = ring()
    edit(source, lambda mesh: bmesh.ops.split_edges(mesh, edges=mesh.edges[:]))
    return source


def creased_ring():
    source = ring()
    is_outer = np.hypot(*positions(source).T[:2]) > 1.35
    creases = 0.6 * is_outer[read(source.data.edges, "vertices", 2, np.int32)].all(axis=1)
    source.data.attributes.new("crease_edge", "FLOAT", "EDGE").data.foreach_set("value", creases.astype(np.float32))
    return source


def in_edit_mode(owner):
    bpy.ops.object.mode_set(mode="EDIT")
    shown_object = evaluated(owner)
    points = read(shown_object.to_mesh().vertices, "co", 3)
    shown_object.to_mesh_clear()
    bpy.ops.object.mode_set(mode="OBJECT")
    return points


def rendered_faces(owner, folder):
    activate(owner)
    path = folder / "out.obj"
    bpy.ops.wm.obj_export(filepath=str(path), export_eval_mode="DAG_EVAL_RENDER", export_selected_objects=True)
    return path.read_text().count("\nf ")


@pytest.mark.parametrize("make", [ring, open_ring, creased_ring, split_ring])
def test_cage_modes_preview_is_near_its_binding_where_plain_subdivision_is_not(make):
    source = make()
    source.modifiers.new("Peer", "SUBSURF").levels = 3
    subdivided = shown(source)
    source.modifiers.clear()
    wanted = refined_copy(source, mode="CAGE", segments=48)
    preview = in_edit_mode(add_modifier(source, mode="CAGE", segments=8))
    assert farthest(preview, wanted) < min(0.02 * np.ptp(wanted), farthest(subdivided, wanted) / 3)


def test_cage_mode_plays_a_pose_as_it_would_build_it():
    source = add_modifier(ring(), mode="CAGE", segments=8)
    rest, moved = shown(source), positions(source)
    moved[0, 0] += 0.3
    add_shape(source, "Pulled", moved).value = 1
    posed = shown(source)
    # A bicubic B-spline moves by 4/9 of its control point's step.
    assert np.linalg.norm(posed - rest, axis=1).max() == pytest.approx(0.3 * 4 / 9, rel=0.3)
    assert np.abs(posed - refined_copy(source, mode="CAGE", segments=8, use_modifiers=True)).max() < 0.05


def test_cage_mode_reads_nothing_in_edit_mode_and_binds_on_leaving(monkeypatch):
    source = add_modifier(ring(), mode="CAGE")
    bpy.ops.object.mode_set(mode="EDIT")
    with monkeypatch.context() as patch:
        patch.setattr(rebinding, "recipes_of", None)
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.mesh.subdivide()
        source.hermitri_modifier.segments = 2
        assert face_count(source) == 4 * 48 * 2**2
        assert draw(panels.HERMITRI_PT_main.draw).labels == ["Live preview"]
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal(shown(source), refined_copy(source, mode="CAGE", segments=2))


def test_surface_mode_shows_its_own_surface_in_edit_mode():
    source = add_modifier(ring())
    assert farthest(in_edit_mode(source), shown(source)) < 1e-4


def test_in_edit_mode_a_loose_edge_stays_off_the_surface():
    closed = lumpy()
    faces = [face.vertices for face in closed.data.polygons]
    source = add_modifier(from_arrays([*positions(closed), (0, 0, 5), (1, 0, 5)], faces, edges=[(19, 20)]))
    assert in_edit_mode(source)[:21] == pytest.approx(positions(source), abs=1e-5)


def test_a_concave_ngon_keeps_its_notch_open_and_its_vertex_child_in_place():
    outline = [(0, 0, 0), (3, 0, 0), (3, 3, 0), (2, 3, 0), (2, 1, 0), (1, 1, 0), (1, 3, 0), (0, 3, 0)]
    bpy.ops.object.empty_add()
    child, source = bpy.context.object, add_modifier(from_arrays(outline, [range(8)]))
    assert np.array_equal(in_edit_mode(source), shown(source))
    child.parent, child.parent_type, child.parent_vertices = source, "VERTEX", (4, 0, 0)
    assert evaluated(child).matrix_world.translation[:] == pytest.approx((2, 1, 0), abs=1e-5)
    assert read(evaluated(source).data.polygons, "area", 1).sum() == pytest.approx(7)
    assert "concave n-gons" in " ".join(draw(panels.HERMITRI_PT_main.draw).labels)


@pytest.mark.parametrize("ending", ["update", "leaving Edit mode"])
def test_surface_mode_follows_moved_vertices_as_a_pose_until(ending, monkeypatch):
    source = add_modifier(lumpy())
    bindings, moved = count_bindings(monkeypatch), positions(source) * (1, 1, 2)
    move_vertices(source, moved)
    assert shown(source)[: len(moved)] == pytest.approx(moved, abs=1e-6)
    assert bindings == []
    assert list(dict(draw(panels.HERMITRI_PT_main.draw).buttons)) == ["hermitri.rebind"]
    bpy.ops.hermitri.update() if ending == "update" else in_edit_mode(source)
    assert np.array_equal(shown(source), refined_copy(source))
    assert draw(panels.HERMITRI_PT_main.draw).buttons == []


def test_split_vertices_that_are_pulled_apart_are_bound_again():
    source = add_modifier(split_apart(ball()))
    moved = positions(source)
    moved[-3:] *= 2
    move_vertices(source, moved)
    assert np.array_equal(shown(source), refined_copy(source))


@each_mode
@pytest.mark.parametrize(("name", "domain"), [("crease_edge", "EDGE"), ("crease_vert", "POINT")])
def test_a_partial_crease_shows_at_once_and_is_then_bound(mode, name, domain):
    source = add_modifier(ring(), mode=mode)
    before = shown(source)
    with without_rebinding():
        for crease in source.data.attributes.new(name, "FLOAT", domain).data[:20]:
            crease.value = 0.7
        source.data.update()
        assert not np.array_equal(shown(source), before)
    source.data.update()
    assert np.array_equal(shown(source), refined_copy(source, mode=mode))
    assert not np.array_equal(shown(source), before)
    assert len(getattr(source.modifiers[0], "node_warnings", ())) == 0


def test_an_unbound_mesh_has_its_free_form_shells_previewed_and_its_machined_ones_left():
    box = primitive("cube", location=(5, 0, 0))
    source = activate(ring(), box)
    bpy.ops.object.join()
    add_modifier(source)
    with without_rebinding():
        edit(source, poke)
        points = shown(source)
    assert np.abs(points[points[:, 0] > 3] - (5, 0, 0)).max(axis=1) == pytest.approx(1, abs=1e-5)
    on_ring = points[points[:, 0] < 3]
    assert len(on_ring) >= 48 * 16
    assert farthest(on_ring, refined_copy(ring(), segments=16)) < 0.15


@each_mode
def test_faces_with_no_area_throw_no_spike_when_a_pose_opens_them(mode):
    source = ring()
    edit(source, lambda mesh: bmesh.ops.extrude_discrete_faces(mesh, faces=mesh.faces[:1]))
    moved = positions(source)
    moved[-4:, 0] += 0.5
    key = add_shape(source, "Out", moved)
    add_modifier(source, mode=mode)
    key.value = 1
    assert farthest(shown(source), moved) < 0.8  # The longest edges measure 1.1.


@each_mode
def test_it_stays_bound_while_an_earlier_triangulate_flips_diagonals(mode):
    source = ring()
    twist = source.modifiers.new("Twist", "SIMPLE_DEFORM")
    source.modifiers.new("Triangulate", "TRIANGULATE").quad_method = "SHORTEST_DIAGONAL"
    twist.angle = 0
    at_rest = read(evaluated(source).data.loops, "vertex_index", 1, np.int32)
    twist.angle = 1
    assert not np.array_equal(read(evaluated(source).data.loops, "vertex_index", 1, np.int32), at_rest)
    counts = {face_count(add_modifier(source, mode=mode, segments=3))}
    with without_rebinding():
        for twist.angle in 0, -1:
            counts.add(face_count(source))
    assert len(counts) == 1
    assert counts.pop() % 3**2 == 0


def test_a_cutter_with_other_levels_in_renders_is_bound_for_both(tmp_path):
    cutter = primitive("cube", size=1.2, location=(1, 0, 0))
    levels = cutter.modifiers.new("Levels", "SUBSURF")
    source = primitive("cube")
    source.modifiers.new("Cut", "BOOLEAN").object = cutter
    add_modifier(source, segments=3)
    assert (levels.levels, levels.render_levels) == (1, 2)
    rendered = rendered_faces(source, tmp_path)
    levels.levels = 2
    assert rendered == face_count(source) > 3**2 * 40


def test_an_earlier_modifier_that_can_leave_a_machined_part_coarse_is_named(capfd):
    for source, is_named in (primitive("cube"), True), (ring(), False):
        source.modifiers.new("Thinning", "DECIMATE")
        add_modifier(source)
        assert ("'Thinning'" in capfd.readouterr().out) == is_named


@each_mode
def test_simplify_lowers_it_without_the_add_on(mode, tmp_path):
    source, render = add_modifier(ring(), mode=mode, segments=7), bpy.context.scene.render
    counts = []
    with without_rebinding():
        for render.use_simplify, limit in (True, 0), (True, 1), (True, 3), (False, 0):
            render.simplify_subdivision, render.simplify_subdivision_render = limit, limit + 1
            counts.append((face_count(source) // 48, rendered_faces(source, tmp_path) // 48))
    assert counts == [(1, 4), (4, 16), (49, 49), (49, 49)]


@each_mode
def test_hair_grows_from_the_surface(mode):
    source = add_modifier(ring(), mode=mode)
    wanted = refined_copy(source, mode=mode, segments=32)
    source.modifiers.new("Hair", "PARTICLE_SYSTEM")
    settings = source.particle_systems[0].settings
    settings.type, settings.count = "HAIR", 40
    hairy = evaluated(source)
    roots = np.array([hairy.particle_systems[0].co_hair(hairy, particle_no=index, step=0) for index in range(40)])
    assert farthest(roots, wanted) < 0.05
    assert (faces_per_edge(hairy) == 2).all()


@each_mode
def test_a_vertex_child_stays_at_its_vertex(mode):
    bpy.ops.object.empty_add()
    child, source = bpy.context.object, add_modifier(ring(), mode=mode)
    wanted = shown(source)[7]
    child.parent, child.parent_type, child.parent_vertices = source, "VERTEX", (7, 0, 0)
    assert evaluated(child).matrix_world.translation[:] == pytest.approx(wanted, abs=0.03 if mode == "CAGE" else 1e-4)


@each_mode
def test_weight_paint_shows_the_active_group(mode):
    source = ring()
    for name in "One", "Other":
        add_group(source, name, np.ones(48))
    add_modifier(source, mode=mode)
    bpy.ops.object.mode_set(mode="WEIGHT_PAINT")
    for name in "One", "Other":
        bpy.ops.object.vertex_group_set_active(group=name)
        assert evaluated(source).vertex_groups.active.name == name


@pytest.mark.parametrize("need", ["render", "save", "viewport"])
def test_nothing_binds_while_it_is_off_in_the_viewport_until_it_is_needed(need, monkeypatch, tmp_path):
    source = add_modifier(ring(), segments=2)
    source.modifiers[0].show_viewport = False
    bindings = count_bindings(monkeypatch)
    edit(source, poke)
    bpy.context.view_layer.update()
    assert bindings == []
    if need == "render":
        bpy.ops.object.camera_add()
        scene = bpy.context.scene
        scene.camera, scene.render.engine, scene.render.resolution_percentage = bpy.context.object, "CYCLES", 1
        scene.cycles.samples, scene.cycles.use_denoising = 1, False
        bpy.ops.render.render()
    elif need == "save":
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "off.blend"), copy=True)
    else:
        source.modifiers[0].show_viewport = True
        bpy.context.view_layer.update()
    assert bindings == [1]


def test_in_a_window_a_binding_of_gigabytes_waits_for_update(monkeypatch):
    source = add_modifier(ring(), segments=2)
    monkeypatch.setattr(rebinding, "ASKING_GIGABYTES", 1e-4)
    monkeypatch.setattr(handlers, "has_timers", lambda: True)
    counts = []
    for source.hermitri_modifier.segments in 8, 9:
        bpy.context.view_layer.update()
        handlers._after_pause()
        counts += face_count(source) // 48, status_of(source, source.modifiers[0]).gigabytes > 0
        bpy.ops.hermitri.update()
    assert counts == [2**2, True, 9**2, False]
