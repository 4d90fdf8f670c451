"""Find the edges that cut quads into triangles, as a matching of greatest weight.

It is found by max-product belief propagation (Bayati, Shah and Sharma, "Max-product for maximum weight matching"),
which treats all triangles at once. So no order of the faces decides anything, and a tie pairs neither way.
"""

import numpy as np

from ..arrays import Array
from ..topology.measures import Measures
from ..vectors import pick

# A quad's flaw is the mean departure of its corners from right angles, plus this share of the fold along its diagonal.
FOLD_WEIGHT = 0.5
# A pair is worth this many radians, less its flaw. It is high, since a cage's triangles nearly all had a partner.
WORTH = 2.0
# A shell was made of quads if its triangles have a lower mean flaw than two equilateral ones. Triangulated cages have
# up to 0.49 and decimated models from 0.54. A triangle with no partner counts as the second figure.
EQUILATERAL_FLAW, LONE_FLAW = np.pi / 6, 0.6
# Each round carries a triangle's preference one triangle further.
ROUNDS = 40
# A pair wins by more than this, which is far above the rounding of 32-bit positions.
MARGIN = 1e-3


def diagonals(measures: Measures, edges: Array) -> Array:
    """Those of these inner edges between triangles that were the diagonals of quads."""
    mesh = measures.mesh
    corners = mesh.slot_corner.reshape(-1, 2)[edges].T
    faces, flaws = mesh.face[corners], _flaws(measures, corners)
    chosen = _matching(faces, corners - mesh.face_starts[faces], WORTH - flaws, mesh.face_count)
    face_flaws = np.full(mesh.face_count, LONE_FLAW)
    face_flaws[faces[:, chosen]] = flaws[chosen]
    shell, _ = mesh.shells
    was_quads = np.bincount(shell, face_flaws - EQUILATERAL_FLAW) < 0
    found: Array = edges[chosen & was_quads[shell[faces[0]]]]
    return found


def _flaws(measures: Measures, corners: Array) -> Array:
    """For the diagonals that these corners (2, n) run along."""
    mesh, angle = measures.mesh, measures.corner_angle
    quad_angles = np.vstack([angle[corners] + angle[mesh.next[corners[::-1]]], angle[mesh.prev[corners]]])
    fold = np.arccos(measures.dihedral_cosine[mesh.edge[corners[0]]].clip(-1, 1))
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
