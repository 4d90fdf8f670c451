"""Which subdivision rule each vertex follows: smooth, crease or corner, or a blend of them.

A *width* is the share of the usual rounding that an edge or a vertex keeps: 1 with no crease, and 0 where the
rounding is gone. From there the crease is hard, and its width runs on to -1 as the tangents across it grow back, each
side with its own. So no weight makes the surface jump.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, spread
from ..topology.mesh import Mesh
from ..vectors import TINY, pick

# A crease of weight c halves the rounding this many times c^2, as measured on Blender's Subdivision Surface.
HALVINGS = 6.0
# At this weight the rounding would be 3% of the usual, far less than a segment, and the crease becomes hard.
HARD_WEIGHT = 0.9
# A tangent keeps at least this share of its length, so that it still has a direction.
LEAST_SHARE = 1e-3


def crease_widths(weights: Array) -> Array:
    squared = np.square(weights, dtype=float)
    rounding = 2 ** (-HALVINGS * squared) - 2 ** (-HALVINGS * HARD_WEIGHT**2) * squared / HARD_WEIGHT**2
    return np.where(weights < HARD_WEIGHT, rounding, (HARD_WEIGHT - weights) / (1 - HARD_WEIGHT)).clip(min=-1)


@dataclass(frozen=True)
class Widths:
    edges: Array
    vertices: Array

    @property
    def has_partial_creases(self) -> bool:
        """Any crease of a vertex counts, since even a full one leaves the faces round it joined."""
        return bool((np.abs(self.edges) < 1).any() or (self.vertices < 1).any())

    def pinning(self, mesh: Mesh, faces: Array) -> "Widths":
        """With the faces in a mask held as they are: their vertices are corners, and their outlines are creases."""
        outline = mesh.edges_of(faces) & mesh.edges_of(~faces)
        return Widths(np.where(outline, -1, self.edges), np.where(mesh.vertices_of(faces), -1, self.vertices))

    def hard_off(self, smooth: Array) -> "Widths":
        """With full creases on the edges outside a mask, unless they are hard already."""
        return Widths(np.where(smooth | (self.edges <= 0), self.edges, -1), self.vertices)

    def on(self, cells: Mesh) -> "Widths":
        """For a mesh that adds edges and vertices after these."""
        edges, vertices = np.ones(cells.edge_count), np.ones(cells.vertex_count)
        edges[: len(self.edges)], vertices[: len(self.vertices)] = self.edges, self.vertices
        return Widths(edges, vertices)


class VertexRules:
    """With w1 <= w2 <= w3 the least widths of a vertex's edges, it is smooth by w2, on a crease by w3 - w2 and a
    corner by 1 - w3. Its own width caps w2 and w3. Borders and non-manifold edges are full creases.
    """

    def __init__(self, mesh: Mesh, widths: Widths) -> None:
        self.mesh = mesh
        self.edge_widths = np.where(mesh.is_inner, widths.edges, np.where(mesh.faces_per_edge, -1, 1))
        self.is_smooth = mesh.is_inner & (self.edge_widths > 0)
        self.fan, self.fan_count = mesh.fans(self.is_smooth)
        self.fan_size = np.bincount(self.fan)[self.fan]  # for each corner
        self.fan_vertex = np.empty(self.fan_count, np.intp)
        self.fan_vertex[self.fan] = mesh.vert

        (first, second, third), self.crease_slots = self._tightest()
        # Two hard edges cut the faces round a vertex apart. A single one fades out there.
        self.is_cut = second <= 0
        is_pinched = ~self.is_cut & (np.bincount(self.fan_vertex, minlength=mesh.vertex_count) != 1)
        third = np.minimum(third, widths.vertices) * ~is_pinched
        self.uncornered = np.maximum(third, 0)
        self.smooth = second.clip(0, self.uncornered)
        self.creased = self.uncornered - self.smooth
        # The share of a smooth vertex's rule in which one crease ends: a *dart*.
        self.dart = np.maximum(1 - first.clip(min=0) / (self.smooth + TINY), 0) * (self.smooth > 0)
        # The shares of their tangents that partial creases leave: to each vertex's smooth edges, and to each slot.
        along, self.across_shares = np.maximum(np.where(self.is_cut, np.abs([third, second]), self.smooth), LEAST_SHARE)
        self.shares = np.where(np.repeat(self.is_smooth, 2), self.across_shares[mesh.slot_vert], along[mesh.slot_vert])
        self.least_shares = np.minimum(along, self.across_shares)

        self.in_closed_fan = ~self.is_cut[mesh.vert]
        self.is_joined = self.in_closed_fan | self.is_smooth[mesh.edge]
        # The corner at the same vertex across each corner's side, or the corner itself where that side cuts the fan.
        self.beside = np.where(self.is_joined, mesh.next[mesh.twin], np.arange(len(mesh.vert)))
        self._steps, self._last = self._steps_to_last()
        angle = 2 * np.pi * self._steps / self.fan_size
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

    def _steps_to_last(self) -> tuple[Array, Array]:
        """The steps from each corner round to the last of its fan, and that corner. A closed fan may end anywhere."""
        own, last = np.arange(len(self.fan)), np.empty(self.fan_count, np.intp)
        last[self.fan] = own
        ahead = np.where(self.in_closed_fan & (last[self.fan] == own), own, self.beside)
        steps = (ahead != own).astype(np.intp)
        for _ in range(int(self.fan_size.max()).bit_length()):  # Pointer jumping.
            steps, ahead = steps + steps[ahead], ahead[ahead]
        return steps, ahead

    def along_creases(self, headings: Array) -> Array:
        """What the tangents (k, 2E) get back along a partial crease, whose own tangents (k, V) are `headings`.

        The edges on each side of the crease are spread over half a turn, which keeps their tangents in order.
        """
        mesh, gained = self.mesh, np.zeros((len(headings), 2 * self.mesh.edge_count))
        amount = self.creased * np.where(self.is_cut, 1 - self.across_shares, 1)
        corners = np.flatnonzero((amount[mesh.vert] > 0) & self.is_joined)
        vertex, size, steps = mesh.vert[corners], self.fan_size[corners], self._steps[corners]
        first, second = self._steps[mesh.slot_corner[self.crease_slots[:, vertex]]]
        place, span = (steps - first) % size, ((second - first) % size).clip(min=1)
        in_closed = np.cos(np.pi * np.where(place <= span, place / span, (size - place) / (size - span).clip(min=1)))
        ends_at_first = mesh.slot[self._last[corners]] == self.crease_slots[0, vertex]
        in_open = np.cos(np.pi * steps / size) * np.where(ends_at_first, 1, -1)
        along = np.where(self.is_cut[vertex], in_open, in_closed)
        gained[:, mesh.slot[corners]] = pick(headings, vertex) * (amount[vertex] * along)
        return gained
