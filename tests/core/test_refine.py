"""The contract of `refine`: counts, interpolation, smoothness, settings and refusals."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import probes
import pytest
import shapes

import hermitri_core
from hermitri_core import HermitriError, refine
from hermitri_core.schemes import SCHEMES

MIXED = shapes.lumpy(shapes.uv_sphere(7, 5))


@pytest.mark.parametrize("segments", [1, 2, 3, 7, 64])
def test_one_welded_mesh_that_starts_with_the_source(segments):
    vertices, faces = MIXED
    mesh = refine(vertices, faces, segments=segments)
    assert probes.is_closed(mesh)
    assert np.bincount(np.diff(mesh.face_starts)).tolist() == [0, 0, 0, 14 * segments**2, 21 * segments**2]
    assert len(mesh.vertices) - len(probes.faces_per_edge(mesh)) + 35 * segments**2 == 2
    assert len(mesh.triangles()) == 56 * segments**2
    np.testing.assert_array_equal(mesh.vertices[: len(vertices)], vertices)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("source", [MIXED, shapes.lumpy(shapes.icosahedron())], ids=["mixed", "triangles"])
def test_cells_share_their_tangent_planes(scheme, source):
    mesh = refine(*source, scheme=scheme, segments=5, sharp="none")
    assert probes.is_closed(mesh)
    np.testing.assert_allclose(mesh.corner_normals, mesh.normals[mesh.corner_vertices], atol=2e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_creases_between_faces_shrink_with_the_faces(scheme):
    coarse, fine = (probes.creases(refine(*MIXED, scheme=scheme, segments=n, sharp="none")).max() for n in (32, 64))
    assert fine < 0.65 * coarse


def test_normals_are_those_of_the_faces_round_them():
    mesh = refine(*MIXED, segments=32, sharp="none")
    area = np.repeat(probes.area_vectors(mesh), np.diff(mesh.face_starts), axis=0)
    assert ((area * mesh.corner_normals).sum(axis=1) / np.linalg.norm(area, axis=1)).min() > np.cos(np.radians(8))


@pytest.mark.parametrize("per_corner", [False, True])
def test_given_normals_are_followed(per_corner):
    vertices, faces = shapes.icosahedron()
    normals = shapes.lumpy((vertices, faces), 0.1)[0]
    mesh = refine(vertices, faces, normals[np.array(faces)] if per_corner else normals)
    np.testing.assert_allclose(mesh.normals[:12], normals / np.linalg.norm(normals, axis=1)[:, None], atol=1e-6)


def test_split_normals_make_a_crease():
    vertices, faces = shapes.cylinder(4)
    normals = [
        vertices[i] * ([1, 1, 0] if number < 4 else [0, 0, 1]) for number, face in enumerate(faces) for i in face
    ]
    assert probes.off_cylinder(refine(vertices, faces, normals).vertices).max() < 1e-3


def test_strength_blends_from_the_flat_faces():
    flat, half, full = (refine(*shapes.icosahedron(), strength=strength) for strength in (0, 0.5, 1))
    assert probes.distance_to(refine(*shapes.icosahedron(), segments=1), flat.vertices).max() < 1e-12
    np.testing.assert_allclose(half.vertices, (flat.vertices + full.vertices) / 2, atol=1e-12)


def test_the_sharp_angle_decides():
    hexagonal = shapes.cylinder(6)
    assert probes.off_cylinder(refine(*hexagonal).vertices).max() == pytest.approx(1 - 3**0.5 / 2)
    assert probes.off_cylinder(refine(*hexagonal, sharp_angle=np.radians(60)).vertices).max() < 1e-4


def test_a_sharp_edge_may_end_in_mid_surface():
    vertices, faces = shapes.grid(6, lambda x, y: -0.6 * abs(y) * np.maximum(0.6 - abs(x), 0) - 0.2 * x * x)
    ridge, elsewhere = [(k, k + 1) for k in range(22, 26)], []
    for segments in 16, 32:
        mesh = refine(vertices, faces, segments=segments, sharp="marked", sharp_edges=ridge)
        ends, angle = probes.inner_edges(mesh)
        on_crease = (abs(ends[..., 1]) < 1e-9).all(axis=1) & (abs(ends[..., 0]) < 0.67).all(axis=1)
        # The formula's flanks slope by 0.6 * 0.6 at the middle of the ridge.
        assert np.tan(np.radians(angle[on_crease].max() / 2)) == pytest.approx(0.36, rel=0.03)
        assert (probes.faces_per_edge(mesh) == 1).sum() == 24 * segments
        elsewhere.append(angle[~on_crease].max())
    assert elsewhere[1] < 0.65 * elsewhere[0]


def test_scattered_steep_edges_are_no_creases():
    rock = shapes.lumpy(shapes.triangulated(shapes.uv_sphere(10, 8)), 0.07)
    assert (probes.creases(refine(*rock, segments=1)) > 52.5).sum() > 5
    np.testing.assert_array_equal(refine(*rock).vertices, refine(*rock, sharp="none").vertices)
    assert not np.allclose(refine(*rock).vertices, refine(*rock, sharp="angle").vertices)


TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"faces": []}, "no faces"),
        ({"faces": [(0, 1, 3)]}, "index 3"),
        ({"faces": [(0, 1, -1)]}, "index -1"),
        ({"faces": [(0, 1, 1.5)]}, "index 1.5"),
        ({"faces": [(0, 1)]}, "at least 3"),
        ({"faces": [0, 1, 2]}, "not a list of faces"),
        ({"faces": [(0, 0, 0)]}, "no faces"),
        ({"vertices": [(0, 0, 0), (1, 0, 0), (0, np.nan, 0)]}, "Vertex 2 is NaN"),
        ({"vertices": [(0, 0), (1, 0), (0, 1)]}, r"shape \(3, 2\)"),
        ({"vertices": "abc"}, "not an array of numbers"),
        ({"normals": [(0, 0, 1)]}, "normals has shape"),
        ({"normals": np.full((3, 3), np.inf)}, "normal is NaN or infinite"),
        ({"scheme": "loop"}, "choose from gregory"),
        ({"segments": 0}, "from 1 to 64"),
        ({"segments": 2.5}, "whole number"),
        ({"tolerance": -1}, "0 or more"),
        ({"strength": np.nan}, "strength is nan"),
        ({"sharp_angle": 30}, "radians"),
        ({"sharp_edges": [(0, 0)]}, "no edge"),
        ({"selection": []}, "No faces are selected"),
        ({"selection": [1]}, "face index 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(HermitriError, match=cause):
        refine(**{"vertices": TRIANGLE, "faces": [(0, 1, 2)], **arguments})


def test_too_large_a_result_names_the_segments_that_fit():
    # 14,400 quads times 58 squared is 48.4 million, and times 59 squared is 50.1 million.
    with pytest.raises(HermitriError, match=r"58,982,400 faces.*use 58 segments"):
        refine(*shapes.grid(120), segments=64)
    with pytest.raises(HermitriError, match=r"at least .*raise the tolerance, or use 58 segments"):
        refine(*shapes.torus(120, 120), segments=64, tolerance=1e-12)


def test_the_input_is_neither_changed_nor_kept():
    vertices, faces = shapes.icosahedron()
    before, mesh = vertices.copy(), refine(vertices, faces)
    np.testing.assert_array_equal(vertices, before)
    vertices[:] = 0
    np.testing.assert_allclose(mesh.normals[:12], before, atol=1e-6)


def test_the_core_imports_numpy_alone():
    script = f"""
import sys, numpy
before = set(sys.modules)
import hermitri_core
hermitri_core.refine({TRIANGLE}, [(0, 1, 2)]).normals, hermitri_core.TriangleSpline
print(*{{name.split(".")[0] for name in set(sys.modules) - before}} - sys.stdlib_module_names - {{"numpy"}})
"""
    root = Path(hermitri_core.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).split() == ["hermitri_core"]
