"""Color a result by its distance from the source, by its curvature, or by the regions that were recognized."""

import numpy as np
from bpy.types import Mesh

from ..core import Array, Refinement
from .bulk import remove_attribute, write_attribute

ATTRIBUTE = "Hermitri Inspection"

_BLUE, _WHITE, _RED = (0.1, 0.3, 0.9, 1.0), (0.9, 0.9, 0.9, 1.0), (0.9, 0.1, 0.1, 1.0)
# Curvature has spikes at tight corners, which would leave the rest white.
_CURVATURE_PERCENTILE = 80
_GRAY = (0.3, 0.3, 0.3, 1.0)
# Steps of this share of the color wheel keep regions with near numbers far apart.
_GOLDEN_STEP = (3 - 5**0.5) / 2


def write_coloring(mesh: Mesh, refinement: Refinement, color_by: str) -> float | None:
    """A measurement is white at zero. Returns the value that is fully red, whose negative is fully blue."""
    if color_by == "NONE":
        remove_attribute(mesh, ATTRIBUTE)
        return None
    if color_by == "REGIONS":
        _write(mesh, "CORNER", np.repeat(_region_colors(refinement.regions()), np.diff(refinement.face_starts()), 0))
        return None
    if color_by == "DISTANCE":
        values = refinement.flat_distance()
        limit = float(values.max())
    else:
        values = np.nan_to_num(refinement.curvature())
        limit = float(np.percentile(np.abs(values), _CURVATURE_PERCENTILE) or np.abs(values).max())
    _write(mesh, "POINT", _ramp(values / (limit or 1)))
    return limit


def _write(mesh: Mesh, domain: str, colors: Array) -> None:
    write_attribute(mesh, ATTRIBUTE, "FLOAT_COLOR", domain, colors)
    mesh.color_attributes.active_color_name = ATTRIBUTE


def _region_colors(regions: Array) -> Array:
    hues = np.arange(regions.max() + 1)[:, None] * _GOLDEN_STEP
    palette = np.ones((len(hues) + 1, 4), np.float32)
    palette[:-1, :3] = np.square(0.62 + 0.35 * np.cos(2 * np.pi * (hues - np.arange(3) / 3)))
    palette[-1] = _GRAY  # Free-form faces have the number -1.
    return palette[regions]


def _ramp(values: Array) -> Array:
    channels = [np.interp(values, (-1, 0, 1), stops) for stops in zip(_BLUE, _WHITE, _RED, strict=True)]
    return np.square(np.stack(channels, 1))  # Roughly from display values to linear ones, so that steps look even.
