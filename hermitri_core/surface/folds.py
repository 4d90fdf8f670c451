"""Find the patches that turn over."""

from functools import cache

import numpy as np

from ..arrays import Array, chunks
from ..schemes import SCHEMES
from ..topology.cells import CORNER_UV, corner_weights
from ..vectors import TINY, cross, dot, norm, pick
from .frame import Frame
from .net import Net
from .patches import Patches

# A cell whose tangents leave its sides by less than this share of its width is too near flat to turn over.
SAFE_SWERVE = 0.2


@cache
def probe_points(sides: int, steps: int) -> Array:
    """A lattice over the cell, drawn in a little, since patches have no curvature at their corners."""
    u, v = np.mgrid[: steps + 1, : steps + 1].reshape(2, -1)
    uv = np.stack([u, v], axis=1)[(u + v <= steps) | (sides == 4)] / steps
    inset: Array = uv + 0.03 * (CORNER_UV[sides].mean(axis=0) - uv)
    return inset


def may_fold(frame: Frame, net: Net) -> Array:
    """A quick test that clears most cells of a well-made mesh."""
    mesh = net.mesh
    doubtful = np.zeros(mesh.face_count, bool)
    for place, table in frame.cells.by_size(np.arange(mesh.face_count)):
        for part in chunks(len(place), 4096):
            corners = table[:, part]
            point, slot = pick(net.positions, mesh.vert[corners]), mesh.slot[corners]
            chord, leaving = np.roll(point, -1, axis=1) - point, pick(net.tangents, slot)
            arriving = np.roll(pick(net.tangents, slot ^ 1), 1, axis=1)
            before = np.roll(chord, 1, axis=1)
            flat = cross(before, chord)
            change = cross(leaving, arriving) - flat
            opposed = dot(flat, flat.sum(axis=1, keepdims=True)) < 0
            doubtful[place[part]] = ((dot(change, change) > SAFE_SWERVE**2 * dot(flat, flat)) | opposed).any(axis=0)
    return doubtful


def least_jacobian(frame: Frame, net: Net, cells: Array) -> Array:
    """For each of the cells, the least area of its patch over the mean, negative where it has turned over."""
    least = np.empty(len(cells))
    patches = Patches(net, SCHEMES["gregory"], 1.0, net.positions)
    for place, table in frame.cells.by_size(cells):
        uv = probe_points(len(table), 6)
        for part in chunks(len(place), 1024):
            corners = table[:, part]
            area = cross(*patches.partials(corners, uv))
            up = pick(net.normals, net.start_normal[corners.T]) @ corner_weights(len(table), uv).T
            least[place[part]] = (dot(area, up) / norm(up)).min(axis=1) / (norm(area).mean(axis=1) + TINY)
    return least
