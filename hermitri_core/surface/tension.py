"""Keep an edge of a machined part near its chord where the normals at its ends would bow it too far."""

import numpy as np

from ..arrays import Array
from ..topology.mesh import Mesh
from ..vectors import TINY, dot, pick

# How far one end's normal alone may lift the tangent, in usual deviations. A cubic rises by 4/27 of that, so by under a
# third of the usual deviation.
UNCONFIRMED = 2.0
# The further lift that two fitted normals get where they agree. It is what an arc with the usual deviation needs.
CONFIRMED = 4.0
# A tangent keeps this share of its length. A shorter one would look like a corner.
SHORTEST = 0.1


def tangent_shares(mesh: Mesh, positions: Array, end_normals: Array, is_known: Array, usual_deviation: Array) -> Array:
    """The share of its length that each slot's tangent keeps. Its direction stays, and so the surface stays G1.

    `end_normals` (3, 2, C) are at the start and the end of each corner's side, and `is_known` masks the sides with no
    fitted one. `usual_deviation` is per cell. On an arc both ends lift the edge alike. Whatever else made them differ,
    a wrong normal or a crease that was missed, the chord is within the mesher's tolerance, and so is the safe guess.
    """
    chord = pick(positions, mesh.vert[mesh.next]) - pick(positions, mesh.vert)
    lifts = dot(end_normals, chord[:, None]) * np.array([[-1], [1]])
    agreed = np.abs(lifts).min(axis=0) * (lifts.prod(axis=0) > 0)
    deviation = usual_deviation[mesh.face]
    agreed = np.where(is_known, agreed, np.minimum(agreed, CONFIRMED * deviation))
    allowed = (agreed + UNCONFIRMED * deviation) / (np.abs(lifts) + TINY)
    shares = np.ones(2 * mesh.edge_count)
    np.minimum.at(shares, np.append(mesh.slot, mesh.slot ^ 1), np.maximum(allowed, SHORTEST).ravel())
    return shares
