"""A patch of faces on a loop, and the faults that it may have."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array, chunks, pair_keys, starts_of
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..vectors import cross, dot, norm, unit

# Faces that meet at more than this angle count as folded. The rim of Blender's cone, at 117 degrees, does not.
FOLDED = np.radians(119)
# So does a face thinner than this share of its perimeter, since rounding to 32 bits could turn it over.
LEAST_WIDTH = 2e-5
# An edge must pierce a triangle by this share of both, so that rounding makes no crossing of a touch.
MARGIN = 1e-4
# The search for crossings compares every edge with every face, which takes a quarter of a second for this many.
MOST_CHECKED_FACES = 3000
CHUNK_EDGES = 128


@dataclass(frozen=True)
class Patch:
    """Faces on the points of a loop, which are numbered first, and on new ones."""

    points: Array  # (3, N)
    membrane: Array  # (3, N) the points with no bulge
    sizes: Array
    vert: Array
    part: Array  # for each face, which of the loop's parts it is in
    creases: Array = field(default_factory=lambda: np.empty((0, 2), np.intp))  # the edges that are sharp
    places: Array | None = None  # (N,) the points laid flat, unless the loop was divided

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh.from_faces(self.points.shape[1], starts_of(self.sizes), self.vert)

    @property
    def triangles(self) -> Array:
        """(T, 3), with each quad halved."""
        starts = self.mesh.face_starts[:-1, None]
        triangles: Array = self.vert[np.vstack([starts + np.arange(3), starts[self.sizes == 4] + np.array([0, 2, 3])])]
        return triangles

    @property
    def is_disk(self) -> bool:
        """False if two parts have made the same edge."""
        return bool(self.mesh.vertex_count - self.mesh.edge_count + self.mesh.face_count == 1)

    @property
    def is_crease(self) -> Array:
        """A mask of the mesh's edges."""
        return among(self.mesh.edges, self.creases, self.mesh.vertex_count)


def bends(patch: Patch, face_normals: Array) -> Array:
    """For each edge of a patch the angle between its faces, one of which may be outside the loop.

    A quad may be drawn with either diagonal, so the angle between its halves counts for its edges too.
    """
    mesh = patch.mesh
    on_loop = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
    if not patch.is_disk or not np.isfinite(patch.points).all():
        return np.full(mesh.edge_count, np.pi)
    measures = Measures(mesh, patch.points)
    cosines = measures.dihedral_cosine.copy()
    cosines[mesh.edge[on_loop]] = dot(measures.normal[:, mesh.face[on_loop]], face_normals[:, mesh.vert[on_loop]])
    corners = mesh.corner_table(np.flatnonzero(mesh.sizes == 4), 4)
    halves = unit(cross(measures.side[:, mesh.prev[corners]], measures.side[:, corners]))
    np.minimum.at(cosines, mesh.edge[corners], dot(halves, np.roll(halves, 2, axis=1)))
    cosines[mesh.edges_of(measures.width < LEAST_WIDTH * measures.perimeter)] = -1
    angles: Array = np.arccos(cosines.clip(-1, 1))
    return angles


def among(edges: Array, others: Array, vertex_count: int) -> Array:
    """A mask of the edges (E, 2) that `others` lists too, either way round."""
    keys = [pair_keys(pairs.min(axis=1), pairs.max(axis=1), vertex_count) for pairs in (edges, others)]
    return np.isin(keys[0], keys[1])


def crosses_itself(patch: Patch) -> bool:
    """Whether one of its edges pierces one of its faces. A large patch is not checked."""
    if len(patch.sizes) > MOST_CHECKED_FACES:
        return False
    edges, points = patch.mesh.edges, patch.points
    corners, ends = points[:, patch.triangles], points[:, edges]
    low, high = corners.min(axis=2)[:, None], corners.max(axis=2)[:, None]
    for part in chunks(len(edges), CHUNK_EDGES):
        own = ends[:, part, None]
        edge, triangle = np.nonzero(((own.min(axis=3) <= high) & (own.max(axis=3) >= low)).all(axis=0))
        start, stop = np.moveaxis(ends[:, part][:, edge], 2, 0)
        a, b, c = np.moveaxis(corners[:, triangle], 2, 0) - start
        # Times their sum, the barycentric coordinates of the point where the edge's line meets the triangle's plane.
        weights = np.stack([dot(stop - start, cross(p, q)) for p, q in ((b, c), (c, a), (a, b))])
        total = weights.sum(axis=0)
        along = dot(a, cross(b, c))
        shares = np.vstack([weights, along, total - along]) * np.sign(total)
        # An edge in the triangle's own plane meets it nowhere in particular.
        is_steep = np.abs(total) > MARGIN * norm(stop - start) * norm(cross(b - a, c - a))
        if (is_steep & (shares > MARGIN * np.abs(total)).all(axis=0)).any():
            return True
    return False
