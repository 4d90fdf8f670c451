import numpy as np
import probes
import pytest
import shapes

from hermitri_core import HermitriError, TriangleSpline, refine
from hermitri_core.schemes import SCHEMES
from hermitri_core.settings import Settings
from hermitri_core.surface.height_field import HeightField
from hermitri_core.topology.cells import cut
from hermitri_core.topology.measures import Measures
from hermitri_core.topology.mesh import Mesh
from hermitri_core.vectors import cross, unit


def hills(x, y):
    return 0.4 * np.sin(3 * x) * np.cos(2 * y)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_z_is_the_papers_spline_and_x_and_y_stay_put(scheme):
    vertices, faces = shapes.triangulated(shapes.grid(4, hills))
    x, y, z = vertices.T
    gradients = np.stack([1.2 * np.cos(3 * x) * np.cos(2 * y), -0.8 * np.sin(3 * x) * np.sin(2 * y)], axis=1)
    mesh = refine(vertices, faces, np.append(-gradients, np.ones((25, 1)), axis=1), scheme, mode="height_field")
    assert probes.nearest(mesh.vertices[:, :2], shapes.grid(16)[0][:, :2]).max() < 1e-12
    spline = TriangleSpline(vertices[:, :2], faces, z, gradients, scheme, both_hands=True)
    np.testing.assert_allclose(mesh.vertices[:, 2], spline(mesh.vertices[:, :2]), atol=1e-9)


@pytest.mark.parametrize("prepare", [lambda mesh: mesh, shapes.triangulated], ids=["quads", "triangles"])
def test_a_quadratic_comes_back_with_its_normals(prepare):
    mesh = refine(*prepare(shapes.grid(4, lambda x, y: x * x - x * y)), mode="height_field")
    x, y, z = mesh.vertices.T
    np.testing.assert_allclose(z, x * x - x * y, atol=1e-6)
    np.testing.assert_allclose(mesh.normals[:, :2] / -mesh.normals[:, 2:], np.stack([2 * x - y, -x], axis=1), atol=1e-5)


def test_an_overhang_is_refused_with_its_count():
    vertices, faces = shapes.grid(4, hills)
    vertices[2::5, 0] = 0.75
    with pytest.raises(HermitriError, match="4 faces overhang"):
        refine(vertices, faces, mode="height_field")


def terrain(vertices, faces, **options):
    return refine(vertices, faces, **{"mode": "height_field", "scheme": "wang", "sharp": "marked"} | options)


def embankment(profile, grade=0.0):
    """A road round a bend, as a grid whose rows lie at these (radius, height), and its inner rows as edges."""
    radii, heights = np.array(profile, float).T[:, :, None]
    angles = np.linspace(0, 1.2, 9)
    vertices = np.stack([radii * np.cos(angles), radii * np.sin(angles), heights * (1 + grade * angles)], axis=-1)
    index = np.arange(vertices[..., 0].size).reshape(len(profile), -1)
    faces = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)
    return vertices.reshape(-1, 3), faces, np.stack([index[1:-1, :-1], index[1:-1, 1:]], axis=-1).reshape(-1, 2)


ROAD = [(40, 0), (54, 0), (56, 2), (64, 2), (66, 0), (80, 0)]


@pytest.mark.parametrize("limit_overshoot", [False, True])
def test_a_road_round_a_bend_digs_no_ditch(limit_overshoot):
    vertices, faces, lines = embankment(ROAD)
    mesh = terrain(vertices, faces, sharp_edges=lines, limit_overshoot=limit_overshoot, segments=6)
    flat = terrain(vertices, faces, strength=0, segments=6).vertices[:, 2]
    is_level = (np.abs(flat) < 1e-9) | (np.abs(flat - 2) < 1e-9)
    np.testing.assert_allclose(mesh.vertices[is_level, 2], flat[is_level], atol=1e-9)
    # The banks are cones of slope 1, which leave their chords by the sagitta.
    assert np.abs(mesh.vertices[:, 2] - flat).max() < 1.1 * 66 * (1 - np.cos(1.2 / 16))
    assert np.abs(mesh.vertices[:, 2] - 1).max() < 1 + 1e-9
    assert terrain(vertices, faces, sharp_edges=lines, sharp="none").vertices[:, 2].min() < -0.5


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("limit_overshoot", [False, True])
def test_both_sides_of_a_breakline_meet_and_all_else_is_smooth(scheme, limit_overshoot):
    vertices, faces, lines = embankment(ROAD, grade=1)
    vertices[:, 2] += 0.3 * np.random.default_rng(0).normal(size=len(vertices))
    mesh = Mesh.from_faces(len(vertices), np.arange(0, faces.size + 1, 4), faces.ravel())
    measures, is_break = Measures(mesh, vertices.T), np.isin(mesh.edges @ [99, 1], lines @ [99, 1])
    cells, settings = cut(measures, is_break, False, False), Settings(scheme, limit_overshoot=limit_overshoot)
    surface = HeightField(cells, measures, None, np.ones(len(faces), bool), settings, is_break)

    edges, t, sides = np.flatnonzero(cells.mesh.is_inner), np.array([0.05, 0.4, 0.8]), []
    for slot, along in (2 * edges, t), (2 * edges + 1, 1 - t):
        corner = cells.mesh.slot_corner[slot]
        at = np.stack([corner, cells.mesh.next[corner], cells.mesh.prev[corner]]), np.c_[along, 0 * along]
        sides.append([surface.points(*at), unit(cross(*surface.partials(*at)))])
    gaps, kinks = np.abs(np.subtract(*sides)).max(axis=(1, 3))
    on_line = np.isin(edges, np.flatnonzero(is_break))
    assert gaps.max() < 1e-10
    assert kinks[~on_line].max() < 1e-8
    assert np.median(kinks[on_line]) > 0.3


def test_a_breakline_on_smooth_ground_changes_nothing():
    vertices, faces = shapes.grid(8, lambda x, y: x * x - x * y)
    mesh = terrain(vertices, faces, sharp_edges=[(4 + 9 * row, 13 + 9 * row) for row in range(8)])
    x, y, z = mesh.vertices.T
    np.testing.assert_allclose(z, x * x - x * y, atol=1e-9)


def test_the_sea_stays_level_round_an_island():
    vertices, faces = shapes.grid(10, lambda x, y: np.maximum(0, 1 - 4 * np.hypot(x - 0.47, y - 0.5)))
    heights, flat = (terrain(vertices, faces, limit_overshoot=True, strength=s).vertices[:, 2] for s in (1, 0))
    assert np.abs(heights[flat == 0]).max() < 1e-12
    assert -1e-12 < heights.min() <= heights.max() < vertices[:, 2].max() + 1e-12
    assert terrain(vertices, faces).vertices[:, 2].min() < -0.005


@pytest.mark.parametrize("limit_overshoot", [False, True])
def test_two_tiles_meet_along_their_shared_row(limit_overshoot):
    seams = []
    for start in 0, 2:
        vertices, faces = shapes.grid(5)
        vertices[:, 0] += start
        vertices[:, 2] = np.sin(9 * vertices[:, 0] + 7 * vertices[:, 1])
        points = terrain(vertices, faces, limit_overshoot=limit_overshoot).vertices
        seam = points[np.abs(points[:, 0] - 1) < 1e-9]
        seams.append(seam[seam[:, 1].argsort()])
    assert len(seams[0]) == 21
    np.testing.assert_allclose(*seams, atol=1e-12)


@pytest.mark.parametrize("angle", [0.1, 0.5, np.pi / 4])
def test_a_turned_grid_rounded_to_millimetres_is_no_overhang(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    xy = (10 * np.mgrid[0:15, 0:15].reshape(2, -1).T @ turn).round(3)
    faces = pytest.importorskip("scipy.spatial").Delaunay(xy).simplices
    vertices = np.c_[xy, 30 * hills(*xy.T / 100)].astype(np.float32)
    points = terrain(vertices, faces, limit_overshoot=True).vertices
    inner = (np.abs(points[:, :2] @ turn.T - 70) < 69.9).all(axis=1)
    assert np.abs(points[:, 2] - 30 * hills(*points[:, :2].T / 100))[inner].max() < 0.3


def test_lines_of_noisy_soundings_give_the_bed_between_them():
    rng = np.random.default_rng(0)
    x, y = np.mgrid[0:150:1.5, 0:161:40].reshape(2, -1)
    y = y + 0.3 * rng.normal(size=len(y))
    faces = pytest.importorskip("scipy.spatial").Delaunay(np.c_[x, y]).simplices
    points = terrain(np.c_[x, y, 10 * hills(x / 300, y / 300) + 0.05 * rng.normal(size=len(y))], faces).vertices
    between = (points[:, 1] > 1) & (points[:, 1] < 159)
    assert np.abs(points[:, 2] - 10 * hills(*points[:, :2].T / 300))[between].max() < 0.5
