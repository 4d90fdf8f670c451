"""The source face under each face of a refinement."""

import numpy as np

from ..arrays import Array
from ..pipeline.refinement import Refinement
from ..tessellation.carry import carry_corners


def find_source_faces(refinement: Refinement) -> Array:
    """Where Cage mode has joined two triangles to a quad, each face takes the triangle that holds its middle."""
    source, repaired = refinement.analysis.source_mesh, refinement.analysis.repaired
    mesh, faces = repaired.mesh, refinement.carry_faces(np.arange(source.face_count))
    named, corner_faces = repaired.face_values(np.arange(source.face_count)), repaired.corner_values(source.face)
    if repaired.source_faces is None or (corner_faces == named[mesh.face]).all():
        return faces
    corners = np.flatnonzero((corner_faces != named[mesh.face]) & (mesh.sizes[mesh.face] == 4))
    triangles = repaired.welded_to[source.vert[source.corner_table(named[mesh.face[corners]], 3)]]
    apexes = corners[(triangles != mesh.vert[corners]).all(axis=0)]
    partner = np.arange(source.face_count)
    partner[named[mesh.face[apexes]]] = corner_faces[apexes]
    # Blended over the quad, this is 0 along the diagonal and positive in the partner.
    side = np.zeros((len(mesh.vert), 1))
    side[apexes], side[mesh.next[mesh.next[apexes]]] = 1, -1
    sides = np.add.reduceat(carry_corners(refinement.layout, side, False)[:, 0], refinement.layout.face_starts()[:-1])
    in_partner = np.flatnonzero(sides > 1e-9)
    faces[in_partner] = partner[faces[in_partner]]
    return faces
