"""Searches stay in proportion to the mesh. Pairs are counted, since a time would depend on the machine."""

import numpy as np
import shapes

from hermitri_core import refine
from hermitri_core.topology.nearby import PointTree, Slabs, points_in_boxes
from hermitri_core.validity import clearance


def pairs_found(monkeypatch, mesh):
    counts, search = [], PointTree.search

    def counted(*arguments):
        for box, point in search(*arguments):
            counts.append(len(box))
            yield box, point

    with monkeypatch.context() as patch:
        patch.setattr(PointTree, "search", counted)
        refine(*mesh, segments=2)
    return sum(counts)


def test_slabs_keep_just_the_points_between_their_planes():
    rng = np.random.default_rng(0)
    points, directions = rng.random((3, 3000)), rng.normal(size=(3, 2, 40))
    low = np.einsum("isb,ib->sb", directions, points[:, :40]) - 0.05
    heights = np.einsum("isb,ip->sbp", directions, points)
    inside = ((heights >= low[..., None]) & (heights <= low[..., None] + 0.1)).all(axis=0)
    found = points_in_boxes(points, np.zeros((3, 40)), np.ones((3, 40)), Slabs(directions, low, low + 0.1))
    assert sorted(zip(*found, strict=True)) == list(zip(*np.nonzero(inside), strict=True))


def test_a_slanted_open_edge_finds_only_its_own_ends(monkeypatch):
    rng, count = np.random.default_rng(0), 300
    slats = [
        np.array([(0, 0, 0), (count, 0, 0), (count, 1, 0), (0, 1, 0)]) + np.array([count * rng.random(), 2 * k, 0])
        for k in range(count)
    ]
    mesh = np.concatenate(slats) @ shapes.rotation(), np.arange(4 * count).reshape(-1, 4)
    assert pairs_found(monkeypatch, mesh) == 2 * 4 * count


def test_a_thicket_four_times_as_dense_has_about_four_times_the_pairs(monkeypatch):
    monkeypatch.setattr(clearance, "FIRST_BATCH", 64)
    leaf, faces = shapes.grid(2, lambda x, y: -0.4 * x * x - 0.3 * y * y)

    def crown(count):
        places = np.random.default_rng(0).uniform(-1, 1, (count, 3))
        return shapes.joined(*((leaf @ shapes.rotation(k) + place, faces) for k, place in enumerate(places)))

    assert pairs_found(monkeypatch, crown(600)) < 6 * pairs_found(monkeypatch, crown(150))
