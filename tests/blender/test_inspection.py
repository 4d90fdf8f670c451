import numpy as np
import pytest
from checked_layout import in_viewport
from scenes import (
    activate,
    ball,
    bmesh,
    bpy,
    corner_verts,
    edit_faces,
    face_centers,
    from_arrays,
    gaps,
    positions,
    primitive,
    read,
    refine,
    refusal,
    reopen,
    update,
)

from hermitri.meshes.coloring import ATTRIBUTE
from hermitri.results.links import found_in
from hermitri.tracking.status import status_of


def redness(result):
    colors = read(result.data.color_attributes[ATTRIBUTE].data, "color", 4)
    return colors[:, 0] - colors[:, 2]


@pytest.mark.parametrize(("degrees", "count"), [(52.5, 16), (30, 24)])
@pytest.mark.parametrize("start", ["source", "edit mode", "result"])
def test_select_sharp_edges(start, degrees, count):
    source = primitive("cylinder", vertices=8)
    if start == "edit mode":
        edit_faces(source, lambda center: True)
    options = refine(source).hermitri if start == "result" else bpy.context.scene.hermitri
    options.sharp, options.sharp_angle = "ANGLE", np.radians(degrees)
    bpy.ops.hermitri.select_sharp()
    assert (bpy.context.mode, bpy.context.object) == ("EDIT_MESH", source)
    selected = [edge for edge in bmesh.from_edit_mesh(source.data).edges if edge.select]
    assert len(selected) == count
    assert all(edge.calc_face_angle() > np.radians(degrees) for edge in selected)


def test_select_sharp_edges_sees_faces_that_were_just_made():
    source = primitive("cube")
    edit_faces(source, lambda center: True)
    bpy.ops.mesh.subdivide()
    bpy.ops.hermitri.select_sharp()
    assert source.data.total_edge_sel == 24


def test_select_trouble_faces():
    sphere = ball(2)
    faces = corner_verts(sphere).reshape(-1, 3)
    source = from_arrays([*positions(sphere), 2 * positions(sphere)[faces[0, 0]]], [*faces, (*faces[0, :2], 42)])
    bpy.context.scene.hermitri.strength = 0  # So that no face moves.
    bpy.ops.hermitri.select_trouble()
    selected = [face for face in bmesh.from_edit_mesh(source.data).faces if face.select]
    assert 80 in [face.index for face in selected]
    assert all({vertex.index for vertex in face.verts} & set(faces[0, :2]) for face in selected)


def test_select_trouble_faces_finds_the_largest_move(capfd):
    source = primitive("cylinder", vertices=8)
    bpy.ops.hermitri.select_trouble()
    assert source.data.total_face_sel >= 8
    assert "move most (7.6 cm)" in capfd.readouterr().out  # 1 - cos(22.5 degrees)


def test_selecting_needs_a_source_with_faces():
    assert "source" in refusal(bpy.ops.hermitri.select_sharp)
    from_arrays([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [])
    assert "no faces" in refusal(bpy.ops.hermitri.select_trouble)
    bpy.context.scene.hermitri.mode = "HEIGHT_FIELD"
    assert "Loose points" in refusal(bpy.ops.hermitri.select_sharp)


def test_distance_is_white_at_the_vertices_and_red_at_the_face_centers():
    source = ball()
    result = refine(source, segments=3)
    result.hermitri.color_by = "DISTANCE"
    inradius = np.linalg.norm(source.data.polygons[0].center)
    assert status_of(result).color_limit == pytest.approx(1 - inradius, abs=1e-3)
    assert np.allclose(redness(result)[gaps(positions(result), positions(source)) == 0], 0)
    assert np.isclose(redness(result), redness(result).max(), atol=1e-2).sum() == 20
    assert result.data.color_attributes.active_color.name == ATTRIBUTE


def test_curvature_is_red_where_convex_and_blue_where_concave():
    result = refine(primitive("torus", major_segments=24, minor_segments=12, major_radius=1, minor_radius=0.7))
    result.hermitri.color_by = "CURVATURE"
    from_axis = np.linalg.norm(positions(result)[:, :2], axis=1)  # Mean curvature changes sign at 0.5.
    assert (redness(result)[from_axis > 0.8] > 0).all()
    assert (redness(result)[from_axis < 0.35] < 0).all()


def test_each_region_has_a_color_and_free_form_faces_are_gray(capfd, tmp_path):
    monkey = primitive("monkey", location=(5, 0, 0))
    monkey.data.shade_smooth()
    source = activate(primitive("cylinder", vertices=16), monkey)
    bpy.ops.object.join()
    result = refine(source, segments=2)
    said = capfd.readouterr().out
    assert "Found" in said
    result.hermitri.color_by = "REGIONS"
    colors = read(result.data.color_attributes[ATTRIBUTE].data, "color", 4)[
        read(result.data.polygons, "loop_start", 1, np.int32), :3
    ]
    x, _, z = face_centers(result).T
    parts = [colors[(x < 2) & chosen] for chosen in (z > 0.999, z < -0.999, np.abs(z) < 0.999)]
    assert all(np.ptp(part, axis=0).max() == 0 < np.ptp(part[0]) for part in parts)
    assert len({tuple(part[0]) for part in parts}) == 3
    assert (np.ptp(colors[x > 2], axis=1) == 0).mean() > 0.7
    assert "1 cylinder" in found_in(reopen(tmp_path)["Cylinder Refined"]) in said


def test_coloring_lasts_through_a_rebuild_and_comes_off_cleanly():
    source = ball()
    source.data.color_attributes.active_color = source.data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    result = refine(source)
    result.hermitri.color_by, result.hermitri.segments = "DISTANCE", 2
    update(result)
    assert redness(result).max() > 0.5
    result.hermitri.color_by = "NONE"
    assert result.data.color_attributes.keys() == ["Paint"]
    assert result.data.color_attributes.active_color.name == "Paint"


def test_the_viewport_shows_stripes_or_colors_and_is_put_back():
    def look():
        shading = bpy.context.space_data.shading
        return shading.type, shading.light, shading.studio_light, shading.color_type

    result = activate(refine(ball()))
    with in_viewport():
        bpy.context.space_data.shading.color_type = "RANDOM"
        before = look()
        bpy.ops.hermitri.zebra()
        assert "reflection" in look()[2]
        bpy.ops.hermitri.zebra()
        assert look() == before
        result.hermitri.color_by = "CURVATURE"
        assert look()[3] == "VERTEX"
        result.hermitri.color_by = "NONE"
        assert look() == before
