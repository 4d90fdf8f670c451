"""Normals that make every edge as nearly an arc of a circle as they can.

An arc leaves and meets its chord at equal angles: (n + m) . chord = 0. That holds for any two points of a sphere or a
cylinder, and to third order on any smooth surface. It also holds on both sides of a jump in curvature, so a wall
stays straight where it runs into a blend, and it needs no more than one side of a rim.
"""

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import dot, norm, pick, reject, unit
from .frame import Fans

# The pull of the guess, beside a fan's edges. It settles what they leave open, such as a barrel between two rims.
GUESS_WEIGHT = 0.015
# Swinging a long edge moves the surface far, so each edge holds on to the guess too: by this weight times the fourth
# power of its length over its fellows', up to the cap.
LENGTH_WEIGHT, MOST_LENGTH_WEIGHT = 0.005, 0.5
# Steps of Polyak's heavy ball method, whose fixed strides keep shells independent.
STEPS = 20
# Passes that average a fan's mismatch with its neighbors'. One fan alone can be made to fit by chance.
MISMATCH_PASSES = 3


class Chords:
    """The edges at some fans, and the diagonals of quads. Its own `fans` are those and their neighbors.

    A grid of quads has no more edges than unknowns, so without the diagonals any noise would fit.
    """

    def __init__(self, frame: Fans, positions: Array, is_asked: Array, is_tip: Array) -> None:
        """The masks are over fans."""
        mesh = frame.mesh
        sides = np.flatnonzero(((mesh.slot % 2 == 0) | ~frame.smooth[mesh.edge]) & ~frame.collapsed[mesh.edge])
        quads = mesh.corner_table(np.flatnonzero(mesh.sizes == 4), 4)
        corners = np.concatenate([np.stack([sides, mesh.next[sides]]), quads[0::2], quads[1::2]], axis=1)
        ends = frame.fan[corners]
        is_wanted = is_asked[ends].any(axis=0) & ~is_tip[ends].any(axis=0)
        point = pick(positions, mesh.vert[corners[:, is_wanted]])
        self.fans, ends = np.unique(ends[:, is_wanted].ravel(), return_inverse=True)
        self.ends, self.length = ends.reshape(2, -1), norm(point[:, 1] - point[:, 0])
        self.along = (point[:, 1:] - point[:, :1]) / self.length
        self.valence = np.bincount(ends)

    def mean(self, values: Array) -> Array:
        """At each fan, of values (2, n) at the ends or (n,) on the edges."""
        mean: Array = sum_by(self.ends.ravel(), np.broadcast_to(values, self.ends.shape).ravel(), 0) / self.valence
        return mean

    def rise(self, normals: Array) -> Array:
        """(2, n): the sine of the angle that each edge makes with the tangent plane at either end."""
        return dot(self.along, pick(normals, self.ends))

    def lift(self, normals: Array) -> Array:
        """At each fan, a measure of how far these normals lift its edges."""
        lifted: Array = np.sqrt(self.mean((self.rise(normals) * self.length) ** 2) + 1e-300)
        return lifted

    def mismatch(self, normals: Array) -> Array:
        """How far the edges around each fan are from arcs between these normals, as a share of their bend."""
        near, far = self.rise(normals)
        mismatch: Array = np.sqrt((self.mean((near + far) ** 2) + 1e-14) / (self.mean((near - far) ** 2) + 1e-14))
        for _ in range(MISMATCH_PASSES):
            mismatch = (mismatch + self.valence * self.mean(mismatch[self.ends[::-1]])) / (1 + self.valence)
        return mismatch

    def circular_normals(self, guess: Array, mobility: Array) -> Array:
        """Least squares, from a guess at each of `fans`. Those with a `mobility` of 0 keep it."""
        lever = reject(self.along, pick(guess, self.ends)) * (mobility / self.valence)[self.ends]
        longer = self.length / np.exp(self.mean(np.log(self.length)))[self.ends]
        hold, guessed_rise = np.minimum(LENGTH_WEIGHT * longer**4, MOST_LENGTH_WEIGHT), self.rise(guess)
        # Scaled by each fan's count of edges, the system's eigenvalues lie between the squares of these.
        low, high = np.sqrt([GUESS_WEIGHT, 2 + MOST_LENGTH_WEIGHT + GUESS_WEIGHT])
        stride, momentum = 4 / (low + high) ** 2, ((high - low) / (high + low)) ** 2
        normals, speed = guess, np.zeros_like(guess)
        for _ in range(STEPS):
            rise = self.rise(unit(normals))
            miss = rise[0] + rise[1] + hold * (rise - guessed_rise)
            slope = sum_by(self.ends.ravel(), (lever * miss).reshape(3, -1), 0) + GUESS_WEIGHT * (normals - guess)
            speed = momentum * speed - stride * slope
            normals = normals + speed
        return unit(normals)
