"""A user's own boundary functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array, real_array
from ...errors import HermitriError
from ..formulas.curves import START, Curve, Trace
from ..maps import cross

# function(t, m) is the m-th derivative at t (S,), as with scipy's splines: (S,), or (S, ...) for vectors.
SideFunction = Callable[[Array, int], ArrayLike] | Polynomial

# Loose enough for corner data that went through single precision.
_AGREEMENT = 1e-6
_PROBE = np.linspace(0.1, 0.9, 5)


@dataclass(frozen=True)
class Side:
    """The data along one straight side, as functions of t from 0 at its start to 1 at its end.

    functions: the value, then the derivatives of order 1 to N along ``across``. Each is a numpy Polynomial, or
        ``function(t, m)`` giving its m-th derivative by t.
    across: a vector that is not parallel to the side. By default the unit normal to its left.
    """

    functions: Sequence[SideFunction]
    across: ArrayLike | None = None

    def reversed(self) -> Side:
        """The same data from the other end, for the neighbouring patch."""

        def reverse(order: int, function: SideFunction) -> SideFunction:
            # The default normal turns round with the side.
            flips = order if self.across is None else 0
            return lambda t, m: (-1) ** (m + flips) * _call(function, 1 - t, m)

        return Side([reverse(order, function) for order, function in enumerate(self.functions)], self.across)


def resolve(side: Side, edge: Array, vector: Array) -> tuple[float, float]:
    """The multiples of the edge and of the side's ``across`` that add up to the vector."""
    normal = edge[::-1] * [-1, 1] / np.linalg.norm(edge)
    across = normal if side.across is None else finite_array(side.across, "across", (2,))
    if abs(across @ normal) <= 1e-11 * np.linalg.norm(across):
        raise HermitriError("A side's across is zero or runs along it: give a vector that crosses the side")
    return float(cross(vector, across) / cross(edge, across)), float(cross(edge, vector) / cross(edge, across))


def read_traces(sides: Sequence[Sequence[SideFunction]]) -> tuple[list[Trace], tuple[int, ...]]:
    """The sides' functions as traces, and the shape of one value."""
    counts = {len(side) if isinstance(side, Sequence) and all(map(callable, side)) else 0 for side in sides}
    if len(counts) > 1 or 0 in counts:
        raise HermitriError("The sides' functions do not match: give each side a list of N + 1 functions, for one N")
    shape = max((_call(function, _PROBE, 0).shape[1:] for side in sides for function in side), key=len)
    return [[as_curve(function, shape) for function in side] for side in sides], shape


def as_curve(function: SideFunction, shape: tuple[int, ...] = ()) -> Curve:
    def curve(t: Array, m: int) -> Array:
        result = _call(function, t[0], m)
        if result.shape not in [(), (t.size, *shape)]:
            raise HermitriError(f"A side's function gave shape {result.shape}: return shape {(t.size, *shape)}")
        return np.broadcast_to(result, (t.size, *shape)).reshape(t.size, -1).T

    return curve


def check_corner(first: Trace, second: Trace, corner: str) -> None:
    """Two sides that leave a corner, each differentiated along the other, must agree there up to order N."""
    orders = range(len(first))
    pairs = [(first[j](START, i), second[i](START, j)) for i in orders for j in orders if i + j < len(first)]
    check_agreement(pairs, [*first, *second], corner)


def check_agreement(pairs: Sequence[tuple[Array, Array]], curves: Sequence[Curve], corner: str) -> None:
    scale = max(np.abs(curve(_PROBE[None], 0)).max() for curve in curves)
    if not all(np.allclose(a, b, rtol=_AGREEMENT, atol=_AGREEMENT * scale) for a, b in pairs):
        raise HermitriError(
            f"The sides disagree at corner {corner}: give both the same derivatives up to order N there"
        )


def _call(function: SideFunction, t: Array, m: int) -> Array:
    try:
        result = cast(Any, function).deriv(m)(t) if isinstance(function, Polynomial) else function(t, m)
    except TypeError as error:
        raise HermitriError("A side's function failed when called as function(t, m): give it both arguments") from error
    return real_array(result, "The result of a side's function")
