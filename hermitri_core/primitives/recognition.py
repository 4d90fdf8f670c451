"""Give each facet to the surface that covers most area, and let the surfaces take in what a Boolean has cut."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, components, mask_of, max_by, pair_keys, ranks, spread, sum_by
from ..topology.measures import FOLDED
from ..topology.mesh import Mesh
from ..vectors import TINY, dot, pick
from .facet_graph import FacetGraph, Lists
from .fitted_seeds import fit_seeds
from .growth import GOLDEN, Members, grow
from .revolved import STRAIGHT, Revolved
from .seeds import Seeds, find_seeds
from .tolerance import Arcs, exceeds_tolerance
from .validation import validated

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
# A surface that loses more than this share of its facets to better ones was a poor duplicate of them.
MOST_LOST = 0.4
# A cut through a fine cylinder leaves damage many facets deep. A blend is off the surface within two or three.
CUT_DEPTH = 32
# How much deeper, and how much further off in its normal, a cut facet may be than the whole ones of its surface.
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
    most_normal_error: Array
    shell_depth: Array  # for each facet, the most in its shell: one mesher made them all, to one tolerance
    shell_normal_error: Array


@dataclass(frozen=True)
class Recognized:
    surfaces: Revolved
    arcs: Arcs
    owner: Array  # (F,) the primitive that each face is part of, or -1
    chamfers: Array  # (E,) the edges inside those that the part's tolerance has ruled out

    @staticmethod
    def nothing(mesh: Mesh) -> "Recognized":
        return Recognized(Revolved.none(), Arcs.none(), np.full(mesh.face_count, -1), np.zeros(mesh.edge_count, bool))


def recognize(graph: FacetGraph, promising: Array) -> Recognized:
    """`promising` masks the vertices to start from."""
    surfaces, members = Revolved.none(), Members(np.empty(0, np.intp), np.empty(0, np.intp))
    owner, untried = np.full(graph.count, -1), promising.copy()
    arcs, chamfers, rounding = Arcs.none(), members, graph.rounding
    for most in *STARTS, None:
        if most is None:
            seeds = _fitted_seeds(graph, surfaces, owner, promising)
        elif (starts := _starts(graph, surfaces, owner, untried, most)).any():
            untried &= ~starts
            seeds = find_seeds(graph, starts)
        else:
            continue
        found, new = grow(graph, _new_seeds(seeds, surfaces, owner))
        if len(new.facet):
            new, new_arcs = validated(graph, found, new)
            surface = np.append(members.surface, len(surfaces) + new.surface)
            members = Members(surface, np.append(members.facet, new.facet))
            surfaces, arcs = Revolved.joined([surfaces, found]), arcs.joined(new_arcs)
            owner, chamfers = _owners_within_tolerance(graph, surfaces, members, arcs)
            tolerance = max_by(graph.shell, np.append(arcs.deviation * arcs.is_certain, 0)[owner], graph.count)
            noise = NOISE_SHARE * tolerance[graph.shell] * graph.is_unshaded
            graph.rounding = np.clip(noise, graph.rounding, MOST_NOISE * rounding)
    if len(members.facet) == 0:
        return Recognized.nothing(graph.mesh)
    creases = _edges_between(graph, chamfers, owner)
    chords = _chords_of(graph, surfaces, owner)
    owner = _with_slivers(graph, surfaces, _with_cuts(graph, surfaces, owner, chords), chords)
    owner = _with_shared_facets(graph, surfaces, owner, chords)
    is_used = mask_of(owner[owner >= 0], len(surfaces))
    used = np.flatnonzero(is_used)
    return Recognized(surfaces[used], arcs[used], np.where(owner >= 0, ranks(is_used)[owner], -1), creases)


def _starts(graph: FacetGraph, surfaces: Revolved, owner: Array, untried: Array, most: int) -> Array:
    """A mask of vertices to seed: those between facets that are not explained, thinned to `most` in a large patch."""
    mesh, sides = graph.mesh, owner[graph.sides[:, graph.smooth_edges]]
    # Two cones side by side may yet be one sphere or torus.
    is_settled = (sides[0] == sides[1]) & (sides[0] >= 0) | (np.append(surfaces.kind, STRAIGHT)[sides] != STRAIGHT).any(
        axis=0
    )
    ends = mesh.edges[graph.smooth_edges[~is_settled]]
    vertices = np.flatnonzero(mask_of(ends, mesh.vertex_count) & untried)
    if len(vertices) > SMALL_PATCH:
        vertices = vertices[_thinned(components(mesh.vertex_count, *ends.T)[vertices], SMALL_PATCH, most)]
    return mask_of(vertices, mesh.vertex_count)


def _thinned(patch: Array, small: int, most: int) -> Array:
    """The indices of all the items in a small patch, and of about `most` from all over each larger one."""
    order = np.argsort(patch, kind="stable")
    size, rank = np.bincount(patch)[patch[order]], spread(np.bincount(patch))[1]
    return order[(size <= small) | (rank * GOLDEN % 1 * size < most)]


def _fitted_seeds(graph: FacetGraph, surfaces: Revolved, owner: Array, promising: Array) -> Seeds:
    """Among the triangles that are unexplained, and the cones beside them, which may yet be chords of a torus."""
    mesh, facets = graph.mesh, graph.facets
    is_open = (np.append(surfaces.kind, STRAIGHT)[owner] == STRAIGHT) & (facets.triangle_count <= 2)
    is_open = is_open[facets.of_face] & (mesh.sizes == 3)
    own = owner[facets.of_face]
    one, other = own[mesh.edge_faces]
    at_border = mask_of(mesh.edge_faces[:, graph.is_smooth & (one != other)], mesh.face_count)
    starts = np.flatnonzero(is_open & ((own < 0) | at_border) & mesh.faces_at(promising))
    if len(starts):
        patch, count = mesh.regions((graph.is_smooth | facets.level) & is_open[mesh.edge_faces].all(axis=0))
        starts = starts[mask_of(patch[own < 0], count)[patch[starts]]]
        starts = starts[_thinned(patch[starts], FITTED_STARTS, FITTED_STARTS)]
    return fit_seeds(graph, starts, is_open)


def _new_seeds(seeds: Seeds, surfaces: Revolved, owner: Array) -> Seeds:
    """The seeds that would not just find again a surface that is known, or one ring of it."""
    one, other = owner[seeds.facets]
    is_better = (np.append(surfaces.kind, STRAIGHT)[one] == STRAIGHT) & (seeds.surfaces.kind != STRAIGHT)
    new = np.flatnonzero((one < 0) | (one != other) | is_better)
    return Seeds(seeds.surfaces[new], seeds.facets[:, new])


def _owners_within_tolerance(
    graph: FacetGraph, surfaces: Revolved, members: Members, arcs: Arcs
) -> tuple[Array, Members]:
    """Each facet's primitive, and the members of the close fits that the part's tolerance rules out."""
    is_out = np.zeros(len(surfaces), bool)
    while True:
        owner = _owners(graph, surfaces, members[~is_out[members.surface]])
        if not (exceeds := exceeds_tolerance(graph, arcs, owner)).any():
            return owner, members[(is_out & arcs.is_close)[members.surface]]
        is_out |= exceeds


def _edges_between(graph: FacetGraph, members: Members, owner: Array) -> Array:
    """A mask of the edges between two members of one primitive, unless another primitive runs across them."""
    place, smooth_edge, beyond = graph.across(members.facet)
    is_between = members.include(members.surface[place], beyond, graph.count)
    is_between &= (owner[beyond] < 0) | (owner[beyond] != owner[members.facet[place]])
    return mask_of(smooth_edge[is_between], graph.mesh.edge_count)


def _owners(graph: FacetGraph, surfaces: Revolved, members: Members) -> Array:
    count = len(surfaces)
    merit = sum_by(members.surface, graph.facets.area[members.facet], count) * PREFERENCE[surfaces.kind]
    sizes = np.bincount(members.surface, minlength=count)
    while True:
        best = best_by(members.facet, merit[members.surface], graph.count)
        owner = np.append(members.surface, -1)[best]
        kept = np.bincount(owner[owner >= 0], minlength=count)
        is_duplicate = (kept > 0) & (kept < (1 - MOST_LOST) * sizes)
        if not is_duplicate.any():
            return owner
        members = members[~is_duplicate[members.surface]]


def _chords_of(graph: FacetGraph, surfaces: Revolved, owner: Array) -> _Chords:
    count, whole = len(surfaces), np.flatnonzero(owner >= 0)
    deviation = graph.depth(surfaces, owner[whole], whole)
    normal_error = graph.touches(surfaces, owner[whole], whole).normal_error
    shell = graph.shell
    own = (CUT_SLACK * max_by(owner[whole], values, count, TINY) for values in (deviation, normal_error))
    return _Chords(*own, *(max_by(shell[whole], values, graph.count)[shell] for values in (deviation, normal_error)))


def _with_cuts(graph: FacetGraph, surfaces: Revolved, owner: Array, chords: _Chords) -> Array:
    """A Boolean leaves vertices on the chords of a surface, and rounding or an edit leaves them near it."""
    # A cut square to the axis of a sphere or a torus leaves a ring that lies on a cone.
    is_ruled = (owner >= 0) & (surfaces.kind[owner] == STRAIGHT)
    taker, front = np.full(graph.count, -1), np.flatnonzero(owner >= 0)
    for _ in range(CUT_DEPTH):
        place, smooth_edge, facet = graph.across(front)
        surface = np.where(taker >= 0, taker, owner)[front[place]]
        is_open = (taker[facet] < 0) & ((owner[facet] < 0) | is_ruled[facet] & (surfaces.kind[surface] != STRAIGHT))
        surface, smooth_edge, facet = surface[is_open], smooth_edge[is_open], facet[is_open]
        is_chord = ~graph.is_tangent(surfaces, surface, smooth_edge, facet)
        surface, facet = np.divmod(np.unique(pair_keys(surface, facet, graph.count)[is_chord]), graph.count)
        touches = graph.touches(surfaces, surface, facet)
        depth = max_by(touches.pair, np.abs(touches.contact.distance), len(facet))
        # The floor of a slot has its corners on the surface too.
        depth = np.maximum(depth, graph.depth(surfaces, surface, facet))
        misfit = np.maximum(
            depth / chords.most_depth[surface], touches.normal_error / chords.most_normal_error[surface]
        )
        best = best_by(facet[misfit < 1], -misfit[misfit < 1], graph.count)
        front = np.flatnonzero(best >= 0)
        if len(front) == 0:
            break
        taker[front] = surface[misfit < 1][best[front]]
    return np.where(_explains_enough(graph, owner, taker >= 0), taker, owner)


def _explains_enough(graph: FacetGraph, owner: Array, is_taken: Array) -> Array:
    """The taken facets that make up nearly all of their cone, or of the unexplained patch that they are in."""
    if not is_taken.any():
        return is_taken
    one, other = graph.sides[:, graph.smooth_edges]
    is_counted = is_taken | (owner >= 0) | ~graph.facets.is_plane
    joined = (owner[one] == owner[other]) & is_counted[one] & is_counted[other]
    patch, area = components(graph.count, one[joined], other[joined]), graph.facets.area
    enough: Array = sum_by(patch, area * (is_taken - LEAST_EXPLAINED), graph.count) > 0
    return np.logical_and(is_taken, enough[patch])


def _with_slivers(graph: FacetGraph, surfaces: Revolved, owner: Array, chords: _Chords) -> Array:
    """A small facet with its corners on a surface is a chord if it is no coarser than others in the shell.

    A lone triangle is one whatever its normal, since a sliver may stand on edge.
    """
    is_loose = (graph.facets.triangle_count <= 2) & (owner < 0)
    is_unfolded = graph.mesh.is_inner & (graph.facets.measures.dihedral_cosine > FOLDED)
    sides = graph.sides[:, is_unfolded & is_loose[graph.sides].any(axis=0)]
    own, beyond = np.append(sides, sides[::-1], axis=1)
    owner, is_front = owner.copy(), owner >= 0
    while len(tried := np.flatnonzero(is_loose[own] & is_front[beyond])):
        facet, surface = own[tried], owner[beyond[tried]]
        touches = graph.touches(surfaces, surface, facet)
        depth = graph.depth(surfaces, surface, facet)
        is_step = (depth < chords.shell_depth[facet]) & (
            touches.normal_error < CUT_SLACK * chords.shell_normal_error[facet]
        )
        is_sliver = ~graph.facets.is_plane[facet] & (depth < SLIVER_SLACK * chords.shell_depth[facet])
        fits = ~mask_of(touches.pair[~touches.is_on], len(facet)) & (is_step | is_sliver)
        owner[facet[fits]] = surface[fits]
        is_front = mask_of(facet[fits], graph.count)
        is_loose &= ~is_front
    return owner


def _with_shared_facets(graph: FacetGraph, surfaces: Revolved, owner: Array, chords: _Chords) -> Array:
    """The surface of each face. A facet is split if it is all chords of its neighbors, as on top of a bent pipe."""
    mesh, facets = graph.mesh, graph.facets
    face_owner, planes = owner[facets.of_face], np.flatnonzero((owner < 0) & (facets.triangle_count > 2))
    place, smooth_edge, beyond = graph.across(planes)
    facet, surface = planes[place], owner[beyond]
    is_gentle = (surface >= 0) & (
        facets.measures.dihedral_cosine[smooth_edge] > np.cos(2 * chords.most_normal_error[surface])
    )
    is_chord = is_gentle & ~graph.is_tangent(surfaces, surface, smooth_edge, facet)
    facet, surface = np.divmod(np.unique(pair_keys(facet, surface, len(surfaces))[is_chord]), len(surfaces))
    if len(facet) == 0:
        return face_owner
    place, face = Lists.of(facets.of_face, np.arange(mesh.face_count), graph.count).expand(facet)
    pair = np.repeat(np.arange(len(face)), mesh.sizes[face])
    facet, surface = facet[place], surface[place]
    points = pick(graph.positions, mesh.vert[mesh.corners_of(face)])
    contact = surfaces[surface[pair]].contact(points)
    is_off = np.abs(contact.distance) > graph.rounding[facet[pair]]
    is_off |= dot(contact.normal, pick(facets.normal, facet[pair])) < np.cos(chords.most_normal_error[surface[pair]])
    center = sum_by(pair, points, len(face)) / mesh.sizes[face]
    is_shallow = np.abs(surfaces[surface].contact(center).distance) < chords.most_depth[surface]
    fits = ~mask_of(pair[is_off], len(face)) & is_shallow
    shared = face_owner.copy()
    shared[face[fits]] = surface[fits]
    return np.where(mask_of(facets.of_face[shared < 0], graph.count)[facets.of_face], face_owner, shared)
