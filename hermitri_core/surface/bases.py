"""The schemes' bases, tabulated at the points that are asked for and remembered."""

from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..schemes import Scheme

# A table that has grown to this many numbers starts again.
MOST_REMEMBERED = 2_000_000
# Two schemes, each on triangles and quads, with and without gradients.
MOST_TABLES = 8


def basis(scheme: Scheme, sides: int, uv: Array, gradient: bool = True) -> Array:
    """The scheme's basis (3, S, K) on triangles or quads. Without `gradient` it is (1, S, K)."""
    return _at_point_set(scheme, sides, np.ascontiguousarray(uv, float).tobytes(), gradient)


@lru_cache(maxsize=48)
def _at_point_set(scheme: Scheme, sides: int, points: bytes, gradient: bool) -> Array:
    # A table is taken out while it is in use, so that a caller in another thread starts its own.
    table = _idle_tables.pop((scheme, sides, gradient), None) or _Table(scheme, sides, gradient)
    rows = table.at(np.frombuffer(points, complex)) if points else table.formula(np.empty((0, 2)), gradient)
    if table.rows.size <= MOST_REMEMBERED:
        _idle_tables[scheme, sides, gradient] = table
    for oldest in list(_idle_tables)[:-MOST_TABLES]:
        _idle_tables.pop(oldest, None)
    return rows


class _Table:
    """The rows of one basis by their points, as u + iv. The many templates of a tolerance share most of theirs."""

    def __init__(self, scheme: Scheme, sides: int, gradient: bool) -> None:
        self.formula = scheme.triangle_basis if sides == 3 else scheme.square_basis
        self.gradient = gradient
        # The points in order, then one that is beyond them all, and where the row of each is.
        self.keys, self.places = np.array([np.inf], complex), np.zeros(1, np.intp)
        self.rows = np.empty((0, 0, 0))

    def at(self, points: Array) -> Array:
        found = self.keys.searchsorted(points)
        if len(missing := points[self.keys[found] != points]):
            self._add(np.unique(missing))
            found = self.keys.searchsorted(points)
        rows: Array = self.rows.take(self.places[found], axis=1)
        return rows

    def _add(self, points: Array) -> None:
        new_rows = self.formula(np.stack([points.real, points.imag], axis=1), self.gradient)
        count = len(self.keys) - 1
        total = count + len(points)
        if total > self.rows.shape[1]:
            old_rows, self.rows = self.rows, np.empty((len(new_rows), 2 * total, new_rows.shape[2]))
            if count:
                self.rows[:, :count] = old_rows[:, :count]
        self.rows[:, count:total] = new_rows
        before = self.keys.searchsorted(points)
        self.keys = np.insert(self.keys, before, points)
        self.places = np.insert(self.places, before, np.arange(count, total))


_idle_tables: dict[tuple[Scheme, int, bool], _Table] = {}
