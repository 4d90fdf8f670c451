"""Where the vertices go when they relax fully: smoothed as Catmull-Clark would, then out to their old volume."""

import numpy as np

from ..arrays import Array, mask_of, ranks
from ..germs.frame import Frame
from ..settings import Settings
from ..topology.measures import Measures
from ..topology.mesh import Part
from ..vectors import TINY, dot, norm, pick, ramp
from .averages import Average
from .cage import Cage
from .lines import Lines
from .noise import Noise
from .volume import with_volume_of

# This share of the smoothing is smoothed and taken back. It keeps tips long, which volume alone would turn to clubs.
TAKEN_BACK = 0.3
# A vertex is fully free when this little of its average is held, and stays when this much is, as in a bevel.
FEW_HELD = 0.1
MOSTLY_HELD = 0.33
# A terrain is relaxed with its slopes scaled down to this. Its normals are then along Z, whatever the unit of Z.
SQUASHED_SLOPE = 1e-6


class Relaxer:
    """What may move, and how far, is decided at rest and holds for every pose."""

    def __init__(self, frame: Frame, rest: Array, wanted: Array, held: Array, settings: Settings) -> None:
        """`wanted` masks the vertices to relax, of which some face has one, and `held` those that a shape holds."""
        self._settings = settings
        self._is_terrain = settings.mode == "height_field"
        self._part = part = frame.mesh.part(frame.mesh.faces_at(wanted))
        mesh = part.mesh
        rest = pick(rest, part.vertices)
        self._scale = np.array([[1], [1], [_squash(part, rest) if self._is_terrain else 1]])
        rest = rest * self._scale
        average = Average.by_nearness(Measures(mesh, rest)) if self._is_terrain else Average.catmull_clark(mesh)

        held = held[part.vertices]
        is_movable = wanted[part.vertices] & ~held & ~mask_of(mesh.edges[frame.collapsed[part.edges]], len(held))
        freedom = is_movable * ramp(average.smoothed(held * 1.0), MOSTLY_HELD, FEW_HELD)
        fan = frame.fan[part.corners]
        fan = ranks(mask_of(fan, frame.fan_count))[fan]
        hard = ~frame.smooth[part.edges]
        self._cage = Cage(mesh, fan, average, freedom * _is_inside(part, fan, hard))
        self._lines = Lines.of(mesh, hard, is_movable)
        not_corner = self._lines.freedom(rest, self._cage.vertex_normals(rest), settings.sharp_angle)
        self._line_freedom = freedom[self._lines.vertices] * not_corner
        self._noise = Noise(self._cage, rest)

    def moves(self, positions: Array) -> Array:
        """(3, V)"""
        cage, strength = self._cage, self._settings.strength
        start = pick(positions, self._part.vertices) * self._scale
        source = self._noise.removed_from(start)
        smoothing = self._confined(cage.freedom * cage.average.offset(source), source)
        smoothing -= TAKEN_BACK * cage.freedom * cage.average.smoothed(smoothing)
        if len(self._lines.vertices):
            along_lines = np.zeros_like(source)
            along_lines[:, self._lines.vertices] = self._lines.moves(source, self._line_freedom, strength)
            smoothing += self._confined(along_lines, source)
        end = with_volume_of(cage, source, source + smoothing, strength)
        if self._is_terrain:
            end[:2] = start[:2]
            if self._settings.limit_overshoot:
                end[2] = _within_neighbours(self._part, start[2], end[2])
        moves = np.zeros_like(positions)
        moves[:, self._part.vertices] = (end - start) / self._scale
        return moves

    def _confined(self, moves: Array, positions: Array) -> Array:
        """On a terrain: the moves along Z that reach the same tangent planes."""
        if not self._is_terrain:
            return moves
        normals = self._cage.vertex_normals(positions)
        confined = np.zeros_like(moves)
        confined[2] = dot(moves, normals) * normals[2]
        return confined


def _is_inside(part: Part, fan: Array, hard: Array) -> Array:
    """The vertices with one fan that no line passes through. A crease may fade out at one."""
    mesh = part.mesh
    one_fan = np.empty(mesh.vertex_count, np.intp)
    one_fan[mesh.vert] = fan
    has_more = mask_of(mesh.vert[fan != one_fan[mesh.vert]], mesh.vertex_count)
    inside: Array = ~has_more & (np.bincount(mesh.edges[hard].reshape(-1), minlength=mesh.vertex_count) < 2)
    return inside


def _squash(part: Part, positions: Array) -> float:
    chords = np.diff(pick(positions, part.mesh.edges))[..., 0]
    rise, run = np.abs(chords[2]).sum(), norm(chords[:2]).sum()
    return float(SQUASHED_SLOPE * run / max(rise, SQUASHED_SLOPE * run, TINY))


def _within_neighbours(part: Part, old: Array, new: Array) -> Array:
    mesh = part.mesh
    low, high = old.copy(), old.copy()
    beside = old[mesh.edges[:, ::-1].reshape(-1)]
    np.minimum.at(low, mesh.slot_vert, beside)
    np.maximum.at(high, mesh.slot_vert, beside)
    clipped: Array = np.clip(new, low, high)
    return clipped
