"""Transfinite patches over one triangle, parallelogram or curved triangle, from a user's own boundary functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.barnhill_polynomial import TaylorSum, curved_sum, polynomial_sum_corrected, polynomial_sum_plain
from ..formulas.barnhill_rational import rational_sum_corrected, rational_sum_plain
from ..formulas.curves import END, START, backwards, hermite_coefficients, polynomial_curve, turned
from ..formulas.dual import Number, variables
from ..formulas.gregory import symmetric_triangle, twist_free_square
from ..formulas.triangle import ROTATIONS, Transfinite, barycentric, interpolate, triangle_boundary, with_corners
from ..inputs import query_points, rows_of
from ..maps import TriangleMaps
from .sides import Side, SideFunction, as_curve, check_agreement, check_corner, read_traces, resolve

# Each scheme without and with its corrections for mismatched twists.
_TRANSFINITE: dict[str, tuple[Transfinite, Transfinite]] = {
    "gregory": (symmetric_triangle, symmetric_triangle),
    "barnhill_rational": (rational_sum_plain, rational_sum_corrected),
    "barnhill_polynomial": (polynomial_sum_plain, polynomial_sum_corrected),
}
# How far outside, in the patch's own coordinates, a point on a side may have been rounded to.
_SLACK = 1e-9


class _Patch(ABC):
    """A function of coordinates u and v, which are 0 at the first corner and 1 at the next and the last."""

    def __init__(self, corners: Array, shape: tuple[int, ...]) -> None:
        self._origin, self._shape = corners[0], shape
        self._inverse = TriangleMaps.of_one(corners[[0, 1, -1]]).inverses[0]
        self._slack = _SLACK + 4 * np.spacing(np.abs(corners).max()) * np.abs(self._inverse).sum()

    def __call__(self, xy: ArrayLike) -> Array:
        """Values at the points (..., 2), NaN outside the patch."""
        return self._at(xy, gradient=False)

    def gradient(self, xy: ArrayLike) -> Array:
        """Gradients at the points (..., 2), with d/dx and d/dy along a new last axis."""
        return self._at(xy, gradient=True)

    @abstractmethod
    def _overhang(self, u: Array, v: Array) -> Array:
        """How far points of the unit square are beyond the patch, or a negative number."""

    @abstractmethod
    def _formula(self, u: Number, v: Number) -> Number: ...

    def _at(self, xy: ArrayLike, gradient: bool) -> Array:
        points, shape = query_points(xy)
        with np.errstate(invalid="ignore"):
            uv = (points - self._origin) @ self._inverse.T
        inside = np.flatnonzero((np.abs(uv - 0.5) <= 0.5 + self._slack).all(axis=1))
        uv = np.clip(uv, 0, 1)
        if len(inside):
            inside = inside[self._overhang(*uv[inside].T) <= self._slack]
        each = (*self._shape, 2) if gradient else self._shape
        result = np.full((len(points), *each), np.nan)
        if len(inside):
            found = self._formula(*variables(uv[inside], gradient))
            result[inside] = (found.slope.T @ self._inverse if gradient else found.T).reshape(-1, *each)
        return result.reshape(shape + each)


class TrianglePatch(_Patch):
    """A function on a triangle that meets the given values, and derivatives up to order N, on all three sides.

    corners: (3, 2). The first is the papers' (0, 0), the second their (1, 0).
    sides: three ``Side``; side i runs from corner i to corner i + 1.
    scheme: "gregory", "barnhill_rational" or "barnhill_polynomial".
    corrected: if false, Barnhill's sums go without their corrections, and need twists that match at the corners.
    """

    def __init__(
        self, corners: ArrayLike, sides: Sequence[Side], scheme: str = "gregory", *, corrected: bool = True
    ) -> None:
        if not isinstance(scheme, str) or scheme not in _TRANSFINITE:
            raise HermitriError(f"Unknown transfinite scheme {scheme!r}: choose from {', '.join(_TRANSFINITE)}")
        self._scheme = _TRANSFINITE[scheme][bool(corrected)]
        at = finite_array(corners, "corners", (3, 2))
        traces, shape = read_traces(_functions_of(sides, 3))
        super().__init__(at, shape)
        multiples = [resolve(sides[i], at[j] - at[i], at[k] - at[i]) for i, j, k in ROTATIONS]
        self._boundary = triangle_boundary(traces, *zip(*multiples, strict=True))
        for a, b, c in ROTATIONS:
            check_corner(self._boundary[a, b], self._boundary[a, c], str(a))

    def _overhang(self, u: Array, v: Array) -> Array:
        overhang: Array = u + v - 1
        return overhang

    def _formula(self, u: Number, v: Number) -> Number:
        return interpolate(self._scheme, self._boundary, barycentric(u, v))


class SquarePatch(_Patch):
    """Gregory's twist-free square, on any parallelogram.

    corners: (4, 2), in order round it.
    sides: four ``Side``; side i runs from corner i to corner i + 1.
    """

    def __init__(self, corners: ArrayLike, sides: Sequence[Side]) -> None:
        at = _parallelogram(corners)
        traces, shape = read_traces(_functions_of(sides, 4))
        super().__init__(at, shape)
        self._traces = [
            turned(traces[i], *resolve(sides[i], at[(i + 1) % 4] - at[i], at[i - 1] - at[i])) for i in range(4)
        ]
        for i in range(4):
            check_corner(self._traces[i], backwards(self._traces[i - 1]), str(i))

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

    def _formula(self, u: Number, v: Number) -> Number:
        return twist_free_square(self._traces, u, v)


class CurvedPatch(_Patch):
    """The polynomial Boolean sum on the triangle with sides y = 0, x = 0 and the curve y = f(x), or x = g(y).

    f falls from f(0) = 1 to f(1) = 0, and g is its inverse. All functions are as for ``Side``, and the twists must
    match at the corners. Each list holds the derivatives of order 0 to N of the function F to be met:

    bottom: by y, at (x, 0), as functions of x.
    left: by x, at (0, y), as functions of y.
    over_x: by y, at (x, f(x)), as functions of x.
    over_y: by x, at (g(y), y), as functions of y.
    dual: weigh by g in place of f.
    """

    def __init__(
        self,
        f: SideFunction,
        g: SideFunction,
        bottom: Sequence[SideFunction],
        left: Sequence[SideFunction],
        over_x: Sequence[SideFunction],
        over_y: Sequence[SideFunction],
        *,
        dual: bool = False,
    ) -> None:
        self._f, self._g, self._dual = as_curve(f), as_curve(g), dual
        t = np.linspace(0, 1, 9)[None]
        heights = self._f(t, 0)
        if not (np.allclose(heights[0, [0, -1]], [1, 0]) and np.allclose(self._g(heights, 0), t, atol=1e-6)):
            raise HermitriError("f and g do not describe the side: give f from f(0) = 1 to f(1) = 0, and its inverse g")
        traces, shape = read_traces([bottom, left, over_x, over_y])
        super().__init__(np.eye(3, 2, -1), shape)
        self._bottom, self._left, self._over_x, self._over_y = traces
        check_corner(self._bottom, self._left, "(0, 0)")
        for leg, curved, corner in (self._bottom, self._over_y, "(1, 0)"), (self._left, self._over_x, "(0, 1)"):
            check_agreement([(leg[0](END, i), curve(START, 0)) for i, curve in enumerate(curved)], leg, corner)
        self._legs = TaylorSum(self._bottom, self._left, blend_twists=False)

    def _overhang(self, u: Array, v: Array) -> Array:
        overhang: Array = np.minimum(v - self._f(u[None], 0)[0], u - self._g(v[None], 0)[0])
        return overhang

    def _formula(self, u: Number, v: Number) -> Number:
        def formula(point: Sequence[Number]) -> Number:
            return curved_sum(self._legs, self._f, self._g, self._over_x, self._over_y, point[1], point[2], self._dual)

        # The sum has no pole, but f or g may be infinitely steep at a corner, as on a quarter circle.
        return with_corners(formula, barycentric(u, v), self._germ)

    def _germ(self, corner: int) -> Sequence[Array]:
        if corner == 0:
            return self._bottom[0](START, 0), self._bottom[0](START, 1), self._left[0](START, 1)
        leg, curved, reach = (
            (self._bottom, self._over_y, self._g) if corner == 1 else (self._left, self._over_x, self._f)
        )
        outward = leg[0](END, 1)
        sideways = leg[1](END, 0) if len(leg) > 1 else curved[0](START, 1) - reach(START, 1) * outward
        to_origin, to_other = -outward, sideways - outward
        return (leg[0](END, 0), to_other, to_origin) if corner == 1 else (leg[0](END, 0), to_origin, to_other)


def _functions_of(sides: Sequence[Side], count: int) -> list[Sequence[SideFunction]]:
    if not isinstance(sides, Sequence) or len(sides) != count or not all(isinstance(side, Side) for side in sides):
        raise HermitriError(f"sides is not a list of {count} Side objects: give one for each side, in order")
    return [side.functions for side in sides]


def _parallelogram(corners: ArrayLike) -> Array:
    at = finite_array(corners, "corners", (4, 2))
    allowed = _SLACK * np.ptp(at, axis=0).max() + 4 * np.spacing(np.abs(at).max())
    if np.abs((at[1] - at[0]) - (at[2] - at[3])).max() > allowed:
        raise HermitriError("The corners are not those of a parallelogram: give them in order round one")
    return at
