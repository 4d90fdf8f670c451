"""Trim a triangulation from its convex hull back to the ground that was surveyed."""

import heapq

import numpy as np

from ..core import Array, Triangulation, components, unique_edges

# So many points, or this share of a small survey, may be benchmarks off to one side. More are thinly surveyed ground.
_MOST_STRAYS = 10
_STRAY_SHARE = 0.05
# The spacing is found to within this ratio.
_SPACING_STEP = 1.1


def surveyed_triangles(xy: Array, triangles: Array, breaklines: Array, border_gap: float) -> Array:
    """Which triangles stay once border edges longer than `border_gap` spacings are peeled off, longest first.

    A triangle stays if its third corner is on the border already, so no point is lost and the terrain stays in one
    piece. A breakline (B, 2) is never peeled off.
    """
    is_kept = np.ones(len(triangles), bool)
    if not border_gap:
        return is_kept
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    lengths = np.hypot(*(xy[ends].astype(float) - xy[starts]).T)
    twins = Triangulation(triangles).twin
    longest = border_gap * _spacing(triangles, lengths.reshape(-1, 3).max(axis=1), twins)
    is_open = (lengths > longest) & ~is_among(np.stack([starts, ends], axis=1), breaklines)

    on_border = np.zeros(len(xy), bool)
    on_border[starts[twins < 0]] = True
    waiting = sorted((-lengths[side], side) for side in np.flatnonzero(is_open & (twins < 0)).tolist())
    while waiting:
        triangle, place = divmod(heapq.heappop(waiting)[1], 3)
        apex = triangles[triangle, place - 1]
        if on_border[apex]:
            continue
        is_kept[triangle] = False
        on_border[apex] = True
        for step in 1, 2:
            bared = int(twins[3 * triangle + (place + step) % 3])
            if is_open[bared]:
                heapq.heappush(waiting, (-lengths[bared], bared))
    return is_kept


def is_among(edges: Array, others: Array) -> Array:
    """Which of the edges (E, 2) are among the others, run either way."""
    if not len(others):
        return np.zeros(len(edges), bool)
    both = np.vstack([edges, others]).astype(np.int64)
    _, numbers = unique_edges(both[:, 0], both[:, 1], int(both.max()) + 1)
    return np.isin(numbers[: len(edges)], numbers[len(edges) :])


def _spacing(triangles: Array, sizes: Array, twins: Array) -> float:
    """The least size of triangle that joins nearly all the points into one sheet.

    That is the distance between lines of soundings, contours or cross-sections, however close the points along them.
    """
    sides = np.flatnonzero(twins > np.arange(len(twins)))
    first, second = sides // 3, twins[sides] // 3
    count = len(np.unique(triangles))
    needed = count - min(_MOST_STRAYS, _STRAY_SHARE * count)

    def joins(size: float) -> bool:
        is_small = sizes <= size
        links = is_small[first] & is_small[second]
        sheets = components(len(triangles), first[links], second[links])
        largest = np.bincount(sheets[is_small]).argmax()
        return bool(np.count_nonzero(np.bincount(triangles[sheets == largest].ravel())) >= needed)

    low, high = float(sizes.min()), float(sizes.max())
    while high > _SPACING_STEP * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if joins(middle) else (middle, high)
    return float(sizes[sizes <= high].max())
