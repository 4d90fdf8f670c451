"""Colour a result by its distance from the source or by its curvature."""

import numpy as np
from bpy.types import Mesh

from ..core import Array, Refinement
from .bulk import remove_attribute, write_attribute

ATTRIBUTE = "Hermitri Inspection"

_BLUE, _WHITE, _RED = (0.1, 0.3, 0.9, 1.0), (0.9, 0.9, 0.9, 1.0), (0.9, 0.1, 0.1, 1.0)
# Curvature has spikes at tight corners, which would leave the rest white.
_CURVATURE_PERCENTILE = 80


def write_coloring(mesh: Mesh, refinement: Refinement, color_by: str) -> float | None:
    """White is zero. Returns the value that is fully red, whose negative is fully blue."""
    if color_by == "NONE":
        remove_attribute(mesh, ATTRIBUTE)
        return None
    if color_by == "DISTANCE":
        values = refinement.flat_distance()
        limit = float(values.max())
    else:
        values = np.nan_to_num(refinement.curvature())
        limit = float(np.percentile(np.abs(values), _CURVATURE_PERCENTILE) or np.abs(values).max())
    write_attribute(mesh, ATTRIBUTE, "FLOAT_COLOR", "POINT", _ramp(values / (limit or 1)))
    mesh.color_attributes.active_color_name = ATTRIBUTE
    return limit


def _ramp(values: Array) -> Array:
    channels = [np.interp(values, (-1, 0, 1), stops) for stops in zip(_BLUE, _WHITE, _RED, strict=True)]
    return np.square(np.stack(channels, 1))  # Roughly from display values to linear ones, so that steps look even.
