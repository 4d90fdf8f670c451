"""Carry data from the mended mesh to the result: blended, or from the nearest element.

Values have shape (count, k). Blends are summed in 64 bits, so that two cells agree on a shared point once rounded.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Array, pair_keys, spread
from ..topology.templates import Template
from ..vectors import TINY
from .layout import Layout
from .slides import Slides


def _blend(corner_values: Array, weights: Array, nearest: bool) -> Array:
    """(n, S, k) from values (n, sides, k) and weights (S, sides)."""
    if nearest:
        taken: Array = corner_values.take(weights.argmax(axis=1), axis=1)
        return taken
    cells, sides, width = corner_values.shape
    if width > 4:
        blend: Array = weights @ corner_values
        return blend
    # One large product is far quicker than many small ones, even with the zeros in it.
    spaced = (weights.T[:, None, :, None] * np.eye(width)[:, None]).reshape(sides * width, -1)
    product: Array = corner_values.reshape(cells, -1).astype(float) @ spaced
    return product.reshape(cells, len(weights), width)


def _along(t: Array) -> Array:
    return np.stack([1 - t, t], axis=1)


def _with_centers(layout: Layout, values: Array, spoke_items: Array, nearest: bool) -> Array:
    """Append the value at each center, from the item that each spoke reads."""
    cells = layout.cells
    if cells.center_count == 0:
        return values
    if nearest:
        at_centers = values[spoke_items[np.unique(cells.spokes[0], return_index=True)[1]]]
    else:
        at_centers = cells.center_mean(values[spoke_items].T).T
    return np.concatenate([values, at_centers])


def at_cell_vertices(layout: Layout, values: Array, nearest: bool = False) -> Array:
    return _with_centers(layout, values, layout.cells.faces.vert[layout.cells.spokes[1]], nearest)


def carry_points(layout: Layout, values: Array, nearest: bool, slides: Slides | None = None) -> Array:
    mesh, result = layout.cells.mesh, np.empty((layout.vertex_count, values.shape[1]), values.dtype)
    values = source = at_cell_vertices(layout, values, nearest)
    if slides is not None:
        values, swerves = slides.of_points(values)
    result[: len(layout.vertices)] = values[layout.vertices]
    for run in layout.runs:
        ends, weights = values.take(mesh.edges[run.edges], axis=0), _along(run.t)
        if slides is not None:
            ends = np.hstack([ends, swerves.reshape(mesh.edge_count, 2, -1)[run.edges]])
            weights = np.hstack([weights, _bumps_along(run.t)])
        run.points(result)[:] = _blend(ends, weights, nearest)
    for tile in layout.tiles:
        corners, weights = values.take(mesh.vert[tile.corners.T], axis=0), tile.template.weights
        if slides is not None:
            slots = mesh.slot[tile.corners.T]
            corners = np.hstack([corners, swerves.take(np.hstack([slots, slots ^ 1]), axis=0)])
            weights = _with_bumps(tile.template)
        tile.points(result)[:] = _blend(corners, weights[tile.template.ring_size :], nearest)
    return result if slides is None else np.clip(result, *_extremes(source), out=result)


def carry_corners(layout: Layout, values: Array, nearest: bool, slides: Slides | None = None) -> Array:
    cells, result = layout.cells, np.empty((layout.corner_count, values.shape[1]), values.dtype)
    values = _with_centers(layout, values, cells.spokes[1], nearest)
    if slides is not None:
        low, high = _extremes(values)
        slid = slides.of_corners(values, cells.anchor)
        values = slid.values
    # Moving a whole value as one item is several times quicker than moving its numbers.
    whole = np.dtype((np.void, result.strides[0]))
    for tile in layout.tiles:
        corners, weights = values.take(cells.anchor[tile.corners.T], axis=0), tile.template.weights
        if slides is None:
            at_points = _blend(corners, weights, nearest)
        else:
            swerves = slid.swerves(cells.mesh.slot[tile.corners.T], np.roll(corners, -1, axis=1) - corners)
            at_points = _blend(np.hstack([corners, *swerves]), _with_bumps(tile.template), nearest)
            rows = at_points.reshape(len(corners), -1)
            at_points = rows.clip(np.tile(low, len(weights)), np.tile(high, len(weights))).reshape(at_points.shape)
        items = np.ascontiguousarray(at_points, result.dtype).view(whole)[..., 0]
        items.take(tile.template.corner_point, axis=1, out=tile.face_corners(result.view(whole)[:, 0]), mode="wrap")
    corner = layout.polygons.corner
    t = layout.polygon_shares[:, None]
    here, there = values[corner], values[cells.faces.next[corner]]
    on_sides = np.where(t > 0.5, there, here) if nearest else (1 - t) * here + t * there
    if slides is not None:
        start, end = slid.swerves(layout.polygon_slots, there - here)
        on_sides = np.clip(on_sides + t * (1 - t) * ((1 - t) * start + t * end), low, high)
    result[layout.polygon_corners] = on_sides
    return result


def _extremes(values: Array) -> tuple[Array, Array]:
    """Sliding takes no value beyond these, so that a color or a mask stays in its range."""
    columns = np.ascontiguousarray(values.T)
    return np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)


def _bumps_along(t: Array) -> Array:
    """The cubics that are 0 at both ends of an edge, with a slope of 1 from one of them."""
    bumps: Array = _along(t) * (t * (1 - t))[:, None]
    return bumps


@lru_cache(maxsize=256)
def _with_bumps(pattern: Template) -> Array:
    """(S, 3 sides): the corners' weights, then those cubics from the start of each side and from its end.

    They fade linearly across a quad, as in a Coons patch. In a triangle they are cubic and exact for quadratics.
    """
    here = pattern.weights
    there = np.roll(here, -1, axis=1)
    if len(pattern.counts) == 3:
        both, middle = here * there, here.prod(axis=1, keepdims=True) / 2
    else:
        both, middle = here * there / ((here + there) ** 2 + TINY), 0
    return np.hstack([here, both * here + middle, both * there + middle])


def carry_faces(layout: Layout, values: Array) -> Array:
    result = np.empty((layout.face_count, values.shape[1]), values.dtype)
    for tile in layout.tiles:
        tile.faces(result)[:] = values[layout.cells.face[tile.cells], None]
    result[layout.polygon_faces] = values[layout.polygons.face]
    return result


def carry_edges(layout: Layout, values: Array) -> Array:
    """`values` may stop short of the edges that the cells add, which then get zero as all new edges do."""
    result = np.zeros((layout.edge_count, values.shape[1]), values.dtype)
    edges = np.flatnonzero((values != 0).any(axis=1))
    edge, step = spread(layout.counts[edges])
    result[layout.first_segment[edges][edge] + step] = values[edges[edge]]
    return result


def carry_sparse(layout: Layout, values: Array) -> tuple[Array, Array]:
    """Blend values (V,) that are mostly zero: the result's vertices that are not, and their values."""
    mesh = layout.cells.mesh
    values = at_cell_vertices(layout, values[:, None])
    is_set = values[:, 0] != 0
    own = np.flatnonzero(is_set & layout.kept)
    indices, blends = [layout.vertex_index[own]], [values[own, 0]]
    edge_is_set, cell_is_set = is_set[mesh.edges[:, 0]] | is_set[mesh.edges[:, 1]], mesh.faces_at(is_set)

    def add(first: int, rows: Array, vertices: Array, weights: Array) -> None:
        indices.append(first + pair_keys(rows[:, None], np.arange(len(weights)), len(weights)).reshape(-1))
        blends.append((values[vertices, 0] @ weights.T).reshape(-1))

    for run in layout.runs:
        if len(rows := np.flatnonzero(edge_is_set[run.edges])):
            add(run.point, rows, mesh.edges[run.edges[rows]], _along(run.t))
    for tile in layout.tiles:
        if len(rows := np.flatnonzero(cell_is_set[tile.cells])):
            add(tile.point, rows, mesh.vert[tile.corners[:, rows].T], tile.template.weights[tile.template.ring_size :])
    return np.concatenate(indices), np.concatenate(blends)
