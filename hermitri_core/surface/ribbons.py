"""From the net to the coefficients of patches, in the column order of `schemes.Scheme`.

A *ribbon* is an edge's curve c(t) with a field b(t) across it. Each cell's cross derivative is
X = k b + h c', so both cells at the edge span the same planes and join G1.

Arrays here have shape (3, sides, cells). They may be `Traced`, so nothing is changed in place.
"""

from functools import cache

import numpy as np

from ..arrays import Array
from ..autodiff import value_of
from ..schemes import Scheme
from ..vectors import TINY, cross, dot, norm, pick, unit
from .arcs import arc_speed, arc_tangents
from .net import Net

# A cross derivative may swerve from its linear part by this share of the edge's length.
MOST_SWERVE = 0.15


def _next(values: Array, steps: int = 1) -> Array:
    return np.roll(values, -steps, axis=-2)


def _excess(squared_swerve: Array) -> Array:
    """Minus the share of a swerve that is beyond the limit."""
    share: Array = np.minimum(MOST_SWERVE / np.sqrt(squared_swerve + 1e-12) - 1, 0.0)
    return share


class Ribbons:
    """The ribbons round the cells whose corners are the columns of `corners`."""

    def __init__(self, net: Net, corners: Array, collapsed: bool = False) -> None:
        """With `collapsed`, the cells are triangles with a tip, listed as quads that have it twice."""
        mesh = net.mesh
        self.net, self.corners = net, corners
        slot = mesh.slot[corners]
        self.point = pick(net.positions, mesh.vert[corners])
        self.chord = _next(self.point) - self.point
        self.start, self.end = pick(net.tangents, slot), -pick(net.tangents, slot ^ 1)
        if collapsed:
            has_length = np.array([[1], [1], [0], [1]])
            self.start, self.end = self.start * has_length, self.end * has_length
        self.start_normal = pick(net.normals, net.start_normal[corners])
        self.end_normal = pick(net.normals, net.end_normal[corners])
        mean_tangent = (self.start + self.end) * 0.5
        self.sag = (self.chord - mean_tangent) * 1.5  # c'(1/2) less the mean of the end tangents
        self.mid_tangent = mean_tangent + self.sag
        # Each end's normal is turned along with the tangent, which is exact round a cone or a torus too.
        heading, mid_normal = unit(self.mid_tangent), self.start_normal + self.end_normal
        for tangent, normal in (self.start, self.start_normal), (self.end, self.end_normal):
            mid_normal = mid_normal - tangent * (
                dot(normal, heading) / (1.000001 * norm(tangent) + dot(tangent, heading))
            )
        if net.twists is not None:
            mid_normal = mid_normal + pick(net.twists, slot // 2)
        self.mid_across = unit(cross(mid_normal, heading))
        # Midpoints are relative to each cell's first corner, to keep their digits far from the origin.
        self.local = self.point - self.point[:, :1]
        self.midpoint = self.local + self.chord * 0.5 + (self.start - self.end) * 0.125

    def coefficients(self, scheme: Scheme) -> Array:
        """(3, K, cells), for patches that have their first corner at the origin."""
        net, start, end, corners = self.net, self.start, self.end, self.corners
        is_triangle = len(corners) == 3
        x0, x1 = -_next(end, -1), _next(start)
        if is_triangle:
            x0, x1 = x0 - start * 0.5, x1 + end * 0.5
        b0, b1, mid = unit(cross(self.start_normal, start)), unit(cross(self.end_normal, end)), self.mid_across
        k0, k1 = dot(x0, b0), dot(x1, b1)
        along0, along1 = x0, x1
        if net.rulings is not None:
            axis = pick(net.rulings, net.mesh.edge[corners])
            ruled = dot(axis, axis)
            k0, k1 = k0 / (ruled * dot(axis, b0) + 1 - ruled + TINY), k1 / (ruled * dot(axis, b1) + 1 - ruled + TINY)
            b0, b1, mid = (axis + (1 - ruled) * across for across in (b0, b1, mid))
            along0, along1 = x0 - k0 * b0, x1 - k1 * b1
        h0, h1 = dot(along0, start) / (dot(start, start) + TINY), dot(along1, end) / (dot(end, end) + TINY)

        # X less its linear part, with k, b and c' each written as linear + 4t(1-t) times a bow.
        bow = mid - (b0 + b1) * 0.5
        common = ((k0 - k1) * (b1 - b0) + (h0 - h1) * (end - start)) * 0.25
        u, v = common + k0 * bow + h0 * self.sag, common + k1 * bow + h1 * self.sag
        k_bow = h_bow = None
        # On the short side of a needle X is far longer than the side, and the least wiggle throws it out of the cell.
        squared, swerve = dot(self.mid_tangent, self.mid_tangent) + TINY, (dot(u, u) + dot(v, v)) * 0.5
        if (value_of(swerve) > MOST_SWERVE**2 * value_of(squared)).any():
            # No other cell shares a hard edge's planes. On a smooth edge only k and h are free.
            kept = 1 + _excess(swerve / squared) * ~net.smooth[net.mesh.edge[corners]]
            u, v = u * kept, v * kept
            k_bow, h_bow = dot(u + v, mid) * 0.5, dot(u + v, self.mid_tangent) * 0.5 / squared
            taken_back = _excess(k_bow * k_bow / squared + h_bow * h_bow)
            k_bow, h_bow = k_bow * taken_back, h_bow * taken_back
            u, v = u + h_bow * start, v + h_bow * end
        k_bow = self._widened(k_bow, h_bow, (k0 + k1) * 0.5, (h0 + h1) * 0.5, mid)
        w = np.zeros(u.shape) if h_bow is None else h_bow * self.sag
        if k_bow is not None:
            u, v, w = u + k_bow * b0, v + k_bow * b1, w + k_bow * bow
        joins = None if net.joins is None else net.joins[net.mesh.edge[corners]]
        if joins is not None:
            u, v, w = u * joins, v * joins, w * joins
        rim = [self.local, start, end, u * (4 / 3), v * (4 / 3), w]
        own_edge = [] if scheme.cubic_edges else [h * vector for h in (h0, h1) for vector in (self.chord, start, end)]
        centre = self._centre_step(scheme, rim, own_edge) if is_triangle else np.zeros((3, corners.shape[1]))
        if net.centres is not None:
            centre = centre + pick(net.centres, net.mesh.face[corners[0]])
        if joins is not None:
            centre, own_edge = centre * joins.min(axis=0), [vector * joins for vector in own_edge]
        return np.concatenate([*rim, centre[:, None], *own_edge], axis=1)

    def _widened(self, k_bow: Array | None, h_bow: Array | None, k: Array, h: Array, across: Array) -> Array | None:
        """On a quad, add what makes the mid-edge cross derivative that of the arc to the opposite mid-edge."""
        if k_bow is not None:
            k, h = k + k_bow, h + h_bow
        share = None if self.net.widths is None else pick(self.net.widths, self.corners)
        if len(self.corners) == 4:
            derivative = k * across + h * self.mid_tangent
            speed = norm(derivative)
            wanted = arc_speed(_next(self.midpoint, 2) - self.midpoint, derivative / speed)
            growth = np.minimum(wanted / speed, 3.0) - 1
            share = growth if share is None else growth + share
        if share is None:
            return k_bow
        widened: Array = share * k if k_bow is None else k_bow + share * k
        return widened

    def _centre_step(self, scheme: Scheme, rim: list[Array], own_edge: list[Array]) -> Array:
        """The step along the normal to the mean of the three arcs from a corner to the opposite mid-edge."""
        if own_edge:
            return np.zeros((3, self.corners.shape[1]))
        mid_normal = unit(cross(self.mid_tangent, self.mid_across))
        apex, apex_normal = _next(self.local, 2), _next(self.start_normal, 2)
        chord = self.midpoint - apex
        leaving, arriving = arc_tangents(chord, apex_normal, mid_normal)
        second, third = chord * 3 - leaving * 2 - arriving, leaving + arriving - chord * 2
        centre = _centre_weights(scheme) @ np.concatenate(rim, axis=1)
        # One Newton step from t = 2/3 finds where each arc passes the centre.
        miss = centre - apex - (leaving + (second + third * (2 / 3)) * (2 / 3)) * (2 / 3)
        heading = leaving + (second + third) * (4 / 3)
        t = np.minimum(np.maximum(2 / 3 + dot(miss, heading) / (dot(heading, heading) + TINY), 0.5), 0.8)
        on_arcs = apex + (leaving + (second + third * t) * t) * t
        up = unit(np.sum(mid_normal, axis=1))
        # Shorter arcs count for more: on a needle, a wiggle in the short side tips the long one.
        squared = dot(chord, chord)
        share = squared / (np.sum(squared, axis=0) + TINY)
        weight = 1 / (share * share + 1e-12)
        step: Array = up * dot(up, np.sum(on_arcs * weight, axis=1) / np.sum(weight, axis=0) - centre[:, 0])
        return step


@cache
def _centre_weights(scheme: Scheme) -> Array:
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
