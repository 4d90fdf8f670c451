"""Span a loop in space, with no flat outline. This suits the borders of coarse models, which turn every way."""

import numpy as np

from ..arrays import Array, best_by
from ..triangles import Triangulation, turned
from ..vectors import TINY, cross, dot, norm
from .blending import blended
from .loop import Loop

# The work grows with the cube of a loop's length. This many points take a tenth of a second.
MOST_POINTS = 150
# An inner edge is halved while it is longer than this many of the border's.
LONGEST_EDGE = 1.6
# Beside a very long border edge the halving would never end.
MOST_ROUNDS = 16
# How much a triangle's squared sides count against it, in border edges, beside the fourth power of 1 - cos of a bend.
SIZE_COST = 1e-3


def least_bent_triangles(loop: Loop, taken: Array) -> Array:
    """Triangles (B - 2, 3) on the loop's own points, by dynamic programming (Liepa 2003). They avoid `taken`."""
    count, points = len(loop), loop.points / loop.lengths.mean()
    # For the chord from i to k: the cost of the best triangles on i to k, and the apex and normal of the one on it.
    cost, apex, normal = np.zeros((count, count)), np.zeros((count, count), np.intp), np.zeros((3, count, count))
    cost[taken.min(axis=1), taken.max(axis=1)] = np.inf
    normal[:, np.arange(count - 1), np.arange(1, count)] = loop.face_normals[:, :-1]
    for span in range(2, count):
        i = np.arange(count - span)[:, None]
        j, k = i + np.arange(1, span), i + span
        first, second = points[:, j] - points[:, i], points[:, k] - points[:, j]
        area = cross(first, second)
        own = area / (norm(area) + 1e-6 * dot(first, first) + TINY)
        total = cost[i, j] + cost[j, k] + SIZE_COST * (dot(first, first) + dot(second, second))
        for beside in [normal[:, i, j], normal[:, j, k], *[loop.face_normals[:, -1:, None]] * (span == count - 1)]:
            total += (1 - dot(own, beside)) ** 4
        rows, best = i[:, 0], total.argmin(axis=1)
        cost[rows, rows + span] += total[rows, best]
        apex[rows, rows + span], normal[:, rows, rows + span] = j[rows, best], own[:, rows, best]
    triangles, chords = [], [(0, count - 1)]
    for start, end in chords:
        if end - start > 1:
            middle = int(apex[start, end])
            triangles.append((start, middle, end))
            chords += [(start, middle), (middle, end)]
    return np.array(triangles, np.intp)


def bisected(loop: Loop, triangles: Array) -> tuple[Array, Array]:
    """Points (3, N) and triangles, once the long inner edges have been halved, the longest first."""
    points = loop.points
    size = loop.spacing
    for _ in range(MOST_ROUNDS):
        mesh = Triangulation(triangles)
        tail, head = mesh.tail, mesh.head
        excess = 2 * norm(points[:, head] - points[:, tail]) / (size[head] + size[tail]) * (mesh.twin >= 0)
        longest = best_by(np.arange(len(tail)) // 3, excess, len(triangles))
        sides = longest[(excess[longest] > LONGEST_EDGE) & (mesh.twin[longest] > longest)]
        sides = sides[longest[mesh.twin[sides] // 3] == mesh.twin[sides]]
        if len(sides) == 0:
            break
        middles = (points[:, tail[sides]] + points[:, head[sides]]) / 2
        new = np.tile(points.shape[1] + np.arange(len(sides)), 2)
        sides = np.append(sides, mesh.twin[sides])
        apexes = tail[turned(sides, 2)]
        halves = np.stack([tail[sides], new, apexes, new, head[sides], apexes], axis=1).reshape(-1, 3)
        triangles = np.vstack([np.delete(triangles, sides // 3, axis=0), halves])
        points = np.hstack([points, middles])
        size = np.append(size, blended(loop.points, loop.spacing[:, None], middles))
    return points, triangles
