"""Model files that are text, in whichever encoding and line ending an editor left them."""

import codecs
import math
from collections.abc import Iterable
from pathlib import Path

from ...core import HermitriError
from ..jobs import Say

LARGEST_FLOAT32 = 3.4e38
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(data: bytes, warn: Say) -> str:
    """The text, with every line ending as a line feed."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise damaged(f"it is not the {encoding.upper()} that its first bytes announce") from None
        warn("The text is not UTF-8, so names were read as Western European: save it as UTF-8 if they look wrong")
        text = data.decode("cp1252", errors="replace")
    # DOS tools end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def write_lines(path: Path, lines: Iterable[str]) -> Path:
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())
    return path


def check_numbers(words: list[str], least: int, line_number: int) -> None:
    try:
        usable = len(words) >= least and all(math.fabs(float(word)) < LARGEST_FLOAT32 for word in words)
    except ValueError:
        usable = False
    if not usable:
        raise damaged(f"line {line_number} has '{' '.join(words)[:60]}' where {least} finite numbers belong")


def damaged(evidence: str) -> HermitriError:
    return HermitriError(f"The file is damaged or cut short, as {evidence}: export or copy it again")
