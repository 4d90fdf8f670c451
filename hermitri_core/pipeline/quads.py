"""Give a cage that arrived in triangles its quads back."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, mask_of, ranks, starts_of
from ..cage.pairing import diagonals
from ..settings import Settings
from ..source import SourceMesh
from ..topology.continuity import continuous_edges
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..topology.repair import Repaired


def with_triangles_paired(source: SourceMesh, settings: Settings, repaired: Repaired) -> Repaired:
    """Only in a shell that is all triangles. One with any other face was modeled as it is."""
    mesh = repaired.mesh
    if not (mesh.sizes == 3).any():
        return repaired
    shell, count = mesh.shells
    is_triangulated = ~mask_of(shell[mesh.sizes > 3], count)[shell]
    edges = np.flatnonzero(mesh.is_inner & is_triangulated[mesh.edge_faces[0]])
    if len(edges) == 0:
        return repaired
    edges = edges[_carry_nothing(source, settings, repaired, edges)]
    edges = diagonals(Measures(mesh, repaired.positions(source.positions)), edges)
    return _dissolved(repaired, edges) if len(edges) else repaired


def _carry_nothing(source: SourceMesh, settings: Settings, repaired: Repaired, edges: Array) -> Array:
    """Whether each of these edges could go with no loss: it is no seam or crease, and no border of the selection."""
    creases = source.edge_creases, source.marked_edges if settings.sharp == "marked" else None
    masks = source.selection, None if repaired.backs is None else repaired.backs.is_paired
    source = replace(
        source,
        edge_data=[*source.edge_data, *(values for values in creases if values is not None)],
        face_data=[*source.face_data, *(values for values in masks if values is not None)],
    )
    sides = [repaired] if repaired.backs is None else [repaired, repaired.from_behind()]
    is_plain: Array = np.all([continuous_edges(side, source, edges) for side in sides], axis=0)
    return is_plain


def _dissolved(repaired: Repaired, edges: Array) -> Repaired:
    """Each quad takes the place of the first of its triangles."""
    mesh = repaired.mesh
    one, other = np.sort(mesh.slot_corner.reshape(-1, 2)[edges], axis=1).T
    sizes = mesh.sizes + mask_of(mesh.face[one], mesh.face_count)
    faces = np.flatnonzero(~mask_of(mesh.face[other], mesh.face_count))
    # The first triangle's side along the diagonal gives way to the two outer sides of the second.
    corners = np.arange(len(mesh.vert))
    corners[one] = mesh.next[other]
    corners = np.insert(corners, one + 1, mesh.prev[other])
    corners = corners[np.repeat(mask_of(faces, mesh.face_count), sizes)]
    stays = ~mask_of(edges, mesh.edge_count)
    new_edge = np.append(np.where(stays, ranks(stays), -1), -1)  # The last entry keeps an edge that is gone so.
    quads = Mesh(
        mesh.vertex_count, starts_of(sizes[faces]), mesh.vert[corners], new_edge[mesh.edge[corners]], mesh.edges[stays]
    )
    return replace(
        repaired,
        mesh=quads,
        edge_of=new_edge[:-1] if repaired.edge_of is None else new_edge[repaired.edge_of],
        piece_of=None if repaired.piece_of is None else new_edge[repaired.piece_of],
        source_faces=faces if repaired.source_faces is None else repaired.source_faces[faces],
        source_corners=corners if repaired.source_corners is None else repaired.source_corners[corners],
    )
