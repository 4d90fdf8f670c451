"""Give back the volume that smoothing took, where it took it, so that a thin limb keeps its own."""

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import dot, norm, pick, unit
from .bulge import Bulges
from .scope import Scope

# Newton steps. A third changes the volume by a thousandth.
VOLUME_ROUNDS = 2
# How often the missing volume is averaged, before and after it is divided by the area. Less brings the lumps back.
POOLING_PASSES = 2
# Moving a vertex gains at least this share of its area in volume, or a sharp tip would be sent far.
LEAST_GAIN = 0.3
# No step is longer than this times the size of a vertex's faces. Those of a tangle can hold no volume.
FURTHEST_PUSH = 0.5


class Volume:
    """How the volume of the surface through some positions changes as they move along their normals."""

    def __init__(self, scope: Scope, positions: Array, strength: float) -> None:
        self._scope = scope
        self.areas = scope.area_vectors(positions)
        self._normals = scope.fan_normals(positions, self.areas)
        self.bulges = Bulges.of(scope, positions, self.areas, self._normals, strength)

    def moves_to_lose(self, excess: Array) -> Array:
        """(3, V): a smooth move that takes from the surroundings of each face its `excess`."""
        scope, average = self._scope, self._scope.average
        is_free = scope.freedom > 0
        excess, area, growth = scope.shared_out(np.stack([excess, norm(self.areas), self.bulges.growth]))
        way = unit(average.smoothed(sum_by(scope.fan_vertex, self._normals, len(area)) * is_free))
        gain = np.maximum(dot(scope.shared_out(self.areas), way), LEAST_GAIN * area) + growth
        # A large face's loss must not swell the small ones beside it, so each vertex moves by the size of its own.
        size = average.smoothed(area) * is_free
        step = average.pooled_ratio(excess * scope.freedom, gain * size, POOLING_PASSES)
        furthest = FURTHEST_PUSH * np.sqrt(area)
        moves: Array = -scope.freedom * np.clip(size * step, -furthest, furthest) * way
        return moves


def with_volume_of(scope: Scope, source: Array, positions: Array, strength: float) -> Array:
    """Move vertices along their normals until the curved surface holds what the source's flat faces do."""
    mesh, source_areas = scope.mesh, scope.area_vectors(source)
    for _ in range(VOLUME_ROUNDS):
        volume = Volume(scope, positions, strength)
        # Simpson's rule is exact for the area of a face whose corners move in straight lines.
        mean_areas = (source_areas + 4 * scope.area_vectors((source + positions) / 2) + volume.areas) / 6
        swept = dot(mesh.face_sum(pick(positions - source, mesh.vert)) / mesh.sizes, mean_areas)
        positions = positions + volume.moves_to_lose(swept + volume.bulges.volume)
    return positions
