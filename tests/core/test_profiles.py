"""Any profile that is turned or extruded is one region, in irregular triangles too."""

import numpy as np
import pytest
import shapes
from parts import as_exported, found, scattered, share_left

from hermitri_core.arrays import median_by

# A mesher starts from a grid, and adds vertices off it where it needs them.
IN_LINE = 0.3


def wave(t):
    return 1.5 + 0.3 * np.sin(2.2 * t) + 0.1 * t


def vase(u, v):
    return wave(3 * u) * np.cos(5 * v), wave(3 * u) * np.sin(5 * v), 3 * u


def sheet(u, v):
    return 4 * u, 3 * v, wave(4 * u)


@pytest.mark.parametrize("seed", range(3))
def test_a_turned_wave_is_one_profile(seed):
    mesh = scattered(vase, 10, 16, seed, IN_LINE)
    assert found(as_exported(mesh, seed)[0]) == "1 turned profile"
    assert share_left(mesh, lambda p: np.hypot(p[:, 0], p[:, 1]) - wave(p[:, 2]), seed) < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_an_extruded_wave_is_one_profile(seed):
    mesh = scattered(sheet, 18, 6, seed, IN_LINE)
    assert found(as_exported(mesh, seed)[0]) == "1 extruded profile"
    assert share_left(mesh, lambda p: p[:, 2] - wave(p[:, 0]), seed) < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_a_wave_that_changes_as_it_goes_is_no_profile(seed):
    mesh = scattered(lambda u, v: (4 * u, 3 * v, wave(4 * u) * wave(3 * v)), 12, 10, seed)
    assert found(as_exported(mesh, seed)[0]) == ""


@pytest.mark.parametrize("seed", range(5))
def test_a_chamfered_cube_is_no_profile_though_its_corners_lie_on_a_sphere(seed):
    assert found(as_exported(shapes.beveled_cube(), seed)[0]) == "26 planes"


def test_weighted_medians_are_those_of_repeated_values():
    random = np.random.default_rng(0)
    group, values, weights = random.integers(0, 6, 90), random.normal(size=90), random.integers(0, 4, 90)
    repeated = [np.sort(values[group == each].repeat(weights[group == each])) for each in range(6)]
    for median, row in zip(median_by(group, values, weights * 1.0, 7), [*repeated, [0]], strict=True):
        assert median in (row[(len(row) - 1) // 2], row[len(row) // 2])
