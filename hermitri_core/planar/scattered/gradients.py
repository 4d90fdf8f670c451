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
from .estimation.fits import fit_cubics
from .estimation.neighbors import first_ring, wide_rings
from .estimation.network import Network
from .estimation.plate import plate_gradients
from .estimation.plateaus import beside_plateau
from .estimation.slivers import replace_slivers
from .local_data import VertexData

# A fit's *doubt* is the expected error of its gradient, over that of the best plane's. At the first doubt the gradient
# is ignored, and at the second fully trusted. The next pair is for its curvature, which is needed less exactly. They
# were chosen on Franke's functions, steps, noise and real terrain, at 15 to 1,000 points.
_GRADIENT_TRUST = 0.5, 0.06
_CURVATURE_TRUST = 1.2, 0.5
# Doubts are capped at this before averaging, so that one wild fit does not discredit all its neighbors.
_MOST_DOUBT = 1.4
# However low its neighbors' doubts, a fit keeps at least its own divided by this.
_OWN_DOUBT = 4
# The `shortest` of a `Network`: for data that may be exact, and for measured heights.
_SHORTEST, _SHORTEST_SURVEYED = 0.27, 0.5
# The share that a doubted gradient loses beside a plateau.
_PLATEAU_DAMPING = 0.4
# Small sets also use one global spline (plate.py): up to this many points, with the next share in a doubted gradient.
_MOST_FOR_PLATE = 300
_PLATE_SHARE = 0.6
# On fewer points that spline overshoots, and its share falls.
_ENOUGH_FOR_PLATE = 20


def estimate_gradients(points: ArrayLike, triangles: ArrayLike, values: ArrayLike) -> Array:
    """Gradients (V, ..., 2) for values (V, ...), as `TriangleSpline` estimates them.

    Exact for quadratics wherever the neighbors determine one, and for planes always. A point in no triangle gets 0.
    """
    xy, indices = triangulation(points, triangles)
    data = rows_at_points(values, "values", indices, len(xy))
    scales = axis_scales(xy, indices)
    xy = xy * scales
    found = estimate(xy, indices, data.reshape(len(xy), -1), even_units(xy, indices))
    return np.reshape(found.gradients[: len(xy)] * scales, (*data.shape, 2))


def estimate(points: Array, triangles: Array, values: Array, units: Array, is_survey: bool = False) -> VertexData:
    """For points (V, 2) and values (V, C). Lengths and angles are those of `points * units`.

    The result has no border slivers. Its points are the given ones, then the nodes that were added on the border.
    A survey's values are taken to be noisier, and none has an effect beyond a few rings, however few the points are.
    """
    given, origin = len(points), points[triangles[0, 0]]
    domain = Domain(np.ascontiguousarray(((points - origin) * units).T), triangles)
    with_area = triangles[domain.has_area]
    # One spline through all the points would reach across a gap or a bay.
    with_plate = not is_survey and given <= _MOST_FOR_PLATE and domain.is_convex()
    parents = replace_slivers(domain)
    nodes = domain.xy[:, given:]
    # A power of two rounds nothing, and keeps the squares of any values within range.
    sizes = np.ldexp(1.0, np.frexp(np.abs(values).max(axis=0))[1])

    estimator = _Estimator(domain, parents, np.ascontiguousarray((values / sizes).T))
    if estimator.is_doubted.any():
        estimator.bend_least(_SHORTEST_SURVEYED if is_survey else _SHORTEST)
        if with_plate:
            estimator.follow_plate()
        estimator.calm_plateaus(with_area)
    rises, node_gradients = estimator.at_nodes(nodes, parents)
    return VertexData(
        np.vstack([points, nodes.T / units + origin]),
        domain.mesh.triangles,
        np.vstack([values, values[parents] + rises.T * sizes]),
        np.concatenate([estimator.gradients, node_gradients], axis=2).T * np.outer(sizes, units),
    )


class _Estimator:
    """Gradients (2, C, V) for values (C, V). They start as the fits', and each step mends those that are doubted."""

    def __init__(self, domain: Domain, parents: Array, values: Array) -> None:
        count = values.shape[1]
        self.xy, self.values = np.ascontiguousarray(domain.xy[:, :count]), values
        self.ring, on_border = first_ring(domain.mesh, np.append(np.arange(count), parents), count)
        self.used = np.flatnonzero(self.ring.counts)
        self.fits = fit_cubics(self.xy, values, wide_rings(self.xy, self.ring, on_border))
        self.gradients = self.fits.gradients()
        self.doubt = self._shared_doubt()
        self.trust = ramp(self.doubt, *_GRADIENT_TRUST)
        self.is_doubted = np.asarray((self.trust < 1).any(axis=0))

    def bend_least(self, shortest: float) -> None:
        self.gradients = Network(self.xy, self.ring, np.flatnonzero(self.is_doubted), shortest).relaxed(
            self.values,
            start=self.gradients,
            planes=self.fits.plane_gradients(),
            kept=self.trust,
            curved=ramp(self.doubt, *_CURVATURE_TRUST),
            hessians=self.fits.hessians(),
        )

    def follow_plate(self) -> None:
        used = self.used
        share = _PLATE_SHARE * min(len(used) / _ENOUGH_FOR_PLATE, 1) ** 2 * (1 - self.trust[:, used])
        plate = plate_gradients(self.xy[:, used], self.values[:, used])
        self.gradients[..., used] += share * (plate - self.gradients[..., used])

    def calm_plateaus(self, triangles: Array) -> None:
        near = triangles[self.is_doubted[triangles].any(axis=1)]
        beside = beside_plateau(self.xy, near, self.values, self.gradients)
        self.gradients *= 1 - _PLATEAU_DAMPING * (1 - self.trust) * beside

    def at_nodes(self, nodes: Array, parents: Array) -> tuple[Array, Array]:
        """Rises (C, n) from the parents to nodes (2, n), and gradients there.

        A node reads its parent's polynomial, so the two agree however close they are.
        """
        offsets = nodes - self.xy[:, parents]
        trust, gradients = self.trust[:, parents], self.gradients[..., parents]
        bends, tilts = self.fits.beyond_tangent(parents, offsets)
        rises = np.einsum("xcn,xn->cn", gradients, offsets) + trust * bends
        if len(parents):
            by_plane = np.einsum("xcn,xn->cn", self.fits.plane_gradients()[..., parents], offsets)
            rises += (1 - trust) * (self._within_ring(rises, by_plane, parents) - rises)
        return rises, gradients + trust * tilts

    def _within_ring(self, rises: Array, allowed: Array, points: Array) -> Array:
        """Rises (C, n) from some points, held within those to their neighbors and one more that is `allowed`."""
        firsts = starts_of(self.ring.counts[points])[:-1]
        around, own = self.values[:, self.ring.joined(points)], self.values[:, points]
        lowest = np.minimum(np.minimum.reduceat(around, firsts, axis=1) - own, allowed.clip(max=0))
        highest = np.maximum(np.maximum.reduceat(around, firsts, axis=1) - own, allowed.clip(min=0))
        held: Array = rises.clip(lowest, highest)
        return held

    def _shared_doubt(self) -> Array:
        """(C, V): the mean over each point's neighbors. One fit has too few spare values to be judged by itself."""
        own, ring = self.fits.doubt, self.ring
        around = np.minimum(own, _MOST_DOUBT).take(ring.members, axis=1)
        shared = np.zeros_like(own)
        shared[:, self.used] = np.add.reduceat(around, ring.starts[self.used], axis=1) / ring.counts[self.used]
        doubt: Array = np.maximum(shared, np.minimum(own / _OWN_DOUBT, _MOST_DOUBT))
        return doubt
