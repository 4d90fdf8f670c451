"""Lu and Liu's C1 cubics on Wang's split of a triangle into seven.

The inner points are w_i = (4 v_i + 2 v_(i+1) + v_(i+2)) / 7. The pieces are the outer ones (v_i, v_(i+1), w_i), the
corner ones (v_i, w_i, w_(i-1)) and the center. A spline has 16 inputs: the fields of TriangleData from values to bumps,
and inner.
"""

from functools import cache

import numpy as np

from ...arrays import Array
from .dual import Dual, Number, total, value_of
from .elements import Element, TriangleData, midpoint_tangent
from .triangle import ROTATIONS, Barycentric

INNER_POINTS = np.array([np.roll([4, 2, 1], i) for i in range(3)]) / 7

_VERTICES = np.vstack([np.eye(3), INNER_POINTS])
_PIECES = [*((i, j, 3 + i) for i, j, _ in ROTATIONS), *((i, 3 + i, 3 + k) for i, _, k in ROTATIONS), (3, 4, 5)]
# (7, 3, 3): from the triangle's barycentric coordinates to each piece's. The entries are whole numbers.
_TO_PIECE = np.rint(np.linalg.inv(_VERTICES[_PIECES].transpose(0, 2, 1)))
_TO_PIECE_BY_ENTRY = np.ascontiguousarray(_TO_PIECE.transpose(1, 2, 0))

# A cubic's ordinates are in the order 300, 030, 003, 210, 120, 201, 102, 021, 012, 111. Row m lists those of the
# quadratic that is a third of its derivative by coordinate m, in the order xx, yy, zz, xy, xz, yz.
_DERIVED = ((0, 4, 6, 3, 5, 9), (3, 1, 8, 4, 9, 7), (5, 7, 2, 9, 6, 8))


def smoothness_system() -> Array:
    """The paper's 16 equations: C1 joins across the inner edges, and the value at the centroid.

    The unknown ordinates are (b, a, c, d, e) for each corner in turn, then the center's.
    """
    unknowns = np.eye(16)
    b, a, c, d, e = unknowns[:15].reshape(3, 5, 16).transpose(1, 0, 2)
    center = unknowns[15]
    rows = []
    for i, j, k in ROTATIONS:
        rows += [2 * b[i] - c[i], 4 * a[i] - c[i], a[i] + e[j], 2 * d[i] - c[i] - center, b[i] - 2 * e[i] + d[k]]
    return np.array([*rows, (d + e).sum(axis=0) + 2 * center])


@cache
def _ordinate_table(inputs: int) -> tuple[Array, Array]:
    """The 37 Bezier ordinates as rows over 16 inputs, or over 12 with the inside filled; and each piece's (10, 7)."""
    unit = np.eye(inputs)
    f, starts, ends, bumps = unit[:12].reshape(4, 3, inputs)
    data = TriangleData(f, starts, ends, bumps, np.zeros(3))
    following, backward = np.roll(f, -1, axis=0), -np.roll(ends, 1, axis=0)
    h, k = f + starts / 3, following - ends / 3
    p, q = f + (2 * starts + backward) / 21, f + (starts + 4 * backward) / 21
    # From a side's midpoint to its inner point is (median - side) / 7.
    across = np.array([total(data.medians(i)) for i in range(3)]) / 4 + bumps
    tangential = midpoint_tangent(following - f, starts, ends) - (starts + ends) / 4
    middle = (h + k) / 2 + 2 * (across - tangential) / 21

    *w, centroid = unit[12:] if inputs == 16 else _fill(f, h, k, middle)
    sides = [row for i in range(3) for row in (middle[i - 1], middle[i] + 2 * p[i], 2 * w[i], 0 * f[i], 0 * f[i])]
    solved = np.linalg.solve(smoothness_system(), np.array([*sides, 9 * centroid - total(w) / 3]))
    b, a, c, d, e = solved[:15].reshape(3, 5, inputs).transpose(1, 0, 2)
    pieces = [
        *([f[i], f[j], w[i], h[i], k[i], p[i], a[i], q[j], b[j], middle[i]] for i, j, _ in ROTATIONS),
        *([f[i], w[i], w[i - 1], p[i], a[i], q[i], b[i], d[i], e[i], c[i]] for i in range(3)),
        [*w, e[1], d[1], d[0], e[0], e[2], d[2], solved[15]],
    ]
    rows, index = np.unique(np.reshape(pieces, (70, inputs)), axis=0, return_inverse=True)
    return rows, np.ascontiguousarray(index.reshape(7, 10).T)


def _fill(f: Array, h: Array, k: Array, middle: Array) -> Array:
    """The four inner values, sampled from one cubic over the whole triangle: exact if the data come from a cubic."""
    center = (7 * middle - 4 * h - 2 * k).sum(axis=0) / 3
    ordinates = np.array([*f, h[0], k[0], k[2], h[2], h[1], k[1], center])
    where = np.vstack([INNER_POINTS, np.full(3, 1 / 3)]).T[:, :, None]
    inner: Array = total(x * part for x, part in zip(where, _quadratics(ordinates, where), strict=True))
    return inner


def _quadratics(ordinates: Array, local: Array) -> list[Array]:
    x, y, z = local
    bernstein = x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z
    return [total(ordinates[n] * weight for n, weight in zip(row, bernstein, strict=True)) for row in _DERIVED]


def wang_cubic(data: TriangleData, point: Barycentric) -> Number:
    """The spline on the split that follows the order of the corners."""
    blocks = [data.values, data.starts, data.ends, data.bumps]
    inputs = np.concatenate(blocks if data.inner is None else [*blocks, data.inner])
    rows, index = _ordinate_table(len(inputs))

    outer = np.concatenate([value_of(coordinate) for coordinate in point])
    piece = (_TO_PIECE @ outer).min(axis=1).argmax(axis=0)
    to_piece = _TO_PIECE_BY_ENTRY.take(piece, axis=2)[:, :, None]
    local = [total(point[n] * row[n] for n in range(3)) for row in to_piece]
    ordinates = np.take_along_axis(np.tensordot(rows, inputs, 1), index.take(piece, axis=1)[:, None], axis=0)

    # By Euler's identity the cubic is the sum of coordinate times quadratic, and its partials are 3 times the latter.
    parts = list(zip(local, _quadratics(ordinates, np.array([value_of(x) for x in local])), strict=True))
    value = total(value_of(x) * part for x, part in parts)
    return Dual(value, 3 * total(x.slope * part for x, part in parts)) if isinstance(local[0], Dual) else value


def wang_both_hands(data: TriangleData, point: Barycentric) -> Number:
    """The mean over the split and its mirror image."""
    return (wang_cubic(data, point) + wang_cubic(data.mirrored(), [point[0], point[2], point[1]])) / 2


def wang_element() -> Element:
    return Element(wang_cubic, wang_both_hands, takes_inner_values=True)
