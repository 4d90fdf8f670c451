"""Hold patches within a distance of the source: one bound stops spikes, and serves `max_distance` too."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks
from ..surface.patches import Patches
from ..topology.distance import SourceFaces
from ..topology.templates import template
from .flattening import flattened, moved_with

# Patches are first looked at on the coarse lattice, which shows at least this share of their distance.
COARSE, FINE, SEEN_COARSELY = 4, 12, 0.7
# For each round: the share of its bound beyond which a patch is flattened, and by how many times the excess. The first
# rounds do nearly all, in proportion. The last is repeated, and leaves 3% for peaks between the fine lattice's points.
ROUNDS = ((0.93, 1.0), (0.94, 1.5), (0.95, 4.0), (0.96, 16.0), (0.97, 1e9))


@dataclass(frozen=True)
class Bounds:
    source: SourceFaces
    distance: Array  # for each cell: how far its patch may be from the source. Infinite for no limit


def bounded(patches: Patches, weights: Array, bounds: Bounds, suspects: Array, exempt: Array) -> Array:
    """Lower the patches' blend weights until each is within its bound.

    Only the cells in the mask `suspects` can be out of bounds at first. A cell in the mask `exempt` will be filled from
    its outline, so only its edges count.
    """
    waiting, rounds = suspects, list(ROUNDS)
    while len(cells := np.flatnonzero(waiting & np.isfinite(bounds.distance) & (weights > 0))):
        share, gain = rounds.pop(0) if len(rounds) > 1 else rounds[0]
        aim = share * bounds.distance[cells]
        distance = _distances(
            patches if (weights == 1).all() else flattened(patches, weights), bounds, cells, aim, exempt
        )
        before, weights = weights, weights.copy()
        weights[cells] *= np.maximum(1 - gain * (1 - aim / np.maximum(distance, aim)), 0)
        waiting = moved_with(patches, weights < before)
    return weights


def _distances(patches: Patches, bounds: Bounds, cells: Array, aim: Array, exempt: Array) -> Array:
    """How far each patch is from the source. Only what is beyond `aim` is measured closely."""
    largest = np.zeros(len(cells))
    for segments in COARSE, FINE:
        chosen = np.flatnonzero((largest > SEEN_COARSELY * aim) | (segments == COARSE))
        for place, table in patches.net.mesh.by_size(cells[chosen]):
            lattice = template((segments,) * len(table))
            for part in chunks(len(place), 65536 // len(lattice.uv)):
                rows = chosen[place[part]]
                points = patches.points(table[:, part], lattice.uv)
                distance = bounds.source.distances(points, cells[rows])
                distance[exempt[cells[rows]], lattice.ring_size :] = 0
                if segments == FINE:
                    _measure_peaks(distance, points, bounds.source, cells[rows], aim[rows])
                largest[rows] = np.nan_to_num(distance.max(axis=1), nan=np.inf, posinf=np.inf)
    return largest


def _measure_peaks(distance: Array, points: Array, source: SourceFaces, cells: Array, aim: Array) -> None:
    """Lower `distance` (n, S) where a patch reaches over another face, if that changes a row's peak beyond `aim`."""
    peak = distance.argmax(axis=1)
    rows = np.flatnonzero(distance.max(axis=1) > aim)
    least = aim.copy()
    distance[rows, peak[rows]] = source.walked(points[:, rows, peak[rows]], cells[rows])
    least[rows] = np.maximum(aim[rows], distance[rows, peak[rows]])
    row, point = np.nonzero(distance > least[:, None])
    distance[row, point] = source.walked(points[:, row, point], cells[row])
