"""The normals that need no fitting: those of designed pieces, and given ones."""

import numpy as np

from ..arrays import Array, mask_of, max_by, sum_by
from ..vectors import dot, pick, unit
from .classification import WIDER, Classification
from .pieces import Pieces

# Normals in one fan that differ by this much, in radians, are of surfaces that do not run into each other.
CLASH = 0.15


def known_normals(pieces: Pieces, classification: Classification, given: Array | None) -> tuple[Array | None, Array]:
    """The normals (3, C), 0 where there is none, and the corners where they are exact.

    In a fan, a given normal goes first. Then come the largest pieces, or a plane that is tangent to them, which would
    show the least error as a dent.
    """
    mesh = pieces.facets.measures.mesh
    piece = pieces.of_face[mesh.face]
    if not classification.is_designed.any():
        return given, np.zeros(len(piece), bool)
    fan, count = mesh.fans(mesh.is_inner & ~classification.sharp)
    area = (pieces.area * classification.is_designed)[piece] * pieces.normals.any(axis=0)
    largest = pieces.normals * (WIDER * area > max_by(fan, area, count)[fan])
    is_tangent = dot(pieces.normals, pick(unit(sum_by(fan, largest, count)), fan)) > np.cos(CLASH)
    area *= is_tangent & ~pieces.is_surface[piece]
    planes = pieces.normals * (WIDER * area > max_by(fan, area, count)[fan])
    normals, is_exact = np.zeros_like(largest), np.zeros(len(fan), bool)
    for values, exact in (largest, True), (planes, True), (given, False):
        if values is not None:
            is_taken = mask_of(fan[dot(values, values) > 0], count)[fan]
            normals, is_exact = np.where(is_taken, values, normals), np.where(is_taken, exact, is_exact)
    return normals, is_exact
