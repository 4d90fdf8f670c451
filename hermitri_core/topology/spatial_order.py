"""Number a mesh by where its parts lie, so that a search which samples it by index ignores the source's numbering."""

import numpy as np

from ..arrays import Array, best_by, spread, starts_of
from ..vectors import pick
from .mesh import Mesh, Part

# No two vertices of a designed shape are likely to be level along this direction.
SKEW = np.array([0.618034, 0.300283, 1.0])


def in_spatial_order(mesh: Mesh, positions: Array) -> Part:
    """The whole mesh renumbered, with the old index of everything in it."""
    height = SKEW @ positions
    vertices, faces = np.argsort(height), np.argsort(mesh.face_sum(height[mesh.vert]))
    rank = np.argsort(vertices)
    ends = np.sort(rank[mesh.edges], axis=1)
    edges = np.lexsort(ends.T)
    face, place = spread(mesh.sizes[faces])
    first, lowest = mesh.face_starts[faces][face], best_by(mesh.face, -height[mesh.vert], mesh.face_count)[faces][face]
    corners = first + (lowest - first + place) % mesh.sizes[faces][face]
    starts, edge = starts_of(mesh.sizes[faces]), pick(np.argsort(edges), mesh.edge[corners])
    return Part(
        Mesh(mesh.vertex_count, starts, rank[mesh.vert[corners]], edge, ends[edges]), vertices, edges, faces, corners
    )
