"""Which pieces were designed as they are, which are chords of something free-form, and where the creases run."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, components, mask_of, max_by, sum_by
from ..settings import Settings
from ..vectors import cross, dot, norm, pick, unit
from .creases import Chains, carried_on, crease_odds, is_crumpled
from .organic import organic_pieces
from .pieces import SURELY_PLANE, TANGENT, Borders, Pieces, find_borders
from .shading import ANGLE_SLACK, Stated, steep_edges

# A straight piece is no chord when it is this much wider than its neighbours, in the geometric mean. No one
# neighbour counts for more than the square of 2, so a wide one and an equal one are not enough.
WIDER = 2.05
MOST_RATIO = 4.0
# Widths, or bends, within this share of each other are equal.
EQUAL_SHARE = 0.03
# How much more a chord may sag or turn than the most that is known of its kind.
CHORD_SLACK = 1.5
# A piece is no chord if it would sag too much along this share of its borders: at one end of a strip, say.
MOST_DEEP = 0.3
# Among the many faces of a free-form patch, a handful lie on some cylinder or torus by chance.
LEAST_SURE_FACES = 16
# A mesher's steps seldom kink by more than this against a plane.
STANDING_OUT = np.radians(20)
# Fewer gently joined triangles than this are facets, as on a pyramid. With this many, that would be a cone.
LEAST_FREE_TRIANGLES = 7


@dataclass(frozen=True)
class Intent:
    is_designed: Array  # pieces that keep their own normals
    sharp: Array  # (E,) creases, with those that were stated
    by_angle: Array  # (F,) faces that the sharp angle rules over, so that a steep tip among them stays pointed


def read_intent(pieces: Pieces, stated: Stated, settings: Settings) -> Intent:
    mesh = pieces.facets.measures.mesh
    is_telling = (pieces.is_straight | pieces.is_surface | pieces.is_large)[pieces.of_face] | stated.is_unshaded
    borders = find_borders(pieces, mesh.is_inner & ~stated.sharp & is_telling[mesh.edge_faces].any(axis=0))
    is_guessed = stated.is_unshaded[mesh.edge_faces[0, borders.edges]]
    is_steep = steep_edges(pieces.facets.measures, settings.sharp_angle)[borders.edges] & is_guessed
    is_steep &= ~_is_in_profile(pieces, borders)
    is_kinked = ~is_steep & ~borders.is_tangent
    is_designed = pieces.is_sure | _is_wide(pieces, borders, is_kinked) | _is_true_cylinder(pieces, borders, is_kinked)
    is_designed &= ~_may_be_chance(pieces, borders, is_kinked)
    is_designed |= _is_fillet(pieces, borders)
    is_designed |= pieces.is_large & _has_outline(pieces, borders, ~is_guessed)

    # Where the shading has chosen the creases, one is added only if neither side has room to round it off.
    is_crease = is_designed[borders.sides].all(axis=0) & (borders.kink > settings.sharp_angle + ANGLE_SLACK)
    is_crease &= (settings.sharp == "auto") & ~is_guessed
    sharp = stated.sharp | mask_of(borders.edges[is_crease], mesh.edge_count)
    intent = Intent(is_designed, sharp, np.full(mesh.face_count, settings.sharp == "angle"))
    if not stated.is_unshaded.any():
        return intent
    return _with_unshaded(pieces, borders, intent, stated.is_unshaded, is_steep, settings.sharp_angle)


def _with_unshaded(
    pieces: Pieces, borders: Borders, so_far: Intent, faces: Array, is_steep: Array, sharp_angle: float
) -> Intent:
    """Add what the shape alone says of the faces in a mask, whose shading says nothing."""
    mesh = pieces.facets.measures.mesh
    is_guessed, is_unshaded = faces[mesh.edge_faces[0, borders.edges]], mask_of(pieces.of_face[faces], pieces.count)
    # A small facet with steep edges all round is the side of a box or the tip of a horn. Its zone will tell.
    is_small = ~pieces.is_surface & (pieces.of_facets(pieces.facets.triangle_count) < SURELY_PLANE)
    is_lone = is_unshaded & is_small & ~mask_of(borders.sides[:, ~is_steep], pieces.count)
    is_cap = is_unshaded & pieces.is_straight & _is_cap(pieces, borders, ~is_steep)
    is_loose = is_unshaded & ~(so_far.is_designed & ~is_lone | is_cap)

    is_organic = organic_pieces(pieces, borders, is_steep, is_loose)
    is_inside = is_organic[borders.sides].all(axis=0)
    is_asked = is_guessed & ~borders.is_tangent & is_loose[borders.sides].any(axis=0) & ~_is_in_profile(pieces, borders)
    odds = crease_odds(pieces, borders, is_asked & ~is_inside, is_steep, is_loose)
    is_crease = (is_steep & ~is_crumpled(borders, odds) | (odds > 0)) & ~is_inside

    is_soft = ~is_crease & is_loose[borders.sides].all(axis=0)
    is_soft &= is_organic[borders.sides[0]] | _may_be_chords(pieces, borders, sharp_angle)
    is_free = is_organic | pieces.is_curved | _in_curves(pieces, borders, is_soft)
    is_no_chord = is_cap | pieces.is_cylinder & ~is_loose
    may_link = is_guessed & ~is_steep & ~is_crease & ~is_no_chord[borders.sides].any(axis=0)
    is_free, is_soft = _with_long_chords(pieces, borders, is_free, is_soft, may_link)

    is_crease |= _gentle_creases(pieces, borders, is_free, is_soft, ~is_crease & is_guessed)
    odds[is_organic[borders.sides].any(axis=0)] = -np.inf
    is_crease = carried_on(pieces, borders, is_crease, so_far.sharp, odds)
    return Intent(
        is_designed=(so_far.is_designed | is_unshaded) & ~is_free & ~pieces.of_facets(pieces.facets.is_twisted),
        sharp=so_far.sharp | mask_of(borders.edges[is_crease], mesh.edge_count),
        by_angle=so_far.by_angle | faces & ~is_organic[pieces.of_face],
    )


def _is_in_profile(pieces: Pieces, borders: Borders) -> Array:
    """The borders that lie across a sweep where its profile surely curves, however steep they are."""
    inside: Array = pieces.sweeps.crosses[borders.edges] & pieces.is_curved[borders.sides].all(axis=0)
    return inside


def _is_fillet(pieces: Pieces, borders: Borders) -> Array:
    """The surfaces that run into a plane with no kink, which no chance fit does."""
    is_plane = pieces.is_plane[borders.sides[::-1]]
    planes = sum_by(borders.sides.ravel(), (borders.share * borders.is_tangent * is_plane).ravel(), pieces.count)
    fillets: Array = pieces.is_surface & (planes > 0.5)
    return fillets


def _is_true_cylinder(pieces: Pieces, borders: Borders, is_kinked: Array) -> Array:
    """A band of a curved profile is a cone. Only symmetry makes it a cylinder, and then both its ends bend alike."""
    measures, surfaces = pieces.facets.measures, pieces.surfaces
    side, place = np.nonzero(pieces.is_cylinder[borders.sides] & is_kinked)
    own, edges = borders.sides[side, place], borders.edges[place]
    # Each face has its border running one way round the axis at one end, and the other way at the other.
    along = measures.slot_chords(2 * edges + side)
    outward = pick(measures.normal, measures.mesh.edge_faces[side, edges])
    bend = dot(cross(along, outward), surfaces[own].axis) * borders.bend[place]
    lopsided, whole = (sum_by(own, values, pieces.count) for values in (bend, np.abs(bend)))
    is_true: Array = np.abs(lopsided) > EQUAL_SHARE * whole
    return is_true


def _may_be_chance(pieces: Pieces, borders: Borders, is_kinked: Array) -> Array:
    """Small surfaces that break off in mid-curve. A band always ends so at its two rings, which says nothing."""
    breaks_off = is_kinked & (borders.is_ruling | pieces.is_sure[borders.sides])
    is_small = np.bincount(pieces.of_face, minlength=pieces.count) < LEAST_SURE_FACES
    may: Array = pieces.is_surface & is_small & mask_of(borders.sides[breaks_off], pieces.count)
    return may


def _is_wide(pieces: Pieces, borders: Borders, counts: Array) -> Array:
    """The straight pieces that are far wider than their neighbours at the borders in a mask, or have none."""
    widths = borders.widths[:, counts]
    ratio = np.clip(widths / widths[::-1], 1 / MOST_RATIO, MOST_RATIO)
    # A border that hardly bends hardly counts, so a flat stays one when an edit splits it.
    surplus = np.log(ratio / WIDER) * (pieces.facets.measures.length[borders.edges] * borders.kink)[counts]
    sides = borders.sides[:, counts].ravel()
    wide: Array = (pieces.is_straight | pieces.is_large) & (sum_by(sides, surplus.ravel(), pieces.count) >= 0)
    return wide


def _may_be_chords(pieces: Pieces, borders: Borders, sharp_angle: float) -> Array:
    """The borders at which one curved surface may run on. Lone triangles come in all sizes, so theirs all may."""
    is_straight = pieces.is_straight[borders.sides]
    is_corner = is_straight.all(axis=0) & (_turn_at_ends(pieces, borders) > sharp_angle + ANGLE_SLACK)
    may: Array = ~is_straight.any(axis=0) | borders.is_even & ~is_corner
    return may


def _turn_at_ends(pieces: Pieces, borders: Borders) -> Array:
    """Where a border ends at an outline, how far that turns. The chamfers round a hexagon end at its corners."""
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    slots = np.flatnonzero(np.repeat(~pieces.facets.level, 2))
    direction = measures.chord / measures.length
    total = sum_by(mesh.slot_vert[slots], pick(direction, slots // 2) * (1 - 2 * (slots % 2)), mesh.vertex_count)
    is_fork = np.bincount(mesh.slot_vert[slots], minlength=mesh.vertex_count) == 3
    start, end = mesh.edges[borders.edges].T
    own = pick(direction, borders.edges)
    others = np.maximum(norm(pick(total, start) - own) * is_fork[start], norm(pick(total, end) + own) * is_fork[end])
    turn: Array = 2 * np.arcsin(np.minimum(others / 2, 1))
    return turn


def _in_curves(pieces: Pieces, borders: Borders, is_soft: Array) -> Array:
    """The pieces that soft borders join to many triangles, or to three bends in a row that go the same way."""
    sides, count = borders.sides[:, is_soft], pieces.count
    cluster = components(count, *sides)
    triangles = pieces.of_facets(pieces.facets.triangle_count) * ~pieces.is_straight
    is_curve = sum_by(cluster, triangles, count) >= LEAST_FREE_TRIANGLES
    share, widths = borders.share[is_soft], borders.widths[:, is_soft]

    def has_two(chosen: Array) -> Array:
        """The straight pieces with two neighbours at the soft borders in a mask (2, n) or (n,)."""
        two: Array = sum_by(sides.ravel(), np.broadcast_to(share * chosen, sides.shape).ravel(), count) > 1.5
        return np.logical_and(two, pieces.is_straight)

    # Flats and their chamfers are wide and narrow in turn. A curve's chords change little by little.
    is_wider = widths > (1 + EQUAL_SHARE) * widths[::-1]
    zigzags = (has_two(is_wider) | has_two(is_wider[::-1]))[sides].all(axis=0)
    for same_way in borders.is_convex[is_soft], ~borders.is_convex[is_soft]:
        is_curve[cluster[sides[0, same_way & has_two(same_way)[sides].all(axis=0) & ~zigzags]]] = True
    in_curve: Array = is_curve[cluster]
    return in_curve


def _with_long_chords(
    pieces: Pieces, borders: Borders, is_free: Array, is_soft: Array, is_gentle: Array
) -> tuple[Array, Array]:
    """The free pieces and the soft borders, with the strips that carry a curve on where it hardly bends.

    A mesher makes a chord as long as its tolerance allows. So a wide strip is a chord too, if as one it would sag
    no more than the chords that are known.
    """
    is_known = is_soft & is_free[borders.sides].all(axis=0)
    if not is_known.any():
        return is_free, is_soft
    mesh, count = pieces.facets.measures.mesh, pieces.count
    widths, shell = borders.widths, mesh.shells[0][mesh.edge_faces[0, borders.edges]]
    sag = borders.kink * widths**2 / (4 * widths.sum(axis=0))
    most_sag, most_kink = (
        CHORD_SLACK * max_by(shell[is_known], values[is_known], mesh.shells[1])[shell]
        for values in (sag.max(axis=0), borders.kink)
    )
    is_open = is_gentle & (borders.kink < most_kink)
    length = np.broadcast_to(pieces.facets.measures.length[borders.edges], sag.shape)[:, is_open]
    deep_length = sum_by(
        borders.sides[:, is_open].ravel(), (length * ((sag > most_sag)[:, is_open] - MOST_DEEP)).ravel(), count
    )
    is_chord = ~pieces.is_sure & (deep_length <= 0) & ~_has_outline(pieces, borders, is_open)
    is_chord[borders.sides[:, is_gentle & borders.is_tangent & ~is_free[borders.sides].any(axis=0)]] = False
    is_link = is_open & (is_chord | is_free)[borders.sides].all(axis=0)
    curve = components(count, *borders.sides[:, is_link])
    is_free = mask_of(curve[is_free], count)[curve]
    return is_free, is_soft | is_link & is_free[borders.sides[0]]


def _is_cap(pieces: Pieces, borders: Borders, is_gentle: Array) -> Array:
    """Planes that stand out from a surface along an outline."""
    stands_out = mask_of(borders.sides[:, is_gentle & (borders.kink > STANDING_OUT)], pieces.count)
    caps: Array = stands_out & _has_outline(pieces, borders, is_gentle)
    return caps


def _has_outline(pieces: Pieces, borders: Borders, is_gentle: Array) -> Array:
    """Sure planes whose gentle borders turn. A chord has parallel ones."""
    along = np.tile(unit(pick(pieces.facets.measures.chord, borders.edges[is_gentle])), 2)
    piece, first = borders.sides[:, is_gentle].ravel(), np.zeros((3, pieces.count))
    first[:, piece] = along
    turns = mask_of(piece[np.abs(dot(along, pick(first, piece))) < np.cos(TANGENT)], pieces.count)
    has: Array = turns & (pieces.of_facets(pieces.facets.triangle_count) >= SURELY_PLANE)
    return has


def _gentle_creases(pieces: Pieces, borders: Borders, is_free: Array, is_soft: Array, among: Array) -> Array:
    """A free-form patch is tangent to a designed piece where it leaves it by less than its own steps."""
    mesh = pieces.facets.measures.mesh
    free_sides, ends = is_free[borders.sides].sum(axis=0), mesh.edges[borders.edges].T
    # How well each side is known: designed, swept or neither.
    rank = np.where(is_free, pieces.is_swept, 2)[borders.sides]
    is_inside = is_soft & (free_sides == 2) & (rank[0] == rank[1])
    at_vertex = max_by(ends[:, is_inside].ravel(), np.tile(borders.kink[is_inside], 2), mesh.vertex_count)
    own_step = max_by(pieces.of_face[mesh.face], at_vertex[mesh.vert], pieces.count) * is_free
    rim = np.flatnonzero(among & (rank[0] != rank[1]))
    excess = borders.kink[rim] - own_step[borders.sides[:, rim]].max(axis=0) - TANGENT
    is_crease = (free_sides == 0) & ~borders.is_tangent
    is_crease[rim] = Chains(pieces, borders, rim, np.ones(len(rim), bool)).averaged(excess) > 0
    creases: Array = is_crease & among
    return creases
