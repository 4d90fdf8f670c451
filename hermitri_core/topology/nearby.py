"""Find the points that lie in each of many boxes, however unevenly both are spread."""

import numpy as np

from ..arrays import Array, chunks, wide

# Each node of the tree has this many children.
BRANCHES = 4
# Boxes that descend the tree together. More would leave the cache.
CHUNK_BOXES = 8192


def points_in_boxes(points: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Every pair of a box and a point in it, as two arrays of indices. All arguments are (3, n)."""
    order = _z_order(points)
    levels = _bounds_by_level(points[:, order])
    found_boxes, found_points = [], []
    for chunk in chunks(low.shape[1], CHUNK_BOXES):
        box = np.arange(chunk.start, chunk.stop)
        node = np.zeros_like(box)
        for node_low, node_high in levels:
            overlaps = np.ones((len(box), BRANCHES), bool)
            for axis in range(3):
                overlaps &= node_low[axis].take(node, axis=0) <= high[axis, box, None]
                overlaps &= node_high[axis].take(node, axis=0) >= low[axis, box, None]
            pair, child = np.nonzero(overlaps)
            box = box[pair]
            node = BRANCHES * node[pair] + child
        found_boxes.append(box)
        found_points.append(order[node])
    return np.concatenate(found_boxes), np.concatenate(found_points)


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
