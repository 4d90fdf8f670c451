import numpy as np
import pytest
from checked_layout import draw, in_viewport
from scenes import (
    activate,
    ball,
    bpy,
    edit_faces,
    from_arrays,
    inventory,
    move_vertices,
    positions,
    primitive,
    refine,
    refine_faces,
    refusal,
)

import hermitri
from hermitri.options import DEFAULTS
from hermitri.ui import forecast, menus, panels


def sidebar():
    """Draw every panel, and merge what they show."""

    def draw_all(holder, context):
        for panel in panels.SIDEBAR:
            panel.draw(holder, context)
        panels.HERMITRI_PT_main.draw_header_preset(holder, context)

    before = inventory()
    with in_viewport():
        drawn = draw(draw_all)
    assert inventory() == before
    return drawn


def changed(**settings):
    result = refine(ball())
    for name, value in settings.items():
        setattr(result.hermitri, name, value)


def with_scene_options(build, **settings):
    build()
    for name, value in settings.items():
        setattr(bpy.context.scene.hermitri, name, value)


def source_of_a_failing_result():
    source = ball()
    refine(source).hermitri.live = True
    move_vertices(source, positions(source) * np.nan)
    activate(source)


def abandoned_source():
    source = ball()
    bpy.data.objects.remove(refine(source))
    activate(source)


def in_mode(owner, mode):
    activate(owner)
    bpy.ops.object.mode_set(mode=mode)


FOR_TERRAIN = {"border_gap", "limit_overshoot"}
FINS = [(0, 0, 0), (0, 0, 1), (1, 0, 0), (0, 1, 0), (-1, -1, 0)], [(0, 1, 2), (0, 1, 3), (0, 1, 4)]
STATES = {
    "empty scene": (lambda: None, "Select a mesh"),
    "light": (bpy.ops.object.light_add, "Select a mesh"),
    "weight paint": (lambda: in_mode(ball(), "WEIGHT_PAINT"), "Select a mesh"),
    "mesh": (ball, "Up to 320 faces"),
    "two meshes": (lambda: activate(ball(), ball(2)), "Up to 1,600 faces"),
    "no faces": (lambda: from_arrays([(0, 0, 0)], []), "no faces"),
    "tolerance": (lambda: with_scene_options(ball, tolerance=0.1), "Up to 320 faces"),
    "too many": (lambda: with_scene_options(lambda: ball(6), segments=64), "lower the segments"),
    "edit mode": (lambda: edit_faces(ball(), lambda center: True), "Up to 320 faces"),
    "result": (changed, "320 faces"),
    "result of faces": (lambda: activate(refine_faces(ball(), lambda center: center.z > 0)), "faces"),
    "changed result": (lambda: changed(segments=2), "Up to 80 faces"),
    "live result": (lambda: changed(live=True, segments=2), "80 faces"),
    "refused result": (lambda: changed(live=True, mode="HEIGHT_FIELD"), "overhang"),
    "warnings": (lambda: refine(from_arrays(*FINS)), "manifold"),
    "distance": (lambda: changed(segments=3, color_by="DISTANCE"), "White 0, red 0.205"),
    "curvature": (lambda: changed(color_by="CURVATURE"), "Blue -1"),
    "found": (lambda: refine(primitive("cylinder", vertices=16)), "1 cylinder"),
    "regions": (lambda: changed(color_by="REGIONS"), "Gray is free-form"),
    "no source": (lambda: changed(source=None), "deleted"),
    "newer format": (lambda: changed(version=2), "newer"),
    "edited result": (lambda: in_mode(refine(ball()), "EDIT"), "being edited"),
    "failing source": (source_of_a_failing_result, "finite"),
    "abandoned source": (abandoned_source, "Up to 320 faces"),
}


@pytest.mark.parametrize(("enter", "expected"), STATES.values(), ids=STATES)
def test_every_panel_draws_in_every_state(enter, expected):
    enter()
    sidebar()
    forecast.count_waiting()  # Blender runs no timers without a window.
    drawn = sidebar()
    assert expected in " ".join(drawn.labels)
    assert set(drawn.properties) >= set(DEFAULTS) - {"keep_unselected", *FOR_TERRAIN}


@pytest.mark.parametrize(
    ("mode", "hidden"),
    [
        ("SURFACE", FOR_TERRAIN),
        ("CAGE", {*FOR_TERRAIN, "normals", "max_distance", "sharp_angle", "scheme"}),
        ("HEIGHT_FIELD", set()),
    ],
)
def test_options_that_do_nothing_in_a_mode_are_hidden(mode, hidden):
    edit_faces(ball(), lambda center: True)
    bpy.context.scene.hermitri.mode = mode
    assert set(DEFAULTS) - set(sidebar().properties) == hidden


def test_with_a_source_active_the_sidebar_edits_its_result():
    source = ball()
    result = refine(source)
    result.hermitri.live = True
    activate(source)
    assert {result.name, "hermitri.update"} <= {*sidebar().labels, *dict(sidebar().buttons)}
    bpy.ops.hermitri.preset_load(name="3D Print")
    assert result.hermitri.tolerance > 0 == bpy.context.scene.hermitri.tolerance
    assert len(result.data.polygons) != 320


@pytest.mark.parametrize("operator", ["refine", "add_modifier"])
def test_survey_points_are_sent_to_the_terrain_preset(operator):
    from_arrays([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 1)], [])
    assert "Terrain preset" in " ".join(sidebar().labels)
    assert "Terrain preset" in refusal(getattr(bpy.ops.hermitri, operator))


def test_the_button_makes_the_faces_that_the_panel_promised():
    source = primitive("monkey")
    bpy.context.scene.hermitri.segments = 3
    edit_faces(source, lambda center: center.z > 0)
    assert "Counting faces..." in sidebar().labels
    assert bpy.app.timers.is_registered(forecast.count_waiting)
    forecast.count_waiting()
    drawn = sidebar()
    bpy.ops.hermitri.refine(**dict(drawn.buttons)["hermitri.refine"])
    assert f"Up to {len(bpy.data.objects['Suzanne Refined'].data.polygons):,} faces" in drawn.labels


def test_the_forecast_follows_the_modifiers():
    copies = ball().modifiers.new("Array", "ARRAY")
    bpy.context.scene.hermitri.use_modifiers = True
    for copies.count in (2, 3):
        bpy.context.view_layer.update()
        sidebar()
        forecast.count_waiting()
        assert f"Up to {320 * copies.count} faces" in sidebar().labels


def test_a_refusal_in_the_forecast_does_not_outlast_its_cause(monkeypatch):
    monkeypatch.setattr(forecast, "_REFUSAL_SECONDS", 0)
    source = ball()
    good = positions(source)
    move_vertices(source, good * np.nan)
    assert "finite" in " ".join(sidebar().labels)
    move_vertices(source, good)
    assert "Up to 320 faces" in sidebar().labels


def test_sub_panels_start_closed():
    assert all("DEFAULT_CLOSED" in panel.bl_options for panel in (*panels.SIDEBAR[1:], *panels.MODIFIERS_TAB[1:]))


def test_adjust_last_operation_shows_every_option():
    edit_faces(ball(), lambda center: True)
    options = bpy.context.window_manager.operator_properties_last("hermitri.refine")
    values = {name: getattr(options, name) for name in DEFAULTS} | {"mode": "HEIGHT_FIELD"}
    assert set(draw(bpy.types.HERMITRI_OT_refine.draw, bl_rna=options.bl_rna, **values).properties) == set(DEFAULTS)


def test_the_menus_offer_the_operators():
    refine(ball())
    assert menus.draw_object_entries in bpy.types.VIEW3D_MT_object.draw._draw_funcs
    assert list(dict(draw(menus.draw_object_entries).buttons)) == [
        "hermitri.refine",
        "hermitri.add_modifier",
        "hermitri.update",
        "hermitri.apply",
    ]
    assert list(dict(draw(menus.draw_face_entries).buttons)) == ["hermitri.refine"]


@pytest.mark.parametrize("entries", [menus.draw_object_entries, menus.draw_face_entries])
def test_the_menus_refine_with_the_sidebar_s_settings(entries):
    ball()
    bpy.context.scene.hermitri.segments = 3
    bpy.ops.hermitri.refine(**dict(draw(entries).buttons)["hermitri.refine"])
    assert len(bpy.context.object.data.polygons) == 20 * 3**2


def test_everything_has_a_tooltip_without_a_final_period():
    operators = [getattr(bpy.ops.hermitri, name).get_rna_type() for name in dir(bpy.ops.hermitri)]
    owners = [*operators, refine(ball()).hermitri.bl_rna]
    properties = [each for owner in owners for each in owner.properties if each.is_runtime and each.name != "Name"]
    items = [item for each in properties if each.type == "ENUM" for item in each.enum_items]
    assert len(properties) > 2 * len(DEFAULTS)
    for described in (*operators, *properties, *items):
        assert described.description.removesuffix(".") == described.description != "", described.identifier


def test_unregistering_takes_everything_away():
    hermitri.unregister()
    try:
        assert not dir(bpy.ops.hermitri)
        assert "hermitri" not in bpy.types.Object.bl_rna.properties
        assert menus.draw_object_entries not in bpy.types.VIEW3D_MT_object.draw._draw_funcs
        assert not [each for each in bpy.app.handlers.depsgraph_update_post if "hermitri" in each.__module__]
    finally:
        hermitri.register()
