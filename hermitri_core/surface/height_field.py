"""Terrain: X and Y stay as they are, and Z is a spline over the triangles that is C1 but for the breaklines."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, ranks, sum_by
from ..errors import HermitriError
from ..planar.formulas.catalogue import element_of
from ..planar.scattered.assembly import Joining, joined_pieces, steepest_slope
from ..planar.scattered.gradients import estimate
from ..planar.scattered.local_data import VertexData
from ..planar.scattered.pieces import Piecewise
from ..settings import Settings
from ..topology.cells import Cells, corner_weights, cut
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..triangles import doubled_areas
from ..vectors import pick
from .tile_edges import TileEdges, runs_on

# A face whose normal is this near level is a wall.
VERTICAL = 1e-6
# Given normals whose sum is this near level give no slope.
UPRIGHT_ENOUGH = 1e-3


def overhanging(measures: Measures, terrain: Array) -> Array:
    """The faces that are vertical, or look the other way from most of those in the mask `terrain`."""
    faces: Array = _not_upward(measures, terrain) & ~measures.is_degenerate & ~_in_line(measures)
    return faces


def _not_upward(measures: Measures, terrain: Array) -> Array:
    faces: Array = measures.normal[2] * (1 if (measures.area * terrain) @ measures.normal[2] >= 0 else -1) < VERTICAL
    return faces


def _in_line(measures: Measures) -> Array:
    """The triangles that are three separate points of one line, seen from above.

    They are what is left where a straight row of points was triangulated, and which way they face is down to rounding.
    """
    mesh, sides = measures.mesh, measures.side[:2]
    in_line: Array = mesh.face_sum(runs_on(pick(sides, mesh.prev), sides)) & (mesh.sizes == 3)
    return in_line


def refuse_overhangs(count: int) -> None:
    if count:
        faces = "1 face overhangs or is" if count == 1 else f"{count} faces overhang or are"
        raise HermitriError(f"{faces} vertical, so this is no height field: leave them out or use Surface mode")


def plan_view(measures: Measures) -> Measures:
    return Measures(measures.mesh, measures.positions * [[1], [1], [0]])


class HeightField:
    """A `Surface` over cells that have no centers. A quad is two triangles of the spline."""

    def __init__(
        self,
        cells: Cells,
        measures: Measures,
        normals: Array | None,
        selected: Array,
        settings: Settings,
        breaklines: Array | None = None,
    ) -> None:
        """`normals` (3, C) are at the corners of the faces. `breaklines` is a mask of their edges."""
        self.mesh, self.strength = cells.mesh, settings.strength
        self.positions = positions = measures.positions
        halves = cut(plan_view(Measures(self.mesh, positions)), np.zeros(self.mesh.edge_count, bool), False, False)
        self.triangles = halves.mesh.vert.reshape(-1, 3)
        order = np.argsort(halves.face, kind="stable")
        ends = np.cumsum(np.bincount(halves.face))
        self.halves = np.stack([order[ends - self.mesh.sizes + 2], order[ends - 1]])
        # Walls and undersides that were not selected are no part of the terrain, and stay flat.
        left_out = _not_upward(measures, selected) | measures.is_degenerate
        if settings.limit_overshoot:
            # The long edge of such a triangle would hold the slopes at its ends to its own.
            left_out |= _in_line(measures)
        self.usable = ~left_out[cells.face[halves.face]] & (doubled_areas(positions[:2], self.triangles) != 0)
        self.in_spline = np.maximum(ranks(self.usable), 0)
        if not self.usable.any():
            raise HermitriError("The faces have no area seen from above: give a terrain, or use Surface mode")

        ground = halves.mesh.part(self.usable)
        # Cutting adds edges after those that there were.
        is_break = np.zeros(halves.mesh.edge_count, bool)
        if breaklines is not None:
            is_break[: len(breaklines)] = breaklines
        is_break = is_break[ground.edges] & ground.mesh.is_inner
        corner_normals = None if normals is None else pick(normals, cells.anchor[halves.anchor[ground.corners]])
        self.pieces = _spline(ground.mesh, pick(positions, ground.vertices), is_break, corner_normals, settings)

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
        weights = np.where(in_second, second, first).clip(0, 1).reshape(3, -1)
        triangle = np.where(in_second, *self.halves[::-1, cells, None])
        usable, pieces = self.usable[triangle], self.in_spline[triangle].reshape(-1)
        slope = np.zeros_like(flat[:2])
        if with_slope:
            z, gradient = self.pieces.values_and_gradients(pieces, weights)
            slope = gradient.reshape(slope.shape) * usable
        else:
            z = self.pieces.values(pieces, weights)
        lifted = flat.copy()
        lifted[2] += self.strength * np.where(usable, z.reshape(usable.shape) - flat[2], 0)
        return lifted, slope

    def _barycentric(self, triangles: Array, flat: Array) -> Array:
        x, y = pick(self.positions[:2], self.triangles[triangles].T[:, :, None]) - flat[:2, None]
        areas = np.roll(x, -1, 0) * np.roll(y, -2, 0) - np.roll(x, -2, 0) * np.roll(y, -1, 0)
        total = areas.sum(axis=0)
        return np.where(total != 0, areas / np.where(total != 0, total, 1), -1)


def _spline(mesh: Mesh, positions: Array, is_break: Array, normals: Array | None, settings: Settings) -> Piecewise:
    """The triangles are cut apart along the breaklines, so that each side of one has its own gradients."""
    fan, count = mesh.fans(mesh.is_inner & ~is_break)
    points = np.empty((count, 3))
    points[fan] = positions.T[mesh.vert]
    xy, z, triangles = points[:, :2], points[:, 2:], fan.reshape(-1, 3)
    gradients = estimate(xy, triangles, z, np.ones(2), is_survey=True).gradients[:count]
    element = element_of(settings.scheme)
    pairs = mesh.slot_corner.reshape(-1, 2)[is_break].T
    joining = Joining(element, both_hands=True, limit_overshoot=settings.limit_overshoot, breaklines=pairs)
    if normals is not None:
        summed = sum_by(fan, normals * np.sign(normals[2]), count)
        given = summed[2] > UPRIGHT_ENOUGH
        gradients[given, 0] = (-summed[:2, given] / summed[2, given]).T
    else:
        edges = TileEdges.find(mesh, positions, fan)
        slopes = edges.slopes(steepest_slope(element, settings.limit_overshoot))
        for corners, along in zip([edges.corners, mesh.next[edges.corners]], slopes, strict=True):
            _set_slopes(gradients[:, 0], fan[corners], (edges.steps[:2] / edges.lengths).T, along)
        joining = replace(joining, fixed_sides=edges.corners, fixed_slopes=(slopes * edges.lengths)[..., None])
    return joined_pieces(VertexData(xy, triangles, z, gradients), joining)


def _set_slopes(gradients: Array, points: Array, directions: Array, slopes: Array) -> None:
    """Give some of the gradients (V, 2) these slopes along unit directions (n, 2)."""
    gradients[points] += directions * (slopes - (gradients[points] * directions).sum(axis=1))[:, None]
