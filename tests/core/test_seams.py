"""Seams that differ by rounding, T-junctions and two-sided faces."""

from dataclasses import replace

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine
from hermitri_core.pipeline.from_arrays import source_from_arrays
from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.settings import Settings
from hermitri_core.topology.nearby import points_in_boxes

BALL = shapes.triangulated(shapes.uv_sphere(10, 6))
DOME = shapes.lathe([(np.cos(angle), np.sin(angle)) for angle in np.arange(4) * 0.4], 9)


def source_of(vertices, faces, **fields):
    return replace(source_from_arrays(vertices, faces, None, None, None), **fields)


def open_edges(mesh):
    return int((probes.faces_per_edge(mesh) == 1).sum())


def test_the_search_finds_what_brute_force_does():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(3, 300)).round(1) * 10.0 ** rng.integers(3, size=300)
    low = points[:, :200] - rng.random((3, 200)).round(1)
    high = low + 10 ** rng.uniform(-1, 2, (3, 200))
    inside = ((points[:, None] >= low[..., None]) & (points[:, None] <= high[..., None])).all(axis=0)
    assert sorted(zip(*points_in_boxes(points, low, high), strict=True)) == list(zip(*np.nonzero(inside), strict=True))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e5])
@pytest.mark.parametrize("distance", [0, 1e7])
def test_a_soup_with_rounding_is_one_ball_whatever_lies_far_off(scale, distance):
    vertices, faces = shapes.lumpy(shapes.split(BALL), 3e-7)
    if distance:
        vertices, faces = shapes.joined((vertices, faces), shapes.split((BALL[0] + distance, BALL[1])))
    mesh = refine(vertices * scale, faces)
    assert probes.is_closed(mesh)
    near = mesh.vertices[mesh.vertices[:, 0] < 2 * scale]
    assert probes.off_sphere(near, scale).max() < 2e-4


def test_a_step_of_32_bits_is_rounding_far_from_the_origin_too():
    vertices, faces = shapes.split(BALL)
    vertices = (vertices + 3000).astype(np.float32)
    vertices[::2] = np.nextafter(vertices[::2], np.float32(0))
    assert probes.is_closed(refine(vertices, faces))


@pytest.mark.parametrize(("gap", "offset"), [(3e-5, 0), (1e-3, 5e6)])
def test_a_thin_gap_stays_open_beside_a_huge_shell(gap, offset):
    vertices, faces = shapes.grid(2)
    tiles = (vertices, faces), (vertices + np.array([2 + gap, 0, 0]), faces), (vertices * 1e4 + 1e6, faces)
    vertices, faces = shapes.joined(*tiles)
    assert refine(vertices + offset + 0.1, faces).report == {}


def with_junctions(mesh, rng):
    """Cut a third of the triangles into thinner ones, and tell their neighbors nothing."""
    vertices, faces = list(mesh[0]), []
    for a, b, c in mesh[1]:
        shares = np.sort(rng.uniform(0.1, 0.9, rng.choice([0, 0, 0, 0, 1, 3])))
        chain = [a, *range(len(vertices), len(vertices) + len(shares)), b]
        vertices += [vertices[a] + share * (vertices[b] - vertices[a]) for share in shares]
        faces += [[chain[k], chain[k + 1], c] for k in range(len(shares) + 1)]
    return np.array(vertices), faces


@pytest.mark.parametrize("seed", range(4))
def test_t_junctions_open_no_crack(seed):
    rng = np.random.default_rng(seed)
    vertices, faces = with_junctions(BALL, rng)
    added = len(vertices) - len(BALL[0])
    if seed % 2:
        vertices, faces = shapes.lumpy(shapes.split((vertices, faces)), 1e-7)
    mesh = refine((vertices @ shapes.rotation(seed)).astype(np.float32), faces, segments=3)
    assert probes.is_closed(mesh)
    assert mesh.report["T-junctions"] == added
    assert "zero-area faces" not in mesh.report


def strip(xs, y):
    """A row of quads from y to y + 1."""
    count = len(xs)
    vertices = np.array([(x, y + rise, 0.3 * abs(y + rise)) for rise in (0, 1) for x in xs])
    return vertices, [[k, k + 1, k + 1 + count, k + count] for k in range(count - 1)]


def test_staggered_rows_with_no_vertex_in_common_are_joined():
    mesh = refine(*shapes.joined(strip([0, 1, 2, 3], 0), strip([0.5, 1.5, 2.5], -1)), segments=1)
    # The outline: 3 + 2 along the far sides, 4 ends and 2 overhangs.
    assert open_edges(mesh) == 11


def test_a_corner_that_only_touches_an_edge_is_no_junction():
    vertices = [(0, 0, 0), (2, 0, 0), (1, 1, 0), (1, 0, 0), (0, -1, 0), (2, -1, 0)]
    assert refine(vertices, [(0, 1, 2), (3, 4, 5)]).report == {}


def test_data_is_blended_to_a_junction_and_marks_cover_both_pieces():
    vertices = np.array([(0, 0, 0), (4, 0, 0), (2, 2, 0), (1, 0, 0), (2, -2, 0)], float)
    source = source_of(vertices, [(0, 1, 2), (3, 0, 4), (1, 3, 4)])
    result = Refinement(source, Settings(segments=2, strength=0))
    points = result.vertices()
    np.testing.assert_allclose(result.carry_corners(vertices[source.corner_verts]), points[result.corner_verts()])
    ends = points[result.edges()[result.carry_edges((source.edges == [0, 1]).all(axis=1))]]
    assert not ends[..., 1].any()
    assert np.abs(ends[:, 0, 0] - ends[:, 1, 0]).sum() == 4


def test_a_junction_that_a_pose_opens_is_left_open():
    vertices, faces = shapes.joined(strip([0, 1, 2], 0), strip([0, 2], -1))
    pose = vertices.copy()
    pose[1, 1] += 0.3
    assert "T-junctions" not in Refinement(source_of(vertices, faces, poses=[pose]), Settings()).report.counts


def reversed_faces(faces):
    return [face[::-1] for face in faces]


TRIANGLES = shapes.triangulated(DOME)[1]
TWO_SIDED = {
    "quads": (DOME[1], reversed_faces(DOME[1])),
    "triangles": (TRIANGLES, reversed_faces(TRIANGLES)),
    "other diagonals": (TRIANGLES, shapes.triangulated((None, reversed_faces(DOME[1])))[1]),
    "in part": (TRIANGLES, reversed_faces(TRIANGLES[5:20])),
    "not reversed": (DOME[1], DOME[1]),
}


@pytest.mark.parametrize("kind", TWO_SIDED)
def test_two_sided_faces_are_smoothed_and_each_side_keeps_its_data(kind):
    fronts, backs = TWO_SIDED[kind]
    order = np.random.default_rng(0).permutation(len(fronts) + len(backs))
    source = source_of(DOME[0], [(fronts + backs)[k] for k in order])
    result = Refinement(source, Settings(segments=3))
    points, vert = result.vertices(), result.corner_verts()
    assert result.report.counts == {"two-sided faces": len(backs)}
    assert result.face_count == 9 * len(order)
    assert probes.off_sphere(points).max() < 1e-3

    is_back = order >= len(fronts)
    corners = vert.reshape(result.face_count, -1)
    a, b, c = points[corners.T[:3]]
    looks_in = result.carry_faces(is_back) & (kind != "not reversed")
    np.testing.assert_array_equal(np.linalg.det(np.stack([a, b, c], axis=1)) < 0, looks_in)
    looks_in = np.repeat(looks_in, corners.shape[1])
    np.testing.assert_allclose(result.corner_normals(), points[vert] * np.where(looks_in, -1, 1)[:, None], atol=0.01)
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2)
    np.testing.assert_array_equal(np.sort(result.edges()[result.corner_edges()]), np.sort(sides))
    assert len(np.unique(result.corner_edges())) == result.edge_count

    lift = np.repeat(is_back, corners.shape[1])[:, None] * 10
    carried = result.carry_corners(DOME[0][source.corner_verts] + lift)
    carried_lift = np.repeat(result.carry_faces(is_back), corners.shape[1])[:, None] * 10
    np.testing.assert_allclose(carried - carried_lift, result.carry_points(DOME[0])[vert], atol=1e-12)


def test_a_lone_two_sided_card_stays_flat():
    vertices, faces = shapes.grid(1)
    mesh = refine(vertices, faces + reversed_faces(faces), sharp="none")
    assert np.abs(mesh.vertices[:, 2]).max() < 1e-12
    assert len(mesh.face_starts) - 1 == 32
