"""The points round each point of a triangulation, ring by ring."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Array, chunks, pair_keys, spread, starts_of
from ....triangles import Triangulation, sorting_order, turned

# A cubic through a point has 9 unknowns. Points with fewer neighbors than this in two rings take more rings.
_FEWEST = 14
# Two rings on one side are three rows, which leave a cubic open across them.
_FEWEST_ON_BORDER = 18
_MOST_RINGS = 5
# A path through a point of higher valence goes on to a sample of its neighbors, or a pole would cost its square.
_POLE_VALENCE = 64
_POLE_SAMPLE = 16
_ENTRIES_PER_TABLE = 1 << 15


@dataclass(frozen=True)
class Neighbors:
    """A list of points for each point. Point i has `members[starts[i]:][:counts[i]]`."""

    starts: Array
    counts: Array
    members: Array

    @cached_property
    def owners(self) -> Array:
        """Whose list each member is in, where the lists are in order and leave no gaps."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def joined(self, points: Array) -> Array:
        """The lists of some points, end to end."""
        counts = self.counts[points]
        firsts = starts_of(counts)
        places: Array = np.repeat(self.starts[points] - firsts[:-1], counts)
        places += np.arange(firsts[-1])
        return self.members.take(places)

    def tables(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Batches of the points whose lists are equally long and not empty: the points (N,) and lists (K, N)."""
        for count, batch in _batches(points, self.counts[points]):
            yield batch, self.members.take(self.starts[batch] + np.arange(count)[:, None]).astype(np.intp)


def first_ring(mesh: Triangulation, stand_in: Array, count: int) -> tuple[Neighbors, Array]:
    """The points that an edge joins to each of the first `count`, and which of those are on the border.

    Each point of the mesh counts as its `stand_in`.
    """
    border = np.flatnonzero(mesh.twin < 0)
    sources = stand_in[np.append(mesh.tail, mesh.tail[turned(border, 1)])]
    targets = stand_in[np.append(mesh.head, mesh.tail[border])]
    # Only a border can list an edge twice, or join a point to itself.
    on_border = np.zeros(count, bool)
    on_border[stand_in[mesh.tail[border]]] = True
    suspects = np.flatnonzero(on_border[sources] | on_border[targets])
    distinct = suspects[np.unique(pair_keys(sources[suspects], targets[suspects], count), return_index=True)[1]]
    keys = sources.copy()
    keys[suspects] = count
    keys[distinct] = np.where(sources[distinct] == targets[distinct], count, sources[distinct])
    counts = np.bincount(keys, minlength=count + 1)[:count]
    return Neighbors(starts_of(counts)[:-1], counts, targets[sorting_order(keys)[: counts.sum()]]), on_border


def wide_rings(xy: Array, ring: Neighbors, on_border: Array) -> Neighbors:
    """Two rings round each of the points (2, V), or as many more as hold enough points."""
    steps = _onward_steps(xy, ring)
    rings, growing = ring, np.flatnonzero(ring.counts)
    for _ in range(_MOST_RINGS - 1):
        rings = _widened(rings, growing, steps)
        growing = growing[rings.counts[growing] < np.where(on_border[growing], _FEWEST_ON_BORDER, _FEWEST)]
        if not len(growing):
            break
    return rings


def _onward_steps(xy: Array, ring: Neighbors) -> Neighbors:
    """Where a path may go from each point: nowhere, or to a neighbor. A pole keeps a sample, spread round it."""
    owners, members = ring.owners, ring.members
    if ring.counts.max() > _POLE_VALENCE:
        crowded = np.flatnonzero(ring.counts[owners] > _POLE_VALENCE)
        pole = owners[crowded]
        dx, dy = xy[:, members[crowded]] - xy[:, pole]
        by_angle = crowded[np.lexsort((np.arctan2(dy, dx), pole))]
        keep = np.ones(len(owners), bool)
        keep[by_angle] = (crowded - ring.starts[pole]) * _POLE_SAMPLE % ring.counts[pole] < _POLE_SAMPLE
        owners, members = owners[keep], members[keep]
    counts = np.bincount(owners, minlength=len(ring.counts)) + 1
    steps = spread(counts)[0].astype(np.int32)
    steps[np.arange(len(owners)) + owners] = members
    return Neighbors(starts_of(counts)[:-1], counts, steps)


def _widened(rings: Neighbors, points: Array, steps: Neighbors) -> Neighbors:
    """The lists, with those of some points one step wider. Sorting short rows is ten times faster than one long one."""
    path_counts = np.add.reduceat(steps.counts[rings.joined(points)], starts_of(rings.counts[points])[:-1])
    starts, counts, members = rings.starts.copy(), rings.counts.copy(), [rings.members.astype(np.int32, copy=False)]
    end = len(rings.members)
    for path_count, batch in _batches(points, path_counts):
        reached = steps.joined(rings.joined(batch)).reshape(-1, path_count)
        reached.sort(axis=1)
        is_new = reached != batch[:, None].astype(np.int32)
        is_new[:, 1:] &= reached[:, 1:] != reached[:, :-1]
        found = is_new.sum(axis=1)
        counts[batch] = found
        starts[batch] = end + starts_of(found)[:-1]
        members.append(reached.compress(is_new.ravel()))
        end += len(members[-1])
    return Neighbors(starts, counts, np.concatenate(members))


def _batches(points: Array, sizes: Array) -> Iterator[tuple[int, Array]]:
    """The points of each size but 0, in batches that fit the cache."""
    order = sorting_order(sizes)
    for group in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        if len(group) and (size := int(sizes[group[0]])):
            for part in chunks(len(group), 1 + _ENTRIES_PER_TABLE // size):
                yield size, points[group[part]]
