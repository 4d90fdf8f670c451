"""From positions and what was read of the mesh, to germs."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..settings import Settings
from ..topology.measures import Measures
from .creases import Creases
from .facets import Facets
from .frame import Frame
from .germs import Germs
from .normals import find_normals
from .outlines import find_outlines


def find_germs(frame: Frame, measures: Measures, creases: Creases, settings: Settings) -> Germs:
    facets = Facets(measures, frame.smooth)
    normals = find_normals(frame, facets, creases.normals, _tip_slope(creases.by_angle, settings))
    outlines, squared = find_outlines(frame, measures, normals, settings.sharp_angle)
    return Germs(frame, measures, facets, replace(normals, direction=squared), outlines)


def _tip_slope(by_angle: Array, settings: Settings) -> Array | None:
    return None if settings.sharp == "none" else np.where(by_angle, np.sin(min(settings.sharp_angle, np.pi / 2)), 2)
