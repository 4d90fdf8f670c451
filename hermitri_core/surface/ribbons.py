"""From the net to the coefficients of patches, in the column order of `schemes.Scheme`.

A *ribbon* is an edge's curve c(t) with a field b(t) across it. Each cell's cross derivative is
X = k b + h c', so both cells at the edge span the same planes and join G1, whatever the scalars k and h are.
`Ribbons` finds the vectors and the scalars. With the scalars fixed, `bulges` is linear in the vectors.

Arrays here have shape (3, sides, cells).
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..arrays import Array
from ..schemes import Scheme
from ..vectors import TINY, cross, dot, norm, pick, unit
from .arcs import arc_speed, arc_tangents
from .net import Net

# A cross derivative may swerve from its linear part by this share of the edge's length.
CROSS_SWERVE_LIMIT = 0.15
# A quad's cross derivative may grow by this factor at mid-edge. More would come from a cell that is nearly flat-folded.
MOST_WIDENING = 3.0
# A cylinder's axis leaves a ruled edge by a sine of 0.2 or more, unless the edge has no length.
LEAST_ACROSS = 0.05
# A tangent shorter than this share of its cell's longest side has no length: its direction is rounding.
NO_LENGTH = 1e-6


@dataclass(frozen=True)
class SideVectors:
    """c' and b along each side. The arrays are (width, sides, cells), for any width."""

    chord: Array  # c(1) - c(0)
    start: Array  # c'(0)
    end: Array  # c'(1)
    start_across: Array  # b(0)
    mid_across: Array  # b(1/2)
    end_across: Array  # b(1)

    @cached_property
    def sag(self) -> Array:
        """c'(1/2) less the mean of its ends."""
        sag: Array = self.chord * 1.5 - (self.start + self.end) * 0.75
        return sag

    @cached_property
    def bow(self) -> Array:
        """b(1/2) less the mean of its ends."""
        bow: Array = self.mid_across - (self.start_across + self.end_across) * 0.5
        return bow


@dataclass(frozen=True)
class SideScalars:
    """k and h along each side, as arrays (sides, cells). Each is linear from end to end, plus 4t(1-t) times a bow."""

    k0: Array
    k1: Array
    h0: Array
    h1: Array
    k_bow: Array | None = None  # None is 0
    h_bow: Array | None = None
    kept: Array | None = None  # the share that remains of the swerve which linear k and h give; None is 1
    joins: Array | None = None  # the share that remains of all the swerve; None is 1


def bulges(vectors: SideVectors, scalars: SideScalars) -> list[Array]:
    """The blocks U, V and W of the coefficients."""
    return _with_bows(_swerve(vectors, scalars), vectors, scalars)


def own_edge_blocks(vectors: SideVectors, scalars: SideScalars) -> list[Array]:
    """The six blocks that follow the center, for a scheme without `cubic_edges`."""
    blocks = [h * vector for h in (scalars.h0, scalars.h1) for vector in (vectors.chord, vectors.start, vectors.end)]
    return blocks if scalars.joins is None else [block * scalars.joins for block in blocks]


def _swerve(vectors: SideVectors, scalars: SideScalars) -> tuple[Array, Array]:
    """X less its linear part is 4t(1-t) times a line from the first of these to the second, if k and h are linear."""
    turn_across = (scalars.k0 - scalars.k1) * 0.25 * (vectors.end_across - vectors.start_across)
    turn_along = (scalars.h0 - scalars.h1) * 0.25 * (vectors.end - vectors.start)
    common = turn_across + turn_along
    at_start = common + scalars.k0 * vectors.bow + scalars.h0 * vectors.sag
    at_end = common + scalars.k1 * vectors.bow + scalars.h1 * vectors.sag
    return at_start, at_end


def _with_bows(swerve: tuple[Array, Array], vectors: SideVectors, scalars: SideScalars) -> list[Array]:
    u, v = swerve if scalars.kept is None else (part * scalars.kept for part in swerve)
    w = np.zeros(u.shape)
    if scalars.h_bow is not None:
        u = u + scalars.h_bow * vectors.start
        v = v + scalars.h_bow * vectors.end
        w = scalars.h_bow * vectors.sag
    if scalars.k_bow is not None:
        u = u + scalars.k_bow * vectors.start_across
        v = v + scalars.k_bow * vectors.end_across
        w = w + scalars.k_bow * vectors.bow
    blocks = [u * (4 / 3), v * (4 / 3), w]
    return blocks if scalars.joins is None else [block * scalars.joins for block in blocks]


def _next(values: Array, steps: int = 1) -> Array:
    """Each side's values from the side so many further round. On small arrays `np.roll` takes far longer."""
    return np.concatenate([values[..., steps:, :], values[..., :steps, :]], axis=-2)


def _excess(squared_swerve: Array) -> Array:
    """Minus the share of a swerve that is beyond the limit."""
    share: Array = np.minimum(CROSS_SWERVE_LIMIT / np.sqrt(squared_swerve + 1e-12) - 1, 0.0)
    return share


class Ribbons:
    """The ribbons round the cells whose corners are the columns of `corners`: their `vectors` and `scalars`."""

    def __init__(self, net: Net, corners: Array, collapsed: bool = False) -> None:
        """With `collapsed`, the cells are triangles with a tip, listed as quads that have it twice."""
        mesh = net.mesh
        self.net = net
        self.corners = corners
        self.edges = mesh.edge[corners]
        self.point = pick(net.positions, mesh.vert[corners])
        # Relative to each cell's first corner, to keep digits far from the origin.
        self.local = self.point - self.point[:, :1]
        self.start_normal = pick(net.normals, net.start_normal[corners])
        self.end_normal = pick(net.normals, net.end_normal[corners])
        chord = _next(self.point) - self.point
        # Nothing is divided by a squared length less than this.
        self._least_square = NO_LENGTH**2 * dot(chord, chord).max(axis=0) + TINY
        slot = mesh.slot[corners]
        start = pick(net.tangents, slot)
        end = -pick(net.tangents, slot ^ 1)
        if collapsed:
            has_length = np.array([[1], [1], [0], [1]])
            start, end = start * has_length, end * has_length
        self.midpoint = self.local + chord * 0.5 + (start - end) * 0.125
        self.mid_tangent = chord * 1.5 - (start + end) * 0.25
        self.mid_across = self._mid_across(start, end)
        self.vectors = SideVectors(
            chord=chord,
            start=start,
            end=end,
            start_across=unit(cross(self.start_normal, start)),
            mid_across=self.mid_across,
            end_across=unit(cross(self.end_normal, end)),
        )
        self.vectors, linear = self._fitted_to_corners(self.vectors)
        self._swerve = _swerve(self.vectors, linear)
        self.scalars = self._widened(self._limited(linear))

    def coefficients(self, scheme: Scheme) -> Array:
        """(3, K, cells), for patches that have their first corner at the origin."""
        own_edge = [] if scheme.cubic_edges else own_edge_blocks(self.vectors, self.scalars)
        return np.concatenate([self._rim, self.center(scheme)[:, None], *own_edge], axis=1)

    def center(self, scheme: Scheme) -> Array:
        """(3, cells): the coefficient that moves the middle of each patch."""
        if len(self.corners) == 4 or not scheme.cubic_edges:
            return np.zeros((3, self.corners.shape[1]))
        center = self._step_to_arcs(scheme) * self._arches
        return center if self.scalars.joins is None else center * self.scalars.joins.min(axis=0)

    @property
    def _arches(self) -> Array | float:
        return 1.0 if self.net.arches is None else self.net.arches[self.net.mesh.face[self.corners[0]]]

    @cached_property
    def _rim(self) -> Array:
        """The coefficients before the center."""
        blocks = _with_bows(self._swerve, self.vectors, self.scalars)
        return np.concatenate([self.local, self.vectors.start, self.vectors.end, *blocks], axis=1)

    def _mid_across(self, start: Array, end: Array) -> Array:
        """Each end's normal is turned along with the tangent, which is exact round a cone or a torus too."""
        heading = unit(self.mid_tangent)
        mid_normal = self.start_normal + self.end_normal
        for tangent, normal in (start, self.start_normal), (end, self.end_normal):
            turn = dot(normal, heading) / (1.000001 * norm(tangent) + dot(tangent, heading))
            mid_normal = mid_normal - tangent * turn
        if self.net.twists is not None:
            mid_normal = mid_normal + pick(self.net.twists, self.edges)
        return unit(cross(mid_normal, heading))

    def _fitted_to_corners(self, vectors: SideVectors) -> tuple[SideVectors, SideScalars]:
        """The linear k and h with which X, at each corner, agrees with the other side that meets there."""
        start, end = vectors.start, vectors.end
        x0, x1 = -_next(end, -1), _next(start)
        if len(self.corners) == 3:
            x0, x1 = x0 - start * 0.5, x1 + end * 0.5
        k0, k1 = dot(x0, vectors.start_across), dot(x1, vectors.end_across)
        if self.net.rulings is not None:
            # On a cylinder b is the axis, which is not square to the edge.
            axis = pick(self.net.rulings, self.edges)
            unruled = 1 - dot(axis, axis)
            sines = dot(axis[:, None], np.stack([vectors.start_across, vectors.end_across], axis=1)) + unruled
            k0, k1 = np.stack([k0, k1]) / np.copysign(np.maximum(np.abs(sines), LEAST_ACROSS), sines)
            vectors = replace(
                vectors,
                start_across=axis + unruled * vectors.start_across,
                mid_across=axis + unruled * vectors.mid_across,
                end_across=axis + unruled * vectors.end_across,
            )
            x0, x1 = x0 - k0 * vectors.start_across, x1 - k1 * vectors.end_across
        h0 = dot(x0, start) / np.maximum(dot(start, start), self._least_square)
        h1 = dot(x1, end) / np.maximum(dot(end, end), self._least_square)
        joins = None if self.net.joins is None else self.net.joins[self.edges]
        return vectors, SideScalars(k0, k1, h0, h1, joins=joins)

    def _limited(self, scalars: SideScalars) -> SideScalars:
        """On the short side of a needle X is far longer than the side, and a wiggle throws it out of the cell."""
        u, v = self._swerve
        squared_length = np.maximum(dot(self.mid_tangent, self.mid_tangent), self._least_square)
        squared_swerve = (dot(u, u) + dot(v, v)) * 0.5 / squared_length
        if not (squared_swerve > CROSS_SWERVE_LIMIT**2).any():
            return scalars
        # No other cell shares a hard edge's planes. On a smooth edge only k and h are free.
        kept = 1 + _excess(squared_swerve) * ~self.net.smooth[self.edges]
        middle = (u + v) * (kept * 0.5)
        across = dot(middle, self.vectors.mid_across)
        along = dot(middle, self.mid_tangent) / squared_length
        taken_back = _excess(across * across / squared_length + along * along)
        return replace(scalars, kept=kept, k_bow=across * taken_back, h_bow=along * taken_back)

    def _widened(self, scalars: SideScalars) -> SideScalars:
        """On a quad, add what makes X(1/2) that of the arc to the opposite mid-edge."""
        if len(self.corners) == 3:
            return scalars
        k = (scalars.k0 + scalars.k1) * 0.5
        h = (scalars.h0 + scalars.h1) * 0.5
        if scalars.k_bow is not None:
            k, h = k + scalars.k_bow, h + scalars.h_bow
        derivative = k * self.vectors.mid_across + h * self.mid_tangent
        speed = norm(derivative)
        wanted = arc_speed(_next(self.midpoint, 2) - self.midpoint, derivative / speed)
        growth = k * (np.minimum(wanted / speed, MOST_WIDENING) - 1) * self._arches
        return replace(scalars, k_bow=growth if scalars.k_bow is None else scalars.k_bow + growth)

    def _step_to_arcs(self, scheme: Scheme) -> Array:
        """The step along the normal to the mean of the three arcs from a corner to the opposite mid-edge."""
        mid_normal = unit(cross(self.mid_tangent, self.mid_across))
        apex, apex_normal = _next(self.local, 2), _next(self.start_normal, 2)
        chord = self.midpoint - apex
        leaving, arriving = arc_tangents(chord, apex_normal, mid_normal)
        second, third = chord * 3 - leaving * 2 - arriving, leaving + arriving - chord * 2
        center = _center_weights(scheme) @ self._rim
        # One Newton step from t = 2/3 finds where each arc passes the center.
        miss = center - apex - (leaving + (second + third * (2 / 3)) * (2 / 3)) * (2 / 3)
        heading = leaving + (second + third) * (4 / 3)
        t = np.minimum(np.maximum(2 / 3 + dot(miss, heading) / (dot(heading, heading) + TINY), 0.5), 0.8)
        on_arcs = apex + (leaving + (second + third * t) * t) * t
        up = unit(np.sum(mid_normal, axis=1))
        # Shorter arcs count for more: on a needle, a wiggle in the short side tips the long one.
        squared = dot(chord, chord)
        share = squared / (np.sum(squared, axis=0) + TINY)
        weight = 1 / (share * share + 1e-12)
        step: Array = up * dot(up, np.sum(on_arcs * weight, axis=1) / np.sum(weight, axis=0) - center[:, 0])
        return step


@cache
def _center_weights(scheme: Scheme) -> Array:
    weights: Array = scheme.triangle_basis(np.full((1, 2), 1 / 3))[0, :, :18]
    return weights


def flat_coefficients(point: Array, count: int) -> Array:
    """The coefficients that leave cells with these corners as they are."""
    chord = _next(point) - point
    rim = np.concatenate([point, chord, chord], axis=1)
    return np.pad(rim, [(0, 0), (0, count - rim.shape[1]), (0, 0)])


def tip_coefficients(ribbons: Ribbons, scheme: Scheme) -> Array:
    """A square with its third side drawn into the tip, where it leaves along the rulings of a cone."""
    coefficients = ribbons.coefficients(scheme)
    u, v, w = coefficients[:, 12:16], coefficients[:, 16:20], coefficients[:, 20:24]
    u[:, 2], v[:, 2], w[:, 2] = -v[:, 0], -u[:, 0], -w[:, 0]
    return coefficients
