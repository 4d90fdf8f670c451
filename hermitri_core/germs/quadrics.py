"""Normals of the quadrics that fit the two rings of vertices around some fans."""

import numpy as np

from ..arrays import Array, groups_of, mask_of, spread, starts_of
from ..vectors import TINY, dot, pick, plane_axes, unit
from .frame import Fans

# The second ring does not go on through a pole, which would take quadratic time.
MOST_EDGES = 16
# The second ring's weight against the first's.
OUTER_WEIGHT = 0.1
# A fit is half trusted when it leaves this share of the squared heights unexplained.
HALF_TRUSTED = 3e-4
# Eight coefficients fit any eight points, so fewer samples than this prove nothing. Some are repeats.
LEAST_SAMPLES = 12


def quadric_normals(frame: Fans, positions: Array, guess: Array, fans: Array, is_tip: Array) -> tuple[Array, Array]:
    """The normals (3, n) at `fans`, and how far to trust each, from 0 to 1."""
    first, neighbor, fan_vertex = _neighbors(frame, fans)
    valence = np.diff(first)
    center, step = spread(valence[fans])
    ring = neighbor[first[fans][center] + step]
    # Each fan of the first ring is followed by its own neighbors.
    owner, step = spread(1 + np.where((valence[ring] > MOST_EDGES) | is_tip[ring], 0, valence[ring]))
    sample = np.append(fan_vertex[np.where(step == 0, ring[owner], neighbor[first[ring][owner] + step - 1])], 0)
    weight = np.append(np.where(step == 0, 1, OUTER_WEIGHT), 0)
    counts = np.bincount(center[owner], minlength=len(fans))
    starts = starts_of(counts)
    normals, trust = pick(guess, fans), np.zeros(len(fans))
    for group in groups_of(np.where(counts > 64, np.ceil(np.log2(counts)) + 64, counts // 8)):
        steps = np.arange(counts[group].max())
        for part in np.array_split(group, 1 + len(group) * len(steps) // 16384):
            index = np.where(steps < counts[part, None], starts[part, None] + steps, -1)
            offset = pick(positions, sample[index]) - pick(positions, fan_vertex[fans[part], None])
            normals[:, part], trust[part] = _fit(offset, weight[index], pick(normals, part))
    return normals, trust * (counts - valence[fans] >= LEAST_SAMPLES)


def _neighbors(frame: Fans, fans: Array) -> tuple[Array, Array, Array]:
    """For the fans and those next to them: where their neighbors start in a list, that list, and each fan's vertex."""
    own = np.append(frame.fan, frame.next_fan[frame.hard_corners])
    other = np.append(frame.next_fan, frame.fan[frame.hard_corners])
    wanted = mask_of(fans, frame.fan_count)
    wanted[other[wanted[own]]] = True
    pairs = np.flatnonzero(wanted[own])
    vertex = np.empty(frame.fan_count, np.intp)
    vertex[frame.fan] = frame.mesh.vert
    return starts_of(np.bincount(own[pairs], minlength=frame.fan_count)), other[pairs[np.argsort(own[pairs])]], vertex


def _fit(offset: Array, weight: Array, up: Array) -> tuple[Array, Array]:
    """Least squares of z on x, y and the six products, for offsets (3, n, samples)."""
    squared = dot(offset, offset)
    weight = weight * (squared > 0)
    scale = (squared * weight).sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + TINY) + TINY
    right, ahead = plane_axes(up)
    x, y, z = (dot(offset, axis[..., None]) / np.sqrt(scale) for axis in (right, ahead, up))
    # The root of 2 keeps the damping below the same however the axes are turned.
    terms = np.stack([x, y, x * x, 2**0.5 * x * y, y * y, z * z, x * z, y * z, z], axis=1)
    terms *= np.sqrt(weight * scale / (squared + 1e-12 * scale))[:, None]
    moments = terms @ terms.swapaxes(1, 2)
    heights, total = moments[:, :8, 8], moments[:, 8, 8]
    # Where the points leave the fit open, as two rims of a cylinder do, the guess stands.
    damping = np.diag([1e-5, 1e-5, *[1e-9] * 6])
    fit = np.linalg.solve(moments[:, :8, :8] + damping, heights[..., None])[..., 0]
    unexplained = (total - (fit * (heights + fit @ damping)).sum(axis=1)) / (total + 1e-20)
    slope = fit[:, 0] * right + fit[:, 1] * ahead
    return unit(up - slope), (dot(slope, slope) < 1) / (1 + (unexplained / HALF_TRUSTED) ** 2)
