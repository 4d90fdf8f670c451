"""Which subdivision rule each vertex follows: smooth, crease or corner, or a blend of them.

A *width* is the share of the usual rounding that an edge or a vertex keeps: 1 with no crease, 0 with a full one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, spread
from ..topology.mesh import Mesh
from ..vectors import TINY, dot, pick

# A crease of weight c halves the rounding this many times c^2, as measured on Blender's Subdivision Surface.
HALVINGS = 6.0
# A tangent keeps at least this share of its length, so that it still has a direction.
LEAST_SHARE = 1e-3


def crease_widths(weights: Array) -> Array:
    """The second term takes the width to exactly 0 at a weight of 1, so that a full crease is no jump."""
    squared = np.square(weights, dtype=float)
    widths: Array = 2 ** (-HALVINGS * squared) - 2**-HALVINGS * squared
    return widths


@dataclass(frozen=True)
class Widths:
    edges: Array
    vertices: Array

    @property
    def has_partial_creases(self) -> bool:
        """Any crease of a vertex counts, since even a full one leaves the faces round it joined."""
        return bool(((self.edges > 0) & (self.edges < 1)).any() or (self.vertices < 1).any())

    def pinning(self, mesh: Mesh, faces: Array) -> "Widths":
        """With the faces in a mask held as they are: their vertices are corners, and their outlines are creases."""
        return Widths(
            self.edges * ~(mesh.edges_of(faces) & mesh.edges_of(~faces)), self.vertices * ~mesh.vertices_of(faces)
        )


class VertexRules:
    """With w1 <= w2 <= w3 the least widths of a vertex's edges, it is smooth by w2, on a crease by w3 - w2 and a
    corner by 1 - w3. Its own width caps w2 and w3. Borders and non-manifold edges have a width of 0.
    """

    def __init__(self, mesh: Mesh, widths: Widths) -> None:
        self.mesh = mesh
        self.edge_widths = np.where(mesh.is_inner, widths.edges, mesh.faces_per_edge == 0)
        self.is_smooth = mesh.is_inner & (self.edge_widths > 0)
        self.fan, self.fan_count = mesh.fans(self.is_smooth)
        self.fan_size = np.bincount(self.fan)[self.fan]  # for each corner
        self.fan_vertex = np.empty(self.fan_count, np.intp)
        self.fan_vertex[self.fan] = mesh.vert

        (first, second, third), self.crease_slots = self._tightest()
        # Two full creases cut the faces round a vertex apart. A single one fades out there.
        self.is_cut = second == 0
        is_pinched = ~self.is_cut & (np.bincount(self.fan_vertex, minlength=mesh.vertex_count) != 1)
        self.uncornered = np.minimum(third, widths.vertices) * ~is_pinched
        self.smooth = np.minimum(second, self.uncornered)
        self.creased = self.uncornered - self.smooth
        # The share of a smooth vertex's rule in which one crease ends: a *dart*.
        self.dart = np.maximum(1 - first / (self.smooth + TINY), 0) * (self.smooth > 0)

        self.in_closed_fan = ~self.is_cut[mesh.vert]
        self.is_joined = self.in_closed_fan | self.is_smooth[mesh.edge]
        # The corner at the same vertex across each corner's side, or the corner itself where that side cuts the fan.
        self.beside = np.where(self.is_joined, mesh.next[mesh.twin], np.arange(len(mesh.vert)))
        angle = 2 * np.pi * self._places_in_closed_fans() / self.fan_size
        self.compass = np.stack([np.cos(angle), np.sin(angle)])  # (2, C): a fan's sides, spread evenly round it

    def _tightest(self) -> tuple[Array, Array]:
        """The three least widths (3, V) at each vertex, and the slots (2, V) of the first two, or 0."""
        mesh, widths = self.mesh, np.repeat(self.edge_widths, 2)
        slots = np.flatnonzero(widths < 1)
        slots = slots[np.lexsort((widths[slots], mesh.slot_vert[slots]))]
        vertex, rank = spread(np.bincount(mesh.slot_vert[slots]))
        slots, vertex, rank = (values[rank < 3] for values in (slots, vertex, rank))
        least, tightest = np.ones((3, mesh.vertex_count)), np.zeros((3, mesh.vertex_count), np.intp)
        least[rank, vertex], tightest[rank, vertex] = widths[slots], slots
        return least, tightest[:2]

    def _places_in_closed_fans(self) -> Array:
        """The steps from each corner round to one corner of its fan, by pointer jumping."""
        own, last = np.arange(len(self.fan)), np.empty(self.fan_count, np.intp)
        last[self.fan] = own
        ahead = np.where(self.in_closed_fan & (last[self.fan] != own), self.beside, own)
        steps: Array = (ahead != own).astype(np.intp)
        for _ in range(int(self.fan_size.max()).bit_length()):
            steps, ahead = steps + steps[ahead], ahead[ahead]
        return steps

    @cached_property
    def shares(self) -> Array:
        """For each slot, the share of its tangent that partial creases leave."""
        vertex = self.mesh.slot_vert
        rounds_a_corner = np.repeat(self.edge_widths == 0, 2) & (self.uncornered[vertex] > 0)
        on_cut = np.where(rounds_a_corner, self.uncornered[vertex], 1)
        shares: Array = np.maximum(np.where(self.is_cut[vertex], on_cut, self.smooth[vertex]), LEAST_SHARE)
        return shares

    def along_creases(self, headings: Array) -> Array:
        """What the tangents (k, 2E) get back along a partial crease, whose own tangents (k, V) are `headings`.

        Each gets as much as it points that way on the compass, which keeps a fan's tangents in order.
        """
        mesh, gained = self.mesh, np.zeros((len(headings), 2 * self.mesh.edge_count))
        slots = np.flatnonzero(((self.creased > 0) & ~self.is_cut)[mesh.slot_vert] & (mesh.slot_corner >= 0))
        vertex = mesh.slot_vert[slots]
        ends = pick(self.compass, mesh.slot_corner[pick(self.crease_slots, vertex)])
        axis = ends[:, 0] - ends[:, 1]
        along = 2 * dot(pick(self.compass, mesh.slot_corner[slots]), axis) / dot(axis, axis)
        gained[:, slots] = pick(headings, vertex) * (self.creased[vertex] * along.clip(-1, 1))
        return gained
