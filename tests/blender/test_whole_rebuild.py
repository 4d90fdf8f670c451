import numpy as np
import pytest
from artist import in_window
from scenes import (
    activate,
    add_rig,
    add_shape,
    ball,
    bpy,
    corner_verts,
    edit_faces,
    evaluated,
    live,
    move_vertices,
    positions,
    read,
    refine,
    refusal,
    reopen,
    update,
)

from hermitri.tracking.status import status_of
from hermitri_core.pipeline.refinement import Refinement


@pytest.mark.parametrize("make", [refine, live])
def test_bounds_and_ray_casts_are_those_of_the_new_mesh(make):
    def reach():
        shown = evaluated(result)
        hit = result.ray_cast((9, 0, 0), (-1, 0, 0))[1].x
        return shown.dimensions.x / 2, hit, shown.data.texspace_size.x

    source = ball(2)
    result = make(source)
    assert reach() == pytest.approx([1] * 3, abs=0.02)
    move_vertices(source, 4 * positions(source))
    if make is refine:
        update(result)
    assert reach() == pytest.approx([4] * 3, abs=0.08)


@pytest.mark.parametrize("make", [refine, live])
def test_animation_keyed_on_the_result_outlasts_every_kind_of_rebuild(make):
    source = ball()
    for name in ("Gone", "Keyed", "Driven"):
        add_shape(source, name, 2 * positions(source))
    result = make(source)
    blocks = result.data.shape_keys.key_blocks
    for frame, blocks["Keyed"].value in [(1, 0), (3, 1)]:
        blocks["Keyed"].keyframe_insert("value", frame=frame)
    blocks["Driven"].driver_add("value").driver.expression = "frame / 10"

    source.shape_key_remove(source.data.shape_keys.key_blocks["Gone"])
    source.data.shape_keys.key_blocks["Keyed"].keyframe_insert("value")
    result.hermitri.segments = 2
    update(result)
    bpy.context.scene.frame_set(3)
    values = {block.name: block.value for block in result.data.shape_keys.key_blocks[1:]}
    assert values == pytest.approx({"Keyed": 1, "Driven": 0.3})


def test_the_source_s_later_key_animation_is_carried_and_taken_away():
    source = ball()
    block = add_shape(source, "Big", 2 * positions(source))
    result = live(source)
    for expression in ("0.25", "0.75"):
        block.driver_add("value").driver.expression = expression
        update(result)
        assert [curve.driver.expression for curve in result.data.shape_keys.animation_data.drivers] == [expression]
    block.driver_remove("value")
    update(result)
    assert not result.data.shape_keys.animation_data.drivers
    source.shape_key_clear()
    update(result)
    assert result.data.shape_keys is None


def test_blender_never_evaluates_a_half_written_result():
    source, sizes = ball(), []
    add_rig(source)
    result = refine(source)
    bpy.app.handlers.depsgraph_update_post.append(lambda scene, depsgraph: sizes.append(result.dimensions.z))
    try:
        update(result)
    finally:
        bpy.app.handlers.depsgraph_update_post.pop()
    assert min(sizes) == pytest.approx(2)
    assert len(bpy.data.scenes) == 1


def test_a_refused_shape_key_leaves_the_last_mesh_whole():
    source = ball()
    block = add_shape(source, "Big", 2 * positions(source))
    result = refine(source)
    block.points[0].co.x, result.hermitri.segments = np.nan, 2
    assert "finite" in refusal(bpy.ops.hermitri.update)
    assert len(result.data.polygons) == 320


@pytest.mark.parametrize("how", ["posed", "edited"])
def test_custom_normals_turn_with_the_mesh(how):
    result = refine(ball(), custom_normals=True)
    if how == "posed":
        add_rig(result).pose.bones[0].rotation_quaternion = (1, 1, 0, 0)
    else:
        edit_faces(result, lambda center: True)
        bpy.ops.transform.rotate(value=1.5, orient_axis="X")
        bpy.ops.object.mode_set(mode="OBJECT")
    shown = evaluated(result)
    assert not np.allclose(positions(shown)[0], (0, 0, -1), atol=0.5)
    assert np.allclose(read(shown.data.corner_normals, "vector", 3), positions(shown)[corner_verts(shown)], atol=0.01)


def test_live_follows_a_sculpt_stroke():
    source = ball(2)
    result = live(source)
    activate(source)
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set(mode="SCULPT")
    with in_window():
        bpy.ops.sculpt.mesh_filter(type="INFLATE", strength=0.5, iteration_count=1)
    assert positions(evaluated(result))[:, 2].max() == pytest.approx(positions(source)[:, 2].max())
    assert positions(source)[:, 2].max() > 1.2
    bpy.ops.object.mode_set(mode="OBJECT")


@pytest.mark.parametrize("suffix", ["abc", "usdc"])
def test_a_posed_live_result_moves_in_an_export(suffix, tmp_path):
    source, path = ball(), str(tmp_path / f"cache.{suffix}")
    add_rig(source)
    live(source, use_modifiers=True)
    bpy.context.scene.frame_end = 3
    if suffix == "abc":
        bpy.ops.wm.alembic_export(filepath=path, selected=True, start=1, end=3)
    else:
        bpy.ops.wm.usd_export(filepath=path, selected_objects_only=True, export_animation=True)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    (bpy.ops.wm.alembic_import if suffix == "abc" else bpy.ops.wm.usd_import)(filepath=path)
    (imported,) = (each for each in bpy.data.objects if each.type == "MESH")
    for frame in (1, 2, 3):
        bpy.context.scene.frame_set(frame)
        assert positions(evaluated(imported))[:, 2].mean() == pytest.approx(frame - 1, abs=1e-3)


def test_no_position_that_is_not_finite_reaches_blender(monkeypatch):
    def spoilt(method):
        def call(*arguments):
            points = method(*arguments).copy()
            points[20:23] = [[np.inf], [-np.inf], [np.nan]]
            return points

        return call

    source = ball()
    add_shape(source, "Big", 2 * positions(source))
    for name in ("vertices", "posed"):
        monkeypatch.setattr(Refinement, name, spoilt(getattr(Refinement, name)))
    result = refine(source, segments=2, custom_normals=True)
    midway = np.cos(np.arctan(2) / 2)  # The distance of an icosahedron's edge from its center.
    assert np.linalg.norm(positions(result)[20:23], axis=1) == pytest.approx(midway, abs=1e-4)
    big = read(result.data.shape_keys.key_blocks["Big"].points, "co", 3)
    assert np.linalg.norm(big[20:23], axis=1) == pytest.approx(2 * midway, abs=1e-4)
    assert "no finite place" in status_of(result).warnings[0]


EDITS = {
    "vertex": lambda source, result: move_vertices(source, 2 * positions(source)),
    "material": lambda source, result: source.data.materials.append(bpy.data.materials.new("Paint")),
    "modifier": lambda source, result: source.modifiers.new("Thick", "SOLIDIFY"),
    "setting": lambda source, result: setattr(result.hermitri, "segments", 2),
}


@pytest.mark.parametrize("edit", EDITS)
def test_update_is_flagged_from_a_change_until_it_is_pressed(edit, tmp_path):
    source = ball()
    result = refine(source)
    EDITS[edit](source, result)
    bpy.context.view_layer.update()
    assert status_of(result).is_stale
    result = reopen(tmp_path)["Icosphere Refined"]
    assert status_of(result).is_stale
    update(result)
    assert not status_of(result).is_stale
    assert not status_of(reopen(tmp_path)["Icosphere Refined"]).is_stale


def test_update_is_not_flagged_by_what_changes_no_mesh():
    source = ball()
    rig = add_rig(source)
    slider = add_shape(source, "Big", 2 * positions(source))
    source.data.color_attributes.new("Paint", "BYTE_COLOR", "CORNER")
    source.data.attributes.new("material_index", "INT", "FACE")  # As an importer leaves it.
    result = refine(source, tolerance=0.01)
    rig.pose.bones[0].location.x = slider.value = source.location.x = result.rotation_euler.x = 1
    edit_faces(source, lambda center: center.z > 0)
    assert not status_of(result).is_stale
    bpy.ops.object.mode_set(mode="OBJECT")
    activate(result)
    assert not status_of(result).is_stale
