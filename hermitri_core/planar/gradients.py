"""Estimate gradients at the vertices of a triangulation from the values alone."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from .frames import number_edges
from .inputs import rows_of, triangulation

# A cubic through the vertex has 9 unknowns. Vertices with fewer neighbours than this in two rings take more rings.
_FEWEST = 14
_MOST_RINGS = 5
# A path through a vertex of higher valence goes on to a sample of its neighbours, or a pole would cost its square.
_POLE = 64
_POLE_SAMPLE = 16
# Weights fall as this power of distance, and level off within this share of the neighbours' mean square distance.
_FALLOFF = 4
_CORE = 0.1
# Ridges on the linear, quadratic and cubic terms, relative to the total weight. The first two only settle what the
# points leave open, and refinement takes their bias out. The third calms the fit, and is 0 for a quadratic.
_RIDGE = np.repeat([1e-15, 1e-9, 1e-4], [2, 3, 4])
_LEAST_RIDGE_SHARE = 1e-3
_REFINEMENTS = 2
_PAIRS_PER_BATCH = 1 << 15


def estimate_gradients(points: ArrayLike, triangles: ArrayLike, values: ArrayLike) -> Array:
    """Gradients (V, ..., 2) for values (V, ...), by a weighted cubic fit to two rings of neighbours.

    Exact for quadratics wherever the neighbours determine one, and for planes always. A point in no triangle gets 0.
    The price is overshoot on rough data of fewer than about ten points, through which the quadratic nearly passes.
    """
    xy, indices = triangulation(points, triangles)
    data = rows_of(values, "values", len(xy))
    columns = data.reshape(len(xy), -1)
    gradients = np.zeros((*columns.shape, 2))
    owners, neighbours = _neighbourhoods(xy, indices)
    counts = np.bincount(owners, minlength=len(xy))
    offsets = np.cumsum(counts) - counts
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * count // _PAIRS_PER_BATCH)):
            near = neighbours[offsets[batch, None] + np.arange(count)]
            gradients[batch] = _fit(xy[near] - xy[batch, None], columns[near] - columns[batch, None])
    return gradients.reshape(*data.shape, 2)


def _neighbourhoods(xy: Array, triangles: Array) -> tuple[Array, Array]:
    """Pairs of a vertex and a neighbour, sorted by vertex."""
    size = len(xy)
    edges = number_edges(triangles)[0]
    pairs = np.sort(np.concatenate([edges @ [size, 1], edges @ [1, size]]))
    sources, onward = _thin_out_poles(xy, *np.divmod(pairs, size))
    valences = np.bincount(sources, minlength=size)
    offsets = np.cumsum(valences) - valences

    growing = pairs
    for _ in range(_MOST_RINGS - 1):
        owners, via = np.divmod(growing, size)
        counts = valences[via]
        steps = np.repeat(offsets[via] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        pairs = np.sort(np.concatenate([pairs, np.repeat(owners * size, counts) + onward[steps]]), kind="stable")
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        owners = pairs // size
        # Each vertex has by now reached itself, which does not count.
        growing = pairs[(np.bincount(owners, minlength=size) <= _FEWEST)[owners]]
        if not len(growing):
            break
    owners, neighbours = np.divmod(pairs, size)
    return owners[owners != neighbours], neighbours[owners != neighbours]


def _thin_out_poles(xy: Array, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Of the sorted steps along edges, keep only a sample of those that leave a pole, spread round it."""
    valences = np.bincount(sources)[sources]
    crowded = np.flatnonzero(valences > _POLE)
    dx, dy = (xy[targets[crowded]] - xy[sources[crowded]]).T
    by_angle = crowded[np.lexsort((np.arctan2(dy, dx), sources[crowded]))]
    rank = crowded - sources.searchsorted(sources[crowded])
    keep = np.ones(len(sources), dtype=bool)
    keep[by_angle] = rank * _POLE_SAMPLE % valences[crowded] < _POLE_SAMPLE
    return sources[keep], targets[keep]


def _fit(offsets: Array, rises: Array) -> Array:
    """Gradients (N, C, 2) from the neighbours' offsets (N, K, 2) and rises (N, K, C)."""
    # In coordinates where the neighbours spread evenly, slivers and stretched grids are as well posed as the rest.
    spreads, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets / offsets.shape[1])
    spanned = spreads > 1e-15 * spreads[:, 1:]
    whiten = axes * (spanned / np.sqrt(np.where(spanned, spreads, 1)))[:, None]
    spread = np.ascontiguousarray((offsets @ whiten).transpose(0, 2, 1))
    # With the best plane taken out first, the round-off of an ill-posed fit cannot tilt data that are flat.
    plane = spread @ rises / offsets.shape[1]
    rises = rises - spread.transpose(0, 2, 1) @ plane
    x, y = spread[:, 0], spread[:, 1]
    xx, xy, yy = x * x, x * y, y * y
    # The factors make the ridge the same in every direction.
    root2, root3 = np.sqrt([2, 3])
    terms = np.stack([x, y, xx, root2 * xy, yy, xx * x, root3 * xx * y, root3 * x * yy, yy * y], axis=1)
    weights = ((xx + yy) / 2 + _CORE) ** -_FALLOFF
    weighted = terms * (weights / weights.sum(axis=1, keepdims=True))[:, None]
    # Where curvature is left open, as across a strip of two rows, it is kept small in the plane's own lengths.
    aspect = np.divide(spreads[:, 0], spreads[:, 1], out=np.ones(len(x)), where=spanned[:, 0])
    ridge = np.tile(_RIDGE, (len(x), 1))
    ridge[:, 3:5] *= np.maximum(aspect[:, None] ** [1, 2], _LEAST_RIDGE_SHARE)
    inverse = np.linalg.inv(weighted @ terms.transpose(0, 2, 1) + ridge[:, None] * np.eye(len(_RIDGE)))
    solution = inverse @ (weighted @ rises)
    for _ in range(_REFINEMENTS):
        residual = weighted @ (rises - terms.transpose(0, 2, 1) @ solution)
        residual[:, 5:] -= _RIDGE[5:, None] * solution[:, 5:]
        solution += inverse @ residual
    gradients: Array = (whiten @ (plane + solution[:, :2])).transpose(0, 2, 1)
    return gradients
