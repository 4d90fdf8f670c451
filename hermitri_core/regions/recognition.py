"""Give each facet to the surface that explains most, and let the surfaces take in what a Boolean has cut."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, components, mask_of, max_by, pair_keys, ranks, spread, sum_by
from ..topology.measures import FOLDED
from ..topology.mesh import Mesh
from ..vectors import TINY, dot, pick
from .fitted_seeds import fit_seeds
from .growth import GOLDEN, Members, grow
from .mosaic import Lists, Mosaic
from .proof import proved
from .seeds import Seeds, find_seeds
from .tolerance import Arcs, exceeds_tolerance
from .turned import STRAIGHT, Turned

# One seed finds a whole surface, so a patch of more vertices than this is tried from a few first: so many in each pass.
SMALL_PATCH = 600
STARTS = (24, 96, 384)
# Seeds that are fitted cost more, and come last: from this many triangles of a patch.
FITTED_STARTS = 96
# Exporters leave vertices off their faces by up to this share of the part's tolerance. Once the first primitives show
# that tolerance, the later passes allow for as much, up to this many times the rounding.
NOISE_SHARE, MOST_NOISE = 0.04, 30
# Of two surfaces with the same facets the simpler wins. These weigh a straight profile, a sphere and a torus.
PREFERENCE = np.array([1.02, 1.01, 1.0])
# A surface that loses more than this share of its facets to better ones was an echo of them.
MOST_LOST = 0.4
# A cut through a fine cylinder leaves damage many facets deep. A blend is off the surface within two or three.
CUT_DEPTH = 32
# How much deeper, and how much more leaning, a cut facet may be than the whole ones of its surface.
CUT_SLACK = 1.25
# Facets are taken in only if that accounts for this share of the unexplained area that they are part of.
# Otherwise they are the start of a blend, which leaves the surface slowly.
LEAST_EXPLAINED = 0.85
# A mesher checks its tolerance at a few points, and a sliver between them can be this much deeper than other facets.
SLIVER_SLACK = 2.5


@dataclass(frozen=True)
class _Chords:
    """How far from a surface a facet may be, to judge by the chords that are known."""

    most_depth: Array  # for each surface, by its own
    most_lean: Array
    shell_depth: Array  # for each facet, the most in its shell: one mesher made them all, to one tolerance
    shell_lean: Array


@dataclass(frozen=True)
class Recognized:
    surfaces: Turned
    arcs: Arcs
    owner: Array  # (F,) the primitive that each face is part of, or -1
    chamfers: Array  # (E,) the edges inside those that the part's tolerance has ruled out

    @staticmethod
    def nothing(mesh: Mesh) -> "Recognized":
        return Recognized(Turned.none(), Arcs.none(), np.full(mesh.face_count, -1), np.zeros(mesh.edge_count, bool))


def recognise(mosaic: Mosaic, promising: Array) -> Recognized:
    """`promising` masks the vertices to start from."""
    surfaces, members = Turned.none(), Members(np.empty(0, np.intp), np.empty(0, np.intp))
    owner, untried = np.full(mosaic.count, -1), promising.copy()
    arcs, chamfers = Arcs.none(), members
    rounding = mosaic.rounding
    for most in *STARTS, None:
        if most is None:
            seeds = _fitted_seeds(mosaic, surfaces, owner, promising)
        elif (starts := _starts(mosaic, surfaces, owner, untried, most)).any():
            untried &= ~starts
            seeds = find_seeds(mosaic, starts)
        else:
            continue
        found, new = grow(mosaic, _news(seeds, surfaces, owner))
        if len(new.facet) == 0:
            continue
        new, new_arcs = proved(mosaic, found, new)
        if len(new.facet):
            members = Members(
                np.append(members.surface, len(surfaces) + new.surface), np.append(members.facet, new.facet)
            )
            surfaces, arcs = Turned.joined([surfaces, found]), arcs.joined(new_arcs)
            owner, chamfers = _owners_within_tolerance(mosaic, surfaces, members, arcs)
            tolerance = max_by(mosaic.shell, np.append(arcs.deviation * arcs.is_certain, 0)[owner], mosaic.count)
            noise = NOISE_SHARE * tolerance[mosaic.shell] * mosaic.is_unshaded
            mosaic.rounding = np.clip(noise, mosaic.rounding, MOST_NOISE * rounding)
    if len(members.facet) == 0:
        return Recognized.nothing(mosaic.mesh)
    creases = _edges_between(mosaic, chamfers, owner)
    chords = _chords_of(mosaic, surfaces, owner)
    owner = _with_slivers(mosaic, surfaces, _with_cuts(mosaic, surfaces, owner, chords), chords)
    owner = _with_shared_facets(mosaic, surfaces, owner, chords)
    is_used = mask_of(owner[owner >= 0], len(surfaces))
    used = np.flatnonzero(is_used)
    return Recognized(surfaces[used], arcs[used], np.where(owner >= 0, ranks(is_used)[owner], -1), creases)


def _starts(mosaic: Mosaic, surfaces: Turned, owner: Array, untried: Array, most: int) -> Array:
    """A mask of vertices to seed: those between facets that are not explained, thinned to `most` in a large patch."""
    mesh, sides = mosaic.mesh, owner[mosaic.sides[:, mosaic.joints]]
    # Two bands side by side may yet be one sphere or torus.
    is_settled = (sides[0] == sides[1]) & (sides[0] >= 0) | (np.append(surfaces.kind, STRAIGHT)[sides] != STRAIGHT).any(
        axis=0
    )
    ends = mesh.edges[mosaic.joints[~is_settled]]
    vertices = np.flatnonzero(mask_of(ends, mesh.vertex_count) & untried)
    if len(vertices) > SMALL_PATCH:
        vertices = vertices[_thinned(components(mesh.vertex_count, *ends.T)[vertices], SMALL_PATCH, most)]
    return mask_of(vertices, mesh.vertex_count)


def _thinned(patch: Array, small: int, most: int) -> Array:
    """The indices of all the items in a small patch, and of about `most` from all over each larger one."""
    order = np.argsort(patch, kind="stable")
    size, rank = np.bincount(patch)[patch[order]], spread(np.bincount(patch))[1]
    return order[(size <= small) | (rank * GOLDEN % 1 * size < most)]


def _fitted_seeds(mosaic: Mosaic, surfaces: Turned, owner: Array, promising: Array) -> Seeds:
    """Among the triangles that are unexplained, and the bands beside them, which may yet be chords of a torus."""
    mesh, facets = mosaic.mesh, mosaic.facets
    is_open = (np.append(surfaces.kind, STRAIGHT)[owner] == STRAIGHT) & (facets.triangle_count <= 2)
    is_open = is_open[facets.of_face] & (mesh.sizes == 3)
    own = owner[facets.of_face]
    one, other = own[mesh.edge_faces]
    at_border = mask_of(mesh.edge_faces[:, mosaic.is_joint & (one != other)], mesh.face_count)
    starts = np.flatnonzero(is_open & ((own < 0) | at_border) & mesh.faces_at(promising))
    if len(starts):
        patch, count = mesh.regions((mosaic.is_joint | facets.level) & is_open[mesh.edge_faces].all(axis=0))
        starts = starts[mask_of(patch[own < 0], count)[patch[starts]]]
        starts = starts[_thinned(patch[starts], FITTED_STARTS, FITTED_STARTS)]
    return fit_seeds(mosaic, starts, is_open)


def _news(seeds: Seeds, surfaces: Turned, owner: Array) -> Seeds:
    """The seeds that would not just find again a surface that is known, or a band of one."""
    one, other = owner[seeds.facets]
    is_better = (np.append(surfaces.kind, STRAIGHT)[one] == STRAIGHT) & (seeds.surfaces.kind != STRAIGHT)
    new = np.flatnonzero((one < 0) | (one != other) | is_better)
    return Seeds(seeds.surfaces[new], seeds.facets[:, new])


def _owners_within_tolerance(mosaic: Mosaic, surfaces: Turned, members: Members, arcs: Arcs) -> tuple[Array, Members]:
    """Each facet's primitive, and the members of the close fits that the part's tolerance rules out."""
    is_out = np.zeros(len(surfaces), bool)
    while True:
        owner = _owners(mosaic, surfaces, members[~is_out[members.surface]])
        if not (exceeds := exceeds_tolerance(mosaic, arcs, owner)).any():
            return owner, members[(is_out & arcs.is_close)[members.surface]]
        is_out |= exceeds


def _edges_between(mosaic: Mosaic, members: Members, owner: Array) -> Array:
    """A mask of the edges between two members of one primitive, unless another primitive runs across them."""
    place, joint, beyond = mosaic.across(members.facet)
    is_between = members.include(members.surface[place], beyond, mosaic.count)
    is_between &= (owner[beyond] < 0) | (owner[beyond] != owner[members.facet[place]])
    return mask_of(joint[is_between], mosaic.mesh.edge_count)


def _owners(mosaic: Mosaic, surfaces: Turned, members: Members) -> Array:
    count = len(surfaces)
    merit = sum_by(members.surface, mosaic.facets.area[members.facet], count) * PREFERENCE[surfaces.kind]
    sizes = np.bincount(members.surface, minlength=count)
    while True:
        best = best_by(members.facet, merit[members.surface], mosaic.count)
        owner = np.where(best >= 0, members.surface[best], -1)
        kept = np.bincount(owner[owner >= 0], minlength=count)
        is_echo = (kept > 0) & (kept < (1 - MOST_LOST) * sizes)
        if not is_echo.any():
            return owner
        members = members[~is_echo[members.surface]]


def _chords_of(mosaic: Mosaic, surfaces: Turned, owner: Array) -> _Chords:
    count, whole = len(surfaces), np.flatnonzero(owner >= 0)
    sag = mosaic.depth(surfaces, owner[whole], whole)
    lean = mosaic.touches(surfaces, owner[whole], whole).lean
    shell = mosaic.shell
    own = (CUT_SLACK * max_by(owner[whole], values, count, TINY) for values in (sag, lean))
    return _Chords(*own, *(max_by(shell[whole], values, mosaic.count)[shell] for values in (sag, lean)))


def _with_cuts(mosaic: Mosaic, surfaces: Turned, owner: Array, chords: _Chords) -> Array:
    """A Boolean leaves vertices on the chords of a surface, and rounding or an edit leaves them near it."""
    # A cut square to the axis of a sphere or a torus leaves a ring that lies on a cone.
    is_band = (owner >= 0) & (surfaces.kind[owner] == STRAIGHT)
    taker, front = np.full(mosaic.count, -1), np.flatnonzero(owner >= 0)
    for _ in range(CUT_DEPTH):
        place, joint, facet = mosaic.across(front)
        surface = np.where(taker >= 0, taker, owner)[front[place]]
        is_open = (taker[facet] < 0) & ((owner[facet] < 0) | is_band[facet] & (surfaces.kind[surface] != STRAIGHT))
        surface, joint, facet = surface[is_open], joint[is_open], facet[is_open]
        is_chord = ~mosaic.is_tangent(surfaces, surface, joint, facet)
        surface, facet = np.divmod(np.unique(pair_keys(surface, facet, mosaic.count)[is_chord]), mosaic.count)
        touches = mosaic.touches(surfaces, surface, facet)
        depth = max_by(touches.pair, np.abs(touches.contact.distance), len(facet))
        # The floor of a slot has its corners on the surface too.
        depth = np.maximum(depth, mosaic.depth(surfaces, surface, facet))
        misfit = np.maximum(depth / chords.most_depth[surface], touches.lean / chords.most_lean[surface])
        best = best_by(facet[misfit < 1], -misfit[misfit < 1], mosaic.count)
        front = np.flatnonzero(best >= 0)
        if len(front) == 0:
            break
        taker[front] = surface[misfit < 1][best[front]]
    return np.where(_explains_enough(mosaic, owner, taker >= 0), taker, owner)


def _explains_enough(mosaic: Mosaic, owner: Array, is_taken: Array) -> Array:
    """The taken facets that make up nearly all of their band, or of the unexplained patch that they are in."""
    if not is_taken.any():
        return is_taken
    one, other = mosaic.sides[:, mosaic.joints]
    is_counted = is_taken | (owner >= 0) | ~mosaic.facets.is_plane
    joined = (owner[one] == owner[other]) & is_counted[one] & is_counted[other]
    patch, area = components(mosaic.count, one[joined], other[joined]), mosaic.facets.area
    enough: Array = sum_by(patch, area * (is_taken - LEAST_EXPLAINED), mosaic.count) > 0
    return np.logical_and(is_taken, enough[patch])


def _with_slivers(mosaic: Mosaic, surfaces: Turned, owner: Array, chords: _Chords) -> Array:
    """A small facet with its corners on a surface is a chord if it is no coarser than others in the shell.

    A lone triangle is one however it leans, since a sliver may stand on edge.
    """
    is_loose = (mosaic.facets.triangle_count <= 2) & (owner < 0)
    is_unfolded = mosaic.mesh.is_inner & (mosaic.facets.measures.dihedral_cosine > FOLDED)
    sides = mosaic.sides[:, is_unfolded & is_loose[mosaic.sides].any(axis=0)]
    own, beyond = np.append(sides, sides[::-1], axis=1)
    owner, is_front = owner.copy(), owner >= 0
    while len(tried := np.flatnonzero(is_loose[own] & is_front[beyond])):
        facet, surface = own[tried], owner[beyond[tried]]
        touches = mosaic.touches(surfaces, surface, facet)
        depth = mosaic.depth(surfaces, surface, facet)
        is_step = (depth < chords.shell_depth[facet]) & (touches.lean < CUT_SLACK * chords.shell_lean[facet])
        is_sliver = ~mosaic.facets.is_plane[facet] & (depth < SLIVER_SLACK * chords.shell_depth[facet])
        fits = ~mask_of(touches.pair[~touches.is_on], len(facet)) & (is_step | is_sliver)
        owner[facet[fits]] = surface[fits]
        is_front = mask_of(facet[fits], mosaic.count)
        is_loose &= ~is_front
    return owner


def _with_shared_facets(mosaic: Mosaic, surfaces: Turned, owner: Array, chords: _Chords) -> Array:
    """The surface of each face. A facet is split if it is all chords of its neighbours, as on top of a bent pipe."""
    mesh, facets = mosaic.mesh, mosaic.facets
    face_owner, planes = owner[facets.of_face], np.flatnonzero((owner < 0) & (facets.triangle_count > 2))
    place, joint, beyond = mosaic.across(planes)
    facet, surface = planes[place], owner[beyond]
    is_gentle = (surface >= 0) & (facets.measures.dihedral_cosine[joint] > np.cos(2 * chords.most_lean[surface]))
    is_chord = is_gentle & ~mosaic.is_tangent(surfaces, surface, joint, facet)
    facet, surface = np.divmod(np.unique(pair_keys(facet, surface, len(surfaces))[is_chord]), len(surfaces))
    if len(facet) == 0:
        return face_owner
    place, face = Lists.of(facets.of_face, np.arange(mesh.face_count), mosaic.count).expand(facet)
    pair = np.repeat(np.arange(len(face)), mesh.sizes[face])
    facet, surface = facet[place], surface[place]
    points = pick(mosaic.positions, mesh.vert[mesh.corners_of(face)])
    contact = surfaces[surface[pair]].contact(points)
    is_off = np.abs(contact.distance) > mosaic.rounding[facet[pair]]
    is_off |= dot(contact.normal, pick(facets.normal, facet[pair])) < np.cos(chords.most_lean[surface[pair]])
    centre = sum_by(pair, points, len(face)) / mesh.sizes[face]
    is_shallow = np.abs(surfaces[surface].contact(centre).distance) < chords.most_depth[surface]
    fits = ~mask_of(pair[is_off], len(face)) & is_shallow
    shared = face_owner.copy()
    shared[face[fits]] = surface[fits]
    return np.where(mask_of(facets.of_face[shared < 0], mosaic.count)[facets.of_face], face_owner, shared)
