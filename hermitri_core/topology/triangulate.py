"""Triangulate a polygon by clipping its ears."""

from collections import defaultdict, deque

import numpy as np

from ..arrays import Array


def clip_ears(xy: Array) -> list[tuple[int, int, int]]:
    """n - 2 triangles for an counterclockwise polygon (2, n). One that crosses itself gets some that overlap."""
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
            for neighbor in a, c:
                if area(before[neighbor], neighbor, after[neighbor]) > least_area:
                    grid[column[neighbor]][row[neighbor]].discard(neighbor)
                waiting.append(neighbor)
                turn[neighbor] += 1
    return triangles
