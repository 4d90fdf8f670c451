"""A normal for every fan: given, pinned by a flat, or fitted to the vertices round it."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, max_by, ranks, sum_by
from ..vectors import TINY, cross, dot, norm, pick, ramp, reject, unit
from .facets import WIDER_THAN_EVEN_BEVEL, Facets
from .frame import Frame

# A tip rises at least this steeply, and its edges arrive at their other ends this much less steeply.
LEAST_TIP_SLOPE = math.sin(math.radians(5))
STRAIGHT_TO_TIP = 0.05
# Edges whose ends disagree on the curvature by less than this share of it are arcs of circles.
CIRCULAR = 0.01
NOT_CIRCULAR = 0.05
P = dict(steps=4, power=2.0, tension=0.0, hold=0.3, aw=1.0, rate=0.7)


@dataclass(frozen=True)
class Normals:
    """One entry per fan."""

    direction: Array  # (3, fans)
    certainty: Array  # 1 where the normal is given or comes from an exact shape, down to 0 where it is a guess
    is_tip: Array  # the point of a cone, which has no normal
    is_spherical: Array  # 1 where every edge lies on one sphere


class Spokes:
    """The sides of the faces, each seen from the fan that it leaves."""

    def __init__(self, frame: Frame, facets: Facets) -> None:
        self.frame, self.facets, self.measures = frame, facets, facets.measures
        self.direction = self.measures.side / self.measures.side_length
        # Edges inside a facet say nothing of the curvature.
        self.counts = ~(facets.level | frame.collapsed)[frame.mesh.edge]

    def total(self, values: Array) -> Array:
        return sum_by(self.frame.fan, values, self.frame.fan_count)

    def slopes(self, normals: Array) -> tuple[Array, Array]:
        """The sine of the angle that each side makes with the tangent plane, at its start and at its end."""
        frame = self.frame
        return dot(self.direction, pick(normals, frame.fan)), dot(self.direction, pick(normals, frame.next_fan))


def find_normals(frame: Frame, facets: Facets, given: Array | None, tip_slope: Array | None) -> Normals:
    """`tip_slope` is, for each face, the slope above which any point is a tip. None allows no tips."""
    spokes = Spokes(frame, facets)
    normals = _area_weighted(spokes)
    fixed = _pin_flats(spokes, normals)
    if given is not None:
        summed = spokes.total(given)
        has_one = norm(summed) > 1e-3
        summed *= np.where(dot(summed, normals) < 0, -1, 1)
        normals[:, has_one], fixed = unit(summed[:, has_one]), fixed | has_one
    is_tip = np.zeros(frame.fan_count, bool) if tip_slope is None else _tips(spokes, normals, tip_slope)
    fixed |= is_tip
    exact = np.where(fixed, normals, _sphere_weighted(spokes, normals))
    trust, is_spherical = _circularity(spokes, exact, is_tip)
    certainty = np.maximum(trust, fixed)
    normals = unit(normals + certainty * (exact - normals))
    if (certainty < 1).any():
        normals = _even_out(spokes, normals, 1 - certainty, is_tip)
    return Normals(normals, certainty, is_tip, is_spherical)


def _area_weighted(spokes: Spokes) -> Array:
    """Area times angle, which does not depend on how a facet is cut into faces."""
    mesh, facets = spokes.frame.mesh, spokes.facets
    facet = facets.of_face[mesh.face]
    normal, before = pick(facets.normal, facet), pick(spokes.direction, mesh.prev)
    angle = np.arccos(np.clip(-dot(spokes.direction, before), -1, 1))
    if mesh.common_size != 3:
        angle = np.where(dot(cross(before, spokes.direction), normal) < 0, 2 * np.pi - angle, angle)
    weight = (angle + 1e-9) * facets.area[facet] ** P["aw"]
    summed = spokes.total(normal * (weight / spokes.total(weight)[spokes.frame.fan]))
    # Faces back to back cancel, and any of them will do.
    cancelled = np.flatnonzero((norm(summed) < 1e-9)[spokes.frame.fan])
    summed[:, spokes.frame.fan[cancelled]] = normal[:, cancelled]
    return unit(summed)


def _pin_flats(spokes: Spokes, normals: Array) -> Array:
    """Give a flat's own normal to the fans in it and round it, and return which those are."""
    frame, facets = spokes.frame, spokes.facets
    pinned = np.zeros(frame.fan_count, bool)
    facet = facets.of_face[frame.mesh.face]
    if facets.level.any() or len(frame.hard_corners):
        pinned = spokes.total(spokes.counts & frame.smooth[frame.mesh.edge]) == 0
    if facets.flat_width.any():
        width = facets.flat_width[facet]
        widest = max_by(frame.fan, width, frame.fan_count)[frame.fan]
        corners = np.flatnonzero((width > 0) & (width * WIDER_THAN_EVEN_BEVEL > widest))
        summed = sum_by(frame.fan[corners], pick(facets.normal, facet[corners]), frame.fan_count)
        on_flat = norm(summed) > 0.5
        normals[:, on_flat] = unit(summed[:, on_flat])
        pinned |= on_flat
    return pinned


def _tips(spokes: Spokes, normals: Array, tip_slope: Array) -> Array:
    """Closed fans whose edges all run straight up to the vertex, or all very steeply."""
    frame = spokes.frame
    near, far = spokes.slopes(normals)
    slope = np.abs(near)
    pointed = (slope > LEAST_TIP_SLOPE) & (np.abs(far) < STRAIGHT_TO_TIP * slope) | (slope > tip_slope[frame.mesh.face])
    if not pointed.any():
        return np.zeros(frame.fan_count, bool)
    edges = spokes.total(spokes.counts)
    tips: Array = (np.abs(spokes.total(np.sign(near) * (pointed & spokes.counts))) == edges) & (edges >= 3)
    return tips & ~frame.is_open


def _sphere_weighted(spokes: Spokes, guess: Array) -> Array:
    """Max's weights (J. Graphics Tools 4, 1999): exact on a sphere, and where two circles cross."""
    frame, mesh, level = spokes.frame, spokes.frame.mesh, spokes.facets.level
    inverted = spokes.direction * (spokes.counts / spokes.measures.side_length)
    first, last, fan = inverted, pick(inverted, mesh.prev), frame.fan
    if level.any():
        wedge, count = mesh.fans(level)
        first, last, fan = sum_by(wedge, first, count), sum_by(wedge, last, count), np.empty(count, np.intp)
        fan[wedge] = frame.fan
    normals = unit(sum_by(fan, cross(last, first), frame.fan_count))
    return np.where(dot(normals, guess) > 0.5, normals, guess)


def _circularity(spokes: Spokes, normals: Array, is_tip: Array) -> tuple[Array, Array]:
    """How nearly every edge at a fan is a circle's arc between these normals, and an arc of one sphere."""
    near, far = spokes.slopes(normals)
    counts = spokes.counts & ~is_tip[spokes.frame.next_fan]
    bend, mismatch = (near - far) * counts, (near + far) * counts
    hard = spokes.frame.hard_corners
    bent, uneven = spokes.total(bend**2), spokes.total(mismatch**2)
    np.add.at(bent, spokes.frame.next_fan[hard], bend[hard] ** 2)
    np.add.at(uneven, spokes.frame.next_fan[hard], mismatch[hard] ** 2)
    trust = ramp(np.sqrt((uneven + 1e-16) / (bent + 1e-10)), NOT_CIRCULAR, CIRCULAR)
    if not trust.any():
        return trust, trust
    curvature = bend / spokes.measures.side_length
    alike = spokes.total(curvature) ** 2 / (spokes.total(curvature**2) * spokes.total(counts) + TINY)
    return trust, trust * ramp(alike, 1 - NOT_CIRCULAR**2, 1 - CIRCULAR**2)


def _even_out(spokes: Spokes, start: Array, freedom: Array, is_tip: Array) -> Array:
    """Turn the normals until each edge bends about as much at one end as at the other."""
    frame = spokes.frame
    weight = spokes.measures.side_length ** P["power"] * (spokes.counts & ~is_tip[frame.next_fan])
    weight = weight / (spokes.total(weight) + TINY)[frame.fan]
    normals = start
    pull = spokes.direction * weight
    for _ in range(P["steps"]):
        near, far = spokes.slopes(normals)
        gradient = spokes.total(pull * (near + far * (1 - P["tension"]))) + P["hold"] * (normals - start)
        normals = unit(normals - P["rate"] * freedom * reject(gradient, normals))
    return normals
