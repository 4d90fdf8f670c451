"""Read survey points from a text file, as people save them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core import Array, HermitriError
from ..decoding import decode
from .columns import ADVICE, ColumnChoice, choose_columns
from .header import find_header
from .notation import Notation
from .screening import doubts_about, refuse_split_decimals, screen, strays
from .table import Table, read_table
from .units import in_one_unit, is_in_degrees

# Up to this far from an object's origin, 32-bit coordinates are right to half a thousandth of a unit.
_EXACT_REACH = 2**14
# Points this near to 0 are left as they are, which costs under a tenth of a millimeter.
_NEAR_ORIGIN = 1024
# An origin has this many significant bits. The other 7 of a float's 24 keep it exact when it is multiplied by 1000.
_ORIGIN_BITS = 17
# The first bytes of the files that get renamed to .csv or picked by mistake.
_SIGNATURES = {b"PK\x03\x04": "a workbook or a zip", b"\xd0\xcf\x11\xe0": "a workbook", b"LASF": "a LAS point cloud"}


@dataclass(frozen=True)
class Survey:
    points: Array  # (N, 3) doubles: east, north and up.
    summary: str  # Which columns were taken, and whether by a guess.
    warnings: list[str]  # Doubtful guesses, conversions, and rows that were left out.


def read_survey(path: Path, columns: str = "") -> Survey:
    """`columns` names those of east, north and height, in any form that docs/survey.md lists."""
    table = _table_in(path)
    header = find_header(table)
    refuse_split_decimals(table, len(header.headings))
    choice = choose_columns(table, header.headings, Notation.of(_cells(table)), columns)
    # Dates and names with marks of their own have no say in how the coordinates are written.
    notation = Notation.of(_cells(table, choice.indices))
    found = screen(table, table.rows[header.first_point :], choice.indices, notation, len(header.headings))
    if not len(found.points):
        raise HermitriError(f"No line has numbers for {choice}: {ADVICE}")

    points = found.points
    in_degrees = is_in_degrees(points, choice)
    if in_degrees and not columns.strip() and np.median(np.abs(points[:, 1])) > 90:
        points, choice = points[:, [1, 0, 2]], _with_axes_exchanged(choice)
    points, conversions = in_one_unit(points, choice, in_degrees)

    summary = f"Read {len(points):,} points, {'guessing' if choice.is_guess else 'with'} {choice}"
    is_plain_xyz = table.width == 3 and not header.headings and not in_degrees
    warnings = [f"Guessed {choice}. If that is wrong, {ADVICE}"] if choice.is_guess and not is_plain_xyz else []
    if notation.example:
        warnings.append(f"Guessed that '{notation.thousands}' groups thousands, as in {notation.example}")
    warnings += conversions + found.warnings + doubts_about(points, found.lines)
    reach = np.abs(points[~strays(points)] - origin_of(points)).max()
    if reach > _EXACT_REACH:
        error = np.spacing(np.float32(reach)) / 2
        warnings.append(f"The survey is so wide that Blender rounds its coordinates by up to {error:.2g}")
    return Survey(points, summary, warnings)


def origin_of(points: Array) -> Array:
    """Where an object with these points (N, 3) should stand: among them, along each axis on which they are far out.

    It is whole and has few digits, so 32 bits hold it exactly, also when an exporter multiplies it by 100 or 1000.
    """
    middle = np.quantile(points, [0.1, 0.9], axis=0, method="nearest").mean(axis=0)
    steps = 2.0 ** np.maximum(np.frexp(middle)[1] - _ORIGIN_BITS, 0)
    origin: Array = np.where(np.abs(middle) > _NEAR_ORIGIN, np.round(middle / steps) * steps, 0.0)
    return origin


def _table_in(path: Path) -> Table:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise HermitriError(f"'{path}' cannot be read ({error.strerror}): choose a file of points") from None
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise HermitriError(f"The file is {kind}, not text: export its points as CSV")
    # Only numbers are kept, so a warning on how names were decoded would be noise.
    table = read_table(decode(data, lambda warning: None))
    if not table.sample:
        last = f", not even line {table.rows[-1].line}" if len(table.rows) > 1 else ""
        raise HermitriError(
            f"The file has no points: no line has three numbers{last}. Give X, Y and Z on each line, as decimals"
        )
    return table


def _cells(table: Table, columns: list[int] | None = None) -> list[str]:
    return [row.cell(column) for row in table.sample for column in columns or range(len(row.cells))]


def _with_axes_exchanged(choice: ColumnChoice) -> ColumnChoice:
    order = 1, 0, 2
    return ColumnChoice([choice.indices[i] for i in order], [choice.headings[i] for i in order], is_guess=True)
