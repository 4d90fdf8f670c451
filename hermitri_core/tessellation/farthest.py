"""Find the vertices of a result that are farthest from its source."""

import numpy as np

from ..arrays import Array
from ..topology.distance import SourceFaces
from ..vectors import cross, dot, norm, pick, unit
from .layout import Layout

# Distances within this share of each other are equal.
TIE = 1e-3
# The vertices that are measured exactly at first. Each further batch is four times as large.
FIRST_BATCH = 16
# A move of no more than this many steps of a coordinate is rounding.
ROUNDING_STEPS = 4


def farthest(layout: Layout, vertices: Array, source: SourceFaces) -> tuple[float, Array]:
    """The largest distance of the `vertices` (N, 3), and the cells that have one so far away."""
    estimate, cell = _estimates(layout, vertices, source)
    rounding = ROUNDING_STEPS * np.finfo(vertices.dtype).eps * np.abs(source.positions).max()
    moved = np.flatnonzero(estimate > rounding)
    # Looking further round a vertex costs more, and is left for those that are still the farthest.
    for rings in range(3):
        waiting, size, largest = moved, FIRST_BATCH, 0.0
        while len(waiting):
            order = np.argpartition(-estimate[waiting], min(size, len(waiting)) - 1)
            batch, waiting = waiting[order[:size]], waiting[order[size:]]
            distance, cell[batch] = source.nearest(vertices[batch].T.astype(float), cell[batch], rings)
            estimate[batch], largest = distance, max(largest, float(distance.max()))
            waiting, size = waiting[estimate[waiting] > (1 + TIE) * largest], 4 * size
    # A round shape ties in most of its cells, and one vertex of each will do.
    tying = np.flatnonzero(estimate > max((1 - TIE) * largest, rounding))
    tying = tying[np.unique(cell[tying], return_index=True)[1]]
    distance = source.distances(vertices[tying].T[..., None].astype(float), cell[tying])[:, 0]
    return largest, cell[tying[np.abs(distance - largest) < TIE * largest]]


def _estimates(layout: Layout, vertices: Array, source: SourceFaces) -> tuple[Array, Array]:
    """For each vertex: a quick estimate of its distance that errs upwards, and a cell that it belongs to."""
    mesh = layout.cells.mesh
    estimate, cell = np.zeros(layout.vertex_count, np.float32), np.zeros(layout.vertex_count, np.int32)
    vertex_cell, edge_cell = np.full(mesh.vertex_count, -1), np.full(mesh.edge_count, -1)
    # The first cell wins, since mirror images come last.
    vertex_cell[mesh.vert[::-1]] = edge_cell[mesh.edge[::-1]] = mesh.face[::-1]
    own = slice(0, len(layout.vertices))
    cell[own] = vertex_cell[layout.vertices]
    estimate[own] = norm(vertices[own].T - pick(source.positions, layout.vertices))
    for run in layout.runs:
        first, second = pick(source.positions, mesh.edges[run.edges].T).swapaxes(0, 1)
        offset = run.points(vertices).T - first[:, None]
        along = dot(offset, unit(second - first)[:, None]).clip(0, norm(second - first))
        run.points(estimate)[:] = norm(offset - along * unit(second - first)[:, None]).T
        run.points(cell)[:] = edge_cell[run.edges, None]
    for tile in layout.batches():
        if len(tile.inner_uv):
            a, b, c, d = source.corners(tile.cells).swapaxes(0, 1)
            normal = unit(cross(c - a, d - b))
            height = (tile.points(vertices) @ normal.T[..., None])[..., 0] - dot(a, normal)[:, None]
            # Seen along its normal, a quad's two triangles are between its diagonals.
            gap = dot(b - a, normal)[:, None]
            tile.points(estimate)[:] = np.maximum(np.abs(height), np.abs(height - gap))
            tile.points(cell)[:] = tile.cells[:, None]
    estimate[cell < 0] = 0
    return estimate, cell
