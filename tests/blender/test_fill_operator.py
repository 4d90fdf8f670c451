"""Smooth Fill as an artist runs it, and the sidebar's measures of the active face."""

import numpy as np
import pytest
from checked_layout import draw, in_viewport
from scenes import (
    activate,
    add_group,
    add_shape,
    bmesh,
    bpy,
    corner_verts,
    edit_faces,
    face_centers,
    faces_per_edge,
    from_arrays,
    positions,
    primitive,
    read,
    refusal,
    weights,
)

from hermitri.fill import interface
from hermitri.fill.objects import fill_object
from hermitri.ui import active_face


def near(center, radius):
    return lambda point: np.linalg.norm(np.subtract(point, center)) < radius


def cut(owner, is_inside):
    """Delete faces, and stay in Edit mode with everything selected."""
    edit_faces(owner, is_inside)
    bpy.ops.mesh.delete(type="FACE")
    bpy.ops.mesh.select_all(action="SELECT")
    return owner


def fill(**options):
    assert bpy.ops.hermitri.fill(**options) == {"FINISHED"}
    assert bpy.context.mode == "EDIT_MESH"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert not bpy.context.object.data.validate()


def uv_spans(owner):
    uv = read(owner.data.uv_layers[0].uv, "vector", 2)
    return np.array([np.ptp(uv[face.loop_indices], axis=0) for face in owner.data.polygons])


def test_a_patch_takes_the_data_of_its_surroundings():
    sheet = primitive("grid", x_subdivisions=12, y_subdivisions=12)
    sheet.data.shade_smooth()
    x, y, _ = positions(sheet).T
    add_group(sheet, "Ramp", (x + 1) / 2)
    add_group(sheet, "Far", x > 0.9)
    for kind, domain in ("FLOAT_COLOR", "POINT"), ("BYTE_COLOR", "CORNER"):
        layer = sheet.data.color_attributes.new(domain, kind, domain)
        layer.data.foreach_set("color", [1, 0.2, 0, 1] * len(layer.data))
    sheet.data.attributes.new("Part", "INT", "FACE").data.foreach_set("value", [7] * 144)
    for name in "AB":
        sheet.data.materials.append(bpy.data.materials.new(name))
    sheet.data.polygons.foreach_set("material_index", (face_centers(sheet)[:, 0] > 0).tolist())
    cut(sheet, near((0, 0, 0), 0.6))
    fill()
    x, y, _ = positions(sheet).T
    assert len(sheet.data.polygons) == 144
    assert np.allclose(
        read(sheet.data.uv_layers[0].uv, "vector", 2), (np.c_[x, y][corner_verts(sheet)] + 1) / 2, atol=1e-5
    )
    assert np.allclose(weights(sheet), np.c_[(x + 1) / 2, x > 0.9], atol=1e-5)
    for layer in sheet.data.color_attributes:
        assert np.allclose(read(layer.data, "color", 4), [1, 0.2, 0, 1], atol=0.01)
    assert set(read(sheet.data.attributes["Part"].data, "value", 1, np.int32)) == {7}
    assert [face.material_index for face in sheet.data.polygons] == (face_centers(sheet)[:, 0] > 0).tolist()
    assert all(face.use_smooth for face in sheet.data.polygons)


@pytest.mark.parametrize("center", [(-1, 0, 0), (0, 1, 0), (1, 0, 0)])
def test_a_uv_seam_runs_on_across_the_patch(center):
    sphere = primitive("uv_sphere")
    largest = uv_spans(sphere).max(axis=0)
    cut(sphere, near(center, 0.6))
    fill()
    assert (uv_spans(sphere) < 1.3 * largest).all()
    assert (uv_spans(sphere) > 0.3 * largest).all()


@pytest.mark.parametrize("active_key", [0, 1])
@pytest.mark.parametrize("has_custom_normals", [False, True])
def test_a_dome_follows_shape_keys(active_key, has_custom_normals):
    tube = primitive("cylinder", vertices=16)
    if has_custom_normals:
        tube.data.normals_split_custom_set(read(tube.data.corner_normals, "vector", 3).tolist())
    turn = 2 * np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])
    add_shape(tube, "Turned", positions(tube) @ turn + 3)
    add_shape(tube, "Same", positions(tube))
    cut(tube, lambda center: center.z > 0.9)
    bpy.ops.object.mode_set(mode="OBJECT")
    tube.active_shape_key_index = active_key
    bpy.ops.object.mode_set(mode="EDIT")
    fill()
    basis, turned, same = (read(block.points, "co", 3) for block in tube.data.shape_keys.key_blocks)
    assert np.allclose(np.linalg.norm(basis[32:] - [0, 0, 1], axis=1), 1, atol=1e-4)
    assert np.allclose(basis, positions(tube), atol=1e-5)
    assert np.allclose(turned, basis @ turn + 3, atol=1e-4)
    assert np.allclose(same, basis, atol=1e-5)


@pytest.mark.parametrize("is_smooth", [False, True])
def test_an_imported_gltf_is_closed_and_keeps_its_normals(tmp_path, is_smooth):
    sphere = primitive("uv_sphere")
    sphere.data.polygons.foreach_set("use_smooth", [is_smooth] * 512)
    cut(sphere, near((-1, 0, 0), 0.6))
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "sphere.glb"))
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "sphere.glb"))
    imported = activate(bpy.context.selected_objects[0])
    before = read(imported.data.corner_normals, "vector", 3)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    fill()
    normals = read(imported.data.corner_normals, "vector", 3)
    assert np.allclose(normals[: len(before)], before, atol=2e-3)
    sizes = [face.loop_total for face in imported.data.polygons]
    flat = np.repeat(read(imported.data.polygon_normals, "vector", 3), sizes, axis=0)
    true = positions(imported)[corner_verts(imported)] if is_smooth else flat
    # The smooth normals on the border were exported from one side of it, and lean by half a step.
    assert np.allclose(normals[len(before) :], true[len(before) :], atol=0.15 if is_smooth else 2e-3)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    assert "No border" in refusal(bpy.ops.hermitri.fill)


def test_a_sharp_mark_runs_on_along_a_restored_edge():
    box = primitive("cube")
    edit_faces(box, lambda center: True)
    bpy.ops.mesh.subdivide(number_cuts=7)
    bpy.ops.object.mode_set(mode="OBJECT")
    box.data.shade_smooth()
    box.data.set_sharp_from_angle(angle=1)
    cut(box, near((1, 1, 1), 1.1))
    fill()
    assert sum(edge.use_edge_sharp for edge in box.data.edges) == 12 * 8


def test_only_selected_borders_are_filled_in_one_undo_step():
    tube = primitive("cylinder", end_fill_type="NOTHING")
    elements = edit_faces(tube, lambda center: False)
    bpy.ops.mesh.select_mode(type="EDGE")
    next(edge for edge in elements.edges if min(vertex.co.z for vertex in edge.verts) > 0).select_set(True)
    bpy.ops.ed.undo_push()
    bpy.ops.hermitri.fill("EXEC_DEFAULT", True, bulge=0.5)
    faces = bmesh.from_edit_mesh(tube.data).faces
    assert [face.select for face in faces] == [face.calc_center_median().z > 0.9 for face in faces]
    assert max(vertex.co.z for face in faces for vertex in face.verts) == pytest.approx(1.5, abs=0.02)
    assert min(vertex.co.z for face in faces for vertex in face.verts) == -1
    bpy.ops.ed.undo()
    assert len(bmesh.from_edit_mesh(bpy.context.object.data).faces) == 32


def test_a_border_that_is_left_open_stays_selected(capfd):
    sheet = cut(primitive("grid"), near((0, 0, 0), 0.4))
    fill()
    assert "Left 1 border open. The border is the outer edge of a sheet" in capfd.readouterr().out
    assert [edge.select for edge in sheet.data.edges] == (faces_per_edge(sheet) == 1).tolist()


def mirrored_half():
    cut(primitive("uv_sphere"), lambda center: center.x < 0).modifiers.new("Mirror", "MIRROR")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: primitive("cube"), "No border is selected"),
        (lambda: primitive("circle"), "No border is selected"),
        (lambda: primitive("plane"), "outer edge of a sheet"),
        (lambda: from_arrays([(0, 0, 0), (1, 0, 0), (0, np.nan, 0)], [(0, 1, 2)]), "NaN"),
        (mirrored_half, "Mirror"),
    ],
)
def test_a_refusal_changes_nothing(build, cause):
    build()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    mesh = bpy.context.object.data
    before = mesh.total_edge_sel, len(bmesh.from_edit_mesh(mesh).faces)
    assert cause in refusal(bpy.ops.hermitri.fill)
    assert (mesh.total_edge_sel, len(bmesh.from_edit_mesh(mesh).faces)) == before


def test_several_meshes_are_filled_in_either_mode():
    tubes = [primitive("cylinder", vertices=sides, end_fill_type="NOTHING") for sides in (8, 12, 16)]
    assert not bpy.ops.hermitri.fill.poll()
    assert fill_object(tubes[0]) == (2, [])
    activate(*tubes[1:])
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    fill()
    assert [set(faces_per_edge(tube)) for tube in tubes] == [{2}] * 3


def test_the_menu_and_the_sidebar_offer_it():
    edit_faces(primitive("cube"), lambda center: True)
    assert interface.draw_face_entry in bpy.types.VIEW3D_MT_edit_mesh_faces.draw._draw_funcs
    for function in interface.draw_face_entry, interface.HERMITRI_PT_fill.draw:
        assert draw(function).buttons == [("hermitri.fill", {})]


def test_the_sidebar_measures_the_active_face():
    def labels(is_active):
        faces = edit_faces(rod, lambda center: False).faces
        faces.active = next(face for face in faces if is_active(face.normal))
        faces.active.select_set(True)
        with in_viewport():
            assert draw(active_face.HERMITRI_PT_active_face.draw).labels == ["Measuring..."]
            assert bpy.app.timers.is_registered(active_face.measure)
            active_face.measure()
            return draw(active_face.HERMITRI_PT_active_face.draw).labels

    rod = primitive("cylinder", radius=0.004, depth=0.02, rotation=(0, np.pi / 2, 0))
    rod.scale = 2, 2, 2
    *sizes, axis = labels(lambda normal: normal.x > 0.9)
    assert sizes == ["Cylinder, 32 faces", "Radius: 8 mm", "Diameter: 1.6 cm"]
    assert axis in {"Axis: 1, 0, 0", "Axis: -1, 0, 0"}
    assert labels(lambda normal: normal.z > 0.9) == ["Plane, 1 face", "Normal: 1, 0, 0"]
    rod.scale = 1, 2, 3
    assert labels(lambda normal: normal.y > 0.9)[1::3] == ["Radius: 4 mm", "Before the object's uneven scale"]
