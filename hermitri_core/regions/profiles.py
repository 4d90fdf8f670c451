"""The normals of sweeps, from curves that are fitted to their vertices in the section."""

import numpy as np

from ..arrays import Array, best_by, max_by, median_by, sum_by
from ..topology.measures import Measures
from ..vectors import TINY, dot, pick, unit
from .mosaic import Lists
from .sweeps import Sweeps

# The second ring does not go on through a vertex with more neighbours, which would cost their square.
MOST_NEIGHBOURS = 16
# What a cubic leaves out of a profile, over the fourth power of the distance, in lengths of the longest edge near by.
QUARTIC = 0.02
# How large the cubic term is likely to be, in the same lengths.
CUBIC = 0.1
FIT_PASSES = 3
# A mesher keeps its chords within a tolerance, so none rises this many times as far off its tangent as the median.
MOST_HEIGHT = 4.0
# A CAD kernel leaves the vertices of a rim off its faces by about this share of the rise from one face to the next.
NOISE = 0.005


def profile_normals(measures: Measures, sweeps: Sweeps, is_swept: Array, joined: Array, rounding: Array) -> Array:
    """(3, C) for the faces in the mask, and 0 elsewhere. A profile runs on over the edges in the mask `joined`."""
    mesh = measures.mesh
    normals, corners = np.zeros((3, len(mesh.vert))), np.flatnonzero(is_swept[mesh.face])
    if len(corners) == 0:
        return normals
    fan = np.full(len(mesh.vert), -1)
    _, first, fan[corners] = np.unique(mesh.fans(joined)[0][corners], return_index=True, return_inverse=True)
    count, face = len(first), mesh.face[corners[first]]
    motions, points = sweeps.motions[sweeps.of_face[face]], pick(measures.positions, mesh.vert[corners[first]])
    axes, station = motions.section_axes(points), motions.in_section(points)
    guess = sum_by(fan[corners], pick(measures.normal * measures.area, mesh.face[corners]), count)
    x, y = unit(dot(axes, guess[:, None]))
    ends = np.stack([fan[corners], fan[mesh.next[corners]]])
    inner = np.flatnonzero(joined)
    beside = fan[mesh.slot_corner[np.stack([2 * inner, 2 * inner + 1])]].ravel()
    rise = max_by(beside, np.tile(measures.rises(inner), 2), count)
    noise = rounding[face] + NOISE * rise[
        fan[np.stack([corners, mesh.next[corners], mesh.prev[corners]])[:, first]]
    ].max(axis=0)
    ends = np.append(ends, ends[::-1], axis=1)
    slope = _limited(_fitted(station, x + 1j * y, ends, noise), station, ends, sweeps.of_face[face])
    normals[:, corners] = pick(axes[:, 0] * slope.real + axes[:, 1] * slope.imag, fan[corners])
    return normals


def _fitted(station: Array, guess: Array, ends: Array, rounding: Array) -> Array:
    """The profile's unit normal at each point, from two rings of neighbours. Points and normals are complex."""
    count = len(station)
    centre, ring = np.divmod(np.unique(ends[0] * count + ends[1]), count)
    neighbours = Lists.of(centre, ring, count)
    reach = max_by(centre, np.abs(station[ring] - station[centre]), count) + rounding
    goes_on = np.flatnonzero(neighbours.sizes(ring) <= MOST_NEIGHBOURS)
    place, outer = neighbours.expand(ring[goes_on])
    own = np.arange(count)
    centre, sample = np.concatenate([own, centre, centre[goes_on[place]]]), np.concatenate([own, ring, outer])
    offset = (station[sample] - station[centre]) / reach[centre]
    error = (QUARTIC * np.abs(offset) ** 4) ** 2 + (rounding / reach)[centre] ** 2
    normal, miss = guess, np.zeros(len(centre))
    for _ in range(FIT_PASSES):
        local = offset * np.conj(normal)[centre]
        along, height = local.imag, local.real
        terms = np.stack([np.ones_like(along), along, np.abs(local) ** 2, along**3, height])
        weighted = terms[:4] / (error + miss**2)
        moments = sum_by(centre, (weighted[:, None] * terms).reshape(20, -1), count).T.reshape(-1, 4, 5)
        hold = np.diag([0, 1e-3, 1.0, CUBIC**-2]) + 1e-12 * moments[:, :, :4] * np.eye(4)
        fit = np.linalg.solve(moments[:, :, :4] + hold, moments[:, :, 4:])[..., 0].T
        miss = height - dot(pick(fit, centre), terms[:4])
        normal = normal * (1 - 1j * fit[1]) / np.hypot(1, fit[1])
    return normal


def _limited(normal: Array, station: Array, ends: Array, sweep: Array) -> Array:
    """Where a small fillet meets a long chord, a fit is off. Turn it back until that chord rises as others may."""
    offset = station[ends[1]] - station[ends[0]]
    height, length = (offset * np.conj(normal[ends[0]])).real, np.abs(offset)
    worst = best_by(ends[0], np.abs(height), len(normal))
    height, offset, length = height[worst], offset[worst], length[worst] + TINY
    most = MOST_HEIGHT * median_by(sweep, np.abs(height), length**2, sweep.max() + 1)[sweep]
    turn = np.arcsin((height / length).clip(-1, 1)) - np.arcsin((height.clip(-most, most) / length).clip(-1, 1))
    limited: Array = normal * np.exp(-1j * turn * np.sign((offset * np.conj(normal)).imag))
    return limited
