"""Reverse-mode gradients through numpy code, so that fairing differentiates the very code that builds patches.

Only what that code calls is supported; anything else raises TypeError.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .arrays import Array, sum_by
from .vectors import cross, dot

# From the gradient of a result to that of one operand.
Pullback = Callable[[Array], Array]


class Traced(NDArrayOperatorsMixin):
    """An array that remembers how it was made."""

    def __init__(self, value: Array, tape: list["Traced"], parents: Sequence[tuple["Traced", Pullback]] = ()) -> None:
        self.value, self.shape, self.tape, self.parents = value, value.shape, tape, parents
        self.gradient: Array | None = None
        tape.append(self)

    def __getitem__(self, key: Any) -> "Traced":
        def pullback(gradient: Array) -> Array:
            whole = np.zeros(self.shape, gradient.dtype)
            whole[key] = gradient
            return whole

        return _made(self.value[key], (self, pullback))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _UFUNCS:
            return NotImplemented
        values = [value_of(operand) for operand in operands]
        result = ufunc(*values)
        return _made(result, *zip(operands, _UFUNCS[ufunc](result, *values), strict=True))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _FUNCTIONS[function](*arguments, **options) if function in _FUNCTIONS else NotImplemented


def value_of(operand: Any) -> Any:
    return operand.value if isinstance(operand, Traced) else operand


def gradients(function: Callable[..., Any], arguments: Sequence[Array]) -> list[Array]:
    """The gradient of the sum of `function`'s result with respect to each argument."""
    tape: list[Traced] = []
    inputs = [Traced(argument, tape) for argument in arguments]
    output = function(*inputs)
    output.gradient = np.ones_like(output.value)
    while len(tape) > len(inputs):
        node = tape.pop()
        if node.gradient is not None:
            for parent, pullback in node.parents:
                share = _unbroadcast(pullback(node.gradient), parent.shape)
                parent.gradient = share if parent.gradient is None else parent.gradient + share
        node.parents, node.gradient = (), None
    tape.clear()
    return [np.zeros_like(node.value) if node.gradient is None else node.gradient for node in inputs]


def _made(value: Array, *operands: tuple[Any, Pullback]) -> Traced:
    parents = [pair for pair in operands if isinstance(pair[0], Traced)]
    return Traced(value, parents[0][0].tape, parents)


def _unbroadcast(gradient: Array, shape: tuple[int, ...]) -> Array:
    if gradient.shape == shape:
        return gradient
    padded = (1,) * (gradient.ndim - len(shape)) + shape
    summed: Array = gradient.sum(axis=tuple(axis for axis, size in enumerate(padded) if size == 1), keepdims=True)
    return summed.reshape(shape)


def _scaled(gradient: Array, factor: Any, operand: Any) -> Array:
    """The pullback of a product, in one pass where a scalar field scales a vector field."""
    is_scalar_field = np.shape(factor) == gradient.shape and np.shape(operand) == gradient.shape[1:]
    return dot(gradient, factor) if is_scalar_field else gradient * factor


_UFUNCS: dict[np.ufunc, Callable[..., tuple[Pullback, ...]]] = {
    np.add: lambda result, a, b: (lambda g: g, lambda g: g),
    np.subtract: lambda result, a, b: (lambda g: g, np.negative),
    np.negative: lambda result, a: (np.negative,),
    np.multiply: lambda result, a, b: (lambda g: _scaled(g, b, a), lambda g: _scaled(g, a, b)),
    np.divide: lambda result, a, b: (lambda g: g / b, lambda g: -_scaled(g, result, b) / b),
    np.sqrt: lambda result, a: (lambda g: g / (2 * result),),
    np.maximum: lambda result, a, b: (lambda g: g * (a > b), lambda g: g * (a <= b)),
    np.minimum: lambda result, a, b: (lambda g: g * (a < b), lambda g: g * (a >= b)),
    np.matmul: lambda result, a, b: (lambda g: g @ b.swapaxes(-1, -2), lambda g: a.swapaxes(-1, -2) @ g),
}


def _dot(subscripts: str, a: Any, b: Any) -> Traced:
    x, y = value_of(a), value_of(b)
    if a is b:
        return _made(dot(x, x), (a, lambda g: 2 * g * x))
    return _made(dot(x, y), (a, lambda g: g * y), (b, lambda g: g * x))


def _cross(a: Any, b: Any, axis: int) -> Traced:
    x, y = value_of(a), value_of(b)
    return _made(cross(x, y), (a, lambda g: cross(y, g)), (b, lambda g: cross(g, x)))


def _take(a: Traced, indices: Array, axis: int, mode: str) -> Traced:
    def pullback(gradient: Array) -> Array:
        rows = gradient.reshape(*a.shape[:-1], -1)
        return sum_by(indices.reshape(-1), rows, a.shape[-1])

    return _made(a.value.take(indices, axis=axis, mode="wrap"), (a, pullback))


def _roll(a: Traced, shift: int, axis: int) -> Traced:
    return _made(np.roll(a.value, shift, axis), (a, lambda g: np.roll(g, -shift, axis)))


def _sum(a: Traced, axis: int) -> Traced:
    return _made(a.value.sum(axis), (a, lambda g: np.broadcast_to(np.expand_dims(g, axis), a.shape)))


def _concatenate(parts: Sequence[Any], axis: int) -> Traced:
    def between(start: int, end: int) -> Pullback:
        return lambda g: g[(slice(None),) * axis + (slice(start, end),)]

    ends = np.cumsum([0] + [part.shape[axis] for part in parts]).tolist()
    joined = np.concatenate([value_of(part) for part in parts], axis)
    return _made(joined, *zip(parts, map(between, ends, ends[1:]), strict=True))


_FUNCTIONS: dict[Any, Callable[..., Traced]] = {
    np.einsum: _dot,
    np.cross: _cross,
    np.take: _take,
    np.roll: _roll,
    np.sum: _sum,
    np.concatenate: _concatenate,
}
