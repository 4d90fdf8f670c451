"""Guess the motion that sweeps the unexplained faces of each shell."""

import numpy as np

from ..arrays import Array, best_by, mask_of, ranks, spread, sum_by
from ..topology.spatial_order import SKEW
from ..vectors import cross, dot, norm, pick
from .facet_graph import Lists
from .facets import Facets
from .growth import GOLDEN
from .motions import ON_ARC, Hinges, Motions
from .revolved import Revolved

# Fewer bends than this prove no sweep.
LEAST_BENDS = 6
# Guesses are made at up to this many corners of a shell, and judged at up to this many bends.
GUESSED_AT, JUDGED_AT = 16, 32
# The least share of those bends that a motion must explain.
LEAST_SHARE = 0.1


def likeliest_motions(
    facets: Facets, surfaces: Revolved, owner: Array, bends: Array, rounding: Array
) -> tuple[Motions, Array]:
    """The motions that explain most of the edges `bends`, and the one for each shell, or -1."""
    measures, mesh = facets.measures, facets.measures.mesh
    shell, count = mesh.shells
    faces = pick(mesh.edge_faces, bends)
    middles = pick(measures.positions, mesh.edges[bends].T).mean(axis=1)
    judges = bends[_sample(shell[faces[0]], middles, measures.area[faces].min(axis=0), count, JUDGED_AT)]
    if len(judges) == 0:
        return Motions.joined([]), np.full(count, -1)
    guesses, face = _guesses(facets, surfaces, owner, bends)
    guess, edge = Lists.of(shell[mesh.edge_faces[0, judges]], judges, count).expand(shell[face])
    motions, rounding = guesses[guess], rounding[face[guess]]
    hinges = Hinges.of(measures, edge, motions, rounding)
    fit = hinges.is_near / (1 + hinges.off / (ON_ARC * measures.rises(edge) + rounding))
    # A wall between two like rims is also turned, through a wide angle, about an axis between them.
    direction = motions.direction(pick(measures.positions, mesh.edges[edge, 0]))
    fit *= 1 - np.abs(dot(direction, pick(measures.normal, mesh.edge_faces[0, edge])))
    merit = sum_by(guess, fit - LEAST_SHARE, len(guesses))
    good = np.flatnonzero(merit > 0)
    best = best_by(shell[face[good]], merit[good], count)
    return guesses[good[best[best >= 0]]], np.where(best >= 0, ranks(best >= 0), -1)


def _sample(group: Array, points: Array, weight: Array, count: int, most: int) -> Array:
    """Up to `most` items of each group, spread by weight. None of a group that has too few to prove anything."""
    sizes, order = np.bincount(group, minlength=count), np.lexsort((SKEW @ points, group))
    own, rank = spread(np.minimum(sizes, most) * (sizes >= LEAST_BENDS))
    below = np.cumsum((weight / sum_by(group, weight, count)[group])[order])
    return pick(order, np.searchsorted(below, ranks(sizes > 0)[own] + (rank + 1) * GOLDEN % 1))


def _guesses(facets: Facets, surfaces: Revolved, owner: Array, bends: Array) -> tuple[Motions, Array]:
    """Motions, and the face that each was guessed at. A sweep has rims, and often a neighbor on the same axis."""
    measures, mesh = facets.measures, facets.measures.mesh
    shell, count = mesh.shells
    corners = np.flatnonzero(mask_of(mesh.edges[bends], mesh.vertex_count)[mesh.vert])
    edge, face = mesh.edge[corners], mesh.face[corners]
    is_rim = ~mesh.is_inner[edge] | (facets.triangle_count[facets.of_face[face]] > 2) & ~facets.level[edge]
    is_rim |= owner[face] != owner[mesh.face[mesh.twin[corners]]]
    # Where there are no rims, an edge loop may do.
    corners = corners[is_rim | (sum_by(shell[face], is_rim, count) < LEAST_BENDS)[shell[face]]]
    places = pick(measures.positions, mesh.vert[corners]) + pick(measures.side, corners) / 3
    corners = corners[_sample(shell[mesh.face[corners]], places, measures.side_length[corners], count, GUESSED_AT)]
    face, point = mesh.face[corners], pick(measures.positions, mesh.vert[corners])
    ahead, behind = pick(measures.side, corners), _edge_behind(facets, corners)
    on_surface = face[owner[face] >= 0]
    own = surfaces[owner[on_surface]]
    guesses = Motions.joined(
        [
            Motions.along(point, ahead),
            Motions.along(point, cross(ahead, behind)),
            Motions.through(point, ahead, behind),
            Motions.round(own.origin, own.axis),
        ]
    )
    sound = np.flatnonzero(norm(guesses.axis) > 0.5)
    return guesses[sound], np.concatenate([face, face, face, on_surface])[sound]


def _edge_behind(facets: Facets, corners: Array) -> Array:
    """From each corner's vertex, the edge that is likeliest to carry its side on: as sharp, and the other way."""
    measures, mesh = facets.measures, facets.measures.mesh
    slots = np.flatnonzero(mask_of(mesh.vert[corners], mesh.vertex_count)[mesh.slot_vert])
    place, slot = Lists.of(mesh.slot_vert[slots], slots, mesh.vertex_count).expand(mesh.vert[corners])
    edges = np.stack([slot // 2, mesh.edge[corners[place]]])
    chord = measures.slot_chords(slot)
    cosine = -dot(chord, pick(measures.side, corners[place])) / measures.length[edges].prod(axis=0)
    bend = np.arccos(np.where(mesh.is_inner[edges], measures.dihedral_cosine[edges], -1).clip(-1, 1))
    unlikeness = np.arccos(cosine.clip(-1, 1)) + 2 * np.abs(bend[0] - bend[1]) + np.pi * facets.level[edges[0]]
    return pick(chord, best_by(place, -unlikeness, len(corners)))
