"""Tangents of the edges that do not take the shortest way: borders, creases and circular edge loops."""

import math

import numpy as np

from ..arrays import Array, chunks, mask_of, ranks, sum_by
from ..germs.germs import Germs
from ..germs.outlines import circle_tangent
from ..topology.mesh import Mesh
from ..vectors import cross, dot, norm, pick, ramp, reject, unit
from .arcs import arc_speed

# An edge whose two ends disagree on its bend by less than this share of it is an arc of a circle.
CIRCULAR, NOT_CIRCULAR = 0.0025, 0.0125
# Two tangent planes closer than this (as the square of the tangent of half their angle) give no line: 4 to 7
# degrees. Its direction would be mostly the error of the normals, which a long thin face beside it magnifies.
PARALLEL_PLANES, CROSSING_PLANES = 1e-3, 4e-3
# A crease that would leave its chord by more than this has normals that do not fit it, and stays straight.
MOST_DEPARTURE = math.cos(math.radians(75))


def chords(mesh: Mesh, positions: Array, slots: Array) -> Array:
    """The vector from each slot's vertex to the other end of its edge."""
    vectors: Array = pick(positions, mesh.slot_vert[slots ^ 1]) - pick(positions, mesh.slot_vert[slots])
    return vectors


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
    fits = dot(direction, unit(chord)) > MOST_DEPARTURE
    return np.where(fits, direction * arc_speed(chord, direction), chord)


def follow_circles(tangents: Array, germs: Germs) -> None:
    """Bend edge loops that lie on circles, as on a torus or a vase, along those circles, in place.

    A sphere is left to its great circles, on which its patches are the most exact.
    """
    frame, measures = germs.frame, germs.measures
    mesh, crossings = frame.mesh, frame.crossings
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
    trust = ramp(np.maximum(mismatch[:2], mismatch[2:]), NOT_CIRCULAR, CIRCULAR)
    trust = trust * ~germs.normals.is_spherical[frame.fan[crossings[0]]]
    chosen = np.flatnonzero(trust.any(axis=0))
    for part in chunks(len(chosen), 4096):
        corners, share = pick(crossings, chosen[part]), np.tile(pick(trust, chosen[part]), (2, 1))
        chord, slots = pick(measures.side, corners), mesh.slot[corners]
        direction = unit(reject(_through(chord), pick(germs.normals.direction, frame.fan[corners[:1]])))
        before = pick(tangents, slots)
        tangents[:, slots] = before + share * (direction * arc_speed(chord, direction) - before)


def follow_primitives(tangents: Array, germs: Germs) -> None:
    """Give the smooth edges on recognized surfaces of revolution those surfaces' own tangents, in place."""
    if germs.tangents is None:
        return
    frame, mesh = germs.frame, germs.frame.mesh
    slots = np.flatnonzero((germs.tangents != 0) & frame.smooth.repeat(2))
    normal, factor = pick(germs.normals.direction, frame.fan[mesh.slot_corner[slots]]), germs.tangents[slots]
    chord = reject(germs.measures.slot_chords(slots), normal)
    tangents[:, slots] = factor.real * chord + factor.imag * cross(normal, chord)


def _through(chord: Array) -> Array:
    """For the chords (3, 4, n) round crossings, the directions of the circles through opposite ones."""
    direction = unit(circle_tangent(chord[:, :2], chord[:, 2:]))
    return np.concatenate([direction, -direction], axis=1)
