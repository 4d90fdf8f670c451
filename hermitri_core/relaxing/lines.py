"""Where creases and borders run through vertices, and which of those vertices are corners that must stay."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..topology.mesh import Mesh
from ..vectors import dot, pick, ramp, reject, unit

# A vertex on a line begins to be held as a corner at this share of the sharp angle.
NEARLY_A_CORNER = 0.88


@dataclass(frozen=True)
class Lines:
    """The vertices with exactly two hard edges."""

    vertices: Array
    neighbors: Array  # (2, n)
    is_border: Array

    @staticmethod
    def of(mesh: Mesh, hard: Array) -> "Lines":
        slots = np.flatnonzero(np.repeat(hard & (mesh.faces_per_edge > 0), 2))
        vert = mesh.slot_vert[slots]
        slots = slots[np.bincount(vert)[vert] == 2]
        pairs = slots[np.argsort(mesh.slot_vert[slots], kind="stable")].reshape(-1, 2).T
        is_border = (mesh.faces_per_edge[pairs // 2] == 1).all(axis=0)
        return Lines(mesh.slot_vert[pairs[0]], mesh.slot_vert[pairs ^ 1], is_border)

    def turn(self, positions: Array, normals: Array | None = None) -> Array:
        """The angle by which each line turns. With `normals` (3, V), a border's is at most that within the surface,
        so that the rim of a coarse tube has no corners."""
        chords = pick(positions, self.neighbors) - pick(positions, self.vertices)[:, None]
        if normals is None:
            return _turn(chords)
        within = reject(chords, (pick(normals, self.vertices) * self.is_border)[:, None])
        turn: Array = np.minimum(_turn(chords), _turn(within))
        return turn


def freedom_by_turn(turn: Array, sharp_angle: float) -> Array:
    """1 where a line runs on, down to 0 at a corner."""
    return ramp(turn, sharp_angle + 1e-9, NEARLY_A_CORNER * sharp_angle)


def _turn(chords: Array) -> Array:
    turn: Array = np.arccos(np.clip(-dot(unit(chords[:, 0]), unit(chords[:, 1])), -1, 1))
    return turn
