"""Cubic Hermite curves that are as nearly circular as a cubic can be."""

import numpy as np

from ..arrays import Array
from ..vectors import TINY, cross, dot, norm


def arc_tangents(chord: Array, start_normal: Array, end_normal: Array) -> tuple[Array, Array]:
    """End tangents of a curve that is circular about the axis n x m and straight along it.

    On a sphere that is a great circle, and on a cylinder a helix.
    """
    axis = cross(start_normal, end_normal)
    half_cosine = np.sqrt(np.maximum((1 + dot(start_normal, end_normal)) / 2, 0.25))
    stretch = 2 / (half_cosine * (1 + half_cosine))
    # The stretch differs from 1 by the square of the axis, so where the axis is noise this term is nothing.
    common = stretch * chord + (1 - stretch) * dot(chord, axis) / (dot(axis, axis) + TINY) * axis
    start = common - stretch * dot(chord, start_normal) * start_normal
    end = common - stretch * dot(chord, end_normal) * end_normal
    return start, end


def arc_speed(chord: Array, direction: Array) -> Array:
    """The length of the end tangent that makes a circular arc, if it leaves along a unit direction."""
    length = norm(chord)
    speed: Array = 2 * length / (1 + np.maximum(dot(chord, direction) / length, 0.0))
    return speed
