"""Make blended data follow the points that slide within the surface, so that a texture lies still.

Data is treated as one more coordinate. Each slide of a vertex or a tangent is written as a sum of the edges round
it, and the data moves by the same sum of its own steps along those edges. On a flat that is exact for any map that
is linear in space, and a value that is constant along an edge loop stays so. Bulging out of the faces is no slide.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..surface.arcs import arc_speed, arc_tangents
from ..surface.net import Net
from ..surface.patches import Patches
from ..surface.tangents import chords
from ..topology.mesh import Mesh
from ..vectors import TINY, cross, dot, norm, pick, plane_axes, unit

# A tangent that differs from its arc's by less than this share of it does so by rounding.
STILL = 1e-4
# Edges that turn by less than this angle are in line, and cannot give a sideways slide.
IN_LINE = 0.01
# Between these multiples of its mean speed at the ends, a cubic never runs backwards.
SLOWEST, FASTEST = 0.0, 3.0
# The most that the weights round a vertex are corrected by. A narrow strip would ask for more, and overshoot.
MOST_CORRECTION = 0.1
# Corners whose values differ by less than this have no seam between them.
SAME_VALUE = 1e-6


@dataclass(frozen=True)
class SlidCorners:
    """Corner data (anchors, k) with its vertices moved, and what its curves add to straight lines."""

    values: Array
    speedups: Array  # (2E,)
    turns: Array  # (2E, k)

    def swerves(self, slots: Array, steps: Array) -> tuple[Array, Array]:
        """For sides that leave by `slots` and take `steps`: the slopes that are added from both ends."""
        start = self.speedups[slots][..., None] * steps + self.turns.take(slots, axis=0)
        return start, self.turns.take(slots ^ 1, axis=0) - self.speedups[slots ^ 1][..., None] * steps


@dataclass(frozen=True)
class Slides:
    """All over the mesh of cells. On borders, creases and seams a tangent slides only along its own edge."""

    mesh: Mesh
    vertex_weights: Array | None  # (2E,) of each slot's step, in the move of its vertex
    speedups: Array  # (2E,) how much faster than its arc each tangent runs, as a share
    turning: Array  # the slots whose tangents slide sideways too
    others: Array  # (4, n) for each of those: itself, the slots on either side, and the opposite one
    weights: Array  # (4, n) of the steps along those

    @staticmethod
    def of(patches: Patches, flat: Array, slot_weights: Array | None) -> "Slides | None":
        """`flat` are the cells' vertices on the source. `slot_weights` are those of a mean that has moved them."""
        net, mesh = patches.net, patches.net.mesh
        is_inside = ~mask_of(mesh.edges[~net.smooth & (mesh.faces_per_edge > 0)], mesh.vertex_count)
        is_inside[mesh.vert[net.tips]] = False
        arcs, normals = _arcs(net)
        slots = np.flatnonzero(norm(net.tangents - arcs) > STILL * norm(arcs))
        slots = slots[mesh.faces_per_edge[slots // 2] > 0]
        inner, outline = slots[is_inside[mesh.slot_vert[slots]]], slots[~is_inside[mesh.slot_vert[slots]]]
        speedups, tangents = np.zeros(2 * mesh.edge_count), pick(net.tangents, outline)
        speedups[outline] = norm(tangents) / arc_speed(chords(mesh, net.positions, outline), unit(tangents)) - 1
        speedups[np.abs(speedups) < STILL] = 0
        speedups[inner], others, weights = _turns(net, arcs, normals, inner)
        if slot_weights is not None:
            slot_weights = _corrected(mesh, patches.positions, flat, normals, is_inside, slot_weights)
        elif not speedups.any() and len(inner) == 0:
            return None
        strength = min(patches.strength, 1)
        speedups = speedups.clip(SLOWEST - 1, FASTEST - 1)
        return Slides(mesh, slot_weights, strength * speedups, inner, others, strength * weights)

    def of_points(self, values: Array) -> tuple[Array, Array]:
        """Values (V, k) with their vertices moved, and the slope (2E, k) that is added from each slot."""
        rows, vertex = np.ascontiguousarray(values.T, float), self.mesh.slot_vert
        if self.vertex_weights is not None:
            steps = chords(self.mesh, rows, np.arange(len(vertex)))
            rows = rows + sum_by(vertex, self.vertex_weights * steps, len(values))
        steps = chords(self.mesh, rows, np.arange(len(vertex)))
        swerves = self.speedups * steps
        swerves[:, self.turning] += (pick(steps, self.others) * self.weights).sum(axis=1)
        return rows.T, swerves.T

    def of_corners(self, values: Array, anchor: Array) -> SlidCorners:
        """`anchor` has the row of `values` for each corner. A vertex on a seam or a border stays, so islands do too."""
        mesh, rows = self.mesh, pick(np.ascontiguousarray(values.T, float), anchor)
        one_corner = np.zeros(mesh.vertex_count, np.intp)
        one_corner[mesh.vert] = np.arange(len(anchor))
        differs = ~(np.abs(rows - pick(rows, one_corner[mesh.vert])) <= SAME_VALUE).all(axis=0)
        is_free = ~mask_of(mesh.vert[differs | ~mesh.is_inner[mesh.edge]], mesh.vertex_count)
        if self.vertex_weights is not None:
            steps = (pick(rows, mesh.next) - rows) * self.vertex_weights[mesh.slot]
            rows = rows + pick(np.where(is_free, sum_by(mesh.vert, steps, len(is_free)), 0), mesh.vert)
            values = values.astype(float)
            values[anchor] = rows.T
        chosen, turns = is_free[mesh.slot_vert[self.turning]], np.zeros((len(self.speedups), len(rows)))
        steps = pick(pick(rows, mesh.next) - rows, mesh.slot_corner[self.others[:, chosen]])
        turns[self.turning[chosen]] = (steps * self.weights[:, chosen]).sum(axis=1).T
        return SlidCorners(values, self.speedups, turns)


def _arcs(net: Net) -> tuple[Array, Array]:
    """For each slot (3, 2E): the tangent of the shortest arc, which does not slide, and the normal."""
    mesh, index = net.mesh, np.zeros(2 * net.mesh.edge_count, np.intp)
    index[mesh.slot ^ 1] = net.end_normal
    index[mesh.slot] = net.start_normal
    normals, arcs = pick(net.normals, index), np.empty((3, len(index)))
    chord = pick(net.positions, mesh.edges[:, 1]) - pick(net.positions, mesh.edges[:, 0])
    leaving, arriving = arc_tangents(chord, normals[:, 0::2], normals[:, 1::2])
    arcs[:, 0::2], arcs[:, 1::2] = leaving, -arriving
    return arcs, normals


def _turns(net: Net, arcs: Array, normals: Array, slots: Array) -> tuple[Array, Array, Array]:
    """For slots inside the surface: their speedups, and the `others` and `weights` of their sideways slides."""
    mesh = net.mesh
    corner = mesh.slot_corner[slots]
    right, left = mesh.next[mesh.twin[corner]], mesh.twin[mesh.prev[corner]]
    opposite = mesh.next[mesh.twin[right]]
    others = mesh.slot[np.stack([corner, right, left, opposite])]
    # Coordinates in which the slot's own arc is (1, 0).
    forward = pick(arcs, slots)
    forward = forward / (dot(forward, forward) + TINY)
    sideways = cross(pick(normals, slots), forward)
    vectors, tangents = pick(arcs, others[1:]), pick(net.tangents, slots)
    x, y, slide = dot(vectors, forward[:, None]), dot(vectors, sideways[:, None]), dot(tangents, sideways)
    # A tangent that follows a curved edge loop leans on the loop's other edge. The rest goes to the edges beside it.
    # A quarter of the slide's own square keeps each weight within 1.
    weights = np.zeros((4, len(slots)))
    weights[3] = (opposite == mesh.twin[mesh.prev[left]]) * slide * y[2] / (y[2] ** 2 + slide**2 / 4 + IN_LINE**2)
    rest = slide - weights[3] * y[2]
    weights[1:3] = rest * y[:2] / (y[0] ** 2 + y[1] ** 2 + rest**2 / 4 + IN_LINE**2)
    weights[0] = np.clip(-(weights[1:] * x).sum(axis=0), -1, 1)
    return dot(tangents, forward) - 1, others, weights


def _corrected(mesh: Mesh, positions: Array, flat: Array, normals: Array, is_inside: Array, weights: Array) -> Array:
    """The least change to the slots' weights with which they give each inner vertex's slide exactly."""
    vertex, count = mesh.slot_vert, mesh.vertex_count
    normal = np.zeros((3, count))
    normal[:, vertex] = normals
    axes, chord = np.stack(plane_axes(normal), axis=1), chords(mesh, flat, np.arange(len(vertex)))
    x, y = dot(pick(axes, vertex), chord[:, None]) * (mesh.faces_per_edge > 0).repeat(2)
    xx, yy, xy, *reached = sum_by(vertex, np.stack([x * x, y * y, x * y, weights * x, weights * y]), count)
    missing = (dot(axes, (positions - flat)[:, None]) - reached) * is_inside
    pull = np.stack([yy * missing[0] - xy * missing[1], xx * missing[1] - xy * missing[0]])
    pull /= xx * yy - xy**2 + 1e-9 * (xx + yy) ** 2 + TINY
    pull *= np.minimum(MOST_CORRECTION / np.sqrt(np.abs(dot(pull, missing)) + TINY), 1)
    corrected: Array = weights + x * pull[0, vertex] + y * pull[1, vertex]
    return corrected
