"""Tell the steep edges of a machined part from those of a coarse organic shape."""

import numpy as np

from ..arrays import Array, components, sum_by
from .pieces import SURELY_PLANE, Borders, Pieces

# Steep edges are the coarseness of an organic shape when their chains have this many loose ends per edge.
MOST_LOOSE_ENDS = 0.06
# The loose ends of one crease that fades out both ways, which are not counted.
ONE_CHAIN = 2
# Each edge of a zone's outline excuses this many more: a small blend in a part can be crumpled, and is no sculpt.
PER_OUTLINE_EDGE = 0.2
# An organic shape has hardly any planes, so this share of its area in planes and bands rules that out.
LEAST_STRAIGHT = 0.4


def organic_pieces(pieces: Pieces, borders: Borders, is_steep: Array, is_loose: Array) -> Array:
    """The pieces whose steep borders are no creases. `is_loose` masks the undecided pieces.

    On a machined part steep edges close up into outlines. On an organic shape they are scattered, in short chains
    with many loose ends. Each connected *zone* of loose pieces is judged by itself, so a relief can stand on a base.
    """
    mesh, count = pieces.facets.measures.mesh, pieces.count
    triangles = sum_by(pieces.of_face, mesh.sizes - 2.0, count)
    is_solid = pieces.is_straight & (triangles >= SURELY_PLANE)
    is_inside = is_loose[borders.sides].all(axis=0) & ~(is_steep & is_solid[borders.sides].any(axis=0))
    zone = components(count, *borders.sides[:, is_inside])

    is_gentle = is_inside & ~is_steep
    doubtful = np.flatnonzero(is_steep & is_inside)
    surplus = _loose_ends(pieces, borders, doubtful, is_gentle) - MOST_LOOSE_ENDS
    outline = np.bincount(zone[borders.sides[:, is_steep & ~is_inside]].ravel(), minlength=count)
    is_scattered = sum_by(zone[borders.sides[0, doubtful]], surplus, count) > ONE_CHAIN + PER_OUTLINE_EDGE * outline
    is_regular = pieces.is_straight | pieces.is_swept
    is_organic: Array = (is_scattered & (sum_by(zone, pieces.area * (is_regular - LEAST_STRAIGHT), count) < 0))[zone]
    return is_organic


def _loose_ends(pieces: Pieces, borders: Borders, asked: Array, is_gentle: Array) -> Array:
    """For some borders, the ends at which they meet nothing but gentle ones."""
    mesh = pieces.facets.measures.mesh
    is_firm = ~pieces.facets.level & (mesh.faces_per_edge > 0)
    is_firm[borders.edges[is_gentle]] = False
    meeting = np.bincount(mesh.edges[is_firm].ravel(), minlength=mesh.vertex_count)
    ends: Array = (meeting[mesh.edges[borders.edges[asked]]] == 1).sum(axis=1)
    return ends
