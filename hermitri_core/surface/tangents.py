"""Tangents of the edges that do not take the shortest way: borders, creases and circular edge loops."""

import math

import numpy as np

from ..arrays import Array, chunks, mask_of, ranks, sum_by
from ..germs.creases import ANGLE_SLACK
from ..germs.facets import WIDER, Facets
from ..germs.frame import Frame
from ..germs.normals import CIRCULAR, NOT_CIRCULAR, Normals
from ..topology.mesh import Mesh
from ..vectors import dot, norm, pick, ramp, reject, unit
from .arcs import arc_speed, circle_tangent

# An outline that turns by less than this runs straight on.
STRAIGHT = 1e-3
# Two tangent planes closer than this (as the square of the tangent of half their angle) give no line.
PARALLEL_PLANES, CROSSING_PLANES = 1e-4, 4e-4
# A crease that would leave its chord by more than this has normals that do not fit it, and stays straight.
MOST_SWERVE = math.cos(math.radians(75))


def chords(mesh: Mesh, positions: Array, slots: Array) -> Array:
    """The vector from each slot's vertex to the other end of its edge."""
    vectors: Array = pick(positions, mesh.slot_vert[slots ^ 1]) - pick(positions, mesh.slot_vert[slots])
    return vectors


def outline_directions(frame: Frame, facets: Facets, fitted: Normals, sharp_angle: float) -> tuple[Array, Array, Array]:
    """The slots of all edges that are not smooth, a direction for each, and the normals made to agree.

    Where just two such edges meet at less than the sharp angle, they run on in one line.
    """
    mesh, measures, normals = frame.mesh, facets.measures, fitted.direction
    slots = np.flatnonzero(np.repeat(~frame.smooth, 2))
    chord = pick(measures.chord, slots // 2) * (1 - 2 * (slots % 2))
    directions, length = unit(chord), norm(chord)
    usable = np.flatnonzero(((mesh.faces_per_edge > 0) & ~frame.collapsed)[slots // 2])
    vert = mesh.slot_vert[slots[usable]]
    in_pair = np.bincount(vert)[vert] == 2
    pairs = usable[in_pair][np.argsort(vert[in_pair], kind="stable")].reshape(-1, 2)
    own, other = pairs.reshape(-1), pairs[:, ::-1].reshape(-1)
    if len(own) == 0:
        return slots, directions, normals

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
    return slots, directions, normals


def hard_tangents(
    mesh: Mesh, positions: Array, normals: Array, start: Array, end: Array, slots: Array, directions: Array
) -> Array:
    """The tangents nearest to `directions` that lie in the tangent planes of all the faces at their edges."""
    is_hard = mask_of(slots, 2 * mesh.edge_count)
    corners = np.flatnonzero(is_hard[mesh.slot])
    place = ranks(is_hard)[np.concatenate([mesh.slot[corners], mesh.slot[corners] ^ 1])]
    normal = pick(normals, np.concatenate([start[corners], end[corners]]))
    scatter = sum_by(place, (normal[:, None] * normal).reshape(9, -1), len(slots))
    spread, axes = np.linalg.eigh(scatter.T.reshape(-1, 3, 3))
    main, second = axes[:, :, 2].T, axes[:, :, 1].T
    direction = reject(directions, main * (spread[:, 2] > 0.5))
    crossing = ramp(spread[:, 1] / (spread[:, 2] + 1e-9), PARALLEL_PLANES, CROSSING_PLANES)
    direction = unit(direction - crossing * dot(direction, second) * second)
    chord = chords(mesh, positions, slots)
    fits = dot(direction, unit(chord)) > MOST_SWERVE
    return np.where(fits, direction * arc_speed(chord, direction), chord)


def follow_circles(tangents: Array, frame: Frame, facets: Facets, fitted: Normals, normals: Array) -> None:
    """Bend edge loops that lie on circles, as on a torus or a vase, along those circles, in place.

    A sphere is left to its great circles, on which its patches are the most exact.
    """
    mesh, measures, crossings = frame.mesh, facets.measures, frame.crossings
    if crossings.size == 0:
        return
    # On one circle, the tangents at an edge's two ends lean off it alike.
    lean = np.empty((3, *crossings.shape), np.float32)
    for part in chunks(crossings.shape[1], 4096):
        chord = pick(measures.side, crossings[:, part])
        lean[..., part] = reject(_through(chord), chord / measures.side_length[crossings[:, part]])
    place = np.full(len(mesh.vert), -1)
    place[crossings] = np.arange(crossings.size).reshape(4, -1)
    far = place[mesh.twin[crossings]]
    mismatch = norm(lean - pick(lean.reshape(3, -1), far)) / (norm(lean) + 1e-6)
    mismatch[far < 0] = 1
    trust = ramp(np.maximum(mismatch[:2], mismatch[2:]), NOT_CIRCULAR / 4, CIRCULAR / 4)
    trust = trust * (1 - fitted.is_spherical[frame.fan[crossings[0]]])
    chosen = np.flatnonzero(trust.any(axis=0))
    for part in chunks(len(chosen), 4096):
        corners, share = pick(crossings, chosen[part]), np.tile(pick(trust, chosen[part]), (2, 1))
        chord, slots = pick(measures.side, corners), mesh.slot[corners]
        direction = unit(reject(_through(chord), pick(normals, frame.fan[corners[:1]])))
        before = pick(tangents, slots)
        tangents[:, slots] = before + share * (direction * arc_speed(chord, direction) - before)


def _through(chord: Array) -> Array:
    """For the chords (3, 4, n) round crossings, the directions of the circles through opposite ones."""
    direction = unit(circle_tangent(chord[:, :2], chord[:, 2:]))
    return np.concatenate([direction, -direction], axis=1)
