"""Tell chamfers and polygons from coarse arcs, by the tolerance that the rest of the part was meshed to.

Three chamfers in a row lie on a circle, and an octagonal prism on a cylinder. But a mesher limits the angle of a step
and its chordal deviation, and a part's unmistakable arcs show how much of each it allowed. It did not make an arc that
exceeds both.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, max_by
from .facet_graph import FacetGraph

# Dividing an arc evenly makes its steps smaller than the mesher's limit, but not by this factor. Nor its deviation.
MARGIN = 1.6


@dataclass(frozen=True)
class Arcs:
    """How each primitive is meshed."""

    step: Array  # the angle from one chord to the next
    deviation: Array  # the largest distance from a chord to the primitive
    is_certain: Array  # no set of flat faces would have been designed so
    is_close: Array  # it meets its vertices far more closely than it must, as a chance fit does not
    is_polygon: Array  # it goes at least half way around its axis

    @staticmethod
    def none() -> "Arcs":
        return Arcs(np.empty(0), np.empty(0), *np.empty((3, 0), bool))

    def __getitem__(self, indices: Array) -> "Arcs":
        return Arcs(*(values[indices] for values in vars(self).values()))

    def joined(self, more: "Arcs") -> "Arcs":
        return Arcs(*map(np.append, vars(self).values(), vars(more).values()))


def exceeds_tolerance(graph: FacetGraph, arcs: Arcs, owner: Array) -> Array:
    """A mask of the primitives that are coarser than their shell's certain ones. `owner` is each facet's, or -1."""
    facets = np.flatnonzero((owner >= 0) & graph.is_unshaded)
    own, shell, count = owner[facets], graph.shell[facets], graph.mesh.shells[1]
    step, deviation, is_certain = arcs.step[own], arcs.deviation[own], arcs.is_certain[own]

    def is_over(values: Array) -> Array:
        limit = max_by(shell, values * is_certain, count)[shell]
        over: Array = (limit > 0) & (values > MARGIN * limit)
        return over

    # An artist gives a small circle fewer sides, but no longer ones. A chord is 8 times this long.
    is_coarse = is_over(step) & (is_over(deviation / step) | ~arcs.is_polygon[own])
    exceeds = ~is_certain & is_over(deviation) & (is_coarse | ~arcs.is_close[own])
    return max_by(own, exceeds, len(arcs.step))
