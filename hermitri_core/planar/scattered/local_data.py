"""Turn data in the plane's x and y into each triangle's own, as the fields of TriangleData want them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..formulas.elements import midpoint_tangent
from ..maps import TriangleMaps


@dataclass(frozen=True)
class VertexData:
    """A triangulation with C functions' values and gradients at its points."""

    points: Array  # (V, 2)
    triangles: Array  # (T, 3)
    values: Array  # (V, C)
    gradients: Array  # (V, C, 2)

    def maps(self) -> TriangleMaps:
        return TriangleMaps(self.points.take(self.triangles, axis=0))

    def at_corners(self) -> tuple[Array, Array]:
        return self.values.take(self.triangles, axis=0), self.gradients.take(self.triangles, axis=0)


def first_order(
    maps: TriangleMaps, values: Array, gradients: Array, directions: Array, leans: Array, slopes: Array | None
) -> Array:
    """Values, starts, ends and bumps (T, 12, C), from the corners' values (T, 3, C) and gradients (T, 3, C, 2).

    ``slopes`` (T, 3, C) are derivatives along ``directions`` at the sides' midpoints. Without them those are linear.
    """
    following = np.roll(gradients, -1, axis=1)
    starts, ends = (np.einsum("ticx,tix->tic", end, maps.sides) for end in (gradients, following))
    # The median is the transversal less lean times the side, and the derivative along the side is not linear.
    tangents = midpoint_tangent(np.roll(values, -1, axis=1) - values, starts, ends)
    bumps = leans[..., None] * ((starts + ends) / 2 - tangents)
    if slopes is not None:
        linear = np.einsum("ticx,tix->tic", gradients + following, directions) / 2
        bumps += maps.scales(directions)[..., None] * (slopes - linear)
    return np.concatenate([values, starts, ends, bumps], axis=1)


def second_order(maps: TriangleMaps, hessians: Array, leans: Array) -> Array:
    """Second derivatives (T, 3, 2, 3, C) at both ends of each side, from the corners' Hessians (T, 3, C, 2, 2)."""
    e = maps.sides
    u = maps.medians + leans[..., None] * e
    symmetric = (hessians + hessians.swapaxes(3, 4)) / 2
    at_ends = np.stack([symmetric, np.roll(symmetric, -1, axis=1)], axis=2)
    return np.stack([np.einsum("tiecxy,tix,tiy->tiec", at_ends, a, b) for a, b in [(e, e), (e, u), (u, u)]], axis=3)
