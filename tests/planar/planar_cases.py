"""Functions with known derivatives, and meshes, for the tests of the planar library."""

from math import comb, perm

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from hermitri_core.planar import Side
from hermitri_core.triangles import Triangulation

STANDARD = np.array([[0.0, 0], [1, 0], [0, 1]])
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
GENERIC = np.array([[0.1, -0.2], [1.3, 0.2], [0.4, 1.1]])

# The data that the exact values of Wang's and Stacho's schemes are for.
WORKED_POINTS, WORKED_VALUES, WORKED_GRADIENTS = [(0, 0), (4, 0), (1, 3)], [1, 2, -1], [(1, -2), (0, 3), (2, 1)]


class Poly:
    """A polynomial in x and y, as {(m, n): coefficient}."""

    def __init__(self, terms):
        self.terms = terms

    @staticmethod
    def ridge(a, b, c, degree):
        """(a x + b y + c)^degree."""
        pairs = [(m, n) for m in range(degree + 1) for n in range(degree + 1 - m)]
        counts = [comb(degree, m) * comb(degree - m, n) for m, n in pairs]
        return Poly({(m, n): k * a**m * b**n * c ** (degree - m - n) for (m, n), k in zip(pairs, counts, strict=True)})

    @staticmethod
    def random(degree, seed=0):
        rng = np.random.default_rng(seed)
        return Poly({(m, n): rng.normal() for m in range(degree + 1) for n in range(degree + 1 - m)})

    def __add__(self, other):
        return Poly({key: self.terms.get(key, 0) + other.terms.get(key, 0) for key in self.terms | other.terms})

    def __mul__(self, other):
        products = (
            Poly({(m + p, n + q): a * b for (p, q), b in other.terms.items()}) for (m, n), a in self.terms.items()
        )
        return sum(products, Poly({}))

    def partial(self, i, j):
        kept = [(m, n, c) for (m, n), c in self.terms.items() if m >= i and n >= j]
        return Poly({(m - i, n - j): c * perm(m, i) * perm(n, j) for m, n, c in kept})

    def directional(self, vector, order):
        result = self
        for _ in range(order):
            result = result.partial(1, 0) * Poly({(0, 0): vector[0]}) + result.partial(0, 1) * Poly({(0, 0): vector[1]})
        return result

    def at(self, x, y):
        return sum((c * x**m * y**n for (m, n), c in self.terms.items()), 0 * x)

    def __call__(self, xy):
        return self.at(*np.moveaxis(np.asarray(xy, dtype=float), -1, 0))

    def gradient(self, xy):
        return np.stack([self.partial(1, 0)(xy), self.partial(0, 1)(xy)], axis=-1)

    def hessian(self, xy):
        return np.stack([self.partial(1, 0).gradient(xy), self.partial(0, 1).gradient(xy)], axis=-1)


def side_of(function, start, end, order, across=None):
    edge = end - start
    direction = np.array([-edge[1], edge[0]]) / np.hypot(*edge) if across is None else across
    x, y = Polynomial([start[0], edge[0]]), Polynomial([start[1], edge[1]])
    return Side([function.directional(direction, r).at(x, y) for r in range(order + 1)], across)


def sides_of(functions, corners, order):
    """One function for all sides, or one for each."""
    functions = functions if isinstance(functions, list) else [functions] * len(corners)
    ends = np.roll(corners, -1, axis=0)
    return [side_of(f, start, end, order) for f, start, end in zip(functions, corners, ends, strict=True)]


def mismatched(function, corners, order, sizes):
    """For each side, the function plus a term that changes the twists at its ends and nothing of order N or less."""
    lines = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        a, b = start[1] - end[1], end[0] - start[0]
        lines.append((a, b, -a * start[0] - b * start[1]))
    neighbors = [
        Poly.ridge(*lines[i - 1], order) * Poly.ridge(*lines[(i + 1) % len(lines)], order) for i in range(len(lines))
    ]
    return [
        function + Poly({(0, 0): size if order else 0}) * Poly.ridge(*line, 1) * factor
        for size, line, factor in zip(sizes, lines, neighbors, strict=True)
    ]


def within(corners, count=30, seed=0):
    return np.random.default_rng(seed).dirichlet(np.ones(len(corners)), count) @ corners


def between(start, end, t):
    return start + np.asarray(t)[:, None] * (end - start)


def grid(count, jitter=0.0, seed=0):
    """The unit square with count by count points, each cell cut from lower left to upper right."""
    steps = np.linspace(0, 1, count)
    points = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
    points[1:-1, 1:-1] += np.random.default_rng(seed).uniform(-jitter, jitter, (count - 2, count - 2, 2)) / count
    index = np.arange(count * count).reshape(count, count)
    a, b, c, d = (part.ravel() for part in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
    return points.reshape(-1, 2), np.vstack([np.c_[a, b, c], np.c_[a, c, d]])


def fan(count):
    angles = 2 * np.pi * np.arange(count) / count
    rim = np.arange(count)
    return np.vstack([np.c_[np.cos(angles), np.sin(angles)], [0, 0]]), np.c_[0 * rim + count, rim, np.roll(rim, -1)]


def slivered(count, depth=0.01):
    """The unit square: a grid of 2^k + 1 points a side, its lowest row bowed inwards and the gap filled by slivers."""
    points, triangles = grid(count, jitter=0.2)
    x, y = points.T
    y += 4 * depth * x * (1 - x) * (1 - y)
    steps = 2 ** np.arange(int(np.log2(count - 1)))
    slivers = [(i, i + 2 * step, i + step) for step in steps for i in range(0, count - 1, 2 * step)]
    return points, np.vstack([triangles, count * np.array(slivers)])


def delaunay(points):
    return pytest.importorskip("scipy.spatial").Delaunay(points).simplices


def largest_gradient_jump(spline, triangles):
    """Across the inner edges of a spline that has kept its triangles."""
    twin, t = Triangulation(np.asarray(triangles)).twin, np.array([0.03, 0.3, 0.5, 0.9])
    sides, both = np.flatnonzero(twin >= 0), []
    for side, along in (sides, t), (twin[sides], 1 - t):
        corners = np.eye(3)[[side % 3, (side + 1) % 3]][:, :, None]
        weights = corners[0] * (1 - along[:, None]) + corners[1] * along[:, None]
        both.append(spline.evaluate_in(np.repeat(side // 3, len(t)), weights.reshape(-1, 3), gradient=True)[1])
    return np.abs(both[0] - both[1]).max()


def franke(xy):
    x, y = 9 * xy[..., 0], 9 * xy[..., 1]
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )
