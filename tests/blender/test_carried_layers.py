import numpy as np
import pytest
from scenes import (
    ball,
    bpy,
    corner_verts,
    edge_ends,
    evaluated,
    face_centers,
    faces_per_edge,
    from_arrays,
    positions,
    primitive,
    read,
    refine,
    refine_faces,
    split_apart,
)


def add_attribute(owner, name, data_type, domain, field, values):
    owner.data.attributes.new(name, data_type, domain).data.foreach_set(field, np.ravel(values))


def attribute(owner, name, field="value", width=1, dtype=np.float32):
    return read(owner.data.attributes[name].data, field, width, dtype)


def test_every_uv_map_keeps_its_seams_and_its_role():
    source = primitive("grid", x_subdivisions=2, y_subdivisions=2)

    def torn(owner):
        """X and Y, with the faces right of the middle moved 10 away."""
        return positions(owner)[corner_verts(owner), :2] + 10 * np.repeat(face_centers(owner)[:, :1] > 0, 4, axis=0)

    second = source.data.uv_layers.new(name="Torn")
    second.uv.foreach_set("vector", torn(source).ravel())
    second.active_render = True
    result = refine(source, segments=3)
    assert np.allclose(attribute(result, "Torn", "vector", 2), torn(result), atol=1e-5)
    assert np.allclose(
        attribute(result, "UVMap", "vector", 2), positions(result)[corner_verts(result), :2] / 2 + 0.5, atol=1e-5
    )
    assert result.data.uv_layers.active.name == "UVMap"
    assert result.data.uv_layers["Torn"].active_render


@pytest.mark.parametrize("domain", ["POINT", "CORNER"])
@pytest.mark.parametrize(
    ("data_type", "field", "width", "error"),
    [
        ("FLOAT", "value", 1, 1e-6),
        ("FLOAT_VECTOR", "vector", 3, 1e-6),
        ("FLOAT_COLOR", "color", 4, 1e-6),
        ("BYTE_COLOR", "color", 4, 1e-2),
    ],
)
def test_linear_data_stays_linear(domain, data_type, field, width, error):
    def linear(owner):
        points = positions(owner) if domain == "POINT" else positions(owner)[corner_verts(owner)]
        return 0.5 + points @ np.random.default_rng(0).uniform(-0.2, 0.2, (3, width))

    source = ball()
    add_attribute(source, "Data", data_type, domain, field, linear(source))
    result = refine(source, strength=0)
    assert (result.data.attributes["Data"].data_type, result.data.attributes["Data"].domain) == (data_type, domain)
    assert np.allclose(attribute(result, "Data", field, width).reshape(-1, width), linear(result), atol=error)


@pytest.mark.parametrize("domain", ["POINT", "CORNER", "FACE"])
@pytest.mark.parametrize(
    ("data_type", "width", "dtype"),
    [
        ("INT", 1, np.int32),
        ("INT8", 1, np.int32),
        ("INT32_2D", 2, np.int32),
        ("QUATERNION", 4, np.float32),
        ("FLOAT4X4", 16, np.float32),
    ],
)
def test_data_that_cannot_be_blended_keeps_its_values(domain, data_type, width, dtype):
    source = ball()
    count = {"POINT": 12, "CORNER": 60, "FACE": 20}[domain]
    values = np.random.default_rng(0).integers(-100, 100, (count, width)).astype(dtype)
    add_attribute(source, "Data", data_type, domain, "value", values)
    carried = attribute(refine(source), "Data", "value", width, dtype).reshape(-1, width)
    assert np.array_equal(np.unique(carried, axis=0), np.unique(values, axis=0))


def test_materials_stay_on_their_faces_with_empty_and_object_slots():
    source = ball(2)
    for material in (bpy.data.materials.new("Below"), None, bpy.data.materials.new("Above")):
        source.data.materials.append(material)
    source.material_slots[0].link = "OBJECT"
    source.material_slots[0].material = bpy.data.materials.new("Override")
    source.data.polygons.foreach_set("material_index", 2 * (face_centers(source)[:, 2] > 0))
    result = refine(source)
    assert [slot.name for slot in result.material_slots] == ["Override", "", "Above"]
    assert np.array_equal(read(result.data.polygons, "material_index", 1, int), 2 * (face_centers(result)[:, 2] > 0))


@pytest.mark.parametrize("mark", ["use_seam", "use_edge_sharp", "crease_edge", "bevel_weight_edge", "freestyle"])
def test_an_edge_mark_covers_the_same_line(mark):
    def on_equator(owner):
        return (np.abs(edge_ends(owner)[:, :, 2]) < 1e-5).all(axis=1)

    source = primitive("uv_sphere", segments=8, ring_count=4)
    source.data.shade_smooth()
    if mark == "freestyle":
        mark = "use_freestyle_mark" if bpy.app.version < (5, 0) else "freestyle_edge"
    if mark.startswith("use_"):
        source.data.edges.foreach_set(mark, on_equator(source))
    else:
        is_flag = mark == "freestyle_edge"
        values = on_equator(source) if is_flag else on_equator(source) / 2
        add_attribute(source, mark, "BOOLEAN" if is_flag else "FLOAT", "EDGE", "value", values)
    result = refine(source)
    carried = read(result.data.edges, mark, 1, bool) if mark.startswith("use_") else attribute(result, mark) > 0
    assert carried.sum() == 32
    assert np.array_equal(carried, on_equator(result))


def test_a_vertex_crease_stays_on_its_one_vertex():
    source = ball()
    add_attribute(source, "crease_vert", "FLOAT", "POINT", "value", 0.5 * (np.arange(12) == 3))
    result = refine(source)
    assert np.array_equal(positions(result)[attribute(result, "crease_vert") > 0], positions(source)[3:4])


def test_creases_found_by_angle_are_shaded_sharp():
    result = refine(primitive("cylinder", vertices=8))
    ends = edge_ends(result)
    on_rim = ((np.abs(ends[:, :, 2]) > 1 - 1e-5) & (np.hypot(ends[:, :, 0], ends[:, :, 1]) > 1 - 1e-4)).all(axis=1)
    assert np.array_equal(read(result.data.edges, "use_edge_sharp", 1, bool), on_rim)


def test_unselected_faces_keep_their_sharp_marks():
    source = ball(3)
    source.data.edges.foreach_set("use_edge_sharp", (edge_ends(source)[:, :, 2] < -0.5).all(axis=1))
    result = refine_faces(source, lambda center: center.z > 0.5, sharp="NONE")
    marks = read(result.data.edges, "use_edge_sharp", 1, bool)
    assert np.array_equal(marks, (edge_ends(result)[:, :, 2] < -0.5).all(axis=1))


def test_colors_of_split_vertices_survive_the_weld():
    source = split_apart(ball())
    colors = np.random.default_rng(0).uniform(size=(20, 4)).astype(np.float32)
    add_attribute(source, "Facets", "FLOAT_COLOR", "POINT", "color", np.repeat(colors, 3, axis=0))
    source.data.color_attributes.active_color_name = source.data.color_attributes.default_color_name = "Facets"
    result = refine(source, segments=2)
    assert (faces_per_edge(result) == 2).all()
    nearest_face = (face_centers(result) @ face_centers(source).T).argmax(axis=1)
    assert np.allclose(attribute(result, "Facets", "color", 4), np.repeat(colors[nearest_face], 3, axis=0), atol=1e-6)
    assert result.data.color_attributes.active_color.name == result.data.color_attributes.default_color_name == "Facets"


def test_loose_vertices_and_edges_pass_through_with_their_data():
    source = from_arrays([(0, 0, 0), (1, 0, 0), (0, 1, 0), (5, 5, 5), (6, 6, 6), (7, 7, 7)], [(0, 1, 2)], [(3, 4)])
    add_attribute(source, "Height", "FLOAT", "POINT", "value", positions(source)[:, 2])
    result = refine(source)
    assert (faces_per_edge(result) == 0).sum() == 1
    assert sorted(attribute(result, "Height"))[-4:] == [0, 5, 6, 7]


def test_sculpt_data_and_custom_properties_are_carried():
    source = ball()
    add_attribute(source, ".sculpt_face_set", "INT", "FACE", "value", np.arange(20))
    source.data["part"], source["maker"] = {"number": 7}, "me"
    result = refine(source, segments=2)
    assert np.array_equal(np.bincount(attribute(result, ".sculpt_face_set", dtype=np.int32)), np.full(20, 4))
    assert (result.data["part"]["number"], result["maker"]) == (7, "me")


def test_a_texture_space_set_by_hand_is_carried():
    source = ball()
    source.data.use_auto_texspace = False
    source.data.texspace_location, source.data.texspace_size = (1, 2, 3), (4, 5, 6)
    mesh = refine(source).data
    assert (mesh.texspace_location[:], mesh.texspace_size[:]) == ((1, 2, 3), (4, 5, 6))


def test_what_cannot_be_carried_is_named(capfd):
    source = ball()
    source.data.attributes.new("Labels", "STRING", "FACE")
    source.modifiers.new("Sculpted", "MULTIRES")
    source.modifiers.new("Grip", "HOOK").vertex_indices_set([0])
    result = refine(source)
    warnings = capfd.readouterr().out
    assert all(name in warnings for name in ("'Labels'", "'Sculpted'", "'Grip'"))
    assert result.modifiers.keys() == ["Grip"]
    assert set(source.modifiers.keys()) == {"Sculpted", "Grip"}


def test_custom_normals_are_those_of_the_surface():
    source = primitive("cylinder", vertices=8)
    assert not refine(source).data.has_custom_normals
    result = refine(source, segments=2, custom_normals=True)
    face_normals = read(result.data.polygons, "normal", 3)
    at_corners = np.repeat(face_normals, read(result.data.polygons, "loop_total", 1, int), axis=0)
    expected = np.where(
        np.abs(at_corners[:, 2:]) > 0.5, at_corners, positions(result)[corner_verts(result)] * (1, 1, 0)
    )
    assert result.data.has_custom_normals
    assert np.allclose(read(result.data.corner_normals, "vector", 3), expected, atol=3e-3)


def test_custom_normals_turn_with_a_deforming_result():
    source = ball()
    bpy.ops.object.empty_add()
    handle = bpy.context.object
    source.vertex_groups.new(name="All").add(range(12), 1, "REPLACE")
    hook = source.modifiers.new("Turn", "HOOK")
    hook.object, hook.vertex_group = handle, "All"
    handle.rotation_euler.x = 1
    turned = evaluated(refine(source, custom_normals=True))
    assert np.allclose(
        read(turned.data.corner_normals, "vector", 3), positions(turned)[corner_verts(turned)], atol=1e-2
    )
