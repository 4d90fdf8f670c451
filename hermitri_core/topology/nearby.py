"""Find the points that lie in each of many boxes, however unevenly both are spread."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, wide
from ..vectors import dot, pick

# Each node of the tree has this many children.
BRANCHES = 4
# Pairs of a box and a node that descend the tree together. More would leave the cache.
CHUNK_PAIRS = 8192
# Slabs are worth testing against inner nodes once each box meets more than this many.
SPREADING = 8


@dataclass(frozen=True)
class Slabs:
    """What is left of each box: the points whose dot product with each direction is from `low` to `high`.

    A box round something long and slanted is mostly empty, and holds a share of all the points.
    """

    directions: Array  # (3, slabs, boxes)
    low: Array  # (slabs, boxes)
    high: Array

    def meet(self, box: Array, low: Array, high: Array) -> Array:
        """The places in `box` of those that reach the axis-aligned boxes (3, n) beside them."""
        kept, middle, half = np.arange(len(box)), (low + high) / 2, (high - low) / 2
        for slab in range(len(self.low)):
            direction = pick(self.directions[:, slab], box)
            height, reach = dot(direction, middle), 0 if low is high else dot(np.abs(direction), half)
            meets = np.flatnonzero((height + reach >= self.low[slab, box]) & (height - reach <= self.high[slab, box]))
            kept, box, middle, half = kept[meets], box[meets], pick(middle, meets), pick(half, meets)
        return kept


class PointTree:
    def __init__(self, points: Array) -> None:
        """`points` is (3, n)."""
        self._order = _z_order(points)
        self._levels = _bounds_by_level(points[:, self._order])

    def search(
        self, boxes: Array, low: Array, high: Array, slabs: Slabs | None = None
    ) -> Iterator[tuple[Array, Array]]:
        """Each pair of one of the `boxes` and a point in it, in chunks. `low` and `high` are (3, all boxes)."""
        waiting = [(0, boxes, np.zeros_like(boxes))]
        while waiting:
            depth, box, node = waiting.pop()
            if len(box) > CHUNK_PAIRS:
                waiting += [(depth, box[part], node[part]) for part in chunks(len(box), CHUNK_PAIRS)][::-1]
            elif len(box):
                node_low, node_high = self._levels[depth]
                overlaps = np.ones((len(box), BRANCHES), bool)
                for axis in range(3):
                    overlaps &= node_low[axis].take(node, axis=0) <= high[axis, box, None]
                    overlaps &= node_high[axis].take(node, axis=0) >= low[axis, box, None]
                pair, child = np.nonzero(overlaps)
                is_leaf = depth == len(self._levels) - 1
                is_spreading = len(pair) > SPREADING * (1 + np.count_nonzero(np.diff(box)))
                box, node = box[pair], BRANCHES * node[pair] + child
                if slabs is not None and (is_leaf or is_spreading):
                    least = pick(node_low.reshape(3, -1), node)
                    kept = slabs.meet(box, least, least if is_leaf else pick(node_high.reshape(3, -1), node))
                    box, node = box[kept], node[kept]
                if is_leaf:
                    yield box, self._order[node]
                else:
                    waiting.append((depth + 1, box, node))


def points_in_boxes(points: Array, low: Array, high: Array, slabs: Slabs | None = None) -> tuple[Array, Array]:
    """Every pair of a box and a point in it, as two arrays of indices. The arrays given are (3, n)."""
    found = PointTree(points).search(np.arange(low.shape[1]), low, high, slabs)
    box, point = np.hstack([np.empty((2, 0), np.intp), *found])
    return box, point


def _z_order(points: Array) -> Array:
    """An order that keeps near points together. It reads ranks, so that one far point does not crowd the rest."""
    count = points.shape[1]
    bits = max(count.bit_length() * 2 // 3, 1)
    code = np.zeros(count, np.int64)
    for axis, row in enumerate(points):
        cell = (wide(np.searchsorted(np.sort(row), row)) << bits) // count
        for bit in range(bits):
            code |= (cell >> bit & 1) << (3 * bit + axis)
    return np.argsort(code)


def _bounds_by_level(points: Array) -> list[tuple[Array, Array]]:
    """From the root down to the points: the least and greatest coordinates (3, nodes, BRANCHES) of each child."""
    levels: list[tuple[Array, Array]] = []
    low = high = points
    while not levels or low.shape[1] > 1:
        empty = np.full((3, -low.shape[1] % BRANCHES), np.inf)
        low = np.hstack([low, empty]).reshape(3, -1, BRANCHES)
        high = np.hstack([high, -empty]).reshape(3, -1, BRANCHES)
        levels.append((low, high))
        low = low.min(axis=2)
        high = high.max(axis=2)
    return levels[::-1]
