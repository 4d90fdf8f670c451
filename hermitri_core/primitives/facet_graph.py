"""A mesh as facets, and the gentle edges over which one curved surface might run from facet to facet."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, max_by, pair_keys, spread, starts_of, sum_by
from ..vectors import dot, pick, unit
from .facets import Facets
from .revolved import STRAIGHT, Contact, Revolved

# A facet's normal is off its surface's by at most these shares of the largest step. At 52.5 degrees an icosahedron
# needs 0.72 and a UV sphere of 8 by 4 needs 0.6. A chamfered cube, whose corners lie on a sphere too, has more.
TRIANGLE_NORMAL_ERROR, PLANE_NORMAL_ERROR = 0.75, 0.62
# A facet with this many vertices on a surface may have others on its chords, where a Boolean has cut it.
ENOUGH_ON_SURFACE = 4
# Only a straight profile has chords with more vertices than a hexagon. On the others they are caps.
MOST_CHORD_VERTICES = 6
# A larger chord of a cylinder or a cone holds its rulings. A plane that tilts against them by this share of its normal
# error cuts across, though its outline is on the surface.
MOST_TILT = 0.3
# Blender's icosphere and a CAD kernel's sweeps are off by several times their rounding. That is allowed for as far
# as it is this small a share of how a facet rises from the next, since a fine mesh would fit anything.
MOST_INEXACT, INEXACT_SHARE = 8.0, 0.001
# Few enough to stay in the cache.
PAIRS_AT_ONCE = 4096


@dataclass(frozen=True)
class Lists:
    """A list of indices for each row."""

    starts: Array
    items: Array

    @staticmethod
    def of(row: Array, items: Array, row_count: int) -> "Lists":
        return Lists(starts_of(np.bincount(row, minlength=row_count)), items[np.argsort(row, kind="stable")])

    def sizes(self, rows: Array) -> Array:
        sizes: Array = self.starts[rows + 1] - self.starts[rows]
        return sizes

    def expand(self, rows: Array) -> tuple[Array, Array]:
        """The items of some rows, each after its row's place in `rows`."""
        place, step = spread(self.sizes(rows))
        return place, self.items[self.starts[rows][place] + step]


@dataclass(frozen=True)
class Touches:
    """The vertices of some facets, against the surfaces that those are paired with."""

    pair: Array  # rising
    vertex: Array
    contact: Contact
    is_on: Array
    normal_error: Array  # for each pair, the largest angle between the facet's normal and the surface's
    tilt: Array  # the sine of the largest angle between the facet and the profile, at the vertices that are on it


class FacetGraph:
    """A *smooth edge* is an edge between two facets that bends by no more than a step of a curve."""

    def __init__(self, facets: Facets, smooth_edges: Array, rounding: Array, step: Array, is_unshaded: Array) -> None:
        """`smooth_edges` masks edges. For each face, `rounding` is a distance and `step` an angle."""
        mesh = facets.measures.mesh
        self.facets, self.mesh, self.positions = facets, mesh, facets.measures.positions
        self.count = facets.count
        self.is_smooth, self.smooth_edges = smooth_edges, np.flatnonzero(smooth_edges)
        self.sides = facets.of_face[mesh.edge_faces]
        self.rounding, self.step = np.empty(self.count), np.empty(self.count)
        self.rounding[facets.of_face], self.step[facets.of_face] = rounding, step
        self.shell, self.is_unshaded = (max_by(facets.of_face, v, self.count) for v in (mesh.shells[0], is_unshaded))
        self._allow_for_inexact_models()
        keys = np.unique(pair_keys(facets.of_face[mesh.face], mesh.vert, mesh.vertex_count))
        facet, vertex = np.divmod(keys, mesh.vertex_count)
        self.vertices = Lists(starts_of(np.bincount(facet, minlength=self.count)), vertex)
        self.center = sum_by(facet, pick(self.positions, vertex), self.count) / np.diff(self.vertices.starts)
        self.facets_at_vertex = np.bincount(vertex, minlength=mesh.vertex_count)
        self.edges_of = Lists.of(
            self.sides[:, self.smooth_edges].reshape(-1), np.tile(self.smooth_edges, 2), self.count
        )

    def _allow_for_inexact_models(self) -> None:
        measures, faces = self.facets.measures, pick(self.mesh.edge_faces, self.smooth_edges)
        height = measures.bends(self.smooth_edges) * measures.width[faces].min(axis=0)
        height = max_by(self.sides[:, self.smooth_edges].ravel(), np.tile(height, 2), self.count)
        self.rounding = np.clip(INEXACT_SHARE * height, self.rounding, MOST_INEXACT * self.rounding)

    def across(self, facets: Array) -> tuple[Array, Array, Array]:
        """For each of some facets' edges: the facet's place in `facets`, the smooth edge, and the facet beyond it."""
        place, smooth_edge = self.edges_of.expand(facets)
        return place, smooth_edge, self.sides[0, smooth_edge] + self.sides[1, smooth_edge] - facets[place]

    def touches(self, surfaces: Revolved, surface: Array, facet: Array) -> Touches:
        pair, vertex = self.vertices.expand(facet)
        own, normal = surfaces[surface[pair]], pick(self.facets.normal, facet[pair])
        contact, rounding = own.contact(pick(self.positions, vertex)), self.rounding[facet][pair]
        # A cone's apex has no normal.
        has_normal, is_on = ~is_on_axis(contact.radial, rounding), np.abs(contact.distance) < rounding
        least = -max_by(pair, np.where(has_normal, -dot(contact.normal, normal), -1), len(facet), -1)
        tilt = contact.slope[0] * dot(own.axis, normal) - contact.slope[1] * dot(unit(contact.radial), normal)
        tilt = max_by(pair, np.abs(tilt) * (has_normal & is_on), len(facet))
        return Touches(pair, vertex, contact, is_on, np.arccos(least.clip(-1, 1)), tilt)

    def depth(self, surfaces: Revolved, surface: Array, facet: Array) -> Array:
        """For each pair of a surface and a facet, how far the facet's center is from the surface."""
        depth: Array = np.abs(surfaces[surface].contact(pick(self.center, facet)).distance)
        return depth

    def lie_on(self, surfaces: Revolved, surface: Array, facet: Array) -> Array:
        """For each pair of a surface and a facet, whether the facet is a chord of the surface."""
        parts = [self._lie_on(surfaces, surface[part], facet[part]) for part in chunks(len(facet), PAIRS_AT_ONCE)]
        return np.concatenate([np.zeros(0, bool), *parts])

    def _lie_on(self, surfaces: Revolved, surface: Array, facet: Array) -> Array:
        lies = np.zeros(len(facet), bool)
        most_normal_error = (
            np.where(self.facets.is_plane[facet], PLANE_NORMAL_ERROR, TRIANGLE_NORMAL_ERROR) * self.step[facet]
        )
        middle = surfaces[surface].contact(pick(self.center, facet))
        is_cap = (self.vertices.sizes(facet) > MOST_CHORD_VERTICES) & (surfaces.kind[surface] != STRAIGHT)
        near = np.flatnonzero(
            (dot(middle.normal, pick(self.facets.normal, facet)) > np.cos(most_normal_error)) & ~is_cap
        )
        touches = self.touches(surfaces, surface[near], facet[near])
        is_beyond = ~touches.is_on & (touches.contact.distance * middle.distance[near][touches.pair] <= 0)
        on, beyond = (np.bincount(touches.pair[mask], minlength=len(near)) for mask in (touches.is_on, is_beyond))
        is_cut = (on >= ENOUGH_ON_SURFACE) & (beyond == 0) & self.facets.is_plane[facet[near]]
        is_section = (self.vertices.sizes(facet[near]) > ENOUGH_ON_SURFACE) & (surfaces.kind[surface[near]] == STRAIGHT)
        is_section &= touches.tilt > MOST_TILT * touches.normal_error
        is_whole = on == self.vertices.sizes(facet[near])
        lies[near] = (is_whole | is_cut) & (touches.normal_error < most_normal_error[near]) & ~is_section
        return lies

    def is_tangent(self, surfaces: Revolved, surface: Array, smooth_edge: Array, facet: Array) -> Array:
        """Whether each facet leaves a surface along its tangent plane at an edge, where a chord would dip under."""
        measures = self.facets.measures
        middle = pick(self.positions, self.mesh.edges[smooth_edge].T).mean(axis=1)
        cosine = dot(surfaces[surface].contact(middle).normal, pick(self.facets.normal, facet))
        # A chord leans by half the smooth edge's bend. The squares of the angles are compared, so this is a quarter.
        tangent: Array = 16 * (1 - cosine) < 1 - measures.dihedral_cosine[smooth_edge]
        return tangent


def is_on_axis(radial: Array, rounding: Array) -> Array:
    on_axis: Array = dot(radial, radial) < (10 * rounding) ** 2
    return on_axis
