"""Triangulate in the plane: ear clipping for a start, and edge flips to make it Delaunay."""

from collections import defaultdict, deque

import numpy as np

from ..arrays import Array, max_by

# Two triangles whose far angles sum to within this of pi lie on one circle, and either diagonal will do.
COCIRCULAR = 1e-4


def doubled_areas(xy: Array, triangles: Array) -> Array:
    """Signed, for points (2, N) and triangles (T, 3)."""
    (ax, bx, cx), (ay, by, cy) = xy[:, triangles.T]
    areas: Array = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    return areas


def clip_ears(xy: Array) -> list[tuple[int, int, int]]:
    """n - 2 triangles for an anticlockwise polygon (2, n). One that crosses itself gets some that overlap."""
    x, y = xy.tolist()
    count = len(x)
    before, after = [count - 1, *range(count - 1)], [*range(1, count), 0]
    least_area = 1e-9 * float(np.ptp(xy, axis=1).max()) ** 2 / count

    def area(a: int, b: int, c: int) -> float:
        return float((x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a]))

    # Only a corner that is not convex can lie in an ear. A grid of them keeps the search local.
    cell = (xy - xy.min(axis=1, keepdims=True)) / (np.ptp(xy, axis=1, keepdims=True) + 1e-300) * np.sqrt(count)
    column, row = cell.astype(int).tolist()
    grid: defaultdict[int, defaultdict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for corner in range(count):
        if area(before[corner], corner, after[corner]) <= least_area:
            grid[column[corner]][row[corner]].add(corner)

    def is_ear(a: int, b: int, c: int) -> bool:
        if area(a, b, c) <= least_area:
            return False
        lowest, highest = min(row[a], row[b], row[c]), max(row[a], row[b], row[c])
        return not any(
            min(area(a, b, p), area(b, c, p), area(c, a, p)) >= -least_area
            and (x[p], y[p]) not in ((x[a], y[a]), (x[b], y[b]), (x[c], y[c]))
            for i in range(min(column[a], column[b], column[c]), max(column[a], column[b], column[c]) + 1)
            for j, inside in grid[i].items()
            if lowest <= j <= highest
            for p in inside
        )

    triangles: list[tuple[int, int, int]] = []
    left, waiting = dict.fromkeys(range(count)), deque(range(count))
    turn = dict.fromkeys(range(count), 1)  # how often a corner is in the queue: only its last turn counts
    while len(left) > 2:
        stuck = not waiting
        b = left.popitem()[0] if stuck else waiting.popleft()
        turn[b] -= not stuck
        a, c = before[b], after[b]
        if stuck or (b in left and turn[b] == 0 and is_ear(a, b, c)):
            triangles.append((a, b, c))
            left.pop(b, None)
            grid[column[b]][row[b]].discard(b)
            after[a], before[c] = c, a
            for neighbour in a, c:
                if area(before[neighbour], neighbour, after[neighbour]) > least_area:
                    grid[column[neighbour]][row[neighbour]].discard(neighbour)
                waiting.append(neighbour)
                turn[neighbour] += 1
    return triangles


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
            apex = xy[:, self.tail[_turned(side, 2)]]
            (ax, ay), (bx, by) = xy[:, self.tail[side]] - apex, xy[:, self.tail[_turned(side, 1)]] - apex
            total += np.arctan2(np.abs(ax * by - ay * bx), ax * bx + ay * by)
        return total

    def make_delaunay(self, xy: Array) -> None:
        """Flip, in rounds, sides that share no triangle. Only sides near a flip are looked at again."""
        sides = np.flatnonzero(self.twin > np.arange(len(self.twin)))
        for _ in range(len(self.twin)):
            twins = self.twin[sides]
            p, q, r, s = (self.tail[side] for side in (sides, twins, _turned(sides, 2), _turned(twins, 2)))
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
        old = np.concatenate([_turned(sides, 2), _turned(twins, 2)])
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


def _turned(sides: Array, steps: int) -> Array:
    turned: Array = sides - sides % 3 + (sides + steps) % 3
    return turned
