"""What Relax leaves alone because it is a designed shape."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of, max_by, pair_keys, sum_by
from ..features.shading import steep_edges
from ..germs.features import Features
from ..germs.frame import Frame
from ..topology.measures import Measures
from ..topology.mesh import Mesh

# One or two quads of a cage are often level by symmetry or by chance.
CORNERS_BY_CHANCE = 6
# A plane that is this many times as large as an edge at each of its corners is the side of a beveled box.
BEVELED = 3.0
# A flat with this share of its shell's area is large. The terraces of a terrain with rounded heights are smaller.
LARGE_SHARE = 0.05


@dataclass(frozen=True)
class Pinned:
    vertices: Array  # a mask of those that stay
    flats: Array  # a mask of the faces of flats that round off into free-form faces. They keep only their planes

    @staticmethod
    def of(frame: Frame, rest: Measures, features: Features, sharp_angle: float) -> "Pinned":
        """A shape with a steep edge that is to be rounded cannot stay as it is, but a flat can keep its plane."""
        mesh, shape = frame.mesh, designed_shapes(frame, rest, features)
        is_plane = (shape >= 0) & (features.is_of_kind("planes") | (features.region < 0))
        edges = np.flatnonzero(frame.smooth & np.not_equal(*shape[mesh.edge_faces]))
        own, other = np.hstack([mesh.edge_faces[:, edges], mesh.edge_faces[::-1, edges]])
        is_steep = np.tile(steep_edges(rest, sharp_angle)[edges], 2)
        is_kept = (shape >= 0) & ~np.isin(shape, shape[own[is_steep & (is_plane[other] | ~is_plane[own])]])
        flats = is_kept & is_plane & np.isin(shape, shape[own[~is_kept[other]]])
        in_two_flats = np.bincount(_members(mesh, shape, flats)[1], minlength=mesh.vertex_count) > 1
        return Pinned(mesh.vertices_of(is_kept & ~flats) | in_two_flats, flats)


def designed_shapes(frame: Frame, rest: Measures, features: Features) -> Array:
    """For each face, the number of its region or large flat, or -1. A small plane that lies alone in a smooth
    free-form surface is there by chance, and has none."""
    mesh, shape = frame.mesh, np.full(frame.mesh.face_count, -1)
    if not features.level.any() and not len(features.kinds):
        return shape
    shell, shell_count = mesh.shells
    share = rest.area / sum_by(shell, rest.area, shell_count)[shell]

    # A terrain has no regions, nor has a mesh whose normals are all given.
    facet, _ = mesh.regions(features.level)
    is_large = (np.bincount(facet, share) > LARGE_SHARE) & (np.bincount(facet) > 1)
    flat, _ = _members(mesh, facet, is_large[facet])
    is_large &= np.bincount(flat, minlength=len(is_large)) > CORNERS_BY_CHANCE
    shape = np.where(is_large[facet], len(features.kinds) + facet, shape)

    in_region = features.region >= 0
    region, vertex = _members(mesh, features.region, in_region)
    is_telling = np.bincount(vertex, minlength=mesh.vertex_count) > 1
    is_telling[mesh.edges[~frame.smooth]] = True
    is_designed = mask_of(region[is_telling[vertex]], len(features.kinds)) | (np.bincount(region) > CORNERS_BY_CHANCE)
    is_designed |= np.bincount(features.region[in_region], share[in_region]) > LARGE_SHARE
    shortest = -max_by(mesh.slot_vert, -np.repeat(rest.length, 2), mesh.vertex_count, -np.inf)
    size = np.sqrt(np.bincount(features.region[in_region], rest.area[in_region]))
    is_designed |= size > BEVELED * max_by(region, shortest[vertex], len(size))
    return np.where(np.append(is_designed, False)[features.region], features.region, shape)


def _members(mesh: Mesh, group: Array, face_mask: Array) -> tuple[Array, Array]:
    """Each pair of a group of faces in the mask and a vertex of it."""
    corners = np.flatnonzero(face_mask[mesh.face])
    pairs = np.unique(pair_keys(group[mesh.face[corners]], mesh.vert[corners], mesh.vertex_count))
    groups, vertices = np.divmod(pairs, mesh.vertex_count)
    return groups, vertices
