"""Rough cages and needles come out without folds."""

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine
from hermitri_core.fairing import energy
from hermitri_core.pipeline import shape
from hermitri_core.validity import check

# Thin rims and grooves between wide faces, as round an eye: area weights tilt normals past the small faces.
GROOVED = [(0, -1), (1.5, -0.8), (1.6, 0.5), (1.1, 1), (1.03, 0.9), (0.98, 0.92), (0.95, 1.05), (0.4, 1.3), (0, 1.32)]
CAGES = {
    "groove": shapes.lumpy(shapes.lathe(GROOVED, 7), 0.01),
    "groove of triangles": shapes.lumpy(shapes.triangulated(shapes.lathe(GROOVED, 7)), 0.01),
    "rock": shapes.lumpy(shapes.triangulated(shapes.uv_sphere(10, 8)), 0.09, seed=2),
}


def bending(mesh):
    ends, angle = probes.inner_edges(mesh)
    return angle @ np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)


@pytest.mark.parametrize("name", CAGES)
def test_fairing_removes_the_folds_of_the_plain_construction(name, monkeypatch):
    faired = refine(*CAGES[name], segments=8, sharp="none")
    monkeypatch.setattr(shape, "fair", lambda germs, net, *_: net)
    monkeypatch.setattr(check, "ROUNDS", ())
    plain = refine(*CAGES[name], segments=8, sharp="none")
    assert probes.folds(faired) == 0 < probes.folds(plain)
    assert bending(faired) < bending(plain)
    assert plain.report["folded faces"] > 0
    assert "folded faces" not in faired.report


def test_a_faired_surface_is_still_smooth():
    mesh = refine(*CAGES["groove"], segments=6, sharp="none")
    np.testing.assert_allclose(mesh.corner_normals, mesh.normals[mesh.corner_vertices], atol=1e-4)


def test_needles_beside_a_cut_through_a_cylinder():
    """A Boolean leaves its new vertices on the cylinder's flat strips, some of them next to a strip's edge."""
    sides, share = 32, np.array([0, 0.03, 0.4, 0.96])[:, None, None]
    bottom = shapes.circle(sides, z=-4)
    top = ((1 - share) * bottom + share * np.roll(bottom, -1, axis=0)).swapaxes(0, 1).reshape(-1, 3)
    top[:, 2] = 1 + 0.4 * top[:, 0]
    faces = [list(range(sides))[::-1], list(range(sides, 5 * sides))]
    for k in range(sides):
        above = [sides + (4 * k + step) % (4 * sides) for step in range(5)]
        faces += [[k, (k + 1) % sides, above[4]], *([k, above[step + 1], above[step]] for step in range(4))]
    mesh = refine(np.concatenate([bottom, top]), faces, segments=8)
    x, y, z = mesh.vertices.T
    assert probes.folds(mesh) == 0
    assert abs(np.hypot(x, y) - 1)[(z > -3.9) & (z < 0.9 + 0.4 * x)].max() < 1 - np.cos(np.pi / sides)


def cylinder_with_slivers(sides, slope, drop):
    """The top is cut by a plane. A row of vertices lies just under it, so the faces between them lean far over."""
    angle = 2 * np.pi * np.arange(sides) / sides

    def ring(turn, drop):
        return np.stack([np.cos(angle + turn), np.sin(angle + turn), slope * np.cos(angle + turn) - drop], axis=1)

    vertices = np.concatenate([ring(0, 0), ring(np.pi / sides, drop), shapes.circle(sides, z=-2.5)])
    faces = [list(range(sides))]
    for k, after in enumerate(np.roll(np.arange(sides), -1)):
        under, next_under, foot, next_foot = k + sides, after + sides, k + 2 * sides, after + 2 * sides
        faces += [[after, k, under], [after, under, next_under]]
        faces += [[under, foot, next_foot], [under, next_foot, next_under]]
    return vertices, faces


@pytest.mark.parametrize(("sides", "slope", "drop"), [(12, 0.3, 0.025), (16, 0.4, 0.02), (24, 0.45, 0.007)])
def test_slivers_beside_a_curved_crease_stay_on_their_cylinder(sides, slope, drop):
    mesh = refine(*cylinder_with_slivers(sides, slope, drop), segments=8)
    x, y, z = mesh.vertices.T
    assert probes.folds(mesh) == 0
    assert abs(np.hypot(x, y) - 1)[z < slope * x - 1e-3].max() < 0.2 * (1 - np.cos(np.pi / sides))


def test_slivers_that_are_folded_in_the_source_do_not_fold_further():
    source = cylinder_with_slivers(12, 0.4, 0.01)
    assert probes.folds(refine(*source, segments=8)) < 8 * probes.folds(refine(*source, segments=1))


@pytest.mark.parametrize("sides", [3, 4])
def test_the_gradient_is_that_of_some_energy(sides, monkeypatch):
    """Then its derivative is symmetric. The push against folds holds the normals fixed, and is left out."""
    monkeypatch.setattr(energy, "PUSH", 0.0)
    rng = np.random.default_rng(sides)
    gradient = energy.Energy(rng.normal(size=(3, sides, 5))).gradient
    blocks, one, other = rng.normal(size=(3, 3, 4 * sides, 5))

    def change(along, seen_along):
        difference = gradient(blocks + 1e-6 * along) - gradient(blocks - 1e-6 * along)
        return (difference * seen_along).sum(axis=(0, 1)) / 2e-6

    assert abs(change(one, other)).min() > 1e-3
    np.testing.assert_allclose(change(one, other), change(other, one), rtol=1e-4)


def test_a_distant_shell_changes_nothing():
    alone = refine(*CAGES["rock"], sharp="none").vertices
    vertices, faces = CAGES["groove"]
    both = refine(*shapes.joined(CAGES["rock"], (50 * vertices + 1000, faces)), sharp="none").vertices
    assert probes.nearest(alone, both).max() < 1e-9
