"""A mesh as *pieces*: the recognized surfaces, and the facets that are left."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of, max_by, pair_keys, sum_by
from ..primitives.facet_graph import is_on_axis
from ..primitives.facets import Facets
from ..primitives.recognition import Recognized
from ..primitives.revolved import STRAIGHT, Revolved
from ..primitives.sweeps import Sweeps
from ..vectors import TINY, angle_between, dot, norm, pick, unit

# A primitive is tangent to its neighbor within this share of its own step, up to this angle.
TANGENT_SHARE, TANGENT = 0.25, np.radians(2.5)
# Dihedral angles are compared with this added, so that two slight ones count as alike.
LEAST_DIHEDRAL = np.radians(3)
# Larger ratios of widths or of deviations say no more than this one.
MOST_RATIO = 8.0
# Along a ruling of a cylinder or a cone the normal does not turn.
RULING = np.cos(np.radians(0.1))
# A piece with this share of its shell's area is large.
LARGE = 0.04
# A quad may be planar by symmetry. A plane of this many triangles was meant.
SURELY_PLANE = 4  # triangles


@dataclass(frozen=True)
class Pieces:
    """The surfaces come first, and then one piece for each facet, empty if a surface has it."""

    facets: Facets
    surfaces: Revolved
    sweeps: Sweeps
    of_face: Array
    shell: Array
    share: Array  # of its shell's area
    area: Array
    is_surface: Array
    is_straight: Array  # a plane, a cylinder or a cone. It may yet be a chord of a longer curve
    is_sure: Array  # no chord of anything: a sphere, a torus, or a cone with vertices between its two rims
    is_certain: Array  # a primitive with too many steps, and too close a fit, to be chance
    step: Array  # the angle between a primitive's chords, and 0 for a facet
    deviation: Array  # the furthest that a primitive's chords are from it
    is_flat: Array  # a plane with more corners than a quad
    is_curved: Array  # a facet that is surely a chord of a sweep
    is_swept: Array
    normals: Array  # (3, C) each corner's own piece's. A cone's apex has none

    @property
    def count(self) -> int:
        return len(self.area)

    @property
    def is_large(self) -> Array:
        large: Array = self.share > LARGE
        return large

    @property
    def is_cylinder(self) -> Array:
        return np.pad(self.surfaces.is_cylinder, (0, self.facets.count))

    def share_of_shell(self, among: Array) -> Array:
        """For each piece, the share of its shell's area that the pieces in a mask have."""
        return pick(sum_by(self.shell, self.share * among, 0), self.shell)

    def of_facets(self, values: Array) -> Array:
        """Values for each facet as values for each piece, with zero for the surfaces."""
        return np.pad(values, (len(self.surfaces), 0))


@dataclass(frozen=True)
class Borders:
    """Edges between two pieces."""

    edges: Array
    sides: Array  # (2, n) pieces
    dihedral: Array  # the angle between the two pieces' normals, half-way along
    is_convex: Array
    is_tangent: Array  # a recognized surface runs on into its neighbor
    share: Array  # of the length of all the edges between the same two pieces
    widths: Array  # (2, n) how far each side reaches from the edge

    @property
    def bend(self) -> Array:
        """The dihedral angle, negative where it is concave."""
        return np.where(self.is_convex, self.dihedral, -self.dihedral)


def log_ratio(one: Array, other: Array) -> Array:
    ratio: Array = np.log(np.clip(one / (other + TINY), 1 / MOST_RATIO, MOST_RATIO))
    return ratio


def make_pieces(facets: Facets, found: Recognized, sweeps: Sweeps, rounding: Array) -> Pieces:
    surfaces, owner = found.surfaces, found.owner
    measures, mesh = facets.measures, facets.measures.mesh
    is_kept = np.append((surfaces.is_cylinder | (surfaces.kind != STRAIGHT)) & found.arcs.is_certain, False)[owner]
    count, owner = len(surfaces) + facets.count, np.where(sweeps.is_curved & ~is_kept, -1, owner)
    of_face = np.where(owner >= 0, owner, len(surfaces) + facets.of_face)
    normals = pick(facets.normal, facets.of_face[mesh.face])
    corners = np.flatnonzero(of_face[mesh.face] < len(surfaces))
    own, points = surfaces[of_face[mesh.face[corners]]], pick(measures.positions, mesh.vert[corners])
    contact = own.contact(points)
    is_point = is_on_axis(contact.radial, rounding[mesh.face[corners]]) & (own.kind == STRAIGHT)
    normals[:, corners] = unit(contact.normal) * ~is_point
    is_on = np.abs(contact.distance) < rounding[mesh.face[corners]]
    along = own.slope[0] * dot(points - own.origin, own.axis) - own.slope[1] * norm(contact.radial)
    is_long = _has_middle(of_face[mesh.face[corners[is_on]]], along[is_on], len(surfaces))
    shell, shell_count = mesh.shells
    is_straight = np.append(surfaces.kind == STRAIGHT, facets.is_plane)
    is_curved = mask_of(of_face[sweeps.is_curved & ~is_kept], count)
    return Pieces(
        facets=facets,
        surfaces=surfaces,
        sweeps=sweeps,
        of_face=of_face,
        shell=max_by(of_face, shell, count),
        share=sum_by(of_face, measures.area / sum_by(shell, measures.area, shell_count)[shell], count),
        area=sum_by(of_face, measures.area, count),
        is_surface=np.arange(count) < len(surfaces),
        is_straight=is_straight,
        is_sure=np.pad((surfaces.kind != STRAIGHT) | is_long, (0, facets.count)),
        is_certain=np.pad(found.arcs.is_certain, (0, facets.count)),
        step=np.pad(found.arcs.step, (0, facets.count)),
        deviation=np.pad(found.arcs.deviation, (0, facets.count)),
        is_flat=is_straight & np.pad(facets.triangle_count >= SURELY_PLANE, (len(surfaces), 0)),
        is_curved=is_curved,
        is_swept=mask_of(of_face[sweeps.of_face >= 0], count),
        normals=normals,
    )


def _has_middle(group: Array, values: Array, count: int) -> Array:
    """The groups with a value in the middle half of their range."""
    high, low = (sign * max_by(group, sign * values, count, -np.inf)[group] for sign in (1, -1))
    return mask_of(group[4 * np.abs(values - (high + low) / 2) < high - low], count)


def find_borders(pieces: Pieces, among: Array) -> Borders:
    """Those in a mask of inner edges."""
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    edges = np.flatnonzero(among)
    sides = pieces.of_face[pick(mesh.edge_faces, edges)]
    edges, sides = edges[sides[0] != sides[1]], sides[:, sides[0] != sides[1]]
    corners = mesh.slot_corner[np.stack([2 * edges, 2 * edges + 1])]
    start, end = pick(pieces.normals, corners), pick(pieces.normals, mesh.next[corners])
    one, other = unit(start + end).swapaxes(0, 1)
    is_convex = dot(np.cross(one, other, axis=0), pick(measures.chord, edges)) > 0
    _, pair = np.unique(pair_keys(sides.min(axis=0), sides.max(axis=0), pieces.count), return_inverse=True)
    length, dihedral = measures.length[edges], angle_between(one, other)
    share = length / sum_by(pair, length, len(edges))[pair]
    is_tangent = dihedral < np.minimum(TANGENT_SHARE * pieces.step[sides].max(axis=0), TANGENT)
    widths = _widths(pieces, edges, sides, share, dot(start, end) > RULING)
    return Borders(edges, sides, dihedral, is_convex, is_tangent, share, widths)


def _widths(pieces: Pieces, edges: Array, sides: Array, share: Array, is_ruling: Array) -> Array:
    """Area over length. Where it curves along a facet, a surface counts for no more than its own facet there."""
    facets, is_surface = pieces.facets, pieces.is_surface[sides]
    facet = facets.of_face[pick(facets.measures.mesh.edge_faces, edges)]
    # A triangle reaches twice as far as a strip of the same area.
    own_area = facets.area[facet] * np.where(facets.triangle_count[facet] == 1, 2, 1)
    is_whole = np.where(is_surface, (is_surface | (share < 0.5))[::-1] | is_ruling, facets.triangle_count[facet] > 1)
    widths: Array = np.where(is_whole, pieces.area[sides] * share, own_area) / facets.measures.length[edges]
    return widths
