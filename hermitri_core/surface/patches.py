"""Evaluate the patches: a tabulated basis times the coefficients of many cells at once."""

from functools import cache
from typing import Protocol

import numpy as np

from ..arrays import Array, chunks, pair_keys
from ..schemes import SCHEMES, Scheme
from ..vectors import pick
from .bases import basis as basis
from .net import Net
from .ribbons import Ribbons, flat_coefficients, tip_coefficients


class Surface(Protocol):
    """A surface over cells. `corners` is (sides, n); `uv` is (S, 2), on the unit triangle or square."""

    @property
    def positions(self) -> Array:
        """(3, V): the vertices of the cells."""

    def edge_points(self, edges: Array, t: Array) -> Array:
        """(3, n, S)"""

    def points(self, corners: Array, uv: Array) -> Array:
        """(3, n, S)"""

    def partials(self, corners: Array, uv: Array) -> tuple[Array, Array]:
        """Two tangents (3, n, S) whose cross product is along the normal."""


class Patches:
    """The `Surface` that fills a net by one scheme."""

    def __init__(self, net: Net, scheme: Scheme, strength: float, flat_positions: Array) -> None:
        self.net, self.scheme, self.strength = net, scheme, strength
        self.flat_positions = flat_positions
        self.has_tips = scheme.cubic_edges and bool(net.tips.any())
        self._kept: dict[int, Array] = {}

    def keep_coefficients(self) -> None:
        """Work them out for all cells at once, which pays when patches will be asked for a few at a time."""
        mesh = self.net.mesh
        self._place = np.empty(mesh.face_count, np.intp)
        for cells, table in mesh.by_size(np.arange(mesh.face_count)):
            self._place[cells] = np.arange(len(cells))
            parts = [self._final(Ribbons(self.net, table[:, part])) for part in chunks(len(cells), 2048)]
            self._kept[len(table)] = np.concatenate(parts, axis=1)

    @property
    def positions(self) -> Array:
        if self.strength == 1:
            return self.net.positions
        blend: Array = self.flat_positions + self.strength * (self.net.positions - self.flat_positions)
        return blend

    def edge_points(self, edges: Array, t: Array) -> Array:
        ends = self.net.mesh.edges[edges].T
        point, flat = pick(self.net.positions, ends), pick(self.flat_positions, ends)
        start, end = pick(self.net.tangents, 2 * edges), -pick(self.net.tangents, 2 * edges + 1)
        terms = np.stack([point[:, 0], point[:, 1] - point[:, 0], start, end], axis=1)
        if self.strength != 1:
            chord = flat[:, 1] - flat[:, 0]
            terms += (1 - self.strength) * (np.stack([flat[:, 0], chord, chord, chord], axis=1) - terms)
        along_side = basis(self.scheme, 3, np.stack([t, np.zeros_like(t)], axis=1), False)[0].T
        points: Array = terms.swapaxes(1, 2) @ np.stack([np.ones_like(t), *along_side[[1, 3, 6]]])
        return points

    def points(self, corners: Array, uv: Array) -> Array:
        return self._evaluate(corners, uv, [0])[0]

    def partials(self, corners: Array, uv: Array) -> tuple[Array, Array]:
        along_u, along_v = self._evaluate(corners, uv, [1, 2])
        return along_u, along_v

    def _evaluate(self, corners: Array, uv: Array, orders: list[int]) -> list[Array]:
        """Order 0 is the points, and 1 and 2 are the partials."""
        coefficients = self.coefficients(corners)
        table = basis(self.scheme, len(corners), uv, any(orders))
        results = [coefficients @ table[order].T for order in orders]
        if self.has_tips and len(corners) == 3:
            tips = self.net.tips[corners]
            weights = np.stack([1 - uv.sum(axis=1), uv[:, 0], uv[:, 1]])
            for tip in range(3):
                cells = np.flatnonzero(tips[tip] & (tips.sum(axis=0) == 1))
                if len(cells) == 0:
                    continue
                first, second = (tip + 1) % 3, (tip + 2) % 3
                ribbons = Ribbons(self.net, corners[[first, second, tip, tip]][:, cells], collapsed=True)
                across = (weights[second] + 1e-30) / (weights[first] + weights[second] + 2e-30)
                # At the tip itself one partial vanishes, so they are taken just below it.
                height = weights[tip] if orders == [0] else np.minimum(weights[tip], 1 - 1e-6)
                table = basis(SCHEMES["gregory"], 4, np.stack([across, height], axis=1).clip(0, 1), any(orders))
                coefficients = self._final(ribbons, tip_coefficients(ribbons, self.scheme))
                for result, order in zip(results, orders, strict=True):
                    result[:, cells] = coefficients @ table[order].T
        return results

    def coefficients(self, corners: Array) -> Array:
        """(3, cells, K)"""
        return self._from_kept(corners) if self._kept else self._final(Ribbons(self.net, corners))

    def _from_kept(self, corners: Array) -> Array:
        """Each table may start at any corner of its cell, and its blocks of columns then turn with it."""
        mesh, kept = self.net.mesh, self._kept[len(corners)]
        cells = mesh.face[corners[0]]
        columns = _turned_columns(len(corners), kept.shape[2])[corners[0] - mesh.face_starts[cells]]
        return pick(kept.reshape(3, -1), pair_keys(self._place[cells, None], columns, kept.shape[2]))

    def _final(self, ribbons: Ribbons, coefficients: Array | None = None) -> Array:
        """(3, cells, K): the ribbons' coefficients, in their place and at the strength."""
        if coefficients is None:
            coefficients = ribbons.coefficients(self.scheme)
        coefficients[:, : len(ribbons.corners)] = ribbons.point
        return self._at_strength(coefficients, ribbons.corners)

    def _at_strength(self, coefficients: Array, corners: Array) -> Array:
        """(3, cells, K) from the full patches' (3, K, cells), which are overwritten."""
        if self.strength != 1:
            flat = pick(self.flat_positions, self.net.mesh.vert[corners])
            coefficients += (1 - self.strength) * (flat_coefficients(flat, coefficients.shape[1]) - coefficients)
        return coefficients.swapaxes(1, 2)


@cache
def _turned_columns(sides: int, count: int) -> Array:
    """(sides, count): the old column at each place, when a cell starts so many corners further round."""
    center = 6 * sides
    blocks = np.delete(np.arange(count), center).reshape(-1, sides)
    return np.stack([np.insert(np.roll(blocks, -turn, axis=1), center, center) for turn in range(sides)])
