"""Replace the slivers along a triangulation's border, whose long edges pass by the data without reading them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, mask_of
from ..maps import TriangleMaps, cross, number_edges

# A border edge is split when the angle that faces it is wider than this. Square and hexagonal grids stay clear of it.
_WIDEST = np.radians(125)
# A node lies within this many spacings of its parent. Further out, the fit round the parent would magnify noise.
_REACH = 1.5
# Points on one circle would flip back and forth by round-off.
_FLIP_MARGIN = 1e-6
# Random points need a few dozen rounds. A fan could take one for each triangle, and every round leaves a valid mesh.
_MOST_ROUNDS = 200
_METRIC_SAMPLE = 4096
_METRIC_STEPS = 8


@dataclass(frozen=True)
class Mesh:
    """A triangulation of the same region, with nodes added on its border."""

    points: Array  # (V + A, 2): the given points, then the added nodes.
    triangles: Array
    parents: Array  # (A,): the given point that each node is the foot of.


def without_slivers(xy: Array, triangles: Array) -> Mesh:
    """Split each border edge at the foot of a point that lies close to it, and flip the edges round the new node.

    On a Delaunay triangulation this is Delaunay insertion. Triangles without area are left as they are.
    """
    given, parents = len(xy), np.empty(0, np.int64)
    metric = _even_metric(xy, triangles)
    reach = _REACH * _spacings(xy @ metric, triangles)
    triangles, unsettled = triangles.copy(), np.ones(given, bool)
    for _ in range(_MOST_ROUNDS):
        # Side 3 t + i runs from a to b and faces c. Both triangles of an edge with an unsettled end are among these.
        near = np.flatnonzero(unsettled[triangles].any(axis=1))
        a, b, c = (np.roll(triangles[near], -i, axis=1).ravel() for i in range(3))
        edge = number_edges(triangles[near])[1].ravel()
        sharing, twin = np.bincount(edge)[edge], np.bincount(edge, np.arange(len(edge))).astype(np.int64)[edge]
        sides = np.flatnonzero(unsettled[a] & np.where(c < given, sharing == 1, sharing == 2))
        twins = np.where(sharing[sides] == 2, twin[sides] - sides, sides)

        corners = xy[np.stack([a[sides], b[sides], c[sides], c[twins]], axis=1)]
        to_a, to_b = ((corners[:, i, None] - corners[:, 2:]) @ metric for i in range(2))
        angles = np.arctan2(cross(to_a, to_b), (to_a * to_b).sum(axis=2))
        usable = TriangleMaps(corners[:, :3]).has_area & TriangleMaps(corners[:, [0, 1, 3]]).has_area
        along = to_b[:, 0] - to_a[:, 0]
        lengths = np.hypot(*along.T)
        splits = usable & (sides == twins) & (np.abs(angles[:, 0]) > _WIDEST)
        splits[splits] = np.abs(cross(to_a[splits, 0], along[splits])) < lengths[splits] * reach[c[sides[splits]]]
        flips = usable & (angles.prod(axis=1) < 0) & (np.abs(angles).sum(axis=1) > np.pi + _FLIP_MARGIN)
        wanted = np.flatnonzero(splits | flips)
        if not len(wanted):
            break

        # A triangle changes once in a round. The longest edge goes first, so that the numbering does not matter.
        wanted = wanted[np.argsort(lengths[wanted])]
        pairs = near[np.stack([sides[wanted], twins[wanted]]) // 3]
        touched, rank, best = triangles[pairs].ravel(), np.arange(len(wanted)), np.zeros(len(triangles), np.int64)
        np.maximum.at(best, pairs.ravel(), np.tile(rank, 2))
        chosen = wanted[(best[pairs] == rank).all(axis=0)]

        flip, other = sides[chosen[flips[chosen]]], twins[chosen[flips[chosen]]]
        triangles[near[flip // 3]] = np.column_stack([a[flip], c[other], c[flip]])
        triangles[near[other // 3]] = np.column_stack([c[other], b[flip], c[flip]])

        chosen = chosen[splits[chosen]]
        split, nodes = sides[chosen], len(xy) + np.arange(len(chosen))
        shares = -(to_a[chosen, 0] * along[chosen]).sum(axis=1) / lengths[chosen] ** 2
        xy = np.vstack([xy, xy[a[split]] + shares[:, None] * (xy[b[split]] - xy[a[split]])])
        parents = np.concatenate([parents, c[split]])
        triangles[near[split // 3]] = np.column_stack([a[split], nodes, c[split]])
        triangles = np.vstack([triangles, np.column_stack([nodes, b[split], c[split]])])
        unsettled = mask_of(np.concatenate([touched, nodes]), len(xy))
    return Mesh(xy, triangles, parents)


def _spacings(xy: Array, triangles: Array) -> Array:
    """(V,): the geometric mean of the shortest sides of each point's triangles, which is local even among slivers."""
    sides = xy[np.roll(triangles, -1, axis=1)] - xy[triangles]
    logs = np.log(np.maximum(np.hypot(sides[..., 0], sides[..., 1]), np.finfo(float).tiny)).min(axis=1)
    counts = np.bincount(triangles.ravel(), minlength=len(xy))
    lengths: Array = np.exp(np.bincount(triangles.ravel(), np.repeat(logs, 3), len(xy)) / np.maximum(counts, 1))
    return lengths


def _even_metric(xy: Array, triangles: Array) -> Array:
    """The map (2, 2) after which the edges point evenly in all directions, so that stretching makes no slivers.

    This is Tyler's estimate of scatter, which a few long edges do not sway.
    """
    corners = xy[triangles[:: 1 + len(triangles) // _METRIC_SAMPLE]]
    maps = TriangleMaps(corners)
    sides, metric = maps.sides[maps.has_area].reshape(-1, 2), np.eye(2)
    for _ in range(_METRIC_STEPS if len(sides) else 0):
        mapped = sides @ metric
        _, spreads, axes = np.linalg.svd(mapped / np.hypot(*mapped.T)[:, None], full_matrices=False)
        metric = metric @ axes.T * (spreads[0] / spreads)
    return metric
