"""Find the edges that cut quads into triangles, as a matching of greatest weight.

It is found by max-product belief propagation (Bayati, Shah and Sharma, "Max-product for maximum weight matching"),
which treats all triangles at once. So no order of the faces decides anything, and a tie pairs neither way.
"""

import numpy as np

from ..arrays import Array
from ..topology.measures import Measures
from ..vectors import pick

# A pair is worth this, less its quad's flaws: the mean departure of its corners from right angles, and this share of
# the fold along its diagonal. All in radians. Two equilateral triangles have a flaw of 0.52.
WORTH, FOLD_WEIGHT = 0.9, 0.3
# Each round carries a triangle's preference one triangle further.
ROUNDS = 40
# A pair wins by more than this, which is far above the rounding of 32-bit positions.
MARGIN = 1e-3
# A shell was made of quads if its pairs cover this share of its triangles...
LEAST_PAIRED = 0.6


def diagonals(measures: Measures, edges: Array) -> Array:
    """Those of these inner edges between triangles that were the diagonals of quads."""
    mesh = measures.mesh
    flaws = _flaws(measures, edges)
    chosen = _matching(
        mesh.edge_faces[:, edges],
        mesh.slot_corner.reshape(-1, 2)[edges].T - mesh.face_starts[mesh.edge_faces[:, edges]],
        WORTH - flaws,
        mesh.face_count,
    )
    shell, count = mesh.shells
    own = shell[mesh.edge_faces[0, edges]]
    paired = 2 * np.bincount(own[chosen], minlength=count) / np.bincount(shell)
    found: Array = edges[chosen & (paired >= LEAST_PAIRED)[own]]
    return found


def _flaws(measures: Measures, edges: Array) -> Array:
    mesh, angle = measures.mesh, measures.corner_angle
    corners = mesh.slot_corner.reshape(-1, 2)[edges].T
    quad_angles = np.vstack([angle[corners] + angle[mesh.next[corners[::-1]]], angle[mesh.prev[corners]]])
    fold = np.arccos(measures.dihedral_cosine[edges].clip(-1, 1))
    flaws: Array = np.abs(quad_angles - np.pi / 2).mean(axis=0) + FOLD_WEIGHT * fold
    return flaws


def _matching(faces: Array, sides: Array, worth: Array, face_count: int) -> Array:
    """A mask of the chosen pairs. Each joins two `faces` (2, n) at those `sides` of them, from 0 to 2."""
    places = sides * face_count + faces
    offers, rivals = np.zeros((3, face_count)), np.zeros(faces.shape)
    for _ in range(ROUNDS):
        # What each face would gain by a pair, once its partner has been paid what it could gain elsewhere.
        offers.reshape(-1)[places] = np.maximum(worth - rivals[::-1], 0)
        rivals += (pick(np.maximum(offers[[1, 2, 0]], offers[[2, 0, 1]]).ravel(), places) - rivals) * 0.7
    chosen = worth - rivals.sum(axis=0) > MARGIN
    is_sole: Array = chosen & (np.bincount(faces[:, chosen].ravel(), minlength=face_count)[faces] == 1).all(axis=0)
    return is_sole
