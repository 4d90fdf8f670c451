"""The weighted mean of a vertex and its neighbours, which every step of relaxing is made of."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, sum_by
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..vectors import TINY, pick


@dataclass(frozen=True)
class Average:
    """Two vertices weigh the same in each other's sums. Values are (V,) or (k, V)."""

    mesh: Mesh
    side_weights: Array | float  # of each corner's side, at both of its ends
    centre_weight: float  # of a face's centre, at each of its corners
    total: Array  # (V,) the sum of a vertex's weights, its own included

    @staticmethod
    def catmull_clark(mesh: Mesh) -> "Average":
        """Takes a vertex to its limit point: with n faces, (n - 1) of itself, 2 of its neighbours, 4 of their centres.

        That is one step of Catmull and Clark (1978), then the limit mask of Halstead, Kass and DeRose (1993).
        """
        valence = np.maximum(np.bincount(mesh.vert, minlength=mesh.vertex_count), 1)
        return Average(mesh, 1.0, 4.0, valence * (valence + 5.0))

    @staticmethod
    def by_nearness(measures: Measures) -> "Average":
        """For vertices that may not slide apart: close ones move together, or a cliff would rise between them."""
        mesh = measures.mesh
        weights = 1 / measures.side_length
        around = sum_by(mesh.vert, weights + weights[mesh.prev], mesh.vertex_count)
        return Average(mesh, weights, 0.0, 2 * around + TINY)

    def offset(self, values: Array) -> Array:
        """From each value to the mean round it."""
        mesh = self.mesh
        at_corners = pick(values, mesh.vert)
        pull = (pick(at_corners, mesh.next) - at_corners) * self.side_weights
        pull -= pick(pull, mesh.prev)
        if self.centre_weight:
            pull += self.centre_weight * (pick(mesh.face_sum(at_corners) / mesh.sizes, mesh.face) - at_corners)
        offset: Array = sum_by(mesh.vert, pull, mesh.vertex_count) / self.total
        return offset

    def smoothed(self, values: Array, passes: int = 1) -> Array:
        for _ in range(passes):
            values = values + self.offset(values)
        return values

    def pooled_ratio(self, amounts: Array, weights: Array, passes: int) -> Array:
        """A smooth form of `amounts / weights`, whose sum with those weights is still that of the amounts."""
        pooled_amounts, pooled_weights = self.smoothed(np.stack([amounts, weights]) / self.total, passes)
        return self.smoothed(pooled_amounts / (pooled_weights + TINY), passes)
