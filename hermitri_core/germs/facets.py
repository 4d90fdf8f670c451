"""Find the flat parts of a mesh, however they are cut into faces."""

from functools import cached_property

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..topology.measures import DEGENERATE_WIDTH, Measures
from ..vectors import dot, norm, pick, unit

# Faces are level within this angle, plus what rounding does to a thin face, up to the cap.
LEVEL_ANGLE = 2e-4
LEVEL_ANGLE_CAP = 0.02
# A facet is planar when its corners lie this near its plane, over its size.
PLANAR = 3e-4
# A facet is a modelled flat, and no chord of a round shape, when it is this much wider than its neighbours.
WIDER = 4.0
WIDER_THAN_EVEN_BEVEL = 1.8


class Facets:
    """A *facet* is a largest set of level faces joined by smooth edges, or else one face."""

    def __init__(self, measures: Measures, smooth: Array) -> None:
        self.measures = measures
        self.smooth = smooth
        mesh = measures.mesh
        self.level = smooth & (measures.dihedral_cosine > np.cos(LEVEL_ANGLE_CAP))
        edges = np.flatnonzero(self.level)
        faces = pick(mesh.edge_faces, edges)
        rounding = DEGENERATE_WIDTH * measures.perimeter[faces].max(axis=0) / measures.width[faces].min(axis=0)
        level_angle = np.minimum(LEVEL_ANGLE + rounding, LEVEL_ANGLE_CAP)
        self.level[edges] = measures.dihedral_cosine[edges] > np.cos(level_angle)
        self._gather()
        if self.level.any():
            # Tiny angles add up on a dense round surface.
            edges = np.flatnonzero(self.level)
            facet = self.of_face[mesh.edge_faces[0, edges]]
            if len(bent := edges[~self.are_planar(facet)]):
                self.level[bent] = False
                self._gather()

    def _gather(self) -> None:
        measures, mesh = self.measures, self.measures.mesh
        self.of_face, self.count = np.arange(mesh.face_count), mesh.face_count
        self.area, self.normal = measures.area, measures.normal
        if self.level.any():
            self.of_face, self.count = mesh.regions(self.level)
            self.area = sum_by(self.of_face, measures.area, self.count)
            self.normal = unit(sum_by(self.of_face, measures.normal * measures.area, self.count) / self.area)

    @cached_property
    def triangle_count(self) -> Array:
        return sum_by(self.of_face, self.measures.mesh.sizes - 2.0, self.count)

    def are_planar(self, facets: Array) -> Array:
        measures, mesh = self.measures, self.measures.mesh
        asked = np.zeros(self.count, bool)
        asked[facets] = True
        corners = mesh.corners_of(np.flatnonzero(asked[self.of_face]))
        facet, point = self.of_face[mesh.face[corners]], pick(measures.positions, mesh.vert[corners])
        centre = sum_by(facet, point, self.count) / np.maximum(np.bincount(facet, minlength=self.count), 1)
        offset = point - pick(centre, facet)
        height = max_by(facet, np.abs(dot(offset, pick(self.normal, facet))), self.count)
        planar: Array = (height <= PLANAR * max_by(facet, norm(offset), self.count))[facets]
        return planar

    @cached_property
    def flat_width(self) -> Array:
        """For each facet that is a modelled flat, its width across its smooth outline; 0 for the others."""
        measures, mesh = self.measures, self.measures.mesh
        if mesh.common_size == 3 and not self.level.any():
            return np.zeros(self.count)
        edges = np.flatnonzero(self.smooth & ~self.level)
        sides = self.of_face[pick(mesh.edge_faces, edges)]
        own, other, length = sides.reshape(-1), sides[::-1].reshape(-1), np.tile(measures.length[edges], 2)
        outline = sum_by(own, length, self.count) + 1e-300
        width = self.area / np.maximum(outline, 1e-9 * np.sqrt(self.area))
        beside = width[other]
        ratio = width[own] / beside
        is_flat = sum_by(own, length * (ratio > WIDER), self.count) > 0.6 * outline
        candidates = sum_by(own, length * (ratio > WIDER_THAN_EVEN_BEVEL), self.count) > 0.999 * outline
        if candidates.any():
            is_flat |= candidates & (
                max_by(own, beside, self.count) < -1.25 * max_by(own, -beside, self.count, -np.inf)
            )
        # Any three points are level, so a lone triangle proves nothing.
        is_flat &= self.triangle_count > 1
        flats = np.flatnonzero(is_flat)
        is_flat[flats] = self.are_planar(flats)
        return np.where(is_flat, width, 0)
