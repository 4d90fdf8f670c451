"""Where the vertices go when they relax fully: smoothed as Catmull-Clark would, then out to their old volume."""

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import ramp
from .noise import Noise
from .scope import Scope
from .volume import with_volume_of

# This share of the smoothing is smoothed and taken back. It keeps nearer the cage; more brings the lumps back.
SHARPENING = 0.1
# The point of an ear or a horn keeps this share of the length that smoothing would take.
TIP_KEPT = 0.6
# Sums of the angles round a vertex. A cube's corner has 270 degrees.
BLUNT, POINTED = np.radians([250, 130])


def surface_moves(scope: Scope, rest: Array, positions: Array, strength: float) -> Array:
    """(3, V)"""
    source = Noise(scope, rest).removed_from(positions)
    smoothing = scope.freedom * scope.average.offset(source)
    smoothing *= 1 - TIP_KEPT * ramp(sum_by(scope.mesh.vert, scope.corner_angles(rest), 0), BLUNT, POINTED)
    smoothing -= SHARPENING * scope.freedom * scope.average.smoothed(smoothing)
    if len(scope.lines.vertices):
        smoothing += scope.towed_by(scope.lines.moves(source, scope.line_freedom, strength))
    moves: Array = with_volume_of(scope, source, source + smoothing, strength) - positions
    return moves
