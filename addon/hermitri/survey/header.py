"""Find where a table's points begin, and the row that names their columns."""

import re
from dataclasses import dataclass

from .headings import METERS_PER_UNIT, Heading, axis_columns
from .notation import is_number
from .table import WHITESPACE, Row, Table

# Titles and export details are looked for in this many rows.
_LONGEST_PREAMBLE = 200


@dataclass(frozen=True)
class Header:
    headings: list[Heading]  # Empty if the file has no header.
    first_point: int  # The index of the row where points begin.


def find_header(table: Table) -> Header:
    top = table.rows[:_LONGEST_PREAMBLE]
    named = next((index for index, row in enumerate(top) if _names_axes(_headings(row, table))), -1)
    after = named + 1 if named >= 0 or not _counts_columns(table) else 1
    first_point = next(
        (index for index in range(after, len(table.rows)) if _begins_points(table.rows[index], table)), len(table.rows)
    )
    above = [row for row in top[:first_point] if len(row.cells) >= 3]
    candidates = [headings for row in above if _names_axes(headings := _headings(row, table))][::-1]
    candidates += [
        headings
        for row in reversed(above)
        if not row.count_numbers() and not _is_units(row) and len(headings := _headings(row, table)) >= table.width
    ]
    if not candidates:
        return Header([], first_point)
    headings = candidates[0]
    if above and _is_units(above[-1]):
        units = [Heading.of(above[-1].cell(column)).words for column in range(len(headings))]
        headings = [Heading(each.text, each.words + unit) for each, unit in zip(headings, units, strict=True)]
    return Header(headings, first_point)


def _headings(row: Row, table: Table) -> list[Heading]:
    cells = row.cells
    if table.separator == WHITESPACE:
        line = table.lines[row.line - 1].lstrip("#/%! ")
        # Headings may hold spaces themselves, where wider gaps or other marks set them apart.
        spaced = re.split(r"\s{2,}|\s*[\t,;]\s*", line.strip())
        words = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)
        cells = [cell.strip('"') for cell in (spaced if len(spaced) == table.width else words)]
    return [Heading.of(cell) for cell in cells]


def _names_axes(headings: list[Heading]) -> bool:
    if len(headings) < 3 or sum(is_number(heading.text) for heading in headings) >= 2:
        return False
    return axis_columns(dict(enumerate(headings))).count(None) <= 1


def _is_units(row: Row) -> bool:
    units = [Heading.of(cell).words for cell in row.cells]
    return sum(len(words) == 1 and words[0] in METERS_PER_UNIT for words in units) >= 2


def _counts_columns(table: Table) -> bool:
    """Whether the first row is 0, 1, 2 above rows with decimals, as pandas heads an array."""
    labels = [cell.strip() for cell in table.rows[0].cells if cell.strip()]
    below = [cell for row in table.rows[1:2] for cell in row.cells]
    return labels == [str(column) for column in range(len(labels))] and any("." in cell for cell in below)


def _begins_points(row: Row, table: Table) -> bool:
    """Whether a row is a point. A damaged one counts, so that it is reported and not taken for a title."""
    return row.count_numbers() >= 2 and len(row.cells) >= min(table.width, 3) - 1
