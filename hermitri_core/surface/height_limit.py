"""Hold a terrain within a height of its source."""

import numpy as np

from ..arrays import Array
from ..topology.distance import SourceFaces
from ..vectors import cross, norm
from .height_field import VERTICAL
from .patches import Surface

# Heights are left alone up to this share of the limit. Beyond it they ease towards the limit.
UNTOUCHED = 0.75


class LimitedHeights:
    """A `Surface` that has another's X and Y. Where its height is held back, the source's edges show as creases."""

    def __init__(self, terrain: Surface, source: SourceFaces, limit: float) -> None:
        self.terrain, self.source, self.limit = terrain, source, limit
        self.mesh = source.cells.mesh
        self.positions = self._held(terrain.positions, source.positions[2])[0]

    def edge_points(self, edges: Array, t: Array) -> Array:
        first, second = self.source.positions[2, self.mesh.edges[edges].T, None]
        return self._held(self.terrain.edge_points(edges, t), first + t * (second - first))[0]

    def points(self, corners: Array, uv: Array) -> Array:
        points = self.terrain.points(corners, uv)
        return self._held(points, self._ground(corners, points)[0])[0]

    def partials(self, corners: Array, uv: Array) -> tuple[Array, Array]:
        points = self.terrain.points(corners, uv)
        height, slope = self._ground(corners, points)
        kept = self._held(points, height)[1]
        along_u, along_v = self.terrain.partials(corners, uv)
        for along in along_u, along_v:
            along[2] += (1 - kept) * (slope[0] * along[0] + slope[1] * along[1] - along[2])
        return along_u, along_v

    def _held(self, points: Array, ground: Array) -> tuple[Array, Array]:
        """The points at their limited heights, and the derivative of those by the heights that they had."""
        rise, room = points[2] - ground, (1 - UNTOUCHED) * self.limit
        excess = rise - np.clip(rise, -UNTOUCHED * self.limit, UNTOUCHED * self.limit)
        eased = np.tanh(np.clip(excess, -20 * room, 20 * room) / room)
        held = points.copy()
        held[2] += room * eased - excess
        return held, 1 - eased**2

    def _ground(self, corners: Array, points: Array) -> tuple[Array, Array]:
        """The source's height (n, S) and gradient (2, n, S) under points of the cells. A wall's is their own height."""
        a, b, c, d = self.source.corners(self.mesh.face[corners[0]]).swapaxes(0, 1)[..., None]
        first, second, offset = cross(b - a, c - a), cross(c - a, d - a), points - a
        beyond_diagonal = ((c - a)[0] * offset[1] - (c - a)[1] * offset[0]) * second[2] > 0
        normal = np.where(beyond_diagonal, second, first)
        is_wall = np.abs(normal[2]) <= VERTICAL * norm(normal)
        slope = -normal[:2] / np.where(is_wall, np.inf, normal[2])
        return np.where(is_wall, points[2], a[2] + slope[0] * offset[0] + slope[1] * offset[1]), slope
