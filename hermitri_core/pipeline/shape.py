"""The second half of a refinement: from positions on a frame to a surface."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..cage.ribbons import SplinePatches
from ..cage.rules import Widths
from ..cage.spline import Spline
from ..cage.swell import swollen
from ..cage.tightening import tightened
from ..fairing.fair import fair
from ..germs.estimate import find_germs
from ..germs.features import Features
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..germs.posed_normals import posed_normals
from ..primitives.facets import Facets
from ..relaxing.blend import SplineBlend, relaxing_spline
from ..relaxing.noise import Noise
from ..relaxing.pinning import Pinned, designed_shapes
from ..relaxing.terrain import terrain_moves
from ..schemes import SCHEMES
from ..settings import Settings
from ..surface.height_field import HeightField
from ..surface.height_limit import LimitedHeights
from ..surface.net import Net, build_net
from ..surface.patches import Patches, Surface
from ..topology.distance import SourceFaces
from ..topology.measures import Measures
from ..validity.check import Checked, check_validity
from ..validity.risk import assess
from ..vectors import dot, pick, unit
from .flats import Refills, flat_faces
from .limits import bounds_of, vertex_reach

# A crease that fairing adds is shaded sharp beyond 30 degrees. Smooth shading hides a slighter one.
VISIBLE_CREASE = 0.866

# From the germs, their net and the cells that may fold.
RefillFinder = Callable[[Germs, Net, Array], Refills]


@dataclass(frozen=True)
class ShapeInputs:
    """A mesh that is ready to be shaped, or a part of one, with all that a pose leaves alone."""

    frame: Frame
    rest: Measures  # where the vertices were when the creases were found
    features: Features
    selected: Array  # faces
    relax: Array | None  # for each vertex
    widths: Widths
    spline: Spline | None = None  # of a cage
    is_part: bool = False  # validity is then not checked until the part is spliced into the whole


@dataclass(frozen=True)
class Shape:
    """Masks are over the faces of the mended mesh unless they say otherwise."""

    frame: Frame
    facets: Facets
    checked: Checked | None  # Surface mode alone has it
    surface: Surface
    refills: Refills
    slot_weights: Array | None = None  # where vertices have moved to a mean of their neighbors: each slot's share
    swell: Array | None = None  # for each vertex of a cage

    @property
    def measures(self) -> Measures:
        """Of the vertices that the surface passes through, which relaxing takes off the source's."""
        return self.facets.measures

    @property
    def net(self) -> Net | None:
        return self.surface.net if isinstance(self.surface, Patches) else None

    @property
    def plane_normals(self) -> Array:
        return pick(self.facets.normal, self.facets.of_face)

    @cached_property
    def is_flat(self) -> Array:
        if self.checked is None:
            return np.zeros(self.frame.mesh.face_count, bool)
        return flat_faces(self.frame, self.facets, self.checked.patches.net)

    @property
    def creased(self) -> Array:
        return self._faces_of(None if self.checked is None else self.checked.creased)

    @property
    def folded(self) -> Array:
        return self._faces_of(None if self.checked is None else self.checked.invalid)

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
            fan, smooth = self.frame.fan, unit(sum_by(self.frame.fan, pick(plane, mesh.face), self.frame.fan_count))
        else:
            fan, smooth = np.empty(len(mesh.vert) + self.frame.cells.center_count, np.intp), self.net.normals
            fan[self.frame.cells.anchor] = self.net.start_normal
        normals = pick(smooth, fan[: len(mesh.vert)])
        return np.where(dot(normals, normals) > 0.5, normals, pick(plane, mesh.face))


def build_shape(inputs: ShapeInputs, measures: Measures, settings: Settings, find_refills: RefillFinder) -> Shape:
    """The surface for the vertices at `measures`. A first build, a rebuild and a pose all come here."""
    if inputs.spline is not None:
        return _cage_shape(inputs, inputs.spline, measures, settings)
    frame, features = inputs.frame, inputs.features
    if features.normals is not None and measures is not inputs.rest:
        features = replace(features, normals=posed_normals(features.normals, frame, inputs.rest, measures))
    if settings.mode == "height_field":
        return _terrain_shape(inputs, measures, features, settings)
    if measures is not inputs.rest and not inputs.is_part:
        features = features.measured_at(measures)
    germs, slot_weights = find_germs(frame, measures, features, settings), None
    if (blend := _blend(inputs, measures, settings)) is None:
        net = build_net(germs)
    else:
        germs, slot_weights = blend.germs(germs, features), blend.slot_weights(frame.cells)
        net = blend.net(build_net(germs))
    risk = assess(net)
    folding = risk.of_folding()
    refills = find_refills(germs, net, folding > 0)
    exempt = refills.faces[frame.cells.face]
    faired = fair(germs, net, folding, exempt)
    if inputs.widths.has_partial_creases:
        faired = tightened(faired, inputs.widths, settings.sharp_angle)
    patches = patches_of(frame, faired, settings)
    if inputs.is_part:
        checked = Checked.as_given(patches)
    else:
        risk = risk if faired.tangents is net.tangents else assess(faired)
        checked = check_validity(patches, risk, exempt, bounds_of(frame, measures.positions, features, settings))
    return Shape(frame, germs.facets, checked, checked.patches, refills, slot_weights)


def _blend(inputs: ShapeInputs, measures: Measures, settings: Settings) -> SplineBlend | None:
    """None if no vertex relaxes."""
    if inputs.relax is None:
        return None
    pinned = Pinned.of(inputs.frame, inputs.rest, inputs.features, settings.sharp_angle)
    amount = inputs.relax * ~pinned.vertices
    if not inputs.frame.mesh.faces_at(amount > 0).any():
        return None
    spline = relaxing_spline(inputs.frame, inputs.rest, amount > 0, pinned.flats, inputs.widths, settings.sharp_angle)
    noise = Noise(spline, inputs.rest.positions).moves(measures.positions)
    return SplineBlend(spline, measures, noise, amount, pinned.flats, settings.strength, vertex_reach(settings))


def _terrain_shape(inputs: ShapeInputs, measures: Measures, features: Features, settings: Settings) -> Shape:
    frame, source, relax = inputs.frame, measures.positions, inputs.relax
    if relax is not None:
        relax = relax * ~frame.mesh.vertices_of(designed_shapes(frame, inputs.rest, inputs.features) >= 0)
    if relax is not None and frame.mesh.faces_at(relax > 0).any():
        moves = terrain_moves(frame, inputs.rest.positions, source, relax, settings)
        measures, before = Measures(frame.mesh, source + moves), measures
        if features.normals is not None:
            features = replace(features, normals=posed_normals(features.normals, frame, before, measures))
    terrain: Surface = HeightField(frame.cells, measures, features.normals, inputs.selected, settings, features.sharp)
    if settings.max_distance:
        terrain = LimitedHeights(terrain, SourceFaces(frame.cells, source), settings.max_distance)
    return Shape(frame, features.facets(measures), None, terrain, Refills.none(frame.mesh))


def _cage_shape(inputs: ShapeInputs, spline: Spline, measures: Measures, settings: Settings) -> Shape:
    frame, points = inputs.frame, measures.positions
    if inputs.relax is not None:
        points = points + inputs.relax * Noise(spline, inputs.rest.positions).moves(points)
    outer = swollen(spline, spline.control_points(points), partial(SplinePatches, spline))
    patches = SplinePatches(spline, outer.positions, settings.strength, frame.cells.with_centers(points))
    weights, swell = min(settings.strength, 1) * spline.slot_weights, outer.swell[: frame.mesh.vertex_count]
    return Shape(frame, inputs.features.facets(measures), None, patches, Refills.none(frame.mesh), weights, swell)


def patches_of(frame: Frame, net: Net, settings: Settings) -> Patches:
    return Patches(net, SCHEMES[settings.scheme], settings.strength, frame.cells.with_centers(net.positions))
