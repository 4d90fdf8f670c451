"""STL, binary and ASCII."""

import re

import numpy as np

from ...core import Array
from ...decoding import MARKS

TITLE_BYTES = 80
HEADER_BYTES = TITLE_BYTES + 4
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
SOLID = re.compile(r"^[ \t]*solid\b[ \t]*(.*?)[ \t]*(?=$|facet\s+normal)", re.IGNORECASE | re.MULTILINE)
# A facet's spare 16 bits hold a flag and five bits of each colour. Magics says so in the title, has red lowest, and
# sets the flag on a facet with the title's colour. VisCAM has blue lowest, and sets the flag on a facet with a colour.
MAGICS_MARK = b"COLOR="
COLOUR_FLAG = 1 << 15
FULL_CHANNEL = 31


def is_text(data: bytes) -> bool:
    # Many binary files begin with "solid" too, but the high byte of their count is zero up to 16 million facets.
    if len(data) == HEADER_BYTES + stated_count(data) * FACET.itemsize:
        return False
    start = data[:HEADER_BYTES]
    is_wide = start.count(0) == HEADER_BYTES // 2 and not (any(start[::2]) and any(start[1::2]))
    return data.startswith(tuple(MARKS)) or b"\0" not in start or is_wide


def stated_count(data: bytes) -> int:
    return int.from_bytes(data[TITLE_BYTES:HEADER_BYTES], "little")


def held_facets(data: bytes) -> Array:
    return np.frombuffer(data, FACET, (len(data) - HEADER_BYTES) // FACET.itemsize, HEADER_BYTES)


def unpack_colours(title: bytes, packed: Array) -> Array | None:
    """Each facet's sRGB and alpha from 0 to 1, if any has a colour."""
    is_magics = MAGICS_MARK in title
    # Some programs write Magics' title and leave every facet's bits at zero, which is not meant to be black.
    has_own = ((packed & COLOUR_FLAG == 0) == is_magics) & packed.any()
    if not (is_magics or has_own.any()):
        return None
    colours = np.ones((len(packed), 4))
    colours[:, :3] = (packed[:, None] >> _shifts(title) & FULL_CHANNEL) / FULL_CHANNEL
    default = title.partition(MAGICS_MARK)[2][:3].ljust(3, b"\xff")
    colours[~has_own, :3] = np.frombuffer(default, np.uint8) / 255
    return colours


def pack_colours(title: bytes, colour_bytes: Array) -> Array:
    channels = np.rint(colour_bytes[:, :3] * (FULL_CHANNEL / 255)).astype(int)
    packed: Array = (channels << _shifts(title)).sum(axis=1) | (0 if MAGICS_MARK in title else COLOUR_FLAG)
    return packed


def _shifts(title: bytes) -> Array:
    return np.array([0, 5, 10] if MAGICS_MARK in title else [10, 5, 0])
