"""The locator against a test of every triangle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planar_cases import fan, grid

from hermitri_core.planar.maps import TriangleMaps
from hermitri_core.planar.scattered.locate import Locator


def holed(jitter, angle=0.0):
    points, triangles = grid(14, jitter)
    triangles[::3] = triangles[::3, ::-1]
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return points @ turn, triangles[np.random.default_rng(0).random(len(triangles)) < 0.6]


def unwelded():
    points, triangles = grid(10, 0.3)
    return points[triangles].reshape(-1, 2), np.arange(triangles.size).reshape(-1, 3)


MESHES = {
    "even": grid(12, 0.3),
    "holes": holed(0.3),
    "holes with upright sides": holed(0),
    "holes with nearly upright sides": holed(0, np.pi / 2),
    "holes turned by 45 degrees": holed(0, np.pi / 4),
    "far from the origin": (holed(0.3)[0] + 1e6, holed(0.3)[1]),
    "graded": (grid(14)[0] ** 6, grid(14)[1]),
    "long and thin": (grid(10, 0.3)[0] * [1, 1e-6], grid(10)[1]),
    "pole": fan(400),
    "pole with gaps": (fan(400)[0], fan(400)[1][::2]),
    "unwelded": unwelded(),
    "one triangle": (np.eye(3, 2), np.array([[0, 1, 2]])),
}


@pytest.mark.parametrize("name", MESHES)
def test_points_on_and_in_triangles_are_found(name):
    points, triangles = MESHES[name]
    weights = np.vstack([np.eye(3), (1 - np.eye(3)) / 2, [0.3, 0.7, 0], [0.2, 0.3, 0.5]])
    xy = (weights @ points[triangles]).reshape(-1, 2)
    found, coordinates = Locator(TriangleMaps(points[triangles]), triangles)(xy)
    assert found.min() >= 0
    assert coordinates.min() >= 0
    assert_allclose(np.einsum("in,nix->nx", coordinates, points[triangles[found]]), xy, rtol=1e-14, atol=1e-10)


@pytest.mark.parametrize("name", MESHES)
def test_random_points_agree_with_brute_force(name):
    points, triangles = MESHES[name]
    xy = points.min(axis=0) + np.ptp(points, axis=0) * np.random.default_rng(1).uniform(-0.05, 1.05, (1000, 2))
    spokes = (points[triangles][None] - xy[:, None, None]) @ [1, 1j]
    turns = (spokes.conj() * np.roll(spokes, 1, axis=2)).imag
    holds = (turns > 0).all(axis=2) | (turns < 0).all(axis=2)
    found = Locator(TriangleMaps(points[triangles]), triangles)(xy)[0]
    assert_array_equal(found, np.where(holds.any(axis=1), holds.argmax(axis=1), -1))


def test_nothing_is_found_where_no_triangle_has_area():
    assert Locator(TriangleMaps(np.ones((1, 3, 2))), np.array([[0, 1, 2]]))(np.ones((1, 2)))[0] == [-1]
