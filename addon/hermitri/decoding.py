"""Text files, in whichever encoding and line ending an editor left them."""

import codecs
from collections.abc import Callable

from .core import HermitriError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(data: bytes, warn: Callable[[str], None]) -> str:
    """The text, with every line ending as a line feed."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None) or _unmarked(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise damaged(f"it is not the {encoding.upper()} that its first bytes announce") from None
        warn("The text is not UTF-8, so names were read as Western European: save it as UTF-8 if they look wrong")
        text = data.decode("cp1252", errors="replace")
    # DOS tools end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def damaged(evidence: str) -> HermitriError:
    return HermitriError(f"The file is damaged or cut short, as {evidence}: export or copy it again")


def _unmarked(data: bytes) -> str:
    """UTF-16 without its mark shows in the zero byte beside each digit and Latin letter."""
    even, odd = data[:4096:2], data[1:4096:2]
    for encoding, letters, zeros in ("utf-16-le", even, odd), ("utf-16-be", odd, even):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return encoding
    return "utf-8"
