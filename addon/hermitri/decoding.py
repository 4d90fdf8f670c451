"""Text files, in whichever encoding and line ending an editor left them."""

import math
from collections.abc import Callable

from charset_normalizer import CharsetMatch, from_bytes  # type: ignore[import-not-found, unused-ignore]

from .core import HermitriError

# In order of preference. Latin-1 reads any bytes, so a file in another code page still gives its numbers.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
# The byte-order marks of UTF-8 and UTF-16, as a code page shows them.
MISREAD_MARKS = ("ï»¿", "ÿþ", "þÿ")
SAMPLE_LENGTH = 4096


def decode(data: bytes, warn: Callable[[str], None]) -> str:
    """The text, with every line ending as a line feed."""
    match = max(from_bytes(data, cp_isolation=ENCODINGS, threshold=math.inf, preemptive_behaviour=False), key=_rank)
    if str(match).startswith(MISREAD_MARKS):
        raise damaged("it is not in the encoding that its first bytes announce")
    if not match.encoding.startswith("utf"):
        warn("The text is not UTF-8, so names were read as Western European: save it as UTF-8 if they look wrong")
    # DOS tools end a file with Ctrl-Z.
    return str(match).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def damaged(evidence: str) -> HermitriError:
    return HermitriError(f"The file is damaged or cut short, as {evidence}: export or copy it again")


def _rank(match: CharsetMatch) -> tuple[float, int]:
    """The library ranks by likeness to prose, which misreads short files of numbers. Those are mostly ASCII."""
    sample = str(match)[:SAMPLE_LENGTH]
    return sum(" " <= letter <= "~" for letter in sample) / max(len(sample), 1), -ENCODINGS.index(match.encoding)
