"""Gradients that bend the curves along the edges least, after Nielson's minimum norm network.

An edge e with rise r has the slopes a and b at its ends. Its cubic bends least, beyond an expected second derivative h,
where 2a + b = 3r - h/2. Each point takes the gradient that best meets this on all its edges.
"""

import numpy as np

from ....arrays import Array, starts_of
from ....vectors import TINY
from .neighbors import Neighbors

# Where no curvature is expected, a point's own slope weighs this much more than 2, so that a step rings less.
_TENSION = 1.5
# The best plane's share, which settles a gradient whose edges all lie on one line.
_PLANE_SHARE = 1e-4
# Each sweep about halves the error.
_SWEEPS = 5


class Network:
    """The edges that leave some points (n,), each of which has at least one."""

    def __init__(self, xy: Array, ring: Neighbors, points: Array, shortest: float) -> None:
        """An edge counts as no shorter than the share `shortest` of those round it.

        The slope of a far shorter one is mostly noise, and the gradient would carry it along the long ones.
        """
        self.points, self.counts = points, ring.counts[points]
        self.firsts = starts_of(self.counts)[:-1]
        self.ends = ring.joined(points)
        self.edges = xy.take(self.ends, axis=1) - self.at_starts(xy)
        x, y = self.edges
        squares = x * x + y * y
        # Weighted by length, so that a crowd of short edges does not hide a long one.
        spacing = self.sums(squares) / np.maximum(self.sums(np.sqrt(squares)), TINY)
        spacing = np.repeat(np.where(spacing > 0, spacing, 1), self.counts)
        self.weighted = self.edges * np.square(spacing / (squares + np.square(shortest * spacing)))
        xx, xy, yy = self.sums(self.weighted[0] * x), self.sums(self.weighted[0] * y), self.sums(self.weighted[1] * y)
        self.plane_weight = _PLANE_SHARE * np.where(xx + yy > 0, xx + yy, 1)
        xx, yy = xx + self.plane_weight, yy + self.plane_weight
        self.inverses = np.array([[yy, -xy], [-xy, xx]]) / (xx * yy - xy * xy)

    def at_starts(self, data: Array) -> Array:
        """Data (..., V) at the start of each edge."""
        return np.repeat(data.take(self.points, axis=-1), self.counts, axis=-1)

    def sums(self, data: Array) -> Array:
        """(..., n): data on the edges, summed at their starts."""
        return np.add.reduceat(data, self.firsts, axis=-1)

    def relaxed(self, values: Array, start: Array, planes: Array, kept: Array, curved: Array, hessians: Array) -> Array:
        """Gradients (2, C, V) for the values (C, V), each of which keeps the share `kept` (C, V) of its `start`.

        The edges expect the `hessians` (3, C, V), in the share `curved` (C, V). `planes` are the best planes' slopes.
        """
        x, y = self.edges
        expected = curved * hessians
        xx, xy, yy = expected.take(self.ends, axis=-1) + self.at_starts(expected)
        bends = (xx * x + 2 * xy * y) * x + yy * y * y
        stiffness = 2 + _TENSION * (1 - self.at_starts(curved))
        rises = values.take(self.ends, axis=-1) - self.at_starts(values)
        targets = (stiffness + 1) * rises - (stiffness - 1) / 4 * bends
        weighted = self.weighted[:, None] / stiffness

        own_share = kept.take(self.points, axis=-1)
        own = own_share * start.take(self.points, axis=-1)
        to_plane = self.plane_weight * planes.take(self.points, axis=-1)
        gradients: Array = kept * start + (1 - kept) * planes
        for _ in range(_SWEEPS):
            far_slopes = np.einsum("xce,xe->ce", gradients.take(self.ends, axis=-1), self.edges)
            pulls = self.sums(weighted * (targets - far_slopes)) + to_plane
            gradients[..., self.points] = own + (1 - own_share) * np.einsum("xyn,ycn->xcn", self.inverses, pulls)
        return gradients
