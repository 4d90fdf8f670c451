"""The directions of borders and creases."""

import numpy as np

from ..arrays import Array
from ..topology.measures import Measures
from ..vectors import TINY, dot, norm, pick, reject, unit
from .creases import ANGLE_SLACK
from .facets import WIDER
from .frame import Frame
from .germs import Normals, Outlines

# An outline that turns by less than this runs straight on.
STRAIGHT = 1e-3


def find_outlines(frame: Frame, measures: Measures, fitted: Normals, sharp_angle: float) -> tuple[Outlines, Array]:
    """The slots of all edges that are not smooth, a direction for each, and the normals made to agree.

    Where just two such edges meet at less than the sharp angle, they run on in one line.
    """
    mesh, normals = frame.mesh, fitted.direction
    slots = np.flatnonzero(np.repeat(~frame.smooth, 2))
    chord = pick(measures.chord, slots // 2) * (1 - 2 * (slots % 2))
    directions, length = unit(chord), norm(chord)
    usable = np.flatnonzero(((mesh.faces_per_edge > 0) & ~frame.collapsed)[slots // 2])
    vert = mesh.slot_vert[slots[usable]]
    in_pair = np.bincount(vert)[vert] == 2
    pairs = usable[in_pair][np.argsort(vert[in_pair], kind="stable")].reshape(-1, 2)
    own, other = pairs.reshape(-1), pairs[:, ::-1].reshape(-1)
    if len(own) == 0:
        return Outlines(slots, directions), normals

    # A border's own bending is measured within the surface, so that the rim of a coarse tube has none.
    corner = mesh.slot_corner[slots[own]]
    fan = np.where(corner >= 0, frame.fan[corner], frame.next_fan[mesh.slot_corner[slots[own] ^ 1]])
    normal = pick(normals, fan) * (mesh.faces_per_edge[slots[own] // 2] == 1)
    ahead, behind = pick(directions, own), pick(directions, other)
    turn = np.full(len(slots), np.pi)
    turn[own] = np.arccos(np.clip(-dot(unit(reject(ahead, normal)), unit(reject(behind, normal))), -1, 1))
    # The 1D form of a flat: an edge in line with the next, or far longer than its neighbours, stays straight.
    longer = np.zeros(len(slots))
    longer[own] = length[own] / length[other]
    far = np.arange(len(slots)) ^ 1
    is_corner = turn > sharp_angle + ANGLE_SLACK
    in_line = np.zeros(len(slots), bool)
    in_line[own] = norm(ahead + behind) < STRAIGHT
    is_straight = in_line[far] | (longer > WIDER) | ((longer > 1.8) & ((longer > 1.8) | is_corner)[far])
    through = np.where(is_straight[own], ahead, 0) - np.where(is_straight[other], behind, 0)
    circle = circle_tangent(pick(chord, own), pick(chord, other))
    through = unit(np.where(is_straight[own] | is_straight[other], through, circle))
    runs_on = ~is_corner[own] & ~(is_straight[own] & is_straight[other] & ~in_line[own])
    directions[:, own[runs_on]] = through[:, runs_on]

    # Guessed normals beside a crease are squared to it, so that their planes meet along it.
    along = np.zeros((3, mesh.vertex_count))
    on_crease = own[runs_on & (mesh.faces_per_edge[slots[own] // 2] > 1)]
    along[:, mesh.slot_vert[slots[on_crease]]] = pick(directions, on_crease)
    fan, line = frame.fan[frame.hard_corners], pick(along, mesh.vert[frame.hard_corners])
    lean = dot(pick(normals, fan), line)
    normals = normals.copy()
    normals[:, fan] = unit(pick(normals, fan) - (1 - fitted.certainty[fan]) * (np.abs(lean) < 0.7) * lean * line)
    return Outlines(slots, directions), normals


def circle_tangent(ahead: Array, behind: Array) -> Array:
    """The direction, not of unit length, of the circle through a point and two others at these offsets."""
    direction: Array = ahead / (dot(ahead, ahead) + TINY) - behind / (dot(behind, behind) + TINY)
    return direction
