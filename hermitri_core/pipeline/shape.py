"""The second half of a refinement: from positions on a frame to a surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..fairing.folds import least_jacobian, may_fold
from ..fairing.rounds import Faired, fair
from ..germs.facets import Facets
from ..germs.frame import Frame
from ..germs.normals import find_normals
from ..schemes import SCHEMES
from ..settings import Settings
from ..source import SourceMesh
from ..surface.height_field import HeightField
from ..surface.net import Net, build_net
from ..surface.patches import Patches, Surface
from ..vectors import dot, pick, unit
from .analysis import Analysis

# A face is flat when its normals and tangents leave its plane by less than this angle.
FLAT = 1e-4
# A crease that fairing adds is shaded sharp beyond 30 degrees. Smooth shading hides a slighter one.
VISIBLE_CREASE = 0.866
# Data that differs by less than this across an edge has no seam there.
SAME_DATA = 1e-6


@dataclass(frozen=True)
class Shape:
    """Masks are over the faces of the mended mesh unless they say otherwise."""

    frame: Frame
    facets: Facets
    faired: Faired | None  # a height field has none
    surface: Surface
    sharp: Array  # edges to shade sharp
    dissolvable: Array  # edges inside flats that carry no seam or mark
    overlapping: Array  # flat faces that their curved edges turn over, and that refilling can mend
    creased: Array
    folded: Array
    refillable: Array  # the whole flats that the overlapping faces are in

    @property
    def net(self) -> Net | None:
        return None if self.faired is None else self.faired.net

    @property
    def plane_normals(self) -> Array:
        return pick(self.facets.normal, self.facets.of_face)

    @cached_property
    def is_flat(self) -> Array:
        if self.net is None:
            return np.zeros(self.frame.mesh.face_count, bool)
        return flat_faces(self.frame, self.facets, self.net)

    def corner_normals(self) -> Array:
        """(3, C): normals for faces that carry no patch."""
        mesh, plane = self.frame.mesh, self.plane_normals
        if self.net is None:
            smooth = unit(sum_by(self.frame.fan, pick(plane, mesh.face), self.frame.fan_count))
        else:
            smooth = self.net.normals
        normals = pick(smooth, self.frame.fan)
        return np.where(dot(normals, normals) > 0.5, normals, pick(plane, mesh.face))


def make_shape(analysis: Analysis, source: SourceMesh, settings: Settings) -> Shape:
    frame, measures, given = analysis.frame, analysis.measures, analysis.creases.normals
    mesh, facets = frame.mesh, Facets(measures, frame.smooth)
    no_faces, no_edges = np.zeros(mesh.face_count, bool), np.zeros(mesh.edge_count, bool)
    if settings.mode == "height_field":
        terrain = HeightField(frame.cells, measures, given, analysis.selected, settings)
        return Shape(frame, facets, None, terrain, no_edges, no_edges, no_faces, no_faces, no_faces, no_faces)
    fitted = find_normals(frame, facets, given, tip_slope(analysis.creases.by_angle, settings))
    net = build_net(frame, facets, fitted, settings.sharp_angle)
    doubtful = may_fold(net)
    overlapping, dissolvable, refillable = no_faces, no_edges, no_faces
    if doubtful.any() and (facets.level.any() or len(frame.hard_corners)):
        is_flat = flat_faces(frame, facets, net)
        cells = np.flatnonzero(doubtful & is_flat[frame.cells.face])
        overlapping = mask_of(frame.cells.face[cells[least_jacobian(net, cells) < 0.02]], mesh.face_count)
        if overlapping.any():
            dissolvable = _dissolvable(analysis, source, facets, is_flat)
            overlapping &= mesh.face_sum(dissolvable[mesh.edge]) | (mesh.sizes > 3)
            region, count = mesh.regions(dissolvable)
            refillable = mask_of(region[overlapping], count)[region]
    faired = fair(frame, measures, fitted, net, doubtful, refillable[frame.cells.face])
    return finished_shape(analysis, facets, faired, settings, dissolvable, overlapping, refillable)


def finished_shape(
    analysis: Analysis,
    facets: Facets,
    faired: Faired,
    settings: Settings,
    dissolvable: Array,
    overlapping: Array,
    refillable: Array,
) -> Shape:
    frame, mesh, sharp = analysis.frame, analysis.frame.mesh, analysis.creases.sharp
    creased, folded = (mask_of(frame.cells.face[cells], mesh.face_count) for cells in (faired.flattened, faired.folded))
    if creased.any():
        sharp = sharp | (mesh.edges_of(creased) & mesh.is_inner & (analysis.measures.dihedral_cosine < VISIBLE_CREASE))
    surface = patches_of(frame, faired.net, settings)
    return Shape(frame, facets, faired, surface, sharp, dissolvable, overlapping, creased, folded, refillable)


def tip_slope(by_angle: Array, settings: Settings) -> Array | None:
    return None if settings.sharp == "none" else np.where(by_angle, np.sin(min(settings.sharp_angle, np.pi / 2)), 2)


def patches_of(frame: Frame, net: Net, settings: Settings) -> Patches:
    flat = net.positions
    if settings.strength != 1 and frame.cells.centre_count:
        centres = frame.cells.centre_mean(pick(flat, frame.mesh.vert[frame.cells.spokes[1]]))
        flat = np.concatenate([flat[:, : frame.mesh.vertex_count], centres], axis=1)
    return Patches(net, SCHEMES[settings.scheme], settings.strength, flat)


def flat_faces(frame: Frame, facets: Facets, net: Net) -> Array:
    mesh, cells = net.mesh, frame.cells
    normal = pick(facets.normal, facets.of_face[cells.face[mesh.face]])
    is_bent = mesh.face_sum(dot(normal, pick(net.normals, net.start_normal)) < np.cos(FLAT))
    corners = np.flatnonzero(~is_bent[mesh.face])
    normal, slot = pick(normal, corners), mesh.slot[corners]
    chord = pick(net.positions, mesh.slot_vert[slot ^ 1]) - pick(net.positions, mesh.slot_vert[slot])
    size = facets.measures.perimeter[cells.face[mesh.face[corners]]]
    for vector in chord, pick(net.tangents, slot), pick(net.tangents, slot ^ 1):
        is_bent[mesh.face[corners[np.abs(dot(vector, normal)) > FLAT * size]]] = True
    return ~mask_of(cells.face[is_bent], frame.mesh.face_count)


def _dissolvable(analysis: Analysis, source: SourceMesh, facets: Facets, is_flat: Array) -> Array:
    mesh, repaired = analysis.frame.mesh, analysis.repaired
    edges = np.flatnonzero(facets.level & is_flat[mesh.edge_faces].all(axis=0))
    one, other = mesh.slot_corner[2 * edges], mesh.slot_corner[2 * edges + 1]
    jumps = [repaired.edge_values(values)[edges].astype(float) for values in source.edge_data]
    on_faces = map(repaired.face_values, source.face_data)
    jumps += [values[mesh.face[one]].astype(float) - values[mesh.face[other]] for values in on_faces]
    for values in map(repaired.corner_values, source.corner_data):
        jumps += [values[a].astype(float) - values[mesh.next[b]] for a, b in [(one, other), (other, one)]]
    dissolvable = mask_of(edges, mesh.edge_count)
    for jump in jumps:
        dissolvable[edges[(np.abs(jump) > SAME_DATA).any(axis=tuple(range(1, jump.ndim)))]] = False
    return dissolvable
