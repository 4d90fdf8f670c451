"""The vertices that stay because they are part of a designed shape."""

import numpy as np

from ..arrays import Array, mask_of, max_by, pair_keys, sum_by
from ..germs.frame import Frame
from ..germs.reading import Reading
from ..topology.measures import Measures
from ..topology.mesh import Mesh

# One or two quads of a cage are often level by symmetry or by chance.
CORNERS_BY_CHANCE = 6
# A plane that is this many times as large as an edge at each of its corners is the side of a bevelled box.
BEVELLED = 3.0
# A flat with this share of its shell's area is large. The terraces of a terrain with rounded heights are smaller.
LARGE_SHARE = 0.05


def held_vertices(frame: Frame, rest: Measures, reading: Reading) -> Array:
    """Those of regions and of large flats, but for small planes that lie alone in a smooth free-form surface."""
    mesh, held = frame.mesh, np.zeros(frame.mesh.vertex_count, bool)
    if not reading.level.any() and not len(reading.kinds):
        return held
    shell, shell_count = mesh.shells
    share = rest.area / sum_by(shell, rest.area, shell_count)[shell]

    # A terrain has no regions, nor has a mesh whose normals are all given.
    facet, _ = mesh.regions(reading.level)
    is_large = (np.bincount(facet, share) > LARGE_SHARE) & (np.bincount(facet) > 1)
    flat, vertex = _members(mesh, facet, is_large[facet])
    held[vertex[np.bincount(flat)[flat] > CORNERS_BY_CHANCE]] = True

    in_region = reading.region >= 0
    region, vertex = _members(mesh, reading.region, in_region)
    is_telling = np.bincount(vertex, minlength=mesh.vertex_count) > 1
    is_telling[mesh.edges[~frame.smooth]] = True
    is_designed = mask_of(region[is_telling[vertex]], len(reading.kinds)) | (np.bincount(region) > CORNERS_BY_CHANCE)
    is_designed |= np.bincount(reading.region[in_region], share[in_region]) > LARGE_SHARE
    shortest = -max_by(mesh.slot_vert, -np.repeat(rest.length, 2), mesh.vertex_count, -np.inf)
    size = np.sqrt(np.bincount(reading.region[in_region], rest.area[in_region]))
    is_designed |= size > BEVELLED * max_by(region, shortest[vertex], len(size))
    held[vertex[is_designed[region]]] = True
    return held


def _members(mesh: Mesh, group: Array, face_mask: Array) -> tuple[Array, Array]:
    """Each pair of a group of faces in the mask and a vertex of it."""
    corners = np.flatnonzero(face_mask[mesh.face])
    pairs = np.unique(pair_keys(group[mesh.face[corners]], mesh.vert[corners], mesh.vertex_count))
    groups, vertices = np.divmod(pairs, mesh.vertex_count)
    return groups, vertices
