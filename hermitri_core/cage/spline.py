"""Limit points and edge curves from the Catmull-Clark rules, or Loop's in triangles. All of it is linear in the cage.

The rules are those of Loop and Schaefer, "Approximating Catmull-Clark subdivision surfaces with bicubic patches".
Where every vertex has four quads they give the bicubic B-spline exactly. Values have shape (k, V), for any k.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, sum_by
from ..topology.cells import Cells, fanned
from ..topology.mesh import Mesh
from ..vectors import pick
from .rules import VertexRules, Widths

# At a dart, the two inner points beside the crease move this share of the way from their faces' middles to the edge's.
# Fitted to Subdivision Surface on single creased edges.
DART_PULL = 0.6
# A face with this many sides gets a center, as a pole of the cage. Catmull-Clark's own rule would wrinkle round it.
LEAST_POLE_SIDES = 6


@dataclass(frozen=True)
class Curves:
    positions: Array  # (k, V) limit points
    tangents: Array  # (k, 2E) by slot
    spokes: Array  # (k, C) the tangent from each corner towards its face's middle
    inner: Array  # (k, C) the inner Bezier point at each corner


class Spline:
    """All that depends on connectivity and creases alone.

    `mesh` is that of the control points: the given faces, with the large ones as fans. `pentagons` cuts it into cells,
    and `cells` are the same cells as those of the given faces.
    """

    def __init__(self, faces: Mesh, widths: Widths) -> None:
        self._poles = fanned(faces, LEAST_POLE_SIDES)
        self.mesh = mesh = self._poles.mesh
        self.rules = rules = VertexRules(mesh, widths.on(mesh))
        self.pentagons = cells = fanned(mesh)
        centers = len(faces.vert) + self._poles.center_count + np.arange(cells.center_count)
        anchor = np.append(self._poles.anchor, centers)[cells.anchor]
        self.cells = Cells(faces, cells.mesh, self._poles.face[cells.face], anchor)
        self.in_triangle = mesh.sizes[mesh.face] == 3
        # An open fan is half of a closed one that mirrors it.
        valence = np.where(rules.in_closed_fan, rules.fan_size, np.maximum(2 * rules.fan_size, 4))
        self._side_weight = np.where(self.in_triangle, 1 / 4, 1 / (valence + 5))
        self._middle_weight = np.where(self.in_triangle, 0, 4 / (valence + 5))
        self._crease_ends = mesh.slot_vert[rules.crease_slots ^ 1]
        self._darts = mesh.slot_corner[rules.crease_slots[0, rules.dart > 0]]

    def control_points(self, positions: Array) -> Array:
        return self._poles.with_centers(positions)

    def limit(self, values: Array) -> Array:
        """Where each vertex is on the surface. As a mean of its neighbors, this also smooths other values."""
        return self._limit(values, *self._steps(values)[1:])

    def _limit(self, values: Array, to_smooth: Array, to_crease: Array) -> Array:
        limit: Array = values + self.rules.smooth * to_smooth + self.rules.creased * to_crease
        return limit

    def _steps(self, values: Array) -> tuple[Array, Array, Array]:
        """From each corner to its inner point, and from each vertex to its limit by the smooth and the crease rule."""
        mesh, rules = self.mesh, self.rules
        point = pick(values, mesh.vert)
        side = pick(point, mesh.next) - point
        middle = pick(mesh.face_sum(point) / mesh.sizes, mesh.face) - point
        to_inner = (side - pick(side, mesh.prev)) * self._side_weight + middle * self._middle_weight
        if len(darts := self._darts):
            across = rules.beside[darts]
            pull = (side[:, darts] - middle[:, darts] - middle[:, across]) / 2 * rules.dart[mesh.vert[darts]]
            to_inner[:, darts] += DART_PULL * pull
            to_inner[:, across] += DART_PULL * pull
        to_smooth = sum_by(mesh.vert, to_inner / rules.fan_size, mesh.vertex_count)
        return to_inner, to_smooth, (pick(values, self._crease_ends).sum(axis=1) - 2 * values) / 6

    @cached_property
    def slot_weights(self) -> Array:
        """For each slot of the cells, the far end's share in the limit point, were all faces parallelograms."""
        mesh, rules = self.mesh, self.rules
        share = (self._side_weight + self._middle_weight / 2) / rules.fan_size * rules.smooth[mesh.vert]
        weights = sum_by(np.append(mesh.slot, self._slot_behind), np.tile(share, 2), 2 * self.cells.mesh.edge_count)
        return weights + sum_by(rules.crease_slots.ravel(), np.tile(rules.creased / 6, 2), len(weights))

    def curves(self, cage: Array) -> Curves:
        """The tangents are still those that the cage would have with no partial crease."""
        mesh, rules = self.mesh, self.rules
        to_inner, to_smooth, to_crease = self._steps(cage)
        to_untightened = np.where(rules.is_cut, to_crease * (rules.uncornered > 0), to_smooth)
        reach = to_inner - pick(to_untightened, mesh.vert)
        leaving = reach * np.where(self.in_triangle, 4 / 3, 3 / 2)
        leaving = self._first_mode(leaving + pick(leaving, rules.beside))
        point = pick(cage, mesh.vert)
        if len(pairs := np.flatnonzero(rules.in_closed_fan & (rules.fan_size == 2))):
            # Between just two faces, the edges run on in one line.
            leaving[:, pairs] = (point[:, mesh.next[pairs]] - point[:, mesh.prev[pairs]]) / 4
        if rules.is_joined.all():
            tangents = pick(leaving, mesh.slot_corner)
        else:
            far_ends = pick(cage, mesh.edges[:, ::-1].ravel())
            tangents = far_ends - pick(cage + 3 * to_untightened, mesh.slot_vert)
            tangents[:, mesh.slot[rules.is_joined]] = leaving[:, rules.is_joined]

        positions = self._limit(cage, to_smooth, to_crease)
        return Curves(positions, tangents, 1.5 * reach, point + to_inner)

    def tightened(self, curves: Curves, cage: Array) -> Curves:
        """With the tangents shortened across partial creases, and turned along them."""
        rules = self.rules
        if (rules.shares == 1).all():
            return curves
        gained = rules.along_creases(np.subtract(*pick(cage, self._crease_ends).swapaxes(0, 1)) / 2)
        spokes = curves.spokes * rules.across_shares[self.mesh.vert] + sum(self.at_corners(gained)) / 2
        return replace(curves, tangents=curves.tangents * rules.shares + gained, spokes=spokes)

    def _first_mode(self, leaving: Array) -> Array:
        """The first Fourier mode round each closed fan. It lies in a plane and in order, so no corner can fold."""
        rules, (cosine, sine) = self.rules, self.rules.compass
        a, b = (pick(sum_by(rules.fan, leaving * wave, rules.fan_count), rules.fan) for wave in (cosine, sine))
        return np.where(rules.in_closed_fan, (a * cosine + b * sine) * (2 / rules.fan_size), leaving)

    def at_corners(self, tangents: Array) -> tuple[Array, Array]:
        """The tangents from each corner along its side, and back along the side before."""
        return pick(tangents, self.mesh.slot), pick(tangents, self._slot_behind)

    @cached_property
    def _slot_behind(self) -> Array:
        slots: Array = self.mesh.slot[self.mesh.prev] ^ 1
        return slots

    def on_cells(self, curves: Curves) -> tuple[Array, Array]:
        """Positions and tangents with those of the centers and their spokes, which are nearly parabolas."""
        cells = self.pentagons
        if cells.center_count == 0:
            return curves.positions, curves.tangents
        center, corner = cells.spokes
        point, spoke = pick(curves.positions, self.mesh.vert[corner]), pick(curves.spokes, corner)
        centers = cells.center_mean(point + spoke / 2)
        tangents = np.pad(curves.tangents, [(0, 0), (0, 2 * (cells.mesh.edge_count - self.mesh.edge_count))])
        tangents[:, self.ray_slots] = 2 * (point - pick(centers, center)) + spoke
        tangents[:, self.ray_slots ^ 1] = spoke
        return np.hstack([curves.positions, centers]), tangents

    @cached_property
    def ray_slots(self) -> Array:
        """The slots of the cells that leave a center, in the order of `pentagons.spokes`."""
        slots: Array = self.cells.mesh.slot[self.pentagons.anchor >= len(self.mesh.vert)]
        return slots
