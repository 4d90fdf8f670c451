"""Triangles in the plane, for the splines and the mesh path alike: their edges, areas and Delaunay flips."""

import numpy as np

from .arrays import Array, max_by

# Two triangles whose far angles sum to within this of pi lie on one circle, and either diagonal will do.
COCIRCULAR = 1e-4


def doubled_areas(xy: Array, triangles: Array) -> Array:
    """Signed, for points (2, N) and triangles (T, 3)."""
    (ax, bx, cx), (ay, by, cy) = xy[:, triangles.T]
    areas: Array = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    return areas


def unique_edges(first: Array, second: Array, vertex_count: int) -> tuple[Array, Array]:
    """The distinct unordered pairs (E, 2), and which of them each given pair is."""
    keys, edge = np.unique(np.minimum(first, second) * vertex_count + np.maximum(first, second), return_inverse=True)
    return np.stack(np.divmod(keys, vertex_count), axis=1), edge


class Triangulation:
    """Triangles (T, 3) whose inner edges can be flipped. Side 3t + i runs from corner i of triangle t."""

    def __init__(self, triangles: Array) -> None:
        self.tail = triangles.reshape(-1).copy()
        head = np.roll(triangles, -1, axis=1).reshape(-1)
        keys = np.minimum(self.tail, head) * (head.max() + 1) + np.maximum(self.tail, head)
        order = np.argsort(keys, kind="stable")
        paired = np.flatnonzero(np.diff(keys[order]) == 0)
        self.twin = np.full(len(head), -1)
        self.twin[order[paired]], self.twin[order[paired + 1]] = order[paired + 1], order[paired]

    @property
    def triangles(self) -> Array:
        return self.tail.reshape(-1, 3)

    def excess(self, xy: Array, sides: Array) -> Array:
        """By how much the two angles that face each inner side exceed pi. Delaunay sides have none."""
        total = np.full(len(sides), -np.pi)
        for side in sides, self.twin[sides]:
            apex = xy[:, self.tail[turned(side, 2)]]
            (ax, ay), (bx, by) = xy[:, self.tail[side]] - apex, xy[:, self.tail[turned(side, 1)]] - apex
            total += np.arctan2(np.abs(ax * by - ay * bx), ax * bx + ay * by)
        return total

    def make_delaunay(self, xy: Array) -> None:
        """Flip, in rounds, sides that share no triangle. Only sides near a flip are looked at again."""
        sides = np.flatnonzero(self.twin > np.arange(len(self.twin)))
        for _ in range(len(self.twin)):
            twins = self.twin[sides]
            p, q, r, s = (self.tail[side] for side in (sides, twins, turned(sides, 2), turned(twins, 2)))
            convex = np.minimum(doubled_areas(xy, np.stack([r, p, s], 1)), doubled_areas(xy, np.stack([s, q, r], 1)))
            wanted = (self.excess(xy, sides) > COCIRCULAR) & (convex > 0)
            sides, twins = sides[wanted], twins[wanted]
            if len(sides) == 0:
                return
            # Scrambled priorities let a third of a long strip flip at once, where ordered ones would let one.
            priority = sides * 2654435761 % 2**32
            touched, owner = np.unique(np.concatenate([sides, twins]) // 3, return_inverse=True)
            best = max_by(owner, np.tile(priority, 2), len(touched))
            chosen = (best[owner].reshape(2, -1) == priority).all(axis=0)
            self._flip(sides[chosen], twins[chosen])
            near = (3 * touched[:, None] + np.arange(3)).reshape(-1)
            near = near[self.twin[near] >= 0]
            sides = np.unique(np.minimum(near, self.twin[near]))

    def _flip(self, sides: Array, twins: Array) -> None:
        """(p, q, r) and (q, p, s) become (s, q, r) and (r, p, s): one outer side of each changes triangle."""
        old = np.concatenate([turned(sides, 2), turned(twins, 2)])
        new = np.concatenate([twins, sides])
        self.tail[new] = self.tail[old]
        outside = self.twin[old]
        # The side outside may be moving in this round too.
        order = np.argsort(old)
        found = order[np.searchsorted(old[order], outside).clip(max=len(old) - 1)]
        outside = np.where(old[found] == outside, new[found], outside)
        self.twin[new] = outside
        self.twin[outside[outside >= 0]] = new[outside >= 0]
        self.twin[old] = np.roll(old, len(sides))


def turned(sides: Array, steps: int) -> Array:
    """The sides that come `steps` later round the same triangles."""
    later: Array = sides - sides % 3 + (sides + steps) % 3
    return later
