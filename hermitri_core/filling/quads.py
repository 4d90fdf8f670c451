"""Mesh an outline with a grid of quads, by matching it to a polygon on the integer lattice."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, chunks, ranks, starts_of, sum_by
from ..topology.mesh import Mesh
from ..vectors import norm
from .delaunay import paired, triangle_mesh
from .descent import minimized
from .loop import CHUNK_PAIRS, Loop, corner_sines, following, is_simple, mean_value_weights, preceding
from .surface import lift

# A grid's quality is the least sine of its corners' angles. The search stops above the first, and needs the second.
GOOD, USABLE = 0.45, 0.12
# Turns of the lattice from the direction that most edges share, in the order in which they are tried.
TURNS = np.radians([0, 15, -15, 30, -30, 45])
SMOOTHING_STEPS = 40
# A border vertex can stand for the middle of a coarser edge only if its own two edges differ by less than this factor.
MOST_UNEVEN = 5.0
# Beyond this many edges the first usable mesh is kept as it is, since each improvement would take seconds.
LONG_BORDER = 200
# A corner's area is kept positive by rounding it off at this share of a square's.
SOFTNESS = 0.1
# A border that turns by less than this bounds a dome, with at least half as much area again as its outline.
DOME = np.pi / 2


def quad_grid(loop: Loop, outline: Array, most_vertices: int, is_wanted: bool) -> tuple[Array, Array] | None:
    """The inner places and the quads (Q, 4), which number the outline's vertices first. None if no grid fits.

    Unless quads are wanted, only a good grid will do.
    """
    best, best_quality = None, USABLE if is_wanted else GOOD
    for places, quads, size in _candidates(loop, outline, most_vertices) if len(outline) % 2 == 0 else ():
        if (quality := size * corner_sines(places[quads]).min()) > best_quality + 1e-6:
            best, best_quality = (places[len(outline) :], quads), quality
        if quality > GOOD or (best is not None and len(outline) > LONG_BORDER):
            break
    return best


def subdivided_mesh(loop: Loop, outline: Array, most_vertices: int) -> tuple[Array, Array] | None:
    """Quads for an even border that no grid fits: a mesh on every second vertex, with each face cut at its corners."""
    count, best, best_quality = len(outline), None, USABLE
    is_uniform = (np.abs(np.log(loop.lengths / following(loop.lengths))) < np.log(MOST_UNEVEN)).all()
    for first in (0, 1) if count % 2 == 0 and count >= 8 and is_uniform else ():
        kept = np.arange(first, count, 2)
        if not is_simple(outline[kept]):
            continue
        inner, triangles = triangle_mesh(loop.take(kept), outline[kept], most_vertices // 4)
        flat = np.append(outline[kept], inner)
        rest, joined = paired(np.stack([flat.real, flat.imag, 0 * flat.real]), triangles)
        vert = np.append(kept, count + np.arange(len(inner)))[np.append(rest, joined)]
        places = np.append(outline, inner)
        mesh = Mesh.from_faces(len(places), starts_of(np.repeat([3, 4], [len(rest), len(joined)])), vert)
        on_edge = np.where(mesh.is_inner[mesh.edge], len(places) + ranks(mesh.is_inner)[mesh.edge], (vert + 1) % count)
        middles = places[mesh.edges[mesh.is_inner]].mean(axis=1)
        quads = np.stack([vert, on_edge, len(places) + len(middles) + mesh.face, on_edge[mesh.prev]], axis=1)
        places = np.concatenate([places, middles, mesh.face_sum(places[vert]) / mesh.sizes])
        places = _relaxed(loop, places, quads)
        if (quality := corner_sines(places[quads]).min()) > best_quality:
            best, best_quality = (places[count:], quads), quality
            if count > LONG_BORDER:
                break
    return best


def _candidates(loop: Loop, outline: Array, most_vertices: int) -> Iterator[tuple[Array, Array, float]]:
    """Places and quads, and how much of the border's edge length those quads keep."""
    count, edges = len(outline), following(outline) - outline
    directions = edges / np.abs(edges)
    shared = (directions**4).sum()
    # A circle has no such direction. Its grid is lined up with the first edge, a little off so that nothing ties.
    angle = np.angle(shared) / 4 if abs(shared) > 1e-3 * count else np.angle(directions[0]) + (np.pi - 0.1) / count
    is_dome, tried = count > 6 and loop.turns.sum() < DOME, set()
    for turn in TURNS:
        steps = _lattice_steps(directions * np.exp(-1j * (angle + turn)))
        if (shape := tuple((steps / steps[0]).tolist())) in tried:
            continue
        tried.add(shape)
        if (grid := _lattice_grid(steps, np.abs(edges), most_vertices)) is None:
            continue
        nodes, quads = grid
        places = np.append(outline, np.empty(len(nodes) - count))
        for part in chunks(len(nodes) - count, CHUNK_PAIRS // count + 1):
            places[count:][part] = mean_value_weights(nodes[:count], nodes[count:][part])[0] @ outline
        if not is_dome:
            yield places, quads, 1.0
            yield _relaxed(loop, places, quads), quads, 1.0
        # A ring of quads around the grid takes its corners off a border that has none, and gives a dome its height.
        thinning = 1.0 if is_dome else np.sqrt(len(quads) / (len(quads) + count))
        ring = np.arange(count)
        quads = np.vstack([np.stack([ring, following(ring), following(ring) + count, ring + count], 1), quads + count])
        yield _relaxed(loop, np.append(outline, places), quads), quads, thinning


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
    """Move each place after the first `fixed` toward the weighted mean of its neighbors."""
    tail, head = quads.reshape(-1), following(quads).reshape(-1)
    weights = np.ones(len(tail)) if stiffness is None else stiffness
    weights = weights / sum_by(tail, weights, len(places))[tail]
    xy = np.stack([places.real, places.imag])
    for _ in range(SMOOTHING_STEPS):
        xy[:, fixed:] += 0.8 * (sum_by(tail, weights * xy[:, head], len(places)) - xy)[:, fixed:]
    smoothed: Array = xy[0] + 1j * xy[1]
    return smoothed


def _untangled(places: Array, quads: Array, fixed: int) -> Array:
    """Lower the distortion of every corner, in the form that stays finite on a reflex one (Escobar and others 2003)."""
    here, after, before = (each.reshape(-1) for each in (quads, following(quads), preceding(quads)))
    scale = np.abs(places[after] - places[here]).mean()

    def energy(inner: Array) -> tuple[float, Array]:
        at = np.append(places[:fixed] / scale, inner[0] + 1j * inner[1])
        a, b = at[after] - at[here], at[before] - at[here]
        area = (a.conj() * b).imag
        root = np.hypot(area, SOFTNESS)
        distortion = (np.abs(a) ** 2 + np.abs(b) ** 2 + SOFTNESS) / (area + root)
        by_length, by_area = 2 / (area + root), -distortion / root
        pull = np.append(by_length * a - 1j * by_area * b, by_length * b + 1j * by_area * a)
        pull = np.append(pull, -pull.reshape(2, -1).sum(axis=0))
        gradient = sum_by(np.concatenate([after, before, here]), np.stack([pull.real, pull.imag]), len(at))
        return float(distortion.sum()), gradient[:, fixed:]

    x, y = scale * minimized(energy, np.stack([places.real, places.imag])[:, fixed:] / scale)
    return np.append(places[:fixed], x + 1j * y)


def _relaxed(loop: Loop, places: Array, quads: Array) -> Array:
    """Even quads, crowded where the surface stretches the outline, as it does at the top of a dome."""
    count, tail, head = len(loop), quads.reshape(-1), following(quads).reshape(-1)
    places = _smoothed(places, quads, count)
    if corner_sines(places[quads]).min() < GOOD:
        places = _untangled(places, quads, count)
    if (quality := corner_sines(places[quads]).min()) < USABLE or count > LONG_BORDER:
        return places
    points = np.hstack([loop.points, lift(loop, places[:count], places[count:]).points])
    stretch = norm(points[:, head] - points[:, tail]) / np.abs(places[head] - places[tail])
    evened = _smoothed(places, quads, count, stretch)
    return evened if corner_sines(evened[quads]).min() > min(quality, GOOD) else places
