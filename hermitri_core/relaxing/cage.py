"""The faces that relaxing moves, and how freely each of their vertices may go."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, sum_by
from ..topology.measures import doubled_area_vectors
from ..topology.mesh import Mesh
from ..vectors import dot, pick, unit
from .averages import Average


@dataclass(frozen=True)
class Cage:
    mesh: Mesh
    fan: Array  # (C,) numbered from 0
    average: Average
    freedom: Array  # (V,) from 0 to 1. It is 0 on creases and borders, which move by their own rule

    @cached_property
    def fan_vertex(self) -> Array:
        vertex = np.empty(self.fan.max() + 1, np.intp)
        vertex[self.fan] = self.mesh.vert
        return vertex

    def area_vectors(self, positions: Array) -> Array:
        return doubled_area_vectors(self.mesh, pick(positions, self.mesh.vert)) / 2

    def fan_normals(self, positions: Array, area_vectors: Array) -> Array:
        """Weighted by area and angle, as the surface's own are."""
        point = pick(positions, self.mesh.vert)
        along = unit(pick(point, self.mesh.next) - point)
        angle = np.arccos(np.clip(-dot(along, pick(along, self.mesh.prev)), -1, 1))
        return unit(sum_by(self.fan, pick(area_vectors, self.mesh.face) * angle, len(self.fan_vertex)))

    def vertex_normals(self, positions: Array) -> Array:
        return unit(sum_by(self.mesh.vert, pick(self.area_vectors(positions), self.mesh.face), self.mesh.vertex_count))

    def shared_out(self, face_values: Array) -> Array:
        """(..., V): each face's value in equal parts to its vertices."""
        mesh = self.mesh
        return sum_by(mesh.vert, pick(face_values / mesh.sizes, mesh.face), mesh.vertex_count)
