"""Find the flat parts of a mesh, however they are cut into faces."""

from functools import cached_property

import numpy as np

from ..arrays import Array, mask_of, max_by, sum_by
from ..topology.measures import Measures
from ..vectors import dot, norm, pick, unit

# Faces are level within this angle, plus what rounding does to a thin face, up to the cap.
LEVEL_ANGLE = 2e-4
LEVEL_ANGLE_CAP = 0.02
# Faces that are level in pairs are one facet if their corners lie this near its plane, over its size.
PLANAR = 3e-4
# A face with less warp than this, over its width, may be a flat that was modeled by eye.
TWISTED = 0.02


def find_facets(measures: Measures, smooth: Array, rounding: Array) -> "Facets":
    """`rounding` is how far the vertices of each face may be from where they were meant to be."""
    mesh = measures.mesh
    level = smooth & (measures.dihedral_cosine > np.cos(LEVEL_ANGLE_CAP))
    edges = np.flatnonzero(level)
    faces = pick(mesh.edge_faces, edges)
    level_angle = np.minimum(LEVEL_ANGLE + (rounding[faces] / measures.width[faces]).max(axis=0), LEVEL_ANGLE_CAP)
    level[edges] = measures.dihedral_cosine[edges] > np.cos(level_angle)
    facets, edges = Facets(measures, level, rounding), np.flatnonzero(level)
    # Tiny angles add up on a dense round surface.
    if len(edges) and len(bent := edges[facets.are_bent(facets.of_face[mesh.edge_faces[0, edges]])]):
        return Facets(measures, level & ~mask_of(bent, mesh.edge_count), rounding)
    return facets


class Facets:
    """A *facet* is a largest set of faces that the edges in the mask `level` join, or else one face."""

    def __init__(self, measures: Measures, level: Array, rounding: Array) -> None:
        mesh = measures.mesh
        self.measures, self.level, self._rounding = measures, level, rounding
        self.of_face, self.count = np.arange(mesh.face_count), mesh.face_count
        self.area, self.normal = measures.area, measures.normal
        if level.any():
            self.of_face, self.count = mesh.regions(level)
            self.area = sum_by(self.of_face, measures.area, self.count)
            self.normal = unit(sum_by(self.of_face, measures.normal * measures.area, self.count) / self.area)

    def are_bent(self, facets: Array) -> Array:
        measures, mesh = self.measures, self.measures.mesh
        corners = mesh.corners_of(np.flatnonzero(mask_of(facets, self.count)[self.of_face]))
        facet, point = self.of_face[mesh.face[corners]], pick(measures.positions, mesh.vert[corners])
        center = sum_by(facet, point, self.count) / np.maximum(np.bincount(facet, minlength=self.count), 1)
        offset = point - pick(center, facet)
        height = np.abs(dot(offset, pick(self.normal, facet))) - self._rounding[mesh.face[corners]]
        bent: Array = (max_by(facet, height, self.count) > PLANAR * max_by(facet, norm(offset), self.count))[facets]
        return bent

    @cached_property
    def triangle_count(self) -> Array:
        return sum_by(self.of_face, (self.measures.mesh.sizes - 2.0) * ~self.measures.is_degenerate, self.count)

    @cached_property
    def is_twisted(self) -> Array:
        """Faces whose corners are far from one plane."""
        return mask_of(self.of_face[self.measures.warp > TWISTED * self.measures.width], self.count)

    @cached_property
    def is_plane(self) -> Array:
        """Planar to rounding. Any three points are level, so a lone triangle proves nothing."""
        is_warped = self.measures.warp > self._rounding + LEVEL_ANGLE * self.measures.width
        planes: Array = (self.triangle_count > 1) & ~mask_of(self.of_face[is_warped], self.count)
        return planes
