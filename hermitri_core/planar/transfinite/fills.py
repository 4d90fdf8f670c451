"""The formulas inside straight-sided faces, in their own coordinates: for one face, or one for each of S points."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...arrays import Array
from ...errors import HermitriError
from ..formulas.barnhill_polynomial import polynomial_sum_corrected, polynomial_sum_plain
from ..formulas.barnhill_rational import rational_sum_corrected, rational_sum_plain
from ..formulas.curves import Trace, backwards, turned
from ..formulas.dual import Number, second_partials, variables
from ..formulas.gregory import symmetric_triangle, twist_free_square
from ..formulas.triangle import (
    ROTATIONS,
    Transfinite,
    barycentric,
    hessians_in_triangle,
    interpolate,
    triangle_boundary,
)
from .sides import Claims, corner_claims, resolve

# Each scheme without and with its corrections for mismatched twists.
_TRANSFINITE: dict[str, tuple[Transfinite, Transfinite]] = {
    "gregory": (symmetric_triangle, symmetric_triangle),
    "barnhill_rational": (rational_sum_plain, rational_sum_corrected),
    "barnhill_polynomial": (polynomial_sum_plain, polynomial_sum_corrected),
}


class Fill(Protocol):
    """A function of coordinates u and v, which are 0 at a face's first corner and 1 at the next and the last."""

    def formula(self, u: Number, v: Number) -> Number: ...

    def hessians(self, uv: Array) -> Array:
        """Second partials (2, 2, C, S) at the points (S, 2). N must be 2 or more."""

    def claims(self) -> list[Claims]:
        """What the sides must agree on, at each corner in turn."""


class TriangleFill:
    """``corners`` and ``across`` are (S, 3, 2). Trace i runs from corner i and is differentiated along across i."""

    def __init__(self, corners: Array, traces: Sequence[Trace], across: Array, scheme: Transfinite) -> None:
        self._scheme = scheme
        self._boundary = triangle_boundary(traces, *zip(*_multiples(corners, across), strict=True))

    def formula(self, u: Number, v: Number) -> Number:
        return interpolate(self._scheme, self._boundary, barycentric(u, v))

    def hessians(self, uv: Array) -> Array:
        return hessians_in_triangle(self.formula, self._boundary[0, 1], self._boundary[0, 2], uv)

    def claims(self) -> list[Claims]:
        return [corner_claims(self._boundary[a, b], self._boundary[a, c]) for a, b, c in ROTATIONS]


class SquareFill:
    """As ``TriangleFill``, for parallelograms."""

    def __init__(self, corners: Array, traces: Sequence[Trace], across: Array) -> None:
        self._traces = [turned(trace, *pair) for trace, pair in zip(traces, _multiples(corners, across), strict=True)]

    def formula(self, u: Number, v: Number) -> Number:
        return twist_free_square(self._traces, u, v)

    def hessians(self, uv: Array) -> Array:
        return second_partials(self.formula, uv)

    def claims(self) -> list[Claims]:
        return [corner_claims(trace, backwards(self._traces[i - 1])) for i, trace in enumerate(self._traces)]


def transfinite_scheme(name: str, corrected: bool = True) -> Transfinite:
    if not isinstance(name, str) or name not in _TRANSFINITE:
        raise HermitriError(f"Unknown transfinite scheme {name!r}: choose from {', '.join(_TRANSFINITE)}")
    return _TRANSFINITE[name][bool(corrected)]


def derivatives_in_plane(fill: Fill, uv: Array, inverses: Array, order: int) -> Array:
    """Values (S, C), gradients (S, C, 2) or Hessians (S, C, 2, 2). ``inverses`` (S, 2, 2) are the gradients of u, v."""
    if order == 0:
        result = fill.formula(*variables(uv, gradient=False)).T
    elif order == 1:
        result = np.einsum("ucs,sux->scx", fill.formula(*variables(uv, gradient=True)).slope, inverses)
    else:
        result = np.einsum("uvcs,sux,svy->scxy", fill.hessians(uv), inverses, inverses)
    return np.asarray(result)


def _multiples(corners: Array, across: Array) -> list[tuple[Array, Array]]:
    """For each side: how much of it and of its direction across make the way from its start to the corner before."""
    count = corners.shape[1]
    return [
        resolve(across[:, i], corners[:, (i + 1) % count] - corners[:, i], corners[:, i - 1] - corners[:, i])
        for i in range(count)
    ]
