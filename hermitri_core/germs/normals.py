"""A normal for every fan: known from the features, or fitted to the vertices around it."""

import math

import numpy as np

from ..arrays import Array, mask_of, max_by, sum_by
from ..primitives.facets import Facets
from ..vectors import TINY, cross, dot, norm, pick, ramp, unit
from .circular import Chords
from .features import Features
from .frame import Fans
from .germs import Normals
from .machined import machined_normals
from .quadrics import quadric_normals

# A tip rises at least this steeply, and its edges arrive at their other ends this much less steeply.
LEAST_TIP_SLOPE = math.sin(math.radians(5))
STRAIGHT_TO_TIP = 0.05
# The first guess stands where its error lifts no edge by more than this share of its shell's size.
NEGLIGIBLE, NEGLIGIBLE_IF_MACHINED = 2e-4, 2e-5
# Mismatches, as shares of the bend. Below the first the edges are arcs, and the shape is exact. Up to the second the
# vertices are samples of a smooth surface; beyond it they miss its details, and circles only magnify that.
EXACT, SMOOTH = 0.025, 0.06
# A quadric is slow to fit, and is not tried beyond this mismatch.
ROUGH = 0.3
# A few rows of vertices lie on many quadrics. One that lifts the edges this much more than the guesses is a wrong one.
MOST_LIFT = 1.3
# A quadric with this much trust is kept all the same: its vertices lie on it to rounding.
ON_A_QUADRIC = (0.9995, 0.9999)
# That exception fades out as these shares of a fan's angle are in planes: a beveled box's corners are on an ellipsoid.
AMONG_PLANES = (0.7, 0.5)


def find_normals(
    frame: Fans, facets: Facets, features: Features, tip_slope: Array | None, motion: Array | None = None
) -> Normals:
    """`tip_slope` is, for each face, the slope above which any point is a tip. None allows no tips.

    `motion` (3, fans) has the directions that sweep some fans, and 0 for the others.
    """
    measures, count = facets.measures, frame.fan_count
    guess, is_known = _area_weighted(frame, facets), np.zeros(count, bool)
    if features.normals is not None:
        summed = sum_by(frame.fan, features.normals, count)
        is_known = norm(summed) > 1e-3
        guess[:, is_known] = unit(summed * np.where(dot(summed, guess) < 0, -1, 1))[:, is_known]
    is_exact = mask_of(frame.fan[features.is_exact], count) & is_known
    # Edges inside a facet say nothing of the curvature.
    is_bend = ~(facets.level | frame.collapsed)[frame.mesh.edge]
    rise = np.stack([dot(measures.side, pick(guess, fan)) for fan in (frame.fan, frame.next_fan)])
    rise /= measures.side_length
    is_tip = np.zeros(count, bool) if tip_slope is None else _tips(frame, rise, is_bend, tip_slope) & ~is_exact
    is_pinned = is_known | is_tip | ~(mask_of(frame.fan[is_bend], count) | frame.is_open)
    negligible = (features.size * np.where(features.by_angle, NEGLIGIBLE_IF_MACHINED, NEGLIGIBLE))[frame.mesh.face]
    # The two ends of an edge disagree by about the error of either, and a cubic rises by an eighth of that.
    error = np.abs(rise[0] + rise[1]) * measures.side_length / 8 * ~(is_tip[frame.fan] | is_tip[frame.next_fan])
    mobility = _mobility(frame, ramp(error / negligible, 0.5, 1)) * ~is_pinned
    face = np.empty(count, np.intp)
    face[frame.fan] = frame.mesh.face
    normals, certainty = guess.copy(), 1 - mobility
    for is_machined in True, False:
        if not (is_asked := (mobility > 0) & (features.is_machined[face] == is_machined)).any():
            continue
        chords = Chords(frame, measures.positions, is_asked, is_tip)
        fans, free = chords.fans, (mobility * is_asked)[chords.fans]
        if is_machined:
            along = np.zeros((3, len(fans))) if motion is None else pick(motion, fans)
            deviation, rounding = features.deviation[face[fans]], features.rounding[face[fans]]
            fitted = machined_normals(chords, pick(normals, fans), free, deviation, rounding, along)
            sureness = _sureness(chords.mismatch(fitted))
        else:
            fitted, sureness = _free_form_normals(frame, facets, chords, normals, free, is_tip)
        normals[:, fans] = fitted
        certainty[fans] += free * sureness
    return Normals(
        direction=normals,
        certainty=np.maximum(certainty, is_pinned),
        exactness=np.where(is_pinned, is_exact, certainty),
        is_pinned=is_pinned,
        is_tip=is_tip,
        is_spherical=mask_of(frame.fan[features.is_of_kind("spheres")[frame.mesh.face]], count),
    )


def _area_weighted(frame: Fans, facets: Facets) -> Array:
    """Area times angle, which is best on real models, and does not depend on how a facet is cut into faces."""
    mesh, measures = frame.mesh, facets.measures
    facet = facets.of_face[mesh.face]
    normal, angle = pick(facets.normal, facet), measures.corner_angle
    if mesh.common_size != 3:
        is_reflex = dot(cross(pick(measures.side, mesh.prev), measures.side), normal) < 0
        angle = np.where(is_reflex, 2 * np.pi - angle, angle)
    weight = (angle + 1e-9) * facets.area[facet]
    summed = sum_by(frame.fan, normal * (weight / sum_by(frame.fan, weight, 0)[frame.fan]), 0)
    # Faces back to back cancel, and any of them will do.
    cancelled = np.flatnonzero((norm(summed) < 1e-9)[frame.fan])
    summed[:, frame.fan[cancelled]] = normal[:, cancelled]
    return unit(summed)


def _tips(frame: Fans, rise: Array, is_bend: Array, tip_slope: Array) -> Array:
    """Closed fans whose edges all run straight up to the vertex, or all very steeply."""
    near, far = np.abs(rise)
    pointed = (near > LEAST_TIP_SLOPE) & (far < STRAIGHT_TO_TIP * near) | (near > tip_slope[frame.mesh.face])
    if not pointed.any():
        return np.zeros(frame.fan_count, bool)
    edges = sum_by(frame.fan, is_bend, 0)
    tips: Array = (np.abs(sum_by(frame.fan, np.sign(rise[0]) * (pointed & is_bend), 0)) == edges) & (edges >= 3)
    return tips & ~frame.is_open


def _mobility(frame: Fans, need: Array) -> Array:
    """From 0 to 1 for each fan: the most `need` of better normals on its sides, or on its neighbors'."""
    mobility = np.zeros(frame.fan_count)
    for _ in range(2):
        corners = np.flatnonzero(need)
        ends = np.append(frame.fan[corners], frame.next_fan[corners])
        mobility = max_by(ends, np.tile(need[corners], 2), frame.fan_count)
        need = np.maximum(mobility[frame.fan], mobility[frame.next_fan])
    return mobility


def _sureness(mismatch: Array) -> Array:
    return ramp(mismatch, 2 * EXACT, EXACT / 2)


def _free_form_normals(
    frame: Fans, facets: Facets, chords: Chords, guess: Array, mobility: Array, is_tip: Array
) -> tuple[Array, Array]:
    """The normals at the chords' fans, and how sure they are. Circles and then quadrics are trusted as they fit."""
    fans = chords.fans
    first = pick(guess, fans)
    circular = chords.circular_normals(first, mobility)
    mismatch = chords.mismatch(circular)
    second, sureness = unit(first + ramp(mismatch, 2 * SMOOTH, SMOOTH) * (circular - first)), _sureness(mismatch)
    worth = mobility * ramp(mismatch, 1.5 * ROUGH, ROUGH)
    if len(tried := np.flatnonzero(worth)) == 0:
        return second, sureness

    normals, third, trust = guess.copy(), second.copy(), np.zeros(len(fans))
    normals[:, fans] = second
    third[:, tried], trust[tried] = quadric_normals(frame, facets.measures.positions, normals, fans[tried], is_tip)
    lift = chords.lift(third) / np.maximum(chords.lift(first), chords.lift(second))
    angle, is_plane = facets.measures.corner_angle, facets.is_plane[facets.of_face[frame.mesh.face]]
    in_planes, whole = pick(sum_by(frame.fan, np.stack([angle * is_plane, angle]), frame.fan_count), fans)
    exactness = ramp(trust, *ON_A_QUADRIC) * ramp(in_planes / (whole + TINY), *AMONG_PLANES)
    trust *= worth * np.maximum(ramp(lift, MOST_LIFT**2, MOST_LIFT), exactness)
    return unit(second + trust * (third - second)), sureness + trust * (1 - sureness)
