"""Spread all the seeds at once over the facets that lie on them. Surfaces may overlap."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, components, mask_of, pair_keys
from ..vectors import pick
from .mosaic import Lists, Mosaic
from .seeds import Seeds
from .turned import TORUS, Turned

# Each round spreads twice as far as the last, and then merges and refits. Seeds are so dense that few are needed.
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


def grow(mosaic: Mosaic, seeds: Seeds) -> tuple[Turned, Members]:
    """A pair of a surface and a facet is one number here, so that sets of pairs are sorted arrays."""
    surfaces, count = seeds.surfaces, mosaic.count
    growing, grown = np.unique(pair_keys(np.arange(len(surfaces)), seeds.facets, count)), []
    heir = np.arange(len(surfaces))  # the surface that each seed has been merged into
    seeds_at = Lists.of(pair_keys(surfaces.kind, seeds.facets[0], count), heir, (TORUS + 1) * count)
    for number in range(SPREADING_ROUNDS):
        added = _spread(mosaic, surfaces, growing, 2**number)
        goes_on = mask_of(added // count, len(surfaces))[growing // count]
        # A seed that gains nothing proves nothing, unless it is a fillet of two strips.
        grown.append(growing[~goes_on & ((number > 0) | mosaic.facets.is_plane[growing % count])])
        growing = np.sort(np.concatenate([growing[goes_on], added]))
        if len(growing) == 0:
            break
        merged = _merged(mosaic, surfaces, growing, seeds, seeds_at, heir)
        heir, growing = merged[heir], np.unique(pair_keys(merged[growing // count], growing % count, count))
        surfaces = _refitted(mosaic, surfaces, growing)
    pairs = np.unique(np.concatenate([*grown, growing]))
    members = Members(*np.divmod(pairs[heir[pairs // count] == pairs // count], count))
    # Merging and refitting may have left some behind.
    was_changed = (surfaces.radius != seeds.surfaces.radius) | (surfaces.curvature != seeds.surfaces.curvature)
    stays = ~(was_changed | (np.bincount(heir, minlength=len(heir)) > 1))[members.surface]
    stays[~stays] = mosaic.lie_on(surfaces, members.surface[~stays], members.facet[~stays])
    return surfaces, members[stays]


def has(sorted_keys: Array, keys: Array) -> Array:
    if len(sorted_keys) == 0:
        return np.zeros(len(keys), bool)
    found: Array = pick(sorted_keys, np.searchsorted(sorted_keys, keys)) == keys
    return found


def _spread(mosaic: Mosaic, surfaces: Turned, pairs: Array, steps: int) -> Array:
    """The pairs that some steps of a breadth-first search add. A step can only lead back to the last two."""
    count, before, front, added = mosaic.count, pairs[:0], pairs, [pairs[:0]]
    for _ in range(steps):
        place, _, beyond = mosaic.across(front % count)
        tried = np.unique(pair_keys(front[place] // count, beyond, count))
        tried = tried[~has(front, tried) & ~has(before, tried)]
        before, front = front, tried[mosaic.lie_on(surfaces, *np.divmod(tried, count))]
        if len(front) == 0:
            break
        added.append(front)
    return np.concatenate(added)


def _merged(mosaic: Mosaic, surfaces: Turned, pairs: Array, seeds: Seeds, seeds_at: Lists, heir: Array) -> Array:
    """For each surface, the largest that is the same: that has the facets of one of its seeds, and bulges alike."""
    count = mosaic.count
    surface, facet = np.divmod(pairs, count)
    size = np.bincount(surface, minlength=len(surfaces))
    place, seed = seeds_at.expand(pair_keys(surfaces.kind[surface], facet, count))
    one, other, facet = surface[place], heir[seed], seeds.facets[1, seed]
    asked = np.flatnonzero((one != other) & (size[one] >= size[other]) & has(pairs, pair_keys(one, facet, count)))
    one, other, facet = one[asked], other[asked], facet[asked]
    own, its = (surfaces[side].contact(pick(mosaic.centre, facet)).distance for side in (one, other))
    same = np.abs(own - its) < SAME_BULGE * np.abs(own) + mosaic.rounding[facet]
    family = components(len(surfaces), one[same], other[same])
    largest: Array = best_by(family, size, len(surfaces))[family]
    return largest


def _refitted(mosaic: Mosaic, surfaces: Turned, pairs: Array) -> Turned:
    """Fit the surfaces to vertices from all over what they have gathered."""
    chosen, starts, sizes = np.unique(pairs // mosaic.count, return_index=True, return_counts=True)
    facet = pairs[starts[:, None] + (_SAMPLE_PLACES * sizes[:, None]).astype(np.intp)] % mosaic.count
    # The ends of a joint are on the surface even where a cut has left the facet's other vertices on chords.
    turn, joints = np.arange(FIT_SAMPLES), mosaic.joints_of
    joint = joints.items[joints.starts[facet] + turn // 2 % joints.sizes(facet)]
    points = pick(mosaic.positions, mosaic.mesh.edges[joint, turn % 2])
    miss = np.abs(surfaces[chosen[:, None]].contact(points).distance) / mosaic.rounding[facet]
    counts = miss < np.maximum(1, FAR_OFF * np.median(miss, axis=1, keepdims=True))
    loose = np.flatnonzero((counts & (miss > CLOSE_ENOUGH)).any(axis=1))
    if len(loose) == 0:
        return surfaces
    return surfaces.replaced(chosen[loose], surfaces[chosen[loose]].refitted(points[:, loose], counts[loose]))
