"""Estimate each cell's risk of folding from the curve net alone, so that most patches need no sampling."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, max_by
from ..surface.net import Net
from ..topology.mesh import Mesh
from ..vectors import TINY, cross, dot, norm, pick, ramp

# A patch cannot turn over while its `deviation` over its `room` is below the first ratio. At the second the risk is 1.
SAFE, DOUBTFUL = 0.35, 0.45
# The `room` of two cells falls to 0 as the cosine of their dihedral angle goes from the first figure to the second.
CLOSING = (0.25, -0.55)
# A tangent that leaves its side by less than this share of the cell's size does so by rounding.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Risk:
    """One entry per cell."""

    deviation: Array  # the largest length of a tangent less its side's vector
    room: Array  # the least altitude, or 0 at a reflex corner; less beside an edge that is nearly folded
    size: Array  # the longest side
    area: Array

    def of_folding(self, strength: float = 1.0) -> Array:
        """From 0 to 1. Every remedy for a fold is scaled by this, so a cell that begins to be checked does not jump."""
        return ramp(max(strength, 1.0) * self.deviation / (self.room + ROUNDING * self.size), SAFE, DOUBTFUL)


def assess(net: Net) -> Risk:
    mesh = net.mesh
    edge_deviation = np.empty(mesh.edge_count)
    for edges in chunks(mesh.edge_count, 8192):
        chord = pick(net.positions, mesh.edges[edges, 1]) - pick(net.positions, mesh.edges[edges, 0])
        leaving = net.tangents[:, 0::2][:, edges] - chord
        arriving = net.tangents[:, 1::2][:, edges] + chord
        edge_deviation[edges] = np.sqrt(np.maximum(dot(leaving, leaving), dot(arriving, arriving)))
    deviation, room, size = np.empty((3, mesh.face_count))
    doubled_area = np.empty((3, mesh.face_count))
    for place, table in mesh.by_size(np.arange(mesh.face_count)):
        for part in chunks(len(place), 4096):
            cells, corners = place[part], table[:, part]
            point = pick(net.positions, mesh.vert[corners])
            side = np.roll(point, -1, axis=1) - point
            deviation[cells] = edge_deviation[mesh.edge[corners]].max(axis=0)
            size[cells] = np.sqrt(dot(side, side).max(axis=0) + TINY)
            doubled_area[:, cells], room[cells] = _areas(side)
    area = norm(doubled_area) / 2
    return Risk(deviation, room / size * _openings(net.mesh, doubled_area / (2 * area)), size, area)


def _areas(side: Array) -> tuple[Array, Array]:
    """Twice each cell's area, as a vector, and the area of the smallest parallelogram on two of its sides."""
    first = cross(side[:, 0], side[:, 1])
    if side.shape[1] == 3:
        return first, norm(first)
    second, third = cross(side[:, 1], side[:, 2]), cross(side[:, 2], side[:, 3])
    doubled = first + third
    whole = norm(doubled)
    # The parallelograms at two opposite corners add up to twice the quad's area.
    shares = np.stack([dot(first, doubled), dot(second, doubled)]) / whole
    return doubled, np.minimum(shares, whole - shares).min(axis=0).clip(min=0)


def _openings(mesh: Mesh, normal: Array) -> Array:
    """The share of its room that each cell keeps, by its largest dihedral angle."""
    left, right = mesh.edge_faces
    cosine = dot(pick(normal, left), pick(normal, right))
    steep = np.flatnonzero((cosine < CLOSING[0]) & mesh.is_inner)
    closing = np.tile(ramp(cosine[steep], *CLOSING), 2)
    return 1 - max_by(mesh.edge_faces[:, steep].reshape(-1), closing, mesh.face_count)
