"""Guess surfaces from a few vertices each. Most guesses are wrong, and die when they try to grow."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, pair_keys, sum_by
from ..vectors import TINY, circle_centre, cross, dot, norm, pick, reject, unit
from .mosaic import Lists, Mosaic
from .turned import SPHERE, STRAIGHT, TORUS, Turned

# Pairing each edge at a pole with every other would cost their square, and a pole lies on no ring.
MOST_SPOKES = 16
# Larger facets are flats far more often than strips of a cylinder, and have many joints to try.
MOST_STRIP_VERTICES = 64
# Three points that turn by less than this, in radians, place their circle's centre too vaguely.
LEAST_TURN = 0.005


@dataclass(frozen=True)
class Seeds:
    surfaces: Turned
    facets: Array  # (2, n): two facets that settle each surface, given its kind


def find_seeds(mosaic: Mosaic, promising: Array) -> Seeds:
    """`promising` masks the vertices to start from."""
    mesh = mosaic.mesh
    slots = (2 * mosaic.joints[:, None] + np.arange(2)).reshape(-1)
    slots = slots[promising[mesh.slot_vert[slots]]]
    spokes = Lists.of(mesh.slot_vert[slots], slots, mesh.vertex_count)
    is_strip = mosaic.vertices.sizes(mosaic.sides[:, mosaic.joints]).max(axis=0, initial=0) <= MOST_STRIP_VERTICES
    rulings = mosaic.joints[is_strip & promising[mesh.edges[mosaic.joints, 0]]]
    found = [_cylinders(mosaic, rulings), _cones(mosaic, rulings), _round_vertices(mosaic, spokes)]
    return sound_seeds(mosaic, [*found, *_round_arcs(mosaic, spokes)])


def sound_seeds(mosaic: Mosaic, found: list[Seeds]) -> Seeds:
    """Those whose two facets are chords of their surfaces, turned to face as the facets do."""
    found = [Seeds(Turned.none(), np.empty((2, 0), np.intp)), *found]
    surfaces, facets = Turned.joined([s.surfaces for s in found]), np.concatenate([s.facets for s in found], axis=1)
    surfaces = surfaces.facing(pick(mosaic.centre, facets[0]), pick(mosaic.facets.normal, facets[0]))
    sound = np.arange(len(surfaces))
    for facet in facets:
        sound = sound[mosaic.lie_on(surfaces, sound, facet[sound])]
    return Seeds(surfaces[sound], facets[:, sound])


def _cylinders(mosaic: Mosaic, joints: Array) -> Seeds:
    """Take a joint for a cylinder's ruling: seen along it, the far sides of its two facets give a circle."""
    mesh = mosaic.mesh
    point, axis = pick(mosaic.positions, mesh.edges[joints, 0]), unit(pick(mosaic.facets.measures.chord, joints))
    far_sides = []
    for facets in mosaic.sides[:, joints]:
        joint, vertex = mosaic.vertices.expand(facets)
        offset = reject(pick(mosaic.positions, vertex) - pick(point, joint), pick(axis, joint))
        far_sides.append(pick(offset, best_by(joint, dot(offset, offset), len(joints))))
    centre, zeros = circle_centre(*far_sides), np.zeros(len(joints))
    surfaces = Turned(
        np.full(len(joints), STRAIGHT), point + centre, axis, norm(centre), np.stack([zeros + 1, zeros]), zeros
    )
    return Seeds(surfaces, mosaic.sides[:, joints])


def _cones(mosaic: Mosaic, joints: Array) -> Seeds:
    """Take a joint between two strips for a cone's ruling, and the longest other joint of each for the next.

    That needs no ring, and a Boolean may have cut both away.
    """
    measures, mesh = mosaic.facets.measures, mosaic.mesh
    sides = mosaic.sides[:, joints]
    joints = joints[(mosaic.facets.is_plane[sides] & (mosaic.joints_of.sizes(sides) > 1)).all(axis=0)]
    point, ruling = pick(mosaic.positions, mesh.edges[joints, 0]), unit(pick(measures.chord, joints))
    turns, offsets = [], []
    for facets in mosaic.sides[:, joints]:
        place, joint = mosaic.joints_of.expand(facets)
        reach = np.abs(dot(pick(measures.chord, joint), pick(ruling, place))) * (joint != joints[place])
        joint = joint[best_by(place, reach, len(joints))]
        direction = unit(pick(measures.chord, joint))
        turns.append(direction * np.sign(dot(direction, ruling)) - ruling)
        offsets.append(reject(pick(mosaic.positions, mesh.edges[joint, 0]) - point, direction))
    # The three directions lie on a circle round the axis, and the rulings meet at the cone's point.
    axis, across = unit(cross(*turns)), reject(ruling, ruling + turns[0])
    to_point = dot(offsets[0], offsets[0]) / (dot(across, offsets[0]) + TINY)
    centre, rise = to_point * reject(ruling, axis), dot(ruling, axis)
    slope = _squared(np.stack([-dot(ruling, unit(centre)), rise]))
    surfaces = Turned(np.full(len(joints), STRAIGHT), point + centre, axis, norm(centre), slope, np.zeros(len(joints)))
    narrowing = np.minimum(*map(norm, turns)) * measures.length[joints]
    tapers = np.flatnonzero((narrowing > mosaic.rounding[mosaic.sides[0, joints]]) & (norm(axis) > 0.5))
    return Seeds(surfaces[tapers], mosaic.sides[:, joints[tapers]])


def _round_vertices(mosaic: Mosaic, spokes: Lists) -> Seeds:
    """Spheres through a vertex and its neighbours, which inversion in the vertex turns into planes."""
    vertices = np.flatnonzero(np.diff(spokes.starts) >= 3)
    star, slots = spokes.expand(vertices)
    chord = mosaic.facets.measures.slot_chords(slots)
    inverted = chord / (dot(chord, chord) + TINY)
    a, b, c = (sum_by(star, row * inverted, len(vertices)) for row in inverted)
    total = sum_by(star, inverted, len(vertices)) / 2
    # Cramer's rule for the centre, which is `towards / volume` from the vertex.
    towards, volume = total[0] * cross(b, c) + total[1] * cross(c, a) + total[2] * cross(a, b), dot(a, cross(b, c))
    zeros = np.zeros(len(vertices))
    surfaces = Turned(
        np.full(len(vertices), SPHERE),
        pick(mosaic.positions, vertices),
        -unit(towards),
        zeros,
        np.stack([zeros, zeros + 1]),
        volume / norm(towards),
    )
    return Seeds(surfaces, mosaic.sides[:, spokes.items[spokes.starts[vertices]] // 2])


def _arcs(mosaic: Mosaic, spokes: Lists) -> tuple[Array, Array]:
    """Pairs of slots at a vertex that may be steps round a circle: equal, alone on a rim, or between four planes."""
    mesh, measures = mosaic.mesh, mosaic.facets.measures
    valence = np.diff(spokes.starts)
    slots = np.flatnonzero(np.repeat(~mosaic.facets.level & (mesh.faces_per_edge > 0), 2))
    slots = slots[((valence > 0) & (valence <= MOST_SPOKES))[mesh.slot_vert[slots]]]
    slots = slots[np.lexsort((measures.length[slots // 2], mesh.slot_vert[slots]))]
    vertex, length = mesh.slot_vert[slots], measures.length[slots // 2]
    facet = mosaic.facets.of_face[mesh.face[np.maximum(mesh.slot_corner[slots], mesh.slot_corner[slots ^ 1])]]
    rims = np.flatnonzero(~mosaic.is_joint[slots // 2])
    pairs = [rims[np.bincount(vertex[rims])[vertex[rims]] == 2].reshape(-1, 2).T]
    is_crossing = (np.bincount(vertex) == 4) & (sum_by(vertex, mosaic.facets.is_plane[facet], 0) == 4)
    # Up to four edges at a vertex have one length on a regular grid.
    for apart in range(1, 4):
        is_equal = length[apart:] - length[:-apart] < 2 * mosaic.rounding[facet[apart:]]
        first = np.flatnonzero((vertex[apart:] == vertex[:-apart]) & (is_equal | is_crossing[vertex[apart:]]))
        pairs.append(np.stack([first, first + apart]))
    first, second = np.concatenate(pairs, axis=1)
    behind, ahead = np.divmod(np.unique(pair_keys(first, second, len(slots))), max(len(slots), 1))
    cosine = -dot(unit(measures.slot_chords(slots[behind])), unit(measures.slot_chords(slots[ahead])))
    turns = (cosine > np.cos(mosaic.step[facet[ahead]])) & (cosine < np.cos(LEAST_TURN))
    return slots[behind[turns]], slots[ahead[turns]]


def _round_arcs(mosaic: Mosaic, spokes: Lists) -> list[Seeds]:
    """Take an arc for a ring round an axis. The joints that leave it on each side show the profile."""
    behind, ahead = _arcs(mosaic, spokes)
    measures = mosaic.facets.measures
    vertex, back, forth = mosaic.mesh.slot_vert[ahead], measures.slot_chords(behind), measures.slot_chords(ahead)
    centre, axis = circle_centre(back, forth), unit(cross(back, forth))
    origin, radius = pick(mosaic.positions, vertex) + centre, norm(centre)

    arc, slots = spokes.expand(vertex)
    chord = measures.slot_chords(slots)
    up = dot(chord, pick(axis, arc))
    in_profile = np.stack([norm(chord - pick(centre, arc) - up * pick(axis, arc)) - radius[arc], up])
    # 1 for a joint that runs along the profile, and 0 for one that runs round the ring.
    steepness = norm(in_profile) / norm(chord)
    first = best_by(arc, steepness, len(vertex))
    is_other_side = dot(unit(in_profile), unit(pick(in_profile, first[arc]))) < 0.5
    second = best_by(arc, steepness * is_other_side, len(vertex))

    def seeds(kind: int, chosen: Array, slope: Array, curvature: Array, facets: Array) -> Seeds:
        indices = np.flatnonzero(chosen)
        return Seeds(
            Turned(np.full(len(chosen), kind), origin, axis, radius, slope, curvature)[indices], facets[:, indices]
        )

    leaves_ring = steepness > LEAST_TURN
    has_second = leaves_ring[second] & is_other_side[second]
    one, other = pick(in_profile, first), pick(in_profile, second)
    found = [
        seeds(STRAIGHT, chosen, _squared(unit(line)), np.zeros(len(vertex)), mosaic.sides[:, slots[spoke] // 2])
        for chosen, spoke, line in [(leaves_ring[first], first, one), (has_second, second, other)]
    ]
    tangent = one / (dot(one, one) + TINY) - other / (dot(other, other) + TINY)
    slope = _squared(unit(tangent))
    curvature = -2 * dot(slope, one) / (dot(one, one) + TINY)
    bends = has_second & (np.abs(curvature) * norm(one - other) > 2 * LEAST_TURN)
    return [*found, seeds(TORUS, bends, slope, curvature, mosaic.sides[0, slots[np.stack([first, second])] // 2])]


def _squared(direction: Array) -> Array:
    """The direction in the profile's plane at right angles to this one."""
    return np.stack([direction[1], -direction[0]])
