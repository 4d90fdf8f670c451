"""What the mesh path relies on, for every scheme in the registry."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hermitri_core.planar.formulas.catalogue import ELEMENTS
from hermitri_core.schemes import SCHEMES
from hermitri_core.schemes.bases import PATCH_FORMULAS

CORNERS = {3: np.array([[0.0, 0], [1, 0], [0, 1]]), 4: np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])}
FACES = [(name, 3) for name in SCHEMES] + [(name, 4) for name in SCHEMES if SCHEMES[name].has_square]
every_face = pytest.mark.parametrize(("name", "sides"), FACES)
T = np.array([0, 1e-12, 1e-7, 1e-3, 0.2, 0.5, 0.7, 1 - 1e-6, 1])[:, None]


def basis(name, sides, uv):
    return SCHEMES[name].triangle_basis(uv) if sides == 3 else SCHEMES[name].square_basis(uv)


def inside(sides, count=40):
    return np.random.default_rng(1).dirichlet(np.ones(sides), count) @ CORNERS[sides]


def random_data(sides):
    """P, A, B, U, V, W as (6, sides, 3), the center step, and h0, h1 as (2, sides, 1)."""
    rng = np.random.default_rng(sides)
    return rng.normal(size=(6, sides, 3)), rng.normal(size=3), rng.normal(size=(2, sides, 1))


def patch(name, blocks, step, h, uv):
    rows = [*blocks, step[None]]
    if not SCHEMES[name].cubic_edges:
        at, starts, ends = blocks[:3]
        rows += [factor * vector for factor in h for vector in (np.roll(at, -1, axis=0) - at, starts, ends)]
    return basis(name, blocks.shape[1], uv) @ np.concatenate(rows)


@every_face
def test_sides_and_cross_derivatives_are_the_given_ones(name, sides):
    blocks, step, h = random_data(sides)
    at, starts, ends, early, late, middle = blocks
    corners, t, s = CORNERS[sides], T, 1 - T
    for i in range(sides):
        j = (i + 1) % sides
        value, *partials = patch(name, blocks, step, h, s * corners[i] + t * corners[j])
        tangent = np.tensordot(corners[j] - corners[i], partials, 1)
        cubic = s * s * (1 + 2 * t) * at[i] + t * t * (3 - 2 * t) * at[j] + t * s * s * starts[i] - t * t * s * ends[i]
        cubic_tangent = 6 * t * s * (at[j] - at[i]) + s * (1 - 3 * t) * starts[i] + t * (3 * t - 2) * ends[i]
        exact = slice(None) if SCHEMES[name].cubic_edges else [0, -1]
        assert_allclose(value[exact], cubic[exact], atol=1e-13)
        assert_allclose(tangent[exact], cubic_tangent[exact], atol=1e-7)

        lean = 0.5 if sides == 3 else 0
        wanted = s * (-ends[i - 1] - lean * starts[i]) + t * (starts[j] + lean * ends[i])
        wanted += 3 * t * s * s * early[i] + 3 * t * t * s * late[i] + 16 * (t * s) ** 2 * middle[i]
        wanted += (s * h[0, i] + t * h[1, i]) * (tangent - cubic_tangent)
        across = corners[i - 1] - corners[i] - lean * (corners[j] - corners[i])
        got = np.tensordot(across, partials, 1)
        assert_allclose(got, wanted, atol=1e-7)
        assert_allclose(got[[0, 4, 5, 6, 8]], wanted[[0, 4, 5, 6, 8]], atol=1e-12)


@every_face
def test_a_side_depends_on_its_own_ends_and_tangents_alone(name, sides):
    table = basis(name, sides, T * [1, 0])[0]
    assert_allclose(np.delete(table, [0, 1, sides, 2 * sides], axis=1), 0, atol=1e-13)


@every_face
def test_partials_match_differences(name, sides):
    uv = inside(sides)
    for axis, step in enumerate(1e-7 * np.eye(2)):
        difference = (basis(name, sides, uv + step)[0] - basis(name, sides, uv - step)[0]) / 2e-7
        assert_allclose(basis(name, sides, uv)[1 + axis], difference, atol=1e-6)


@every_face
def test_first_corner_does_not_matter(name, sides):
    blocks, step, h = random_data(sides)
    u, v = inside(sides).T
    moved = np.c_[v, 1 - u - v] if sides == 3 else np.c_[v, 1 - u]
    rotated = patch(name, np.roll(blocks, -1, axis=1), step, np.roll(h, -1, axis=1), moved)
    assert_allclose(rotated[0], patch(name, blocks, step, h, np.c_[u, v])[0], atol=1e-12)


@every_face
def test_winding_does_not_matter(name, sides):
    blocks, step, h = random_data(sides)
    at, starts, ends, early, late, middle = blocks[:, ::-1]
    mirrored = np.array([np.roll(at, 1, axis=0), -ends, -starts, late, early, middle])
    uv = inside(sides)
    reverse = patch(name, mirrored, step, -h[::-1, ::-1], uv[:, ::-1])
    assert_allclose(reverse[0], patch(name, blocks, step, h, uv)[0], atol=1e-12)


@every_face
def test_constants_are_reproduced_and_the_step_moves_the_center(name, sides):
    table = basis(name, sides, inside(sides))[:, :, :sides].sum(axis=2)
    assert_allclose(table, np.broadcast_to([[1], [0], [0]], table.shape), atol=1e-12)
    assert_allclose(basis(name, sides, CORNERS[sides].mean(axis=0)[None])[:, 0, 6 * sides], [1, 0, 0], atol=1e-12)


@every_face
def test_flat_data_do_not_fold(name, sides):
    blocks = np.zeros((6, sides, 3))
    blocks[0, :, :2] = CORNERS[sides]
    blocks[1] = blocks[2] = np.roll(blocks[0], -1, axis=0) - blocks[0]
    value, du, dv = patch(name, blocks, np.zeros(3), np.ones((2, sides, 1)), inside(sides, 2000))
    assert_allclose(value[:, 2], 0)
    assert np.cross(du, dv)[:, 2].min() > 0.5


def test_schemes_differ_inside_the_patch():
    values = [patch(name, *random_data(3), inside(3))[0] for name in SCHEMES]
    assert min(np.abs(a - b).max() for i, a in enumerate(values) for b in values[:i]) > 1e-3


def test_registry_loads_without_numpy():
    code = "import sys, hermitri_core.schemes; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=False).returncode == 0


def test_the_three_tables_name_the_same_schemes():
    assert list(SCHEMES) == list(PATCH_FORMULAS) == list(ELEMENTS)
    assert all(scheme.has_square == bool(scheme.module.square_patch) for scheme in SCHEMES.values())
