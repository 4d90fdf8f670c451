"""How unfair patches are: how much they bend, and how near they come to turning over."""

from functools import cache

import numpy as np

from ..arrays import Array
from ..schemes import SCHEMES
from ..surface.net import Net
from ..surface.patches import basis
from ..surface.ribbons import Ribbons
from ..topology.cells import CORNER_UV, corner_weights
from ..topology.templates import template
from ..vectors import cross, dot, norm, pick, unit
from .folds import probe_points

# A patch is pushed open where its area falls below this share of the flat cell's.
SQUEEZED = 0.3
DEEP_FOLD = 0.2
# Normals are taken as area / sqrt(area^2 + this^2), so that they do not spin where the area vanishes.
SOFT_AREA = 0.4
# Turns smaller than this, in radians, cost their square and not their size, which keeps the energy smooth.
SMALL_TURN = 0.1
# A sliver weighs as if it were at least this wide for its size.
LEAST_ASPECT = 0.1
GREGORY = SCHEMES["gregory"]


@cache
def _links(sides: int, steps: int) -> tuple[Array, Array]:
    """Differences (L, S) between neighbouring probes, and the share (L, sides) that each has of a side's way."""
    pattern = template((steps,) * sides)
    ring = np.arange(pattern.ring_size)
    first, second = np.concatenate([np.stack([ring, np.roll(ring, -1)], axis=1), pattern.inner_edges]).T
    (du, dv), (su, sv) = (
        (pattern.uv[second] - pattern.uv[first]).T,
        (np.roll(CORNER_UV[sides], -1, 0) - CORNER_UV[sides]).T,
    )
    is_parallel = np.abs(np.outer(du, sv) - np.outer(dv, su)) < 1e-9
    share = is_parallel / is_parallel.sum(axis=1, keepdims=True) / steps
    share[: len(ring)] /= 2
    identity = np.eye(len(pattern.uv))
    return identity[first] - identity[second], share


class Energy:
    """The energy of the cells whose corners are the columns of `corners`, as a function of the net."""

    def __init__(self, net: Net, corners: Array, probes: int, barrier: float) -> None:
        sides = len(corners)
        uv = probe_points(sides, probes)
        self.corners, self.barrier = corners, barrier * 25 / len(uv)
        _, self.along_u, self.along_v = basis(GREGORY, sides, uv)
        self.blend = corner_weights(sides, uv)
        self.difference, share = _links(sides, probes)
        point = pick(net.positions, net.mesh.vert[corners])
        side = np.roll(point, -1, axis=1) - point
        length = norm(side)
        self.size = length.mean(axis=0)
        self.area = norm(cross(np.roll(side, 1, axis=1), side)).mean(axis=0) + 1e-6 * self.size**2
        across = np.roll(length, 1, axis=0) if sides == 4 else np.minimum(self.area / length, self.size) * 2 / 3
        self.weight = share @ (across / self.size + LEAST_ASPECT)

    def __call__(self, net: Net) -> Array:
        ribbons = Ribbons(net, self.corners)
        coefficients = ribbons.coefficients(GREGORY)
        area = cross(self.along_u @ coefficients, self.along_v @ coefficients) * (1 / self.area)
        squeeze = np.maximum(SQUEEZED - dot(area, unit(self.blend @ ribbons.start_normal)), 0.0)
        turn = self.difference @ (area * (1 / np.sqrt(dot(area, area) + SOFT_AREA**2)))
        bending = np.sum(np.sqrt(dot(turn, turn) + SMALL_TURN**2) * self.weight, axis=0)
        # Linear for a deep fold, so that one hopeless cell does not outweigh all those round it.
        push = np.sqrt(squeeze * squeeze + DEEP_FOLD**2) * (2 * DEEP_FOLD)
        energy: Array = (bending + np.sum(push, axis=0) * self.barrier) * self.size
        return energy
