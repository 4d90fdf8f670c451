"""STL, binary and ASCII. Blender gets a binary copy of exactly the right length, which is how it tells them apart."""

from pathlib import Path

import numpy as np

from ..jobs import Say
from .text import MARKS, check_numbers, damaged, decode

TITLE_BYTES = 80
HEADER_BYTES = TITLE_BYTES + 4
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def prepare(path: Path, scratch: Path, warn: Say) -> Path:
    data = path.read_bytes()
    facets = _text_facets(decode(data, warn)) if _is_text(data) else _binary_facets(data)
    copy = scratch / path.name
    copy.write_bytes(bytes(TITLE_BYTES) + len(facets).to_bytes(4, "little") + facets.tobytes())
    return copy


def _is_text(data: bytes) -> bool:
    # Many binary files begin with "solid" too, but the high byte of their count is zero up to 16 million facets.
    if len(data) == HEADER_BYTES + _stated_count(data) * FACET.itemsize:
        return False
    return data.startswith(tuple(MARKS)) or b"\0" not in data[:HEADER_BYTES]


def _stated_count(data: bytes) -> int:
    return int.from_bytes(data[TITLE_BYTES:HEADER_BYTES], "little")


def _binary_facets(data: bytes) -> np.ndarray:
    stated, held = _stated_count(data), max(len(data) - HEADER_BYTES, 0) // FACET.itemsize
    if len(data) < HEADER_BYTES:
        raise damaged("it ends inside its header")
    # Padding after the last facet is harmless, but more facets than stated would be lost.
    if held < stated or any(data[HEADER_BYTES + stated * FACET.itemsize : HEADER_BYTES + held * FACET.itemsize]):
        raise damaged(f"it announces {stated:,} triangles and holds {held:,}")
    facets = np.frombuffer(data, FACET, stated, HEADER_BYTES)
    if not np.isfinite(facets["corners"]).all():
        raise damaged("a vertex has a coordinate that is not a finite number")
    return facets


def _text_facets(text: str) -> np.ndarray:
    corners, facet_count, last_keyword = [], 0, ""
    for number, line in enumerate(text.lower().split("\n"), 1):
        words = line.split()
        if not words:
            continue
        last_keyword = "".join(words[:2])
        if words[0] == "vertex":
            check_numbers(words[1:], 3, number)
            corners.append(words[1:4])
        facet_count += words[0] == "facet"
    if not last_keyword.startswith("endsolid"):
        raise damaged("it does not end with 'endsolid'")
    if len(corners) != 3 * facet_count:
        raise damaged(f"its {facet_count:,} triangles have {len(corners):,} corners")
    facets = np.zeros(facet_count, FACET)
    facets["corners"] = np.array(corners, float).reshape(-1, 3, 3)
    return facets
