"""Given normals on a relaxed mesh."""

import numpy as np

from ..arrays import Array, sum_by
from ..germs.frame import Frame
from ..germs.turning import turned_along
from ..topology.measures import Measures
from ..vectors import dot, pick, unit

# Normals that turning moves by less than about this angle are taken as they are.
SLIGHT_TURN = 1e-6


def relaxed_normals(given: Array, frame: Frame, before: Measures, after: Measures) -> Array:
    """Between the normals (3, C) as they are and as the faces turn them, whichever suits the relaxed faces best.

    Normals that were made from lumpy faces must lose the lumps with them. True normals never had any, and would
    gain them by turning. A lean that an artist gave them is in both, and stays.
    """
    mesh = frame.mesh
    turn = turned_along(given, frame, before, after) - given
    own = pick(unit(sum_by(frame.fan, pick(after.normal * after.area, mesh.face), frame.fan_count)), frame.fan)
    needed, possible = sum_by(frame.fan, np.stack([dot(own - given, turn), dot(turn, turn)]), frame.fan_count)
    share = np.clip(needed / (possible + SLIGHT_TURN**2), 0, 1)
    return unit(given + share[frame.fan] * turn)
