"""Creases and borders relax along themselves. No other vertex shapes them, so a border that two meshes share holds."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..topology.mesh import Mesh
from ..vectors import dot, norm, pick, reject, unit

# Rounds that give back the area lost to smoothing, and how often each one's step is smoothed.
AREA_ROUNDS = 3
AREA_PASSES = 3


@dataclass(frozen=True)
class Lines:
    """The vertices that a crease or a border runs through."""

    vertices: Array
    neighbours: Array  # (2, n)
    is_border: Array

    @staticmethod
    def of(mesh: Mesh, hard: Array, movable: Array) -> "Lines":
        """`hard` masks the edges, and `movable` the vertices."""
        slots = np.flatnonzero(np.repeat(hard, 2))
        vert = mesh.slot_vert[slots]
        is_passed = (np.bincount(vert, minlength=mesh.vertex_count) == 2) & movable
        slots = slots[is_passed[vert]]
        pairs = slots[np.argsort(mesh.slot_vert[slots], kind="stable")].reshape(-1, 2).T
        is_border = (mesh.faces_per_edge[pairs // 2] == 1).all(axis=0)
        return Lines(mesh.slot_vert[pairs[0]], mesh.slot_vert[pairs ^ 1], is_border)

    def chords(self, positions: Array) -> Array:
        """(3, 2, n)"""
        chords: Array = pick(positions, self.neighbours) - pick(positions, self.vertices)[:, None]
        return chords

    def turn(self, positions: Array) -> Array:
        return _turn(self.chords(positions))

    def visible_turn(self, positions: Array, normals: Array) -> Array:
        """The rim of a coarse tube turns sharply, but not within the surface, and has no corners."""
        chords = self.chords(positions)
        within = reject(chords, (pick(normals, self.vertices) * self.is_border)[:, None])
        turn: Array = np.minimum(_turn(chords), _turn(within))
        return turn

    def moves(self, positions: Array, freedom: Array, strength: float) -> Array:
        """(3, n): to a smoother line whose curve encloses what the polygon did."""
        directions = unit(self.chords(positions))
        moved = positions.copy()
        moved[:, self.vertices] += freedom * self._sag(positions) / 2
        for _ in range(AREA_ROUNDS):
            # Between two vertices the curve lies, on average, a sixth of a vertex's sag outside their chord.
            gap = np.zeros_like(positions)
            gap[:, self.vertices] = freedom * (pick(positions - moved, self.vertices) + strength * self._sag(moved) / 6)
            for _ in range(AREA_PASSES):
                gap[:, self.vertices] = self._smoothed(gap, directions)
            moved[:, self.vertices] += freedom * pick(gap, self.vertices)
        return pick(moved - positions, self.vertices)

    def _sag(self, positions: Array) -> Array:
        """From each vertex to the chord between its neighbours, along the bisector, so that none slides."""
        chords = self.chords(positions)
        nearness = 1 / norm(chords)
        sag: Array = (chords * nearness).sum(axis=1) / nearness.sum(axis=0)
        return sag

    def _smoothed(self, vectors: Array, directions: Array) -> Array:
        """A neighbour's vector is mirrored along the edge, which takes outward to outward round any circle."""
        beside = pick(vectors, self.neighbours)
        beside -= 2 * dot(beside, directions) * directions
        smoothed: Array = (pick(vectors, self.vertices) + beside.mean(axis=1)) / 2
        return smoothed


def _turn(chords: Array) -> Array:
    turn: Array = np.arccos(np.clip(-dot(unit(chords[:, 0]), unit(chords[:, 1])), -1, 1))
    return turn
