"""Where the vertices go when they relax fully: smoothed as Catmull-Clark would, then out to their old volume."""

from ..arrays import Array
from .cage import Cage
from .noise import Noise
from .volume import with_volume_of

# This share of the smoothing is smoothed and taken back. It keeps tips long; more brings the lumps back.
TAKEN_BACK = 0.1


def surface_moves(cage: Cage, rest: Array, positions: Array, strength: float) -> Array:
    """(3, V)"""
    source = Noise(cage, rest).removed_from(positions)
    smoothing = cage.freedom * cage.average.offset(source)
    smoothing -= TAKEN_BACK * cage.freedom * cage.average.smoothed(smoothing)
    if len(cage.lines.vertices):
        smoothing[:, cage.lines.vertices] = cage.lines.moves(source, cage.line_freedom, strength)
    moves: Array = with_volume_of(cage, source, source + smoothing, strength) - positions
    return moves
