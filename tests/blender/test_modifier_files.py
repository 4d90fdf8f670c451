"""The modifier in saved, linked and exported files.

modifier_format_1.blend was written by `save_sample` in Blender 4.2. It stands for users' files: never rewrite it.
"""

from pathlib import Path

import numpy as np
import pytest
from modifier_scenes import add_modifier, face_count, farthest, refined_copy, shown, without_rebinding
from scenes import activate, add_rig, ball, bmesh, bpy, evaluated, positions, refusal

from hermitri.meshes.own_modifier import format_of
from hermitri.modifier import helpers, stack

SAMPLE = Path(__file__).with_name("modifier_format_1.blend")
SAMPLE_OPTIONS = {"segments": 2, "render_segments": 5, "scheme": "BARNHILL_RATIONAL", "sharp": "NONE"}


def save_sample(path):
    """A unit icosahedron with a material, which a bone lifts by 2 between frames 1 and 3."""
    source = ball()
    source.data.materials.append(bpy.data.materials.new("Skin"))
    add_rig(source)
    add_modifier(source, **SAMPLE_OPTIONS)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True)


def open_file(path=SAMPLE):
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    return activate(bpy.data.objects["Icosphere"])


def assert_plays(source, faces=80):
    for frame, height in (3, 2), (1, 0):
        bpy.context.scene.frame_set(frame)
        assert face_count(source) == faces
        assert np.linalg.norm(shown(source) - (0, 0, height), axis=1) == pytest.approx(1, abs=1e-3)


def reorder(source):
    edited = bmesh.new()
    edited.from_mesh(source.data)
    edited.verts.sort(key=lambda vertex: -vertex.index)
    edited.to_mesh(source.data)
    source.data.update()


def rendered_cover(folder):
    """The share of each pixel that the object covers at frame 2, seen from the side."""
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=(0, -9, 1), rotation=(np.pi / 2, 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 4
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    scene.render.resolution_x = scene.render.resolution_y = 48
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 16, False, 1
    scene.render.filepath = str(folder / "frame.png")
    scene.frame_set(2)
    bpy.ops.render.render(write_still=True)
    return read_pixels(scene.render.filepath)[3::4]


def read_pixels(path):
    return np.array(bpy.data.images.load(path).pixels)


@pytest.mark.parametrize("saved_by", ["the first release", "this code"])
def test_a_saved_file_plays_without_the_add_on_and_is_bound_again_with_it(saved_by, tmp_path):
    path = SAMPLE
    if saved_by == "this code":
        save_sample(path := tmp_path / "sample.blend")
    with without_rebinding():
        source = open_file(path)
        assert_plays(source)
        assert [material.name for material in evaluated(source).data.materials] == ["Skin"]
        reorder(source)
        assert face_count(source) == 20
        for modifier in stack.modifiers_of(source) if bpy.app.version >= (4, 3) else ():
            assert "The mesh has changed" in modifier.node_warnings[0].message
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "edited.blend"))

    source = open_file(tmp_path / "edited.blend")
    assert stack.read_options(source.modifiers["Hermitri"]) == stack.MODIFIER_DEFAULTS | SAMPLE_OPTIONS | {
        "sharp_angle": pytest.approx(stack.MODIFIER_DEFAULTS["sharp_angle"])
    }
    assert_plays(source)


def test_format_1_opens_unchanged_and_moves_to_format_2_when_it_is_bound():
    source = open_file()
    group, before = source.modifiers["Hermitri"].node_group, shown(source)
    assert (format_of(group), len(group.interface.items_tree)) == (1, 7)
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    for _ in range(2):
        bpy.ops.ed.undo_push()
    copy.hermitri_modifier.segments = 3
    assert_plays(copy, faces=180)
    assert (format_of(group), list(bpy.data.node_groups)) == (2, [group])
    assert np.array_equal(shown(source), before), "The new nodes play the old binding"
    assert stack.read_options(copy.modifiers["Hermitri"])["scheme"] == SAMPLE_OPTIONS["scheme"]
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert_plays(bpy.context.object)


def test_a_render_has_the_render_segments_and_motion_blur_without_the_add_on(tmp_path):
    with without_rebinding():
        open_file()
        still = rendered_cover(tmp_path)
        bpy.context.scene.render.use_motion_blur = True
        blurred = rendered_cover(tmp_path)
    # At the viewport's 2 segments the outline would hold 5% less than the circle.
    assert still.mean() * 4**2 == pytest.approx(np.pi, rel=0.02)
    partly_covered = [((cover > 0.05) & (cover < 0.95)).sum() for cover in (still, blurred)]
    assert partly_covered[1] > 2 * partly_covered[0]


def test_a_stack_that_differs_in_renders_is_bound_for_both(tmp_path):
    source = open_file()
    source.modifiers.new("Array", "ARRAY").show_viewport = False
    cut = source.modifiers.new("Cut", "SUBSURF")
    cut.levels, cut.render_levels = 0, 1
    source.modifiers.move(1, 3)
    source.hermitri_modifier.render_segments = 0
    assert face_count(source) == 80
    assert (cut.levels, source.modifiers["Array"].show_viewport) == (0, False)
    bpy.ops.wm.obj_export(filepath=str(tmp_path / "out.obj"), export_eval_mode="DAG_EVAL_RENDER")
    assert (tmp_path / "out.obj").read_text().count("\nf ") == 2 * 60 * 4 * 4


@pytest.mark.parametrize(
    ("exporter", "importer", "suffix", "options", "segments"),
    [
        ("export_scene.gltf", "import_scene.gltf", "glb", {"export_apply": True}, 2),
        ("export_scene.fbx", "import_scene.fbx", "fbx", {}, 2),
        ("wm.alembic_export", "wm.alembic_import", "abc", {"end": 3}, 5),
        ("wm.usd_export", "wm.usd_import", "usdc", {"export_animation": True, "export_armatures": False}, 5),
    ],
)
def test_it_exports_as_any_modifier_does(exporter, importer, suffix, options, segments, tmp_path):
    def operator(name):
        return getattr(getattr(bpy.ops, name.split(".")[0]), name.split(".")[1])

    source = open_file()
    bpy.context.scene.frame_end = 3
    wanted = refined_copy(source, segments=segments, scheme="BARNHILL_RATIONAL")
    operator(exporter)(filepath=str(tmp_path / f"out.{suffix}"), **options)
    bpy.ops.wm.read_homefile(use_empty=True)
    operator(importer)(filepath=str(tmp_path / f"out.{suffix}"))
    (imported,) = (
        each for each in bpy.context.scene.objects if (each.type == "MESH" and each.data.materials) or each.modifiers
    )
    assert len(imported.data.polygons) == 20 * segments**2
    assert imported.data.uv_layers
    for frame, height in (0, 0), (9, 2):  # Importers shift the time a little.
        bpy.context.scene.frame_set(frame)
        matrix = np.array(evaluated(imported).matrix_world)
        assert farthest(shown(imported) @ matrix[:3, :3].T + matrix[:3, 3] - (0, 0, height), wanted) < 1e-4


def bring_in(*, link):
    bpy.ops.wm.append(directory=f"{SAMPLE}/Object/", filename="Icosphere", link=link)
    return bpy.data.objects["Icosphere"]


def test_an_appended_object_brings_no_helper_into_the_scene():
    source = bring_in(link=False)
    assert_plays(source)
    assert set(bpy.context.scene.objects.keys()) == {"Icosphere", "Armature"}
    reorder(source)
    assert_plays(source)
    assert len(bpy.data.meshes) == 1 + len(helpers.helpers_of(source.modifiers["Hermitri"]))


def test_a_linked_object_plays_and_so_do_its_override_and_a_local_copy():
    linked = activate(bring_in(link=True))
    assert_plays(linked)
    assert "linked from another file" in refusal(bpy.ops.hermitri.update)
    override = linked.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer)
    assert_plays(override)
    assert not [name for name in bpy.context.scene.objects.keys() if "Hermitri" in name]  # noqa: SIM118

    local = linked.copy()
    bpy.context.scene.collection.objects.link(local)
    local.hermitri_modifier.segments = 3
    assert_plays(local, faces=180)
    activate(local)
    bpy.ops.hermitri.update()
    assert [format_of(each.modifiers["Hermitri"].node_group) for each in (local, override)] == [2, 1]
    assert_plays(local, faces=180)
    assert_plays(override)


def test_a_newer_format_is_left_alone():
    source = open_file()
    source.modifiers["Hermitri"].node_group["hermitri_format"] = 3
    reorder(source)
    assert np.array_equal(shown(source), positions(source))
    assert "newer Hermitri" in refusal(bpy.ops.hermitri.update)
