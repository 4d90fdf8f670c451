"""Weigh the evidence that a border of a free-form face is a crease, and no step that a mesher took along a curve.

No one edge can tell. A crease is a line of edges that bend alike, so the evidence is averaged along such lines.
"""

import numpy as np

from ..arrays import Array, best_by, components, mask_of, max_by
from ..primitives.facet_graph import Lists
from ..vectors import angle_between, unit
from .pieces import LEAST_DIHEDRAL, Borders, Pieces, log_ratio

# Of the log odds, as benchmarks/fit_weights.py prints them.
WEIGHTS = {
    "constant": 0.0,
    "angle": 2.0,
    "angle at a rim": -1.4,
    "rim over the steps beside it": 2.8,
    "unequal widths": 2.8,
    "next edge bends back": -0.8,
    "loose ends": -2.4,
    "inside a sweep": -1.7,
}
# A steep edge, or one in line with a crease, is a crease too unless its log odds are below this.
UNLIKELY = -3.0
# A mesher's slivers can zigzag by more than this angle. A sharp angle that is set lower always rules.
LEAST_ZIGZAG = np.radians(46)
# Two edges are in line while their turn, plus this many times the share by which their angles differ, is below this
# many radians. The rim of a designed piece is a line already, and may be this many times less even.
BY_UNLIKE_ANGLES, MOST_UNLIKE, RIM_SLACK = 3.0, 0.7, 3.3
# At a vertex with more edges, pairing them would take quadratic time.
MOST_EDGES = 16
# Each pass of averaging reaches one edge further.
PASSES = 4


class CreaseModel:
    """A logistic model for the borders that have a chord on one side, which makes a *rim*, or on both."""

    def __init__(self, pieces: Pieces, borders: Borders, is_steep: Array, is_chord: Array) -> None:
        """`is_steep` masks borders, and `is_chord` pieces."""
        mesh = pieces.facets.measures.mesh
        self.asked = asked = np.flatnonzero(~borders.is_tangent & is_chord[borders.sides].any(axis=0))
        edges, dihedral, sides = borders.edges[asked], borders.dihedral[asked], borders.sides[:, asked]
        self._is_steep, self._dihedral = is_steep[asked], dihedral
        is_rim = ~(is_chord[sides[0]] & is_chord[sides[1]])
        self._next, stops = _lines(pieces, borders, asked, is_rim)
        may_end = mesh.vertices_of(~is_chord[pieces.of_face]) | mask_of(mesh.edges[~mesh.is_inner], mesh.vertex_count)

        bend = np.zeros(mesh.edge_count)
        bend[borders.edges] = borders.bend * ~is_steep
        corners = mesh.slot_corner[np.stack([2 * edges, 2 * edges + 1])]
        beside = bend[mesh.edge[np.stack([mesh.next[corners], mesh.prev[corners]])]]
        bending_back = beside * (is_chord & ~pieces.is_straight)[sides] * -np.sign(borders.bend[asked])

        is_step = ~self._is_steep & ~is_rim
        at_vertex = max_by(mesh.edges[edges[is_step]].ravel(), dihedral[is_step].repeat(2), mesh.vertex_count)
        step = (max_by(pieces.of_face[mesh.face], at_vertex[mesh.vert], pieces.count) * is_chord)[sides].max(axis=0)
        terms = {
            "constant": np.ones(len(asked)),
            "angle": np.log(dihedral + LEAST_DIHEDRAL),
            "angle at a rim": is_rim * np.log(dihedral + LEAST_DIHEDRAL),
            "rim over the steps beside it": is_rim * log_ratio(dihedral + LEAST_DIHEDRAL, step + LEAST_DIHEDRAL),
            "unequal widths": dihedral.clip(max=1) * np.abs(log_ratio(*borders.widths[:, asked])),
            "next edge bends back": np.log(1 + bending_back.max(axis=(0, 1)).clip(min=0) / LEAST_DIHEDRAL),
            "loose ends": (stops & ~may_end[mesh.edges[edges]]).sum(axis=1) * ~pieces.is_straight[sides].all(axis=0),
            "inside a sweep": pieces.is_swept[sides].all(axis=0) & ~is_rim,
        }
        values = np.array([*terms.values()], float)
        for _ in range(PASSES):
            values = (values + values[:, self._next].mean(axis=2)) / 2
        self.terms = dict(zip(terms, values, strict=True))

    def creases(self) -> Array:
        """Indices of borders. Two surfaces meet at an angle that changes gradually, so a crease is carried on."""
        odds = sum(weight * self.terms[name] for name, weight in WEIGHTS.items())
        may_be = (odds > UNLIKELY) | self._is_steep & (self._dihedral < LEAST_ZIGZAG)
        own, end = np.nonzero(may_be[:, None] & may_be[self._next])
        line = components(len(may_be), own, self._next[own, end])
        creases: Array = self.asked[mask_of(line[may_be & (self._is_steep | (odds > 0))], len(line))[line]]
        return creases


def _lines(pieces: Pieces, borders: Borders, chosen: Array, is_rim: Array) -> tuple[Array, Array]:
    """(n, 2) each: the chosen border that best continues each at its two ends, else itself, and where none does."""
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    slots = (2 * borders.edges[chosen, None] + np.arange(2)).ravel()
    vertex, along = mesh.slot_vert[slots], unit(measures.slot_chords(slots))
    is_pole = np.bincount(vertex)[vertex] > MOST_EDGES
    own, other = Lists.of(vertex[~is_pole], np.flatnonzero(~is_pole), mesh.vertex_count).expand(vertex)
    bend, is_rim = borders.bend[chosen].repeat(2), is_rim.repeat(2)
    change = np.abs(bend[own] - bend[other]) / (np.abs(bend[own]) + 2 * LEAST_DIHEDRAL)
    unlike = angle_between(along[:, own], -along[:, other]) + BY_UNLIKE_ANGLES * change
    is_link = (is_rim[own] == is_rim[other]) & (unlike < MOST_UNLIKE * np.where(is_rim[own], RIM_SLACK, 1))
    best = best_by(own[is_link], -unlike[is_link], len(slots))
    following = np.where(best >= 0, np.append(other[is_link], 0)[best], np.arange(len(slots))) // 2
    return following.reshape(-1, 2), ((best < 0) & ~is_pole).reshape(-1, 2)
