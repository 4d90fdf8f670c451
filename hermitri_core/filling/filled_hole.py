"""A patch in its place in the source, and how the source's data carries on over it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, components, groups_of, sum_by
from ..topology.measures import Measures
from ..vectors import dot, unit
from . import blending
from .loop import following, preceding
from .patch import Patch

# Corner values that differ by more than this at a border vertex have a seam there. Blender's own limit for UVs.
SEAM_GAP = 1e-4
# A shading normal on the border is taken up if its cosine with the patch's own is above this: 45 degrees.
SAME_SHADING = 0.7


@dataclass(frozen=True)
class FilledHole:
    """The patch numbers the B vertices of the border first. Border edge i leads from vertex i to the next."""

    patch: Patch
    vertices: Array  # (B,) in the source
    faces: Array  # (B,) the source face outside each edge
    corners: Array  # (2, B) that face's corners at the edge's start and end

    @property
    def new_points(self) -> Array:
        return self.patch.points[:, len(self.vertices) :].T

    @cached_property
    def _chart(self) -> Array:
        """Coordinates in which distances follow the surface, as far as there are any."""
        places = self.patch.places
        return self.patch.points if places is None else np.stack([places.real, places.imag])

    @cached_property
    def nearest_edges(self) -> Array:
        """For each new face, the border edge whose face it takes after. None is taken from across a cut."""
        mesh, count = self.patch.mesh, len(self.vertices)
        centers = mesh.face_sum(self._chart[:, mesh.vert]) / mesh.sizes
        middles = (self._chart[:, :count] + following(self._chart[:, :count])) / 2
        on_border = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
        result = np.empty(mesh.face_count, np.intp)
        for faces in groups_of(self.patch.part):
            edges = mesh.vert[on_border[self.patch.part[mesh.face[on_border]] == self.patch.part[faces[0]]]]
            edges = edges if len(edges) else np.arange(count)
            result[faces] = edges[blending.nearest(middles[:, edges], centers[:, faces])]
        result[mesh.face[on_border]] = mesh.vert[on_border]
        return result

    def nearest_vertices(self) -> Array:
        """For each new vertex, the nearest on the border."""
        return blending.nearest(*np.hsplit(self._chart, [len(self.vertices)]))

    def vertex_values(self, values: Array) -> Array:
        """(new vertices, k) from values (B, k) on the border."""
        ring = np.arange(len(self.vertices) + 1) % len(self.vertices)
        return blending.bounded(self._chart[:, ring], values[ring], self._chart[:, len(self.vertices) :])

    def posed(self, border: Array) -> Array:
        """The new vertices for other positions (B, 3) of the border's."""
        ring = np.arange(len(self.vertices) + 1) % len(self.vertices)
        return blending.posed(self.patch.points[:, ring], border[ring], self.new_points.T)

    def corner_values(self, values: Array, is_texture: bool = False) -> Array:
        """(new corners, k) from values (2, B, k) at `corners`. A seam in them runs on across the patch."""
        mesh, count, (starts, ends) = self.patch.mesh, len(self.vertices), values
        seams = np.flatnonzero((np.abs(starts - preceding(ends.T).T) > SEAM_GAP).any(axis=1))
        if len(seams) == 1:  # A seam that ends in the hole, as at a globe's pole, has its two sides on one stretch.
            seams = np.sort(np.append(seams, (seams + count // 2) % count))
        seams = seams if len(seams) else np.zeros(1, np.intp)
        stretch = (np.searchsorted(seams, self.nearest_edges, side="right") - 1)[mesh.face] % len(seams)
        result = np.empty((len(mesh.vert), values.shape[2]))
        for corners in groups_of(stretch):
            first, stop = np.append(seams, seams[0] + count)[stretch[corners[0]] + np.arange(2)]
            ring = np.arange(first, stop + 1) % count
            wanted, place = np.unique(mesh.vert[corners], return_inverse=True)
            spread = blending.continued if is_texture else blending.bounded
            known = np.vstack([starts[ring[:-1]], ends[ring[-2]]])
            result[corners] = spread(self._chart[:, ring], known, self._chart[:, wanted])[place]
        return result

    def corner_normals(self, outside: Array) -> Array:
        """(new corners, 3) unit normals that meet the shading normals (2, B, 3) at `corners`, where those agree."""
        mesh = self.patch.mesh
        faces = Measures(mesh, self.patch.points).normal[:, mesh.face]
        fan, fan_count = mesh.fans(mesh.is_inner & ~self.patch.is_crease)
        own = unit(sum_by(fan, faces, fan_count))[:, fan]
        on_border = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
        given = np.zeros((3, fan_count))
        for corners, normals in zip((on_border, mesh.next[on_border]), outside, strict=True):
            given += sum_by(fan[corners], normals[mesh.vert[on_border]].T, fan_count)
        given = unit(given)[:, fan]
        return np.where(dot(given, own) > SAME_SHADING, given, own).T

    def crease_edges(self) -> Array:
        """(k, 3): for each sharp edge of the patch, the border vertex where its crease comes in, and its two ends."""
        creases, count = self.patch.creases, len(self.vertices)
        root = components(self.patch.points.shape[1], *creases.T)[creases[:, 0]]
        return np.column_stack([root, creases])[root < count]
