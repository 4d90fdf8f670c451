"""The mean of a vertex and the faces round it that takes it to its Catmull-Clark limit point."""

import numpy as np

from ..arrays import Array, sum_by
from ..topology.mesh import Mesh
from ..vectors import TINY, pick


class LimitAverage:
    """With n faces: n - 1 parts of the vertex, 2 of its neighbours' mean and 4 of its faces' centres' mean.

    That is one step of subdivision followed by the limit mask. Values are (V,) or (k, V).
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        valence = np.bincount(mesh.vert, minlength=mesh.vertex_count)
        # Before the division by this, two vertices weigh the same in each other's sums.
        self._total = valence * (valence + 5.0)
        self._own = 6 / (valence + 5.0)
        self._beside = mesh.vert[mesh.next], mesh.vert[mesh.prev]

    def offset(self, values: Array) -> Array:
        """From each value to the mean round it."""
        mesh = self._mesh
        ahead, behind = (pick(values, vertices) for vertices in self._beside)
        ahead += pick(mesh.face_sum(ahead) * (4 / mesh.sizes), mesh.face)
        ahead += behind
        offset: Array = sum_by(mesh.vert, ahead, mesh.vertex_count) / self._total - self._own * values
        return offset

    def smoothed(self, values: Array, passes: int = 1) -> Array:
        for _ in range(passes):
            values = values + self.offset(values)
        return values

    def pooled_ratio(self, amounts: Array, weights: Array, passes: int) -> Array:
        """A smooth form of `amounts / weights`, whose sum with those weights is still that of the amounts."""
        pooled_amounts, pooled_weights = self.smoothed(np.stack([amounts, weights]) / self._total, passes)
        return self.smoothed(pooled_amounts / (np.abs(pooled_weights) + TINY), passes)
