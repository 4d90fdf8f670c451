"""Barnhill and Gregory's polynomial Boolean sum on a triangle with one curved side."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.barnhill_polynomial import CurvedCorner, TaylorSum, curved_sum
from ..formulas.curves import END, START, Trace, along, backwards, turned
from ..formulas.dual import Number
from ..formulas.triangle import Barycentric, barycentric, hessians_in_triangle, with_corners
from .graphs import Graph, SidePath
from .patches import SinglePatch
from .sides import (
    Claims,
    CurvedSide,
    Side,
    SideFunction,
    across_of,
    as_curve,
    check_corners,
    corner_claims,
    read_traces,
    resolve,
)


class CurvedFill:
    """The sum on the standard triangle. ``over_x`` and ``over_y`` are as in ``CurvedPatch``.

    ``corrected`` makes up for mismatched twists, and needs N derivatives of the graphs.
    """

    def __init__(
        self, bottom: Trace, left: Trace, over_x: Graph, over_y: Graph, *, dual: bool = False, corrected: bool = False
    ) -> None:
        self._bottom, self._left = bottom, left
        self._f, self._over_x = over_x
        self._g, self._over_y = over_y
        self._dual = dual
        self._legs = TaylorSum(bottom, left, blend_twists=corrected)
        self._corrections = (
            [CurvedCorner(bottom, *over_y, exchanged=False), CurvedCorner(left, *over_x, exchanged=True)]
            if corrected
            else []
        )

    def formula(self, u: Number, v: Number) -> Number:
        # The sum itself has no pole, but f or g may be infinitely steep at a corner, as on a quarter circle.
        return with_corners(self._sum, barycentric(u, v), self._germ)

    def hessians(self, uv: Array) -> Array:
        return hessians_in_triangle(self.formula, self._bottom, self._left, uv)

    def claims(self) -> list[Claims]:
        at_curve: list[Claims] = [correction.must_agree for correction in self._corrections] or [
            [(leg[0](END, i), curve(START, 0)) for i, curve in enumerate(curved)]
            for leg, curved in [(self._bottom, self._over_y), (self._left, self._over_x)]
        ]
        return [corner_claims(self._bottom, self._left), *at_curve]

    def overhang(self, u: Array, v: Array) -> Array:
        overhang: Array = np.minimum(v - self._f(u[None], 0)[0], u - self._g(v[None], 0)[0])
        return overhang

    def _sum(self, point: Barycentric) -> Number:
        _, x, y = point
        result = curved_sum(self._legs, self._f, self._g, self._over_x, self._over_y, x, y, self._dual)
        if not self._corrections:
            return result
        on_bottom, on_left = self._corrections
        return result - on_bottom.excess(x, y, along(self._f, x)) - on_left.excess(y, x, along(self._g, y))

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


class CurvedPatch(SinglePatch):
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
        height, reach = as_curve(f), as_curve(g)
        t = np.linspace(0, 1, 9)[None]
        heights = height(t, 0)
        if not (np.allclose(heights[0, [0, -1]], [1, 0]) and np.allclose(reach(heights, 0), t, atol=1e-6)):
            raise HermitriError("f and g do not describe the side: give f from f(0) = 1 to f(1) = 0, and its inverse g")
        traces, shape = read_traces([bottom, left, over_x, over_y])
        self._curved = CurvedFill(traces[0], traces[1], Graph(height, traces[2]), Graph(reach, traces[3]), dual=dual)
        super().__init__(np.eye(3, 2, -1), self._curved, len(bottom) - 1, shape)
        names = "(0, 0)", "(1, 0)", "(0, 1)"
        check_corners(self._curved.claims(), traces[:2], lambda corner, face: f"corner {names[corner]}")

    def _overhang(self, u: Array, v: Array) -> Array:
        return self._curved.overhang(u, v)


class CurvedTrianglePatch(SinglePatch):
    """The polynomial Boolean sum on any triangle with one curved side. Its twists need not match.

    corners: (3, 2).
    sides: two ``Side`` and one ``CurvedSide``, in any order; side i runs from corner i to corner i + 1. The curve may
        be parallel to a straight side only at the end that is not on that side.
    """

    def __init__(self, corners: ArrayLike, sides: Sequence[Side | CurvedSide]) -> None:
        given = finite_array(corners, "corners", (3, 2))
        apex, first, curved, last = _from_apex(sides)
        at = np.roll(given, -apex, axis=0)
        (bottom, on_curve, left), shape = read_traces([first.functions, curved.functions, last.functions])
        path = SidePath(curved, on_curve, at)

        to_first, to_last = (at[1] - at[0])[None], (at[2] - at[0])[None]
        bottom = turned(bottom, *resolve(across_of(first, to_first[0])[None], to_first, to_last))
        left = backwards(turned(left, *resolve(across_of(last, -to_last[0])[None], -to_last, to_first)))
        self._curved = CurvedFill(bottom, left, path.graph_over(0), path.graph_over(1), corrected=True)
        super().__init__(at, self._curved, len(bottom) - 1, shape)
        check_corners(self._curved.claims(), [bottom, on_curve, left], lambda k, face: f"corner {(k + apex) % 3}")

    def _overhang(self, u: Array, v: Array) -> Array:
        return self._curved.overhang(u, v)


def _from_apex(sides: Sequence[Side | CurvedSide]) -> tuple[int, Side, CurvedSide, Side]:
    """The corner opposite the curve, and the sides in order from there."""
    if isinstance(sides, Sequence) and len(sides) == 3:
        for apex in range(3):
            first, curved, last = (sides[(apex + k) % 3] for k in range(3))
            if isinstance(first, Side) and isinstance(curved, CurvedSide) and isinstance(last, Side):
                return apex, first, curved, last
    raise HermitriError("The sides are not two Side and one CurvedSide: give a triangle with one curved side")
