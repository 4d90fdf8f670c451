"""Array types and index helpers that the whole core shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def wide(indices: ArrayLike) -> Array:
    """As 64-bit integers, to be multiplied. On Windows numpy 1 counts in 32 bits, where 46,341 squared wraps round."""
    return np.asarray(indices, np.int64)


def pair_keys(first: ArrayLike, second: ArrayLike, count: int) -> Array:
    """One number for each pair of indices, of which the second is below `count`. `np.divmod(keys, count)` undoes it."""
    keys: Array = wide(first) * count + wide(second)
    return keys


def starts_of(sizes: Array) -> Array:
    """Where each of several runs begins when they are laid end to end, then their total length."""
    starts = np.zeros(len(sizes) + 1, np.intp)
    np.cumsum(sizes, out=starts[1:])
    return starts


def spread(sizes: Array) -> tuple[Array, Array]:
    """For runs laid end to end: the run that each item is in, and its place in that run."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - starts_of(sizes)[run]


def mask_of(indices: Array, count: int) -> Array:
    mask = np.zeros(count, bool)
    mask[indices] = True
    return mask


def ranks(mask: Array) -> Array:
    """The new index of each item once those outside `mask` are gone."""
    new_index: Array = np.cumsum(mask) - 1
    return new_index


def sum_by(group: Array, values: Array, count: int) -> Array:
    """Sum values (N,) or (k, N) by group, to (count,) or (k, count)."""
    if values.ndim == 1:
        return np.bincount(group, values, count).astype(float, copy=False)
    return np.stack([sum_by(group, row, count) for row in values])


def max_by(group: Array, values: Array, count: int, least: float = 0.0) -> Array:
    largest = np.full(count, least, values.dtype)
    np.maximum.at(largest, group, values)
    return largest


def median_by(group: Array, values: Array, weights: Array, count: int, share: float = 0.5) -> Array:
    """The least value in each group with a share of its weight at or below it, or 0 for a group with no weight."""
    order = np.flatnonzero(weights > 0)
    order = order[np.lexsort((values[order], group[order]))]
    group, total = group[order], sum_by(group, weights, count)
    # Shares of each group's own total, so that a large group cannot round away a small one.
    below = np.cumsum(weights[order] / total[group]) - ranks(total > 0)[group]
    return np.where(total > 0, -max_by(group[below >= share], -values[order[below >= share]], count, -np.inf), 0)


def best_by(group: Array, merit: Array, count: int) -> Array:
    """The index of the first item with the most merit in each group, or -1 for a group with none."""
    best = np.full(count, -1)
    leaders = np.flatnonzero(merit == max_by(group, merit.astype(float), count, -np.inf)[group])[::-1]
    best[group[leaders]] = leaders
    return best


def groups_of(keys: Array) -> list[Array]:
    """The indices that hold each distinct key, by rising key."""
    if len(keys) == 0:
        return []
    if keys.min() == keys.max():
        return [np.arange(len(keys))]
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def components(count: int, first: Array, second: Array) -> Array:
    """For each node of a graph, the lowest node that it is connected to."""
    root = np.arange(count)
    while len(first):
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(above := root[root], root):
            root = above
        first, second = root[first], root[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return root


def compact(roots: Array) -> tuple[Array, int]:
    """Renumber labels, each the index of one of its own members, from 0. Returns them and their count."""
    is_root = roots == np.arange(len(roots))
    return ranks(is_root)[roots], int(is_root.sum())


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices of about `size` that cover `count` items. Working on one at a time keeps temporaries in the cache."""
    # Rows whose length is near a power of two compete for the same cache lines: a transpose takes four times as long.
    size = (size * 31 // 32) | 1
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))
