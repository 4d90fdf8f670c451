"""What a mesh means. These decisions are all or nothing, so they are made once and kept while its vertices move."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mask_of, ranks, sum_by
from ..regions.facets import Facets, find_facets
from ..regions.mosaic import Mosaic
from ..regions.polygons import polygon_faces
from ..regions.profiles import profile_normals
from ..regions.recognition import recognise
from ..regions.rounding import size_and_rounding
from ..regions.sweeps import find_sweeps
from ..regions.turned import SPHERE, TORUS, Turned
from ..settings import Settings
from ..topology.measures import Measures
from ..topology.mesh import Part
from ..vectors import TINY, pick
from .intent import read_intent
from .known import known_normals
from .pieces import SURELY_PLANE, Pieces, make_pieces
from .shading import ANGLE_SLACK, Shading, Stated, read_shading, steep_edges

# The kinds of region, and what one of each is called.
KINDS = {
    "planes": "plane",
    "cylinders": "cylinder",
    "cones": "cone",
    "spheres": "sphere",
    "tori": "torus",
    "extruded profiles": "extruded profile",
    "turned profiles": "turned profile",
}
_NUMBER = {kind: number for number, kind in enumerate(KINDS)}
# A smooth-shaded hexagon is meant to be round. Coarser shapes fit too many surfaces to choose one.
SHADED_STEP = np.radians(61)
COARSEST_STEP = np.radians(75)
# A cone whose side is this near parallel to its axis, in radians, is called a cylinder.
LEAST_TAPER = 1e-3
# Searching a dense scan or a subdivided cage would find nothing. A larger shell than this is searched throughout
# only if it has these shares of its area in true flats, or in planar quads.
SMALL_SHELL = 600
LEAST_IN_FLATS, LEAST_IN_STRIPS = 0.01, 0.4
# A shell with this share of its area in regions is machined, however it is shaded. A creature has a flat sole at most.
LEAST_DESIGNED = 0.25


@dataclass(frozen=True)
class Reading:
    sharp: Array  # (E,) inner edges that stay sharp
    level: Array  # (E,) smooth edges inside facets
    normals: Array | None  # (3, C) unit normals to follow, 0 where they are to be fitted
    is_exact: Array  # (C,) those that come from a designed surface
    by_angle: Array  # (F,) faces that the sharp angle rules over, so that a steep tip among them stays pointed
    size: Array  # (F,) the width of each face's shell
    rounding: Array  # (F,) how far the vertices may be from where they were meant to be
    is_machined: Array  # (F,) faces whose edges may arch only as far as the bends beside them suggest
    rise: Array  # (F,) how far a face usually rises from the plane of the next, in each face's shell
    region: Array  # (F,) the designed surface that each face is part of, or -1
    kinds: Array  # for each region, its place in KINDS

    def is_of_kind(self, kind: str) -> Array:
        """A mask of faces."""
        faces: Array = np.append(self.kinds == _NUMBER[kind], False)[self.region]
        return faces

    def facets(self, measures: Measures) -> Facets:
        return Facets(measures, self.level, self.rounding)

    def measured_at(self, measures: Measures) -> "Reading":
        """With the usual rise of the whole mesh at other positions."""
        return replace(self, rise=_usual_rise(measures, self.sharp, self.is_machined))

    def on_part(self, part: Part) -> "Reading":
        return Reading(
            sharp=self.sharp[part.edges],
            level=self.level[part.edges] & part.mesh.is_inner,
            normals=None if self.normals is None else pick(self.normals, part.corners),
            is_exact=self.is_exact[part.corners],
            by_angle=self.by_angle[part.faces],
            size=self.size[part.faces],
            rounding=self.rounding[part.faces],
            is_machined=self.is_machined[part.faces],
            rise=self.rise[part.faces],
            region=self.region[part.faces],
            kinds=self.kinds,
        )


def read_mesh(measures: Measures, shading: Shading, settings: Settings) -> Reading:
    mesh = measures.mesh
    size, rounding = size_and_rounding(measures)
    stated = read_shading(measures, shading, settings)
    facets = find_facets(measures, mesh.is_inner & ~stated.sharp, rounding)
    as_stated = Reading(
        sharp=stated.sharp,
        level=facets.level,
        normals=stated.normals,
        is_exact=np.zeros(len(mesh.vert), bool),
        by_angle=np.full(mesh.face_count, settings.sharp == "angle"),
        size=size,
        rounding=rounding,
        is_machined=np.full(mesh.face_count, settings.sharp == "angle"),
        rise=np.zeros(mesh.face_count),
        region=np.full(mesh.face_count, -1),
        kinds=np.empty(0, np.intp),
    )
    # A terrain is not machined, and normals that were asked for leave nothing to recognise.
    if settings.mode == "height_field" or (settings.normals == "mesh" and _has_every_normal(stated)):
        return as_stated.measured_at(measures)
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
    swept = profile_normals(measures, sweeps, is_swept, in_profile, rounding)
    normals, is_exact = known_normals(pieces, intent, stated.normals, swept)
    region, kinds = _regions(pieces, intent.is_designed, is_swept, in_profile)
    shell, count = mesh.shells
    is_machined = intent.by_angle | (sum_by(shell, measures.area * ((region >= 0) - LEAST_DESIGNED), count) > 0)[shell]
    return replace(
        as_stated,
        sharp=intent.sharp,
        level=facets.level & ~intent.sharp,
        normals=normals,
        is_exact=is_exact,
        by_angle=intent.by_angle,
        is_machined=is_machined,
        region=region,
        kinds=kinds,
    ).measured_at(measures)


def _usual_rise(measures: Measures, sharp: Array, is_machined: Array) -> Array:
    """It is read from the whole shell, so that a part which is rebuilt alone agrees with the rest."""
    mesh = measures.mesh
    if not is_machined.any():
        return np.zeros(mesh.face_count)
    edges = np.flatnonzero(mesh.is_inner & ~sharp)
    shell, count = mesh.shells
    rise, own = measures.rises(edges), shell[mesh.edge_faces[0, edges]]
    usual: Array = sum_by(own, rise**3, count) / (sum_by(own, rise**2, count) + TINY)
    return pick(usual, shell)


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
    surfaces, kind = pieces.surfaces, np.full(pieces.count, _NUMBER["planes"])
    kind[: len(surfaces)] = np.select(
        [surfaces.kind == SPHERE, surfaces.kind == TORUS, np.abs(surfaces.slope[1]) < LEAST_TAPER],
        [_NUMBER["spheres"], _NUMBER["tori"], _NUMBER["cylinders"]],
        _NUMBER["cones"],
    )
    group = pieces.of_face
    if is_swept.any():
        mesh, sweeps = pieces.facets.measures.mesh, pieces.sweeps
        profile, count = mesh.regions(in_profile)
        turns = mask_of(profile[is_swept & sweeps.motions.turns[sweeps.of_face]], count)
        kind = np.append(kind, np.where(turns, _NUMBER["turned profiles"], _NUMBER["extruded profiles"]))
        group = np.where(is_swept, pieces.count + profile, group)
    is_region = mask_of(group[is_swept | is_designed[pieces.of_face]], len(kind))
    return np.where(is_region, ranks(is_region), -1)[group], kind[is_region]
