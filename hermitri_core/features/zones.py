"""Find the free-form zones of a mesh, whose steep edges are its coarseness and no creases.

On a machined part, steep edges close up into outlines. On a creature or a scan they are scattered in short chains with
many loose ends. Each connected zone between the primitives and the flats is judged as a whole, so a sculpt can stand
on a machined base.
"""

import numpy as np

from ..arrays import Array, components, mask_of, sum_by
from .pieces import Pieces

# A machined zone may have the two ends of one crease that fades out, and this many more for each steep edge.
ONE_CREASE, PER_STEEP_EDGE = 2, 0.03
# And this many for each edge of its outline, if it is a small part of its shell: a mesher may crumple a blend.
PER_OUTLINE_EDGE = 0.2
# A zone with this share of its area in planar quads or in sweeps is machined.
LEAST_REGULAR = 0.5


def free_form_pieces(pieces: Pieces, is_steep: Array, is_crease: Array) -> Array:
    """A mask of pieces. The two masks are of inner edges, and `is_crease` has those that the source states."""
    mesh, count = pieces.facets.measures.mesh, pieces.count
    if not is_steep.any():
        return np.zeros(count, bool)
    sides, is_border = pieces.of_face[mesh.edge_faces], mesh.is_inner & ~pieces.facets.level
    is_anchor = pieces.is_surface | pieces.is_flat
    is_inside = is_border & ~is_crease & ~is_anchor[sides].any(axis=0)
    zone = components(count, *sides[:, is_inside])
    outline = sides[:, is_border & ~is_inside & (sides[0] != sides[1])]

    is_firm = (mesh.faces_per_edge > 0) & ~mesh.is_inner | is_border & (is_steep | ~is_inside)
    steep = np.flatnonzero(is_steep & is_inside)
    is_loose_end = np.bincount(mesh.edges[is_firm].ravel(), minlength=mesh.vertex_count)[mesh.edges[steep]] == 1
    loose_ends = sum_by(zone[sides[0, steep]], is_loose_end.sum(axis=1) - PER_STEEP_EDGE, count)
    excused = PER_OUTLINE_EDGE * np.bincount(zone[outline].ravel(), minlength=count)
    is_scattered = loose_ends > ONE_CREASE + excused * (1 - sum_by(zone, pieces.share, count))
    regular = sum_by(zone, pieces.share * ((pieces.is_straight | pieces.is_swept) - LEAST_REGULAR), count)
    is_free: Array = (is_scattered & (regular < 0))[zone]
    # A small flat or primitive with nothing else around it is there by chance.
    is_island = mask_of(outline[is_free[outline[::-1]]], count) & ~mask_of(outline[~is_free[outline[::-1]]], count)
    is_free |= is_island & is_anchor & ~pieces.is_large
    return is_free
