"""Wang's spline as ten coefficients for each piece of each triangle: the quickest way to many values, or to bounds."""

from functools import cache
from math import comb

import numpy as np

from ...arrays import Array, chunks
from ..formulas.elements import TriangleData
from ..formulas.triangle import ROTATIONS
from ..formulas.wang import INNER_POINTS, wang_cubic

# The corners of the seven pieces, in the triangle's coordinates.
_PIECE_CORNERS = np.vstack([np.eye(3), INNER_POINTS])[
    [*((i, j, 3 + i) for i, j, _ in ROTATIONS), *((i, 3 + i, 3 + k) for i, _, k in ROTATIONS), (3, 4, 5)]
]
_POWERS = [(m, n) for m in range(4) for n in range(4 - m)]
# Ten points that determine a cubic, in a piece's coordinates, and those of all the pieces (3, 70) in the triangle's.
_NODES = np.array([(m, n, 3 - m - n) for m, n in _POWERS]) / 3
_SAMPLES = (_NODES @ _PIECE_CORNERS).reshape(-1, 3).T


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


def wang_range(rows: Array) -> tuple[Array, Array]:
    """Bounds (T, C) on Wang's spline of either hand: its least and greatest Bezier ordinates."""
    lowest, highest = np.empty((2, len(rows), rows.shape[2]))
    for part in chunks(len(rows), 1024):
        ordinates = rows[part].transpose(0, 2, 1) @ _ordinates_of_unit_data()
        lowest[part] = ordinates.min(axis=2)
        highest[part] = ordinates.max(axis=2)
    return lowest, highest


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
    # A lattice supplies the bit patterns that occur only on the lines. Points inside the pieces come last, and
    # override.
    for points in lattice, lattice + np.sqrt([0.02, 0.03, 0.05]):
        pieces[_sides_of_lines(points.T)] = (points @ np.linalg.inv(_PIECE_CORNERS)).min(axis=2).argmax(axis=0)
    return pieces


@cache
def _coefficients_of_unit_data() -> Array:
    """(12, 70): each piece's cubic in u and v."""
    _, u, v = np.moveaxis(_NODES @ _PIECE_CORNERS, -1, 0)
    return _fitted(np.stack([u**m * v**n for m, n in _POWERS], axis=-1), _unit_data())


@cache
def _ordinates_of_unit_data() -> Array:
    """(12, 140): the ordinates of each piece of both hands."""
    a, b, c = _NODES.T
    bernstein = np.stack([comb(3, m) * comb(3 - m, n) * a**m * b**n * c ** (3 - m - n) for m, n in _POWERS], axis=-1)
    return np.hstack([_fitted(bernstein, data) for data in (_unit_data(), _unit_data().mirrored())])


def _unit_data() -> TriangleData:
    values, starts, ends, bumps = np.split(np.repeat(np.eye(12)[:, :, None], _SAMPLES.shape[1], axis=2), 4)
    return TriangleData(values, starts, ends, bumps, np.zeros((3, 1, 1)))


def _fitted(basis: Array, data: TriangleData) -> Array:
    """(C, 70): the spline's coefficients in a basis of cubics, which is given at each piece's nodes (..., 10, 10)."""
    samples = wang_cubic(data, list(_SAMPLES[:, None])).T.reshape(len(_PIECE_CORNERS), len(_NODES), -1)
    coefficients: Array = np.linalg.inv(basis) @ samples
    return coefficients.reshape(_SAMPLES.shape[1], -1).T
