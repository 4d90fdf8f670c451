"""Take the wrinkles out of a patch, by lowering the bending between its triangles while their edges keep their size."""

import numpy as np

from ..arrays import Array, sum_by
from ..triangles import Triangulation
from ..vectors import cross, dot, norm, pick, reject
from .blending import blended
from .descent import minimized
from .loop import Loop

# An edge costs b + SHARPNESS b^2, where b is 1 - cos of its bend. The square spreads a sharp bend over many edges.
SHARPNESS = 4.0
# And this times its squared strain, beside the border's edges. Less lets a coarse patch grow a spike.
SPRING = 0.5


def unwrinkled(loop: Loop, points: Array, triangles: Array) -> Array:
    """New positions (3, N). The loop's points come first, and stay."""
    count, mesh = len(loop), Triangulation(triangles)
    tail, head, is_outer = mesh.tail, mesh.head, mesh.twin < 0
    scale, origin = loop.lengths.mean(), loop.points[:, :1]
    size = blended(loop.points, loop.spacing[:, None], points)[:, 0] / scale
    rest, outside = (size[tail] + size[head]) / 2, loop.face_normals[:, tail[is_outer]]
    start = (points - origin) / scale

    def energy(inner: Array) -> tuple[float, Array]:
        at = np.hstack([start[:, :count], inner])
        sides = pick(at, head) - pick(at, tail)
        areas = cross(sides[:, 0::3], sides[:, 1::3])
        normals = areas / norm(areas)
        beside = pick(normals, mesh.twin // 3)
        beside[:, is_outer] = outside
        bend, length = 1 - dot(normals.repeat(3, axis=1), beside), norm(sides)
        strain, slope = (length / rest - rest / length) / 2, (length / rest + rest / length) / (2 * length)
        # Inner edges are listed from both sides.
        total = np.where(is_outer, 1, 0.5) @ (bend + SHARPNESS * bend**2 + SPRING * strain**2)
        by_normal = -((1 + 2 * SHARPNESS * bend) * beside).reshape(3, -1, 3).sum(axis=2)
        by_area = (reject(by_normal, normals) / norm(areas)).repeat(3, axis=1)
        opposite = np.roll(sides.reshape(3, -1, 3), -1, axis=2).reshape(3, -1)
        by_corner = cross(by_area, opposite) - 2 * SPRING * strain * slope / length * sides
        return float(total), sum_by(tail, by_corner, at.shape[1])[:, count:]

    return np.hstack([loop.points, origin + scale * minimized(energy, start[:, count:])])
