"""A normal for every fan: given, pinned by a flat, or fitted to the vertices round it."""

import math

import numpy as np

from ..arrays import Array, components, mask_of, max_by, sum_by
from ..vectors import TINY, cross, dot, norm, pick, ramp, reject, unit
from .facets import WIDER_THAN_EVEN_BEVEL, Facets
from .frame import Frame
from .germs import Normals
from .quadrics import quadric_normals
from .rims import bisect_strips, continue_across_facets, continue_to_rims
from .spokes import Spokes

# A tip rises at least this steeply, and its edges arrive at their other ends this much less steeply.
LEAST_TIP_SLOPE = math.sin(math.radians(5))
STRAIGHT_TO_TIP = 0.05
# An edge this much longer than the one that continues it is straight, and no chord of the same curve.
LONGER_THAN_ROUNDING = 3.0
# Edges whose ends disagree on the curvature by less than this share of it are arcs of circles.
CIRCULAR = 0.01
NOT_CIRCULAR = 0.05
# A quadric is dear to fit. It has nothing to add where the cheap normals agree within this angle,
# nor where the edges are this far from circular.
AGREEING = 0.02
ROUGH = 0.3


def find_normals(frame: Frame, facets: Facets, given: Array | None, tip_slope: Array | None) -> Normals:
    """`tip_slope` is, for each face, the slope above which any point is a tip. None allows no tips."""
    spokes = Spokes(frame, facets)
    normals = _area_weighted(spokes)
    strips = bisect_strips(spokes, normals) if len(frame.hard_corners) else np.empty(0, np.intp)
    straight = _straighten(spokes, normals)
    pinned = _pin_flats(spokes, normals)
    if given is not None:
        summed = spokes.total(given)
        has_one = norm(summed) > 1e-3
        summed *= np.where(dot(summed, normals) < 0, -1, 1)
        normals[:, has_one], pinned = unit(summed[:, has_one]), pinned | has_one
    is_tip = np.zeros(frame.fan_count, bool) if tip_slope is None else _tips(spokes, normals, tip_slope)
    settled = pinned | is_tip | (spokes.bends == 0)
    normals, certainty, is_spherical = _fit_exact_shapes(spokes, normals, settled | straight, is_tip)
    certainty[strips] = 1
    exactness = certainty * ~settled
    if len(frame.hard_corners):
        exactness[continue_across_facets(spokes, normals, pinned)] = 1
    pinned = pinned | is_tip | ((spokes.bends == 0) & ~frame.is_open)
    return Normals(normals, certainty, exactness, pinned, is_tip, is_spherical)


def _fit_exact_shapes(spokes: Spokes, normals: Array, settled: Array, is_tip: Array) -> tuple[Array, Array, Array]:
    """Area weights are best on real models and poor on exact shapes, so trust those as far as they fit."""
    frame = spokes.frame
    exact, inward = np.where(settled, normals, _sphere_weighted(spokes, normals)), np.empty(0, np.intp)
    if len(frame.hard_corners):
        continued, inward = continue_to_rims(spokes, exact, ~is_tip)
        exact = np.where(settled, normals, continued)
    mismatch, is_spherical = _circularity(spokes, exact, is_tip | (frame.is_open & (spokes.bends == 0)))
    # A normal continued to a rim fits by construction, and is only as good as those that it came from.
    np.maximum.at(mismatch, frame.fan[inward], mismatch[frame.next_fan[inward]])
    certainty = np.maximum(ramp(mismatch, NOT_CIRCULAR, CIRCULAR), settled)
    worth = ramp(norm(exact - normals), AGREEING, 2 * AGREEING) * ramp(mismatch, 1.5 * ROUGH, ROUGH) * (certainty < 1)
    normals = unit(normals + certainty * (exact - normals))
    if len(fans := np.flatnonzero(worth)):
        on_quadric, trust = quadric_normals(frame, spokes.measures.positions, exact, fans, is_tip)
        trust *= worth[fans]
        normals[:, fans] = unit(normals[:, fans] + trust * (on_quadric - normals[:, fans]))
        certainty[fans] += trust * (1 - certainty[fans])
    return normals, certainty, is_spherical


def _area_weighted(spokes: Spokes) -> Array:
    """Area times angle, which does not depend on how a facet is cut into faces."""
    mesh, facets = spokes.frame.mesh, spokes.facets
    facet = spokes.facet
    normal, before = pick(facets.normal, facet), pick(spokes.direction, mesh.prev)
    angle = np.arccos(np.clip(-dot(spokes.direction, before), -1, 1))
    if mesh.common_size != 3:
        angle = np.where(dot(cross(before, spokes.direction), normal) < 0, 2 * np.pi - angle, angle)
    weight = (angle + 1e-9) * facets.area[facet]
    summed = spokes.total(normal * (weight / spokes.total(weight)[spokes.frame.fan]))
    # Faces back to back cancel, and any of them will do.
    cancelled = np.flatnonzero((norm(summed) < 1e-9)[spokes.frame.fan])
    summed[:, spokes.frame.fan[cancelled]] = normal[:, cancelled]
    return unit(summed)


def _pin_flats(spokes: Spokes, normals: Array) -> Array:
    """Give a flat's own normal to the fans in it and round it, and return which those are."""
    frame, facets = spokes.frame, spokes.facets
    pinned, facet = np.zeros(frame.fan_count, bool), spokes.facet
    if facets.flat_width.any():
        width = facets.flat_width[facet]
        widest = max_by(frame.fan, width, frame.fan_count)[frame.fan]
        corners = np.flatnonzero((width > 0) & (width * WIDER_THAN_EVEN_BEVEL > widest))
        summed = sum_by(frame.fan[corners], pick(facets.normal, facet[corners]), frame.fan_count)
        on_flat = norm(summed) > 0.5
        normals[:, on_flat] = unit(summed[:, on_flat])
        pinned |= on_flat
    return pinned


def _straighten(spokes: Spokes, normals: Array) -> Array:
    """Square the normal to a long edge that runs into a short rounding, as on a capsule, and return those fans.

    It is the edge's form of a flat: between planar strips, and far longer than the edge that continues it.
    """
    frame, mesh, facets = spokes.frame, spokes.frame.mesh, spokes.facets
    if mesh.common_size == 3 and not facets.level.any():
        return np.zeros(frame.fan_count, bool)
    length = spokes.measures.side_length * spokes.counts
    longest = max_by(frame.fan, length, frame.fan_count)[frame.fan]
    is_long = WIDER_THAN_EVEN_BEVEL * length > longest
    corners = np.flatnonzero(is_long & (spokes.total(is_long) == 1)[frame.fan] & frame.smooth[mesh.edge])
    along = np.zeros_like(normals)
    along[:, frame.fan[corners]] = pick(spokes.direction, corners)
    others = np.flatnonzero(mask_of(frame.fan[corners], frame.fan_count)[frame.fan])
    continues = dot(pick(spokes.direction, others), pick(along, frame.fan[others])) < -0.7
    ahead = max_by(frame.fan[others], length[others] * continues, frame.fan_count)[frame.fan[corners]]
    corners = corners[(ahead > 0) & (length[corners] > LONGER_THAN_ROUNDING * ahead)]
    strips = np.stack([spokes.facet[corners], spokes.facet[mesh.twin[corners]]])
    fans = frame.fan[corners[(facets.are_planar(strips) & (facets.triangle_count[strips] > 1)).all(axis=0)]]
    normals[:, fans] = unit(reject(pick(normals, fans), pick(along, fans)))
    return mask_of(fans, frame.fan_count)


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
    mesh, level = spokes.frame.mesh, spokes.facets.level
    inverted = spokes.direction * (spokes.counts / spokes.measures.side_length)
    first, last = inverted, pick(inverted, mesh.prev)
    if level.any():
        # The corners of one facet at a vertex are one wedge, which the first of them stands for.
        inner = np.flatnonzero(level[mesh.edge])
        members, pairs = np.unique(np.append(inner, mesh.next[mesh.twin[inner]]), return_inverse=True)
        wedge = components(len(members), *pairs.reshape(2, -1))
        for side in first, last:
            side[:, members] = sum_by(wedge, pick(side, members), len(members))
    normals = unit(spokes.total(cross(last, first)))
    return np.where(dot(normals, guess) > 0.5, normals, guess)


def _circularity(spokes: Spokes, normals: Array, unknown: Array) -> tuple[Array, Array]:
    """How far the edges at each fan are from arcs of circles between these normals, and whether of one sphere."""
    near, far = spokes.slopes(normals)
    counts = spokes.counts & ~(unknown[spokes.frame.next_fan] | unknown[spokes.frame.fan])
    bend, mismatch = (near - far) * counts, (near + far) * counts
    hard = spokes.frame.hard_corners
    bent, uneven = spokes.total(bend**2), spokes.total(mismatch**2)
    np.add.at(bent, spokes.frame.next_fan[hard], bend[hard] ** 2)
    np.add.at(uneven, spokes.frame.next_fan[hard], mismatch[hard] ** 2)
    mismatch = np.sqrt((uneven + 1e-14) / (bent + 1e-14))
    trust = ramp(mismatch, NOT_CIRCULAR, CIRCULAR)
    if not trust.any():
        return mismatch, trust
    curvature = bend / spokes.measures.side_length
    alike = spokes.total(curvature) ** 2 / (spokes.total(curvature**2) * spokes.total(counts) + TINY)
    return mismatch, trust * ramp(alike, 1 - NOT_CIRCULAR**2, 1 - CIRCULAR**2)
