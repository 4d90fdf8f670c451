"""Join the triangles so that no shape of theirs, however thin, makes the surface leave its data."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ..formulas.elements import Element
from ..formulas.wang import wang_cubic
from ..maps import TriangleMaps, cross
from .amendments import Amendment, Lenses, Seams
from .local_data import VertexData, first_order
from .overshoot import limited_gradients, opposite_corners, reach_of
from .pieces import Piecewise
from .wang_table import wang_range

# A side's *lean* is the multiple of the side that, added to its median, gives its normal. Ordinary triangles lean less
# than this, and are filled as the papers have it.
_MOST_LEAN = 4.0
# Up to this lean no scheme but Wang's has a negative weight. A right triangle has just 0.5, so round-off is allowed
# for.
_SAFE_LEAN = 0.5 + 1e-12
# Relative round-off in Wang's ordinates.
_ORDINATE_MARGIN = 1e-12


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


def joined_pieces(data: VertexData, joining: Joining) -> Piecewise:
    maps = data.maps()
    breaks = np.zeros(data.triangles.shape, bool)
    breaks.flat[np.append(joining.breaklines, joining.fixed_sides)] = True
    leans = _normal_leans(maps, joining.units)
    if joining.limit_overshoot:
        opposite = opposite_corners(data.triangles)
        reach = reach_of(joining.element)
        data = replace(data, gradients=limited_gradients(data, opposite, breaks, reach, joining.units))
        leans = np.where(breaks, 0, _eased_leans(maps, leans, data.points[opposite]))
    leans.flat[joining.breaklines.ravel()] = 0
    values, gradients = data.at_corners()
    rows = first_order(maps, values, gradients, maps.medians, leans, None)

    # (T, 3, C): how much of each side's lean the scheme meets. A lens meets the rest.
    if joining.limit_overshoot:
        shares = _safe_shares(rows, leans, breaks, joining.element)
    else:
        shares = _MOST_LEAN / np.maximum(np.abs(leans), _MOST_LEAN)[..., None]
    amendments: list[Amendment] = []
    in_lens = (shares < 1).any(axis=2) & (leans != 0)
    if in_lens.any():
        amendments.append(Lenses(in_lens, leans, rows[:, 9:].copy()))
        rows[:, 9:] *= shares
        leans = leans * shares.min(axis=2)
    if breaks.any():
        steepest = steepest_slope(joining.element, joining.limit_overshoot)
        starts, ends = _agreed_slopes(rows, joining.breaklines, steepest)
        fixed = np.divmod(joining.fixed_sides, 3)
        starts[fixed], ends[fixed] = joining.fixed_slopes
        amendments.append(Seams(breaks, starts, ends))
    return Piecewise(maps, joining.element, joining.both_hands, rows, leans, gradients, amendments=amendments)


def steepest_slope(element: Element, limit_overshoot: bool) -> float | None:
    """The most that a side's curve may rise at its ends, over its chord. None where overshoot is not limited."""
    return 1 / reach_of(element) if limit_overshoot else None


def _normal_leans(maps: TriangleMaps, units: Array) -> Array:
    """(T, 3): the leans of the sides' normals in those units."""
    pulled = maps.sides * units**2
    along, squares = (np.einsum("tix,tix->ti", vectors, pulled) for vectors in (maps.medians, maps.sides))
    leans: Array = np.divide(-along, squares, out=np.zeros_like(along), where=maps.has_area[:, None])
    return leans


def _eased_leans(maps: TriangleMaps, leans: Array, beyond: Array) -> Array:
    """The nearest leans (T, 3) that are safe on both sides of each edge, whose other far corner is `beyond` (T, 3, 2).

    Where there are none, the direction from one far corner to the other gives both the same.
    """
    middles = maps.corners + maps.sides / 2
    to_beyond = beyond - middles
    # With a lean of x on this side, the line through the other far corner meets the edge at `ratio * x - meeting`.
    heights, other_heights = cross(maps.sides, maps.medians), -cross(maps.sides, to_beyond)
    is_inner = maps.has_area[:, None] & (heights * other_heights > 0)
    heights = np.where(is_inner, heights, 1)
    ratio = np.where(is_inner, other_heights / heights, 1)
    meeting = np.where(is_inner, cross(maps.medians, to_beyond) / heights, 0)
    least = np.maximum((meeting - 0.5) / ratio, -0.5)
    most = np.minimum((meeting + 0.5) / ratio, 0.5)
    return np.where(least <= most, leans.clip(least, most), meeting / (1 + ratio))


def _safe_shares(rows: Array, leans: Array, breaks: Array, element: Element) -> Array:
    """1 where the scheme can meet a side's lean and keep within the bounds of `overshoot`, and otherwise 0."""
    is_safe = (np.abs(leans) <= _SAFE_LEAN)[..., None]
    if element.evaluate is wang_cubic:
        # Some of its weights are a little below 0 at any lean, so each triangle must show that no harm comes of it.
        relative = rows.copy()
        relative[:, :3] -= rows[:, :1]
        values, starts, ends, _ = np.split(relative, 4, axis=1)
        heights = np.hstack([values, values + starts / 2, np.roll(values, -1, axis=1) - ends / 2])
        low, high = heights.min(axis=1), heights.max(axis=1)
        lowest, highest = wang_range(relative)
        is_within = np.maximum(highest - high, low - lowest) <= _ORDINATE_MARGIN * (high - low)
        is_safe = (is_safe & ~breaks[..., None]).all(axis=1, keepdims=True) & is_within[:, None]
    return is_safe.astype(float)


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
