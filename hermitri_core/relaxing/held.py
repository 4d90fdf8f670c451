"""The vertices that stay because they are part of a designed shape."""

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..germs.frame import Frame
from ..germs.reading import Reading
from ..topology.measures import Measures

# One or two quads of a cage are often level by symmetry or by chance,
CORNERS_BY_CHANCE = 6
# but not ones that have this share of their shell's area.
AREA_BY_DESIGN = 0.05


def held_vertices(frame: Frame, rest: Measures, reading: Reading) -> Array:
    """Those of the regions, but for small planes that lie alone in a smooth free-form surface."""
    mesh, count = frame.mesh, len(reading.kinds)
    in_region = reading.region >= 0
    if not in_region.any():
        return np.zeros(mesh.vertex_count, bool)
    corners = np.flatnonzero(in_region[mesh.face])
    pairs = np.unique(reading.region[mesh.face[corners]] * mesh.vertex_count + mesh.vert[corners])
    region, vertex = np.divmod(pairs, mesh.vertex_count)
    is_telling = np.bincount(vertex, minlength=mesh.vertex_count) > 1
    is_telling[mesh.edges[~frame.smooth]] = True
    shell, shell_count = mesh.shells
    share = rest.area / sum_by(shell, rest.area, shell_count)[shell]
    is_designed = mask_of(region[is_telling[vertex]], count) | (np.bincount(region) > CORNERS_BY_CHANCE)
    is_designed |= sum_by(reading.region[in_region], share[in_region], count) > AREA_BY_DESIGN
    return mask_of(vertex[is_designed[region]], mesh.vertex_count)
