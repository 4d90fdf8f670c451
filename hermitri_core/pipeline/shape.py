"""The second half of a refinement: from positions on a frame to a surface."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..fairing.check import Checked, last_check
from ..fairing.fair import fair
from ..fairing.risk import assess
from ..germs.finding import find_germs
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..germs.reading import Reading
from ..germs.turning import turned_along
from ..regions.facets import Facets
from ..schemes import SCHEMES
from ..settings import Settings
from ..surface.height_field import HeightField
from ..surface.height_limit import LimitedHeights
from ..surface.net import Net, build_net
from ..surface.patches import Patches, Surface
from ..topology.distance import SourceFaces
from ..topology.measures import Measures
from ..vectors import dot, pick, unit
from .flats import Refills, flat_faces
from .limits import bounds_of, with_vertices_held
from .relaxed import Relaxation

# A crease that fairing adds is shaded sharp beyond 30 degrees. Smooth shading hides a slighter one.
VISIBLE_CREASE = 0.866

# From the germs, their net and the cells that may fold.
RefillFinder = Callable[[Germs, Net, Array], Refills]


@dataclass(frozen=True)
class Blank:
    """A mesh that is ready to be shaped, or a part of one, with all that a pose leaves alone."""

    frame: Frame
    rest: Measures  # where the vertices were when the creases were found
    reading: Reading
    selected: Array  # faces
    relax: Array | None  # for each vertex
    is_part: bool = False  # the last check then waits until the part is spliced into the whole


@dataclass(frozen=True)
class Shape:
    """Masks are over the faces of the mended mesh unless they say otherwise."""

    frame: Frame
    facets: Facets
    checked: Checked | None  # a height field has none
    surface: Surface
    refills: Refills

    @property
    def measures(self) -> Measures:
        """Of the vertices that the surface passes through, which relaxing takes off the source's."""
        return self.facets.measures

    @property
    def net(self) -> Net | None:
        return None if self.checked is None else self.checked.patches.net

    @property
    def plane_normals(self) -> Array:
        return pick(self.facets.normal, self.facets.of_face)

    @cached_property
    def is_flat(self) -> Array:
        if self.net is None:
            return np.zeros(self.frame.mesh.face_count, bool)
        return flat_faces(self.frame, self.facets, self.net)

    @property
    def creased(self) -> Array:
        return self._faces_of(None if self.checked is None else self.checked.creased)

    @property
    def folded(self) -> Array:
        return self._faces_of(None if self.checked is None else self.checked.unmended)

    def _faces_of(self, cells: Array | None) -> Array:
        if cells is None:
            return np.zeros(self.frame.mesh.face_count, bool)
        return mask_of(self.frame.cells.face[cells], self.frame.mesh.face_count)

    def shaded_sharp(self, sharp: Array) -> Array:
        """The edges to shade sharp: the source's `sharp` ones, and the visible creases that fairing added."""
        mesh, creased = self.frame.mesh, self.creased
        if not creased.any():
            return sharp
        added: Array = mesh.edges_of(creased) & mesh.is_inner & (self.measures.dihedral_cosine < VISIBLE_CREASE)
        return added | sharp

    def corner_normals(self) -> Array:
        """(3, C): normals for faces that carry no patch."""
        mesh, plane = self.frame.mesh, self.plane_normals
        if self.net is None:
            smooth = unit(sum_by(self.frame.fan, pick(plane, mesh.face), self.frame.fan_count))
        else:
            smooth = self.net.normals
        normals = pick(smooth, self.frame.fan)
        return np.where(dot(normals, normals) > 0.5, normals, pick(plane, mesh.face))


def build_shape(blank: Blank, measures: Measures, settings: Settings, find_refills: RefillFinder) -> Shape:
    """The surface for the vertices at `measures`. A first build, a rebuild and a pose all come here."""
    frame, reading, source = blank.frame, blank.reading, measures.positions
    if reading.normals is not None and measures is not blank.rest:
        reading = replace(reading, normals=turned_along(reading.normals, frame, blank.rest, measures))
    relaxation = Relaxation.of(frame, blank.rest, reading, blank.relax, settings)
    if relaxation is not None:
        measures, reading = relaxation.moved(measures, reading)
    if settings.mode == "height_field":
        terrain: Surface = HeightField(
            frame.cells, measures, reading.normals, blank.selected, settings, breaklines=reading.sharp
        )
        if settings.max_distance:
            terrain = LimitedHeights(terrain, SourceFaces(frame.cells, source), settings.max_distance)
        return Shape(frame, reading.facets(measures), None, terrain, Refills.none(frame.mesh))
    if measures is not blank.rest and not blank.is_part:
        reading = reading.measured_at(measures)
    germs = find_germs(frame, measures, reading, settings)
    if relaxation is not None:
        germs = relaxation.with_normals(germs, reading)
    net = build_net(germs)
    risk = assess(net)
    folding = risk.of_folding()
    refills = find_refills(germs, net, folding > 0)
    exempt = refills.faces[frame.cells.face]
    faired = fair(germs, net, folding, exempt)
    facets = germs.facets
    if relaxation is not None:
        faired = relaxation.with_volume(patches_of(frame, faired, settings))
        faired = with_vertices_held(faired, source, settings)
        facets = reading.facets(Measures(frame.mesh, faired.positions[:, : frame.mesh.vertex_count]))
    patches = patches_of(frame, faired, settings)
    if blank.is_part:
        checked = Checked.as_given(patches)
    else:
        risk = risk if faired.tangents is net.tangents else assess(faired)
        checked = last_check(patches, risk, exempt, bounds_of(frame, source, reading, settings))
    return Shape(frame, facets, checked, checked.patches, refills)


def patches_of(frame: Frame, net: Net, settings: Settings) -> Patches:
    return Patches(net, SCHEMES[settings.scheme], settings.strength, frame.cells.with_centers(net.positions))
