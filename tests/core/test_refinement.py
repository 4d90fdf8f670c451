"""What the add-on asks of the core beyond `refine`: carried data, poses, mirrors and rebuilds."""

from dataclasses import replace

import numpy as np
import probes
import pytest
import shapes
from shapes import source_of

from hermitri_core.pipeline.refinement import Refinement, count_faces
from hermitri_core.settings import Settings
from hermitri_core.source import Mirror
from hermitri_core.surface.ribbons import Ribbons
from hermitri_core.tessellation.carry import carry_points

SOURCES = {
    "mixed": source_of(shapes.lumpy(shapes.uv_sphere(7, 5))),
    "capped": source_of(shapes.cylinder()),
    "split": source_of(shapes.split(shapes.icosahedron())),
    "selected": source_of(shapes.uv_sphere(), selection=np.arange(72) % 7 == 0),
    "selected wall": source_of(shapes.drilled_cube(), selection=np.arange(80) // 8 == 6),
    "drilled": source_of(shapes.drilled_cube()),
}
each_source = pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
each_tolerance = pytest.mark.parametrize("tolerance", [0, 0.003])


@each_source
@each_tolerance
def test_edges_match_the_faces_and_the_forecast_is_no_less(source, tolerance):
    settings = Settings(segments=5, tolerance=tolerance)
    result = Refinement(source, settings)
    verts, starts, edges = result.corner_verts(), result.face_starts(), np.sort(result.edges())
    following = np.concatenate([np.roll(face, -1) for face in np.split(verts, starts[1:-1])])
    np.testing.assert_array_equal(edges[result.corner_edges()], np.sort(np.stack([verts, following], axis=1)))
    assert len(np.unique(edges, axis=0)) == len(edges) == len(np.unique(result.corner_edges()))
    assert result.face_count <= count_faces(source, settings)


@each_source
@each_tolerance
def test_data_is_blended_over_the_flat_faces(source, tolerance):
    result = Refinement(source, Settings(segments=5, tolerance=tolerance))
    at_points = result.carry_points(source.positions)
    np.testing.assert_allclose(
        result.carry_corners(source.positions[source.corner_verts]), at_points[result.corner_verts()], atol=1e-12
    )
    assert abs(at_points - result.vertices()).max() < 0.35
    flat = Refinement(source, Settings(segments=5, strength=0))
    np.testing.assert_allclose(flat.carry_points(source.positions), flat.vertices(), atol=1e-12)


@each_source
def test_sparse_weights_are_the_dense_ones(source):
    result, dense = Refinement(source, Settings()), np.maximum(source.positions[:, 0] - 0.3, 0)
    indices, weights = result.carry_weights(np.flatnonzero(dense), dense[dense > 0])
    blended = carry_points(result.layout, dense[:, None], nearest=False)[:, 0]
    np.testing.assert_allclose(np.bincount(indices, weights, result.vertex_count), blended, atol=1e-12)


def test_a_flat_is_not_refilled_across_a_seam():
    source = SOURCES["drilled"]
    centers = source.positions[source.corner_verts].reshape(-1, 3, 3).mean(axis=1)
    material = (centers[:, 0] > 0.75) * 1
    result = Refinement(replace(source, face_data=[material]), Settings())
    corners = result.carry_points(source.positions)[result.corner_verts()].reshape(-1, 3, 3)
    before, after = (
        np.linalg.norm(np.cross(p[:, 1] - p[:, 0], p[:, 2] - p[:, 0]), axis=1)
        for p in (source.positions[source.corner_verts].reshape(-1, 3, 3), corners)
    )
    assert after @ result.carry_faces(material) == pytest.approx(before @ material)


@pytest.mark.parametrize("moved", [slice(None), slice(2000, 2003)], ids=["all", "few"])
def test_a_pose_is_refined_as_a_surface_of_its_own(moved):
    source = source_of(shapes.lumpy(shapes.torus(120, 36), 0.002))
    pose = source.positions.copy()
    pose[moved] *= [1.005, 1, 0.98]
    result, alone = (Refinement(each, Settings(segments=2)) for each in (source, replace(source, positions=pose)))
    np.testing.assert_allclose(result.posed(pose), alone.vertices(), atol=1e-6)
    np.testing.assert_allclose(result.posed(source.positions), result.vertices(), atol=1e-12)


def test_vertices_that_a_pose_parts_are_not_welded():
    vertices, faces = shapes.split(shapes.grid(2))
    pose = vertices + np.where(np.arange(16) < 8, 0, 1)[:, None]
    assert Refinement(source_of((vertices, faces), poses=[pose]), Settings(segments=1)).vertex_count == 12


@pytest.mark.parametrize("axes", [[0], [0, 1]])
def test_a_mirrored_half_is_half_of_the_whole(axes):
    vertices, faces = shapes.uv_sphere(8, 5)
    x, y, z = vertices.T
    vertices = np.stack([x * (1 + 0.3 * z), y * (1.4 - 0.2 * z), z + 0.3 * x * x], axis=1)
    half = [face for face in faces if vertices[face][:, axes].min() > -1e-9]
    mirrors = [Mirror(np.zeros(3), np.eye(3)[axis], 1e-6) for axis in axes]
    result, whole = (
        Refinement(source, Settings(sharp="none"))
        for source in (source_of((vertices, half), mirrors=mirrors), source_of((vertices, faces)))
    )
    assert result.face_count == 16 * len(half)
    assert probes.nearest(result.vertices(), whole.vertices()).max() < 1e-6


@each_source
def test_a_rebuild_reuses_the_numbering_and_matches_a_first_build(source):
    first = Refinement(source, Settings())
    moved = replace(source, positions=source.positions * [1.02, 1, 1])
    again = Refinement(moved, Settings(), previous=first)
    assert again.reused
    np.testing.assert_array_equal(again.vertices(), Refinement(moved, Settings()).vertices())
    assert not Refinement(moved, Settings(segments=3), previous=first).reused


LARGE = {
    "quads": shapes.lumpy(shapes.torus(120, 36), 0.002),
    "triangles": shapes.triangulated(shapes.lumpy(shapes.torus(90, 30), 0.002)),
    "terraces": shapes.grid(64, lambda x, y: np.round(4 * x) / 40),
}


@pytest.mark.parametrize("name", LARGE)
@pytest.mark.parametrize("has_normals", [False, True])
def test_local_edits_in_a_row_end_where_a_first_build_does(name, has_normals):
    rng, source, settings = np.random.default_rng(0), source_of(LARGE[name]), Settings(segments=3, sharp="none")
    if has_normals:
        source = replace(source, corner_normals=Refinement(source, Settings(segments=1)).normals()[source.corner_verts])
    result = Refinement(source, settings)
    for vertex in 1500, 1502, 700, 2000:
        result.vertices()
        positions = source.positions.copy()
        positions[vertex] += rng.normal(0, 0.006, 3)
        source = replace(source, positions=positions)
        result, first = Refinement(source, settings, previous=result), Refinement(source, settings)
        np.testing.assert_allclose(result.vertices(), first.vertices(), atol=1e-5)
        np.testing.assert_allclose(result.normals(), first.normals(), atol=1e-3)


def test_a_local_edit_builds_a_small_part(monkeypatch):
    source = source_of(LARGE["quads"])
    result, positions = Refinement(source, Settings()), source.positions.copy()
    positions[2000] *= 1.002
    result.vertices()
    built, original = [], Ribbons.__init__
    monkeypatch.setattr(
        Ribbons, "__init__", lambda *arguments: built.append(arguments[2].shape[1]) or original(*arguments)
    )
    assert (
        Refinement(replace(source, positions=positions), Settings(), previous=result).vertices() != result.vertices()
    ).any()
    assert (result.posed(positions) != result.vertices()).any()
    assert 0 < sum(built) < len(LARGE["quads"][1]) / 10
