"""Heights along the straight borders of a terrain, from those borders' own vertices, so that two tiles meet."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of, ranks
from ..topology.mesh import Mesh

# Three points are in line if they turn by less than this angle, as a 1 m grid may when rounded to millimeters.
IN_LINE = 3e-3
# An edge this many times shorter than the next has a slope that is mostly noise at the longer one's scale.
MOST_LENGTH_RATIO = 10
# A side opposite a wider angle is a long edge of a survey's hull. The points beside it give its heights better.
WIDEST_FACING = np.radians(135)


def runs_on(before: Array, after: Array) -> Array:
    """Whether the steps (2 or 3, ...) are in line, seen from above."""
    turn = before[0] * after[1] - before[1] * after[0]
    in_line: Array = np.abs(turn) < IN_LINE * (before[0] * after[0] + before[1] * after[1])
    return in_line


@dataclass(frozen=True)
class TileEdges:
    """Border sides that are in line with a neighbor. Slopes are rises per unit of length in plan."""

    corners: Array  # (n,)
    steps: Array  # (3, n): from each side's start to its end
    following: Array  # (n,): the one of these sides that carries on smoothly from each, or -1

    @staticmethod
    def find(mesh: Mesh, positions: Array, fan: Array) -> "TileEdges":
        """A run of sides is kinked where its corners' `fan` changes."""
        corners = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
        corners = corners[~_pass_by(mesh, positions, corners)]
        tail, head = mesh.vert[corners], mesh.vert[mesh.next[corners]]
        steps = positions[:, head] - positions[:, tail]
        leaving = np.full(mesh.vertex_count, -1)
        leaving[tail] = np.arange(len(corners))
        after = leaving[head]
        lengths = np.hypot(steps[0], steps[1])
        straight = (after >= 0) & runs_on(steps, steps[:, after])
        is_even = np.maximum(lengths, lengths[after]) < MOST_LENGTH_RATIO * np.minimum(lengths, lengths[after])
        smooth = straight & is_even & (fan[mesh.next[corners]] == fan[corners[after]])
        kept = straight | mask_of(after[straight], len(corners))
        return TileEdges(corners[kept], steps[:, kept], np.where(smooth, ranks(kept)[after], -1)[kept])

    @property
    def lengths(self) -> Array:
        lengths: Array = np.hypot(self.steps[0], self.steps[1])
        return lengths

    def slopes(self, steepest: float | None) -> Array:
        """(2, n): at each side's start and end, those of the parabola through the nearest three vertices of its run.

        They may be held to between 0 and `steepest` times those of the chords that meet there.
        """
        lengths = self.lengths
        chords = self.steps[2] / lengths
        first = np.flatnonzero(self.following >= 0)
        second = self.following[first]
        bends = (chords[second] - chords[first]) / (lengths[first] + lengths[second])
        starts, ends = chords.copy(), chords.copy()
        starts[first] = chords[first] - bends * lengths[first]
        ends[second] = chords[second] + bends * lengths[second]
        joints = chords[first] + bends * lengths[first]
        if steepest is not None:
            least, most = np.minimum(steepest * chords, 0), np.maximum(steepest * chords, 0)
            starts, ends = starts.clip(least, most), ends.clip(least, most)
            joints = joints.clip(least[first], most[first]).clip(least[second], most[second])
        ends[first] = starts[second] = joints
        return np.array([starts, ends])


def _pass_by(mesh: Mesh, positions: Array, corners: Array) -> Array:
    """Whether the sides of triangles face a wide angle."""
    start, end, apex = (positions[:2, mesh.vert[at]] for at in (corners, mesh.next[corners], mesh.prev[corners]))
    to_start, to_end = start - apex, end - apex
    wide: Array = (to_start * to_end).sum(axis=0) < np.cos(WIDEST_FACING) * np.hypot(*to_start) * np.hypot(*to_end)
    return wide
