"""The faces that relaxing moves, and how freely each of their vertices may go."""

import numpy as np

from ..arrays import Array, sum_by
from ..germs.frame import Frame
from ..settings import Settings
from ..topology.measures import corner_angles, doubled_area_vectors
from ..topology.mesh import Part
from ..vectors import norm, pick, ramp, unit
from .averages import LimitAverage
from .lines import Lines

# A vertex is fully free when this little of its average is held, and stays when this much is, as in a bevel.
FEW_HELD = 0.1
MOSTLY_HELD = 0.33
# A vertex moves at most this share of its distance to a line or to one that stays,
# or the short edges between them would fold.
LEASH = 0.5
LEASH_EDGES = 4
# Enough for a line's move to spread over a few close loops beside it.
TOWING_PASSES = 16
# A vertex on a line begins to be held as a corner at this share of the sharp angle.
NEARLY_A_CORNER = 0.88


class Scope:
    """`freedom` is from 0 to 1 for each vertex, and 0 on creases and borders, which have their `line_freedom`."""

    def __init__(self, frame: Frame, part: Part, rest: Array, wanted: Array, held: Array, settings: Settings) -> None:
        """`rest` has the positions of the part's vertices. The masks are of the whole frame's."""
        self.mesh = mesh = part.mesh
        self.average = LimitAverage(mesh)
        hard = ~frame.smooth[part.edges]
        self.fan, fan_count = mesh.fans(mesh.is_inner & ~hard)
        self.fan_vertex = np.empty(fan_count, np.intp)
        self.fan_vertex[self.fan] = mesh.vert

        # The two ends of an edge of no length are one point to the surface, and must not part.
        is_movable = (wanted & ~held)[part.vertices]
        is_movable[mesh.edges[frame.collapsed[part.edges]]] = False
        freedom = is_movable * ramp(self.average.smoothed(held[part.vertices] * 1.0), MOSTLY_HELD, FEW_HELD)
        is_in_one_fan = np.bincount(self.fan_vertex, minlength=mesh.vertex_count) == 1
        is_on_line = np.bincount(mesh.edges[hard].reshape(-1), minlength=mesh.vertex_count) > 1
        self.freedom = freedom * (is_in_one_fan & ~is_on_line)
        self._slot_length = np.repeat(norm(pick(rest, mesh.edges[:, 1]) - pick(rest, mesh.edges[:, 0])), 2)
        self._far_end = mesh.edges[:, ::-1].reshape(-1)
        self._leashed = np.zeros(mesh.vertex_count)
        if settings.mode == "surface" and not self.freedom.all():
            allowed = LEASH * self._distance_to(self.freedom == 0) / norm(self.average.offset(rest))
            self._leashed = np.maximum(self.freedom - allowed, 0)
            self.freedom -= self._leashed

        self.lines = Lines.of(mesh, hard, is_movable)
        if settings.mode == "height_field":
            turn = self.lines.turn(rest * [[1], [1], [0]])
        else:
            turn = self.lines.visible_turn(rest, self.vertex_normals(rest))
        corner_angle = settings.sharp_angle + 1e-9
        self.line_freedom = freedom[self.lines.vertices] * ramp(turn, corner_angle, NEARLY_A_CORNER * corner_angle)

    def _distance_to(self, anchors: Array) -> Array:
        """Along the edges, from the vertices in a mask. Infinite beyond a few edges."""
        distance = np.where(anchors, 0, np.inf)
        for _ in range(LEASH_EDGES):
            np.minimum.at(distance, self.mesh.slot_vert, distance[self._far_end] + self._slot_length)
        return distance

    def towed_by(self, line_moves: Array) -> Array:
        """(3, V): the lines' moves, and those of the vertices on a leash, which go as their nearest neighbours do."""
        moves = np.zeros((3, self.mesh.vertex_count))
        moves[:, self.lines.vertices] = line_moves
        slots = np.flatnonzero(self._leashed[self.mesh.slot_vert])
        if len(slots) == 0:
            return moves
        towed, owner = np.unique(self.mesh.slot_vert[slots], return_inverse=True)
        weights = self._slot_length[slots] ** -2
        weights /= np.bincount(owner, weights)[owner]
        for _ in range(TOWING_PASSES):
            moves[:, towed] = sum_by(owner, weights * pick(moves, self._far_end[slots]), len(towed))
        moves[:, towed] *= np.minimum(2 * self._leashed[towed], 1)
        return moves

    def area_vectors(self, positions: Array) -> Array:
        return doubled_area_vectors(self.mesh, pick(positions, self.mesh.vert)) / 2

    def corner_angles(self, positions: Array) -> Array:
        point = pick(positions, self.mesh.vert)
        return corner_angles(self.mesh, unit(pick(point, self.mesh.next) - point))

    def fan_normals(self, positions: Array, area_vectors: Array) -> Array:
        """Weighted by area and angle, as the surface's own are."""
        angle = self.corner_angles(positions)
        return unit(sum_by(self.fan, pick(area_vectors, self.mesh.face) * angle, len(self.fan_vertex)))

    def vertex_normals(self, positions: Array) -> Array:
        return unit(sum_by(self.mesh.vert, pick(self.area_vectors(positions), self.mesh.face), self.mesh.vertex_count))

    def shared_out(self, face_values: Array) -> Array:
        """(..., V): each face's value in equal parts to its vertices."""
        mesh = self.mesh
        return sum_by(mesh.vert, pick(face_values / mesh.sizes, mesh.face), mesh.vertex_count)
