"""Where the vertices go when they relax fully: smoothed as Catmull-Clark would, then out to their old volume."""

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import ramp
from .cage import Cage
from .noise import Noise
from .volume import with_volume_of

# This share of the smoothing is smoothed and taken back. It keeps tips long; more brings the lumps back.
TAKEN_BACK = 0.1
# The point of an ear or a horn keeps this share of the length that smoothing would take.
TIP_KEPT = 0.6
# Sums of the angles round a vertex. A cube's corner has 270 degrees.
BLUNT, POINTED = np.radians([250, 130])


def surface_moves(cage: Cage, rest: Array, positions: Array, strength: float) -> Array:
    """(3, V)"""
    source = Noise(cage, rest).removed_from(positions)
    smoothing = cage.freedom * cage.average.offset(source)
    smoothing *= 1 - TIP_KEPT * ramp(sum_by(cage.mesh.vert, cage.corner_angles(rest), 0), BLUNT, POINTED)
    smoothing -= TAKEN_BACK * cage.freedom * cage.average.smoothed(smoothing)
    if len(cage.lines.vertices):
        smoothing[:, cage.lines.vertices] = cage.lines.moves(source, cage.line_freedom, strength)
    moves: Array = with_volume_of(cage, source, source + smoothing, strength) - positions
    return moves
