"""Read a mesh: its shading, then its regions, then its creases and the normals that these settle."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, mask_of, max_by, ranks, sum_by
from ..design.intent import read_intent
from ..design.known import known_normals
from ..design.pieces import SURELY_PLANE, Pieces, make_pieces
from ..design.shading import ANGLE_SLACK, Shading, Stated, read_shading, steep_edges
from ..regions.facets import Facets, find_facets
from ..regions.mosaic import Mosaic
from ..regions.polygons import polygon_faces
from ..regions.recognition import recognise
from ..regions.rounding import size_and_rounding
from ..regions.sweeps import Sweeps, find_sweeps
from ..regions.turned import SPHERE, TORUS, Turned
from ..settings import Settings
from ..topology.measures import Measures
from ..vectors import pick
from .frame import Fans
from .normals import find_normals
from .reading import KIND_NUMBERS, Reading

# A smooth-shaded hexagon is meant to be round. Coarser shapes fit too many surfaces to choose one.
SHADED_STEP = np.radians(61)
COARSEST_STEP = np.radians(75)
# Searching a dense scan or a subdivided cage would find nothing. A larger shell than this is searched throughout
# only if it has these shares of its area in true flats, or in planar quads.
SMALL_SHELL = 600
LEAST_IN_FLATS, LEAST_IN_STRIPS = 0.01, 0.4
# A shell with this share of its area in regions is machined, however it is shaded. A creature has a flat sole at most.
LEAST_DESIGNED = 0.25
# A flat-shaded one needs no more than the two ends of a spring. With none it is a scan or a sculpt.
LEAST_IF_UNSHADED = 0.003


def read_mesh(measures: Measures, shading: Shading, settings: Settings) -> Reading:
    mesh = measures.mesh
    size, rounding = size_and_rounding(measures)
    stated = read_shading(measures, shading, settings)
    facets = find_facets(measures, mesh.is_inner & ~stated.sharp, rounding)
    as_stated = replace(
        Reading.of_creases(measures, stated.sharp),
        level=facets.level,
        normals=stated.normals,
        by_angle=np.full(mesh.face_count, settings.sharp == "angle"),
        size=size,
        rounding=rounding,
    )
    # A terrain is not machined, and normals that were asked for leave nothing to recognise.
    if settings.mode == "height_field" or (settings.normals == "mesh" and _has_every_normal(stated)):
        return as_stated
    surfaces, owner = _recognised(facets, stated, rounding, settings)
    if len(surfaces) and stated.is_unshaded.any():
        is_polygon = polygon_faces(facets, surfaces, owner) & stated.is_unshaded
        corners = is_polygon[mesh.edge_faces].all(axis=0) & mesh.is_inner & ~facets.level
        stated, owner = replace(stated, sharp=stated.sharp | corners), np.where(is_polygon, -1, owner)
    may_join = mesh.is_inner & stated.is_unshaded[mesh.edge_faces[0]] & ~stated.sharp
    may_join &= ~steep_edges(measures, min(settings.sharp_angle, COARSEST_STEP)) & ~measures.is_collapsed
    sweeps = find_sweeps(facets, surfaces, owner, may_join, rounding)
    pieces = make_pieces(facets, surfaces, owner, sweeps, rounding)
    intent = read_intent(pieces, stated, settings)
    is_swept = (sweeps.of_face >= 0) & ~intent.is_designed[pieces.of_face]
    in_profile = sweeps.inner_edges(mesh, is_swept) & ~intent.sharp
    normals, is_exact = known_normals(pieces, intent, stated.normals)
    region, kinds = _regions(pieces, intent.is_designed, is_swept, in_profile)
    shell, count = mesh.shells
    designed = (sum_by(shell, measures.area * (region >= 0), count) / sum_by(shell, measures.area, count))[shell]
    is_machined = designed > np.where(intent.by_angle, LEAST_IF_UNSHADED, LEAST_DESIGNED)
    reading = replace(
        as_stated,
        sharp=intent.sharp,
        level=facets.level & ~intent.sharp,
        normals=normals,
        is_exact=is_exact,
        by_angle=intent.by_angle,
        is_machined=is_machined,
        region=region,
        kinds=kinds,
        surfaces=_fitted_surfaces(pieces, region, is_swept),
    ).measured_at(measures)
    return _with_swept_normals(reading, measures, sweeps, is_swept) if is_swept.any() else reading


def _with_swept_normals(reading: Reading, measures: Measures, sweeps: Sweeps, is_swept: Array) -> Reading:
    """They are fitted now, square to their motions, which a pose would not keep."""
    mesh = measures.mesh
    fans = Fans(mesh, mesh.is_inner & ~reading.sharp, measures.is_collapsed)
    corners, motion = np.flatnonzero(is_swept[mesh.face]), np.zeros((3, fans.fan_count))
    motions = sweeps.motions[sweeps.of_face[mesh.face[corners]]]
    motion[:, fans.fan[corners]] = motions.direction(pick(measures.positions, mesh.vert[corners]))
    fitted = find_normals(fans, reading.facets(measures), reading, np.full(mesh.face_count, np.inf), motion)
    is_new = (mask_of(fans.fan[corners], fans.fan_count) & ~fitted.is_pinned)[fans.fan]
    normals = np.where(is_new, pick(fitted.direction, fans.fan), 0 if reading.normals is None else reading.normals)
    return replace(reading, normals=normals, is_exact=reading.is_exact | is_new)


def _has_every_normal(stated: Stated) -> bool:
    return stated.normals is not None and bool(stated.normals.any(axis=0).all())


def _recognised(facets: Facets, stated: Stated, rounding: Array, settings: Settings) -> tuple[Turned, Array]:
    measures, mesh = facets.measures, facets.measures.mesh
    step = np.where(stated.is_unshaded, min(settings.sharp_angle + ANGLE_SLACK, COARSEST_STEP), SHADED_STEP)
    is_bend = mesh.is_inner & ~facets.level & ~measures.is_collapsed
    joints = is_bend & ~stated.sharp & (measures.dihedral_cosine > np.cos(step)[mesh.edge_faces[0]])

    promising = _promising(facets, ~mesh.is_inner | stated.sharp | steep_edges(measures, settings.sharp_angle))
    if not promising.any():
        return Turned.none(), np.full(mesh.face_count, -1)
    return recognise(Mosaic(facets, joints, rounding, step), promising)


def _promising(facets: Facets, is_hard: Array) -> Array:
    """The vertices to search from: all those of a small or a machined shell, and elsewhere those near a hard edge."""
    mesh, area = facets.measures.mesh, facets.measures.area
    shell, count = mesh.shells
    is_flat, is_strip = (facets.triangle_count >= SURELY_PLANE)[facets.of_face], facets.is_plane[facets.of_face]
    is_worth = np.bincount(shell) <= SMALL_SHELL
    for faces, least in (is_flat, LEAST_IN_FLATS), (is_strip, LEAST_IN_STRIPS):
        is_worth |= sum_by(shell, area * (faces - least), count) > 0
    return mesh.vertices_of(is_worth[shell] | mesh.faces_at(mask_of(mesh.edges[is_hard], mesh.vertex_count)))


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


def _fitted_surfaces(pieces: Pieces, region: Array, is_swept: Array) -> Turned:
    measures, mesh, sweeps = pieces.facets.measures, pieces.facets.measures.mesh, pieces.sweeps
    faces = np.flatnonzero(region >= 0)
    face = max_by(region[faces], faces, region.max() + 1)
    origin = pick(measures.positions, mesh.vert[mesh.face_starts[face]])
    axis, zeros = pick(pieces.facets.normal, pieces.facets.of_face[face]), np.zeros(len(face))
    motions = sweeps.motions[sweeps.of_face[face[is_swept[face]]]]
    origin[:, is_swept[face]], axis[:, is_swept[face]] = motions.origin, motions.axis
    planes = Turned(np.zeros(len(face), np.intp), origin, axis, zeros, np.stack([zeros, zeros + 1]), zeros)
    curved = np.flatnonzero(pieces.is_surface[pieces.of_face[face]] & ~is_swept[face])
    return planes.replaced(curved, pieces.surfaces[pieces.of_face[face[curved]]])
