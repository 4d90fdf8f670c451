"""How unfair patches are: how much they bend, and how near they come to turning over.

The patches here are simpler than the real ones, so that a gradient costs a few matrix products: the derivative
across a side is linear, but for a bulge that puts it in the side's tangent plane half way along.

A cell depends on four blocks of vectors, each with one for every side: the normal at the side's start, the tangents
that point into it from its start and from its end, and its twist.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array
from ..schemes import SCHEMES
from ..surface.bases import basis
from ..topology.cells import CORNER_UV, corner_weights
from ..topology.templates import template
from ..validity.jacobian import probe_points
from ..vectors import TINY, cross, dot, norm, unit

# Steps between probes along a cell's side.
PROBE_STEPS = 4
# A patch is pushed open where its area falls below this share of the flat cell's.
SQUEEZED = 0.3
# Beyond this depth the push grows no more, so that one hopeless cell does not outweigh all those round it.
DEEP_FOLD = 0.2
# The weight of that push, over a whole cell, against the weight of bending.
PUSH = 150.0
# Normals are taken as area / sqrt(area^2 + this^2), so that they do not spin where the area vanishes.
SOFT_AREA = 0.4
# Turns smaller than this, in radians, cost their square and not their size, which keeps the energy smooth.
SQUARED_BELOW = 0.1
# A sliver weighs as if it were at least this wide for its size.
LEAST_ASPECT = 0.1
# Keeps the mid-edge normal finite where the normals at an edge's ends cancel.
SOFT_NORMAL = 0.1


@dataclass(frozen=True)
class _Tables:
    """The matrices for cells of one number of sides, with S probes and L links between neighboring probes."""

    to_middle: Array  # from the four blocks to three at mid-edge: across, along (less its chord), and the normal
    from_corners: Array  # (2S, sides): to the partials in u, then in v
    from_sides: Array  # (2S, 3 sides): likewise from both tangents and from what the bulge takes away
    blend: Array  # (S, sides)
    difference: Array  # (L, S)
    share: Array  # (L, sides): how much of each side's way a link stands for


@cache
def _tables(sides: int) -> _Tables:
    normal, leaving, returning, twist = np.eye(4 * sides).reshape(4, sides, -1)
    across = (np.roll(returning, 1, axis=0) + np.roll(leaving, -1, axis=0)) / 2
    if sides == 3:
        across -= (leaving + returning) / 4
    to_middle = np.concatenate([across, (returning - leaving) / 4, normal + np.roll(normal, -1, axis=0) + twist])
    uv = probe_points(sides, PROBE_STEPS)
    partials = np.concatenate(basis(SCHEMES["gregory"], sides, uv)[1:])
    corners, start, end, u, v = np.split(partials[:, : 5 * sides], 5, axis=1)
    from_sides = np.concatenate([start, -end, (u + v) * (-4 / 3)], axis=1)
    return _Tables(to_middle, corners, from_sides, corner_weights(sides, uv), *_links(sides))


def _links(sides: int) -> tuple[Array, Array]:
    pattern = template((PROBE_STEPS,) * sides)
    ring = np.arange(pattern.ring_size)
    first, second = np.concatenate([np.stack([ring, np.roll(ring, -1)], axis=1), pattern.inner_edges]).T
    link_u, link_v = (pattern.uv[second] - pattern.uv[first]).T
    side_u, side_v = (np.roll(CORNER_UV[sides], -1, axis=0) - CORNER_UV[sides]).T
    is_parallel = np.abs(np.outer(link_u, side_v) - np.outer(link_v, side_u)) < 1e-9
    share = is_parallel / is_parallel.sum(axis=1, keepdims=True) / PROBE_STEPS
    share[: len(ring)] /= 2
    identity = np.eye(len(pattern.uv))
    return identity[first] - identity[second], share


class Energy:
    """The energy of cells with the corners `point` (3, sides, n)."""

    def __init__(self, point: Array) -> None:
        self.sides = point.shape[1]
        self.tables = _tables(self.sides)
        side = np.roll(point, -1, axis=1) - point
        length = norm(side)
        size = length.mean(axis=0)
        area = norm(cross(np.roll(side, 1, axis=1), side)).mean(axis=0) + 1e-6 * size**2
        across = np.roll(length, 1, axis=0) if self.sides == 4 else np.minimum(area / length, size) * 2 / 3
        self.link_weight = self.tables.share @ (across + LEAST_ASPECT * size)
        self.push_weight = size * (PUSH / len(self.tables.blend))
        self.per_area = 1 / area
        self.mid_chord = side * 1.5
        self.flat_partials = self.tables.from_corners @ (point - point[:, :1])

    def gradient(self, blocks: Array) -> Array:
        """With respect to the blocks (3, 4 sides, n). Each `by_x` below is the gradient with respect to x."""
        tables, sides = self.tables, self.sides
        middle = tables.to_middle @ blocks
        across, along, lean = middle[:, :sides], middle[:, sides : 2 * sides] + self.mid_chord, middle[:, 2 * sides :]
        per_along = along / (dot(along, along) + TINY)
        lean_along = dot(lean, per_along)
        upright = lean - lean_along * along
        shrink = 1 / np.sqrt(dot(upright, upright) + SOFT_NORMAL**2)
        normal = upright * shrink
        rise = dot(across, normal)
        partials = tables.from_sides @ np.concatenate([blocks[:, sides : 3 * sides], rise * normal], axis=1)
        partials += self.flat_partials

        by_sides = tables.from_sides.T @ self._by_partials(partials, unit(tables.blend @ blocks[:, :sides]))

        by_bulge = by_sides[:, 2 * sides :]
        by_rise = dot(by_bulge, normal)
        by_normal = by_bulge * rise + across * by_rise
        by_upright = (by_normal - normal * dot(by_normal, normal)) * shrink
        slide = dot(by_upright, per_along)
        by_lean = by_upright - slide * along
        by_along = -slide * upright - lean_along * by_lean
        by_blocks: Array = tables.to_middle.T @ np.concatenate([normal * by_rise, by_along, by_lean], axis=1)
        by_blocks[:, sides : 3 * sides] += by_sides[:, : 2 * sides]
        return by_blocks

    def _by_partials(self, partials: Array, up: Array) -> Array:
        """Bending is the sum of the turns of the normal from probe to probe. `up` counts as fixed."""
        difference, probes = self.tables.difference, up.shape[1]
        along_u, along_v = partials[:, :probes] * self.per_area, partials[:, probes:]
        area = cross(along_u, along_v)
        shrink = 1 / np.sqrt(dot(area, area) + SOFT_AREA**2)
        normal = area * shrink
        turn = difference @ normal
        turn *= self.link_weight / np.sqrt(dot(turn, turn) + SQUARED_BELOW**2)
        by_normal = difference.T @ turn
        squeeze = np.maximum(SQUEEZED - dot(area, up), 0)
        by_area = (by_normal - normal * dot(by_normal, normal)) * shrink
        by_area -= up * (squeeze / np.sqrt(squeeze * squeeze + DEEP_FOLD**2) * self.push_weight)
        return np.concatenate([cross(along_v, by_area) * self.per_area, cross(by_area, along_u)], axis=1)
