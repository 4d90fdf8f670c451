"""A part is held to its own tolerance, and is machined or free-form however it is numbered or shaded."""

import numpy as np
import probes
import pytest
import shapes
from generated_parts import generated_part
from parts import arc, found, off_drawn, off_turned, sag
from shapes import source_of

from hermitri_core import refine
from hermitri_core.pipeline.refinement import Refinement, find_sharp_edges
from hermitri_core.settings import Settings


def shaded_smooth(mesh):
    return Refinement(source_of(mesh, flat_faces=np.zeros(len(mesh[1]), bool)), Settings()).vertices()


def test_a_chamfered_hole_is_no_torus():
    mesh = shapes.triangulated(
        shapes.lathe([(9, 0), (9, 2.4), (2.7, 2.4), (2, 1.7), (2, 0.7), (2.7, 0)], 48, closed=True)
    )
    assert found(mesh) == "2 planes, 2 cylinders, 2 cones"
    assert np.hypot(*refine(*mesh).vertices[:, :2].T).min() > 2 - 1e-4


@pytest.mark.parametrize(("steps", "is_round"), [(12, False), (2, True)])
def test_three_equal_faces_are_an_arc_only_if_the_parts_own_arcs_are_as_coarse(steps, is_round):
    def outline(fillet_steps, rib_steps):
        return [
            (-10, -8),
            *arc((7, -5), 3, -90, 0, fillet_steps),
            (10, 2),
            *arc((0, 0), 4, 30, 150, rib_steps),
            (-10, 2),
        ]

    points = refine(*shapes.triangulated(shapes.prism(outline(steps, 3)))).vertices
    assert off_drawn(points, outline(200, 200 if is_round else 3)).max() < 1e-3


def test_a_fillet_in_triangles_has_a_round_foot():
    def profile(steps):
        return [(2, 0), (2, 0.5), *arc((1.5, 1), 0.5, 270, 180, steps), (1, 2)]

    points = refine(*shapes.triangulated(shapes.lathe(profile(3), 10, caps=True)), segments=8).vertices
    assert off_turned(points, [(0, 0), *profile(200), (0, 2)]).max() < sag(1.5, 10) / 50


@pytest.mark.parametrize("seed", [0, 6])
def test_a_noisy_part_has_one_surface_however_it_is_numbered(seed):
    part, random = generated_part(seed), np.random.default_rng(0)
    order = random.permutation(len(part.vertices))
    faces = np.roll(np.argsort(order)[random.permutation(part.faces)], 1, axis=1)
    one, other = (
        refine(*mesh, segments=2).vertices for mesh in [(part.vertices, part.faces), (part.vertices[order], faces)]
    )
    assert probes.nearest(one[::10], other).max() < 1e-3


def test_a_smooth_shaded_box_with_a_loop_cut_stays_a_box():
    box = shapes.lathe([(2**0.5, z) for z in (-1, 0, 1)], 4, caps=True)
    x, y, z = np.abs(shaded_smooth(box).T)
    assert np.abs(np.maximum((x + y) / 2**0.5, z) - 1).max() < 1e-9


def test_a_smooth_shaded_cup_is_round():
    x, y, z = shaded_smooth(shapes.lathe([(1, 0), (1, 2), (0.9, 2), (0.9, 0.1)], 12, caps=True)).T
    assert np.abs(np.abs(np.hypot(x, y) - 0.95) - 0.05)[(z > 0.2) & (z < 1.9)].max() < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_shape_shaded_flat_has_no_creases_and_no_regions(seed):
    rock = shapes.lumpy(shapes.triangulated(shapes.uv_sphere(12, 8)), 0.09, seed)
    refinement = Refinement(source_of(rock), Settings())
    assert not find_sharp_edges(source_of(rock), Settings()).any()
    assert refinement.report.found() == ""
