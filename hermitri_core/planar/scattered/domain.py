"""The region that a triangulation covers: its border, its stretch, and whether it is convex."""

import numpy as np

from ...arrays import Array
from ...triangles import Triangulation, doubled_areas, turned
from ..maps import THINNEST

# Enough triangles and steps to settle the ratio of the units to a few per cent.
_SCATTER_SAMPLE = 4096
_SCATTER_STEPS = 6
# A border that turns right by less than this angle is straight but for round-off.
_NO_TURN = 1e-9


class Domain:
    """Triangles over points (2, V), all turned counterclockwise. One without area is joined to no other."""

    def __init__(self, xy: Array, triangles: Array) -> None:
        self.xy = xy
        areas = doubled_areas(xy, triangles)
        corners = xy.take(triangles.T, axis=1)
        sides = np.roll(corners, -1, axis=1) - corners
        self.squared_lengths = np.einsum("xit,xit->it", sides, sides)
        self.has_area = np.abs(areas) > THINNEST * self.squared_lengths.max(axis=0)
        self.is_turned = (areas < 0) & self.has_area
        self.mesh = Triangulation(np.where(self.is_turned[:, None], triangles[:, [0, 2, 1]], triangles))
        loose = np.flatnonzero(np.repeat(~self.has_area, 3) & (self.mesh.twin >= 0))
        self.mesh.twin[np.append(loose, self.mesh.twin[loose])] = -1

    def border(self) -> Array:
        """The sides on the border, of the triangles that have area."""
        sides = np.flatnonzero(self.mesh.twin < 0)
        on_border: Array = sides[self.has_area[sides // 3]]
        return on_border

    def is_convex(self) -> bool:
        """Whether the border is one loop that never turns right."""
        sides = self.border()
        tail, head = self.mesh.tail[sides], self.mesh.tail[turned(sides, 1)]
        if not len(sides) or not np.array_equal(np.unique(tail), np.sort(head)):
            return False
        x, y = self.xy[:, head] - self.xy[:, tail]
        heading = x + 1j * y
        turns = np.angle(heading[np.argsort(tail)] / heading[np.argsort(head)])
        return bool(turns.min() > -_NO_TURN and turns.sum() < 3 * np.pi)


def even_units(points: Array, triangles: Array) -> Array:
    """Factors (2,) on the axes of points (V, 2), after which the edges run as much along one as along the other.

    Lengths and angles that are measured so do not depend on the caller's units. This is Tyler's estimate of scatter,
    kept to the axes: a few long edges do not sway it.
    """
    corners = points[triangles[:: 1 + len(triangles) // _SCATTER_SAMPLE]]
    sides = (np.roll(corners, -1, axis=1) - corners).reshape(-1, 2)
    xx, yy = np.square(sides[sides.any(axis=1)].T)
    if not xx.any() or not yy.any():
        return np.ones(2)
    # Starting from the plain scatter makes every step, and not only their limit, follow a change of units.
    ratio = xx.sum() / yy.sum()
    for _ in range(_SCATTER_STEPS):
        squares = xx + ratio * yy
        ratio *= np.sum(xx / squares) / np.sum(ratio * yy / squares)
    return np.array([1, np.sqrt(ratio)])
