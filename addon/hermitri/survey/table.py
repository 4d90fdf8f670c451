"""Cut a text into rows and cells, by whichever separator gives the most numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from .notation import is_number

_Item = TypeVar("_Item")

WHITESPACE = " "
# These mark nothing but columns, so one that serves half the lines is the separator.
_SURE_SEPARATORS = ("\t", ";", "|", " , ")
# These also occur within names and numbers. The earlier wins a tie: a comma may be a decimal mark, and ", " is none.
_OTHER_SEPARATORS = (", ", WHITESPACE, ",", ":")
_WORD = re.compile(r'"[^"]*"|\S+')
_COMMENT_MARKS = ("#", "//", "%", "!")
# Enough rows to outvote any title, and few enough to try every separator on.
_SAMPLE_SIZE = 150
# The most lines that a remark with line breaks is taken to run over.
_LONGEST_REMARK = 10


class Row(NamedTuple):
    line: int
    cells: list[str]  # Without the empty ones at the end.
    is_comment: bool

    def cell(self, column: int) -> str:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    def count_numbers(self) -> int:
        return sum(map(is_number, self.cells))


@dataclass(frozen=True)
class Table:
    lines: list[str]
    separator: str
    rows: list[Row]  # Without the blank ones.
    sample: list[Row]  # Rows from all over the file that have three numbers or more.
    width: int  # The commonest count of cells in the sample.


def read_table(text: str) -> Table:
    lines = text.split("\n")
    tried = _spread([line for line in lines if line.strip()])
    separator = _separator_of(tried)
    # Where most lines start with such a mark, it is part of the points' names.
    marks = tuple(mark for mark in _COMMENT_MARKS if not _starts_most_points(mark, tried, separator))
    rows = [
        Row(number, cells, record.lstrip().startswith(marks))
        for number, record in _records(lines, separator)
        if (cells := _split(record, separator))
    ]
    sample = [row for row in _spread(rows) if not row.is_comment and row.count_numbers() >= 3]
    widths = Counter(len(row.cells) for row in sample)
    width = max(widths, key=widths.__getitem__, default=0)
    if separator == "\t":
        for row in rows:
            # Extra tabs that only line the columns up.
            if len(row.cells) > width and len(filled := [cell for cell in row.cells if cell.strip()]) == width:
                row.cells[:] = filled
    return Table(lines, separator, rows, sample, width)


def _spread(items: Sequence[_Item]) -> Sequence[_Item]:
    """A sample in runs of consecutive items from the whole length. A fixed stride could hit one line of a grid."""
    if len(items) <= _SAMPLE_SIZE:
        return items
    run = _SAMPLE_SIZE // 10
    return [item for tenth in range(10) for item in items[tenth * len(items) // 10 :][:run]]


def _separator_of(lines: Sequence[str]) -> str:
    yields = {separator: _yield_of(lines, separator) for separator in (*_SURE_SEPARATORS, *_OTHER_SEPARATORS)}
    sure = max(_SURE_SEPARATORS, key=yields.__getitem__)
    other = max(_OTHER_SEPARATORS, key=yields.__getitem__)
    return (sure if yields[sure][0] > yields[other][0] / 2 else other).replace(" , ", ",")


def _numbers_in(line: str, separator: str) -> list[str]:
    return [cell for cell in _split(line, separator) if is_number(cell)]


def _yield_of(lines: Sequence[str], separator: str) -> tuple[int, int]:
    """How many lines could be points, then how many digits their numbers account for."""
    points = [numbers for line in lines if len(numbers := _numbers_in(line, separator)) >= 3]
    return len(points), sum(character.isdigit() for numbers in points for cell in numbers for character in cell)


def _starts_most_points(mark: str, lines: Sequence[str], separator: str) -> bool:
    starts = [line.lstrip().startswith(mark) for line in lines if len(_numbers_in(line, separator)) >= 3]
    return sum(starts) > len(starts) / 2


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, and with the following lines if a quoted cell runs on into them."""
    resume = 0
    for index, line in enumerate(lines):
        if index < resume:
            continue
        if line.count('"') % 2:
            resume = _end_of_quote(lines, index, separator)
            yield index + 1, " ".join(lines[index:resume])
        else:
            yield index + 1, line


def _end_of_quote(lines: list[str], start: int, separator: str) -> int:
    """The line after a quoted cell ends. A stray quote, as in a 12" pipe, must not swallow the next points."""
    for end in range(start + 1, min(start + _LONGEST_REMARK, len(lines))):
        if lines[end].count('"') % 2:
            points = sum(len(_numbers_in(line.replace('"', ""), separator)) >= 3 for line in lines[start : end + 1])
            return end + 1 if points <= 1 else start + 1
    return start + 1


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if separator == WHITESPACE else separator)
    elif line.count('"') == 2 and line.startswith('"') and line.endswith('"'):
        # A spreadsheet that held each line in one cell.
        return _split(line[1:-1], separator)
    elif separator == WHITESPACE:
        cells = [word.strip('"') for word in _WORD.findall(line)]
    else:
        cells = _split_quoted(line, separator.strip(" "))
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
