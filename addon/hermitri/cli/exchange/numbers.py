"""The numbers in a file: parsing them, and fitting them into Blender's 32 bits."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...core import Array, HermitriError
from ...decoding import damaged
from ...survey.reading import origin_of
from ..jobs import Say

LARGEST_FLOAT32 = 3.4e38
# From five digits on, 32 bits no longer hold a coordinate to three decimals.
MAP_DIGITS = 5
# Map coordinates are to keep their millimeters.
MAP_PRECISION = 1e-3


def parse_numbers(text: bytes, count: int, dtype: type) -> Array:
    """The text's `count` words. If one is not of the type, all are floats, with NaN for any that is no number."""
    numbers = _plain_decimals(text, count) if dtype is float else None
    numbers = _in_bulk(text, count, dtype) if numbers is None else numbers
    return np.array([*map(_number, re.findall(rb"[^\0- ]+", text))], float) if numbers is None else numbers


def _in_bulk(text: bytes, count: int, dtype: type) -> Array | None:
    # numpy stops at a word that it cannot read, with a warning or an error according to its version.
    with suppress(DeprecationWarning, ValueError), warnings.catch_warnings(action="error"):
        numbers: Array = np.fromstring(text, dtype, sep=" ")
        return numbers if len(numbers) == count else None
    return None


def _plain_decimals(text: bytes, count: int) -> Array | None:
    """If each word has a point and no exponent. numpy reads them several times faster as integers, and as exactly."""
    letters = np.frombuffer(text + b" ", np.uint8)
    points = np.flatnonzero(letters == ord("."))
    if len(points) != count or (digits := _in_bulk(text.translate(None, b"."), count, np.int64)) is None:
        return None
    is_blank = letters <= ord(" ")
    ends = np.flatnonzero(is_blank[1:] > is_blank[:-1])
    has_one_point_each = len(ends) == count and (points <= ends).all() and (points[1:] > ends[:-1]).all()
    is_exact = digits.min(initial=0) > -(2**53) and digits.max(initial=0) < 2**53
    return digits / 10.0 ** (ends - points) if has_one_point_each and is_exact else None


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def not_numbers(words: Iterable[str], line_number: int) -> HermitriError:
    return damaged(f"line {line_number} has '{' '.join(words):.60}' where 3 finite numbers belong")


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


def is_on_the_map(matrix: Array) -> bool:
    """Whether an object is so far out that 32 bits would round its vertices."""
    return bool(np.spacing(np.float32(np.abs(matrix[:3, 3]).max())) / 2 > MAP_PRECISION)
