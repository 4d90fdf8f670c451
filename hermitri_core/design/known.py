"""The normals that need no fitting: those of designed pieces, and given ones."""

import numpy as np

from ..arrays import Array, mask_of, max_by
from ..vectors import dot
from .intent import WIDER, Intent
from .pieces import Pieces


def known_normals(pieces: Pieces, intent: Intent, given: Array | None) -> tuple[Array | None, Array]:
    """The normals (3, C), 0 where there is none, and the corners where they are exact.

    Where several meet in a fan, a given normal goes before the widest planes', and those before a curved surface's.
    """
    mesh = pieces.facets.measures.mesh
    is_designed = intent.is_designed[pieces.of_face][mesh.face]
    if not is_designed.any():
        return given, is_designed
    fan, count = mesh.fans(mesh.is_inner & ~intent.sharp)
    piece = pieces.of_face[mesh.face]
    is_surface = pieces.is_surface[piece]
    area = pieces.area[piece] * (is_designed & ~is_surface)
    on_plane = pieces.normals * (WIDER * area > max_by(fan, area, count)[fan]) * (area > 0)
    on_surface = pieces.normals * (is_designed & is_surface)
    normals, is_exact = np.zeros_like(pieces.normals), np.zeros(len(fan), bool)
    for values, exact in (on_surface, True), (on_plane, True), (given, False):
        if values is not None:
            is_taken = mask_of(fan[dot(values, values) > 0], count)[fan]
            normals, is_exact = np.where(is_taken, values, normals), np.where(is_taken, exact, is_exact)
    return normals, is_exact
