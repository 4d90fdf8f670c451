"""Normals for the free-form faces of a machined part or a prop, whose vertices lie on the designed surface.

Slivers make the faces' own normals a poor guide there. But each edge lies in one smooth face of the design, and says
two things: that it is nearly an arc, the more exactly the less its normal turns, and that it deviates little more than
the mesher's tolerance. Every such statement is weighed by the inverse of its variance, and one that the others
contradict is believed less in the next pass. So a wrong normal or a missed crease does not spread.
"""

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import dot, norm, pick, plane_axes, unit
from .circular import Chords

# Standard deviations, measured on CAD exports. Doubling or halving any one changes the errors by a tenth or so.
# The two ends of an edge leave its chord at angles that differ by this share of how far its normal turns, counted as at
# least so many radians.
OFF_ARC, LEAST_TURN = 0.05, 0.09
# An edge deviates by this many times the usual deviation of its shell, and turns by this many radians.
DEVIATION, TURN = 1.5, 0.5
# A normal is this far from the mean of its faces', and this far from square to a motion that sweeps it, in radians.
OFF_GUESS, OFF_MOTION = 0.2, 0.01
# The share of the rounding that is error. The rest is margin.
NOISE = 0.3
# The first pass has only guessed normals, so it takes the least turn to be this many times larger.
FIRST_DOUBT = 3.0
PASSES = 3
# Steps of Polyak's heavy ball method, whose fixed strides keep shells independent. It converges where the edges have
# more than this share of a fan's total weight, and leaves the other normals near the guess.
STEPS, WEAKEST = 20, 0.02


def machined_normals(
    chords: Chords, guess: Array, mobility: Array, usual_deviation: Array, rounding: Array, motion: Array
) -> Array:
    """All arrays are over the chords' fans. `motion` (3, n) is the direction that sweeps each, or 0."""
    ends, length = chords.ends, chords.length
    straightness = (length / (8 * DEVIATION * (usual_deviation + rounding)[ends].max(axis=0))) ** 2 + TURN**-2
    noise = (NOISE * rounding[ends[0]] / length) ** 2
    hold = (OFF_GUESS * (mobility + 1e-9)) ** -2
    normals = guess
    for number in range(PASSES):
        near, far = chords.rise(normals)
        tilt, is_later = dot(normals, motion), number > 0
        turn = norm(pick(normals, ends[0]) - pick(normals, ends[1])) + LEAST_TURN * (1 if is_later else FIRST_DOUBT)
        roundness = 1 / ((OFF_ARC * turn) ** 2 + noise + is_later * (near + far) ** 2)
        sweptness = 1 / (OFF_MOTION**2 + is_later * tilt**2)

        # The unknowns are each normal's turn towards its two axes.
        axes = np.stack(plane_axes(normals), axis=1)
        lever, swept = dot(pick(axes, ends), chords.along[:, None]), dot(axes, motion[:, None])
        bending = straightness * (near - far)
        slope = _at_fans(ends, lever * (roundness * (near + far) + np.stack([bending, -bending])))
        slope += sweptness * tilt * swept - hold * dot(axes, guess[:, None])
        own = _at_fans(ends, _products(lever) * (roundness + straightness)) + sweptness * _products(swept)
        own[:2] += hold
        turns = _solved(ends, lever, roundness - straightness, own, slope)
        normals = unit(normals + axes[:, 0] * turns[0] + axes[:, 1] * turns[1])
    return normals


def _at_fans(ends: Array, values: Array) -> Array:
    """Sum values (k, 2, n) at the ends of the edges."""
    return sum_by(ends.ravel(), values.reshape(len(values), -1), 0)


def _products(vectors: Array) -> Array:
    x, y = vectors
    return np.stack([x * x, y * y, x * y])


def _solved(ends: Array, lever: Array, coupling: Array, own: Array, slope: Array) -> Array:
    """The least of a quadratic. `own` has each fan's block as its three `_products`, and edges couple the blocks."""
    xx, yy, xy = own / (own[0] * own[1] - own[2] ** 2)
    inverse = np.array([[yy, -xy], [-xy, xx]])
    # Scaled by those blocks, the eigenvalues are below 2.
    low, high = np.sqrt([WEAKEST, 2])
    stride, momentum = 4 / (low + high) ** 2, ((high - low) / (high + low)) ** 2
    pull = lever * coupling
    turns, speed = np.zeros_like(slope), np.zeros_like(slope)
    for _ in range(STEPS):
        from_others = slope + _at_fans(ends, pull * dot(lever, pick(turns, ends))[::-1])
        speed = momentum * speed - stride * (turns + dot(inverse, from_others[:, None]))
        turns = turns + speed
    return turns
