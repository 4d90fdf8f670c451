"""Terrain: X and Y stay as they are, and Z is a C1 spline over the triangles."""

import numpy as np

from ..arrays import Array, ranks, sum_by
from ..errors import HermitriError
from ..planar.scattered.gradients import estimate_gradients
from ..planar.scattered.spline import TriangleSpline
from ..settings import Settings
from ..topology.cells import Cells, corner_weights, cut
from ..topology.measures import Measures
from ..triangles import doubled_areas
from ..vectors import pick

# A face whose normal is this near level is a wall.
VERTICAL = 1e-6


def overhanging(measures: Measures, terrain: Array) -> Array:
    """The faces that are vertical, or look the other way from most of those in the mask `terrain`."""
    up = measures.normal[2] * (1 if (measures.area * terrain) @ measures.normal[2] >= 0 else -1)
    faces: Array = (up < VERTICAL) & ~measures.is_degenerate
    return faces


def refuse_overhangs(count: int) -> None:
    if count:
        faces = "1 face overhangs or is" if count == 1 else f"{count} faces overhang or are"
        raise HermitriError(f"{faces} vertical, so this is no height field: leave them out or use Surface mode")


def plan_view(measures: Measures) -> Measures:
    return Measures(measures.mesh, measures.positions * [[1], [1], [0]])


class HeightField:
    """A `Surface` over cells that have no centres. A quad is two triangles of the spline."""

    def __init__(
        self, cells: Cells, measures: Measures, normals: Array | None, selected: Array, settings: Settings
    ) -> None:
        """`normals` (3, C) are at the corners of the faces."""
        self.mesh, self.strength = cells.mesh, settings.strength
        self.positions = positions = measures.positions
        halves = cut(plan_view(Measures(self.mesh, positions)), np.zeros(self.mesh.edge_count, bool), False, False)
        self.triangles = halves.mesh.vert.reshape(-1, 3)
        order = np.argsort(halves.face, kind="stable")
        ends = np.cumsum(np.bincount(halves.face))
        self.halves = np.stack([order[ends - self.mesh.sizes + 2], order[ends - 1]])
        # Walls and undersides that were not selected are no part of the terrain, and stay flat.
        self.usable = ~(overhanging(measures, selected) | measures.is_degenerate)[cells.face[halves.face]]
        self.usable &= doubled_areas(positions[:2], self.triangles) != 0
        self.in_spline = np.maximum(ranks(self.usable), 0)
        if not self.usable.any():
            raise HermitriError("The faces have no area seen from above: give a terrain, or use Surface mode")
        triangles = self.triangles[self.usable]
        xy, z = positions[:2].T, positions[2]
        gradients = estimate_gradients(xy, triangles, z)
        if normals is not None:
            summed = sum_by(cells.faces.vert, normals * np.sign(normals[2]), len(z))
            given = summed[2] > 1e-3
            gradients[given] = (-summed[:2, given] / summed[2, given]).T
        self.spline = TriangleSpline(xy, triangles, z, gradients, settings.scheme, both_hands=True)

    def edge_points(self, edges: Array, t: Array) -> Array:
        mesh = self.mesh
        first, second = pick(self.positions, mesh.edges[edges].T[:, :, None]).swapaxes(0, 1)
        one, other = mesh.slot_corner[2 * edges], mesh.slot_corner[2 * edges + 1]
        corner = np.where((other < 0) | ((one >= 0) & self.usable[self.halves[0, mesh.face[one]]]), one, other)
        flat = first + t * (second - first)
        return np.where(corner[:, None] >= 0, self._lifted(mesh.face[corner], flat)[0], flat)

    def points(self, corners: Array, uv: Array) -> Array:
        return self._lifted(self.mesh.face[corners[0]], self._flat(corners, uv))[0]

    def partials(self, corners: Array, uv: Array) -> tuple[Array, Array]:
        flat = self._flat(corners, uv)
        slope = self._lifted(self.mesh.face[corners[0]], flat, with_slope=True)[1]
        # A linear or bilinear map is linear along u and along v, so differences are exact.
        along_u, along_v = (self._flat(corners, uv + step) - flat for step in np.eye(2))
        for along in along_u, along_v:
            along[2] += self.strength * (slope[0] * along[0] + slope[1] * along[1] - along[2])
        return along_u, along_v

    def _flat(self, corners: Array, uv: Array) -> Array:
        point = pick(self.positions, self.mesh.vert[corners.T])
        flat: Array = point[..., :1] + (point - point[..., :1]) @ corner_weights(len(corners), uv).T
        return flat

    def _lifted(self, cells: Array, flat: Array, with_slope: bool = False) -> tuple[Array, Array]:
        """Points (3, n, S) in the cells moved to the spline, and its gradient (2, n, S) if asked for."""
        first, second = (self._barycentric(half, flat) for half in self.halves[:, cells])
        in_second = second.min(axis=0) > first.min(axis=0)
        weights = np.where(in_second, second, first).clip(0, 1).reshape(3, -1).T
        triangle = np.where(in_second, *self.halves[::-1, cells, None])
        usable = self.usable[triangle]
        slope = np.zeros_like(flat[:2])
        if with_slope:
            z, gradient = self.spline.evaluate_in(self.in_spline[triangle].reshape(-1), weights, gradient=True)
            slope = gradient.T.reshape(slope.shape) * usable
        else:
            z = self.spline.evaluate_in(self.in_spline[triangle].reshape(-1), weights)
        lifted = flat.copy()
        lifted[2] += self.strength * np.where(usable, z.reshape(usable.shape) - flat[2], 0)
        return lifted, slope

    def _barycentric(self, triangles: Array, flat: Array) -> Array:
        x, y = pick(self.positions[:2], self.triangles[triangles].T[:, :, None]) - flat[:2, None]
        areas = np.roll(x, -1, 0) * np.roll(y, -2, 0) - np.roll(x, -2, 0) * np.roll(y, -1, 0)
        total = areas.sum(axis=0)
        return np.where(total != 0, areas / np.where(total != 0, total, 1), -1)
