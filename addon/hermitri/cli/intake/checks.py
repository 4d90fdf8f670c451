"""What the readers of OBJ, STL and PLY have in common."""

import math

import numpy as np

from ...core import Array
from ...decoding import damaged
from ...survey.reading import origin_of
from ..jobs import Say, counted
from ..output.shown import MAP_PRECISION

LARGEST_FLOAT32 = 3.4e38
# From five digits on, 32 bits no longer hold a coordinate to three decimals.
MAP_DIGITS = 5


def are_numbers(words: list[str], least: int) -> bool:
    try:
        return len(words) >= least and all(math.fabs(float(word)) < LARGEST_FLOAT32 for word in words)
    except ValueError:
        return False


def check_numbers(words: list[str], least: int, line_number: int) -> None:
    if not are_numbers(words, least):
        raise damaged(f"line {line_number} has '{' '.join(words)[:60]}' where {least} finite numbers belong")


def are_finite(positions: Array) -> Array:
    return np.asarray((np.abs(positions) < LARGEST_FLOAT32).all(axis=-1))


def map_offset(positions: Array, warn: Say) -> Array:
    """What to take from map coordinates and put in the object's location. Zero for any others."""
    reach = np.abs(positions).max(initial=0)
    # A large model round the origin would gain nothing, and lose its pivot.
    is_far = reach >= 10 ** (MAP_DIGITS - 1) and reach > 2 * np.ptp(positions, axis=0).max()
    offset = origin_of(positions) if is_far else np.zeros(3)
    if (error := rounding_error(positions - offset)) > MAP_PRECISION:
        warn(f"The model is so large that Blender rounds its coordinates by up to {error:.2g}")
    return offset


def rounding_error(values: Array) -> float:
    """The most that 32 bits change one of the values by."""
    return float(np.abs(values.clip(-LARGEST_FLOAT32, LARGEST_FLOAT32).astype(np.float32) - values).max(initial=0))


def warn_of_dropped_faces(count: int, warn: Say) -> None:
    if count > 0:
        warn(f"Blender cannot hold a face that is damaged or repeats another: {counted(count, 'face')} left out")
