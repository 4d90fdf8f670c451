"""Guess surfaces from a few vertices each. Most guesses are wrong, and are dropped when they fail to grow."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, pair_keys, sum_by
from ..vectors import TINY, circle_center, cross, dot, norm, pick, reject, unit
from .facet_graph import FacetGraph, Lists
from .revolved import SPHERE, STRAIGHT, TORUS, Revolved

# Vertices with more edges are poles, which lie on no ring, and where pairing the edges takes quadratic time.
MOST_SPOKES = 16
# Larger facets are flats far more often than strips of a cylinder, and have many smooth edges to try.
MOST_STRIP_VERTICES = 64
# Three points that turn by less than this, in radians, place their circle's center too vaguely.
LEAST_TURN = 0.005


@dataclass(frozen=True)
class Seeds:
    surfaces: Revolved
    facets: Array  # (2, n): two facets that settle each surface, given its kind


def find_seeds(graph: FacetGraph, promising: Array) -> Seeds:
    """`promising` masks the vertices to start from."""
    mesh = graph.mesh
    slots = (2 * graph.smooth_edges[:, None] + np.arange(2)).reshape(-1)
    slots = slots[promising[mesh.slot_vert[slots]]]
    spokes = Lists.of(mesh.slot_vert[slots], slots, mesh.vertex_count)
    is_strip = graph.vertices.sizes(graph.sides[:, graph.smooth_edges]).max(axis=0, initial=0) <= MOST_STRIP_VERTICES
    rulings = graph.smooth_edges[is_strip & promising[mesh.edges[graph.smooth_edges, 0]]]
    found = [_cylinders(graph, rulings), _cones(graph, rulings), _round_vertices(graph, spokes)]
    return sound_seeds(graph, [*found, *_round_arcs(graph, spokes)])


def sound_seeds(graph: FacetGraph, found: list[Seeds]) -> Seeds:
    """Those whose two facets are chords of their surfaces, turned to face as the facets do."""
    found = [Seeds(Revolved.none(), np.empty((2, 0), np.intp)), *found]
    surfaces, facets = Revolved.joined([s.surfaces for s in found]), np.concatenate([s.facets for s in found], axis=1)
    surfaces = surfaces.facing(pick(graph.center, facets[0]), pick(graph.facets.normal, facets[0]))
    sound = np.arange(len(surfaces))
    for facet in facets:
        sound = sound[graph.lie_on(surfaces, sound, facet[sound])]
    return Seeds(surfaces[sound], facets[:, sound])


def _cylinders(graph: FacetGraph, smooth_edges: Array) -> Seeds:
    """Take a smooth edge for a cylinder's ruling: seen along it, the far sides of its two facets give a circle."""
    mesh = graph.mesh
    point, axis = (
        pick(graph.positions, mesh.edges[smooth_edges, 0]),
        unit(pick(graph.facets.measures.chord, smooth_edges)),
    )
    far_sides = []
    for facets in graph.sides[:, smooth_edges]:
        smooth_edge, vertex = graph.vertices.expand(facets)
        offset = reject(pick(graph.positions, vertex) - pick(point, smooth_edge), pick(axis, smooth_edge))
        far_sides.append(pick(offset, best_by(smooth_edge, dot(offset, offset), len(smooth_edges))))
    center, zeros = circle_center(*far_sides), np.zeros(len(smooth_edges))
    surfaces = Revolved(
        np.full(len(smooth_edges), STRAIGHT), point + center, axis, norm(center), np.stack([zeros + 1, zeros]), zeros
    )
    return Seeds(surfaces, graph.sides[:, smooth_edges])


def _cones(graph: FacetGraph, smooth_edges: Array) -> Seeds:
    """Take a smooth edge between two strips for a cone's ruling, and the longest other edge of each for the next.

    That needs no ring, and a Boolean may have cut both away.
    """
    measures, mesh = graph.facets.measures, graph.mesh
    sides = graph.sides[:, smooth_edges]
    smooth_edges = smooth_edges[(graph.facets.is_plane[sides] & (graph.edges_of.sizes(sides) > 1)).all(axis=0)]
    point, ruling = pick(graph.positions, mesh.edges[smooth_edges, 0]), unit(pick(measures.chord, smooth_edges))
    turns, offsets = [], []
    for facets in graph.sides[:, smooth_edges]:
        place, smooth_edge = graph.edges_of.expand(facets)
        reach = np.abs(dot(pick(measures.chord, smooth_edge), pick(ruling, place))) * (
            smooth_edge != smooth_edges[place]
        )
        smooth_edge = smooth_edge[best_by(place, reach, len(smooth_edges))]
        direction = unit(pick(measures.chord, smooth_edge))
        turns.append(direction * np.sign(dot(direction, ruling)) - ruling)
        offsets.append(reject(pick(graph.positions, mesh.edges[smooth_edge, 0]) - point, direction))
    # The three directions lie on a circle around the axis, and the rulings meet at the cone's apex.
    axis, across = unit(cross(*turns)), reject(ruling, ruling + turns[0])
    to_point = dot(offsets[0], offsets[0]) / (dot(across, offsets[0]) + TINY)
    center, rise = to_point * reject(ruling, axis), dot(ruling, axis)
    slope = _squared(np.stack([-dot(ruling, unit(center)), rise]))
    surfaces = Revolved(
        np.full(len(smooth_edges), STRAIGHT), point + center, axis, norm(center), slope, np.zeros(len(smooth_edges))
    )
    narrowing = np.minimum(*map(norm, turns)) * measures.length[smooth_edges]
    tapers = np.flatnonzero((narrowing > graph.rounding[graph.sides[0, smooth_edges]]) & (norm(axis) > 0.5))
    return Seeds(surfaces[tapers], graph.sides[:, smooth_edges[tapers]])


def _round_vertices(graph: FacetGraph, spokes: Lists) -> Seeds:
    """Spheres through a vertex and its neighbors, which inversion in the vertex turns into planes."""
    vertices = np.flatnonzero(np.diff(spokes.starts) >= 3)
    star, slots = spokes.expand(vertices)
    chord = graph.facets.measures.slot_chords(slots)
    inverted = chord / (dot(chord, chord) + TINY)
    a, b, c = (sum_by(star, row * inverted, len(vertices)) for row in inverted)
    total = sum_by(star, inverted, len(vertices)) / 2
    # Cramer's rule for the center, which is `towards / volume` from the vertex.
    towards, volume = total[0] * cross(b, c) + total[1] * cross(c, a) + total[2] * cross(a, b), dot(a, cross(b, c))
    zeros = np.zeros(len(vertices))
    surfaces = Revolved(
        np.full(len(vertices), SPHERE),
        pick(graph.positions, vertices),
        -unit(towards),
        zeros,
        np.stack([zeros, zeros + 1]),
        volume / norm(towards),
    )
    return Seeds(surfaces, graph.sides[:, spokes.items[spokes.starts[vertices]] // 2])


def _arcs(graph: FacetGraph, spokes: Lists) -> tuple[Array, Array]:
    """Pairs of slots at a vertex that may be steps around a circle: equal, alone on a rim, or between four planes."""
    mesh, measures = graph.mesh, graph.facets.measures
    valence = np.diff(spokes.starts)
    slots = np.flatnonzero(np.repeat(~graph.facets.level & (mesh.faces_per_edge > 0), 2))
    slots = slots[((valence > 0) & (valence <= MOST_SPOKES))[mesh.slot_vert[slots]]]
    slots = slots[np.lexsort((measures.length[slots // 2], mesh.slot_vert[slots]))]
    vertex, length = mesh.slot_vert[slots], measures.length[slots // 2]
    facet = graph.facets.of_face[mesh.face[np.maximum(mesh.slot_corner[slots], mesh.slot_corner[slots ^ 1])]]
    rims = np.flatnonzero(~graph.is_smooth[slots // 2])
    pairs = [rims[np.bincount(vertex[rims])[vertex[rims]] == 2].reshape(-1, 2).T]
    is_crossing = (np.bincount(vertex) == 4) & (sum_by(vertex, graph.facets.is_plane[facet], 0) == 4)
    # Up to four edges at a vertex have one length on a regular grid.
    for apart in range(1, 4):
        is_equal = length[apart:] - length[:-apart] < 2 * graph.rounding[facet[apart:]]
        first = np.flatnonzero((vertex[apart:] == vertex[:-apart]) & (is_equal | is_crossing[vertex[apart:]]))
        pairs.append(np.stack([first, first + apart]))
    first, second = np.concatenate(pairs, axis=1)
    behind, ahead = np.divmod(np.unique(pair_keys(first, second, len(slots))), max(len(slots), 1))
    cosine = -dot(unit(measures.slot_chords(slots[behind])), unit(measures.slot_chords(slots[ahead])))
    turns = (cosine > np.cos(graph.step[facet[ahead]])) & (cosine < np.cos(LEAST_TURN))
    return slots[behind[turns]], slots[ahead[turns]]


def _round_arcs(graph: FacetGraph, spokes: Lists) -> list[Seeds]:
    """Take an arc for a ring around an axis. The smooth edges that leave it on each side show the profile."""
    behind, ahead = _arcs(graph, spokes)
    measures = graph.facets.measures
    vertex, back, forth = graph.mesh.slot_vert[ahead], measures.slot_chords(behind), measures.slot_chords(ahead)
    center, axis = circle_center(back, forth), unit(cross(back, forth))
    origin, radius = pick(graph.positions, vertex) + center, norm(center)

    arc, slots = spokes.expand(vertex)
    chord = measures.slot_chords(slots)
    up = dot(chord, pick(axis, arc))
    in_profile = np.stack([norm(chord - pick(center, arc) - up * pick(axis, arc)) - radius[arc], up])
    # 1 for a smooth edge that runs along the profile, and 0 for one that runs around the ring.
    steepness = norm(in_profile) / norm(chord)
    first = best_by(arc, steepness, len(vertex))
    is_other_side = dot(unit(in_profile), unit(pick(in_profile, first[arc]))) < 0.5
    second = best_by(arc, steepness * is_other_side, len(vertex))

    def seeds(kind: int, chosen: Array, slope: Array, curvature: Array, facets: Array) -> Seeds:
        indices = np.flatnonzero(chosen)
        return Seeds(
            Revolved(np.full(len(chosen), kind), origin, axis, radius, slope, curvature)[indices], facets[:, indices]
        )

    leaves_ring = steepness > LEAST_TURN
    has_second = leaves_ring[second] & is_other_side[second]
    one, other = pick(in_profile, first), pick(in_profile, second)
    found = [
        seeds(STRAIGHT, chosen, _squared(unit(line)), np.zeros(len(vertex)), graph.sides[:, slots[spoke] // 2])
        for chosen, spoke, line in [(leaves_ring[first], first, one), (has_second, second, other)]
    ]
    tangent = one / (dot(one, one) + TINY) - other / (dot(other, other) + TINY)
    slope = _squared(unit(tangent))
    curvature = -2 * dot(slope, one) / (dot(one, one) + TINY)
    bends = has_second & (np.abs(curvature) * norm(one - other) > 2 * LEAST_TURN)
    return [*found, seeds(TORUS, bends, slope, curvature, graph.sides[0, slots[np.stack([first, second])] // 2])]


def _squared(direction: Array) -> Array:
    """The direction in the profile's plane at right angles to this one."""
    return np.stack([direction[1], -direction[0]])
