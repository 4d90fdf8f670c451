"""Give a face the vertices that lie on its sides, so that its neighbors can be welded to it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, starts_of
from .mesh import Mesh, next_corners
from .seams import Junctions


@dataclass(frozen=True)
class Stitched:
    """The mesh keeps its edges' numbers. Then come a further piece of an edge for each junction, and diagonals."""

    mesh: Mesh
    faces: Array  # the old face of each face
    corners: Array  # the old corner at each corner; junction k is C + k


def stitched(mesh: Mesh, junctions: Junctions) -> Stitched:
    old_count, new_count = len(mesh.vert), len(junctions.corner)
    corners = np.insert(np.arange(old_count), junctions.corner + 1, old_count + np.arange(new_count))
    vert = np.append(mesh.vert, junctions.vertex)[corners]
    edge = np.append(mesh.edge, mesh.edge_count + np.arange(new_count))[corners]
    sizes = mesh.sizes + np.bincount(mesh.face[junctions.corner], minlength=mesh.face_count)
    starts = starts_of(sizes)
    following = next_corners(starts)
    edges = np.concatenate([mesh.edges, np.empty((new_count, 2), np.intp)])
    edges[edge] = np.stack([vert, vert[following]], axis=1)

    # A triangle with one more vertex would be a quad with a straight corner, where no patch has a normal.
    face = np.repeat(np.arange(mesh.face_count), sizes)
    is_halved = (mesh.sizes == 3) & (sizes == 4)
    straight = np.flatnonzero((corners >= old_count) & is_halved[face])
    ahead = following[straight]
    opposite = following[ahead]
    behind = following[opposite]
    diagonal = len(edges) + np.arange(len(straight))
    whole = np.flatnonzero(~is_halved[face])
    order = np.append(whole, np.stack([straight, ahead, opposite, opposite, behind, straight], axis=1))
    half_edges = np.stack([edge[straight], edge[ahead], diagonal, edge[opposite], edge[behind], diagonal], axis=1)
    result = Mesh(
        mesh.vertex_count,
        starts_of(np.append(sizes[~is_halved], np.full(2 * len(straight), 3))),
        vert[order],
        np.append(edge[whole], half_edges),
        np.concatenate([edges, np.stack([vert[straight], vert[opposite]], axis=1)]),
    )
    return Stitched(result, np.append(np.flatnonzero(~is_halved), np.repeat(face[straight], 2)), corners[order])
