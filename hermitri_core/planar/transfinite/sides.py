"""A user's own boundary functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array, real_array
from ...errors import HermitriError
from ..formulas.curves import START, Curve, Trace
from ..maps import cross

Series = Polynomial | Chebyshev
# function(t, m) is the m-th derivative at t (S,), as with scipy's splines: (S,), or (S, ...) for vectors.
SideFunction = Callable[[Array, int], ArrayLike] | Series
# Pairs of derivatives (C, S) at a corner, each as two sides have it.
Claims = Sequence[tuple[Array, Array]]

# Loose enough for corner data that went through single precision.
_AGREEMENT = 1e-6
# The sine of an angle that round-off cannot tell from none.
_PARALLEL = 1e-11
_PROBE = np.linspace(0.1, 0.9, 5)


@dataclass(frozen=True)
class Side:
    """The data along one straight side, as functions of t from 0 at its start to 1 at its end.

    functions: the value, then the derivatives of order 1 to N along ``across``. Each is a numpy Polynomial or
        Chebyshev, or ``function(t, m)`` giving its m-th derivative by t.
    across: a vector that is not parallel to the side. By default the unit normal to its left.
    """

    functions: Sequence[SideFunction]
    across: ArrayLike | None = None

    def reversed(self) -> Side:
        """The same data from the other end, for the neighboring patch."""

        def reverse(order: int, function: SideFunction) -> SideFunction:
            # The default normal turns round with the side.
            flips = order if self.across is None else 0
            return lambda t, m: (-1) ** (m + flips) * _call(function, 1 - t, m)

        return Side([reverse(order, function) for order, function in enumerate(self.functions)], self.across)


@dataclass(frozen=True)
class CurvedSide:
    """The data along a curved side, as functions of t from 0 at its start to 1 at its end.

    path: the side's points. ``path(t, m)`` is their m-th derivative by t, with shape (S, 2).
    functions: as for ``Side``.
    across: a vector that is nowhere parallel to the path. By default the unit normal to its left, at each point.
    """

    path: SideFunction
    functions: Sequence[SideFunction]
    across: ArrayLike | None = None

    def reversed(self) -> CurvedSide:
        """The same data from the other end, for the neighboring patch."""
        functions = Side(self.functions, self.across).reversed().functions
        return CurvedSide(lambda t, m: (-1) ** m * _call(self.path, 1 - t, m), functions, self.across)


def left_normals(edges: Array) -> Array:
    normals: Array = edges[..., ::-1] * [-1, 1] / np.linalg.norm(edges, axis=-1, keepdims=True)
    return normals


def across_of(side: Side | CurvedSide, edge: Array) -> Array:
    return left_normals(edge) if side.across is None else finite_array(side.across, "across", (2,))


def resolve(across: Array, edges: Array, vectors: Array) -> tuple[Array, Array]:
    """The multiples (1, S) of each edge and of its direction across that add up to the vector. All are (S, 2)."""
    rise = cross(edges, across)
    if (np.abs(rise) <= _PARALLEL * np.linalg.norm(edges, axis=1) * np.linalg.norm(across, axis=1)).any():
        raise HermitriError("A side's across is zero or runs along it: give a vector that crosses the side")
    return (cross(vectors, across) / rise)[None], (cross(edges, vectors) / rise)[None]


def read_traces(sides: Sequence[Sequence[SideFunction]]) -> tuple[list[Trace], tuple[int, ...]]:
    """The sides' functions as traces, and the shape of one value."""
    counts = {len(side) if isinstance(side, Sequence) and all(map(callable, side)) else 0 for side in sides}
    if len(counts) > 1 or 0 in counts:
        raise HermitriError("The sides' functions do not match: give each side a list of N + 1 functions, for one N")
    shape = max((_call(function, _PROBE, 0).shape[1:] for side in sides for function in side), key=len)
    return [[as_curve(function, shape) for function in side] for side in sides], shape


def as_curve(function: SideFunction, shape: tuple[int, ...] = ()) -> Curve:
    # A series takes far longer to differentiate than to evaluate.
    differentiated: Any = cache(function.deriv) if isinstance(function, Series) else None

    def curve(t: Array, m: int) -> Array:
        result = _call(function, t[0], m) if differentiated is None else _call(differentiated(m), t[0], 0)
        if result.shape not in [(), (t.size, *shape)]:
            raise HermitriError(f"A side's function gave shape {result.shape}: return shape {(t.size, *shape)}")
        return np.broadcast_to(result, (t.size, *shape)).reshape(t.size, -1).T

    return curve


def corner_claims(first: Trace, second: Trace) -> Claims:
    """Two sides that leave a corner, each differentiated along the other, must agree there up to order N."""
    orders = range(len(first))
    return [(first[j](START, i), second[i](START, j)) for i in orders for j in orders if i + j < len(first)]


def check_corners(corners: Sequence[Claims], traces: Sequence[Trace], name: Callable[[int, int], str]) -> None:
    """``name(corner, face)`` is what the error calls that corner of one of the S faces."""
    scale = max(np.abs(curve(t, 0)).max() for trace in traces for curve in trace for t in _PROBE[:, None, None])
    for corner, claims in enumerate(corners):
        for one, other in claims:
            agrees = np.isclose(one, other, rtol=_AGREEMENT, atol=_AGREEMENT * scale).all(axis=0)
            if not agrees.all():
                raise HermitriError(
                    f"The sides disagree at {name(corner, int(agrees.argmin()))}: "
                    "give both the same derivatives up to order N there"
                )


def _call(function: SideFunction, t: Array, m: int) -> Array:
    try:
        result = (function.deriv(m) if m else function)(t) if isinstance(function, Series) else function(t, m)
    except TypeError as error:
        raise HermitriError("A side's function failed when called as function(t, m): give it both arguments") from error
    return real_array(result, "The result of a side's function")
