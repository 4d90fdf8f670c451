"""The directions of borders and creases, and normals that suit them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mask_of
from ..features.shading import ANGLE_SLACK
from ..topology.measures import Measures
from ..vectors import TINY, angle_between, cross, dot, norm, pick, reject, unit
from .frame import Frame
from .germs import Normals, Outlines

# An outline that turns by less than this runs straight on.
STRAIGHT = 1e-3
# An edge is straight, and no chord, if it is this much longer than one neighbor, or than both.
LONGER_THAN_ONE, LONGER_THAN_BOTH = 4.0, 1.8
# A normal that would have to turn further than this, as a sine, to suit an outline is left alone.
MOST_TURN = 0.7


@dataclass(frozen=True)
class _Ends:
    """The slots of all edges that are not smooth. Other indices here are places among them."""

    slots: Array
    chord: Array  # (3, n) to the edge's other end, which is at the place `^ 1`
    fan: Array  # of one face at the edge
    is_border: Array
    # Where just two such edges meet, each in turn and its partner:
    own: Array
    other: Array


def circle_tangent(ahead: Array, behind: Array) -> Array:
    """The direction, not of unit length, of the circle through a point and two others at these offsets."""
    direction: Array = ahead / (dot(ahead, ahead) + TINY) - behind / (dot(behind, behind) + TINY)
    return direction


def find_outlines(frame: Frame, measures: Measures, fitted: Normals, sharp_angle: float) -> tuple[Outlines, Normals]:
    """Where just two outline edges meet at less than the sharp angle, they run on in one curve.

    A border's curve depends on the border's own vertices alone, so two objects that share it still meet.
    """
    ends = _ends(frame, measures)
    if len(ends.own) == 0:
        return Outlines(ends.slots, unit(ends.chord)), fitted
    is_corner = _is_corner(ends, fitted.direction, sharp_angle)
    directions, runs_on = _directions(ends, is_corner)
    normals = _suited_to_creases(frame, fitted, ends, directions, runs_on)
    return Outlines(ends.slots, directions), _suited_to_borders(normals, ends, directions, runs_on)


def _ends(frame: Frame, measures: Measures) -> _Ends:
    mesh = frame.mesh
    slots = np.flatnonzero(np.repeat(~frame.smooth, 2))
    chord = measures.slot_chords(slots)
    corner = mesh.slot_corner[slots]
    fan = np.where(corner >= 0, frame.fan[corner], frame.next_fan[mesh.slot_corner[slots ^ 1]])
    usable = np.flatnonzero(((mesh.faces_per_edge > 0) & ~frame.collapsed)[slots // 2])
    vertex = mesh.slot_vert[slots[usable]]
    in_pair = np.bincount(vertex)[vertex] == 2
    pairs = usable[in_pair][np.argsort(vertex[in_pair], kind="stable")].reshape(-1, 2)
    return _Ends(slots, chord, fan, mesh.faces_per_edge[slots // 2] == 1, pairs.ravel(), pairs[:, ::-1].ravel())


def _is_corner(ends: _Ends, normals: Array, sharp_angle: float) -> Array:
    """A border's own bending is measured within the surface, so that the rim of a coarse tube has none."""
    normal = pick(normals, ends.fan[ends.own]) * ends.is_border[ends.own]
    ahead, behind = (unit(reject(pick(ends.chord, places), normal)) for places in (ends.own, ends.other))
    is_corner = np.ones(len(ends.slots), bool)
    is_corner[ends.own] = angle_between(ahead, -behind) > sharp_angle + ANGLE_SLACK
    return is_corner


def _is_straight(ends: _Ends, is_corner: Array, in_line: Array) -> Array:
    """The edges that are no chords of a curve: in line with the next, or far longer than their neighbors."""
    length, far = norm(ends.chord), np.arange(len(ends.slots)) ^ 1
    ratio = np.zeros(len(ends.slots))
    ratio[ends.own] = length[ends.own] / length[ends.other]
    is_longer = ratio > LONGER_THAN_BOTH
    straight: Array = in_line[far] | (ratio > LONGER_THAN_ONE) | (is_longer & (is_longer | is_corner)[far])
    return straight


def _directions(ends: _Ends, is_corner: Array) -> tuple[Array, Array]:
    """A unit direction for each end, and the ends at which the outline runs on smoothly."""
    own, other, along = ends.own, ends.other, unit(ends.chord)
    ahead, behind = pick(along, own), pick(along, other)
    in_line = mask_of(own[norm(ahead + behind) < STRAIGHT], len(is_corner))
    is_straight = _is_straight(ends, is_corner, in_line)
    circle = circle_tangent(pick(ends.chord, own), pick(ends.chord, other))
    line = ahead * is_straight[own] - behind * is_straight[other]
    through = unit(np.where(is_straight[own] | is_straight[other], line, circle))
    goes_on = ~is_corner[own] & (in_line[own] | ~(is_straight[own] & is_straight[other]))
    directions, runs_on = along.copy(), mask_of(own[goes_on], len(is_corner))
    directions[:, own[goes_on]] = through[:, goes_on]
    # The last edge before a corner finishes the arc that it began.
    last = np.flatnonzero(~runs_on & runs_on[np.arange(len(runs_on)) ^ 1])
    far, chord = pick(directions, last ^ 1), pick(along, last)
    directions[:, last] = far - 2 * dot(far, chord) * chord
    return directions, runs_on


def _suited_to_creases(frame: Frame, fitted: Normals, ends: _Ends, directions: Array, runs_on: Array) -> Normals:
    """Guessed normals beside a crease are squared to it, so that their planes meet along it."""
    mesh, on_crease = frame.mesh, np.flatnonzero(runs_on & ~ends.is_border)
    along = np.zeros((3, mesh.vertex_count))
    along[:, mesh.slot_vert[ends.slots[on_crease]]] = pick(directions, on_crease)
    fan, line = frame.fan[frame.hard_corners], pick(along, mesh.vert[frame.hard_corners])
    normals = fitted.direction.copy()
    lean = dot(pick(normals, fan), line)
    normals[:, fan] = unit(pick(normals, fan) - (1 - fitted.certainty[fan]) * (np.abs(lean) < MOST_TURN) * lean * line)
    return replace(fitted, direction=normals)


def _suited_to_borders(fitted: Normals, ends: _Ends, directions: Array, runs_on: Array) -> Normals:
    """Fitted normals are squared to a border, and to both its edges at a corner."""
    is_free = ends.is_border[ends.own] & ends.is_border[ends.other] & ~fitted.is_pinned[ends.fan[ends.own]]
    own, other = ends.own[is_free], ends.other[is_free]
    fan, ahead, behind = ends.fan[own], pick(directions, own), pick(directions, other)
    before, plane = pick(fitted.direction, fan), unit(cross(ahead, behind))
    after = unit(np.where(runs_on[own], reject(before, ahead), plane * dot(plane, before)))
    is_near = dot(before, after) ** 2 > 1 - MOST_TURN**2
    normals = fitted.direction.copy()
    normals[:, fan[is_near]] = after[:, is_near]
    return replace(fitted, direction=normals)
