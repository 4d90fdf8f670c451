"""From positions and a mesh's features, to germs."""

import numpy as np

from ..arrays import Array
from ..settings import Settings
from ..topology.measures import Measures
from .features import Features
from .frame import Frame
from .germs import Germs
from .normals import find_normals
from .outlines import find_outlines


def find_germs(frame: Frame, measures: Measures, features: Features, settings: Settings) -> Germs:
    facets = features.facets(measures)
    fitted = find_normals(frame, facets, features, _tip_slope(features.by_angle, settings))
    outlines, normals = find_outlines(frame, measures, fitted, settings.sharp_angle)
    return Germs(frame, measures, facets, normals, outlines, _usual_deviation(frame, features), features.tangents)


def _usual_deviation(frame: Frame, features: Features) -> Array | None:
    if not features.is_machined.any():
        return None
    is_bound = features.is_machined
    if features.normals is not None:
        is_bound = is_bound & ~frame.mesh.face_sum(features.normals.any(axis=0) & ~features.is_exact)
    return np.where(is_bound, features.deviation + features.rounding, np.inf)


def _tip_slope(by_angle: Array, settings: Settings) -> Array | None:
    return None if settings.sharp == "none" else np.where(by_angle, np.sin(min(settings.sharp_angle, np.pi / 2)), 2)
