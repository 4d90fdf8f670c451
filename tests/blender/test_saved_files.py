"""format_1.blend was written by `save_sample` in Blender 4.2. It stands for users' files, so it is never rewritten."""

from pathlib import Path

import numpy as np
import pytest
from scenes import activate, ball, bpy, evaluated, move_vertices, positions, refine, refine_faces, refusal, update

import hermitri
from hermitri.options import options_of

SAMPLE_OPTIONS = {
    "scheme": "WANG",
    "segments": 3,
    "tolerance": 0.0,
    "normals": "FITTED",
    "sharp": "NONE",
    "sharp_angle": 0.5,
    "strength": 0.75,
    "mode": "SURFACE",
    "keep_unselected": False,
    "custom_normals": True,
    "use_modifiers": True,
}
LATER_DEFAULTS = {"max_distance": 0.0, "relax": 0.0, "relax_group": "", "limit_overshoot": False, "border_gap": 3.0}


def save_sample(path):
    """A live result of the five faces round an icosahedron's top."""
    source = ball()
    source.display_type = "SOLID"
    refine_faces(source, lambda center: center.z > 0.5, **SAMPLE_OPTIONS).hermitri.live = True
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True)


def open_file(path):
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    return bpy.data.objects["Icosphere"], bpy.data.objects["Icosphere Refined"]


@pytest.mark.parametrize("saved_by", ["the first release", "this code"])
def test_a_saved_result_keeps_its_settings_and_stays_live(saved_by, tmp_path):
    path = Path(__file__).with_name("format_1.blend")
    if saved_by == "this code":
        save_sample(path := tmp_path / "sample.blend")
    source, result = open_file(path)
    assert options_of(result.hermitri) == SAMPLE_OPTIONS | LATER_DEFAULTS
    assert (result.hermitri.version, result.hermitri.source, result.hermitri.live) == (1, source, True)
    move_vertices(source, 2 * positions(source))
    assert positions(evaluated(result))[:, 2].max() == pytest.approx(2)
    assert len(result.data.polygons) == 5 * 9
    activate(result)
    bpy.ops.hermitri.apply()
    assert (source.display_type, source.hide_render) == ("SOLID", False)


def test_the_file_is_whole_without_the_add_on_and_keeps_its_link(tmp_path):
    save_sample(tmp_path / "with.blend")
    expected = positions(bpy.data.objects["Icosphere Refined"])
    hermitri.unregister()
    try:
        _, result = open_file(tmp_path / "with.blend")
        assert np.array_equal(positions(evaluated(result)), expected)
        assert all(curve.is_valid and curve.driver.is_valid for curve in result.animation_data.drivers)
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "without.blend"))
    finally:
        hermitri.register()
    _, result = open_file(tmp_path / "without.blend")
    update(result)
    assert np.allclose(positions(result), expected)


def test_settings_from_a_newer_release_are_not_guessed_at():
    refine(ball()).hermitri.version = 2
    assert "newer" in refusal(bpy.ops.hermitri.update)


@pytest.mark.parametrize("overridden", [False, True])
def test_objects_linked_from_another_file(tmp_path, overridden):
    refine(ball())
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.objects = ["Icosphere", "Icosphere Refined"]
    for each in linked.objects:
        bpy.context.scene.collection.objects.link(each)
    activate(linked.objects[1])
    assert "another file" in refusal(bpy.ops.hermitri.update)
    source = linked.objects[0].override_create(remap_local_usages=True) if overridden else linked.objects[0]
    local = refine(source, segments=2)
    update(local)
    assert (local.library, len(local.data.polygons), local.hide_render) == (None, 80, False)


def test_stored_numbers_never_change():
    properties = refine(ball()).hermitri.bl_rna.properties
    for name, identifiers in {
        "scheme": "GREGORY BARNHILL_RATIONAL BARNHILL_POLYNOMIAL WANG RSD_AFFINE RSD_QUINTIC RSD_RATIONAL RSD_SINE",
        "normals": "AUTO MESH FITTED",
        "sharp": "AUTO MARKED ANGLE NONE",
        "mode": "SURFACE HEIGHT_FIELD",
        "color_by": "NONE DISTANCE CURVATURE REGIONS",
    }.items():
        for number, identifier in enumerate(identifiers.split()):
            assert properties[name].enum_items[identifier].value == number
