"""Tell the steep edges of a machined part from those of a coarse organic shape."""

import numpy as np

from ..arrays import Array, best_by, components, max_by, median_by, sum_by
from ..vectors import dot, pick, unit
from .pieces import SURELY_PLANE, Borders, Pieces

# Steep edges are the coarseness of an organic shape when their chains have this many loose ends per edge.
MOST_LOOSE_ENDS = 0.06
# The loose ends of one crease that fades out both ways, which are not counted.
ONE_CHAIN = 2
# An organic shape has hardly any planes, so this share of its triangles in planes and bands rules that out.
LEAST_STRAIGHT = 0.4
# Elsewhere a chain needs this many edges per loose end to be a crease that fades out.
LEAST_CHAIN = 2
# A mesher's steps are rarely over twice the next. Below the angle, a corner that is rounded off does little harm.
ABRUPT = 2.5
LEAST_ABRUPT = np.radians(15)
# A fillet leaves its wall by half a step. A narrow face that leaves a wide one by more than this is a chamfer.
COARSE_KINK = np.radians(28)
# A mesher holds both the sag and the angle. A border is out of tolerance when the sag that smoothing it would imply,
# times the square of its kink in radians, is this many times the median sag of its shell's faces.
MOST_SAG = 1.0
# A crease is carried on over at most this many edges. Each has at least this share of the kink of the last, this
# share of the steps beside it, and this much in all: below that, rounding it off does little harm.
MOST_CARRIED, FADING, STANDS_OUT, LEAST_CARRIED = 24, 0.4, 0.7, np.radians(13)


def steep_creases(pieces: Pieces, borders: Borders, is_steep: Array, is_loose: Array) -> tuple[Array, Array]:
    """The steep borders that are creases, and the pieces that are organic. `is_loose` masks the undecided pieces.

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
    is_scattered = sum_by(zone[borders.sides[0, doubtful]], surplus, count) > ONE_CHAIN + MOST_LOOSE_ENDS * outline
    is_regular = pieces.is_straight | pieces.is_swept
    is_organic = (is_scattered & (sum_by(zone, triangles * (is_regular - LEAST_STRAIGHT), count) < 0))[zone]

    is_gentle &= ~_is_abrupt(pieces, borders, is_gentle) & (borders.is_even | (borders.kink < COARSE_KINK))
    doubtful = np.flatnonzero(is_inside & ~is_gentle)
    ends = mesh.edges[borders.edges[doubtful]]
    chain = components(mesh.vertex_count, *ends.T)[ends[:, 0]]
    spare_edges = 1.0 - LEAST_CHAIN * _loose_ends(pieces, borders, doubtful, is_gentle)
    is_crease = is_steep.copy()
    is_crease[doubtful] = (sum_by(chain, spare_edges, 0) >= 0)[chain] & ~is_organic[borders.sides[0, doubtful]]
    return is_crease, is_organic


def out_of_tolerance(pieces: Pieces, borders: Borders, is_gentle: Array, is_loose: Array) -> Array:
    """Those of the gentle borders that no mesher would have left in a curve, beside the others that it made."""
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    is_asked = is_gentle & is_loose[borders.sides].any(axis=0)
    if not is_asked.any():
        return is_asked
    one, other = pieces.of_face[mesh.edge_faces]
    is_step = mesh.is_inner & ~pieces.facets.level & (one == other)
    is_step[borders.edges[is_gentle & is_loose[borders.sides].all(axis=0)]] = True
    steps, (shell, count) = np.flatnonzero(is_step), mesh.shells
    sag = max_by(pick(mesh.edge_faces, steps).ravel(), np.tile(measures.sags(steps).max(axis=0), 2), mesh.face_count)
    usual = median_by(shell, sag, measures.area * (sag > 0), count)
    edges = borders.edges[is_asked]
    usual = usual[shell[mesh.edge_faces[0, edges]]]
    is_out = is_asked.copy()
    is_out[is_asked] = (measures.sags(edges).max(axis=0) * borders.kink[is_asked] ** 2 > MOST_SAG * usual) & (usual > 0)
    return is_out


def carried_on(pieces: Pieces, borders: Borders, is_crease: Array, is_stated: Array, among: Array) -> Array:
    """The creases, carried on from their loose ends over the borders `among`. `is_stated` masks other sharp edges.

    Two surfaces meet at an angle that changes little by little, so a crease does not end where it falls below a limit.
    """
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    count, ends = mesh.vertex_count, mesh.edges[borders.edges]
    others = np.bincount(mesh.edges[is_stated | ~mesh.is_inner & (mesh.faces_per_edge > 0)].ravel(), minlength=count)
    is_crease, slot_vertex = is_crease.copy(), ends.ravel()
    among = among & (borders.kink > STANDS_OUT * _step_beside(pieces, borders, ~is_crease))
    for _ in range(MOST_CARRIED):
        on_crease = np.flatnonzero(np.repeat(is_crease, 2))
        is_loose_end = (np.bincount(slot_vertex[on_crease], minlength=count) == 1) & (others == 0)
        ahead = np.flatnonzero(is_loose_end[slot_vertex] & np.repeat(among & ~is_crease, 2))
        if len(ahead) == 0:
            break
        behind = max_by(slot_vertex[on_crease], on_crease, count).astype(np.intp)[slot_vertex[ahead]]
        one, other = (unit(measures.slot_chords(2 * borders.edges[at // 2] + at % 2)) for at in (ahead, behind))
        kink = borders.kink[ahead // 2] * -dot(one, other)
        goes_on = kink > np.maximum(FADING * borders.kink[behind // 2], LEAST_CARRIED)
        if not goes_on.any():
            break
        best = best_by(slot_vertex[ahead[goes_on]], kink[goes_on], count)
        is_crease[ahead[goes_on][best[best >= 0]] // 2] = True
    return is_crease


def _loose_ends(pieces: Pieces, borders: Borders, asked: Array, is_gentle: Array) -> Array:
    """For some borders, the ends at which they meet nothing but gentle ones."""
    mesh = pieces.facets.measures.mesh
    is_firm = ~pieces.facets.level & (mesh.faces_per_edge > 0)
    is_firm[borders.edges[is_gentle]] = False
    meeting = np.bincount(mesh.edges[is_firm].ravel(), minlength=mesh.vertex_count)
    ends: Array = (meeting[mesh.edges[borders.edges[asked]]] == 1).sum(axis=1)
    return ends


def _is_abrupt(pieces: Pieces, borders: Borders, is_gentle: Array) -> Array:
    """Borders that bend far more than any at the far corners of their two faces: corners in a finely cut curve."""
    beside = _step_beside(pieces, borders, is_gentle)
    abrupt: Array = (beside > 0) & (borders.kink > np.maximum(ABRUPT * beside, LEAST_ABRUPT))
    return abrupt


def _step_beside(pieces: Pieces, borders: Borders, is_gentle: Array) -> Array:
    """For each border, the largest kink of the gentle ones at the far corners of its two faces."""
    mesh = pieces.facets.measures.mesh
    ends = mesh.edges[borders.edges[is_gentle]].ravel()
    step = max_by(ends, np.repeat(borders.kink[is_gentle], 2), mesh.vertex_count)
    beside: Array = np.max(
        [step[mesh.vert[mesh.prev[mesh.slot_corner[2 * borders.edges + end]]]] for end in (0, 1)], axis=0
    )
    return beside
