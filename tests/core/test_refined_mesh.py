"""What a `RefinedMesh` tells of its source and of the exact surface, in every mode."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapes
from probes import faces_of

from hermitri_core import HermitriError, refine
from hermitri_core.schemes import SCHEMES

ROOT = Path(__file__).resolve().parents[2]
HILL = shapes.grid(6, lambda x, y: 0.3 * x * x - 0.1 * y * y)
MODELS = {
    "surface": (shapes.lumpy(shapes.torus(8, 5), 0.02), {}),
    "n-gons": (shapes.cylinder(), {}),
    "tip": (shapes.cone(), {}),
    "triangles": (shapes.lumpy(shapes.torus(8, 5), 0.02), {"scheme": "wang"}),
    "split": (shapes.split(shapes.triangulated(shapes.uv_sphere())), {}),
    "cage": (shapes.cube(), {"mode": "cage"}),
    "cage of triangles": (shapes.triangulated(shapes.torus(8, 6)), {"mode": "cage"}),
    "height field": (HILL, {"mode": "height_field"}),
}
each_model = pytest.mark.parametrize(("mesh", "options"), MODELS.values(), ids=MODELS)


def centers(vertices, faces):
    return np.array([np.asarray(vertices)[face].mean(axis=0) for face in faces])


def places_on(mesh, count=60):
    vertices, faces = mesh
    rng = np.random.default_rng(0)
    chosen = rng.integers(len(faces), size=count)
    return chosen, np.array([rng.dirichlet(np.ones(len(faces[f]))) @ vertices[faces[f]] for f in chosen])


@each_model
def test_each_face_is_nearest_to_the_surface_over_its_source_face(mesh, options):
    (vertices, faces), result = mesh, refine(*mesh, **options, segments=6)
    assert set(result.source_faces) == set(range(len(faces)))
    over = result.evaluate(range(len(faces)), centers(vertices, faces)).points
    distances = np.linalg.norm(over[:, None] - centers(result.vertices, faces_of(result)), axis=2)
    assert np.array_equal(result.source_faces[distances.argmin(axis=1)], range(len(faces)))


@each_model
def test_corners_and_middles_of_edges_evaluate_to_the_refined_vertices(mesh, options):
    (vertices, faces), result = mesh, refine(*mesh, **options, segments=2)
    face, tail, head = np.array([(f, v, each[k - 1]) for f, each in enumerate(faces) for k, v in enumerate(each)]).T
    assert np.allclose(result.evaluate(face, vertices[tail]).points, result.vertices[result.vertex_map[tail]])
    exact = result.evaluate(face, (vertices[tail] + vertices[head]) / 2)
    rows = np.hstack([result.vertices[result.corner_vertices], result.corner_normals])
    gaps = np.abs(np.hstack([exact.points, exact.normals])[:, None] - rows).max(axis=2).min(axis=1)
    # Where two triangles were joined, one side of each is a diagonal, and no edge of the result.
    assert (gaps > 1e-6).sum() <= (len(faces) if options.get("mode") == "cage" and len(faces[0]) == 3 else 0)


@pytest.mark.parametrize(("mode", "error"), [("surface", 1e-3), ("height_field", 1e-9), ("cage", 0.2)])
def test_a_linear_field_is_interpolated_on_a_plane(mode, error):
    """A cage also swells sideways at its outline, and the values there stay within their range."""
    vertices, faces = shapes.grid(6)
    vertices[:, :2] += np.random.default_rng(0).normal(0, 0.04, (49, 2)) * (abs(vertices).max(axis=1) < 1)[:, None]
    result = refine(vertices, faces, mode=mode)
    assert np.allclose(result.interpolate(vertices @ [2, -3, 0]), result.vertices @ [2, -3, 0], atol=error)


@each_model
def test_moving_the_source_rigidly_moves_everything(mesh, options):
    angle = 0.7
    turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    result = refine(*mesh, **options)
    before = result.vertices.copy()
    moved = result.moved(2 * mesh[0] @ turn + 5)
    assert np.array_equal(moved.corner_vertices, result.corner_vertices)
    assert np.allclose(moved.vertices, 2 * before @ turn + 5, atol=1e-5)
    assert np.allclose(moved.corner_normals, result.corner_normals @ turn, atol=1e-4)
    faces, points = places_on(mesh)
    here, there = result.evaluate(faces, points), moved.evaluate(faces, 2 * points @ turn + 5)
    assert np.allclose(there.points, 2 * here.points @ turn + 5, atol=1e-5)
    assert np.allclose(there.curvatures, here.curvatures / 2, atol=1e-2)
    assert np.array_equal(result.vertices, before)
    assert np.allclose(moved.moved(mesh[0]).vertices, before)
    assert moved.regions == []


def test_a_deformed_source_gives_what_a_new_refinement_does():
    vertices, faces = shapes.lumpy(shapes.torus(8, 5), 0.02)
    bent, _ = shapes.lumpy((vertices, faces), 0.02, seed=1)
    moved = refine(vertices, faces, sharp="none").moved(bent)
    assert np.allclose(moved.vertices, refine(bent, faces, sharp="none").vertices, atol=1e-4)


@pytest.mark.parametrize(
    ("mesh", "options"),
    [*MODELS.values(), *((HILL, {"mode": "height_field", "scheme": scheme}) for scheme in SCHEMES)],
)
def test_a_result_works_after_pickling(mesh, options):
    def answers(result):
        exact = result.evaluate(*places_on(mesh, 5))
        arrays = [result.normals, result.corner_normals, result.triangles(), result.source_faces, result.vertex_map]
        arrays += [result.interpolate(mesh[0]), result.moved(1.1 * mesh[0]).vertices, exact.points, exact.curvatures]
        return [*arrays, list(result.report), [region.kind for region in result.regions]]

    result = refine(*mesh, **options)
    fresh = pickle.loads(pickle.dumps(result))
    expected = answers(result)
    for copy in fresh, pickle.loads(pickle.dumps(result)):
        assert all(map(np.array_equal, answers(copy), expected))


@pytest.mark.parametrize(
    ("mesh", "curvatures"), [(shapes.uv_sphere(24, 12), (1, 1)), (shapes.cylinder(24, caps=False), (1, 0))]
)
def test_curvatures_of_round_shapes(mesh, curvatures):
    exact = refine(3 * mesh[0], mesh[1]).evaluate(*places_on((3 * mesh[0], mesh[1]), 300))
    assert np.allclose(3 * exact.curvatures, curvatures, atol=0.02)


def test_curvatures_of_a_saddle():
    # The spline reproduces z = 0.3 x^2 - 0.1 y^2, whose graph has these Gaussian and mean curvatures.
    faces, points = places_on(HILL)
    exact = refine(*HILL, mode="height_field").evaluate(faces, points)
    p, q = 0.6 * exact.points[:, 0], -0.2 * exact.points[:, 1]
    stretch = 1 + p * p + q * q
    assert np.allclose(exact.curvatures.prod(axis=1), -0.12 / stretch**2, atol=1e-3)
    assert np.allclose(exact.curvatures.sum(axis=1), (0.2 * (1 + p * p) - 0.6 * (1 + q * q)) / stretch**1.5, atol=1e-3)


def test_the_back_of_a_face_is_seen_from_behind():
    vertices, faces = shapes.uv_sphere()
    result = refine(vertices, faces + [face[::-1] for face in faces])
    exact = result.evaluate([30, 30 + len(faces)], [vertices[faces[30]].mean(axis=0)] * 2)
    assert np.allclose(exact.normals, [exact.points[0], -exact.points[0]], atol=1e-2)
    assert np.allclose(exact.curvatures, [[1, 1], [-1, -1]], atol=0.05)
    assert len(result.regions[0].faces) == 2 * len(faces)


def test_the_vertex_map_follows_welding_and_selection():
    vertices, faces = shapes.split(shapes.uv_sphere())
    whole = refine(vertices, faces)
    assert np.array_equal(whole.vertices[whole.vertex_map], vertices)
    assert len(set(whole.vertex_map)) == len(shapes.uv_sphere()[0])
    part = refine(vertices, faces, selection=[30], keep_unselected=False)
    is_on_face = (vertices[:, None] == vertices[faces[30]]).all(axis=2).any(axis=1)
    assert np.array_equal(part.vertex_map >= 0, is_on_face)
    assert np.array_equal(part.vertices[part.vertex_map[is_on_face]], vertices[is_on_face])


def test_faces_keep_their_numbers_when_one_has_no_area():
    vertices, faces = shapes.cylinder()
    result = refine(vertices, [[0, 0, 1], *faces])
    assert np.array_equal(result.source_faces, refine(vertices, faces).source_faces + 1)
    assert sorted(np.concatenate([region.faces for region in result.regions])) == list(range(1, len(faces) + 1))
    with pytest.raises(HermitriError, match="Face 0 has no area"):
        result.evaluate(0, vertices[0])


def test_values_of_any_shape_and_type_are_interpolated():
    vertices, faces = shapes.grid(3)
    result = refine(vertices, faces)
    tensors = vertices[:, :, None] * np.arange(2.0)
    assert np.allclose(result.interpolate(tensors), result.vertices[:, :, None] * np.arange(2.0))
    assert np.allclose(result.interpolate(1j * vertices[:, 0]), 1j * result.vertices[:, 0])
    names, is_clear = np.where(vertices[:, 0] < 0, "west", "east"), abs(result.vertices[:, 0]) > 0.01
    assert np.array_equal((result.interpolate(names) == "west")[is_clear], result.vertices[is_clear, 0] < 0)
    vertices[0, 0] = np.nan
    assert np.isnan(result.interpolate(vertices)).sum(axis=0).tolist() == [16, 0, 0]


@pytest.mark.parametrize(
    ("mesh", "kind", "dimensions"),
    [
        (shapes.cylinder(), "cylinder", {"radius": 2, "is_concave": False, "angle": None}),
        (shapes.drilled_cube(), "cylinder", {"radius": 1, "is_concave": True}),
        (shapes.cone(), "cone", {"angle": np.arctan(0.5), "point": [0, 0, 2], "axis": [0, 0, -1]}),
        (shapes.uv_sphere(), "sphere", {"radius": 2, "point": [0, 0, 0], "axis": None}),
        (shapes.torus(), "torus", {"radius": 2, "minor_radius": 0.5, "is_concave": False}),
    ],
)
def test_regions_have_their_dimensions(mesh, kind, dimensions):
    (region,) = (each for each in refine(2 * mesh[0], mesh[1]).regions if each.kind != "plane")
    assert region.kind == kind
    for name, value in dimensions.items():
        assert getattr(region, name) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda result: result.interpolate([1.0, 2.0]), "each of the 16 vertices"),
        (lambda result: result.moved(np.zeros((3, 3))), r"give shape \(16, 3\)"),
        (lambda result: result.evaluate([99], [[0, 0, 0]]), "out of range"),
        (lambda result: result.evaluate([0, 0], [[0, 0, 0]]), r"give shape \(2, 3\)"),
        (lambda result: result.evaluate(0, [0, np.nan, 0]), "NaN"),
        (lambda result: result.evaluate(1, [0, 0, 0]), "Face 1 was not refined"),
    ],
)
def test_a_bad_question_is_refused(ask, cause):
    with pytest.raises(HermitriError, match=cause):
        ask(refine(*shapes.cylinder(), selection=[0]))


@pytest.mark.parametrize("is_text", [False, True])
def test_the_example_prints_hole_diameters(tmp_path, is_text):
    boss, _ = rod = shapes.cylinder(16)
    boss[:, 0] += 9
    wide, narrow = shapes.drilled_cube(24, 0.625), shapes.drilled_cube(16, 0.21)
    vertices, faces = shapes.triangulated(shapes.joined(rod, wide, (narrow[0] + 4, narrow[1])))
    corners = (10 * vertices @ shapes.rotation())[np.array(faces)].astype("<f4")
    facets = ("outer loop\n" + "".join(f"vertex {x} {y} {z}\n" for x, y, z in each) + "endloop\n" for each in corners)
    binary = (
        bytes(80) + len(corners).to_bytes(4, "little") + b"".join(bytes(12) + t.tobytes() + bytes(2) for t in corners)
    )
    (tmp_path / "part.stl").write_bytes(f"solid\n{''.join(facets)}endsolid".encode() if is_text else binary)
    command = [sys.executable, "-m", "examples.hole_diameters", tmp_path / "part.stl"]
    lines = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout.splitlines()
    assert [line.split()[:4] for line in lines] == [["diameter", size, "depth", "20"] for size in ("4.2", "12.5")]
