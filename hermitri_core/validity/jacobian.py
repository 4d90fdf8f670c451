"""How near patches come to turning over, read from their derivatives."""

from functools import cache

import numpy as np

from ..arrays import Array, chunks
from ..schemes import SCHEMES
from ..surface.bases import basis
from ..surface.net import Net
from ..surface.ribbons import Ribbons
from ..topology.cells import CORNER_UV, corner_weights
from ..topology.templates import template
from ..vectors import cross, dot, norm

GREGORY = SCHEMES["gregory"]


@cache
def probe_points(sides: int, steps: int) -> Array:
    """A lattice over the cell, drawn in a little, since patches have no curvature at their corners."""
    uv = template((steps,) * sides).uv
    inset: Array = uv + 0.03 * (CORNER_UV[sides].mean(axis=0) - uv)
    return inset


def jacobians(net: Net, corners: Array) -> Array:
    """(cells, probes): the area of each patch over its mean, negative where it has turned over."""
    uv = probe_points(len(corners), 6)
    ribbons = Ribbons(net, corners)
    along_u, along_v = basis(GREGORY, len(corners), uv)[1:, None] @ ribbons.coefficients(GREGORY)
    area = cross(along_u, along_v)
    up = corner_weights(len(corners), uv) @ ribbons.start_normal
    shares: Array = dot(area, up) / (norm(up) * norm(area).mean(axis=0))
    return shares.T


def least_jacobian(net: Net, cells: Array) -> Array:
    least = np.empty(len(cells))
    for place, table in net.mesh.by_size(cells):
        for part in chunks(len(place), 512):
            least[place[part]] = jacobians(net, table[:, part]).min(axis=1)
    return least
