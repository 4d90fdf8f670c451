"""Transfinite patches over one triangle or parallelogram, from a user's own boundary functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.curves import Trace, hermite_coefficients, polynomial_curve
from ..inputs import query_points, rows_of
from ..maps import TriangleMaps
from .fills import Fill, SquareFill, TriangleFill, derivatives_in_plane, transfinite_scheme
from .sides import Side, SideFunction, across_of, check_corners, read_traces

# How far outside, in the patch's own coordinates, a point on a side may have been rounded to.
_SIDE_SLACK = 1e-9


class Interpolant(ABC):
    """A function over part of the plane that meets its sides to ``order`` N, with values of one ``shape``."""

    def __init__(self, order: int, shape: tuple[int, ...]) -> None:
        self._order = order
        self._shape = shape

    def __call__(self, xy: ArrayLike) -> Array:
        """Values at the points (..., 2), NaN outside."""
        return self._at(xy, 0)

    def gradient(self, xy: ArrayLike) -> Array:
        """Gradients at the points (..., 2), with d/dx and d/dy along a new last axis."""
        return self._at(xy, 1)

    def hessian(self, xy: ArrayLike) -> Array:
        """Second derivatives at the points (..., 2), along two new last axes."""
        if self._order < 2:
            raise HermitriError(
                f"With N = {self._order} second derivatives jump at sides and corners: give data up to order 2"
            )
        return self._at(xy, 2)

    @abstractmethod
    def _inside(self, points: Array, order: int) -> tuple[Array, Array]:
        """Which of the points (N, 2) are inside, by index, and the derivatives of that order there."""

    def _at(self, xy: ArrayLike, order: int) -> Array:
        points, shape = query_points(xy)
        each = self._shape + (2,) * order
        result = np.full((len(points), *each), np.nan)
        inside, found = self._inside(points, order)
        result[inside] = found.reshape(len(inside), *each)
        return result.reshape(shape + each)


class SinglePatch(Interpolant):
    """One fill, placed by its corners."""

    def __init__(self, corners: Array, fill: Fill, order: int, shape: tuple[int, ...]) -> None:
        super().__init__(order, shape)
        self._fill = fill
        self._origin = corners[0]
        self._inverses = TriangleMaps.of_one(corners[[0, 1, -1]]).inverses
        self._slack = _SIDE_SLACK + 4 * np.spacing(np.abs(corners).max()) * np.abs(self._inverses).sum()

    @abstractmethod
    def _overhang(self, u: Array, v: Array) -> Array:
        """How far points of the unit square are beyond the patch, or a negative number."""

    def _inside(self, points: Array, order: int) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore"):
            uv = (points - self._origin) @ self._inverses[0].T
        inside = np.flatnonzero((np.abs(uv - 0.5) <= 0.5 + self._slack).all(axis=1))
        uv = np.clip(uv, 0, 1)
        if len(inside):
            inside = inside[self._overhang(*uv[inside].T) <= self._slack]
        if not len(inside):
            return inside, np.empty(0)
        return inside, derivatives_in_plane(self._fill, uv[inside], self._inverses, order)


class TrianglePatch(SinglePatch):
    """A function on a triangle that meets the given values, and derivatives up to order N, on all three sides.

    corners: (3, 2). The first is the papers' (0, 0), the second their (1, 0).
    sides: three ``Side``; side i runs from corner i to corner i + 1.
    scheme: "gregory", "barnhill_rational" or "barnhill_polynomial".
    corrected: if false, Barnhill's sums go without their corrections, and need twists that match at the corners.
    """

    def __init__(
        self, corners: ArrayLike, sides: Sequence[Side], scheme: str = "gregory", *, corrected: bool = True
    ) -> None:
        formula = transfinite_scheme(scheme, corrected)
        at = finite_array(corners, "corners", (3, 2))
        traces, across, shape = _read_sides(at, sides)
        super().__init__(at, TriangleFill(at[None], traces, across, formula), len(traces[0]) - 1, shape)
        check_corners(self._fill.claims(), traces, _numbered_corner)

    def _overhang(self, u: Array, v: Array) -> Array:
        overhang: Array = u + v - 1
        return overhang


class SquarePatch(SinglePatch):
    """Gregory's twist-free square, on any parallelogram.

    corners: (4, 2), in order round it.
    sides: four ``Side``; side i runs from corner i to corner i + 1.
    """

    def __init__(self, corners: ArrayLike, sides: Sequence[Side]) -> None:
        at = _parallelogram(corners)
        traces, across, shape = _read_sides(at, sides)
        super().__init__(at, SquareFill(at[None], traces, across), len(traces[0]) - 1, shape)
        check_corners(self._fill.claims(), traces, _numbered_corner)

    @staticmethod
    def from_germs(corners: ArrayLike, values: ArrayLike, gradients: ArrayLike) -> SquarePatch:
        """The 12-parameter square (2.9) through values (4, ...) and gradients (4, ..., 2): C1 across a grid."""
        at, data = _parallelogram(corners), rows_of(values, "values", 4)
        slopes = finite_array(gradients, "gradients", (*data.shape, 2)).reshape(4, -1, 1, 2)
        heights = data.reshape(4, -1, 1)

        def hermite(at_start: list[Array], at_end: list[Array]) -> SideFunction:
            curve = polynomial_curve(hermite_coefficients(at_start, at_end))
            return lambda t, m: (curve(t[None], m) + 0 * t).T.reshape(-1, *data.shape[1:])

        sides = []
        for i, j in (0, 1), (1, 2), (2, 3), (3, 0):
            edge, across = at[j] - at[i], at[i - 1] - at[i]
            value = hermite([heights[i], slopes[i] @ edge], [heights[j], slopes[j] @ edge])
            sides.append(Side([value, hermite([slopes[i] @ across], [slopes[j] @ across])], across))
        return SquarePatch(at, sides)

    def _overhang(self, u: Array, v: Array) -> Array:
        overhang: Array = np.maximum(u, v) - 1
        return overhang


def _numbered_corner(corner: int, face: int) -> str:
    return f"corner {corner}"


def are_parallelograms(corners: Array) -> Array:
    """For quads (Q, 4, 2)."""
    allowed = _SIDE_SLACK * np.ptp(corners, axis=1).max(axis=1) + 4 * np.spacing(np.abs(corners).max(axis=(1, 2)))
    gaps = (corners[:, 1] - corners[:, 0]) - (corners[:, 2] - corners[:, 3])
    fits: Array = np.abs(gaps).max(axis=1) <= allowed
    return fits


def _read_sides(corners: Array, sides: Sequence[Side]) -> tuple[list[Trace], Array, tuple[int, ...]]:
    """The sides' traces, their directions across (1, sides, 2), and the shape of one value."""
    count = len(corners)
    if not isinstance(sides, Sequence) or len(sides) != count or not all(isinstance(side, Side) for side in sides):
        raise HermitriError(f"sides is not a list of {count} Side objects: give one for each side, in order")
    traces, shape = read_traces([side.functions for side in sides])
    TriangleMaps.of_one(corners[[0, 1, -1]])
    return traces, np.array([list(map(across_of, sides, np.roll(corners, -1, axis=0) - corners))]), shape


def _parallelogram(corners: ArrayLike) -> Array:
    at = finite_array(corners, "corners", (4, 2))
    if not are_parallelograms(at[None])[0]:
        raise HermitriError("The corners are not those of a parallelogram: give them in order round one")
    return at
