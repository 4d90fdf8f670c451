"""What is free-form or misleading on a machined part stays within the mesher's tolerance."""

from itertools import pairwise

import numpy as np
import probes
import pytest
import shapes
from parts import arc, as_exported, found, scattered, share_left

from hermitri_core import refine
from hermitri_core.surface.tension import tangent_shares
from hermitri_core.topology.mesh import Mesh


def on_a_block(top):
    """An open sheet closed by upright walls and a floor at z = -2."""
    vertices, faces = top
    sides = {(a, b) for face in faces for a, b in zip(face, np.roll(face, -1).tolist(), strict=True)}
    rim, count = [(a, b) for a, b in sides if (b, a) not in sides], len(vertices)
    below = np.column_stack([vertices[:, :2], np.full(count, -2)])
    walls = [face for a, b in rim for face in ([b, a, a + count, b + count], [b + count, a + count, 2 * count])]
    return np.vstack([vertices, below, below.mean(axis=0)]), [*faces, *walls]


def hill(x, y):
    return 0.5 * np.sin(0.7 * x + 0.3 * y) * np.cos(0.5 * y) + 0.02 * x * y


def off_hill(points):
    x, y, z = points.T
    return (z - hill(x, y))[(np.minimum(x, y) > 0.01) & (np.maximum(x, y) < 5.99) & (z > -1.5)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("columns", "rows"), [(10, 10), (30, 6)])
def test_a_free_form_top_loses_most_of_its_error(columns, rows, seed):
    mesh = on_a_block(scattered(lambda u, v: (6 * u, 6 * v, hill(6 * u, 6 * v)), columns, rows, seed))
    assert share_left(mesh, off_hill, seed) < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_slivers_that_zigzag_more_steeply_than_the_sharp_angle_are_smoothed(seed):
    def barrel(u, v):
        return 6 * u, 6 * v, 1.5 * np.sin(np.pi * u) * (1 + 0.2 * v) + 0.2 * v * v

    def off(points):
        x, y, z = points.T
        return (z - barrel(x / 6, y / 6)[2])[(np.abs(points[:, :2] - 3) < 2.99).all(axis=1) & (z > -1)]

    mesh = on_a_block(scattered(barrel, 5, 25, seed))
    assert probes.folds(refine(*as_exported(mesh, seed)[0], segments=16)) == 0
    assert share_left(mesh, off, seed) < 0.25


def test_an_edge_is_tightened_where_its_ends_disagree_or_guess_at_too_deep_an_arc():
    mesh = Mesh.from_faces(3, np.array([0, 3]), np.arange(3))
    corners = shapes.circle(3, 0.6, 0.8)

    def shares(normals, is_known=True, usual_deviation=1e-3):
        at_ends = np.stack([normals.T, np.roll(normals, -1, axis=0).T], axis=1)
        return tangent_shares(mesh, corners.T, at_ends, np.full(3, is_known), np.array([usual_deviation]))

    # On the unit sphere these edges sag by 0.146.
    assert (shares(corners) == 1).all()
    assert (shares(corners, is_known=False, usual_deviation=0.146) == 1).all()
    assert (shares(corners, is_known=False, usual_deviation=0.01) < 0.2).all()
    one_leans = shares(np.array([corners[0], (0, 0, 1), (0, 0, 1)]))
    assert (one_leans[mesh.slot_vert == 0] < 0.2).all()
    assert (one_leans[mesh.slot_vert != 0] == 1).all()


@pytest.mark.parametrize(("sides", "top", "cut"), [(8, 0.5, 0.9), (12, 0.7, 0.95)])
def test_a_flat_on_a_cones_side_is_no_chord_of_it(sides, top, cut):
    half_angle = np.arccos(cut)
    base = [(x, y, -1) for x, y in arc((0, 0), 1, np.degrees(half_angle), 360 - np.degrees(half_angle), sides)]
    across = np.sin(half_angle) * np.linspace(-1, 1, 7)[1:-1]
    hyperbola = [(cut, y, 2 * (1 - np.hypot(cut, y)) / (1 - top) - 1) for y in across]
    assert found(as_exported(shapes.hull([*base, *hyperbola, *shapes.circle(sides, top, 1)]))[0]) == "3 planes, 1 cone"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rows", [4, 5])
def test_a_drafted_wall_is_no_chord_of_a_cone_through_its_fillets(rows, seed):
    vertices, rulings = [], []
    for quarter, center in enumerate([(20, 10), (-20, 10), (-20, -10), (20, -10)]):
        for step, outward in enumerate(arc((0, 0), 1, 90 * quarter, 90 * quarter + 90, 5)):
            heights = np.linspace(0, 1, 2 if step in (0, 5) else rows)
            rulings.append(len(vertices) + np.arange(len(heights)))
            vertices += [(*(center + (8 - 3 * height) * outward), 14 * height) for height in heights]
    faces = []
    for left, right in zip(rulings, rulings[1:] + rulings[:1], strict=True):
        faces += [(low, right[0], high) for low, high in pairwise(left)]
        faces += [(left[-1], low, high) for low, high in pairwise(right)]
    assert found(as_exported((np.array(vertices), faces), seed)[0]) == "4 planes, 4 cones"


def test_the_tip_of_a_small_pin_in_round_numbers_is_no_cone():
    rings = [(0.12, 0, -3.1), (0.32, 0.03, -3), (0.32, 0.03, 0), (4, 0, 0), (4, 0, 6), (3, 0, 6), (3, 0, 9)]
    square = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    vertices = np.array([(x * half, y * half + shift, z) for half, shift, z in rings for x, y in square], np.float32)
    faces = shapes.lathe([(1, 0)] * len(rings), 4, caps=True)[1]
    assert found(shapes.triangulated((vertices, faces))) == "20 planes"


@pytest.mark.parametrize("seed", range(2))
def test_a_neck_stays_a_cylinder_where_a_free_form_flare_leaves_it_at_an_angle(seed):
    vertices, faces = shapes.lathe([(1, z) for z in (-1.2, 0, 0.7, 1.4, 2.1)], 20, caps=True)
    height = vertices[:, 2].clip(min=0)
    vertices[:, 0] *= 1 + 0.35 * height + 0.05 * height**2
    vertices[:, 1] *= 1 + 0.2 * height
    mesh, turn = as_exported((vertices, faces), seed)
    x, y, z = (refine(*mesh, segments=6).vertices @ turn).T
    assert np.abs(np.hypot(x, y) - 1)[np.abs(z + 0.6) < 0.55].max() < 1e-3
