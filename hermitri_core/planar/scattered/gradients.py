"""Estimate gradients at the vertices of a triangulation from the values alone.

A local fit is far the closest where the points resolve the function, and rings where they do not. So each gradient is
the fit's as far as the fit explains the values round it, and otherwise the one that bends the surface least.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, starts_of
from ...vectors import ramp
from ..inputs import axis_scales, rows_at_points, triangulation
from .domain import Domain, even_units
from .estimation.fits import Fits, fit_cubics
from .estimation.neighbours import Neighbours, first_ring, wide_rings
from .estimation.network import Network
from .estimation.plate import plate_gradients
from .estimation.slivers import replace_slivers
from .local_data import VertexData

# The doubts at which a fit's gradient counts for nothing and for all; the same for its curvature, which the network
# needs less exactly. They were chosen on Franke's functions, steps, noise and real terrain, at 15 to 1,000 points.
_GRADIENT_TRUST = 0.5, 0.06
_CURVATURE_TRUST = 1.2, 0.5
# One wild fit makes its neighbours doubtful, but not worthless.
_MOST_DOUBT = 1.4
# Calm neighbours cannot vouch for a fit that is this many times as doubtful.
_OWN_DOUBT = 4
# The most points for which a dense solve takes a few milliseconds, and its share in a doubted gradient.
_MOST_FOR_PLATE = 300
_PLATE_SHARE = 0.6
# On fewer points the plate swings wide, and its share falls.
_ENOUGH_FOR_PLATE = 20


def estimate_gradients(points: ArrayLike, triangles: ArrayLike, values: ArrayLike) -> Array:
    """Gradients (V, ..., 2) for values (V, ...), as `TriangleSpline` estimates them.

    Exact for quadratics wherever the neighbours determine one, and for planes always. A point in no triangle gets 0.
    """
    xy, indices = triangulation(points, triangles)
    data = rows_at_points(values, "values", indices, len(xy))
    scales = axis_scales(xy, indices)
    xy = xy * scales
    found = estimate(xy, indices, data.reshape(len(xy), -1), even_units(xy, indices))
    return np.reshape(found.gradients[: len(xy)] * scales, (*data.shape, 2))


def estimate(points: Array, triangles: Array, values: Array, units: Array, locally: bool = False) -> VertexData:
    """For points (V, 2) and values (V, C). Lengths and angles are those of `points * units`.

    The result has no border slivers. Its points are the given ones, then the nodes that were added on the border.
    With `locally`, a value has no effect beyond a few rings, however few the points are.
    """
    given, origin = len(points), points[triangles[0, 0]]
    domain = Domain(np.ascontiguousarray(((points - origin) * units).T), triangles)
    # One spline through all the points would reach across a gap or a bay.
    with_plate = not locally and given <= _MOST_FOR_PLATE and domain.is_convex()
    parents = replace_slivers(domain)
    xy, nodes = np.ascontiguousarray(domain.xy[:, :given]), domain.xy[:, given:]
    columns = np.ascontiguousarray(values.T)

    ring, on_border = first_ring(domain.mesh, np.append(np.arange(given), parents), given)
    fits = fit_cubics(xy, columns, wide_rings(xy, ring, on_border))
    doubt = _shared_doubt(fits.doubt, ring)
    trust = ramp(doubt, *_GRADIENT_TRUST)
    gradients = _calmed(xy, columns, ring, fits, doubt)
    if with_plate:
        used = np.flatnonzero(ring.counts)
        share = _PLATE_SHARE * min(len(used) / _ENOUGH_FOR_PLATE, 1) ** 2 * (1 - trust[:, used])
        gradients[..., used] += share * (plate_gradients(xy[:, used], columns[:, used]) - gradients[..., used])

    # A node reads its parent's polynomial, so the two agree however close they are.
    offsets, trust = nodes - xy[:, parents], trust[:, parents]
    rises, tilts = fits.beyond_tangent(parents, offsets)
    rises = trust * rises + np.einsum("xcn,xn->cn", gradients[..., parents], offsets)
    by_plane = np.einsum("xcn,xn->cn", fits.plane_gradients()[..., parents], offsets)
    rises += (1 - trust) * (_within_ring(rises, by_plane, columns, ring, parents) - rises)
    gradients = np.concatenate([gradients, gradients[..., parents] + trust * tilts], axis=2)
    return VertexData(
        np.vstack([points, nodes.T / units + origin]),
        domain.mesh.triangles,
        np.vstack([values, values[parents] + rises.T]),
        gradients.T * units,
    )


def _within_ring(rises: Array, allowed: Array, values: Array, ring: Neighbours, points: Array) -> Array:
    """Rises (C, n) from some points, held within those to their neighbours and one more that is `allowed`."""
    if not len(points):
        return rises
    firsts, around = starts_of(ring.counts[points])[:-1], values[:, ring.joined(points)]
    lowest = np.minimum.reduceat(around, firsts, axis=1) - values[:, points]
    highest = np.maximum.reduceat(around, firsts, axis=1) - values[:, points]
    return rises.clip(np.minimum(lowest, allowed.clip(max=0)), np.maximum(highest, allowed.clip(min=0)))


def _shared_doubt(doubt: Array, ring: Neighbours) -> Array:
    """(C, V): the mean over each point's neighbours. One fit has too few spare values to be judged by itself."""
    used = np.flatnonzero(ring.counts)
    shared = np.zeros_like(doubt)
    around = np.minimum(doubt, _MOST_DOUBT).take(ring.members, axis=1)
    shared[:, used] = np.add.reduceat(around, ring.starts[used], axis=1) / ring.counts[used]
    return np.maximum(shared, np.minimum(doubt / _OWN_DOUBT, _MOST_DOUBT))


def _calmed(xy: Array, values: Array, ring: Neighbours, fits: Fits, doubt: Array) -> Array:
    """(2, C, V): the fits' gradients, given over to the network as far as they are doubted."""
    trust = ramp(doubt, *_GRADIENT_TRUST)
    doubted = np.flatnonzero((trust < 1).any(axis=0))
    if not len(doubted):
        return fits.gradients()
    return Network(xy, ring, doubted).relaxed(
        values,
        start=fits.gradients(),
        planes=fits.plane_gradients(),
        kept=trust,
        curved=ramp(doubt, *_CURVATURE_TRUST),
        hessians=fits.hessians(),
    )
