"""Find the patches whose faces fold, on each other or on those of the next patch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, max_by
from ..topology.measures import FOLDED, Measures
from ..vectors import cross, dot, pick, ramp, unit
from .samples import COARSE, FINE, RIM_PLACES, Samples

# A patch of a recognized surface is left alone until it does fold, and is flattened fully at this fold margin.
TRULY_FOLDED = -0.05
# The source counts as folded where the cosine between two cells is within this of FOLDED, or where the sine at a quad's
# corner is this far past a straight angle.
NEARLY = 0.05
# A fold at a crease is blamed on a patch whose normal has left its cell's by these cosines there: 2 to 6 degrees.
TURNED = (0.9994, 0.9945)
# A recognized shape may keep a crease as acute as a fold if its flat faces meet at these cosines: 93 to 100 degrees.
KEEN = (-0.05, -0.17)
# A patch counts as exact along a side while its normals are within these cosines of the true ones: 15 to 10 degrees.
FOLLOWING = (0.966, 0.985)


@dataclass(frozen=True)
class Folds:
    """One entry per cell."""

    urgency: Array  # from 0 to 1: how much flattening is called for
    folded: Array


class FoldFinder:
    """`exempt` masks the cells whose patches will not be used."""

    def __init__(self, samples: Samples, exempt: Array) -> None:
        self.samples, self.exempt = samples, exempt
        self.net = samples.patches.net
        self.mesh = self.net.mesh

    def find(self, chosen: Array, margin: float) -> Folds:
        """Look at the cells in the mask `chosen`. Urgency begins where their fold margin is below `margin`."""
        mesh, samples = self.mesh, self.samples
        folds = Folds(np.zeros(mesh.face_count), np.zeros(mesh.face_count, bool))
        cells = np.flatnonzero(chosen)
        edges = np.flatnonzero(mesh.edges_of(chosen) & mesh.is_inner)
        rows = samples.rows(np.append(cells, mesh.edge_faces[:, edges]))
        inside = samples.fold_margin[rows[: len(cells)]]
        self._add(folds, cells[inside < margin], inside[inside < margin], 1.0, margin)

        across = self._fold_margins_across(edges)
        edges, across = edges[across < margin], across[across < margin]
        if len(edges):
            corners = mesh.slot_corner[np.append(2 * edges, 2 * edges + 1)]
            self._add(folds, mesh.face[corners], np.tile(across, 2), self._blame(corners), margin)
        return folds

    def _fold_margins_across(self, edges: Array) -> Array:
        """The least fold margin along each of these inner edges."""
        left, right = (self._rims(self.mesh.slot_corner[2 * edges + end]) for end in (0, 1))
        backwards = np.append(np.arange(FINE)[::-1], FINE + np.arange(COARSE)[::-1])
        least: Array = dot(left, pick(right, backwards)).min(axis=1)
        return least

    def _rims(self, corners: Array) -> Array:
        """As `Samples.rims`, but an exempt cell's faces lie in its plane, as those that replace its patch will."""
        rims, cells = self.samples.rims(corners), self.mesh.face[corners]
        if (is_exempt := self.exempt[cells]).any():
            rims[:3, is_exempt] = pick(self._source.normal, cells[is_exempt])[..., None]
            rims[3, is_exempt] = np.sqrt(-FOLDED)
        return rims

    def _add(self, folds: Folds, cells: Array, fold_margin: Array, blame: Array | float, margin: float) -> None:
        if len(cells):
            exactness = self.net.values_of("exactness")[cells]
            begins = margin * (1 - exactness)
            urgency = ramp((begins - fold_margin) / (begins - TRULY_FOLDED * exactness), 0, 1)
            np.maximum.at(folds.urgency, cells, urgency * blame * self._curable[cells])
            folds.folded[cells[(fold_margin < 0) & (blame > 0.5)]] = True

    def _blame(self, corners: Array) -> Array:
        """From 0 to 1: the part that each corner's cell has in a fold along its side.

        It has none if the source is folded there too, nor at a crease if it stays in its plane or is exact.
        """
        cells, edges = self.mesh.face[corners], self.mesh.edge[corners]
        rims = unit(self._rims(corners)[:3])
        cosine = dot(rims, pick(self._source.normal, cells)[..., None])
        is_designed = self._exactness_along(corners, rims) * ramp(self._source.dihedral_cosine[edges], *KEEN)
        blame = ramp(cosine.min(axis=1), *TURNED) * (1 - is_designed)
        share: Array = np.where(self.net.smooth[edges], 1, blame) * (1 - self._folded_edges[edges])
        return share * ~self.exempt[cells]

    def _exactness_along(self, corners: Array, rims: Array) -> Array:
        """How far each corner's cell lies on a recognized surface, less where the normals along its side deviate.

        A sliver can have exact normals at its corners and still curl up between them.
        """
        net = self.net
        start, end = (pick(net.normals, index[corners])[..., None] for index in (net.start_normal, net.end_normal))
        agreement = dot(rims, unit(start + (end - start) * RIM_PLACES)).min(axis=1)
        exactness: Array = net.values_of("exactness")[self.mesh.face[corners]] * ramp(agreement, *FOLLOWING)
        return exactness

    @cached_property
    def _source(self) -> Measures:
        return Measures(self.mesh, self.samples.patches.flat_positions)

    @cached_property
    def _folded_edges(self) -> Array:
        folded: Array = ramp(self._source.dihedral_cosine, FOLDED + NEARLY, FOLDED) * self.mesh.is_inner
        return folded

    @cached_property
    def _curable(self) -> Array:
        """For each cell: 1, down to 0 beside a fold in the source, which flattening would only bring back."""
        mesh, source = self.mesh, self._source
        folded = (self._folded_edges * self.net.smooth)[mesh.edge]
        if mesh.common_size != 3:
            along = source.side / source.side_length
            sine = dot(cross(pick(along, mesh.prev), along), pick(source.normal, mesh.face))
            folded = np.maximum(folded, ramp(sine, 0, -NEARLY) * (mesh.sizes == 4)[mesh.face])
        at_vertices = max_by(mesh.vert, folded, mesh.vertex_count)
        curable: Array = 1 - np.maximum.reduceat(at_vertices[mesh.vert], mesh.face_starts[:-1])
        return curable
