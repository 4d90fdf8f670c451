"""Numbers as people write them: with a decimal point or comma, grouped digits or a unit."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core import Array

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_UNIT = re.compile(r"\s*(m|ft|°)$")
_SPACED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_LOOKALIKES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'", "\0")


def _tidy(cell: str) -> str:
    text = _UNIT.sub("", unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).strip())
    return re.sub("[ ']", "", text) if _SPACED.fullmatch(text) else text


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some notation."""
    text = _tidy(cell)
    return not text.endswith(",") and any(form.fullmatch(text) for form in (_PLAIN, *_GROUPED.values()))


@dataclass(frozen=True)
class Notation:
    """A point or a comma is the decimal mark, unless it is the one that groups this file's thousands."""

    thousands: str = ""
    example: str = ""  # A cell that would be another number if the mark were decimal.

    @staticmethod
    def of(cells: Iterable[str]) -> "Notation":
        """A mark groups thousands if it always could, and the file shows that it has another for decimals."""
        numbers = [_tidy(cell) for cell in cells if is_number(cell)]
        for mark, other in ",.", ".,":
            marked = [text for text in numbers if mark in text]
            if not marked or not all(map(_GROUPED[mark].fullmatch, marked)):
                continue
            if any(other in text or text.count(mark) > 1 for text in numbers):
                is_evident = any(not _PLAIN.fullmatch(text) for text in marked)
                return Notation(mark, "" if is_evident else marked[0])
        return Notation()

    def number(self, cell: str) -> float:
        """NaN for anything but a finite number."""
        text = _tidy(cell)
        if self.thousands and _GROUPED[self.thousands].fullmatch(text):
            text = text.replace(self.thousands, "")
        value = float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else math.nan
        return value if math.isfinite(value) else math.nan

    def numbers(self, cells: list[str]) -> Array:
        values: Array = np.fromiter(map(self.number if self.thousands else self._mostly_plain, cells), float)
        values[np.isinf(values)] = np.nan
        return values

    def _mostly_plain(self, cell: str) -> float:
        """`number`, several times faster on the cells that need no tidying."""
        try:
            return math.nan if "_" in cell else float(cell.replace(",", "."))
        except ValueError:
            return self.number(cell)
