"""Weigh the evidence that a border of a free-form face is a crease, and no step that a mesher took along a curve.

No one edge can tell. A crease is a line of edges that bend alike, so evidence is averaged along such lines.
"""

import numpy as np

from ..arrays import Array, best_by, mask_of, max_by, median_by
from ..regions.mosaic import Lists
from ..topology.measures import Measures
from ..vectors import TINY, angle_between, pick, unit
from .pieces import Borders, Pieces

# The logarithm of the odds of a crease is a sum of four terms. The weights are rounded from a logistic regression on
# CAD exports whose true faces are known. A crease bends far, and an arc across it would sag more than the shell's
# chords do. A crumpled triangulation bends far too, but bends back at the next edge, and its lines soon end.
# Planes and bands do not crumple.
BY_KINK, BY_SAG, BY_BENDING_BACK, BY_LOOSE_END = 4.5, 1.5, -1.5, -2.5
# The odds are even at this kink if the sag is the usual one and nothing speaks against.
EVEN_KINK = np.radians(46)
# Below these odds even a steep edge is seldom a crease.
CRUMPLED = -3.0
# Smaller kinks and sags, over the usual, say nothing. Larger sags say no more.
LEAST_KINK, LEAST_SAG, MOST_SAG = np.radians(3), 0.3, 20.0
# Two edges are in line while their turn, plus this many times the share by which their kinks differ, is below this
# many radians. The rim of a designed piece is a line already, and may be this many times less even.
BY_UNLIKE_KINKS, MOST_UNLIKE, RIM_SLACK = 3.0, 0.7, 3.3
# Pairing each edge at a pole with every other would cost their square.
MOST_EDGES = 16
# Each pass of averaging reaches one edge further.
PASSES = 4
# A crease that arrives at a vertex adds this to the odds of a like edge straight ahead, over up to so many edges.
BY_ARRIVING, BY_UNLIKENESS, MOST_CARRIED = 4.0, -2.0, 24
# Planes are what is in question, and are large. They tell the usual sag only where next to nothing else does.
PLANE_SAY = 0.01


class Chains:
    """Some borders, each linked at either end to the one that carries it on best."""

    def __init__(self, pieces: Pieces, borders: Borders, chosen: Array, is_rim: Array) -> None:
        """`chosen` indexes the borders, and `is_rim` masks those of them that only other rims carry on."""
        measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
        ends = (2 * chosen[:, None] + np.arange(2)).ravel()
        vertex, is_rim = mesh.edges[borders.edges[chosen]].ravel(), is_rim.repeat(2)
        is_pole = np.bincount(vertex)[vertex] > MOST_EDGES
        own, other = Lists.of(vertex[~is_pole], np.flatnonzero(~is_pole), mesh.vertex_count).expand(vertex)
        unlike = _unlikeness(measures, borders, ends[own], ends[other])
        is_link = (is_rim[own] == is_rim[other]) & (unlike < MOST_UNLIKE * np.where(is_rim[own], RIM_SLACK, 1))
        best = best_by(own[is_link], -unlike[is_link], len(ends))
        self._next = np.where(best >= 0, np.append(other[is_link], 0)[best], np.arange(len(ends))).reshape(-1, 2) // 2
        self.stops = ((best < 0) & ~is_pole).reshape(-1, 2)

    def averaged(self, values: Array) -> Array:
        for _ in range(PASSES):
            values = (values + values[self._next].mean(axis=1)) / 2
        return values


def crease_odds(pieces: Pieces, borders: Borders, among: Array, is_steep: Array, is_loose: Array) -> Array:
    """Their logarithm for the borders in the mask `among`, and else -inf. `is_loose` masks the undecided pieces."""
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    odds, asked = np.full(len(among), -np.inf), np.flatnonzero(among & (borders.kink > LEAST_KINK))
    if len(asked) == 0:
        return odds
    edges, loose_sides = borders.edges[asked], is_loose[borders.sides[:, asked]]
    corners = mesh.slot_corner[np.stack([2 * edges, 2 * edges + 1])]

    usual_sag = _usual_sag(pieces, borders.edges[among & ~is_steep & is_loose[borders.sides].all(axis=0)])
    sag = np.minimum(measures.sags(edges).max(axis=0) / (usual_sag[mesh.face[corners[0]]] + TINY), MOST_SAG)
    gentle_bend = np.zeros(mesh.edge_count)
    gentle_bend[borders.edges] = borders.bend * ~is_steep
    is_straight = pieces.is_straight[borders.sides[:, asked]]
    beside = gentle_bend[mesh.edge[np.stack([mesh.next[corners], mesh.prev[corners]])]] * (loose_sides & ~is_straight)
    bending_back = (beside * -np.sign(borders.bend[asked])).max(axis=(0, 1)).clip(min=0)
    chains = Chains(pieces, borders, asked, ~(loose_sides[0] & loose_sides[1]))
    may_end = mesh.vertices_of(~is_loose[pieces.of_face]) | mask_of(mesh.edges[~mesh.is_inner], mesh.vertex_count)

    odds[asked] = chains.averaged(
        BY_KINK * np.log((borders.kink[asked] + LEAST_KINK) / (EVEN_KINK + LEAST_KINK))
        + BY_SAG * np.log((sag + LEAST_SAG) / (1 + LEAST_SAG))
        + BY_BENDING_BACK * np.log(1 + bending_back / LEAST_KINK)
        + BY_LOOSE_END * (chains.stops & ~may_end[mesh.edges[edges]]).sum(axis=1) * ~is_straight.all(axis=0)
    )
    return odds


def is_crumpled(borders: Borders, odds: Array) -> Array:
    """The borders that bend as a crease does, against all the other evidence. A sharp angle set lower still rules."""
    crumpled: Array = np.isfinite(odds) & (odds < CRUMPLED) & (borders.kink > EVEN_KINK)
    return crumpled


def carried_on(pieces: Pieces, borders: Borders, is_crease: Array, is_stated: Array, odds: Array) -> Array:
    """The creases, carried on from their loose ends while that is likely. `is_stated` masks other sharp edges.

    Two surfaces meet at an angle that changes little by little, so a crease does not end where its own odds fall.
    """
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    count, vertex, is_crease = mesh.vertex_count, mesh.edges[borders.edges].ravel(), is_crease.copy()
    may_be_loose = ~mask_of(mesh.edges[is_stated | ~mesh.is_inner & (mesh.faces_per_edge > 0)], count)
    for _ in range(MOST_CARRIED):
        on_crease = np.flatnonzero(is_crease.repeat(2))
        is_loose_end = may_be_loose & (np.bincount(vertex[on_crease], minlength=count) == 1)
        ahead = np.flatnonzero(is_loose_end[vertex] & ~is_crease.repeat(2))
        behind = max_by(vertex[on_crease], on_crease, count)[vertex[ahead]]
        merit = odds[ahead // 2] + BY_ARRIVING + BY_UNLIKENESS * _unlikeness(measures, borders, behind, ahead)
        if not (is_likely := merit > 0).any():
            break
        best = best_by(vertex[ahead[is_likely]], merit[is_likely], count)
        is_crease[ahead[is_likely][best[best >= 0]] // 2] = True
    return is_crease


def _unlikeness(measures: Measures, borders: Borders, own: Array, other: Array) -> Array:
    """How badly the second of two borders at a vertex carries the first on. Border b has the ends 2b and 2b + 1."""
    one, two = (unit(measures.slot_chords(2 * borders.edges[ends // 2] + ends % 2)) for ends in (own, other))
    bend = borders.bend
    change = np.abs(bend[own // 2] - bend[other // 2]) / (np.abs(bend[own // 2]) + 2 * LEAST_KINK)
    unlikeness: Array = angle_between(one, -two) + BY_UNLIKE_KINKS * change
    return unlikeness


def _usual_sag(pieces: Pieces, steps: Array) -> Array:
    """For each face, the median of its shell's: from the bends inside surfaces, and those at the edges `steps`."""
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    one, other = pieces.of_face[mesh.edge_faces]
    steps = np.flatnonzero(mesh.is_inner & ~pieces.facets.level & (one == other) | mask_of(steps, mesh.edge_count))
    sag = max_by(pick(mesh.edge_faces, steps).ravel(), np.tile(measures.sags(steps).max(axis=0), 2), mesh.face_count)
    shell, count = mesh.shells
    say = np.where(pieces.is_plane, PLANE_SAY, 1)[pieces.of_face] * (sag > 0)
    return pick(median_by(shell, sag, measures.area * say, count), shell)
