"""Fit a cubic through each point to its neighbors, and say how far to doubt it."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from .neighbors import Neighbors

_TERMS = 9
_SLOPES, _QUADRATIC, _CUBIC = slice(0, 2), slice(2, 5), slice(5, 9)
# Weights fall as the eighth power of distance, and level off within this share of the mean square distance.
_CORE = 0.17
# Fewer neighbors than this hardly outnumber a cubic's unknowns, so they get a quadratic, with even weights.
_FEW = 12
# Ridges are relative to the total weight. This one calms the cubic terms, and leaves quadratics exact.
_CALMING = 1e-4
_SUPPRESSING = 1e20
# Below this pivot the neighbors leave a term open, as two rows do the curvature across them. A ridge then settles it.
_OPEN_PIVOT = 1e-11
_SETTLING = 1e-5
_ROUND_OFF = 1e-15
# These factors on the mixed terms make a ridge the same in every direction.
_MIXED = np.sqrt([1, 1, 1, 2, 1, 1, 3, 3, 1])


@dataclass(frozen=True)
class Fits:
    """Polynomials round V points, for C columns of values. Each is in axes where its neighbors spread evenly."""

    axes: Array  # (2, 2, V): the maps from offsets to those coordinates
    coefficients: Array  # (9, C, V): of the terms of `_monomials`
    plane: Array  # (2, C, V): the slopes of the best plane, in those coordinates
    doubt: Array  # (C, V): the error to expect of the gradient, over that of the plane's. 0 for a quadratic

    def gradients(self) -> Array:
        """(2, C, V)"""
        return self._to_offsets(self.coefficients[_SLOPES], self.axes)

    def plane_gradients(self) -> Array:
        return self._to_offsets(self.plane, self.axes)

    def hessians(self) -> Array:
        """(3, C, V): the second derivatives xx, xy and yy."""
        (ux, uy), (vx, vy) = self.axes
        uu, uv, vv = self.coefficients[_QUADRATIC]
        halves = np.array(
            [
                uu * (ux * ux) + uv * (ux * vx) + vv * (vx * vx),
                uu * (ux * uy) + uv * ((ux * vy + uy * vx) / 2) + vv * (vx * vy),
                uu * (uy * uy) + uv * (uy * vy) + vv * (vy * vy),
            ]
        )
        hessians: Array = 2 * halves
        return hessians

    def beyond_tangent(self, points: Array, offsets: Array) -> tuple[Array, Array]:
        """What the curved terms add to value (C, n) and gradient (2, C, n) at offsets (2, n) from some points."""
        axes = self.axes[..., points]
        u, v = np.einsum("axn,xn->an", axes, offsets)
        _, _, uu, uv, vv, uuu, uuv, uvv, vvv = coefficients = self.coefficients[..., points]
        rise = np.einsum("tcn,tn->cn", coefficients[2:], _monomials(u, v, np.ones(len(u)))[2:])
        along_u = 2 * uu * u + uv * v + 3 * uuu * u * u + 2 * uuv * u * v + uvv * v * v
        along_v = uv * u + 2 * vv * v + uuv * u * u + 2 * uvv * u * v + 3 * vvv * v * v
        return rise, self._to_offsets(np.array([along_u, along_v]), axes)

    @staticmethod
    def _to_offsets(slopes: Array, axes: Array) -> Array:
        gradients: Array = np.einsum("acn,axn->xcn", slopes, axes)
        return gradients


def fit_cubics(xy: Array, values: Array, rings: Neighbors) -> Fits:
    """For points (2, V) and values (C, V). A point with no neighbors gets a level plane."""
    columns, count = values.shape
    axes, plane = np.zeros((2, 2, count)), np.zeros((2, columns, count))
    coefficients, doubt = np.zeros((_TERMS, columns, count)), np.zeros((columns, count))
    for points, near in rings.tables(np.arange(count)):
        offsets = xy.take(near, axis=1) - xy.take(points, axis=1)[:, None]
        rises = values.take(near, axis=1) - values.take(points, axis=1)[:, None]
        own_axes, aspect = _even_axes(offsets)
        axes[..., points] = own_axes
        fitted = _fit(np.einsum("axn,xkn->akn", own_axes, offsets), rises, aspect)
        coefficients[..., points], plane[..., points], doubt[:, points] = fitted
    return Fits(axes, coefficients, plane, doubt)


def _even_axes(offsets: Array) -> tuple[Array, Array]:
    """The maps (2, 2, N) after which offsets (2, K, N) have unit scatter, and the lesser spread over the greater."""
    (xx, xy), (_, yy) = np.einsum("akn,bkn->abn", offsets, offsets) / offsets.shape[1]
    angle = np.arctan2(2 * xy, xx - yy) / 2
    cosine, sine = np.cos(angle), np.sin(angle)
    spreads = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy) * [[1], [-1]]
    spanned = spreads > 10 * _ROUND_OFF * spreads[0]
    scales = spanned / np.sqrt(np.where(spanned, spreads, 1))
    aspect = np.divide(spreads[1], spreads[0], out=np.ones(len(xx)), where=spanned[1])
    return np.array([[cosine, sine], [-sine, cosine]]) * scales[:, None], aspect


def _fit(offsets: Array, rises: Array, aspect: Array) -> tuple[Array, Array, Array]:
    """The coefficients, plane and doubt of `Fits`, from even offsets (2, K, N) and rises (C, K, N)."""
    u, v = offsets
    neighbors, count = u.shape
    is_few = neighbors < _FEW
    roots = np.ones_like(u) if is_few else np.square(1 / (u * u + v * v + 2 * _CORE))
    roots /= np.sqrt(np.einsum("kn,kn->n", roots, roots))
    terms, rises = _monomials(u, v, roots), rises * roots
    # The lower triangle of the normal equations, then their right-hand sides, then unit vectors for the two slopes.
    system = np.zeros((_TERMS + len(rises) + 2, _TERMS, count))
    for term in range(_TERMS):
        np.einsum("tkn,kn->tn", terms[term:], terms[term], out=system[term:_TERMS, term])
    np.einsum("ckn,tkn->ctn", rises, terms, out=system[_TERMS:-2])
    system[-2, 0] = system[-1, 1] = 1

    ridge = np.zeros((_TERMS, count))
    ridge[_CUBIC] = _SUPPRESSING if is_few else _CALMING / _MIXED[_CUBIC, None] ** 2
    factor, is_open = _eliminated(system, ridge)
    if is_open.any():
        ridge[: _CUBIC.start, is_open] = _settling_ridge(aspect[is_open])
        factor[..., is_open] = _eliminated(system[..., is_open], ridge[:, is_open])[0]
    solutions = _solved(factor, _TERMS)
    # The square of an eliminated right-hand side is what its term explains, plus what the ridge costs.
    squares = np.square(factor[_TERMS:])
    explained = squares.sum(axis=1) + np.einsum("tcn,tcn,tn->cn", solutions, solutions, ridge)
    total = np.einsum("ckn,ckn->cn", rises, rises)
    floor = _ROUND_OFF * total + np.finfo(float).tiny
    left = np.maximum(total - explained[:-2], floor)
    left_by_plane = np.maximum(total - squares[:-2, _SLOPES].sum(axis=1), floor)
    # How much more of what is left gets into the slopes than would into a plane's.
    leverage = (2 * squares[-2:].sum(axis=1) - explained[-2:]).sum(axis=0) / squares[-2:, _SLOPES].sum(axis=(0, 1))
    spare = neighbors - (_CUBIC.start if is_few else _TERMS)
    if spare < 0:
        doubt = np.full_like(total, np.inf)
    else:
        doubt = np.sqrt(left / left_by_plane * (np.maximum(leverage, 1) * neighbors / max(spare, 1)))
    return solutions[:, :-2], _solved(factor, 2)[:, :-2], doubt


def _settling_ridge(aspect: Array) -> Array:
    """(5, N): keeps an open curvature small in the plane's own lengths, and the slopes nearly free."""
    ridge = np.empty((_CUBIC.start, len(aspect)))
    ridge[_SLOPES] = _ROUND_OFF
    shares = np.maximum(aspect ** np.array([[2], [1], [0]]), 1e-3)
    ridge[_QUADRATIC] = _SETTLING * shares / _MIXED[_QUADRATIC, None] ** 2
    return ridge


def _eliminated(system: Array, ridge: Array) -> tuple[Array, Array]:
    """Cholesky's factor of many small systems at once, with the rows below them reduced, and which have an open term.

    One LAPACK call for each system would take five times as long.
    """
    factor, is_open = system.copy(), np.zeros(system.shape[2], bool)
    for term in range(_TERMS):
        column = factor[term:, term]
        column -= np.einsum("rtn,tn->rn", factor[term:, :term], factor[term, :term])
        pivot = column[0] + ridge[term]
        is_open |= pivot < _OPEN_PIVOT
        column[0] = np.maximum(pivot, np.where(ridge[term] > 0, ridge[term], _OPEN_PIVOT))
        column /= np.sqrt(column[0])
    return factor, is_open


def _solved(factor: Array, terms: int) -> Array:
    """(terms, R, N): the solutions in the first few terms alone, for the R rows below the factor."""
    solutions: Array = factor[_TERMS:, :terms].swapaxes(0, 1).copy()
    for term in reversed(range(terms)):
        solutions[term] -= np.einsum("trn,tn->rn", solutions[term + 1 :], factor[term + 1 : terms, term])
        solutions[term] /= factor[term, term]
    return solutions


def _monomials(u: Array, v: Array, factor: Array) -> Array:
    """(9, ...): u, v, uu, uv, vv, uuu, uuv, uvv and vvv, each times the factor."""
    terms = np.empty((_TERMS, *u.shape))
    np.multiply(factor, u, out=terms[0])
    np.multiply(factor, v, out=terms[1])
    for lower, higher in (_SLOPES, _QUADRATIC), (_QUADRATIC, _CUBIC):
        np.multiply(terms[lower], u, out=terms[higher][:-1])
        np.multiply(terms[lower][-1], v, out=terms[higher][-1])
    return terms
