"""Mesh an outline with a grid of quads, by matching it to a polygon on the integer lattice."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, chunks, ranks, sum_by
from ..vectors import norm
from .loop import CHUNK_PAIRS, Loop, following, mean_value_weights, preceding
from .surface import lift

# A grid's quality is the least sine of its corners' angles. The search stops above the first, and needs the second.
GOOD, USABLE = 0.45, 0.12
# Turns of the lattice from the direction that most edges share, in the order in which they are tried.
TURNS = np.radians([0, 15, -15, 30, -30, 45])
SMOOTHING_STEPS = 40


def quad_grid(loop: Loop, outline: Array, most_vertices: int, is_wanted: bool) -> tuple[Array, Array] | None:
    """The inner places and the quads (Q, 4), which number the outline's vertices first. None if no grid fits.

    Unless quads are wanted, only a good grid will do.
    """
    best, best_quality = None, USABLE if is_wanted else GOOD
    for places, quads in _candidates(loop, outline, most_vertices) if len(outline) % 2 == 0 else ():
        if (quality := corner_sines(places[quads]).min()) > best_quality + 1e-6:
            best, best_quality = (places[len(outline) :], quads), quality
        if quality > GOOD:
            break
    return best


def corner_sines(corners: Array) -> Array:
    """Of polygons (n, sides) in the complex plane. Negative at a reflex corner."""
    sides = following(corners) - corners
    sides /= np.abs(sides) + 1e-300
    sines: Array = (preceding(sides).conj() * sides).imag
    return sines


def _candidates(loop: Loop, outline: Array, most_vertices: int) -> Iterator[tuple[Array, Array]]:
    count, edges = len(outline), following(outline) - outline
    directions = edges / np.abs(edges)
    shared = (directions**4).sum()
    # A circle has no such direction. Its grid is lined up with the first edge, a little off so that nothing ties.
    angle = np.angle(shared) / 4 if abs(shared) > 1e-3 * count else np.angle(directions[0]) + (np.pi - 0.1) / count
    for turn in TURNS:
        steps = _lattice_steps(directions * np.exp(-1j * (angle + turn)))
        if (grid := _lattice_grid(steps, np.abs(edges), most_vertices)) is None:
            continue
        nodes, quads = grid
        places = np.append(outline, np.empty(len(nodes) - count))
        for part in chunks(len(nodes) - count, CHUNK_PAIRS // count + 1):
            places[count:][part] = mean_value_weights(nodes[:count], nodes[count:][part])[0] @ outline
        yield places, quads
        yield _smoothed(places, quads, count), quads
        # A ring of quads round the grid takes its corners off a border that has none.
        ring = np.arange(count)
        quads = np.vstack([np.stack([ring, following(ring), following(ring) + count, ring + count], 1), quads + count])
        yield _evened(loop, _smoothed(np.append(outline, places), quads, count), quads), quads


def _lattice_steps(directions: Array) -> Array:
    """For each edge 1, i, -1 or -i, as near its direction as a closed path allows.

    Such a path closes exactly when half of its steps rise along each diagonal, so ranking the edges decides.
    """
    rising = [
        np.argsort(np.argsort(along, kind="stable")) >= len(along) // 2
        for along in (directions.real + directions.imag, directions.real - directions.imag)
    ]
    first, second = np.array(rising, int)
    steps: Array = first + second - 1 + 1j * (first - second)
    return steps


def _lattice_grid(steps: Array, lengths: Array, most_vertices: int) -> tuple[Array, Array] | None:
    """The nodes and squares inside a closed lattice path, with rows and columns as wide as the edges along them."""
    path = preceding(np.cumsum(steps))
    x, y = (path.real - path.real.min()).astype(np.intp), (path.imag - path.imag.min()).astype(np.intp)
    column, row = np.minimum(x, following(x)), np.minimum(y, following(y))
    winding = np.zeros((x.max() + 1, y.max() + 1), np.int32)
    np.add.at(winding, (column, row), -steps.imag.astype(np.int32))
    winding = winding.cumsum(axis=0)
    if len(np.unique(path)) < len(path) or winding.min() < 0 or not 0 < winding.sum() <= most_vertices:
        return None
    i, j = np.nonzero(winding)
    corner_x, corner_y = np.stack([i, i + 1, i + 1, i], axis=1), np.stack([j, j, j + 1, j + 1], axis=1)
    is_inner = np.zeros(winding.shape, bool)
    is_inner[corner_x, corner_y] = True
    is_inner[x, y] = False
    number = len(path) + ranks(is_inner).reshape(winding.shape)
    number[x, y] = np.arange(len(path))
    lines = [
        np.append(0, np.cumsum(np.bincount(strip[along], lengths[along]) / np.bincount(strip[along])))
        for strip, along in ((column, steps.real != 0), (row, steps.imag != 0))
    ]
    inner_x, inner_y = np.nonzero(is_inner)
    return lines[0][np.append(x, inner_x)] + 1j * lines[1][np.append(y, inner_y)], number[corner_x, corner_y]


def _smoothed(places: Array, quads: Array, fixed: int, stiffness: Array | None = None) -> Array:
    """Move each place after the first `fixed` towards the weighted mean of its neighbors."""
    tail, head = quads.reshape(-1), following(quads).reshape(-1)
    weights = np.ones(len(tail)) if stiffness is None else stiffness
    weights = weights / sum_by(tail, weights, len(places))[tail]
    xy = np.stack([places.real, places.imag])
    for _ in range(SMOOTHING_STEPS):
        xy[:, fixed:] += 0.8 * (sum_by(tail, weights * xy[:, head], len(places)) - xy)[:, fixed:]
    smoothed: Array = xy[0] + 1j * xy[1]
    return smoothed


def _evened(loop: Loop, places: Array, quads: Array) -> Array:
    """Crowd the places where the surface stretches the outline, as it does at the top of a dome."""
    count, tail, head = len(loop), quads.reshape(-1), following(quads).reshape(-1)
    if corner_sines(places[quads]).min() <= 0:
        return places
    points = np.hstack([loop.points, lift(loop, places[:count], places[count:]).points])
    return _smoothed(
        places, quads, count, norm(points[:, head] - points[:, tail]) / np.abs(places[head] - places[tail])
    )
