"""The copies of a merging Array meet as smoothly as the inside of one copy, and without a crack."""

from pathlib import Path

import numpy as np
import pytest
from scenes import activate, bmesh, bpy, from_arrays

VASE = [(0.5, 0), (1, 0.5), (0.9, 1.1), (0.45, 1.6), (0.6, 2)]


def sheet(points):
    """From points (rows, columns, 3)."""
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    quads = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=2).reshape(-1, 4)
    obj = from_arrays(points.reshape(-1, 3), quads.tolist())
    obj.data.shade_smooth()
    return obj


def merging_array(obj, **settings):
    array = obj.modifiers.new("Array", "ARRAY")
    for name, value in {"use_merge_vertices": True, "merge_threshold": 1e-3, **settings}.items():
        setattr(array, name, value)
    return obj


def wedge(count, profile=VASE):
    radius, height = np.array(profile).T[..., None]
    turn = np.array([0, 2 * np.pi / count])
    obj = sheet(np.stack([radius * np.cos(turn), radius * np.sin(turn), height + 0 * turn], axis=2))
    bpy.ops.object.empty_add(rotation=(0, 0, turn[1]))
    offset = {"use_relative_offset": False, "use_object_offset": True, "offset_object": bpy.context.object}
    return merging_array(obj, count=count, use_merge_vertices_cap=True, **offset)


def tiles():
    x, y = np.mgrid[0:1:8j, 0:1:8j]
    obj = sheet(np.stack([x, y, 0.03 * np.exp(np.cos(2 * np.pi * x) + 0.6 * np.cos(2 * np.pi * y))], axis=2))
    return merging_array(merging_array(obj, count=2), count=2, relative_offset_displace=(0, 1, 0))


def with_node_array(obj, **inputs):
    """Blender 5's own Array in place of the legacy one. A menu takes its number and its name."""
    if bpy.app.version < (5, 0):
        pytest.skip("the node group came with Blender 5.0")
    library = Path(bpy.utils.system_resource("DATAFILES", path="assets"), "nodes", "geometry_nodes_essentials.blend")
    with bpy.data.libraries.load(str(library)) as (_, loaded):
        loaded.node_groups = ["Array"]
    obj.modifiers.clear()
    array = obj.modifiers.new("Array", "NODES")
    array.node_group = loaded.node_groups[0]
    for name, value in {"Merge": True, **inputs}.items():
        socket = next(s for s in array.node_group.interface.items_tree if s.name == name and s.item_type == "SOCKET")
        number, word = value if isinstance(value, tuple) else (value, value)
        if hasattr(array, "properties"):
            getattr(array.properties.inputs, socket.identifier).value = word
        else:
            array[socket.identifier] = number
    obj.update_tag()
    return obj


def shown(obj):
    """The steepest edge in degrees, and the count of open edges."""
    mesh = bmesh.new()
    mesh.from_object(obj, bpy.context.evaluated_depsgraph_get())
    return np.degrees(max(edge.calc_face_angle(0) for edge in mesh.edges)), sum(e.is_boundary for e in mesh.edges)


@pytest.mark.parametrize(("add", "mode"), [("refine", "SURFACE"), ("refine", "CAGE"), ("add_modifier", "SURFACE")])
@pytest.mark.parametrize("make", [lambda: wedge(8), tiles], ids=["vase", "tiles"])
def test_copies_meet_smoothly(make, add, mode):
    source = make()
    open_edges = shown(source)[1]
    activate(source)
    getattr(bpy.ops.hermitri, add)(segments=16, mode=mode)
    if add == "add_modifier":
        source.modifiers.move(len(source.modifiers) - 1, 0)
        bpy.context.view_layer.update()
    steepest, still_open = shown(bpy.context.object)
    assert steepest < 10
    assert still_open == 16 * open_edges


@pytest.mark.parametrize(
    "make", [lambda: with_node_array(wedge(24), Shape=(1, "Circle"), Count=24), lambda: with_node_array(tiles())]
)
def test_the_copies_of_the_array_node_group_meet_smoothly(make):
    test_copies_meet_smoothly(make, "refine", "SURFACE")


def test_under_a_tolerance_both_seams_get_the_same_points():
    turn, z = np.meshgrid([0, 0.05, np.pi / 2], [0, 0.6, 1.5, 2])
    radius = 1 + 0.3 * np.sin(2 * z)
    source = wedge(4)
    source.data = sheet(np.stack([radius * np.cos(turn), radius * np.sin(turn), z], axis=2)).data
    activate(source)
    bpy.ops.hermitri.refine(segments=32, tolerance=0.003, sharp="NONE")
    mesh = bmesh.new()
    mesh.from_object(bpy.context.object, bpy.context.evaluated_depsgraph_get())
    assert not [edge for edge in mesh.edges if edge.is_boundary and 0.3 < edge.verts[0].co.z < 1.7]


def test_an_array_that_does_not_merge_changes_nothing():
    points = []
    for has_array in True, False:
        source = wedge(8)
        source.modifiers[0].use_merge_vertices = False
        if not has_array:
            source.modifiers.clear()
        activate(source)
        bpy.ops.hermitri.refine()
        points.append([vertex.co[:] for vertex in bpy.context.object.data.vertices])
    assert points[0] == points[1]
