"""Regions and creases are found where a mesher or a Boolean has left no even rings."""

import numpy as np
import probes
import pytest
import shapes
from parts import arc, as_exported, found, off_drawn, scattered, share_left

from hermitri_core import refine


def radius_of(points):
    return np.hypot(points[:, 0], points[:, 1])


@pytest.mark.parametrize("seed", range(3))
def test_a_torus_is_found_under_scattered_vertices(seed):
    def torus(u, v):
        radius = 3 + np.cos(3 * v + 0.4 * u)
        return radius * np.cos(2 * u + 0.3 * v), radius * np.sin(2 * u + 0.3 * v), np.sin(3 * v + 0.4 * u)

    mesh = scattered(torus, 9, 8, seed)
    assert found(as_exported(mesh, seed)[0]) == "1 torus"
    assert share_left(mesh, lambda p: np.hypot(radius_of(p) - 3, p[:, 2]) - 1, seed) < 0.15


def test_a_cylinder_is_found_with_no_edge_along_it():
    mesh = scattered(lambda u, v: (np.cos(3 * u + 0.15 * v), np.sin(3 * u + 0.15 * v), 4 * v + u * u), 9, 1)
    assert found(as_exported(mesh)[0]) == "1 cylinder"


@pytest.mark.parametrize("sides", [10, 24])
def test_a_cone_is_found_with_both_rings_cut_away(sides):
    angle = 2 * np.pi * np.arange(sides) / sides
    heights = 3 + 0.5 * np.cos(angle - 1), 6 + np.sin(2 * angle + 0.3) / 2 + 0.3 * np.cos(angle)
    vertices = np.concatenate([np.stack([z * np.cos(angle) / 4, z * np.sin(angle) / 4, z], axis=1) for z in heights])
    mesh = vertices, [(k, (k + 1) % sides, (k + 1) % sides + sides, k + sides) for k in range(sides)]
    assert found(as_exported(mesh)[0]) == "1 cone"


def test_a_fillet_is_found_though_its_steps_jump():
    def outline(degrees):
        return [(-4, -4), (1, -4), *np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 1), (-4, 1)]

    mesh, turn = as_exported(shapes.prism(outline([0, 28, 56, 73, 90])))
    assert found(mesh) == "6 planes, 1 cylinder"
    assert off_drawn(refine(*mesh, segments=6).vertices @ turn, outline(np.linspace(0, 90, 300))).max() < 1e-4


def test_an_octagon_with_one_finely_rounded_corner_stays_an_octagon():
    def outline(steps):
        return [*arc((10 - 1 / np.cos(np.pi / 8), 0), 1, -22.5, 22.5, steps), *shapes.circle(8, 10)[1:, :2]]

    mesh, turn = as_exported(shapes.prism(outline(4)))
    assert off_drawn(refine(*mesh, segments=6).vertices @ turn, outline(100)).max() < 1e-4


def test_a_ridge_stays_sharp_as_it_flattens():
    def flank(side):
        def surface(u, v):
            x = 3 * (u - (side < 0))
            return x, 8 * v, -np.abs(x) * (0.9 - 0.75 * v) + 0.05 * x * x * np.cos(2 * v) + 0.3 * np.sin(3 * v)

        return scattered(surface, 5, 14, side + 1)

    mesh, turn = as_exported(shapes.joined(flank(1), flank(-1)))
    ends, degrees = probes.inner_edges(refine(*mesh, segments=8))
    ends = ends @ turn
    on_ridge = (np.abs(ends[..., 0]) < 0.02).all(axis=1)
    # The flanks meet at twice the angle of their slope, which is 17 degrees at the low end.
    assert on_ridge.sum() >= 14 * 8
    assert degrees[on_ridge].min() > 12


def test_six_printed_digits_are_enough_on_a_printers_bed():
    profile = [(10, 0), (10, 8), (8, 10), (4, 10), (4, 20)]
    vertices, faces = shapes.triangulated(shapes.lathe(profile, 22, caps=True))
    printed = np.char.mod("%g", vertices + np.array([125, 115, 0.37])).astype(np.float32)
    assert found((printed, faces)) == "3 planes, 2 cylinders, 1 cone"


def test_a_waves_gentle_bends_are_not_taken_for_noise_on_planes():
    def wave(u, v):
        return 4 * u, 3 * v, 0.3 * np.sin(8.8 * u) + 0.4 * u

    assert not any("plane" in found(as_exported(scattered(wave, 12, 5, seed), seed)[0]) for seed in range(30))


def test_a_torus_is_found_in_a_grid_of_unequal_steps():
    def groove(u, v):
        around, across = 1.5 * u + u * u / 2, 2 * v + v * v / 2
        return (9 - np.sin(across)) * np.cos(around), (9 - np.sin(across)) * np.sin(around), np.cos(across)

    u, v = (each.ravel() for each in np.meshgrid(np.linspace(0, 1, 8), np.linspace(0, 1, 8)))
    quads = [(k, k + 1, k + 9, k + 8) for k in range(56) if k % 8 < 7]
    assert found((np.stack(groove(u, v), axis=1), quads)) == "1 torus"
