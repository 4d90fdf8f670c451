"""Where the vertices go when they relax fully: smoothed as Catmull-Clark would, then out to their old volume."""

import numpy as np

from ..arrays import Array
from ..germs.frame import Frame
from ..settings import Settings
from ..vectors import pick
from .cage import Cage
from .noise import Noise
from .terrain import terrain_moves
from .volume import with_volume_of

# This share of the smoothing is smoothed and taken back. It keeps tips long, which volume alone would turn to clubs.
TAKEN_BACK = 0.3


def relaxing_moves(
    frame: Frame, rest: Array, positions: Array, wanted: Array, held: Array, settings: Settings
) -> Array:
    """(3, V). `wanted` masks the vertices to relax, and `held` those that a flat or a recognised region holds.

    What may move, and how freely, is decided at `rest`, and so is the same in every pose.
    """
    moves = np.zeros_like(positions)
    faces = frame.mesh.faces_at(wanted & ~held)
    if not faces.any():
        return moves
    part = frame.mesh.part(faces)
    rest = pick(rest, part.vertices)
    positions = pick(positions, part.vertices)
    cage = Cage(frame, part, rest, wanted, held, settings)
    if settings.mode == "height_field":
        moves[:, part.vertices] = terrain_moves(cage, rest, positions, settings.limit_overshoot)
    else:
        moves[:, part.vertices] = _surface_moves(cage, rest, positions, settings.strength)
    return moves


def _surface_moves(cage: Cage, rest: Array, positions: Array, strength: float) -> Array:
    source = Noise(cage, rest).removed_from(positions)
    smoothing = cage.freedom * cage.average.offset(source)
    smoothing -= TAKEN_BACK * cage.freedom * cage.average.smoothed(smoothing)
    if len(cage.lines.vertices):
        smoothing[:, cage.lines.vertices] = cage.lines.moves(source, cage.line_freedom, strength)
    moves: Array = with_volume_of(cage, source, source + smoothing, strength) - positions
    return moves
