"""Spread all the seeds at once over the facets that lie on them. Surfaces may overlap."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, components, mask_of, pair_keys
from ..vectors import pick
from .facet_graph import FacetGraph, Lists
from .revolved import TORUS, Revolved
from .seeds import Seeds

# Each round spreads twice as far as the last, and then merges equal surfaces and refits them.
SPREADING_ROUNDS = 12
# Vertices in a refit: several times the seven unknowns, and the same for every surface so that all are one array.
FIT_SAMPLES = 32
# Steps of the golden ratio. Even steps could fall on the same corner of every facet, and so on one ring.
GOLDEN = (5**0.5 - 1) / 2
_SAMPLE_PLACES = np.arange(FIT_SAMPLES) * GOLDEN % 1
# A surface that meets all its vertices within this share of their rounding has nothing to gain from a refit.
CLOSE_ENOUGH = 0.1
# A vertex that misses a fit by this many times the median is not of the surface.
FAR_OFF = 6.0
# Two fits of one surface rise above a facet by the same height, to within this share of it.
SAME_BULGE = 0.002


@dataclass(frozen=True)
class Members:
    """Pairs of a surface and a facet that lies on it, by rising surface."""

    surface: Array
    facet: Array

    def __getitem__(self, chosen: Array) -> "Members":
        return Members(self.surface[chosen], self.facet[chosen])

    def include(self, surface: Array, facet: Array, facet_count: int) -> Array:
        """Whether each of these pairs is among the members."""
        return has(pair_keys(self.surface, self.facet, facet_count), pair_keys(surface, facet, facet_count))


def grow(graph: FacetGraph, seeds: Seeds) -> tuple[Revolved, Members]:
    """A pair of a surface and a facet is one number here, so that sets of pairs are sorted arrays."""
    surfaces, count = seeds.surfaces, graph.count
    growing, grown = np.unique(pair_keys(np.arange(len(surfaces)), seeds.facets, count)), []
    merged_into = np.arange(len(surfaces))  # the surface that each seed has been merged into
    seeds_at = Lists.of(pair_keys(surfaces.kind, seeds.facets[0], count), merged_into, (TORUS + 1) * count)
    for number in range(SPREADING_ROUNDS):
        added = _spread(graph, surfaces, growing, 2**number)
        goes_on = mask_of(added // count, len(surfaces))[growing // count]
        # Drop a seed that never grew beyond its two facets, unless those are planar: a fillet may have only two.
        grown.append(growing[~goes_on & ((number > 0) | graph.facets.is_plane[growing % count])])
        growing = np.sort(np.concatenate([growing[goes_on], added]))
        if len(growing) == 0:
            break
        merged = _merged(graph, surfaces, growing, seeds, seeds_at, merged_into)
        merged_into, growing = (
            merged[merged_into],
            np.unique(pair_keys(merged[growing // count], growing % count, count)),
        )
        surfaces = _refitted(graph, surfaces, growing)
    pairs = np.unique(np.concatenate([*grown, growing]))
    members = Members(*np.divmod(pairs[merged_into[pairs // count] == pairs // count], count))
    # Merging and refitting may have left some behind.
    was_changed = (surfaces.radius != seeds.surfaces.radius) | (surfaces.curvature != seeds.surfaces.curvature)
    stays = ~(was_changed | (np.bincount(merged_into, minlength=len(merged_into)) > 1))[members.surface]
    stays[~stays] = graph.lie_on(surfaces, members.surface[~stays], members.facet[~stays])
    return surfaces, members[stays]


def has(sorted_keys: Array, keys: Array) -> Array:
    if len(sorted_keys) == 0:
        return np.zeros(len(keys), bool)
    found: Array = pick(sorted_keys, np.searchsorted(sorted_keys, keys)) == keys
    return found


def _spread(graph: FacetGraph, surfaces: Revolved, pairs: Array, steps: int) -> Array:
    """The pairs that some steps of a breadth-first search add. A step can only lead back to the last two."""
    count, before, front, added = graph.count, pairs[:0], pairs, [pairs[:0]]
    for _ in range(steps):
        place, _, beyond = graph.across(front % count)
        tried = np.unique(pair_keys(front[place] // count, beyond, count))
        tried = tried[~has(front, tried) & ~has(before, tried)]
        before, front = front, tried[graph.lie_on(surfaces, *np.divmod(tried, count))]
        if len(front) == 0:
            break
        added.append(front)
    return np.concatenate(added)


def _merged(
    graph: FacetGraph, surfaces: Revolved, pairs: Array, seeds: Seeds, seeds_at: Lists, merged_into: Array
) -> Array:
    """For each surface, the largest equal one: it has both facets of a seed, and is as far from them."""
    count = graph.count
    surface, facet = np.divmod(pairs, count)
    size = np.bincount(surface, minlength=len(surfaces))
    place, seed = seeds_at.expand(pair_keys(surfaces.kind[surface], facet, count))
    one, other, facet = surface[place], merged_into[seed], seeds.facets[1, seed]
    asked = np.flatnonzero((one != other) & (size[one] >= size[other]) & has(pairs, pair_keys(one, facet, count)))
    one, other, facet = one[asked], other[asked], facet[asked]
    own, its = (surfaces[side].contact(pick(graph.center, facet)).distance for side in (one, other))
    same = np.abs(own - its) < SAME_BULGE * np.abs(own) + graph.rounding[facet]
    family = components(len(surfaces), one[same], other[same])
    largest: Array = best_by(family, size, len(surfaces))[family]
    return largest


def _refitted(graph: FacetGraph, surfaces: Revolved, pairs: Array) -> Revolved:
    """Fit the surfaces to vertices from all over what they have gathered."""
    chosen, starts, sizes = np.unique(pairs // graph.count, return_index=True, return_counts=True)
    facet = pairs[starts[:, None] + (_SAMPLE_PLACES * sizes[:, None]).astype(np.intp)] % graph.count
    # The ends of a smooth edge are on the surface even where a cut has left the facet's other vertices on chords.
    turn, smooth_edges = np.arange(FIT_SAMPLES), graph.edges_of
    smooth_edge = smooth_edges.items[smooth_edges.starts[facet] + turn // 2 % smooth_edges.sizes(facet)]
    points = pick(graph.positions, graph.mesh.edges[smooth_edge, turn % 2])
    miss = np.abs(surfaces[chosen[:, None]].contact(points).distance) / graph.rounding[facet]
    counts = miss < np.maximum(1, FAR_OFF * np.median(miss, axis=1, keepdims=True))
    loose = np.flatnonzero((counts & (miss > CLOSE_ENOUGH)).any(axis=1))
    if len(loose) == 0:
        return surfaces
    return surfaces.replaced(chosen[loose], surfaces[chosen[loose]].refitted(points[:, loose], counts[loose]))
