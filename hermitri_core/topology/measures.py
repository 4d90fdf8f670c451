"""Lengths, areas and angles of a mesh's flat faces."""

from functools import cached_property

import numpy as np

from ..arrays import Array, max_by
from ..vectors import TINY, cross, dot, norm, pick
from .mesh import Mesh

# A face thinner than this over its perimeter has a normal that is mostly the rounding of its 32-bit corners.
DEGENERATE_WIDTH = 2e-6
# An edge shorter than this over its face's perimeter has no direction.
DEGENERATE_LENGTH = 1e-7
# The cosine of the angle between two faces from which on they count as folded.
FOLDED = -0.5


def doubled_area_vectors(mesh: Mesh, point: Array) -> Array:
    """(3, F) from the point at each corner: each face's normal times twice its area."""
    if mesh.common_size == 3:
        return cross(point[:, 1::3] - point[:, 0::3], point[:, 2::3] - point[:, 1::3])
    if mesh.common_size == 4:
        return cross(point[:, 2::4] - point[:, 0::4], point[:, 3::4] - point[:, 1::4])
    return mesh.face_sum(cross(point - pick(point, mesh.face_starts[mesh.face]), pick(point, mesh.next) - point))


def corner_angles(mesh: Mesh, along: Array) -> Array:
    """Between the two sides at each corner, up to pi, from the unit vector along each corner's side."""
    angle: Array = np.arccos(np.clip(-dot(along, pick(along, mesh.prev)), -1, 1))
    return angle


class Measures:
    """A face with no area borrows the normal of the face that it lies against."""

    def __init__(self, mesh: Mesh, positions: Array) -> None:
        self.mesh = mesh
        self.positions = positions
        self.chord = pick(positions, mesh.edges[:, 1]) - pick(positions, mesh.edges[:, 0])
        self.length = norm(self.chord)
        point = pick(positions, mesh.vert)
        self.side = pick(point, mesh.next) - point
        self.side_length = self.length[mesh.edge]
        self.perimeter = mesh.face_sum(self.side_length)
        doubled = doubled_area_vectors(mesh, point)
        self.area = norm(doubled) / 2
        self.normal = doubled / (2 * self.area)
        self.width = 4 * self.area / self.perimeter
        self.is_degenerate = (self.width < DEGENERATE_WIDTH * self.perimeter) | (self.area < 1e-74)
        if self.is_degenerate.any():
            self._borrow_normals()

    def _borrow_normals(self) -> None:
        mesh, waiting = self.mesh, self.is_degenerate.copy()
        self.normal[:, waiting] = [[0], [0], [1]]
        corners = np.flatnonzero(waiting[mesh.face] & mesh.is_inner[mesh.edge])
        # Each round reaches one face deeper into a cluster of such faces. Those deeper still keep +Z.
        for _ in range(8):
            lending = corners[waiting[mesh.face[corners]] & ~waiting[mesh.face[mesh.twin[corners]]]]
            face, length = mesh.face[lending], self.side_length[lending]
            lending = lending[length == max_by(face, length, mesh.face_count)[face]]
            self.normal[:, mesh.face[lending]] = self.normal[:, mesh.face[mesh.twin[lending]]]
            waiting[mesh.face[lending]] = False

    @cached_property
    def is_collapsed(self) -> Array:
        """Edges of no length."""
        short: Array = self.length <= np.maximum(DEGENERATE_LENGTH * self.perimeter[self.mesh.edge_faces].max(0), 1e-74)
        return short & (self.mesh.faces_per_edge > 0)

    @cached_property
    def corner_angle(self) -> Array:
        return corner_angles(self.mesh, self.side / self.side_length)

    @cached_property
    def warp(self) -> Array:
        """How far the sides of each face rise from its plane, on average."""
        mesh = self.mesh
        if mesh.common_size == 3:
            return np.zeros(mesh.face_count)
        rise: Array = mesh.face_sum(np.abs(dot(self.side, pick(self.normal, mesh.face)))) / mesh.sizes
        return rise * ~self.is_degenerate

    @cached_property
    def dihedral_cosine(self) -> Array:
        """For each edge: 1 where its faces are level. Meaningful for inner edges alone."""
        left, right = self.mesh.edge_faces
        return dot(pick(self.normal, left), pick(self.normal, right))

    def slot_chords(self, slots: Array) -> Array:
        """The vector from each slot's vertex to the other end of its edge."""
        chords: Array = pick(self.chord, slots // 2) * (1 - 2 * (slots % 2))
        return chords

    def bends(self, edges: Array) -> Array:
        """How far apart the two unit normals are at these inner edges, which is about their angle. A mask will do."""
        bends: Array = np.sqrt(2 * np.abs(1 - self.dihedral_cosine[edges]))
        return bends

    def _reaches(self, edges: Array) -> Array:
        """(2, n): how far the face on either side reaches from each of these inner edges."""
        faces = pick(self.mesh.edge_faces, edges)
        reaches: Array = self.area[faces] * np.where(self.mesh.sizes[faces] == 3, 2, 1) / self.length[edges]
        return reaches

    def deviations(self, edges: Array) -> Array:
        """(2, n): how far each face at these inner edges would be from one arc across both."""
        reaches = self._reaches(edges)
        deviations: Array = (
            np.arccos(self.dihedral_cosine[edges].clip(-1, 1)) * reaches**2 / (4 * reaches.sum(axis=0) + TINY)
        )
        return deviations

    def rises(self, edges: Array) -> Array:
        """At each of these inner edges, how far the narrower face rises from the plane of the other."""
        rise: Array = self.bends(edges) * self._reaches(edges).min(axis=0)
        return rise
