"""A mesh's creases, regions and known normals. They are all or nothing, so they are kept while its vertices move."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, sum_by
from ..primitives.facets import Facets
from ..primitives.revolved import Revolved
from ..topology.measures import Measures
from ..topology.mesh import Part
from ..vectors import TINY, pick

# The kinds of region, and what one of each is called.
KINDS = {
    "planes": "plane",
    "cylinders": "cylinder",
    "cones": "cone",
    "spheres": "sphere",
    "tori": "torus",
    "extruded profiles": "extruded profile",
    "turned profiles": "turned profile",
}
KIND_NUMBERS = {kind: number for number, kind in enumerate(KINDS)}


@dataclass(frozen=True)
class Features:
    sharp: Array  # (E,) inner edges that stay sharp
    level: Array  # (E,) smooth edges inside facets
    normals: Array | None  # (3, C) unit normals to follow, 0 where they are to be fitted
    is_exact: Array  # (C,) those that come from a designed surface
    by_angle: Array  # (F,) faces that the sharp angle rules over, so that a steep tip among them stays pointed
    size: Array  # (F,) the width of each face's shell
    rounding: Array  # (F,) how far the vertices may be from where they were meant to be
    is_machined: Array  # (F,) faces of parts and props, whose edges deviate no further than is usual in their shell
    deviation: Array  # (F,) how far a chord may lie from the surface, in each face's shell
    region: Array  # (F,) the designed surface that each face is part of, or -1
    kinds: Array  # for each region, its place in KINDS
    surfaces: Revolved  # for each region, as it was fitted. Of a plane or a profile only the origin and the axis count
    deviation_factor: Array | float = 1.0  # (F,) a part's tolerance, over what its dihedral angles alone suggest
    tangents: Array | None = None  # (2E,) on surfaces of revolution: see `revolved_tangents`

    @staticmethod
    def of_creases(measures: Measures, sharp: Array) -> "Features":
        """A free-form mesh with these creases, in which nothing is recognized."""
        mesh = measures.mesh
        no_faces, zeros = np.zeros(mesh.face_count, bool), np.zeros(mesh.face_count)
        return Features(
            sharp=sharp,
            level=np.zeros(mesh.edge_count, bool),
            normals=None,
            is_exact=np.zeros(len(mesh.vert), bool),
            by_angle=no_faces,
            size=zeros + np.ptp(measures.positions, axis=1).max(),
            rounding=zeros,
            is_machined=no_faces,
            deviation=zeros,
            region=np.full(mesh.face_count, -1),
            kinds=np.empty(0, np.intp),
            surfaces=Revolved.none(),
        )

    def is_of_kind(self, *kinds: str) -> Array:
        """A mask of faces."""
        faces: Array = np.append(np.isin(self.kinds, [KIND_NUMBERS[kind] for kind in kinds]), False)[self.region]
        return faces

    def facets(self, measures: Measures) -> Facets:
        return Facets(measures, self.level, self.rounding)

    def measured_at(self, measures: Measures) -> "Features":
        """With the usual deviation of the whole mesh at other positions."""
        return replace(self, deviation=self.deviation_factor * _usual_deviation(measures, self.sharp, self.is_machined))

    def on_part(self, part: Part) -> "Features":
        return Features(
            sharp=self.sharp[part.edges],
            level=self.level[part.edges] & part.mesh.is_inner,
            normals=None if self.normals is None else pick(self.normals, part.corners),
            is_exact=self.is_exact[part.corners],
            by_angle=self.by_angle[part.faces],
            size=self.size[part.faces],
            rounding=self.rounding[part.faces],
            is_machined=self.is_machined[part.faces],
            deviation=self.deviation[part.faces],
            region=self.region[part.faces],
            kinds=self.kinds,
            surfaces=self.surfaces,
            tangents=None if self.tangents is None else self.tangents[part.slots],
        )


def _usual_deviation(measures: Measures, sharp: Array, is_machined: Array) -> Array:
    """It is read from the whole shell, so that a part which is rebuilt alone agrees with the rest."""
    mesh = measures.mesh
    if not is_machined.any():
        return np.zeros(mesh.face_count)
    edges = np.flatnonzero(mesh.is_inner & ~sharp & is_machined[mesh.edge_faces[0]])
    shell, count = mesh.shells
    rise, own = measures.rises(edges), shell[mesh.edge_faces[0, edges]]
    # An arc's chords deviate by an eighth of the rise. The larger rises count most, and on a grid two directions add
    # up.
    usual: Array = sum_by(own, rise**3, count) / (4 * sum_by(own, rise**2, count) + TINY)
    return pick(usual, shell)
