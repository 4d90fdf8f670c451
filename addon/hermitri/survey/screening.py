"""Read each row's point, and pick out the rows that are not what they seem."""

import re
from dataclasses import dataclass

import numpy as np

from ..core import Array, HermitriError
from .notation import Notation, is_number
from .table import WHITESPACE, Row, Table

# What GIS and scanner software writes for a cell without a height.
_NO_DATA = (-9999.0, -99999.0, -32767.0, -32768.0)
# The product of two larger coordinates nears the limit of 32 bits. Some programs also mark missing data so.
_LARGEST = 1e15
_SUMMARY = re.compile(r"\W*((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|min(imum)?|max(imum)?)\W*")
# A table ends with at most this many rows of sums and means.
_MOST_SUMMARIES = 6
# A point is probably mistyped if its distance from the middle is this many times the 90th percentile.
_STRAY_REACHES = 40
_MOST_LISTED = 8


@dataclass(frozen=True)
class Screened:
    points: Array  # (N, 3), in the file's units.
    lines: Array  # (N,)
    warnings: list[str]


def screen(table: Table, rows: list[Row], columns: list[int], notation: Notation, heading_count: int) -> Screened:
    rows = [row for row in rows if not row.is_comment or row.count_numbers() >= 2]
    points = np.stack([notation.numbers([row.cell(column) for row in rows]) for column in columns], axis=1)
    lines = np.array([row.line for row in rows], int)
    widths = np.array([len(row.cells) for row in rows], int)
    is_comment = np.array([row.is_comment for row in rows], bool)

    is_missing = np.isin(points[:, 2], _NO_DATA) | (np.abs(points) > _LARGEST).any(axis=1)
    is_read = np.isfinite(points).all(axis=1) & ~is_missing & ~is_comment
    is_regular = is_read & (widths == table.width)
    is_misaligned = np.zeros(len(rows), bool)
    if is_regular.any():
        bounds = _bounds(points[is_regular])
        for index in np.flatnonzero((widths != table.width) & ~is_missing & ~is_comment).tolist():
            if not _may_have_slipped(rows[index], table, max(columns), heading_count):
                continue
            point = _realigned(rows[index], table, columns, notation, bounds)
            is_misaligned[index] = is_read[index] and point is None
            is_read[index] = point is not None
            points[index] = np.nan if point is None else point
    is_summary = _summaries(rows, points, is_read, columns)

    reasons = [
        ("without a number for each of X, Y and Z", ~is_read & ~is_missing & ~is_misaligned),
        ("with more or fewer cells than the others", is_misaligned),
        ("with a mark for missing data", is_missing),
        ("with totals or means of the others", is_summary),
    ]
    warnings = [
        f"Left out {listed(lines[mask])}, {reason}: '{table.lines[lines[mask][0] - 1].strip()[:60]}'"
        for reason, mask in reasons
        if mask.any()
    ]
    kept = is_read & ~is_summary
    return Screened(points[kept], lines[kept], warnings)


def strays(points: Array) -> Array:
    distances = np.abs(points - np.median(points, axis=0)).max(axis=1)
    is_stray: Array = distances > _STRAY_REACHES * np.quantile(distances, 0.9, method="lower")
    return is_stray


def doubts_about(points: Array, lines: Array) -> list[str]:
    """Warnings on points that are kept, but that their surveyor should look at."""
    warnings = []
    if (is_stray := strays(points)).any():
        warnings.append(f"Check {listed(lines[is_stray])}: far away from all the other points")

    order = np.lexsort(points[:, :2].T)
    steps = np.diff(points[order], axis=0)
    conflicts = order[1:][~steps[:, :2].any(axis=1) & (steps[:, 2] != 0)]
    if len(conflicts):
        warnings.append(
            f"Check {listed(np.sort(lines[conflicts]))}: another height at an earlier point's X and Y. "
            "A terrain takes the first"
        )
    return warnings


def refuse_split_decimals(table: Table, heading_count: int) -> None:
    """Decimal commas between separating commas cut each number in two, and which pieces pair up cannot be known."""
    cells = [cell.strip() for row in table.sample for cell in row.cells]
    if (
        table.separator != ","
        or any("." in cell for cell in cells)
        or sum(map(is_number, cells)) < 5 * len(table.sample)
    ):
        return
    has_leading_zeros = any(re.fullmatch(r"0\d+", cell) for row in table.sample for cell in row.cells[1:])
    if table.width >= heading_count + 2 if heading_count else has_leading_zeros:
        raise HermitriError(
            f"Line {table.sample[0].line} has many whole numbers, as if commas marked both columns and "
            "decimals: save the file with semicolons or tabs between its columns"
        )


def listed(lines: Array) -> str:
    shown = ", ".join(map(str, lines[:_MOST_LISTED]))
    rest = f" and {len(lines) - _MOST_LISTED:,} more" if len(lines) > _MOST_LISTED else ""
    return f"line {shown}" if len(lines) == 1 else f"lines {shown}{rest}"


def _bounds(points: Array) -> tuple[Array, Array]:
    """The box round the points, grown by its own size."""
    size = np.ptp(points, axis=0)
    margin = np.array([size[:2].max(), size[:2].max(), max(size[2], size[:2].max() / 10)])
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _may_have_slipped(row: Row, table: Table, last_column: int, heading_count: int) -> bool:
    """Whether a row with too many or too few cells may have its coordinates in other columns."""
    if len(row.cells) > table.width:
        has_spare_number = is_number(row.cell(last_column + 1)) and len(row.cells) != heading_count
        return has_spare_number or table.separator == WHITESPACE
    return table.separator == WHITESPACE or is_number(table.sample[0].cell(last_column + 1))


def _realigned(
    row: Row, table: Table, columns: list[int], notation: Notation, bounds: tuple[Array, Array]
) -> Array | None:
    """A misaligned row's point, if some shift of its columns puts it among the others. Else None."""
    spare = len(row.cells) - table.width
    shifts = sorted(range(min(spare, 0), max(spare, 0) + 1), key=abs) if table.separator == WHITESPACE else [0]
    # A name may end in a number, so a shift that leaves no number over is tried first.
    for shift in sorted(shifts, key=lambda shift: is_number(row.cell(max(columns) + shift + 1))):
        point = notation.numbers([row.cell(column + shift) for column in columns])
        if ((bounds[0] <= point) & (point <= bounds[1])).all():
            return point
    return None


def _summaries(rows: list[Row], points: Array, is_read: Array, columns: list[int]) -> Array:
    """A mask of the last rows that are labeled as sums or means, or that equal the sum of the rows above."""
    is_summary = np.zeros(len(rows), bool)
    read = np.flatnonzero(is_read)
    for place in range(len(read) - 1, max(len(read) - 1 - _MOST_SUMMARIES, 2), -1):
        index, above = read[place], points[read[:place]]
        labels = [cell for column, cell in enumerate(rows[index].cells) if column not in columns]
        low, high = _bounds(above)
        is_far = ((points[index] < low) | (points[index] > high)).any()
        is_sum = is_far and np.allclose(points[index], above.sum(axis=0), rtol=1e-3, atol=0.5)
        if not is_sum and not any(_SUMMARY.fullmatch(label.lower()) for label in labels):
            break
        is_summary[index] = True
    return is_summary
