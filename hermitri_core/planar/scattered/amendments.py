"""Changes to one side of a triangle that leave the other sides, and the slopes across them, as they were.

The scheme is evaluated once more, with other data on that side, and the difference is faded out away from the side. A
side's *lean* is how far its normal is from its median: the multiple of the side that turns one into the other.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arrays import Array
from ..formulas.dual import Number

# Nearer a corner than this an amendment is below round-off, and its fading is 0/0.
_CORNER = 1e-14


class Amendment(Protocol):
    """`a`, `b` and `c` are the coordinates of a side's start, its end and the opposite corner."""

    @property
    def sides(self) -> Array:
        """(T, 3): the sides that are amended."""

    def reaches(self, triangles: Array, side: int, a: Array, b: Array, c: Array) -> Array:
        """Where the fading is not 0."""

    def fading(self, triangles: Array, side: int, a: Number, b: Number, c: Number) -> Number: ...

    def change(self, triangles: Array, side: int, rows: Array, leans: Array) -> None:
        """Put the side's other data into rows (N, 12, C) of `first_order` and leans (N, 3)."""


@dataclass(frozen=True)
class Lenses:
    """Makes a steeply leaning side join its neighbor smoothly within a thin lens along it.

    Left to the scheme, that join raises a bump in proportion to the lean: metres, where two points are a centimetre
    apart. In a lens as much thinner as the lean is greater, it only shifts weight between the side's two ends.
    """

    sides: Array
    leans: Array  # (T, 3)
    bumps: Array  # (T, 3, C)

    def reaches(self, triangles: Array, side: int, a: Array, b: Array, c: Array) -> Array:
        inside: Array = self._thinness(triangles, side) * c + _CORNER < a * b
        return inside

    def fading(self, triangles: Array, side: int, a: Number, b: Number, c: Number) -> Number:
        depth = 1 - c * self._thinness(triangles, side) / (a * b)
        return depth * depth * depth

    def change(self, triangles: Array, side: int, rows: Array, leans: Array) -> None:
        rows[:, 9 + side] = self.bumps[triangles, side]
        leans[:, side] = self.leans[triangles, side]

    def _thinness(self, triangles: Array, side: int) -> Array:
        thinness: Array = np.maximum(np.abs(self.leans[triangles, side]), 1)
        return thinness


@dataclass(frozen=True)
class Seams:
    """Gives a side its own curve, whatever the gradients at its ends. The triangles on a breakline meet so."""

    sides: Array
    starts: Array  # (T, 3, C): the derivative along each side at its start
    ends: Array

    def reaches(self, triangles: Array, side: int, a: Array, b: Array, c: Array) -> Array:
        inside: Array = a * b > _CORNER
        return inside

    def fading(self, triangles: Array, side: int, a: Number, b: Number, c: Number) -> Number:
        return a * b / ((a + c) * (b + c))

    def change(self, triangles: Array, side: int, rows: Array, leans: Array) -> None:
        rows[:, 3 + side] = self.starts[triangles, side]
        rows[:, 6 + side] = self.ends[triangles, side]
