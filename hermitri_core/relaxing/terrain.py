"""Relax a height field: each height goes to a quadratic that is fitted round it in the plan.

Points that may not slide stay unevenly spaced, so a mean by connectivity would dent the ground between them.
"""

import numpy as np

from ..arrays import Array, mask_of, starts_of, sum_by
from ..germs.frame import Frame
from ..planar.scattered.estimation.neighbors import Neighbors, wide_rings
from ..settings import Settings
from ..topology.mesh import Mesh
from ..triangles import unique_edges
from ..vectors import dot, norm, pick, ramp
from .lines import Lines, freedom_by_turn

# The width of a fit's Gaussian weights, over the geometric mean of the distances to its neighbors.
WIDTH = 0.7
# In that mean no neighbor counts as nearer than this share of the plain mean, or a doubled point would narrow the fit.
CLOSEST = 0.2
# A fit along a straight border or breakline is at most this many times as wide as that of the ground beside it.
WIDEST_ON_A_LINE = 2.0
# A line that turns by less than this angle is straight.
STRAIGHT_ON = 1e-3
# A point is fully free when this share of its neighbors is held, and stays when this share is, as on a shore.
FEW_HELD, MOSTLY_HELD = 0.18, 0.6
# For the terms 1, x, y, xx, xy and yy: ridge weights, which settle those that the neighbors leave open.
RIDGE = np.diag([0, 1e-12, 1e-12, 1e-4, 5e-5, 1e-4])


def terrain_moves(frame: Frame, rest: Array, positions: Array, amount: Array, settings: Settings) -> Array:
    """(3, V), along Z. `amount` is from 0 to 1 for each vertex. One with 0 is held, as on level ground."""
    part, moves = frame.mesh.part(frame.mesh.faces_at(amount > 0)), np.zeros_like(positions)
    mesh, hard = part.mesh, ~frame.smooth[part.edges]
    plan, positions = pick(rest, part.vertices) * [[1], [1], [0]], pick(positions, part.vertices)
    lines, (fan, fan_count) = Lines.of(mesh, hard), mesh.fans(mesh.is_inner & ~hard)
    turn, fan_vertex = lines.turn(plan), np.empty(fan_count, np.intp)
    fan_vertex[fan] = mesh.vert

    # No fit reaches across a crease.
    pairs, _ = unique_edges(fan, fan[mesh.next], fan_count)
    on_fans, widths = _fitted(pick(positions, fan_vertex), pairs.reshape(-1), pairs[:, ::-1].reshape(-1), np.inf)
    heights, width = sum_by(fan_vertex, np.stack([on_fans, widths]), mesh.vertex_count) / np.bincount(fan_vertex)
    # A straight line is fitted to itself alone, so two tiles still meet. A crooked one needs the slope across it.
    if (is_straight := turn < STRAIGHT_ON).any():
        straight = lines.vertices[is_straight]
        ends = np.tile(straight, 2), lines.neighbors[:, is_straight].reshape(-1)
        heights[straight] = _fitted(positions, *ends, WIDEST_ON_A_LINE * width)[0][straight]
    if settings.limit_overshoot:
        heights = np.clip(heights, *(_extreme_round(mesh, positions[2], way) for way in (np.minimum, np.maximum)))

    freedom = 1.0 * (np.bincount(fan_vertex) == 1) * (np.bincount(mesh.edges[hard].ravel(), minlength=len(width)) < 2)
    freedom[lines.vertices] = freedom_by_turn(turn, settings.sharp_angle)
    freedom[mesh.edges[frame.collapsed[part.edges]]] = 0
    is_far_end_held = amount[part.vertices][mesh.edges[:, ::-1].ravel()] == 0
    held_nearby = np.bincount(mesh.slot_vert, is_far_end_held) / np.bincount(mesh.slot_vert)
    freedom *= ramp(held_nearby, MOSTLY_HELD, FEW_HELD)
    moves[2, part.vertices] = amount[part.vertices] * freedom * (heights - positions[2])
    return moves


def _fitted(points: Array, owner: Array, neighbor: Array, widest: Array | float) -> tuple[Array, Array]:
    """New heights for the points (3, N) of a directed graph, and the widths of their fits."""
    count, xy = points.shape[1], points[:2]
    sizes = np.bincount(owner, minlength=count)
    ring = Neighbors(starts_of(sizes)[:-1], sizes, neighbor[np.argsort(owner, kind="stable")])
    coefficients, width = np.zeros((6, count)), np.ones(count)
    for batch, near in wide_rings(xy, ring, np.zeros(count, bool)).tables(np.arange(count)):
        offsets = pick(points, np.vstack([batch, near])) - points[:, None, batch]
        distance = norm(offsets[:2])
        typical = np.exp(np.log(distance[1:] + CLOSEST * distance.mean(axis=0)).mean(axis=0))
        width[batch] = np.minimum(WIDTH * typical, np.broadcast_to(widest, count)[batch])
        terms = _terms(offsets[:2] / width[batch]).T
        weighted = (terms * np.exp(-0.5 * (distance / width[batch]) ** 2).T[..., None]).swapaxes(1, 2)
        coefficients[:, batch] = np.linalg.solve(weighted @ terms + RIDGE, weighted @ offsets[2].T[..., None])[..., 0].T

    # Each point goes half way to its nearest neighbors' fits, so two close points end on one smooth surface.
    kept = mask_of(owner, count)[neighbor]
    owner, neighbor = owner[kept], neighbor[kept]
    offsets = pick(points, owner) - pick(points, neighbor)
    rises = dot(pick(coefficients, neighbor), _terms(offsets[:2] / width[neighbor])) - offsets[2]
    nearness = (norm(offsets[:2]) / width[owner] + 1e-9) ** -4
    pull, total = sum_by(owner, np.stack([nearness * (rises - coefficients[0, owner]), nearness]), count)
    # A neighbor's fit says nothing beyond its width.
    return points[2] + coefficients[0] + pull / (2 * total + 1), width


def _terms(offsets: Array) -> Array:
    x, y = offsets
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y])


def _extreme_round(mesh: Mesh, values: Array, extreme: np.ufunc) -> Array:
    result = values.copy()
    extreme.at(result, mesh.slot_vert, values[mesh.edges[:, ::-1].reshape(-1)])
    return result
