"""The smooth surface over a loop's flat outline. It is exact on planes, spheres and cylinders.

Two points x and y of such a surface, with normals m and n, satisfy (y - x).(m + n) = 0. A membrane is stretched
over the loop by mean value coordinates, and each of its points is moved until that holds on average for the
border points near it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks
from ..vectors import dot, ramp, unit
from .loop import CHUNK_PAIRS, Loop, mean_value_weights

# Mean cosines between the border's normals and its axis: a shallow hole has more than the first, a tube's end 0.
SHALLOW, DEEP = 0.45, 0.1
# The normal is corrected twice by this multiple of its estimated error, which the weights underrate.
TILT_GAIN, TILT_ROUNDS = 1.5, 2
# Where the normal opposes those of the nearest border, the equation for the height is ill-conditioned.
LEAST_AGREEMENT = 0.2


class Lifted(NamedTuple):
    points: Array  # (3, S)
    membrane: Array  # (3, S) the same places on the taut surface that ignores the normals
    spacing: Array  # (S,) the border's edge length, blended
    clearance: Array  # (S,) the flat distance to the nearest border vertex


def lift(loop: Loop, outline: Array, places: Array) -> Lifted:
    """The surface at places inside the outline."""
    origin = loop.points.mean(axis=1, keepdims=True)
    border = loop.points - origin
    depth = ramp(np.average(dot(loop.normals, loop.axis), weights=loop.spacing), SHALLOW, DEEP)
    result = np.empty((8, len(places)))
    for part in chunks(len(places), CHUNK_PAIRS // len(loop) + 1):
        weights, squared = mean_value_weights(outline, places[part])
        nearness = np.abs(weights) / squared
        nearness /= nearness.sum(axis=1, keepdims=True)
        result[:3, part] = origin + _lifted(border, loop.normals, -depth * loop.axis, weights, nearness)
        result[3:6, part] = loop.points @ weights.T
        result[6, part] = np.abs(weights) @ loop.spacing / np.abs(weights).sum(axis=1)
        result[7, part] = np.sqrt(squared.min(axis=1))
    return Lifted(result[:3], result[3:6], result[6], result[7])


def _lifted(border: Array, normals: Array, pole: Array, weights: Array, nearness: Array) -> Array:
    offsets = dot(border, normals)
    point, normal = _first_guess(border @ weights.T, normals @ weights.T, weights @ offsets, pole)
    near_point, near_normal, near_offset = border @ nearness.T, normals @ nearness.T, nearness @ offsets
    for remaining in range(TILT_ROUNDS, -1, -1):
        mismatch = dot(near_point - point, normal) + near_offset - dot(point, near_normal)
        point = point + normal * mismatch / np.maximum(1 + dot(normal, near_normal), LEAST_AGREEMENT)
        if remaining:
            # (y - x).(m + n) and |y - x|^2 for every pair, each as one matrix product.
            ones, border_ones = np.ones(len(weights)), np.ones(len(offsets))
            each = np.vstack([normal, -point, ones, -dot(point, normal)]).T
            each = each @ np.vstack([border, normals, offsets, border_ones])
            squared = np.vstack([-2 * point, ones, dot(point, point)]).T
            squared = squared @ np.vstack([border, dot(border, border), border_ones])
            each *= weights / np.maximum(squared, 1e-14 * dot(border, border).max())
            normal = unit(normal - TILT_GAIN * (border @ each.T - point * each.sum(axis=1)))
    return point


def _first_guess(point: Array, mean_normal: Array, mean_offset: Array, pole: Array) -> tuple[Array, Array]:
    """A point and its unit normal, from the blends of y, n and y.n.

    At a tube's end the normals cancel, so the blend is projected onto the unit sphere from a pole below its center.
    The point moves with it, as it would on the sphere that fits the border best.
    """
    if not pole.any():
        return point, unit(mean_normal)
    ray = unit(mean_normal - pole)
    along = dot(pole, ray)
    normal = unit(pole + ray * (np.sqrt(np.maximum(along**2 + 1 - dot(pole, pole), 0)) - along))
    variance = 1 - dot(mean_normal, mean_normal)
    radius = (mean_offset - dot(point, mean_normal)) * np.maximum(variance, 0) / (variance**2 + 1e-12)
    return point + radius * (normal - mean_normal), normal
