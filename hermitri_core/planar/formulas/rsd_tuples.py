"""The tuples of Stacho's paper, by equation, and their repairs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import factorial, pi

import numpy as np

from ...errors import HermitriError
from .dual import Number, horner
from .rsd import Modifier, RSDTuple, Shape, smoothstep

# sin(x)/x as a series in x^2, good to round-off up to pi/4.
_SINC = [(-1) ** n / factorial(2 * n + 1) for n in range(9)]


def _phi(t: Number) -> Number:
    return t * t * t * (10 + t * (6 * t - 15))


def _theta(t: Number) -> Number:
    return t * t * t * (4 - 3 * t)


def _sine(t: Number) -> Number:
    return (1 - np.cos(pi * t)) / 2


def _quintic(a: Number, b: Number, c: Number) -> Number:
    product = a * b
    return 30 * product * product * c


def _rational(a: Number, b: Number, c: Number) -> Number:
    return 1.5 * c * (2 * a + c) * (2 * b + c) * smoothstep(a / (a + c)) * smoothstep(b / (b + c))


def _sine_product(a: Number, b: Number, c: Number) -> Number:
    return np.sin(pi / 2 * c) * np.cos(pi / 2 * (a - b)) * _sine(a / (a + c)) * _sine(b / (b + c))


def _sine_mean(a: Number, b: Number, c: Number) -> Number:
    sinc = horner(_SINC, (pi / 4 * c) ** 2)
    mean = pi * sinc * sinc * np.sin(pi / 4 * (2 * a + c)) * np.sin(pi / 4 * (2 * b + c))
    return c * mean * _sine(a / (a + c)) * _sine(b / (b + c))


def _one_shape(shape: Shape, modifier: Modifier) -> RSDTuple:
    """3.13: if p1 is p0, then b x0 will do for x1."""
    return RSDTuple(shape, shape, modifier, lambda a, b, c: b * modifier(a, b, c))


@cache
def named_tuple(name: str) -> RSDTuple:
    if name not in _RECIPES:
        raise HermitriError(f"Unknown RSD tuple {name!r}: choose from {', '.join(_RECIPES)}")
    return _RECIPES[name]()


_RECIPES: dict[str, Callable[[], RSDTuple]] = {
    "quintic": lambda: RSDTuple(_phi, _theta, _quintic, lambda a, b, c: 0.4 * _quintic(a, b, c)),  # 1.1
    "sextic": lambda: _one_shape(_phi, _quintic),  # 3.15b
    "affine": lambda: RSDTuple(_phi, _phi, _quintic, lambda a, b, c: (b + c / 2) * _quintic(a, b, c)),  # 5.14
    "rational": lambda: _one_shape(smoothstep, _rational),  # 3.15c
    "sine_mean": lambda: _one_shape(_sine, _sine_mean),  # 3.15d
    "sine": lambda: _one_shape(_sine, _sine_product),  # 3.15e, f
    "rational_shifted": lambda: named_tuple("rational").with_range_shift(),  # 4.19
    "sine_shifted": lambda: named_tuple("sine").with_range_shift(),  # 4.19
    "rational_affine": lambda: replace(named_tuple("rational"), keep_planes=True),
    "sine_affine": lambda: replace(named_tuple("sine"), keep_planes=True),
}
