"""Spread values from the border of a patch over its inside."""

import numpy as np

from ..arrays import Array, chunks
from .loop import CHUNK_PAIRS

# A trend is followed only in directions in which the border extends at least this share of its length.
LEAST_EXTENT = 0.08


def _closeness(known: Array, wanted: Array) -> Array:
    """(wanted, known): inverse squared distances."""
    squared = np.full((wanted.shape[1], known.shape[1]), 1e-60)
    for known_row, wanted_row in zip(known, wanted, strict=True):
        squared += (known_row - wanted_row[:, None]) ** 2
    closeness: Array = 1 / squared
    return closeness


def nearest(known: Array, wanted: Array) -> Array:
    """For each of the points `wanted` (d, S), the index of the nearest of `known` (d, B)."""
    result = np.empty(wanted.shape[1], np.intp)
    for part in chunks(len(result), CHUNK_PAIRS // known.shape[1] + 1):
        result[part] = _closeness(known, wanted[:, part]).argmax(axis=1)
    return result


def blended(known: Array, values: Array, wanted: Array) -> Array:
    """(S, k) from values (B, k) along a curve, weighted by inverse cubed distance. They stay within their range."""
    steps = np.linalg.norm(np.diff(known, axis=1), axis=0)
    lengths = np.append(steps, 0) + np.append(0, steps) + 1e-60
    result = np.empty((wanted.shape[1], values.shape[1]))
    for part in chunks(len(result), CHUNK_PAIRS // known.shape[1] + 1):
        weights = _closeness(known, wanted[:, part])
        weights *= np.sqrt(weights) * lengths
        result[part] = values[0] + weights @ (values - values[0]) / weights.sum(axis=1, keepdims=True)
    return result


def continued(known: Array, values: Array, wanted: Array) -> Array:
    """As `blended`, but a linear trend in the values carries on, as texture coordinates must."""
    middle = known.mean(axis=1, keepdims=True)
    slope = np.linalg.lstsq((known - middle).T, values - values.mean(axis=0), rcond=LEAST_EXTENT)[0]
    result: Array = (wanted - middle).T @ slope + blended(known, values - (known - middle).T @ slope, wanted)
    return result


def bounded(known: Array, values: Array, wanted: Array) -> Array:
    """As `continued`, but within the range of the values, as weights and colors must be."""
    result: Array = continued(known, values, wanted).clip(values.min(axis=0), values.max(axis=0))
    return result


def posed(known: Array, moved: Array, wanted: Array) -> Array:
    """(S, 3): where the points `wanted` go when `known` (3, B) goes to `moved` (B, 3). They turn and scale with it."""
    if np.array_equal(known.T, moved):
        return wanted.T
    middle = known.mean(axis=1, keepdims=True)
    before = (known - middle).T
    # The similarity that fits best (Umeyama 1991).
    left, spread, right = np.linalg.svd(before.T @ (moved - moved.mean(axis=0)))
    signs = np.array([1, 1, np.sign(np.linalg.det(left @ right))])
    similarity = (left * signs) @ right * (spread @ signs) / (before**2).sum()
    result: Array = (wanted - middle).T @ similarity + blended(known, moved - before @ similarity, wanted)
    return result
