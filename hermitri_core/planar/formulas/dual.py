"""Forward differentiation, so that one formula gives both values and exact gradients.

Throughout the package a quantity is an array (C, S) of C components at S points, where either size may be 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ...arrays import Array

# A float, an array or a Dual: whatever supports arithmetic.
Number = Any
# A function of two coordinates.
Formula = Callable[[Number, Number], Number]


class Dual:
    """A quantity (C, S) with its partial derivatives (2, C, S). Duals nest to give higher derivatives."""

    __slots__ = ("slope", "value")

    def __init__(self, value: Number, slope: Number) -> None:
        self.value = value
        self.slope = slope

    def __add__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __sub__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value - other.value, self.slope - other.slope)
        return Dual(self.value - other, self.slope)

    def __rsub__(self, other: Number) -> Dual:
        return Dual(other - self.value, -self.slope)

    def __neg__(self) -> Dual:
        return Dual(-self.value, -self.slope)

    def __mul__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value * other.value, self.slope * other.value + self.value * other.slope)
        return Dual(self.value * other, self.slope * other)

    def __truediv__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            ratio = self.value / other.value
            return Dual(ratio, (self.slope - ratio * other.slope) / other.value)
        return Dual(self.value / other, self.slope / other)

    def __rtruediv__(self, other: Number) -> Dual:
        ratio = other / self.value
        return Dual(ratio, -ratio / self.value * self.slope)

    def __pow__(self, exponent: float) -> Number:
        if exponent >= 0 and exponent == int(exponent):
            return power(self, int(exponent))
        return Dual(self.value**exponent, exponent * self.value ** (exponent - 1) * self.slope)

    __radd__ = __add__
    __rmul__ = __mul__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number) -> Number:
        if ufunc in _DERIVATIVES:
            return Dual(ufunc(self.value), _DERIVATIVES[ufunc](self.value) * self.slope)
        if ufunc not in _OPERATORS:
            return NotImplemented
        first, second = inputs
        name = _OPERATORS[ufunc]
        return getattr(self, f"__{name}__")(second) if first is self else getattr(self, f"__r{name}__")(first)


_OPERATORS: dict[np.ufunc, str] = {np.add: "add", np.subtract: "sub", np.multiply: "mul", np.true_divide: "truediv"}
_DERIVATIVES: dict[np.ufunc, Callable[[Number], Number]] = {
    np.sin: np.cos,
    np.cos: lambda x: -np.sin(x),
    np.exp: np.exp,
    np.log: lambda x: 1 / x,
    np.sqrt: lambda x: 0.5 / np.sqrt(x),
}


def variables(uv: Array, gradient: bool) -> tuple[Number, Number]:
    """The two coordinates of the points (S, 2), as Duals if the gradient is wanted."""
    u, v = np.ascontiguousarray(np.transpose(uv), dtype=float)[:, None]
    if not gradient:
        return u, v
    along_u, along_v = np.eye(2)[:, :, None, None]
    return Dual(u, along_u), Dual(v, along_v)


def tabulate(formula: Formula, uv: Array, gradient: bool = True) -> Array:
    """Value and both partials of a formula at the points (S, 2), as (3, S, C). Without `gradient`, (1, S, C)."""
    result = formula(*variables(uv, gradient))
    if not gradient:
        return np.asarray(result).T[None]
    table = np.empty((3, *result.value.shape[::-1]))
    table[0] = result.value.T
    table[1:] = result.slope.transpose(0, 2, 1)
    return table


def second_partials(formula: Formula, uv: Array) -> Array:
    """The second partials (2, 2, C, S) of a formula at the points (S, 2)."""
    # The outer Dual's partials lie along an axis of their own, before the inner one's.
    u, v = map(Dual, variables(uv, gradient=True), np.eye(2)[:, :, None, None, None])
    partials: Array = formula(u, v).slope.slope
    return partials


def derivative(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    """The derivative of a function of one variable that is written in numpy arithmetic."""

    def slope(t: Number) -> Number:
        result = function(Dual(t, 0 * t + 1))
        return result.slope if isinstance(result, Dual) else 0 * t

    return slope


def derivatives_at(function: Callable[..., Number], order: int, t: Number, *constants: Number) -> list[Number]:
    """The derivatives by t of order 0 to `order` of function(t, *constants). All may be Duals, of one depth."""
    for _ in range(order):
        t = Dual(t, 0 * t + 1)
        constants = tuple(Dual(constant, 0 * constant) for constant in constants)
    derivatives = [function(t, *constants)]
    for _ in range(order):
        derivatives = [*(each.value for each in derivatives), derivatives[-1].slope]
    return derivatives


def value_of(x: Number) -> Array:
    value: Array = value_of(x.value) if isinstance(x, Dual) else x
    return value


def where(condition: Array, chosen: Number, otherwise: Number) -> Number:
    value = np.where(condition, value_of(chosen), value_of(otherwise))
    if not isinstance(otherwise, Dual):
        return value
    return Dual(value, np.where(condition, chosen.slope if isinstance(chosen, Dual) else 0.0, otherwise.slope))


def power(x: Number, exponent: int) -> Number:
    """A small whole power by multiplication, which is many times faster than numpy's ``**``."""
    if exponent < 0:
        return 1 / power(x, -exponent)
    if exponent < 2:
        return x if exponent else 1.0
    half = power(x, exponent // 2)
    return half * half * x if exponent % 2 else half * half


def total(terms: Iterable[Number]) -> Number:
    """Like ``sum``, without the pass over memory that adding its initial zero costs."""
    rest = iter(terms)
    return reduce(add, rest, next(rest, 0.0))


def horner(coefficients: Any, t: Number) -> Number:
    """The polynomial with these coefficients, lowest power first."""
    result = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        result = t * result + coefficient
    return result
