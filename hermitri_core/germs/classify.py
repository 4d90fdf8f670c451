"""Classify a mesh: its shading, its primitives, its creases, and then its known normals and its tolerance."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, mask_of, max_by, median_by, ranks, spread, sum_by
from ..features.classification import classify_pieces
from ..features.known_normals import known_normals
from ..features.pieces import Pieces
from ..features.segmentation import search_starts, segmented
from ..features.shading import Shading, read_shading
from ..primitives.facets import find_facets
from ..primitives.revolved import SPHERE, TORUS, Revolved
from ..primitives.rounding import size_and_rounding
from ..primitives.tolerance import MARGIN
from ..settings import Settings
from ..topology.measures import Measures
from ..vectors import TINY, dot, pick, unit
from .features import KIND_NUMBERS, Features
from .frame import Fans
from .normals import find_normals
from .revolution import revolved_tangents

# An edge is surely an arc if its two ends lift it alike to within this share, and by no more than a turn of 30 degrees.
SAME_LIFT, MOST_LIFT = 0.15, 0.25
# A missed crease makes a few such edges, which are each counted from both their faces.
OUTLIERS = 6
# On the free-form faces of CAD exports, the largest deviation is about this many times this quantile of the edges'.
OVER_QUANTILE, QUANTILE = 1.25, 0.97


def classify_mesh(measures: Measures, shading: Shading, settings: Settings) -> Features:
    mesh = measures.mesh
    size, rounding = size_and_rounding(measures)
    stated = read_shading(measures, shading, settings)
    facets = find_facets(measures, mesh.is_inner & ~stated.sharp, rounding)
    as_stated = replace(
        Features.of_creases(measures, stated.sharp),
        level=facets.level,
        normals=stated.normals,
        by_angle=np.full(mesh.face_count, settings.sharp == "angle"),
        size=size,
        rounding=rounding,
    )
    # A terrain is not machined, and normals that were asked for leave nothing to recognize.
    has_every_normal = settings.normals == "mesh" and stated.normals is not None and stated.normals.any(axis=0).all()
    if settings.mode == "height_field" or has_every_normal:
        return as_stated
    starts = search_starts(facets, stated, settings.sharp_angle)
    if not starts.any() and not stated.is_unshaded.any():
        return as_stated
    pieces, chamfers = segmented(facets, stated, rounding, starts, settings.sharp_angle)
    classification = classify_pieces(pieces, replace(stated, sharp=stated.sharp | chamfers), settings)
    is_swept = (pieces.sweeps.of_face >= 0) & classification.is_machined & ~classification.is_designed[pieces.of_face]
    in_profile = pieces.sweeps.inner_edges(mesh, is_swept) & ~classification.sharp
    normals, is_exact = known_normals(pieces, classification, stated.normals)
    region, kinds = _regions(pieces, classification.is_designed, is_swept, in_profile)
    is_exported = classification.is_machined & stated.is_unshaded
    features = replace(
        as_stated,
        sharp=classification.sharp,
        level=facets.level & ~classification.sharp,
        normals=normals,
        is_exact=is_exact,
        by_angle=as_stated.by_angle | is_exported,
        is_machined=classification.is_machined,
        region=region,
        kinds=kinds,
        surfaces=_fitted_surfaces(pieces, region, is_swept),
    ).measured_at(measures)
    if is_exported.any():
        features = _with_tolerance(features, pieces, is_swept, is_exported)
    return replace(features, tangents=_tangents(features, measures))


def _with_tolerance(features: Features, pieces: Pieces, is_swept: Array, is_exported: Array) -> Features:
    """With the largest chordal deviation in each flat-shaded part, and with the normals of its sweeps.

    Primitives show theirs exactly. On free-form faces it takes a first fit of the normals. Those of a sweep are
    kept from that fit, since they are square to its motion, which a pose would not keep.
    """
    measures, mesh, sweeps = pieces.facets.measures, pieces.facets.measures.mesh, pieces.sweeps
    shell, count = mesh.shells
    is_free = is_exported & ((features.region < 0) | is_swept)
    tolerance = max_by(shell, pieces.deviation[pieces.of_face] * ~is_free, count)
    if is_free.any():
        fans = Fans(mesh, mesh.is_inner & ~features.sharp, measures.is_collapsed)
        corners, motion = np.flatnonzero(is_swept[mesh.face]), np.zeros((3, fans.fan_count))
        motions = sweeps.motions[sweeps.of_face[mesh.face[corners]]]
        motion[:, fans.fan[corners]] = motions.direction(pick(measures.positions, mesh.vert[corners]))
        fitted = find_normals(fans, features.facets(measures), features, np.full(mesh.face_count, np.inf), motion)
        is_new = (mask_of(fans.fan[corners], fans.fan_count) & ~fitted.is_pinned)[fans.fan]
        normals = np.where(
            is_new, pick(fitted.direction, fans.fan), 0 if features.normals is None else features.normals
        )
        features = replace(features, normals=normals, is_exact=features.is_exact | is_new)

        start, end = (dot(pick(fitted.direction, fan), measures.side) for fan in (fans.fan, fans.next_fan))
        lift = np.minimum(np.abs(start), np.abs(end)) * (start * end < 0) * is_free[mesh.face]
        # An edge that turns further than the part's arcs do has probably missed a crease.
        step = max_by(pieces.shell, pieces.step * pieces.is_certain, count)[shell[mesh.face]]
        lift *= (step == 0) | (2 * lift < MARGIN * step * measures.side_length)
        is_arc = (np.abs(start + end) < SAME_LIFT * np.abs(start - end)) & (lift < MOST_LIFT * measures.side_length)
        # Primitives count as edges with no lift, so that a few faces of a blend cannot set the tolerance.
        own, area = shell[mesh.face], (measures.area * ~features.is_of_kind("planes"))[mesh.face]
        most = np.maximum(_high(own, lift * is_arc, count), OVER_QUANTILE * median_by(own, lift, area, count, QUANTILE))
        # Where primitives are most of the curved area, they have shown what the mesher allows.
        curved, free = (sum_by(own, area * among[mesh.face], count) for among in (is_exported, is_free))
        share = np.maximum(1 - free / (curved + TINY), 0)
        tolerance = np.maximum(
            tolerance, np.where(most * share**2 > 4 * tolerance, tolerance / (share**2 + TINY), most / 4)
        )
    factor = np.where(is_exported & (tolerance[shell] > 0), tolerance[shell] / (features.deviation + TINY), 1)
    return replace(features, deviation=factor * features.deviation, deviation_factor=factor)


def _high(group: Array, values: Array, count: int) -> Array:
    """The largest value in each group, but for a few outliers."""
    order = np.lexsort((-values, group))
    kept = order[spread(np.bincount(group))[1] >= OUTLIERS]
    return max_by(group[kept], values[kept], count)


def _tangents(features: Features, measures: Measures) -> Array | None:
    mesh = measures.mesh
    if features.normals is None or not (is_revolved := features.is_of_kind("cones", "tori", "turned profiles")).any():
        return None
    corners = np.flatnonzero(is_revolved[mesh.face] & features.is_exact & features.is_exact[mesh.next])
    own = features.surfaces[features.region[mesh.face[corners]]]
    fan, count = mesh.fans(mesh.is_inner & ~features.sharp)
    normals = pick(unit(sum_by(fan, features.normals, count)), fan)
    return revolved_tangents(measures, corners, normals, own.origin, own.axis)


def _regions(pieces: Pieces, is_designed: Array, is_swept: Array, in_profile: Array) -> tuple[Array, Array]:
    surfaces, kind = pieces.surfaces, np.full(pieces.count, KIND_NUMBERS["planes"])
    kind[: len(surfaces)] = np.select(
        [surfaces.kind == SPHERE, surfaces.kind == TORUS, surfaces.is_cylinder],
        [KIND_NUMBERS["spheres"], KIND_NUMBERS["tori"], KIND_NUMBERS["cylinders"]],
        KIND_NUMBERS["cones"],
    )
    group = pieces.of_face
    if is_swept.any():
        mesh, sweeps = pieces.facets.measures.mesh, pieces.sweeps
        profile, count = mesh.regions(in_profile)
        turns = mask_of(profile[is_swept & sweeps.motions.turns[sweeps.of_face]], count)
        kind = np.append(kind, np.where(turns, KIND_NUMBERS["turned profiles"], KIND_NUMBERS["extruded profiles"]))
        group = np.where(is_swept, pieces.count + profile, group)
    is_region = mask_of(group[is_swept | is_designed[pieces.of_face]], len(kind))
    return np.where(is_region, ranks(is_region), -1)[group], kind[is_region]


def _fitted_surfaces(pieces: Pieces, region: Array, is_swept: Array) -> Revolved:
    measures, mesh, sweeps = pieces.facets.measures, pieces.facets.measures.mesh, pieces.sweeps
    faces = np.flatnonzero(region >= 0)
    face = max_by(region[faces], faces, region.max() + 1)
    origin = pick(measures.positions, mesh.vert[mesh.face_starts[face]])
    axis, zeros = pick(pieces.facets.normal, pieces.facets.of_face[face]), np.zeros(len(face))
    motions = sweeps.motions[sweeps.of_face[face[is_swept[face]]]]
    origin[:, is_swept[face]], axis[:, is_swept[face]] = motions.origin, motions.axis
    planes = Revolved(np.zeros(len(face), np.intp), origin, axis, zeros, np.stack([zeros, zeros + 1]), zeros)
    curved = np.flatnonzero(pieces.is_surface[pieces.of_face[face]] & ~is_swept[face])
    return planes.replaced(curved, pieces.surfaces[pieces.of_face[face[curved]]])
