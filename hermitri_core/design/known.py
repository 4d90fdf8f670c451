"""The normals that need no fitting: those of designed pieces, and given ones."""

import numpy as np

from ..arrays import Array, best_by, mask_of, max_by
from ..topology.measures import Measures
from ..vectors import dot, pick
from .intent import WIDER, Intent
from .pieces import Pieces

# Normals in one fan that differ by this much, in radians, are of surfaces that do not run into each other.
CLASH = 0.15


def known_normals(pieces: Pieces, intent: Intent, given: Array | None) -> tuple[Array | None, Array]:
    """The normals (3, C), 0 where there is none, and the corners where they are exact.

    Where several meet in a fan, a given normal goes before the widest planes', and those before a curved surface's.
    A plane or a surface gives way if it clashes with the longest edge's normal.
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
    leader = _at_longest_edge(pieces.facets.measures, fan, count, pieces.normals * is_designed)
    on_surface, on_plane = (each * (dot(each, leader) > np.cos(CLASH)) for each in (on_surface, on_plane))
    normals, is_exact = np.zeros_like(pieces.normals), np.zeros(len(fan), bool)
    for values, exact in (on_surface, True), (on_plane, True), (given, False):
        if values is not None:
            is_taken = mask_of(fan[dot(values, values) > 0], count)[fan]
            normals, is_exact = np.where(is_taken, values, normals), np.where(is_taken, exact, is_exact)
    return normals, is_exact


def _at_longest_edge(measures: Measures, fan: Array, count: int, normals: Array) -> Array:
    """For each corner, the one of its fan's normals in which an error would cost most."""
    reach = np.maximum(measures.side_length, measures.side_length[measures.mesh.prev]) * normals.any(axis=0)
    return pick(normals, best_by(fan, reach, count)[fan])
