from pathlib import Path

import pytest
from scenes import ball, bpy, primitive, refine, refusal

from hermitri.options import DEFAULTS, options_of
from hermitri.presets import preset_names, preset_values
from hermitri_core.errors import HermitriError

SUPPLIED = ["3D Print", "Hard Surface", "Organic", "Soft", "Terrain"]


@pytest.fixture(autouse=True)
def user_presets(tmp_path, monkeypatch):
    monkeypatch.setenv("BLENDER_USER_SCRIPTS", str(tmp_path))
    folder = tmp_path / "presets" / "operator" / "hermitri.refine"
    folder.mkdir(parents=True)
    return folder


@pytest.mark.parametrize("name", SUPPLIED)
def test_a_supplied_preset_sets_every_option_and_works(name):
    assert preset_names() == SUPPLIED
    assert set(preset_values(name)) == set(DEFAULTS)
    source = primitive("grid", x_subdivisions=2, y_subdivisions=2)
    source.data.vertices[4].co.z = 0.3
    assert len(refine(source, **preset_values(name)).data.polygons) > 4


def test_blender_finds_the_presets_and_runs_them_to_the_same_values():
    bpy.ops.hermitri.preset_save(name="Mine")
    folders = bpy.utils.preset_paths("operator/hermitri.refine")
    paths = [path for folder in folders for path in Path(folder).glob("*.py")]
    assert len(paths) == len(SUPPLIED) + 1
    for path in paths:
        # Only Adjust Last Operation has an active operator, so the preset is given the operator's properties.
        operator = bpy.context.window_manager.operator_properties_last("hermitri.refine")
        exec(path.read_text().replace("bpy.context.active_operator", "operator"), {"operator": operator})
        assert options_of(operator) == pytest.approx(preset_values(path.stem))


def test_a_saved_preset_loads_into_a_live_result():
    bpy.context.scene.hermitri.segments, bpy.context.scene.hermitri.sharp = 2, "NONE"
    bpy.ops.hermitri.preset_save(name="Très fin/../2")
    result = refine(ball())
    result.hermitri.live = True
    bpy.ops.hermitri.preset_load(name="très-fin 2")
    assert options_of(result.hermitri) == options_of(bpy.context.scene.hermitri)
    assert len(result.data.polygons) == 80


def test_a_preset_of_the_first_release_loads_with_defaults_for_later_options(user_presets):
    (user_presets / "Old.py").write_text("import bpy\nop = bpy.context.active_operator\n\nop.segments = 7\n")
    bpy.context.scene.hermitri.relax = 0.5
    bpy.ops.hermitri.preset_load(name="Old")
    assert options_of(bpy.context.scene.hermitri) == pytest.approx({**DEFAULTS, "segments": 7})


def test_names_with_signs_are_listed_and_load_as_they_were_saved(user_presets):
    names = ["A+B", "A/B", "A:B", "AB"]
    for bpy.context.scene.hermitri.segments, name in enumerate(names, start=1):
        bpy.ops.hermitri.preset_save(name=name)
    (user_presets / f"{bpy.path.display_name_to_filepath('1:10')}.py").write_text("op.segments = 5")  # Blender's own.
    assert set(preset_names()) == {*SUPPLIED, *names, "1:10"}
    assert [preset_values(name)["segments"] for name in [*names, "1:10"]] == [1, 2, 3, 4, 5]


def test_a_preset_file_is_never_run(user_presets, tmp_path):
    (user_presets / "Organic.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nop.segments = 7\nop.future = 1\n")
    assert preset_values("organic") == {"segments": 7}
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("text", ["op.segments = 2 + int('2')", "op.segments = = 4", "op.scheme = 'NURBS'"])
def test_a_spoilt_preset_is_refused_whole(user_presets, text):
    (user_presets / "Spoilt.py").write_text(f"op.strength = 0.5\n{text}\n")
    refusal(bpy.ops.hermitri.preset_load, name="Spoilt")
    assert bpy.context.scene.hermitri.strength == 1


def test_an_unknown_or_missing_name_is_refused():
    with pytest.raises(HermitriError, match="choose from 3D Print"):
        preset_values("Glossy")
    assert "no name" in refusal(bpy.ops.hermitri.preset_save, name=" ")
