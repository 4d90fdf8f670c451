"""Find the triangle under a point: a short walk from a nearby triangle, or a search tree where the walk fails."""

from functools import cached_property

import numpy as np

from ...arrays import Array, pair_keys
from ..maps import TriangleMaps, cross
from .domain import Domain

# On even meshes nearly every walk ends within four steps. Longer ones are cheaper in the tree, and may be cycles.
_STEPS = 12
# Where the border is convex, a walk that fails costs the tree's making, so it is given longer.
_CONVEX_STEPS = 100
# How far below 0 a barycentric coordinate may be, at least and at most, for a point on a side to count as inside.
_SLACK = 1e-10, 1e-6
# A point this many times the slack beyond a convex border is outside every triangle.
_CLEARLY = 1000
# For many points a finer grid pays: most then start in their own triangle.
_POINTS_PER_CELL = 12
_MOST_CELLS_PER_TRIANGLE = 64
_OUTSIDE, _LOST = -1, -2


class Locator:
    """Works on any triangulation without overlaps: it may be concave, holed, in pieces or of mixed winding."""

    def __init__(self, maps: TriangleMaps, triangles: Array) -> None:
        self._maps = maps
        self._usable = np.flatnonzero(maps.has_area)
        points = np.zeros((2, triangles.max() + 1))
        points[:, triangles.ravel()] = corners = np.ascontiguousarray(maps.corners.reshape(-1, 2).T)
        self._round_off = 4 * np.spacing(np.abs(points).max())
        self._low = corners.min(axis=1) - 2 * self._round_off
        self._high = corners.max(axis=1) + 2 * self._round_off
        inverses = np.ascontiguousarray(maps.inverses.reshape(-1, 4).T)
        slack = np.clip(self._round_off * np.abs(inverses).sum(axis=0), *_SLACK)
        self._rows = np.column_stack([maps.corners[:, 0], inverses.T, -slack])
        if len(self._usable):
            domain = Domain(points, triangles)
            self._is_convex = domain.is_convex()
            self._opposite = self._neighbors(domain)
            self._grid = self._first_grid()

    def expect(self, count: int) -> None:
        """Get ready for this many points, in any number of calls."""
        cells = min(count // _POINTS_PER_CELL, _MOST_CELLS_PER_TRIANGLE * len(self._usable))
        if len(self._usable) and cells > 4 * self._grid.size:
            shape = self._grid_shape(cells)
            centers = (np.indices(shape).reshape(2, -1).T + 0.5) / shape * (self._high - self._low) + self._low
            x, y = np.ascontiguousarray(centers.T)
            last = self._grid.take(self._cells(x, y, self._grid.shape))
            self._walk(x, y, last, _STEPS)
            self._grid = last.reshape(shape)

    def __call__(self, xy: Array) -> tuple[Array, Array]:
        """The triangle (N,) of each point, or -1, and its barycentric coordinates (3, N) there."""
        x, y = np.ascontiguousarray(xy.T)
        within = (x >= self._low[0]) & (x <= self._high[0]) & (y >= self._low[1]) & (y <= self._high[1])
        if len(self._usable) and within.all():
            return self._in_box(x, y)
        found, coordinates = np.full(len(xy), _OUTSIDE), np.zeros((3, len(xy)))
        if len(self._usable):
            points = np.flatnonzero(within)
            found[points], coordinates[:, points] = self._in_box(x[points], y[points])
        return found, coordinates

    def _in_box(self, x: Array, y: Array) -> tuple[Array, Array]:
        starts = self._grid.take(self._cells(x, y, self._grid.shape))
        found, coordinates = self._walk(x, y, starts, _CONVEX_STEPS if self._is_convex else _STEPS)
        lost = np.flatnonzero(found == _LOST)
        if len(lost):
            found[lost] = _OUTSIDE
            for which, members in self._tree.candidates(x[lost], y[lost], self._round_off):
                points, triangles = lost[which], self._usable[members]
                here, is_outside = self._try(x[points], y[points], triangles)
                found[points[~is_outside]] = triangles[~is_outside]
                coordinates[:, points[~is_outside]] = here[:, ~is_outside]
        np.maximum(coordinates, 0, out=coordinates)
        coordinates /= coordinates[0] + coordinates[1] + coordinates[2]
        return found, coordinates

    def _walk(self, x: Array, y: Array, triangles: Array, steps: int) -> tuple[Array, Array]:
        """Each point's triangle, `_OUTSIDE` or `_LOST`, and its coordinates. `triangles` become the last ones tried."""
        coordinates, is_outside = self._try(x, y, triangles)
        points = np.flatnonzero(is_outside)
        here, ended = coordinates.take(points, axis=1), []
        for _ in range(steps):
            if not len(points):
                break
            corner = np.where(here[2] < np.minimum(here[0], here[1]), 2, here[1] < here[0])
            onward = self._opposite.take(3 * triangles[points] + corner)
            ended.append(points[onward < 0])
            points, onward = points[onward >= 0], onward[onward >= 0]
            triangles[points] = onward
            here, is_outside = self._try(x[points], y[points], onward)
            for row, values in zip(coordinates, here, strict=True):
                row[points] = values
            points, here = points[is_outside], here.compress(is_outside, axis=1)
        found = triangles.copy()
        found[points] = _LOST
        if ended:
            points = np.concatenate(ended)
            is_clear = coordinates[:, points].min(axis=0) < _CLEARLY * self._rows[triangles[points], -1]
            found[points] = np.where(is_clear & self._is_convex, _OUTSIDE, _LOST)
        return found, coordinates

    def _try(self, x: Array, y: Array, triangles: Array) -> tuple[Array, Array]:
        """Coordinates (3, N) in these triangles, and whether they are outside."""
        x0, y0, ux, uy, vx, vy, least = self._rows.take(triangles, axis=0).T
        dx, dy = x - x0, y - y0
        coordinates = np.empty((3, len(x)))
        w, u, v = coordinates
        np.add(ux * dx, uy * dy, out=u)
        np.add(vx * dx, vy * dy, out=v)
        np.subtract(1 - u, v, out=w)
        return coordinates, np.minimum(np.minimum(u, v), w) < least

    @cached_property
    def _tree(self) -> "SlabTree":
        return SlabTree(self._maps.corners[self._usable])

    def _neighbors(self, domain: Domain) -> Array:
        """(T, 3): the triangle beyond the side opposite each corner, or -1."""
        beyond = domain.mesh.twin.reshape(-1, 3) // 3
        beyond[domain.is_turned] = beyond[domain.is_turned, ::-1]
        return np.roll(np.where(self._maps.has_area[beyond], beyond, -1), -1, axis=1)

    def _first_grid(self) -> Array:
        """About one cell per triangle. A cell's walks start from a triangle centered in it, or in a cell close by."""
        starts = np.full(self._grid_shape(len(self._usable)), -1)
        centers = np.einsum("tix->xt", self._maps.corners)[:, self._usable] / 3
        starts.flat[self._cells(centers[0], centers[1], starts.shape)] = self._usable
        reach = 1
        while (starts < 0).any():
            for view in starts, starts[::-1], starts.T, starts.T[::-1]:
                view[reach:] = np.where(view[reach:] < 0, view[:-reach], view[reach:])
            reach *= 2
        return starts

    def _grid_shape(self, cells: int) -> tuple[int, int]:
        """Cells with the proportions of the average triangle."""
        width, height = np.einsum("tix->x", np.abs(self._maps.sides)) / (self._high - self._low)
        columns, rows = np.clip(np.sqrt([cells * height / width, cells * width / height]), 1, cells)
        return int(columns), int(rows)

    def _cells(self, x: Array, y: Array, shape: tuple[int, ...]) -> Array:
        scale = (np.array(shape) - 1e-6) / (self._high - self._low)
        column = ((x - self._low[0]) * scale[0]).astype(np.intp)
        row = ((y - self._low[1]) * scale[1]).astype(np.intp)
        return pair_keys(column, row, shape[1])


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
                centers = (self._walls[nodes << level] + self._walls[(nodes + 1) << level]) / 2
                order = np.lexsort((rank[members], self._heights(members, centers), nodes))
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
