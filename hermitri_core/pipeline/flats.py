"""Flat faces, and those of them that their curved edges would turn over."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..primitives.facets import Facets
from ..source import SourceMesh
from ..surface.net import Net
from ..topology.continuity import continuous_edges
from ..topology.mesh import Mesh, Part
from ..validity.jacobian import least_jacobian
from ..vectors import dot, pick
from .analysis import Analysis

# A face is flat when its normals and tangents leave its plane by less than this angle.
FLAT = 1e-4
# A flat patch squeezed to this share of its mean area somewhere is as good as turned over.
OVERLAPPING = 0.02


@dataclass(frozen=True)
class Refills:
    """The flat regions (*flats*) that are triangulated again from their outlines, and so carry no patches."""

    overlapping: Array  # flat faces that their curved edges turn over, and that refilling can mend
    faces: Array  # the whole flats that those are in
    dissolvable: Array  # edges inside flats that carry no seam or mark

    @staticmethod
    def none(mesh: Mesh) -> "Refills":
        no_faces = np.zeros(mesh.face_count, bool)
        return Refills(no_faces, no_faces, np.zeros(mesh.edge_count, bool))

    def on_part(self, part: Part) -> "Refills":
        return Refills(self.overlapping[part.faces], self.faces[part.faces], self.dissolvable[part.edges])


def find_refills(analysis: Analysis, source: SourceMesh, germs: Germs, net: Net, doubtful: Array) -> Refills:
    """`doubtful` masks the cells that may fold."""
    frame, mesh = germs.frame, germs.frame.mesh
    if not doubtful.any() or not (germs.facets.level.any() or len(frame.hard_corners)):
        return Refills.none(mesh)
    is_flat = flat_faces(frame, germs.facets, net)
    cells = np.flatnonzero(doubtful & is_flat[frame.cells.face])
    overlapping = mask_of(frame.cells.face[cells[least_jacobian(net, cells) < OVERLAPPING]], mesh.face_count)
    if not overlapping.any():
        return Refills.none(mesh)
    dissolvable = _dissolvable(analysis, source, germs.facets, is_flat)
    overlapping &= mesh.face_sum(dissolvable[mesh.edge]) | (mesh.sizes > 3)
    flat, count = mesh.regions(dissolvable)
    return Refills(overlapping, mask_of(flat[overlapping], count)[flat], dissolvable)


def flat_faces(frame: Frame, facets: Facets, net: Net) -> Array:
    mesh, cells = net.mesh, frame.cells
    normal = pick(facets.normal, facets.of_face[cells.face[mesh.face]])
    is_bent = mesh.face_sum(dot(normal, pick(net.normals, net.start_normal)) < np.cos(FLAT))
    corners = np.flatnonzero(~is_bent[mesh.face])
    normal, slot = pick(normal, corners), mesh.slot[corners]
    chord = pick(net.positions, mesh.slot_vert[slot ^ 1]) - pick(net.positions, mesh.slot_vert[slot])
    size = facets.measures.perimeter[cells.face[mesh.face[corners]]]
    for vector in chord, pick(net.tangents, slot), pick(net.tangents, slot ^ 1):
        is_bent[mesh.face[corners[np.abs(dot(vector, normal)) > FLAT * size]]] = True
    return ~mask_of(cells.face[is_bent], frame.mesh.face_count)


def _dissolvable(analysis: Analysis, source: SourceMesh, facets: Facets, is_flat: Array) -> Array:
    mesh, repaired = analysis.frame.mesh, analysis.repaired
    edges = np.flatnonzero(facets.level & is_flat[mesh.edge_faces].all(axis=0))
    return mask_of(edges[continuous_edges(repaired, source, edges)], mesh.edge_count)
