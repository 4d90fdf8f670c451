"""Smooth-shaded props, whose long narrow faces meet short ones."""

import numpy as np
import pytest
from scenes import activate, bpy, from_arrays, positions, primitive, refine

BEVEL = 0.14


def beveled(prop, width, in_triangles=False):
    prop.modifiers.new("Bevel", "BEVEL").width = width
    if in_triangles:
        prop.modifiers.new("Triangulate", "TRIANGULATE")
    bpy.ops.object.convert(target="MESH")
    prop.data.shade_smooth()
    return prop


@pytest.mark.parametrize("in_triangles", [False, True])
@pytest.mark.parametrize("size", [(2, 0.5, 1.2), (3, 0.4, 1)])
def test_a_slab_with_sides_no_wider_than_its_bevels_does_not_swell(size, in_triangles):
    slab = activate(primitive("cube", size=1))
    points = positions(slab) * size
    points[:, 0] *= 1 + 0.08 * points[:, 2]
    slab.data.vertices.foreach_set("co", points.ravel())
    beveled(slab, BEVEL, in_triangles)
    growth = np.ptp(positions(refine(slab)), axis=0) - np.ptp(positions(slab), axis=0)
    assert growth.max() < BEVEL


@pytest.mark.parametrize("size", [(3, 0.3, 0.3), (2, 0.3, 0.25)])
def test_a_bar_is_no_ellipsoid_though_its_corners_lie_on_one(size):
    bar = beveled(primitive("cube", size=1, scale=size), 0.07)
    assert (np.ptp(positions(refine(bar)), axis=0) < 1.25 * np.array(size)).all()


@pytest.mark.parametrize("sides", [12, 20])
def test_the_top_of_a_round_table_stays_flat(sides):
    table = beveled(primitive("cylinder", vertices=sides, radius=1, depth=0.5), 0.2)
    assert np.ptp(positions(refine(table))[:, 2]) < 0.501


@pytest.mark.parametrize("mode", [None, "FACE_AREA", "CORNER_ANGLE", "FACE_AREA_WITH_ANGLE"])
def test_normals_that_were_weighted_before_an_export_do_not_shape_a_bracket(mode, tmp_path):
    outline = [(0, 0), (1, 0), (1.2, 0.6), (0.6, 0.5), (0.8, 1.2), (0, 1)]
    walls = [(k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6) for k in range(6)]
    corners = [(x, y, z) for z in (0, 1) for x, y in outline]
    bracket = beveled(from_arrays(corners, [*walls, range(5, -1, -1), range(6, 12)]), 0.1)
    if mode:
        bracket.modifiers.new("Weighted", "WEIGHTED_NORMAL").mode = mode
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "bracket.glb"), use_selection=True, export_apply=True)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "bracket.glb"))
    imported = bpy.context.object
    assert imported.data.has_custom_normals
    automatic, fitted = (positions(refine(imported, normals=normals)) for normals in ("AUTO", "FITTED"))
    assert np.allclose(automatic, fitted, atol=1e-6)


def test_a_rounded_edge_stays_straight_where_it_runs_into_a_chamfer():
    degrees = np.radians(np.add.outer(90 * np.arange(4), [0, 45, 90]))
    centers = np.repeat([(0.75, 1), (-0.75, 1), (-0.75, -1), (0.75, -1)], 3, axis=0)
    outward = np.column_stack([np.cos(degrees).ravel(), np.sin(degrees).ravel()])
    rings = [(0.2, -0.76), (0.25, -0.65), (0.25, 0.65), (0.2, 0.76)]
    corners = [(x, y, z) for radius, z in rings for x, y in centers + radius * outward]
    walls = [(k, k - k % 12 + (k + 1) % 12, k - k % 12 + (k + 1) % 12 + 12, k + 12) for k in range(36)]
    points = positions(refine(from_arrays(corners, [*walls, range(11, -1, -1), range(36, 48)]), segments=8))
    beyond_centers = np.maximum(np.abs(points[:, :2]) - (0.75, 1), 0)
    assert np.linalg.norm(beyond_centers, axis=1).max() < 0.255
