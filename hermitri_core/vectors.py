"""Vectors in space as arrays of shape (3, ...): each coordinate is contiguous, which numpy is fastest on."""

import numpy as np

from .arrays import Array

# Keeps 0/0 at 0 and changes nothing else: a mesh of size 1e-20 still has squared areas far above it.
TINY = 1e-150


def dot(a: Array, b: Array) -> Array:
    product: Array = np.einsum("i...,i...->...", a, b)
    return product


def cross(a: Array, b: Array) -> Array:
    product = np.empty(a.shape if a.shape == b.shape else np.broadcast_shapes(a.shape, b.shape), a.dtype)
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        np.multiply(a[j], b[k], out=product[i])
        product[i] -= a[k] * b[j]
    return product


def norm(a: Array) -> Array:
    """Length, never quite 0, so that it is safe to divide by."""
    length: Array = np.sqrt(dot(a, a) + TINY)
    return length


def unit(a: Array) -> Array:
    """`a` with length 1, or 0 where it is 0."""
    direction: Array = a * (1 / norm(a))
    return direction


def angle_between(a: Array, b: Array) -> Array:
    """Of two unit vectors, in radians. Unlike the arc cosine it keeps its digits near 0."""
    angle: Array = 2 * np.arctan2(norm(a - b), norm(a + b))
    return angle


def reject(a: Array, normal: Array) -> Array:
    """The part of `a` in the plane of a unit normal."""
    in_plane: Array = a - dot(a, normal) * normal
    return in_plane


def pick(a: Array, indices: Array) -> Array:
    """`a[..., indices]`, several times faster. Index -1 is the last item."""
    return a.take(indices, axis=-1, mode="wrap")


def plane_axes(normal: Array) -> tuple[Array, Array]:
    """Two unit vectors that make a right-handed frame with a unit normal."""
    x, y, z = normal
    is_level = np.abs(z) < 0.7
    first = unit(np.stack([np.where(is_level, -y, z), np.where(is_level, x, 0), np.where(is_level, 0, -x)]))
    return first, cross(normal, first)


def circle_center(first: Array, second: Array) -> Array:
    """Of the circle through the origin and two points."""
    up = cross(first, second)
    center: Array = cross(dot(first, first) * second - dot(second, second) * first, up) / (2 * dot(up, up) + TINY)
    return center


def ramp(value: Array, off: float, on: float) -> Array:
    """0 at `off` and 1 at `on`, smooth between: a threshold that does not make an animated surface jump."""
    t = np.minimum(np.maximum((value - off) / (on - off), 0), 1)
    eased: Array = t * t * (3 - 2 * t)
    return eased
