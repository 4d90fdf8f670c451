"""A scan's noise needs far more smoothing than a designed shape can bear, so the two are told apart."""

import numpy as np

from ..arrays import Array, compact, components, sum_by
from ..vectors import TINY, dot, norm, ramp
from .cage import Cage

# How well neighbours agree on which side of a smooth surface they lie, from -1 to 1. White noise has about -0.13;
# cages, decimated models and clean scans have from -0.03 to 0.5.
AGREEMENT_OF_A_DESIGN = -0.02
AGREEMENT_OF_NOISE = -0.08
# A bump this far below the shell's mean has no side.
FAINT = 0.05
# Passes of the average that take noise out. They leave about a third of it.
NOISE_PASSES = 8
# What stands out this many times more than the shell's mean is a feature, and is moved no further.
FEATURE = 3.0
# Only a finely sampled shape can be told from its noise. These are lengths of the average of its unit normals,
# for about 27 and 18 degrees between neighbours.
COARSE = 0.95
FINE = 0.98


class Noise:
    """Measured once, at rest and for each shell, so that a pose changes nothing far from what it moves."""

    def __init__(self, cage: Cage, rest: Array) -> None:
        self._cage = cage
        mesh, average = cage.mesh, cage.average
        self._is_free = cage.freedom > 0
        self._shell, self._count = compact(components(mesh.vertex_count, *mesh.edges.T))
        sag = self._is_free * dot(average.offset(rest), cage.vertex_normals(rest))
        bump = sag - average.smoothed(sag, 4)
        side = bump / (np.abs(bump) + FAINT * self._shell_mean(np.abs(bump)) + TINY)
        first, second = mesh.edges[self._is_free[mesh.edges].all(axis=1)].T
        pairs = np.maximum(np.bincount(self._shell[first], minlength=self._count), 1)
        agreement = sum_by(self._shell[first], side[first] * side[second], self._count) / pairs
        # A small shell can look noisy by chance, and gets the benefit of one standard error.
        self._share = ramp(agreement + pairs**-0.5, AGREEMENT_OF_A_DESIGN, AGREEMENT_OF_NOISE)[self._shell]
        self._limit = None
        if self._share.any():
            heights, normals = self._heights(rest)
            self._limit = FEATURE * self._shell_mean(np.abs(heights))
            self._share *= ramp(average.smoothed(norm(average.smoothed(normals)), 2), COARSE, FINE)

    def removed_from(self, positions: Array) -> Array:
        if self._limit is None:
            return positions
        heights, normals = self._heights(positions)
        cleaned: Array = positions + self._share * np.clip(heights, -self._limit, self._limit) * normals
        return cleaned

    def _heights(self, positions: Array) -> tuple[Array, Array]:
        """How far along which normals the vertices are from a smooth surface of the same size."""
        cage, average = self._cage, self._cage.average
        normals = cage.vertex_normals(average.smoothed(positions, 2))
        sag = dot(average.offset(positions), normals)
        heights = np.zeros_like(sag)
        for _ in range(NOISE_PASSES):
            heights += cage.freedom * (sag + average.offset(heights))
        return cage.freedom * (heights - average.smoothed(heights, NOISE_PASSES)), normals

    def _shell_mean(self, values: Array) -> Array:
        total, count = sum_by(self._shell, np.stack([values, np.ones_like(values)]) * self._is_free, self._count)
        mean: Array = (total / np.maximum(count, 1))[self._shell]
        return mean
