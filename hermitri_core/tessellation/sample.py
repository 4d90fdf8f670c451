"""Evaluate a surface at the vertices and corners of a layout."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array, sum_by
from ..surface.patches import Surface
from ..topology.cells import CORNER_UV
from ..vectors import TINY, cross, dot, pick, unit
from .layout import Layout, Tile

# Normals are taken this far towards a cell's middle, since a corner of 180 degrees has none.
NORMAL_INSET = 1e-8
# The step of the differences that give curvature, in a cell's parameters.
CURVATURE_STEP = 1e-3


def _store(target: Array, coordinates: Array) -> None:
    """Write (3, ...) to (..., 3)."""
    for axis in range(3):
        target[..., axis] = coordinates[axis]


def vertices(layout: Layout, surface: Surface, dtype: DTypeLike, progress: Callable[[float], None]) -> Array:
    result = np.empty((layout.vertex_count, 3), dtype)
    _store(result[: len(layout.vertices)], pick(surface.positions, layout.vertices))
    for run in layout.runs:
        if run.count > 1:
            _store(run.points(result), surface.edge_points(run.edges, run.t))
    for tile in layout.batches():
        if len(tile.inner_uv):
            _store(tile.points(result), surface.points(tile.corners, tile.inner_uv))
        progress(tile.point / layout.vertex_count)
    return result


def resampled(vertices: Array, layout: Layout, surface: Surface, changed: Array) -> Array:
    """A copy of the vertices, with those on the cells in the mask `changed` taken from the surface."""
    result, on_changed = vertices.copy(), layout.cells.mesh.edges_of(changed)
    _store(result[: len(layout.vertices)], pick(surface.positions, layout.vertices))
    for run in layout.runs:
        if run.count > 1 and len(rows := np.flatnonzero(on_changed[run.edges])):
            run.points(result)[rows] = np.moveaxis(surface.edge_points(run.edges[rows], run.t), 0, 2)
    for tile in layout.batches():
        if len(tile.inner_uv) and len(rows := np.flatnonzero(changed[tile.cells])):
            tile.points(result)[rows] = np.moveaxis(surface.points(tile.corners[:, rows], tile.inner_uv), 0, 2)
    return result


def _inset(tile: Tile, share: float) -> Array:
    uv = tile.template.uv
    inset: Array = uv + share * (CORNER_UV[len(tile.corners)].mean(axis=0) - uv)
    return inset


def _tile_normals(layout: Layout, surface: Surface, fallback: Array) -> Iterator[tuple[Tile, Array]]:
    for tile in layout.batches():
        normals = unit(cross(*surface.partials(tile.corners, _inset(tile, NORMAL_INSET))))
        has_none = dot(normals, normals) < 1 - 1e-9
        if has_none.any():
            normals = np.where(
                has_none, pick(fallback, layout.cells.faces.face_starts[layout.cells.face[tile.cells], None]), normals
            )
        yield tile, normals


def _polygon_normals(layout: Layout, at_corners: Array) -> Array:
    mesh, corner = layout.cells.faces, layout.polygons.corner
    t = layout.polygon_shares
    return unit((1 - t) * pick(at_corners, corner) + t * pick(at_corners, mesh.next[corner]))


def corner_normals(layout: Layout, surface: Surface, at_corners: Array, dtype: DTypeLike) -> Array:
    """`at_corners` (3, C) has normals for the faces that carry no patch, and for patches with no area."""
    result = np.empty((layout.corner_count, 3), dtype)
    for tile, normals in _tile_normals(layout, surface, at_corners):
        _store(tile.face_corners(result), pick(normals, tile.template.corner_point))
    _store(result[layout.polygon_corners], _polygon_normals(layout, at_corners))
    return result


def _at_vertices(layout: Layout, on_tiles: Iterator[tuple[Tile, Array]], on_polygons: Array) -> Array:
    """(k, vertices): values (k, cells, S) of tiles and (k, corners) of polygons, summed where they meet."""
    result = np.zeros((len(on_polygons), layout.vertex_count))
    for tile, values in on_tiles:
        ring_size = tile.template.ring_size
        ring = layout.point_table(tile)[:ring_size].T.reshape(-1)
        for row, row_values in zip(result, values, strict=True):
            tile.points(row)[:] = row_values[:, ring_size:]
            np.add.at(row, ring, row_values[:, :ring_size].reshape(-1))
    result += sum_by(layout.point_at(layout.polygon_slots, layout.polygons.step), on_polygons, layout.vertex_count)
    return result


def vertex_normals(layout: Layout, surface: Surface, at_corners: Array, dtype: DTypeLike) -> Array:
    """On a crease, the mean of the normals round it. Loose vertices get (0, 0, 1)."""
    total = _at_vertices(layout, _tile_normals(layout, surface, at_corners), _polygon_normals(layout, at_corners))
    total[2, dot(total, total) < 1e-20] = 1
    return np.ascontiguousarray(unit(total).T, dtype)


def mean_curvature(layout: Layout, surface: Surface) -> Array:
    """Positive where the surface is convex."""

    def on_tiles() -> Iterator[tuple[Tile, Array]]:
        for tile in layout.batches():
            uv = _inset(tile, 5 * CURVATURE_STEP)
            su, sv = surface.partials(tile.corners, uv)
            area = cross(su, sv)
            nu, nv = (
                (unit(cross(*surface.partials(tile.corners, uv + step))) - unit(area)) / CURVATURE_STEP
                for step in CURVATURE_STEP * np.eye(2)
            )
            curvature = dot(cross(nu, sv) + cross(su, nv), area) / (2 * dot(area, area) + TINY)
            yield tile, np.stack([curvature, np.ones_like(curvature)])

    total, count = _at_vertices(layout, on_tiles(), np.zeros((2, len(layout.polygons.corner))))
    curvatures: Array = total / np.maximum(count, 1)
    return curvatures
