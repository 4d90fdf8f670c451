"""Relaxing: fairer, the same size, and only where it is allowed."""

from dataclasses import replace

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import HermitriError, refine
from hermitri_core.pipeline.from_arrays import source_from_arrays
from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.settings import Settings
from hermitri_core.source import Mirror

LUMP = shapes.lumpy(shapes.uv_sphere(9, 7), 0.06)
RELAXED = Settings(relax=1, sharp="none")


def source_of(vertices, faces, **fields):
    return replace(source_from_arrays(vertices, faces, None, None, None), **fields)


def moved(vertices, faces, **settings):
    """Where the source's vertices go."""
    return refine(vertices, faces, segments=1, **{"relax": 1, "sharp": "none", **settings}).vertices[: len(vertices)]


def volume(mesh, above=-np.inf):
    """Of the part above a height, by the flux of (x, 0, 0), to which the cut adds nothing."""
    a, b, c = corners = mesh.vertices[mesh.triangles().T]
    center = corners.mean(axis=0)
    return (np.cross(b - a, c - a)[:, 0] / 2 * center[:, 0])[center[:, 2] > above].sum()


def flat(vertices, faces, segments=4):
    return refine(vertices, faces, segments=segments, strength=0)


def bending(mesh):
    ends, angles = probes.inner_edges(mesh)
    return angles @ np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_it_goes_evenly_from_nothing_to_fair():
    meshes = [refine(*LUMP, sharp="none", relax=amount) for amount in (0, 0.5, 1)]
    np.testing.assert_array_equal(meshes[0].vertices[: len(LUMP[0])], LUMP[0])
    none, half, full = (mesh.vertices[: len(LUMP[0])] for mesh in meshes)
    np.testing.assert_allclose(half, (none + full) / 2, atol=0.02 * np.abs(full - none).max())
    assert bending(meshes[0]) > bending(meshes[1]) > bending(meshes[2])
    assert bending(meshes[2]) < 1.15 * bending(refine(*shapes.uv_sphere(9, 7)))


@pytest.mark.parametrize("prepare", [lambda mesh: mesh, shapes.triangulated], ids=["polygons", "triangles"])
def test_a_thin_limb_keeps_its_own_volume(prepare):
    body = [(0.6, -1), (1, -0.4), (1, 0.3), (0.6, 0.8)]
    limb = [(0.12, 1.1 + 0.4 * ring) for ring in range(6)]
    cage = prepare(shapes.lumpy(shapes.lathe(body + limb, 5, caps=True), 0.01))
    mesh, source = refine(*cage, sharp="none", relax=1, segments=8), flat(*cage, 8)
    assert volume(mesh) == pytest.approx(volume(source), rel=0.03)
    assert volume(mesh, above=1.9) == pytest.approx(volume(source, above=1.9), rel=0.15)
    assert probes.folds(mesh) == 0


@pytest.mark.parametrize("strength", [0, 1.5])
def test_the_volume_is_kept_at_any_strength(strength):
    mesh = refine(*LUMP, sharp="none", relax=1, segments=8, strength=strength)
    assert volume(mesh) == pytest.approx(volume(flat(*LUMP, 8)), rel=0.01)


def test_a_cube_becomes_a_ball_of_its_volume():
    mesh = refine(*shapes.cube(), sharp="none", relax=1, segments=16)
    assert volume(mesh) == pytest.approx(8, rel=0.01)
    # The Catmull-Clark limit of a cube reaches 68/81 at its faces and the root of 3/4 at its corners.
    assert probes.off_sphere(mesh.vertices, (6 / np.pi) ** (1 / 3)).max() < 0.75**0.5 / (68 / 81) - 1


def test_a_thin_wall_keeps_its_thickness():
    profile = [(0, -1), (0.5, -1), (0.9, -0.4), (0.8, 0.3), (0.6, 0.9)]
    inside = [(0.96 * radius, 0.96 * z + 0.01) for radius, z in profile[::-1]]
    vertices, faces = shapes.lathe(profile + inside, 7)
    vertices = vertices * (1 + 0.08 * np.sin(3 * vertices[:, [1, 2, 0]]))
    outer, inner = 1 + np.arange(28).reshape(4, 7), 29 + np.arange(28).reshape(4, 7)[::-1]
    before, after = (points[outer] - points[inner] for points in (vertices, moved(vertices, faces)))
    thickness = (before * after).sum(axis=2) / (before * before).sum(axis=2)
    np.testing.assert_allclose(thickness[:-1], 1, atol=0.25)
    # The lip is rounded off, which brings its two rings together.
    assert thickness[-1].min() > 0.4


def noisy_torus():
    clean, faces = shapes.triangulated(shapes.torus(60, 16))
    outward = (clean - clean * [1, 1, 0] / np.hypot(clean[:, :1], clean[:, 1:2])) / 0.25
    return shapes.lumpy((clean, faces), 0.012)[0], faces, outward


def off_torus(points):
    return np.hypot(np.hypot(points[:, 0], points[:, 1]) - 1, points[:, 2]) - 0.25


def test_a_scan_loses_its_noise_and_a_cage_beside_it_is_not_taken_for_one():
    vertices, faces, _ = noisy_torus()
    cage = shapes.lumpy(shapes.torus(8, 5), 0.01)
    together = moved(*shapes.joined((vertices, faces), cage))
    assert off_torus(together[: len(vertices)]).std() < 0.4 * off_torus(vertices).std()
    np.testing.assert_allclose(together[len(vertices) :], moved(*cage), atol=1e-12)


@pytest.mark.parametrize("kind", ["true", "from the noisy faces"])
def test_given_normals_bring_no_noise_back(kind):
    vertices, faces, true = noisy_torus()
    given = true if kind == "true" else refine(vertices, faces, segments=1, sharp="none").normals
    mesh = refine(vertices, faces, given, segments=2, relax=1)
    before = rms(refine(vertices, faces, segments=1, sharp="none").normals - true)
    assert rms(mesh.normals[: len(true)] - true) < 0.5 * before


def test_a_border_relaxes_by_itself_and_keeps_its_area():
    rim = shapes.circle(16) * np.tile([[1.03], [0.97]], (8, 1))
    results = []
    for height in 1, -0.3:
        vertices, faces = shapes.lathe([(1, 0), (0.7, height), (0, 1.2 * height)], 16)
        vertices = shapes.lumpy((vertices, faces), 0.02)[0]
        vertices[:16] = rim
        results.append(moved(vertices, faces)[:16])
    np.testing.assert_allclose(*results, atol=1e-12)
    assert not results[0][:, 2].any()
    area = 8 * 1.03 * 0.97 * np.sin(np.pi / 8)
    radii = np.linalg.norm(results[0], axis=1)
    assert radii.mean() == pytest.approx(np.sqrt(area / np.pi), rel=0.004)
    # A cubic B-spline keeps a third of a zigzag. The swell adds at most 0.95 of that third times the 2/3 that it loses.
    assert np.ptp(radii) < 0.06 / 3 * (1 + 0.95 * 2 / 3)


def test_a_crease_stays_in_its_plane_and_corners_stay():
    vertices, faces = shapes.grid(8, lambda x, y: 1 - np.abs(x))
    ridge = np.flatnonzero(vertices[:, 0] == 0)
    vertices[:, 2] += np.random.default_rng(0).normal(0, 0.02, 81)
    after = moved(vertices, faces, sharp="marked", sharp_edges=np.c_[ridge[:-1], ridge[1:]])
    assert not after[ridge, 0].any()
    assert rms(np.diff(after[ridge, 2], 2)) < 0.5 * rms(np.diff(vertices[ridge, 2], 2))
    corners = [0, 4, 8, 72, 76, 80]
    np.testing.assert_array_equal(after[corners], vertices[corners])


@pytest.mark.parametrize("shape", [shapes.cube, shapes.beveled_cube, shapes.cylinder, shapes.drilled_cube])
def test_a_machined_part_stays(shape):
    np.testing.assert_array_equal(refine(*shape(), relax=1).vertices, refine(*shape()).vertices)


def test_at_1_the_vertices_are_where_cage_mode_has_them():
    vertices, faces = shapes.lumpy(shapes.uv_sphere(6, 8), 0.02)
    vertices[-1, 2] += 1.5
    np.testing.assert_allclose(moved(vertices, faces), moved(vertices, faces, mode="cage"), atol=0.01)


def test_a_short_edge_beside_a_face_that_stays_is_not_dragged_over():
    vertices, faces = shapes.lumpy(shapes.lathe([(1, z) for z in (-1, 0, 0.02, 2, 4)], 8), 0.003)
    mesh = refine(vertices, faces, sharp="none", relax=1, selection=np.arange(8, 32))
    np.testing.assert_array_equal(mesh.vertices[:16], vertices[:16])
    # The loop beside them slides away, to the B-spline's limit point.
    np.testing.assert_allclose(mesh.vertices[16:24, 2], (0 + 4 * 0.02 + 2) / 6, atol=0.02)
    assert probes.folds(mesh) == 0


def test_loops_close_to_a_border_go_with_it():
    vertices, faces = shapes.lathe([(1, 0), (1, 0.02), (1, 0.04), (1.1, 0.8), (0.8, 1.6), (0, 2)], 8)
    vertices = vertices * (1 + 0.08 * np.sin(2.5 * vertices[:, [1, 0, 0]] + 1))
    moves = moved(vertices, faces) - vertices
    # The border goes in by twice the gap to the first loop, which would leave a ledge.
    assert np.linalg.norm(moves[:8], axis=1).max() > 0.04
    gap = (vertices + moves)[8:16] - (vertices + moves)[:8]
    assert (np.hypot(gap[:, 0], gap[:, 1]) < 0.6 * gap[:, 2]).all()


def test_unselected_faces_stay_with_no_crack():
    vertices, faces = LUMP
    selection = np.array([vertices[face, 2].mean() > -0.2 for face in faces])
    mesh = refine(vertices, faces, sharp="none", relax=1, selection=selection)
    stays = np.isin(np.arange(len(vertices)), np.concatenate([faces[k] for k in np.flatnonzero(~selection)]))
    np.testing.assert_array_equal((mesh.vertices[: len(vertices)] == vertices).all(axis=1), stays)
    assert probes.is_closed(mesh)


def test_a_value_for_each_vertex():
    vertices, faces = LUMP
    amounts = np.clip(vertices[:, 2], 0, 1)
    full = moved(vertices, faces, relax=amounts > 0)
    between = vertices + amounts[:, None] * (full - vertices)
    np.testing.assert_allclose(
        moved(vertices, faces, relax=amounts), between, atol=0.02 * np.abs(full - vertices).max()
    )
    np.testing.assert_array_equal((full != vertices).any(axis=1), amounts > 0)


@pytest.mark.parametrize("relax", [-0.1, 2, np.nan, "soft", None, [0.5], np.full(len(LUMP[0]), 1.5)])
def test_a_bad_value_is_named(relax):
    with pytest.raises(HermitriError, match=r"^relax .*: give"):
        refine(*LUMP, relax=relax)


@pytest.mark.parametrize("lowest", [-2, -0.5], ids=["whole", "selection"])
def test_a_mirrored_half_relaxes_as_the_whole_does(lowest):
    vertices, faces = shapes.uv_sphere(8, 6)
    x, y, z = vertices.T
    vertices = vertices * (1 + 0.1 * np.sin(7 * y + 5 * z + 9 * np.abs(x)))[:, None]
    centers = np.array([vertices[face].mean(axis=0) for face in faces])
    selection, is_kept = centers[:, 2] > lowest, centers[:, 0] > 0
    whole = Refinement(source_of(vertices, faces, selection=selection), RELAXED)
    mirror = Mirror(np.zeros(3), np.array([1.0, 0, 0]), 1e-6)
    kept = [faces[k] for k in np.flatnonzero(is_kept)]
    half = Refinement(source_of(vertices, kept, selection=selection[is_kept], mirrors=[mirror]), RELAXED)
    own = np.unique(np.concatenate(kept))
    np.testing.assert_allclose(half.vertices()[own], whole.vertices()[own], atol=1e-9)


def test_a_pose_and_a_rebuild_relax_as_a_first_build_does():
    vertices, faces = shapes.lumpy(shapes.torus(40, 5), 0.004)
    pose = vertices.copy()
    pose[0] += 0.05
    rest = Refinement(source_of(vertices, faces), RELAXED)
    fresh = Refinement(source_of(pose, faces), RELAXED).vertices()
    np.testing.assert_allclose(Refinement(source_of(pose, faces), RELAXED, previous=rest).vertices(), fresh, atol=1e-3)
    posed = rest.posed(pose)[: len(vertices)]
    np.testing.assert_allclose(posed, fresh[: len(vertices)], atol=1e-3)
    far = vertices[:, 0] < -0.7
    np.testing.assert_allclose(posed[far], rest.vertices()[: len(vertices)][far], atol=1e-5)


def test_size_and_place_do_not_matter():
    vertices, faces = LUMP
    turn = shapes.rotation()
    expected = moved(vertices, faces) @ turn
    for scale in 1e-6, 1e6:
        np.testing.assert_allclose(moved((vertices @ turn + 50) * scale, faces) / scale - 50, expected, atol=1e-8)


def terrain(height, noise):
    vertices, faces = shapes.triangulated(shapes.grid(20))
    rng = np.random.default_rng(0)
    vertices[:, :2] += rng.uniform(-0.02, 0.02, (len(vertices), 2))
    vertices[:, 2] = height(*vertices.T[:2]) + rng.normal(0, noise, len(vertices))
    return vertices, faces


def hills(x, y):
    return 0.5 * np.sin(2 * x) * np.cos(1.5 * y)


def test_a_height_field_moves_z_alone_in_any_unit():
    vertices, faces = terrain(hills, 0.02)
    after = moved(vertices, faces, mode="height_field")
    np.testing.assert_array_equal(after[:, :2], vertices[:, :2])
    assert rms(after[:, 2] - hills(*after.T[:2])) < 0.6 * 0.02
    np.testing.assert_allclose(
        moved(vertices * [1, 1, 300], faces, mode="height_field"), after * [1, 1, 300], atol=1e-6
    )


def test_two_shots_of_one_point_come_to_agree():
    vertices, faces = shapes.triangulated(shapes.grid(12))
    first = np.array([30, 60, 87, 125])
    vertices[first, 0] = vertices[first + 1, 0] - 1e-4
    vertices[:, 2] = hills(*vertices.T[:2]) + np.random.default_rng(0).normal(0, 0.02, len(vertices))
    heights = moved(vertices, faces, mode="height_field")[:, 2]
    # The hills are nowhere steeper than 1.
    assert np.abs(heights[first] - heights[first + 1]).max() < 1.2e-4


def test_a_lake_stays_level():
    vertices, faces = terrain(hills, 0.01)
    vertices[:, 2] = np.maximum(vertices[:, 2], -0.1)
    faces = np.array(faces)
    lake = faces[(vertices[faces, 2] == -0.1).all(axis=1) & (vertices[faces, 0] < 0).all(axis=1)]
    assert (moved(vertices, faces, mode="height_field")[lake, 2] == -0.1).mean() > 0.99


def test_a_sloping_plane_stays():
    vertices, faces = terrain(lambda x, y: 3 * x - y, 0)
    np.testing.assert_allclose(moved(vertices, faces, mode="height_field"), vertices, atol=1e-9)


def test_a_cliff_does_not_overshoot_when_that_is_limited():
    vertices, faces = terrain(lambda x, y: (x > 0.05) * 1.0, 1e-3)
    heights = moved(vertices, faces, mode="height_field", limit_overshoot=True)[:, 2]
    assert vertices[:, 2].min() - 1e-12 <= heights.min() <= heights.max() <= vertices[:, 2].max() + 1e-12


def test_a_flat_under_a_smooth_rim_keeps_its_plane_and_gets_a_round_rim():
    vertices, faces = shapes.lathe([(1, 0), (1.1, 0.5), (0.7, 1.2), (0.9, 1.8), (0.3, 2.2)], 8, caps=True)
    vertices[8:] += np.random.default_rng(0).normal(0, 0.04, (32, 3))
    mesh = refine(vertices, faces, sharp="none", relax=1, segments=8)
    on_flat = mesh.vertices[np.abs(mesh.vertices[:, 2]) < 1e-9]
    rim = np.sort(np.hypot(on_flat[:, 0], on_flat[:, 1]))[-64:]
    # The octagon's own radius varies by 8%.
    assert np.ptp(rim) < 0.01
    assert mesh.vertices[:, 2].min() > -1e-9
    assert probes.folds(mesh) == 0
