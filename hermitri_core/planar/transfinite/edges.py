"""The data on all the straight edges of a mesh: a user's functions, or polynomials through data at the vertices."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Protocol

import numpy as np

from ...arrays import Array, groups_of
from ..formulas.curves import Curve, Trace, directional, hermite_coefficients, polynomial_curve


class EdgeTraces(Protocol):
    def on(self, edges: Array) -> Trace:
        """The trace that reads point s on edge ``edges[s]``, in that edge's own sense. It takes all S parameters."""


class GivenTraces:
    def __init__(self, traces: Sequence[Trace], shape: tuple[int, ...]) -> None:
        self._traces = traces
        self._components = prod(shape)

    def on(self, edges: Array) -> Trace:
        groups = [(self._traces[edges[group[0]]], group) for group in groups_of(edges)]

        def curve(order: int, t: Array, m: int) -> Array:
            values = np.empty((self._components, len(edges)))
            for trace, group in groups:
                values[:, group] = trace[order](t[:, group], m)
            return values

        return [partial(curve, order) for order in range(len(self._traces[0]))]


class HermiteTraces:
    """The discrete scheme of "Compatible", section 4: cross derivative r is the polynomial of degree 2(N - r) + 1.

    ``partials[k]`` (k + 1, C, V) are those of order k at the vertices, by rising order in y. The rest is (E, 2).
    """

    def __init__(self, partials: Sequence[Array], edges: Array, vectors: Array, across: Array) -> None:
        def at(ends: Array, r: int) -> list[Array]:
            return [
                directional(list(partials[r + m][..., ends]), [list(across.T)] * r + [list(vectors.T)] * m)
                for m in range(len(partials) - r)
            ]

        self._coefficients = [
            hermite_coefficients(at(edges[:, 0], r), at(edges[:, 1], r)) for r in range(len(partials))
        ]

    def on(self, edges: Array) -> Trace:
        return [polynomial_curve(coefficients.take(edges, axis=2)) for coefficients in self._coefficients]


def oriented(trace: Trace, is_reversed: Array) -> Trace:
    """The trace run backwards at those of its S points that are marked. Its direction across stays."""

    def curve(own: Curve, t: Array, m: int) -> Array:
        values = own(np.where(is_reversed, 1 - t, t), m)
        return np.where(is_reversed, -values, values) if m % 2 else values

    return [partial(curve, own) for own in trace]
