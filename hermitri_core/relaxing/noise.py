"""Remove a scan's noise. That much smoothing would ruin a designed shape, so each shell is first tested for noise."""

import numpy as np

from ..arrays import Array, compact, components, sum_by
from ..cage.spline import Spline
from ..cage.swell import vertex_normals
from ..vectors import TINY, dot, norm, ramp

# How well neighbors agree on which side of a smooth surface they lie, from -1 to 1. White noise has about -0.13;
# cages, decimated models and clean scans have from -0.03 to 0.5.
AGREEMENT_OF_A_DESIGN = -0.02
AGREEMENT_OF_NOISE = -0.08
# A bump that is lower than this share of the shell's mean counts as neither above nor below the surface.
FAINT = 0.05
# Passes of the average that take noise out. They leave about a third of it.
NOISE_PASSES = 8
# What stands out this many times more than the shell's mean is a feature, and is moved no further.
FEATURE = 3.0
# Only a finely sampled shape can be told from its noise. These are lengths of the average of its unit normals,
# for about 27 and 18 degrees between neighbors.
COARSELY_SAMPLED = 0.95
FINELY_SAMPLED = 0.98


class Noise:
    """Measured once, at rest and for each shell, so that a pose changes nothing far from what it moves."""

    def __init__(self, spline: Spline, rest: Array) -> None:
        self._spline, mesh, rest = spline, spline.mesh, spline.control_points(rest)
        self._is_free = spline.rules.smooth > 0
        self._shell, self._count = compact(components(mesh.vertex_count, *mesh.edges.T))
        depth = self._is_free * dot(spline.limit(rest) - rest, vertex_normals(mesh, rest))
        bump = depth - self._smoothed(depth, 4)
        side = bump / (np.abs(bump) + FAINT * self._shell_mean(np.abs(bump)) + TINY)
        first, second = mesh.edges[self._is_free[mesh.edges].all(axis=1)].T
        pairs = np.maximum(np.bincount(self._shell[first], minlength=self._count), 1)
        agreement = sum_by(self._shell[first], side[first] * side[second], self._count) / pairs
        # A small shell can look noisy by chance, and gets the benefit of one standard error.
        self._share = ramp(agreement + pairs**-0.5, AGREEMENT_OF_A_DESIGN, AGREEMENT_OF_NOISE)[self._shell]
        self._limit = None
        if self._share.any():
            normals = self._smooth_normals(rest)
            fineness = norm(spline.limit(normals))
            fineness = np.minimum(fineness, self._smoothed(fineness, 1))
            self._freedom = spline.rules.smooth * ramp(fineness, COARSELY_SAMPLED, FINELY_SAMPLED)
            self._limit = FEATURE * self._shell_mean(np.abs(self._heights(rest, normals)))

    def moves(self, positions: Array) -> Array:
        """(3, V): along the normals, to where the vertices would be without their noise."""
        if self._limit is None:
            return np.zeros_like(positions)
        points = self._spline.control_points(positions)
        normals = self._smooth_normals(points)
        heights = np.clip(self._heights(points, normals), -self._limit, self._limit)
        moves: Array = self._share * self._without_trend(heights) * normals
        return moves[:, : positions.shape[1]]

    def _smoothed(self, values: Array, passes: int) -> Array:
        smoothed = np.atleast_2d(values)
        for _ in range(passes):
            smoothed = self._spline.limit(smoothed)
        return smoothed.reshape(values.shape)

    def _smooth_normals(self, positions: Array) -> Array:
        return vertex_normals(self._spline.mesh, self._smoothed(positions, 2))

    def _heights(self, positions: Array, normals: Array) -> Array:
        """How far along the normals a smooth surface of the same size lies."""
        depth = dot(self._spline.limit(positions) - positions, normals)
        heights = np.zeros_like(depth)
        for _ in range(NOISE_PASSES):
            heights += self._freedom * (depth + self._smoothed(heights, 1) - heights)
        return self._without_trend(heights)

    def _without_trend(self, heights: Array) -> Array:
        """The heights less their wide average. Noise averages to 0, so that part would only shrink the shape."""
        bumps: Array = heights - self._freedom * self._smoothed(heights, NOISE_PASSES)
        return bumps

    def _shell_mean(self, values: Array) -> Array:
        total, count = sum_by(self._shell, np.stack([values, np.ones_like(values)]) * self._is_free, self._count)
        mean: Array = (total / np.maximum(count, 1))[self._shell]
        return mean
