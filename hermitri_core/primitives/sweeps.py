"""Find the faces that one profile makes when it is extruded or turned, whatever its shape.

Seen in the section, all the vertices of such a *sweep* lie on one curve, so the four around any of its edges lie on
an arc. On another surface they scatter. But what is cut out of a sweep has its rim on that curve too, and often no
other vertices: its faces are told from chords by their normals and their chordal deviation.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of, max_by, median_by, sum_by
from ..topology.mesh import Mesh
from ..vectors import dot, pick
from .facets import Facets
from .motion_search import LEAST_BENDS, likeliest_motions
from .motions import APART, Hinges, Motions
from .revolved import Revolved

# A shell is tried with this many motions in turn.
MOTIONS = 3
# The motion runs along a plane or a surface that it makes, to within this sine.
MOST_TILT = 0.01
# A chord's plane tilts against the motion by half the bend beside it. Twice that is allowed, up to this sine.
MOST_CHORD_TILT = 0.6
# Hardly one chord in a thousand deviates by this many times the median.
MOST_DEVIATION = 8.0
# Of a sweep's hinges, this share are within this share of their rise of an arc. On a loft hardly any are.
LEAST_EXACT, EXACT = 0.2, 0.001
# It takes this many triangles to show that a profile bends, each by this many times the rounding.
LEAST_BENT, CLEARLY = 2, 10


@dataclass(frozen=True)
class Sweeps:
    motions: Motions
    of_face: Array  # the motion that sweeps each face, or -1
    crosses: Array  # (E,) edges inside a sweep that run across its motion. No corner of the profile is among them
    is_curved: Array  # faces that are surely chords of the profile, though they may lie in a plane or on a cone

    def inner_edges(self, mesh: Mesh, among: Array) -> Array:
        """A mask of the inner edges at which one motion sweeps both faces, and both are in the mask `among`."""
        one, other = np.where(among, self.of_face, -1)[mesh.edge_faces]
        inner: Array = mesh.is_inner & (one == other) & (one >= 0)
        return inner


def find_sweeps(facets: Facets, surfaces: Revolved, owner: Array, may_join: Array, rounding: Array) -> Sweeps:
    """`owner` is each face's surface, or -1, and `may_join` masks the edges that bend by no more than a step."""
    mesh = facets.measures.mesh
    of_face, crosses, found = np.full(mesh.face_count, -1), np.zeros(mesh.edge_count, bool), Motions.joined([])
    one, other = owner[mesh.edge_faces]
    is_bend = may_join & ((one < 0) | (one != other)) & ~facets.level
    untried = is_bend.copy()
    for _ in range(MOTIONS):
        motions, of_shell = likeliest_motions(facets, surfaces, owner, np.flatnonzero(untried), rounding)
        if len(motions) == 0:
            break
        tried = np.where(of_face < 0, of_shell[mesh.shells[0]], -1)
        edges = np.flatnonzero(mesh.is_inner & (tried[mesh.edge_faces] >= 0).all(axis=0))
        faces = pick(mesh.edge_faces, edges)
        hinges = Hinges.of(facets.measures, edges, motions[tried[faces[0]]], rounding[faces[0]])
        is_member = _is_chord(
            facets, edges, hinges, may_join, _follows(facets, surfaces, owner, motions, tried, may_join)
        )
        is_swept = _validated(facets, edges, hinges, is_member, may_join, is_bend, rounding)
        of_face[is_swept], found = len(found) + tried[is_swept], Motions.joined([found, motions])
        crosses[edges[is_swept[faces].all(axis=0) & hinges.is_across & hinges.is_near]] = True
        untried &= mask_of(edges[~hinges.is_near & ~is_swept[faces].any(axis=0)], mesh.edge_count)
    return Sweeps(found, of_face, crosses, _in_curves(facets, owner, found, of_face, crosses, rounding))


def _follows(
    facets: Facets, surfaces: Revolved, owner: Array, motions: Motions, tried: Array, may_join: Array
) -> Array:
    """The faces that the motions `tried` for them run along: exactly, if they are in a plane or on a surface."""
    measures, mesh = facets.measures, facets.measures.mesh
    corners = mesh.corners_of(np.flatnonzero(tried >= 0))
    face, points = mesh.face[corners], pick(measures.positions, mesh.vert[corners])
    normals, is_owned = pick(measures.normal, face), owner[face] >= 0
    normals[:, is_owned] = surfaces[owner[face[is_owned]]].contact(points[:, is_owned]).normal
    tilt = np.abs(dot(normals, motions[tried[face]].direction(points)))
    bend = measures.bends(may_join)
    bend = max_by(mesh.edges[may_join].ravel(), np.repeat(bend, 2), mesh.vertex_count)
    normal_error = np.minimum(max_by(face, bend[mesh.vert[corners]], mesh.face_count), MOST_CHORD_TILT)[face]
    leaves = tilt > MOST_TILT + normal_error * (~is_owned & (facets.triangle_count[facets.of_face[face]] <= 2))
    piece = np.where(owner >= 0, facets.count + owner, facets.of_face)
    follows: Array = (tried >= 0) & ~mask_of(piece[face[leaves]], facets.count + len(surfaces))[piece]
    return follows


def _is_chord(facets: Facets, edges: Array, hinges: Hinges, may_join: Array, among: Array) -> Array:
    """The faces in the mask `among` most of whose edges lie on arcs, and that deviate no more than chords do."""
    measures, mesh = facets.measures, facets.measures.mesh
    faces, (shell, count) = pick(mesh.edge_faces, edges), mesh.shells
    # An edge along the motion shows three points, which lie on some arc whatever the face beyond.
    votes = np.where(hinges.is_across, np.where(hinges.is_near, 1, -1), hinges.is_near / 2)
    votes *= may_join[edges] & among[faces].all(axis=0)
    is_chord = sum_by(faces.ravel(), np.tile(votes, 2), mesh.face_count) > 0
    inner = edges[is_chord[faces].all(axis=0) & ~facets.level[edges]]
    deviation = max_by(pick(mesh.edge_faces, inner).ravel(), measures.deviations(inner).ravel(), mesh.face_count)
    is_chord &= deviation <= MOST_DEVIATION * median_by(shell, deviation, measures.area * (deviation > 0), count)[shell]
    return is_chord


def _validated(
    facets: Facets, edges: Array, hinges: Hinges, is_member: Array, may_join: Array, is_bend: Array, rounding: Array
) -> Array:
    """The members in connected sets with many hinges that are far nearer to arcs than chance would have them."""
    measures, mesh = facets.measures, facets.measures.mesh
    faces = pick(mesh.edge_faces, edges)
    is_link = hinges.is_near & may_join[edges] & is_member[faces].all(axis=0)
    sweep, count = mesh.regions(mask_of(edges[is_link], mesh.edge_count))
    asked = np.flatnonzero(is_link & is_bend[edges] & hinges.has_middle)
    face = faces[0, asked]
    on = sum_by(sweep[face], hinges.off[asked] < EXACT * measures.rises(edges[asked]) + rounding[face], count)
    is_valid: Array = (on >= LEAST_BENDS) & (on > LEAST_EXACT * np.bincount(sweep[face], minlength=count))
    return pick(is_valid, sweep)


def _in_curves(
    facets: Facets, owner: Array, motions: Motions, of_face: Array, crosses: Array, rounding: Array
) -> Array:
    """The faces that are chords of the profile, even where they are planar or on a cone: it bends beside them."""
    measures, mesh = facets.measures, facets.measures.mesh
    is_lone = (of_face >= 0) & (owner < 0) & (mesh.sizes == 3) & ~facets.is_plane[facets.of_face]
    # A triangle between planes is a corner that was cut off. Those of a curve come in pairs.
    lone = np.unique(mesh.edge_faces[:, crosses & is_lone[mesh.edge_faces].all(axis=0)])
    if len(lone) == 0:
        return np.zeros(mesh.face_count, bool)
    points = motions[of_face[None, lone]].in_section(pick(measures.positions, mesh.vert[mesh.corner_table(lone, 3)]))
    sides = points - np.roll(points, 1, axis=0)
    shortest, _, longest = np.sort(np.abs(sides), axis=0)
    is_bent = np.abs((sides[0] * np.conj(sides[1])).imag) > CLEARLY * rounding[lone] * longest
    span, count = mesh.regions(crosses | facets.level)
    is_bent &= shortest > APART * longest
    is_curved = (np.bincount(span[lone[is_bent]], minlength=count) >= LEAST_BENT)[span] & (of_face >= 0)
    # A plane with more corners than a quad may be a flat of the profile.
    curved: Array = is_curved & ((owner >= 0) | (facets.triangle_count <= 2)[facets.of_face])
    return curved
