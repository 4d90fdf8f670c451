"""Find the triangle under a point: a short walk from a nearby triangle, or a search tree where the walk fails."""

from functools import cached_property

import numpy as np

from ...arrays import Array
from ..maps import TriangleMaps, cross, number_edges

# On even meshes nearly every walk ends within four steps. Longer ones are cheaper in the tree, and may be cycles.
_STEPS = 12
# How far below 0 a barycentric coordinate may be, at least and at most, for a point on a side to count as inside.
_SLACK = 1e-10, 1e-6


class Locator:
    """Works on any triangulation without overlaps: it may be concave, holed, in pieces or of mixed winding."""

    def __init__(self, maps: TriangleMaps, triangles: Array) -> None:
        self._maps = maps
        self._usable = np.flatnonzero(maps.has_area)
        self._round_off = 4 * np.spacing(np.abs(maps.corners).max())
        slack = np.clip(self._round_off * np.abs(maps.inverses).sum(axis=(1, 2)), *_SLACK)
        self._rows = np.column_stack([maps.corners[:, 0], maps.inverses.reshape(-1, 4), slack])
        self._low = maps.corners.min(axis=(0, 1)) - 2 * self._round_off
        self._high = maps.corners.max(axis=(0, 1)) + 2 * self._round_off
        if len(self._usable):
            self._opposite = self._neighbours(triangles)
            self._build_grid()

    def __call__(self, xy: Array) -> tuple[Array, Array]:
        """The triangle (N,) of each point, or -1, and its barycentric coordinates (3, N) there."""
        found, coordinates = np.full(len(xy), -1), np.zeros((3, len(xy)))
        x, y = np.ascontiguousarray(xy.T)
        within = (x >= self._low[0]) & (x <= self._high[0]) & (y >= self._low[1]) & (y <= self._high[1])
        if not len(self._usable) or not within.any():
            return found, coordinates

        def attempt(points: Array, triangles: Array) -> tuple[Array, Array]:
            x0, y0, ux, uy, vx, vy, slack = self._rows.take(triangles, axis=0).T
            dx, dy = x[points] - x0, y[points] - y0
            u, v = ux * dx + uy * dy, vx * dx + vy * dy
            here = np.array([1 - u - v, u, v])
            inside = here.min(axis=0) >= -slack
            hits, misses = np.flatnonzero(inside), np.flatnonzero(~inside)
            found[points[hits]], coordinates[:, points[hits]] = triangles[hits], here.take(hits, axis=1)
            return misses, here.take(misses, axis=1)

        points = np.flatnonzero(within)
        triangles = self._starts[self._cells(x[points], y[points])]
        for _ in range(_STEPS):
            misses, here = attempt(points, triangles)
            triangles = self._opposite[triangles[misses], here.argmin(axis=0)]
            points, triangles = points[misses][triangles >= 0], triangles[triangles >= 0]
            if not len(points):
                break

        points = np.flatnonzero(within & (found < 0))
        if len(points):
            for which, triangles in self._tree.candidates(x[points], y[points], self._round_off):
                attempt(points[which], self._usable[triangles])
        np.maximum(coordinates, 0, out=coordinates)
        return found, coordinates / np.where(found < 0, 1, coordinates.sum(axis=0))

    @cached_property
    def _tree(self) -> "SlabTree":
        return SlabTree(self._maps.corners[self._usable])

    def _neighbours(self, triangles: Array) -> Array:
        """(T, 3): the triangle beyond the side opposite each corner, or -1."""
        edges, edge_of_side = number_edges(triangles[self._usable])
        owners = np.repeat(self._usable, 3)
        counts = np.bincount(edge_of_side.ravel(), minlength=len(edges))[edge_of_side]
        sums = np.bincount(edge_of_side.ravel(), owners, len(edges)).astype(np.int64)[edge_of_side]
        beyond = np.full(triangles.shape, -1)
        beyond[self._usable] = np.where(counts == 2, sums - self._usable[:, None], -1)
        return np.roll(beyond, -1, axis=1)

    def _build_grid(self) -> None:
        """About one cell per triangle. A cell's walks start from a triangle centred in it, or in a cell close by."""
        width, height = self._high - self._low
        count = len(self._usable)
        self._shape = np.clip(np.sqrt([count * width / height, count * height / width]), 1, count).astype(np.int64)
        starts = np.full(self._shape.prod(), -1)
        starts[self._cells(*self._maps.corners[self._usable].mean(axis=1).T)] = self._usable
        starts = starts.reshape(self._shape)
        reach = 1
        while (starts < 0).any():
            for view in starts, starts[::-1], starts.T, starts.T[::-1]:
                view[reach:] = np.where(view[reach:] < 0, view[:-reach], view[reach:])
            reach *= 2
        self._starts = starts.ravel()

    def _cells(self, x: Array, y: Array) -> Array:
        scale = (self._shape - 1e-6) / (self._high - self._low)
        column, row = ((x - self._low[0]) * scale[0]).astype(np.int64), ((y - self._low[1]) * scale[1]).astype(np.int64)
        cells: Array = column * self._shape[1] + row
        return cells


class SlabTree:
    """A segment tree over the vertical slabs between the vertices: O(T log T) to build, O(log^2 T) for a point.

    The triangles at a node cross all its slabs, so they lie one above another. They are sorted by their spines, the
    sides from leftmost to rightmost corner, and a point can only be in the triangle of the spine below or above it.
    """

    def __init__(self, corners: Array) -> None:
        left, middle, right = np.take_along_axis(corners, corners[:, :, :1].argsort(axis=1), axis=1).transpose(1, 0, 2)
        self._x, self._y = np.ascontiguousarray(left.T)
        self._slopes = (right[:, 1] - self._y) / (right[:, 0] - self._x)
        self._walls = np.unique([left[:, 0], right[:, 0]])
        # Where two triangles share a spine, the lower one must come first.
        triangles = np.argsort(cross(right - left, middle - left) > 0, kind="stable")
        rank = np.argsort(triangles)
        first, last = self._walls.searchsorted(left[triangles, 0]), self._walls.searchsorted(right[triangles, 0])
        self._levels: list[tuple[int, Array, Array]] = []
        level = 0
        while len(triangles):
            odd_first, odd_last = first % 2 == 1, last % 2 == 1
            nodes = np.concatenate([first[odd_first], last[odd_last] - 1])
            members = np.concatenate([triangles[odd_first], triangles[odd_last]])
            if len(nodes):
                centres = (self._walls[nodes << level] + self._walls[(nodes + 1) << level]) / 2
                order = np.lexsort((rank[members], self._heights(members, centres), nodes))
                offsets = nodes[order].searchsorted(np.arange((len(self._walls) >> level) + 2))
                self._levels.append((level, offsets, members[order]))
            first, last, level = (first + 1) // 2, last // 2, level + 1
            first, last, triangles = first[first < last], last[first < last], triangles[first < last]

    def candidates(self, x: Array, y: Array, margin: float) -> list[tuple[Array, Array]]:
        """Pairs of point and triangle indices that include every point's own triangle."""
        # A point on a wall belongs to the slabs on both sides.
        before, after = (np.clip(self._walls.searchsorted(x + shift) - 1, 0, None) for shift in (-margin, margin))
        on_wall = np.flatnonzero(before != after)
        points, slabs = np.concatenate([np.arange(len(x)), on_wall]), np.concatenate([before, after[on_wall]])
        pairs = []
        for level, offsets, members in self._levels:
            start, stop = offsets[slabs >> level], offsets[(slabs >> level) + 1]
            which, start, stop = points[start < stop], start[start < stop], stop[start < stop]
            if not len(which):
                continue
            below, at_x, at_y = start, x[which], y[which]
            for bit in reversed(range(int((stop - start).max()).bit_length())):
                probe = np.minimum(below + (1 << bit), stop - 1)
                below = np.where(self._heights(members[probe], at_x) <= at_y, probe, below)
            pairs += [(which, members[below]), (which, members[np.minimum(below + 1, stop - 1)])]
        return pairs

    def _heights(self, triangles: Array, x: Array) -> Array:
        heights: Array = self._y[triangles] + self._slopes[triangles] * (x - self._x[triangles])
        return heights
