"""The two motions that sweep a profile into a surface, many at a time: along an axis, and around one."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..topology.measures import Measures
from ..vectors import TINY, circle_center, cross, dot, pick, plane_axes, reject, unit

# The four points of a hinge (see `Hinges`) span two steps of a profile. This is the tangent of half their turn, at its
# most.
MOST_BOW = 0.9
# Over the arc's chord. In CAD exports 99 in 100 hinges of a sweep are nearer than this, and one in ten of a loft.
NEAR_ARC = 0.006
# Over the rise from one face to the next. Three in four hinges of a sweep are nearer, and one in a hundred of a loft.
ON_ARC = 0.02
# Points are apart in the section beyond this share of the extent of their hinge or face.
APART = 0.05


@dataclass(frozen=True)
class Motions:
    """The *section* is the plane that the profile is drawn in."""

    origin: Array  # (3, n) on the axis
    axis: Array  # (3, n) of unit length
    turns: Array  # around the axis, and not along it

    def __len__(self) -> int:
        return len(self.turns)

    def __getitem__(self, indices: Array) -> "Motions":
        return Motions(*(pick(values, indices) for values in vars(self).values()))

    @staticmethod
    def joined(parts: list["Motions"]) -> "Motions":
        parts = [Motions(np.empty((3, 0)), np.empty((3, 0)), np.empty(0, bool)), *parts]
        return Motions(*(np.concatenate(row, axis=-1) for row in zip(*(vars(p).values() for p in parts), strict=True)))

    @staticmethod
    def along(points: Array, directions: Array) -> "Motions":
        return Motions(points, unit(directions), np.zeros(points.shape[1], bool))

    @staticmethod
    def round(points: Array, directions: Array) -> "Motions":
        return Motions(points, unit(directions), np.ones(points.shape[1], bool))

    @staticmethod
    def through(points: Array, ahead: Array, behind: Array) -> "Motions":
        """Round the circles through the points and two others at these offsets."""
        return Motions.round(points + circle_center(ahead, behind), cross(ahead, behind))

    def section_axes(self, points: Array) -> Array:
        """(3, 2, ...): the section's two directions where it passes through each point."""
        first, second = plane_axes(self.axis)
        outward = unit(reject(points - self.origin, self.axis))
        rows = np.broadcast_arrays(np.where(self.turns, outward, first), np.where(self.turns, self.axis, second))
        return np.stack(rows, axis=1)

    def direction(self, points: Array) -> Array:
        """The unit vector along which each point moves, up to its sign. A point on a turning axis has none."""
        return np.where(self.turns, unit(cross(self.axis, points - self.origin)), self.axis)

    def in_section(self, points: Array) -> Array:
        """The points in the section, as complex numbers."""
        x, y = dot(self.section_axes(points), (points - self.origin)[:, None])
        in_section: Array = x + 1j * y
        return in_section


@dataclass(frozen=True)
class Hinges:
    """A *hinge* is an inner edge and one more vertex of each of its faces, projected into the section."""

    off: Array  # how far the four points are from one gentle arc
    is_near: Array  # as near as on a sweep
    is_across: Array  # the edge does not run along the motion
    has_middle: Array  # a point lies between the arc's ends. Any two rings are on a sweep, whatever joins them

    @staticmethod
    def of(measures: Measures, edges: Array, motions: Motions, rounding: Array) -> "Hinges":
        """With one motion and one rounding for each edge."""
        mesh = measures.mesh
        corners = mesh.slot_corner[np.stack([2 * edges, 2 * edges + 1])]
        vertices = mesh.vert[np.concatenate([corners, mesh.prev[corners]])]
        points = motions[np.arange(len(edges))[None]].in_section(pick(measures.positions, vertices))
        off, span, inset = _off_an_arc(points)
        near = NEAR_ARC * span + rounding
        return Hinges(off, off < near, np.abs(points[0] - points[1]) > near, inset > APART)


def _off_an_arc(points: Array) -> tuple[Array, Array, Array]:
    """For four points (4, n): how far they are off one gentle arc, its chord, and their most inset from its ends."""
    first, last = np.triu_indices(4, 1)
    longest, column = np.abs(points[first] - points[last]).argmax(axis=0), np.arange(points.shape[1])
    start, end = points[first[longest], column], points[last[longest], column]
    span = np.abs(end - start)
    scaled = (points - start) * np.conj(end - start) / (span**2 + TINY)
    # Every circle through 0 and 1 is y = bow * (x - x^2 - y^2).
    shape = scaled.real - np.abs(scaled) ** 2
    bow = np.clip((shape * scaled.imag).sum(axis=0) / ((shape * shape).sum(axis=0) + 1e-18), -MOST_BOW, MOST_BOW)
    return np.abs(scaled.imag - bow * shape).max(axis=0) * span, span, 0.5 - np.abs(scaled.real - 0.5).min(axis=0)
