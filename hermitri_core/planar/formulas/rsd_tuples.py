"""The functions of Stacho's tuples, by equation. All are module-level or partials, so that a tuple pickles."""

from collections.abc import Callable
from functools import partial
from math import factorial, pi

import numpy as np

from .dual import Number, horner

ShapeFunction = Callable[[Number], Number]
ModifierFunction = Callable[[Number, Number, Number], Number]
TupleFunctions = tuple[ShapeFunction, ShapeFunction, ModifierFunction, ModifierFunction]

# sin(x)/x as a series in x^2, good to round-off up to pi/4.
_SINC = [(-1) ** n / factorial(2 * n + 1) for n in range(9)]


def smoothstep(t: Number) -> Number:
    return t * t * (3 - 2 * t)


def times_b(modifier: ModifierFunction, a: Number, b: Number, c: Number) -> Number:
    """3.13: if p1 is p0, then b x0 will do for x1."""
    return b * modifier(a, b, c)


def _phi(t: Number) -> Number:
    return t * t * t * (10 + t * (6 * t - 15))


def _theta(t: Number) -> Number:
    return t * t * t * (4 - 3 * t)


def _sine(t: Number) -> Number:
    return (1 - np.cos(pi * t)) / 2


def _quintic(a: Number, b: Number, c: Number) -> Number:
    product = a * b
    return 30 * product * product * c


def _quintic_x1(a: Number, b: Number, c: Number) -> Number:
    return 0.4 * _quintic(a, b, c)


def _affine_x1(a: Number, b: Number, c: Number) -> Number:
    return (b + c / 2) * _quintic(a, b, c)


def _rational(a: Number, b: Number, c: Number) -> Number:
    return 1.5 * c * (2 * a + c) * (2 * b + c) * smoothstep(a / (a + c)) * smoothstep(b / (b + c))


def _sine_product(a: Number, b: Number, c: Number) -> Number:
    return np.sin(pi / 2 * c) * np.cos(pi / 2 * (a - b)) * _sine(a / (a + c)) * _sine(b / (b + c))


def _sine_mean(a: Number, b: Number, c: Number) -> Number:
    sinc = horner(_SINC, (pi / 4 * c) ** 2)
    mean = pi * sinc * sinc * np.sin(pi / 4 * (2 * a + c)) * np.sin(pi / 4 * (2 * b + c))
    return c * mean * _sine(a / (a + c)) * _sine(b / (b + c))


def _one_shape(shape: ShapeFunction, modifier: ModifierFunction) -> TupleFunctions:
    return shape, shape, modifier, partial(times_b, modifier)


PAPER_TUPLES: dict[str, TupleFunctions] = {
    "quintic": (_phi, _theta, _quintic, _quintic_x1),  # 1.1
    "sextic": _one_shape(_phi, _quintic),  # 3.15b
    "affine": (_phi, _phi, _quintic, _affine_x1),  # 5.14
    "rational": _one_shape(smoothstep, _rational),  # 3.15c
    "sine_mean": _one_shape(_sine, _sine_mean),  # 3.15d
    "sine": _one_shape(_sine, _sine_product),  # 3.15e, f
}
