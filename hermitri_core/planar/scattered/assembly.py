"""Join the triangles so that no shape of theirs, however thin, makes the surface leave its data."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ..formulas.elements import Element
from ..maps import TriangleMaps
from .amendments import Amendment, Lenses, Seams
from .local_data import VertexData, first_order
from .overshoot import gentlest_leans, limited_gradients, opposite_corners, reach_of
from .pieces import Pieces

# Ordinary triangles lean less than this, and are filled as the papers have it.
_MOST_LEAN = 4.0
# A grid leans by round-off alone, which needs no lens.
_NO_LEAN = 1e-12


@dataclass(frozen=True)
class Joining:
    element: Element
    both_hands: bool
    limit_overshoot: bool
    # Lengths and angles are those of the points times these (2,).
    units: Array = field(default_factory=lambda: np.ones(2))
    # (2, n): pairs of sides 3t + i that run both ways along a breakline. They share their curve, but not their slopes.
    breaklines: Array = field(default_factory=lambda: np.empty((2, 0), np.intp))
    # Sides (n,) on the border whose curves are fixed, and the derivatives (2, n, C) at their starts and ends.
    fixed_sides: Array = field(default_factory=lambda: np.empty(0, np.intp))
    fixed_slopes: Array = field(default_factory=lambda: np.empty((2, 0, 1)))


def joined_pieces(data: VertexData, joining: Joining) -> Pieces:
    maps, breaks = data.maps(), np.zeros(data.triangles.shape, bool)
    breaks.flat[np.append(joining.breaklines, joining.fixed_sides)] = True
    if joining.limit_overshoot:
        opposite = opposite_corners(data.triangles)
        reach = reach_of(joining.element)
        data = replace(data, gradients=limited_gradients(data, opposite, breaks, reach, joining.units))
        leans, most_lean = gentlest_leans(maps, data.points[opposite]), 0.0
    else:
        leans, most_lean = _normal_leans(maps, joining.units), _MOST_LEAN
    leans.flat[joining.breaklines.ravel()] = 0
    values, gradients = data.at_corners()
    rows = first_order(maps, values, gradients, maps.medians, leans, None)

    amendments: list[Amendment] = []
    steep = np.abs(leans) > most_lean + _NO_LEAN
    if steep.any():
        amendments.append(Lenses(steep, leans, rows[:, 9:].copy()))
        shares = np.divide(most_lean, np.abs(leans), out=np.ones_like(leans), where=steep)
        rows[:, 9:] *= shares[..., None]
        leans = leans * shares
    if breaks.any():
        steepest = steepest_slope(joining.element, joining.limit_overshoot)
        starts, ends = _agreed_slopes(rows, joining.breaklines, steepest)
        fixed = np.divmod(joining.fixed_sides, 3)
        starts[fixed], ends[fixed] = joining.fixed_slopes
        amendments.append(Seams(breaks, starts, ends))
    return Pieces(maps, joining.element, joining.both_hands, rows, leans, gradients, amendments=amendments)


def steepest_slope(element: Element, limit_overshoot: bool) -> float | None:
    """The most that a side's curve may rise at its ends, over its chord. None where overshoot is not limited."""
    return 1 / reach_of(element) if limit_overshoot else None


def _normal_leans(maps: TriangleMaps, units: Array) -> Array:
    """(T, 3): the leans of the sides' normals in those units."""
    pulled = maps.sides * units**2
    along, squares = (np.einsum("tix,tix->ti", vectors, pulled) for vectors in (maps.medians, maps.sides))
    leans: Array = np.divide(-along, squares, out=np.zeros_like(along), where=maps.has_area[:, None])
    return leans


def _agreed_slopes(rows: Array, breaklines: Array, steepest: float | None) -> tuple[Array, Array]:
    """Derivatives (T, 3, C) at the sides' starts and ends, with one curve on both sides of each breakline.

    It leaves its chord only as far as both sides want it to. So it stays straight beside a plane or a level road, and
    is exact on a quadratic. Its slopes may be held to between 0 and `steepest` times the chord's.
    """
    values, starts, ends = (rows[:, first : first + 3].copy() for first in (0, 3, 6))
    one, other = (np.divmod(sides, 3) for sides in breaklines)
    rise = values[other] - values[one]
    for here, there in (starts, ends), (ends, starts):
        wishes = np.array([here[one], -there[other]])
        slopes = rise.clip(wishes.min(axis=0), wishes.max(axis=0))
        if steepest is not None:
            slopes = slopes.clip(np.minimum(steepest * rise, 0), np.maximum(steepest * rise, 0))
        here[one] = slopes
        there[other] = -slopes
    return starts, ends
