"""The sides of the faces, each seen from the fan that it leaves."""

from functools import cached_property

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import dot, pick
from .facets import Facets
from .frame import Frame


class Spokes:
    def __init__(self, frame: Frame, facets: Facets) -> None:
        self.frame, self.facets, self.measures = frame, facets, facets.measures
        self.direction = self.measures.side / self.measures.side_length
        # Edges inside a facet say nothing of the curvature.
        self.counts = ~(facets.level | frame.collapsed)[frame.mesh.edge]

    @cached_property
    def facet(self) -> Array:
        facets: Array = self.facets.of_face[self.frame.mesh.face]
        return facets

    @cached_property
    def bends(self) -> Array:
        """How many times each fan passes from one facet to another."""
        bending = self.counts & self.frame.smooth[self.frame.mesh.edge]
        return np.bincount(self.frame.fan[bending], minlength=self.frame.fan_count)

    def total(self, values: Array) -> Array:
        return sum_by(self.frame.fan, values, self.frame.fan_count)

    def slopes(self, normals: Array) -> tuple[Array, Array]:
        """The sine of the angle that each side makes with the tangent plane, at its start and at its end."""
        frame = self.frame
        return dot(self.direction, pick(normals, frame.fan)), dot(self.direction, pick(normals, frame.next_fan))
