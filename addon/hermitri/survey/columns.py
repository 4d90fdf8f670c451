"""Decide which columns hold east, north and height: by the user's word, by the header, or by a guess."""

import re
from dataclasses import dataclass

import numpy as np

from ..core import Array, HermitriError
from .headings import Heading, axis_columns
from .notation import Notation
from .table import WHITESPACE, Table

ADVICE = "name the columns under Columns (--columns), as in 2,3,4 or PNEZD"
_AXIS_OF_LETTER = {"E": 0, "X": 0, "N": 1, "Y": 1, "Z": 2, "H": 2}
_LETTER_ORDER = re.compile(r"[PDCENZXYH_]{3,}")
# On the UTM grid and most national ones an easting has six digits, and a northing away from the equator has seven.
_EASTINGS = (1e5, 1e6)
_NORTHINGS = (1e6, 1e7)


@dataclass(frozen=True)
class ColumnChoice:
    indices: list[int]  # Of east, north and height.
    headings: list[Heading]  # Theirs, blank where the file gives none.
    is_guess: bool = False

    def __str__(self) -> str:
        east, north, height = (
            f"column {index + 1}" + (f" '{heading.text}'" if heading.text else "")
            for index, heading in zip(self.indices, self.headings, strict=True)
        )
        return f"easting (X) from {east}, northing (Y) from {north} and height (Z) from {height}"


def choose_columns(table: Table, headings: list[Heading], notation: Notation, wanted: str) -> ColumnChoice:
    if wanted.strip():
        return _with_headings(_parse(wanted, headings), headings)
    # Between spaces, a row of another width may have its numbers in other columns.
    rows = [row for row in table.sample if table.separator != WHITESPACE or len(row.cells) == table.width]
    width = max(len(row.cells) for row in rows)
    values = np.array([[notation.number(row.cell(column)) for column in range(width)] for row in rows])
    numeric = np.flatnonzero(np.isfinite(values).mean(axis=0) > 0.5).tolist()
    if not _is_out_of_step(table, headings):
        # A column that the header names stands however many of its cells are empty.
        filled = np.flatnonzero(np.isfinite(values).any(axis=0)).tolist()
        named = axis_columns({column: headings[column] for column in filled if column < len(headings)})
        numeric = sorted({*numeric, *(column for column in named if column is not None)})
    if len(numeric) < 3:
        raise HermitriError(f"No three columns hold numbers in most rows: {ADVICE}")

    if _is_out_of_step(table, headings):
        named = axis_columns(dict(enumerate(headings)))
        if None not in named:
            # The header still gives the order of the axes, and the numbers show where they are.
            order = [column for column in named if column is not None]
            found = _coordinate_run(values, numeric)
            indices = [found[sorted(order).index(column)] for column in order]
            return ColumnChoice(indices, [headings[column] for column in order], is_guess=indices != order)
        headings = []

    east, north, height = axis_columns({column: headings[column] for column in numeric if column < len(headings)})
    if east is not None and north is not None:
        return _from_names((east, north), height, headings, numeric, values)
    others = [column for column in numeric if column != height]
    if height is None or sum(column < height for column in others) < 2:
        found = _coordinate_run(values, numeric)
    else:
        found = [*[column for column in others if column < height][-2:], height]
    if north == found[0] or east == found[1] or (not headings and _is_northing_first(values, found)):
        found = [found[1], found[0], found[2]]
    return _with_headings(found, headings, is_guess=True)


def _with_headings(indices: list[int], headings: list[Heading], is_guess: bool = False) -> ColumnChoice:
    return ColumnChoice(indices, [headings[i] if i < len(headings) else Heading.of("") for i in indices], is_guess)


def _from_names(
    plan: tuple[int, int], height: int | None, headings: list[Heading], numeric: list[int], values: Array
) -> ColumnChoice:
    east, north = plan
    if height is None:
        others = [column for column in numeric if column not in (east, north)]
        following = [column for column in others if column > min(east, north)]
        following = following or [column for column in others if not _is_serial(values[:, column])]
        if not following:
            raise HermitriError(f"No column holds heights beside '{headings[east].text}': add one, or {ADVICE}")
        return _with_headings([east, north, following[0]], headings, is_guess=True)
    indices = [east, north, height]
    rivals = axis_columns({c: headings[c] for c in numeric if c < len(headings) and c not in indices})
    has_rival = any(
        rival is not None and headings[rival].doubt(axis) == headings[indices[axis]].doubt(axis)
        for axis, rival in enumerate(rivals)
    )
    return _with_headings(indices, headings, is_guess=has_rival)


def _is_out_of_step(table: Table, headings: list[Heading]) -> bool:
    """Whether the headings may not line up with the columns, through row labels or spaces in names."""
    return 0 < len(headings) < table.width or (table.separator == WHITESPACE and len(headings) > table.width)


def _coordinate_run(values: Array, numeric: list[int]) -> list[int]:
    """The first three columns of numbers, after those that number or classify the points."""
    start = 0
    while len(numeric) - start > 3 and _is_label(values[:, numeric[start]], values[:, numeric[start + 1]]):
        start += 1
    return numeric[start : start + 3]


def _is_label(column: Array, following: Array) -> bool:
    """Whether a column is no coordinate: it counts up, is constant, or is whole where the next has decimals."""
    if _is_serial(column) or np.nanmin(column) == np.nanmax(column):
        return True
    return not _has_decimals(column) and (_has_decimals(following) or _is_serial(following))


def _is_serial(column: Array) -> bool:
    """Point numbers and times always rise, and mostly by one step."""
    steps = np.diff(column[np.isfinite(column)])
    return len(steps) > 0 and bool((steps > 0).all() and np.isclose(steps, steps.min(), rtol=1e-3).mean() > 0.5)


def _has_decimals(column: Array) -> bool:
    return bool((column[np.isfinite(column)] % 1).any())


def _is_northing_first(values: Array, found: list[int]) -> bool:
    """With no header: never for bare X, Y, Z; else by UTM's digit counts, or by the PNEZD convention."""
    if found[0] == 0:
        return False
    first, second = np.nanmedian(values[:, found[:2]], axis=0)
    for east, north, verdict in (first, second, False), (second, first, True):
        if _EASTINGS[0] <= east < _EASTINGS[1] and _NORTHINGS[0] <= north < _NORTHINGS[1]:
            return verdict
    is_numbered = float(np.isfinite(values[:, 0]).mean()) > 0.5
    return is_numbered and found == [1, 2, 3] and values.shape[1] > 4


def _parse(wanted: str, headings: list[Heading]) -> list[int]:
    """Three headings or numbers from 1, or letters in the order of the file's columns."""
    parts = [part.strip() for part in wanted.split(",")] if "," in wanted else wanted.split()
    if len(parts) == 3:
        indices = [_column_called(part, headings) for part in parts]
    else:
        letters = "".join(parts).upper()
        axes = [_AXIS_OF_LETTER.get(letter) for letter in letters]
        is_order = _LETTER_ORDER.fullmatch(letters) and all(axes.count(axis) == 1 for axis in range(3))
        indices = [axes.index(axis) for axis in range(3)] if is_order else []
    if len(set(indices)) != 3:
        raise HermitriError(
            f"'{wanted}' does not name three different columns: give those of easting, northing and height, "
            "as in 2,3,4 or East,North,Level, or the order of the file's columns, as in PNEZD"
        )
    return indices


def _column_called(name: str, headings: list[Heading]) -> int:
    if name.isdecimal() and int(name) > 0:
        return int(name) - 1
    for without in "$", r"\s*[(\[].*":
        for column, heading in enumerate(headings):
            if name and re.sub(without, "", heading.text).casefold() == name.casefold():
                return column
    known = ", ".join(heading.text for heading in headings if heading.text)
    choices = f"choose from {known}, or give" if known else "the file has no header, so give"
    raise HermitriError(f"No column is called '{name}': {choices} column numbers from 1, as in 2,3,4")
