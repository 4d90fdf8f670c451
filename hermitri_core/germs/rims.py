"""Normals at borders and creases, where a fan sees only one side of the surface."""

import math

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..vectors import dot, norm, pick, unit
from .spokes import Spokes

# A facet whose normals tilt by less than this on both sides is a strip of something round, whatever is cut from it.
ROUND_STRIP = math.sin(math.radians(12))
# Any other facet bends only if it has at most this many corners of its own.
MOST_CORNERS = 4


def bisect_strips(spokes: Spokes, normals: Array) -> Array:
    """Between just two planar facets, the normal is halfway, however a cut has left their shapes.

    Changes `normals` in place and returns the fans that it changed.
    """
    frame, mesh, facets = spokes.frame, spokes.frame.mesh, spokes.facets
    corners = np.flatnonzero(((spokes.bends == 1) & frame.is_open)[frame.fan] & spokes.counts & frame.smooth[mesh.edge])
    pair = np.stack([spokes.facet[corners], spokes.facet[mesh.twin[corners]]])
    is_strip = facets.are_planar(pair).all(axis=0) & (facets.triangle_count[pair] > 1).any(axis=0)
    halfway = pick(facets.normal, pair).sum(axis=1)
    is_strip &= norm(halfway) > 1e-3
    fans: Array = frame.fan[corners[is_strip]]
    normals[:, fans] = unit(halfway[:, is_strip])
    return fans


def continue_to_rims(spokes: Spokes, normals: Array, usable: Array) -> tuple[Array, Array]:
    """The normals with each open fan's on the circles from its `usable` closed neighbours, and those sides."""
    frame = spokes.frame
    corners = np.flatnonzero(frame.is_open[frame.fan] & (usable & ~frame.is_open)[frame.next_fan] & spokes.counts)
    far, along = pick(normals, frame.next_fan[corners]), pick(spokes.direction, corners)
    mirrored = sum_by(frame.fan[corners], far - 2 * dot(far, along) * along, frame.fan_count)
    return np.where(dot(mirrored, normals) > 0.5 * norm(mirrored), unit(mirrored), normals), corners


def continue_across_facets(spokes: Spokes, normals: Array, pinned: Array) -> Array:
    """Give each fan that lies in one facet the normal that the facet's other fans imply there, in place.

    Such fans are where a round surface ends, or where a cut runs through the strips of a cylinder.
    Returns those that it tilted.
    """
    frame, mesh, facets = spokes.frame, spokes.frame.mesh, spokes.facets
    is_lone, wanted = spokes.bends == 0, np.zeros(facets.count, bool)
    wanted[spokes.facet[(is_lone & frame.is_open & ~pinned)[frame.fan]]] = True
    wanted[spokes.facet[(is_lone & ~frame.is_open)[frame.fan]]] = False
    corners = np.flatnonzero(wanted[spokes.facet])
    if len(corners) == 0:
        return corners
    # One corner for each pair of a facet and a fan.
    corners = corners[np.unique(spokes.facet[corners] * frame.fan_count + frame.fan[corners], return_index=True)[1]]
    chosen, facet = np.unique(spokes.facet[corners], return_inverse=True)
    fan, count, point = frame.fan[corners], len(chosen), pick(spokes.measures.positions, mesh.vert[corners])
    offset = point - pick(sum_by(facet, point, count) / np.bincount(facet), facet)
    offset /= max_by(facet, norm(offset), count)[facet]
    plane, known = pick(facets.normal, chosen[facet]), ~is_lone[fan]
    tilt = (pick(normals, fan) - plane) * known

    # Fit tilt = a + B offset. The small terms make the middle level, and B zero, where the fans leave that open.
    terms = np.concatenate([np.ones((1, len(fan))), offset])
    moments = sum_by(facet, (terms[:, None] * terms * known).reshape(16, -1), count).T.reshape(-1, 4, 4)
    sums = sum_by(facet, (terms[:, None] * tilt).reshape(12, -1), count).T.reshape(-1, 4, 3)
    fit = np.linalg.solve(moments + np.diag([1e-6, 1e-12, 1e-12, 1e-12]), sums)
    implied = np.einsum("kn,nkx->xn", terms, fit[facet])

    steepest = max_by(facet, norm(tilt), count)
    two_sided = norm(sum_by(facet, tilt, count)) < 0.6 * sum_by(facet, norm(tilt), count)
    bends = (two_sided & (steepest < ROUND_STRIP)) | (sum_by(facet, ~known, count) <= MOST_CORNERS)
    implied *= np.minimum(1, 1.5 * steepest[facet] / norm(implied))
    changed = ~known & ~pinned[fan] & bends[facet]
    normals[:, fan[changed]] = unit(plane + implied)[:, changed]
    tilted: Array = fan[changed & (steepest > 1e-6)[facet]]
    return tilted
