"""Bring the three coordinates to one unit, with heights upwards."""

import numpy as np

from ..core import Array, HermitriError
from .columns import ADVICE, ColumnChoice
from .headings import DEPTHS, LATITUDES, LONGITUDES, METERS_PER_UNIT

# WGS 84.
_EQUATORIAL_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
# If the heights span this many times the width, the width is in degrees: no ground is so steep.
_STEEPEST = 10
# A width under this is in degrees too: no survey is so narrow in meters or feet.
_NARROWEST = 0.05
# Points this many degrees from the middle are drawn 0.5% too near to it by a flat map.
_WIDEST_DEGREES = 10


def is_in_degrees(points: Array, choice: ColumnChoice) -> bool:
    east, north, _ = choice.headings
    low, middle, high = np.quantile(points, [0.05, 0.5, 0.95], axis=0, method="nearest")
    reach = np.maximum(np.abs(low), np.abs(high))[:2]
    if reach.max() > 360 or reach.min() > 90 or east.unit or north.unit:
        return False
    if east.says(LONGITUDES) and north.says(LATITUDES):
        return True
    width = np.ptp(np.quantile(_relative_degrees(points[:, :2], middle[:2]), [0.05, 0.95], axis=0), axis=0).max()
    is_steep = high[2] - low[2] > _STEEPEST * width
    return bool(width > 0 and reach.max() > 3 * width and (is_steep or width < _NARROWEST))


def in_one_unit(points: Array, choice: ColumnChoice, in_degrees: bool) -> tuple[Array, list[str]]:
    """The converted points, and what was done to them."""
    points, notes = points.copy(), []
    east, _, height = choice.headings
    if in_degrees:
        points[:, :2], (longitude, latitude) = _local_meters(points[:, 0], points[:, 1])
        notes.append(
            f"X and Y are degrees, and were converted to meters east and north of longitude {longitude:.6f}, "
            f"latitude {latitude:.6f}"
        )
    across = "m" if in_degrees else east.unit
    if across and height.unit and METERS_PER_UNIT[across] != METERS_PER_UNIT[height.unit]:
        points[:, 2] *= METERS_PER_UNIT[height.unit] / METERS_PER_UNIT[across]
        notes.append(f"Heights were converted from {height.unit} to {across}, the unit of X and Y")
    if height.says(DEPTHS) and np.median(points[:, 2]) > 0:
        points[:, 2] *= -1
        notes.append(f"'{height.text}' was taken to run downwards, so Z is its negative")
    return points, notes


def _local_meters(longitudes: Array, latitudes: Array) -> tuple[Array, tuple[float, float]]:
    """Positions (N, 2) in the plane that touches the earth in the middle of the points, and that middle in degrees."""
    if np.median(np.abs(latitudes)) > 90:
        raise HermitriError(f"The points are in degrees, but Y is beyond 90 and so no latitude: {ADVICE}")
    reference = np.quantile(longitudes, 0.5, method="nearest")
    longitude = round(float(reference + np.median(_relative_degrees(longitudes, reference))), 6)
    latitude = round(float(np.median(latitudes)), 6)

    positions = _on_earth(np.radians(longitudes - longitude), np.radians(latitudes))
    outward, east, polar = positions - _on_earth(np.zeros(1), np.radians([latitude]))
    if np.sqrt(outward**2 + east**2 + polar**2).max() > np.radians(_WIDEST_DEGREES) * _EQUATORIAL_RADIUS:
        raise HermitriError(
            f"The points are in degrees, and some lie over {_WIDEST_DEGREES} degrees from their middle: "
            "delete any stray ones, or convert them to a map grid such as UTM"
        )
    north = polar * np.cos(np.radians(latitude)) - outward * np.sin(np.radians(latitude))
    return np.stack([east, north], axis=1), (longitude, latitude)


def _relative_degrees(degrees: Array, reference: Array) -> Array:
    """Longitudes relative to `reference`, from -180 to 180, so that they do not jump at the date line."""
    turns: Array = (degrees - reference + 180) % 360 - 180
    return turns


def _on_earth(longitudes: Array, latitudes: Array) -> Array:
    """Earth-centered coordinates (3, N) on the ellipsoid, from radians."""
    radii = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitudes) ** 2)
    from_axis = radii * np.cos(latitudes)
    polar = radii * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitudes)
    return np.stack([from_axis * np.cos(longitudes), from_axis * np.sin(longitudes), polar])
