"""Triangles in the plane, for the splines and the mesh path alike: their edges, areas and Delaunay flips."""

import numpy as np

from .arrays import Array, max_by, pair_keys, wide

# Two triangles whose far angles sum to within this of pi lie on one circle, and either diagonal will do.
COCIRCULAR = 1e-4
# Repeated edges are few and mostly apart, so a round or two flips them all.
MOST_REPEAT_ROUNDS = 60


def doubled_areas(xy: Array, triangles: Array) -> Array:
    """Signed, for points (2, N) and triangles (T, 3)."""
    (ax, bx, cx), (ay, by, cy) = xy.take(triangles.T, axis=1)
    areas: Array = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    return areas


def unique_edges(first: Array, second: Array, vertex_count: int) -> tuple[Array, Array]:
    """The distinct unordered pairs (E, 2), and which of them each given pair is."""
    keys = pair_keys(np.minimum(first, second), np.maximum(first, second), vertex_count)
    keys, edge = np.unique(keys, return_inverse=True)
    return np.stack(np.divmod(keys, vertex_count), axis=1), edge


def sorting_order(keys: Array) -> Array:
    """A stable `argsort` of keys that are not negative. Numpy sorts 16-bit digits by radix, in half the time."""
    digits = [(keys >> shift).astype(np.uint16) for shift in range(0, int(keys.max(initial=1)).bit_length(), 16)]
    order: Array = np.lexsort(digits)
    return order


class Triangulation:
    """Triangles (T, 3) whose inner edges can be flipped. Side 3t + i runs from corner i of triangle t.

    Its twin runs the other way along the same edge, or is -1. Flips need the triangles to be counterclockwise.
    """

    def __init__(self, triangles: Array) -> None:
        self.tail = triangles.reshape(-1).copy()
        head = self.head
        keys = pair_keys(np.minimum(self.tail, head), np.maximum(self.tail, head), head.max() + 1)
        order = sorting_order(keys)
        same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
        paired = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
        first, second = order[paired], order[paired + 1]
        opposed = self.tail[first] == head[second]
        self.twin = np.full(len(head), -1)
        self.twin[first] = np.where(opposed, second, -1)
        self.twin[second] = np.where(opposed, first, -1)

    @property
    def head(self) -> Array:
        return np.roll(self.triangles, -1, axis=1).reshape(-1)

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
        self.flip_from(np.flatnonzero(self.twin > np.arange(len(self.twin))), xy)

    def flip_from(self, sides: Array, xy: Array, first_new: int = 0) -> None:
        """Flip by Delaunay's rule, in rounds of inner sides that share no triangle: these, then those near a flip.

        A side is flipped only if it faces a point from `first_new` on.
        """
        for _ in range(len(self.twin)):
            twins = self.twin[sides]
            p, q, r, s = (self.tail[side] for side in (sides, twins, turned(sides, 2), turned(twins, 2)))
            convex = np.minimum(doubled_areas(xy, np.stack([r, p, s], 1)), doubled_areas(xy, np.stack([s, q, r], 1)))
            wanted = (self.excess(xy, sides) > COCIRCULAR) & (convex > 0) & (np.maximum(r, s) >= first_new)
            if not wanted.any():
                return
            sides = self.inner_sides_of(self._flip_apart(sides[wanted]))

    def flip_repeats(self, names: Array, taken: Array) -> None:
        """Flip inner edges until none has the ends of another edge, or of a pair in `taken` (2, n).

        `names` has a number for each point, which is the same for points that will be one vertex.
        """
        count = max(names.max(), taken.max(initial=0)) + 1

        def keys(first: Array, second: Array) -> Array:
            return pair_keys(np.minimum(first, second), np.maximum(first, second), count)

        tails, heads = names[self.tail], names[self.head]
        fixed = np.unique(np.append(keys(tails, heads)[self.twin < 0], keys(taken[0], taken[1])))
        for attempt in range(MOST_REPEAT_ROUNDS):
            sides = np.flatnonzero(self.twin > np.arange(len(self.twin)))
            own = keys(names[self.tail[sides]], names[self.head[sides]])
            present, crowd = np.unique(np.append(own, fixed), return_counts=True)
            sides = sides[crowd[present.searchsorted(own)] > 1]
            if len(sides) == 0:
                return
            # Where no repeat could be flipped, flipping the edges round it gives it other corners to join.
            if attempt % 3 == 2:
                sides = np.setdiff1d(self.inner_sides_of(np.append(sides, self.twin[sides]) // 3), sides)
            apexes = names[self.tail[turned(np.stack([sides, self.twin[sides]]), 2)]]
            new = keys(apexes[0], apexes[1])
            is_free = ~np.isin(new, present) & (apexes[0] != apexes[1])
            self._flip_apart(sides[is_free][np.unique(new[is_free], return_index=True)[1]])

    def _flip_apart(self, sides: Array) -> Array:
        """Flip as many of the sides as share no triangle. Returns the triangles at all of them."""
        twins = self.twin[sides]
        # Scrambled priorities let a third of a long strip flip at once, where ordered ones would let one.
        priority = wide(sides) * 2654435761 % 2**32
        touched, owner = np.unique(np.concatenate([sides, twins]) // 3, return_inverse=True)
        best = max_by(owner, np.tile(priority, 2), len(touched))
        chosen = (best[owner].reshape(2, -1) == priority).all(axis=0)
        self._flip(sides[chosen], twins[chosen])
        return touched

    def inner_sides_of(self, triangles: Array) -> Array:
        """One side for each inner edge of these triangles."""
        sides = (3 * triangles[:, None] + np.arange(3)).reshape(-1)
        sides = sides[self.twin[sides] >= 0]
        return np.unique(np.minimum(sides, self.twin[sides]))

    def split_border(self, sides: Array, points: Array) -> None:
        """Put a point into each of some border sides, one to a triangle: (a, b, c) becomes (a, n, c) and (n, b, c)."""
        following = turned(sides, 1)
        new = len(self.tail) + 3 * np.arange(len(sides))
        added = np.column_stack([points, self.tail[following], self.tail[turned(sides, 2)]])
        self.tail = np.append(self.tail, added)
        self.tail[following] = points
        self.twin = np.append(self.twin, np.full(added.size, -1))
        self._hand_over(following, new + 1)
        self.twin[following] = new + 2
        self.twin[new + 2] = following

    def _flip(self, sides: Array, twins: Array) -> None:
        """(p, q, r) and (q, p, s) become (s, q, r) and (r, p, s): one outer side of each changes triangle."""
        old = np.concatenate([turned(sides, 2), turned(twins, 2)])
        new = np.concatenate([twins, sides])
        self.tail[new] = self.tail[old]
        self._hand_over(old, new)
        self.twin[old] = np.roll(old, len(sides))

    def _hand_over(self, old: Array, new: Array) -> None:
        """Pair the new sides with those outside the old ones, which may be among the old ones too."""
        outside = self.twin[old]
        order = np.argsort(old)
        found = order[np.searchsorted(old[order], outside).clip(max=len(old) - 1)]
        outside = np.where(old[found] == outside, new[found], outside)
        self.twin[new] = outside
        self.twin[outside[outside >= 0]] = new[outside >= 0]


def turned(sides: Array, steps: int) -> Array:
    """The sides that come `steps` later round the same triangles."""
    later: Array = sides - sides % 3 + (sides + steps) % 3
    return later
