"""Evaluate a scheme at points whose triangles are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, chunks
from ..formulas.dual import Dual, Number, value_of, variables
from ..formulas.elements import Element, TriangleData, plane_hessians
from ..formulas.triangle import ROTATIONS, Barycentric, barycentric
from ..formulas.wang import wang_cubic
from ..maps import TriangleMaps
from .amendments import Amendment
from .wang_table import WangTable

# Points per pass: enough to hide the cost of a numpy call, few enough for the temporaries to stay in cache.
_CHUNK = 8192
# With this many points to a triangle, a table of Wang's pieces pays for its making and is smaller than their data.
_POINTS_FOR_TABLE = 8


@dataclass(frozen=True)
class Piecewise:
    """A function with C components over T triangles."""

    maps: TriangleMaps
    element: Element
    both_hands: bool
    rows: Array  # (T, 12, C), of `first_order`: a point reads one stretch of memory
    leans: Array  # (T, 3)
    gradients: Array  # (T, 3, C, 2): at the corners
    second: Array | None = None  # of `second_order`
    inner: Array | None = None  # (T, 4, C)
    amendments: Sequence[Amendment] = ()

    def values(self, triangles: Array, coordinates: Array, expected: int = 0) -> Array:
        """(C, N), at coordinates (3, N). `expected` is the number of points in this and the coming calls."""
        is_plain_wang = self._formula is wang_cubic and self.inner is None
        by_table = is_plain_wang and expected >= _POINTS_FOR_TABLE * len(self.rows) + _CHUNK
        values = np.empty((self.rows.shape[2], len(triangles)))
        for part in self._passes(len(triangles)):
            where = triangles[part], coordinates[:, part]
            values[:, part] = self._table(*where) if by_table else self._plain(*where, False)
        self._amend(values, None, triangles, coordinates)
        return values

    def values_and_gradients(self, triangles: Array, coordinates: Array) -> tuple[Array, Array]:
        """(C, N) and (2, C, N)."""
        values = np.empty((self.rows.shape[2], len(triangles)))
        partials = np.empty((2, *values.shape))
        for part in self._passes(len(triangles)):
            result = self._plain(triangles[part], coordinates[:, part], True)
            values[:, part] = result.value
            partials[..., part] = result.slope
        self._amend(values, partials, triangles, coordinates)
        gradients = np.einsum("acn,nax->xcn", partials, self.maps.inverses.take(triangles, axis=0))
        # A triangle without area has no gradient of its own, so it blends those of its corners.
        flat = np.flatnonzero(~self.maps.has_area[triangles])
        gradients[..., flat] = np.einsum("in,nicx->xcn", coordinates[:, flat], self.gradients[triangles[flat]])
        return values, gradients

    def hessians(self, triangles: Array, coordinates: Array) -> Array:
        """(2, 2, C, N), of pieces that have `second`."""
        hessians = np.empty((2, 2, self.rows.shape[2], len(triangles)))
        for part in self._passes(len(triangles)):
            own, here = triangles[part], coordinates[:, part]
            data = _from_nearest_corner(self._data(own), here)[0]
            hessians[..., part] = plane_hessians(
                self.element, self.both_hands, data, here[1:].T, self.maps.inverses[own]
            )
        return hessians

    @cached_property
    def _formula(self) -> Callable[[TriangleData, Barycentric], Number]:
        return self.element.symmetric if self.both_hands else self.element.evaluate

    @cached_property
    def _table(self) -> WangTable:
        return WangTable(self.rows)

    def _passes(self, count: int) -> list[slice]:
        return list(chunks(count, max(_CHUNK // self.rows.shape[2], 256)))

    def _plain(self, triangles: Array, coordinates: Array, gradient: bool) -> Number:
        return self._scheme(self._data(triangles), coordinates, gradient)

    def _data(self, triangles: Array) -> TriangleData:
        rows, leans = self.rows.take(triangles, axis=0), self.leans.take(triangles, axis=0)
        second, inner = (None if more is None else _by_point(more[triangles]) for more in (self.second, self.inner))
        return replace(_triangle_data(rows, leans), second=second, inner=inner)

    def _scheme(self, data: TriangleData, coordinates: Array, gradient: bool) -> Number:
        point = barycentric(*variables(coordinates[1:].T, gradient))
        if not self.element.keeps_constants:
            return self._formula(data, point)
        relative, base = _from_nearest_corner(data, coordinates)
        return self._formula(relative, point) + base

    def _amend(self, values: Array, partials: Array | None, triangles: Array, coordinates: Array) -> None:
        """Add the amendments to the scheme's own values (C, N) and partials (2, C, N)."""
        gradient, changes = partials is not None, []
        for amendment in self.amendments:
            sides = amendment.sides.take(triangles, axis=0)
            for side, order in enumerate(ROTATIONS):
                points = np.flatnonzero(sides[:, side])
                points = points[amendment.reaches(triangles[points], side, *coordinates[:, points][list(order)])]
                for part in self._passes(len(points)):
                    at = points[part]
                    own, here = triangles[at], coordinates[:, at]
                    rows, leans = self.rows[own], self.leans[own]
                    amendment.change(own, side, rows, leans)
                    before = values[:, at] if partials is None else Dual(values[:, at], partials[..., at])
                    after = self._scheme(_triangle_data(rows, leans), here, gradient)
                    point = barycentric(*variables(here[1:].T, gradient))
                    changes.append((at, (after - before) * amendment.fading(own, side, *(point[i] for i in order))))
        for at, change in changes:
            values[:, at] += value_of(change)
            if partials is not None:
                partials[..., at] += change.slope


def _from_nearest_corner(data: TriangleData, coordinates: Array) -> tuple[TriangleData, Array]:
    """The data less that corner's value, and the value. An offset then costs no accuracy, and vertices are exact."""
    values = data.values
    base = np.where(coordinates[1] > 0.5, values[1], np.where(coordinates[2] > 0.5, values[2], values[0]))
    return replace(data, values=values - base, inner=None if data.inner is None else data.inner - base), base


def _by_point(rows: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(rows, 0, -1))


def _triangle_data(rows: Array, leans: Array) -> TriangleData:
    values, starts, ends, bumps = np.split(_by_point(rows), 4)
    return TriangleData(values, starts, ends, bumps, _by_point(leans)[:, None])
