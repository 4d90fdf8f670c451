"""How near patches come to turning over, read from their derivatives."""

from functools import cache

import numpy as np

from ..arrays import Array, chunks
from ..schemes import SCHEMES
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.cells import CORNER_UV, corner_weights
from ..topology.templates import template
from ..vectors import TINY, cross, dot, norm, pick


@cache
def probe_points(sides: int, steps: int) -> Array:
    """A lattice over the cell, drawn in a little, since patches have no curvature at their corners."""
    uv = template((steps,) * sides).uv
    inset: Array = uv + 0.03 * (CORNER_UV[sides].mean(axis=0) - uv)
    return inset


def least_jacobian(net: Net, cells: Array) -> Array:
    """For each of the cells, the least area of its patch over the mean, negative where it has turned over."""
    least = np.empty(len(cells))
    patches = Patches(net, SCHEMES["gregory"], 1.0, net.positions)
    for place, table in net.mesh.by_size(cells):
        uv = probe_points(len(table), 6)
        for part in chunks(len(place), 512):
            corners = table[:, part]
            area = cross(*patches.partials(corners, uv))
            up = pick(net.normals, net.start_normal[corners.T]) @ corner_weights(len(table), uv).T
            least[place[part]] = (dot(area, up) / norm(up)).min(axis=1) / (norm(area).mean(axis=1) + TINY)
    return least
