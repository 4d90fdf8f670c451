"""Turn a curved side's path and cross derivatives into what the paper asks for: graphs over x and over y."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.curves import END, START, Curve, Trace, along, directional
from ..formulas.dual import Dual, Number, derivative
from ..maps import TriangleMaps
from .sides import CurvedSide, as_curve

# The path is checked at these parameters.
_PATH_SAMPLES = np.linspace(0, 1, 257)[None]
# In the triangle's own coordinates: how far the path may end from its corners, and the least slope that is not level.
_PATH_TOLERANCE = 1e-6
# Halvings that bring a parameter from between two samples to its last bit.
_BISECTIONS = 46
# Where a graph is upright, at a corner, it is read this far before its end, so that its derivatives are finite.
_SHORT_OF_END = 1e-9


class Graph(NamedTuple):
    """A curve as a function of one coordinate: the other coordinate, and F's derivatives by that one on the curve."""

    height: Curve
    trace: Trace


class SidePath:
    """A curved side from (1, 0) to (0, 1) in the coordinates of its triangle, whose first corner is (0, 0)."""

    def __init__(self, side: CurvedSide, trace: Trace, corners: Array) -> None:
        if not callable(side.path):
            raise HermitriError("A curved side's path is no function: give path(t, m), which returns shape (S, 2)")
        self._trace = trace
        self._path = as_curve(side.path, (2,))
        self._origin = corners[0, :, None]
        self._to_own = TriangleMaps.of_one(corners).inverses[0]
        self._across = None if side.across is None else finite_array(side.across, "across", (2,))
        round_off = 4 * np.spacing(np.abs(corners).max()) * np.abs(self._to_own).sum()
        self._samples = self._own(_PATH_SAMPLES, 0)
        if not (np.abs(self._samples[:, [0, -1]] - np.eye(2)) <= _PATH_TOLERANCE + round_off).all():
            raise HermitriError("A curved side's path misses its corners: run it from the first at t = 0 to t = 1")
        self._check_course()

    def graph_over(self, axis: int) -> Graph:
        parameter = _Parameter(partial(self._coordinate, axis), self._samples[axis])
        other = 1 - axis

        def cross_derivative(order: int, t: Number) -> Number:
            return self._partials(order, t)[order * other]

        return Graph(
            parameter.curve_of(partial(along, partial(self._coordinate, other))),
            [parameter.curve_of(partial(cross_derivative, order)) for order in range(len(self._trace))],
        )

    def _check_course(self) -> None:
        du, dv = self._own(_PATH_SAMPLES, 1)
        advances = (du[1:] < 0).all() and (dv[:-1] > 0).all()
        leaves_corners = du[-1] < -_PATH_TOLERANCE and dv[0] > _PATH_TOLERANCE
        if not (advances and leaves_corners and du[0] < _PATH_TOLERANCE and dv[-1] > -_PATH_TOLERANCE):
            raise HermitriError(
                "A curved side halts, or runs parallel to a straight side of its triangle: "
                "cut it into shorter sides, or move the opposite corner farther from it"
            )
        x, y = self._direction(_PATH_SAMPLES)
        rise = du * y - dv * x
        if not (rise * rise.flat[0] > _PATH_TOLERANCE * np.abs(rise).max() ** 2).all():
            raise HermitriError("A curved side's across is zero or runs along it somewhere: leave it out")

    def _own(self, t: Array, m: int) -> Array:
        own: Array = self._to_own @ (self._path(t, m) if m else self._path(t, 0) - self._origin)
        return own

    def _coordinate(self, axis: int, t: Array, m: int) -> Array:
        return self._own(t, m)[axis, None]

    def _direction(self, t: Number) -> list[Number]:
        """The direction of the given cross derivatives, in the triangle's coordinates."""
        if self._across is None:
            dx, dy = (along(partial(_component, self._path, axis), t, 1) for axis in range(2))
            speed = np.sqrt(dx * dx + dy * dy)
            x, y = -dy / speed, dx / speed
        else:
            x, y = self._across
        return [x * row[0] + y * row[1] for row in self._to_own]

    def _partials(self, order: int, t: Number) -> list[Number]:
        """F's partials of this order on the curve, by rising order in y.

        How those of the order below change along the curve settles all but the one across it, which is given.
        """
        given = along(self._trace[order], t)
        if not order:
            return [given]
        changes = [lower.slope for lower in self._partials(order - 1, Dual(t, 0 * t + 1))]
        tangent = [along(partial(self._coordinate, axis), t, 1) for axis in range(2)]
        across = self._direction(t)
        in_frame = [directional(changes, [across] * k + [tangent] * (order - 1 - k)) for k in range(order)] + [given]

        area = tangent[0] * across[1] - tangent[1] * across[0]
        x_in_frame = across[1] / area, -tangent[1] / area
        y_in_frame = -across[0] / area, tangent[0] / area
        return [directional(in_frame, [y_in_frame] * k + [x_in_frame] * (order - k)) for k in range(order + 1)]


class _Parameter:
    """The path's parameter as a function of one coordinate, which runs between 0 and 1 without turning back."""

    def __init__(self, coordinate: Curve, samples: Array) -> None:
        self._coordinate = coordinate
        self._samples = samples
        self._sense = 1 if samples[-1] > samples[0] else -1
        self._latest = START, START if self._sense > 0 else END

    def curve_of(self, function: Callable[[Number], Number]) -> Curve:
        """A function of the parameter, as a curve over the coordinate."""

        def differentiated(m: int, t: Number) -> Number:
            if not m:
                return function(t)
            return derivative(partial(differentiated, m - 1))(t) / along(self._coordinate, t, 1)

        return lambda x, m: differentiated(m, self._at(x))

    def _at(self, x: Array) -> Array:
        # A formula asks for many curves at the same points.
        known, t = self._latest
        if not np.array_equal(x, known):
            t = self._solve(x)
            self._latest = x.copy(), t
        return t

    def _solve(self, x: Array) -> Array:
        after = np.searchsorted(self._sense * self._samples, self._sense * x).clip(1, len(self._samples) - 1)
        low, high = _PATH_SAMPLES[0, after - 1], _PATH_SAMPLES[0, after]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_before = self._sense * (self._coordinate(middle, 0) - x) < 0
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        t: Array = np.minimum(low, 1 - _SHORT_OF_END) if self._sense > 0 else np.maximum(high, _SHORT_OF_END)
        return t


def _component(curve: Curve, axis: int, t: Array, m: int) -> Array:
    return curve(t, m)[axis, None]
