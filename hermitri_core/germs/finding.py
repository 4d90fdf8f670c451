"""From positions and what was read of the mesh, to germs."""

import numpy as np

from ..arrays import Array
from ..settings import Settings
from ..topology.measures import Measures
from .frame import Frame
from .germs import Germs
from .normals import find_normals
from .outlines import find_outlines
from .reading import Reading


def find_germs(frame: Frame, measures: Measures, reading: Reading, settings: Settings) -> Germs:
    facets = reading.facets(measures)
    fitted = find_normals(frame, facets, reading, _tip_slope(reading.by_angle, settings))
    outlines, normals = find_outlines(frame, measures, fitted, settings.sharp_angle)
    return Germs(frame, measures, facets, normals, outlines, _usual_sag(frame, reading), reading.tangents)


def _usual_sag(frame: Frame, reading: Reading) -> Array | None:
    if not reading.is_machined.any():
        return None
    is_bound = reading.is_machined
    if reading.normals is not None:
        is_bound = is_bound & ~frame.mesh.face_sum(reading.normals.any(axis=0) & ~reading.is_exact)
    return np.where(is_bound, reading.sag + reading.rounding, np.inf)


def _tip_slope(by_angle: Array, settings: Settings) -> Array | None:
    return None if settings.sharp == "none" else np.where(by_angle, np.sin(min(settings.sharp_angle, np.pi / 2)), 2)
