"""Every patch is finite, unfolded, near its face and out of other parts, and what does no harm is left alone."""

from dataclasses import replace

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine
from hermitri_core.pipeline.from_arrays import source_from_arrays
from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.schemes import SCHEMES
from hermitri_core.settings import Settings
from hermitri_core.surface.patches import Patches
from hermitri_core.topology.distance import SourceFaces
from hermitri_core.validity import check
from hermitri_core.validity.bounds import Bounds
from hermitri_core.validity.risk import assess

# The sides of the eight-sided barrel are this far from its axis, and one of them faces this way.
APOTHEM, FACING = np.cos(np.pi / 8), np.array([np.cos(np.pi / 8), np.sin(np.pi / 8), 0])
LUMPY = shapes.lumpy(shapes.uv_sphere(9, 6), 0.05, seed=12)


def plate(distance, half_size):
    """A square that stands before that side."""
    across, up = np.cross([0, 0, 1], FACING), np.array([0, 0, 1])
    corners = [distance * FACING + half_size * (a * across + b * up) for a, b in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
    return np.array(corners), [[0, 1, 2, 3]]


def barrel_with(other, **options):
    """The points of the barrel's wall."""
    points = refine(*shapes.joined(shapes.cylinder(), other), segments=8, **options).vertices
    return points[(abs(points[:, 2]) < 0.99) & (abs((points - other[0][0]) @ FACING) > 1e-9)]


def refinement_of(mesh, **options):
    return Refinement(source_from_arrays(*mesh, None, None, None), Settings(**options))


@pytest.mark.parametrize(("scheme", "strength"), [*((name, 1) for name in SCHEMES), ("gregory", 2), ("rsd_sine", 1.6)])
def test_wild_normals_give_no_fold_and_no_spike(scheme, strength):
    vertices, faces = LUMPY
    normals = vertices + np.random.default_rng(1).normal(0, 3, vertices.shape)
    mesh = refine(vertices, faces, normals, segments=8, scheme=scheme, strength=strength)
    longest = max(np.linalg.norm(vertices[face] - vertices[np.roll(face, 1)], axis=1).max() for face in faces)
    assert probes.folds(mesh) == 0
    assert probes.distance_to(refine(vertices, faces, segments=1), mesh.vertices[::5]).max() < longest / 2


def test_those_normals_would_fold_unchecked(monkeypatch):
    monkeypatch.setattr(check, "ROUNDS", ())
    vertices, faces = LUMPY
    mesh = refine(vertices, faces, vertices + np.random.default_rng(1).normal(0, 3, vertices.shape), strength=2)
    assert probes.folds(mesh) > 0
    assert mesh.report["folded faces"] > 0


@pytest.mark.parametrize(("scheme", "strength"), [("gregory", 1), ("wang", 1), ("gregory", 2)])
@pytest.mark.parametrize("half_size", [0.1, 5], ids=["label", "wall"])
def test_a_barrel_stops_short_of_what_stands_before_it(half_size, scheme, strength):
    distance = APOTHEM + 0.03
    points = barrel_with(plate(distance, half_size), scheme=scheme, strength=strength)
    behind = points[abs(points[:, 2]) <= half_size]
    assert APOTHEM < (behind @ FACING).max() < distance + 5e-3


def test_the_rest_of_the_barrel_stays_round_and_smooth():
    label = plate(APOTHEM + 0.03, 0.1)
    points = barrel_with(label)
    assert abs(np.hypot(*points[points @ FACING < 0.8, :2].T) - 1).max() < 1e-5
    assert "creased faces" not in refine(*shapes.joined(shapes.cylinder(), label)).report


@pytest.mark.parametrize("distance", [0.5, 1.01], ids=["through it", "clear of it"])
def test_a_wall_that_the_barrel_does_not_newly_meet_changes_nothing(distance):
    assert abs(np.hypot(*barrel_with(plate(distance, 5))[:, :2].T) - 1).max() < 1e-5


def test_the_two_sides_of_a_thin_wall_swell_together():
    mesh = refine(*shapes.lathe([(0.98, -1), (1, -1), (1, 1), (0.98, 1)], 8, closed=True), segments=8)
    radius = np.hypot(*mesh.vertices[abs(mesh.vertices[:, 2]) < 0.99, :2].T)
    assert np.minimum(abs(radius - 1), abs(radius - 0.98)).max() < 1e-5


def test_the_pull_grows_from_nothing():
    distances = np.linspace(1.005, APOTHEM + 0.02, 41)
    reach = np.array([(barrel_with(plate(distance, 0.1)) @ FACING).max() for distance in distances])
    assert reach[0] == pytest.approx(1, abs=1e-5)
    assert reach[-1] < APOTHEM + 0.025
    # A jump would be as high between close distances as between those four times as far apart.
    assert abs(np.diff(reach)).max() < 0.4 * abs(np.diff(reach[::4])).max()


def test_a_tiny_move_makes_a_tiny_change():
    vertices, faces = LUMPY
    rng = np.random.default_rng(1)
    normals = vertices + rng.normal(0, 3, vertices.shape)
    before, after = (
        refine(vertices + rng.normal(0, step, vertices.shape), faces, normals, strength=1.5) for step in (0, 1e-9)
    )
    assert abs(after.vertices - before.vertices).max() < 1e-5


def test_the_curved_sides_of_a_narrow_flat_do_not_cross():
    """A ridge with a flat top. Its normals make both the creases at the top bow inwards, by more than its width."""
    section = [(-1, -1), (-0.02, 0), (0.02, 0), (1, -1)]
    vertices = np.array([(x, y, z) for y in (-1, 1) for x, z in section], float)
    faces = [[0, 1, 5, 4], [1, 2, 6], [1, 6, 5], [2, 3, 7, 6]]
    corner = vertices[np.concatenate(faces)]
    normals = np.stack([np.sign(corner[:, 0]), -0.4 * corner[:, 1], np.ones(len(corner))], axis=1)
    normals[4:10] = 0, 0, 1
    mesh = refine(vertices, faces, normals, segments=8)
    x, _, z = mesh.vertices.T
    assert probes.folds(mesh) == 0
    assert (probes.area_vectors(mesh)[:, 2] > 0).all()
    assert abs(x[abs(z) < 1e-9]).min() < 0.019


def test_numbers_that_are_not_finite_leave_flat_cells():
    shape = refinement_of(shapes.icosahedron()).shape
    net, no_limits = shape.net, Bounds(SourceFaces(shape.frame.cells, shape.net.positions), np.full(20, np.inf))
    tangents, normals = net.tangents.copy(), net.normals.copy()
    tangents[0, 3], normals[:, 7] = np.inf, np.nan
    broken = replace(net, tangents=tangents, normals=normals)
    patches = Patches(broken, SCHEMES["gregory"], 1.0, net.positions)
    checked = check.check_validity(patches, assess(broken), np.zeros(20, bool), no_limits)
    points = checked.patches.points(net.mesh.corner_table(np.arange(20), 3), np.array([[0.3, 0.3], [0.5, 0]]))
    assert np.linalg.norm(points, axis=0).max() == pytest.approx(1, abs=1e-3)
    assert 5 <= checked.creased.sum() < 10


def test_an_edit_that_brings_a_distant_part_near_is_checked():
    floor = shapes.grid(50)
    label = plate(APOTHEM + 0.5, 0.1)
    vertices, faces = shapes.joined(label, shapes.cylinder(), (floor[0] - [0, 0, 9], floor[1]))
    previous = refinement_of((vertices, faces))
    previous.vertices()
    for shift in -0.47, 0:
        moved = vertices.copy()
        moved[:4] += shift * FACING
        source = source_from_arrays(moved, faces, None, None, None)
        rebuilt = Refinement(source, Settings(), previous=previous)
        np.testing.assert_allclose(rebuilt.vertices(), Refinement(source, Settings()).vertices(), atol=1e-9)
        assert (rebuilt.shape.checked.weights < 1).any() == (shift < 0)
        previous = rebuilt
