"""Estimate gradients at the vertices of a triangulation from the values alone."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ..inputs import rows_of, triangulation
from ..maps import number_edges
from .slivers import Mesh, without_slivers

# A cubic through the vertex has 9 unknowns. Vertices with fewer neighbours than this in two rings take more rings.
_FEWEST = 14
_MOST_RINGS = 5
# A path through a vertex of higher valence goes on to a sample of its neighbours, or a pole would cost its square.
_POLE = 64
_POLE_SAMPLE = 16
# Weights fall as this power of distance, and level off within this share of the neighbours' mean square distance.
_FALLOFF = 4
_CORE = 0.1
# Fewer neighbours than this hardly outnumber the unknowns: the far ones are needed too, and rough data need damping.
_FEW = 12
_FALLOFF_OF_FEW = 1
# Ridges on the linear, quadratic and cubic terms, relative to the total weight. The first two only settle what the
# points leave open, and refinement takes their bias out. The third calms the fit, and is 0 for a quadratic.
_RIDGE = np.repeat([1e-15, 1e-9, 1e-4], [2, 3, 4])
_LEAST_RIDGE_SHARE = 1e-3
_REFINEMENTS = 2
# The ridge where there are too few points for a quadratic, and so no residual to judge the data by.
_OPEN_RIDGE = 0.1
_PAIRS_PER_BATCH = 1 << 15
# These factors on the mixed terms make a ridge the same in every direction.
_ROOT2, _ROOT3 = np.sqrt([2, 3])


def estimate_gradients(points: ArrayLike, triangles: ArrayLike, values: ArrayLike) -> Array:
    """Gradients (V, ..., 2) for values (V, ...), by a weighted cubic fit to two rings of neighbours.

    Exact for quadratics wherever the neighbours determine one, and for planes always. A point in no triangle gets 0.
    On twelve points or fewer, rough data are drawn towards their best plane. Six are the exception: any values
    there are a quadratic's, however far it overshoots.
    """
    xy, indices = triangulation(points, triangles)
    data = rows_of(values, "values", len(xy))
    gradients = estimate_germs(without_slivers(xy, indices), data.reshape(len(xy), -1))[1]
    return gradients[: len(xy)].reshape(*data.shape, 2)


def estimate_germs(mesh: Mesh, columns: Array) -> tuple[Array, Array]:
    """Values (V + A, C) and gradients (V + A, C, 2) at the mesh's points, from the given values (V, C).

    An added node reads its parent's cubic, so the two agree however close they are.
    """
    xy, given = mesh.points, len(columns)
    values = np.vstack([columns, columns[mesh.parents]])
    gradients = np.zeros((*values.shape, 2))
    centres = np.concatenate([np.arange(given), mesh.parents])
    owners, neighbours = _neighbourhoods(xy, mesh.triangles, given)
    counts = np.bincount(owners, minlength=given)
    offsets, counts = (np.cumsum(counts) - counts)[centres], counts[centres]
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * count // _PAIRS_PER_BATCH)):
            near, centre = neighbours[offsets[batch, None] + np.arange(count)], centres[batch, None]
            origin = xy[centre]
            rises, gradients[batch] = _fit(xy[near] - origin, columns[near] - columns[centre], xy[batch, None] - origin)
            values[batch] += rises
    return values, gradients


def _neighbourhoods(xy: Array, triangles: Array, given: int) -> tuple[Array, Array]:
    """Pairs of a vertex and a neighbour, sorted by vertex. Paths may cross the added nodes, from ``given`` on."""
    size = len(xy)
    edges = number_edges(triangles)[0]
    pairs = np.sort(np.concatenate([edges @ [size, 1], edges @ [1, size]]))
    sources, onward = _thin_out_poles(xy, *np.divmod(pairs, size))
    valences = np.bincount(sources, minlength=size)
    offsets = np.cumsum(valences) - valences

    growing = pairs = pairs[pairs < given * size]
    for _ in range(_MOST_RINGS - 1):
        owners, via = np.divmod(growing, size)
        counts = valences[via]
        steps = np.repeat(offsets[via] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        pairs = np.sort(np.concatenate([pairs, np.repeat(owners * size, counts) + onward[steps]]), kind="stable")
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        owners, neighbours = np.divmod(pairs, size)
        # Each vertex has by now reached itself, which does not count.
        growing = pairs[(np.bincount(owners[neighbours < given], minlength=size) <= _FEWEST)[owners]]
        if not len(growing):
            break
    keep = (owners != neighbours) & (neighbours < given)
    return owners[keep], neighbours[keep]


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


def _fit(offsets: Array, rises: Array, at: Array) -> tuple[Array, Array]:
    """Rises (N, C) and gradients (N, C, 2) at offsets (N, 1, 2), from the neighbours' (N, K, 2) and rises (N, K, C)."""
    # In coordinates where the neighbours spread evenly, slivers and stretched grids are as well posed as the rest.
    spreads, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets / offsets.shape[1])
    spanned = spreads > 1e-15 * spreads[:, 1:]
    whiten = axes * (spanned / np.sqrt(np.where(spanned, spreads, 1)))[:, None]
    spread = np.ascontiguousarray((offsets @ whiten).transpose(0, 2, 1))
    # With the best plane taken out first, the round-off of an ill-posed fit cannot tilt data that are flat.
    plane = spread @ rises / offsets.shape[1]
    rises = rises - spread.transpose(0, 2, 1) @ plane
    x, y = spread[:, 0], spread[:, 1]
    terms = _terms(x, y)
    few = offsets.shape[1] < _FEW
    weights = ((x * x + y * y) / 2 + _CORE) ** -(_FALLOFF_OF_FEW if few else _FALLOFF)
    weighted = terms * (weights / weights.sum(axis=1, keepdims=True))[:, None]
    # Where curvature is left open, as across a strip of two rows, it is kept small in the plane's own lengths.
    aspect = np.divide(spreads[:, 0], spreads[:, 1], out=np.ones(len(x)), where=spanned[:, 0])
    ridge = np.tile(_RIDGE, (len(x), 1))
    ridge[:, 3:5] *= np.maximum(aspect[:, None] ** [1, 2], _LEAST_RIDGE_SHARE)
    calming = _RIDGE * (np.arange(len(_RIDGE)) >= 5)
    if few:
        # So few points cannot average roughness out, so each component is drawn towards its best plane.
        extras = enumerate(_roughness(terms[:, :5], rises).T[:, :, None])
        solution = np.dstack([_solve(terms, weighted, rises[..., [i]], ridge + e, calming + e) for i, e in extras])
    else:
        solution = _solve(terms, weighted, rises, ridge, calming)
    solution[:, :2] += plane
    x, y = (at @ whiten).transpose(2, 0, 1)
    rise, *slopes = (rows.transpose(0, 2, 1) @ solution for rows in (_terms(x, y), *_term_slopes(x, y)))
    return rise[:, 0], (whiten @ np.hstack(slopes)).transpose(0, 2, 1)


def _solve(terms: Array, weighted: Array, rises: Array, ridge: Array, lasting: Array) -> Array:
    """Coefficients (N, 9, C) by least squares with a ridge (N, 9), of which refinement leaves the part ``lasting``."""
    inverse = np.linalg.inv(weighted @ terms.transpose(0, 2, 1) + ridge[:, None] * np.eye(len(_RIDGE)))
    solution: Array = inverse @ (weighted @ rises)
    for _ in range(_REFINEMENTS):
        solution += inverse @ (weighted @ (rises - terms.transpose(0, 2, 1) @ solution) - lasting[..., None] * solution)
    return solution


def _roughness(terms: Array, rises: Array) -> Array:
    """A ridge (N, C): 0 where the quadratic terms (N, 5, K) explain the rises (N, K, C), up to 1 where they do not."""
    if rises.shape[1] < terms.shape[1]:
        return np.full(rises[:, 0].shape, _OPEN_RIDGE)
    design = terms.transpose(0, 2, 1)
    left = np.linalg.norm(rises - design @ (np.linalg.pinv(design, 1e-10) @ rises), axis=1)
    whole = np.linalg.norm(rises, axis=1)
    # Cubed, so that smooth data, which leave a small share, are hardly touched.
    ridge: Array = np.divide(left, whole, out=np.zeros_like(left), where=whole > 0) ** 3
    return ridge


def _terms(x: Array, y: Array) -> Array:
    """(N, 9, K): the monomials of degrees 1 to 3."""
    xx, xy, yy = x * x, x * y, y * y
    return np.stack([x, y, xx, _ROOT2 * xy, yy, xx * x, _ROOT3 * xx * y, _ROOT3 * x * yy, yy * y], axis=1)


def _term_slopes(x: Array, y: Array) -> tuple[Array, Array]:
    zero, one, xx, xy, yy = np.zeros_like(x), np.ones_like(x), x * x, x * y, y * y
    return (
        np.stack([one, zero, 2 * x, _ROOT2 * y, zero, 3 * xx, 2 * _ROOT3 * xy, _ROOT3 * yy, zero], axis=1),
        np.stack([zero, one, zero, _ROOT2 * x, 2 * y, zero, _ROOT3 * xx, 2 * _ROOT3 * xy, 3 * yy], axis=1),
    )
