"""Wang's spline as ten coefficients for each piece of each triangle, which is the quickest way to many values."""

from functools import cache

import numpy as np

from ...arrays import Array
from ..formulas.elements import TriangleData
from ..formulas.triangle import ROTATIONS
from ..formulas.wang import INNER_POINTS, wang_cubic

# The corners of the seven pieces, in the triangle's coordinates.
_PIECE_CORNERS = np.vstack([np.eye(3), INNER_POINTS])[
    [*((i, j, 3 + i) for i, j, _ in ROTATIONS), *((i, 3 + i, 3 + k) for i, _, k in ROTATIONS), (3, 4, 5)]
]
_POWERS = [(m, n) for m in range(4) for n in range(4 - m)]


class WangTable:
    """From rows (T, 12, C) of `first_order`. Heights are taken from a triangle's first corner, so level stays level."""

    def __init__(self, rows: Array) -> None:
        relative = rows.transpose(2, 0, 1).copy()
        relative[..., :3] -= relative[..., :1].copy()
        coefficients = relative @ _coefficients_of_unit_data()
        coefficients[..., :: len(_POWERS)] += rows[:, 0].T[..., None]
        self._coefficients = coefficients.reshape(len(coefficients), -1, len(_POWERS))

    def __call__(self, triangles: Array, coordinates: Array) -> Array:
        """Values (C, N) at coordinates (3, N)."""
        _, u, v = coordinates
        pieces = len(_PIECE_CORNERS) * triangles + _piece_of_sides().take(_sides_of_lines(coordinates))
        one, y, yy, yyy, x, xy, xyy, xx, xxy, xxx = self._coefficients.take(pieces, axis=1).transpose(2, 0, 1)
        values: Array = ((xxx * u + xxy * v + xx) * u + (xyy * v + xy) * v + x) * u + ((yyy * v + yy) * v + y) * v + one
        return values


def _sides_of_lines(coordinates: Array) -> Array:
    """A bit for each of the six lines that the split's inner edges lie on."""
    twice, four_times = 2 * coordinates, 4 * coordinates
    bits = np.zeros(coordinates.shape[1], np.uint8)
    for _, j, k in ROTATIONS:
        for beyond in coordinates[j] > twice[k], coordinates[k] > four_times[j]:
            bits += bits
            bits += beyond.view(np.uint8)
    return bits


@cache
def _piece_of_sides() -> Array:
    """The piece for each pattern of those bits."""
    steps = 7 * 12
    lattice = np.array([(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)], float)
    pieces = np.zeros(64, np.intp)
    # The lattice has the patterns that only the lines and their crossings have. Points off them have the last word.
    for points in lattice, lattice + np.sqrt([0.02, 0.03, 0.05]):
        pieces[_sides_of_lines(points.T)] = (points @ np.linalg.inv(_PIECE_CORNERS)).min(axis=2).argmax(axis=0)
    return pieces


@cache
def _coefficients_of_unit_data() -> Array:
    """(12, 70): each piece's cubic in u and v, through ten of its values."""
    nodes = np.array([(m, n, 3 - m - n) for m, n in _POWERS]) / 3 @ _PIECE_CORNERS
    points = nodes.reshape(-1, 3).T
    values, starts, ends, bumps = np.split(np.repeat(np.eye(12)[:, :, None], points.shape[1], axis=2), 4)
    samples = wang_cubic(TriangleData(values, starts, ends, bumps, np.zeros((3, 1, 1))), list(points[:, None]))
    monomials = np.stack([nodes[..., 1] ** m * nodes[..., 2] ** n for m, n in _POWERS], axis=2)
    coefficients: Array = np.linalg.solve(monomials, samples.T.reshape(*nodes.shape[:2], 12))
    return coefficients.reshape(-1, 12).T
