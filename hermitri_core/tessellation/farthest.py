"""Find the vertices of a result that are farthest from its source."""

import numpy as np

from ..arrays import Array
from ..topology.distance import SourceFaces
from ..vectors import cross, dot, norm, pick, unit
from .layout import Layout

# Distances within this share of each other are equal.
TIE = 1e-3
# The vertices that are measured exactly at first. Each further batch is four times as large.
FIRST_BATCH = 256
# A search of the whole source is made for at most this many. Only parts that run through each other need more.
MOST_SEARCHES = 64
# A move of no more than this many steps of a coordinate is rounding.
ROUNDING_STEPS = 4


def farthest_again(
    layout: Layout, vertices: Array, source: SourceFaces, older: tuple[float, Array], changed: Array
) -> tuple[float, Array]:
    """As `farthest`, from what that gave before the cells in the mask `changed` did."""
    largest, cells = older
    if largest > 0 and changed[cells].all():
        return farthest(layout, vertices, source)
    local, local_cells = farthest(layout, vertices, source, changed)
    most = max(largest, local)
    candidates = (largest, cells[~changed[cells]]), (local, local_cells)
    return most, np.concatenate([each for move, each in candidates if move >= (1 - TIE) * most])


def farthest(layout: Layout, vertices: Array, source: SourceFaces, among: Array | None = None) -> tuple[float, Array]:
    """The largest distance of the `vertices` (N, 3), and the cells that have one so far away. `among` masks cells."""
    estimate, cell = _estimates(layout, vertices, source, among)
    rounding = ROUNDING_STEPS * np.finfo(vertices.dtype).eps * np.abs(source.positions).max()
    waiting, size, searches = np.flatnonzero(estimate > rounding), FIRST_BATCH, 0
    largest, found = 0.0, waiting[:0]
    while len(waiting):
        order = np.argpartition(estimate[waiting], -min(size, len(waiting)))
        batch, waiting = waiting[order[-size:]], waiting[order[:-size]]
        # Each measure costs more and is no greater than the last, and is taken only of what may still be the farthest.
        points = vertices[batch].T.astype(float)
        distance = source.distances(points[..., None], cell[batch])[:, 0]
        if len(rivals := np.flatnonzero(distance > (1 + TIE) * largest)):
            distance[rivals] = source.walked(points[:, rivals], cell[batch[rivals]])
        for place in rivals[np.argsort(-distance[rivals])]:
            if distance[place] <= (1 + TIE) * largest:
                break
            if (searches := searches + 1) <= MOST_SEARCHES:
                distance[place], cell[batch[place]] = source.nearest(points[:, place], distance[place])
            if distance[place] > max(largest, rounding):
                largest, found = float(distance[place]), cell[batch[[place]]]
        estimate[batch] = distance
        waiting, size = waiting[estimate[waiting] > (1 + TIE) * largest], 4 * size
    # A round shape ties in most of its cells, and one vertex of each will do.
    tying = np.flatnonzero(estimate > max((1 - TIE) * largest, rounding))
    tying = tying[np.unique(cell[tying], return_index=True)[1]]
    distance = source.distances(vertices[tying].T[..., None].astype(float), cell[tying])[:, 0]
    return largest, np.append(found, cell[tying[np.abs(distance - largest) < TIE * largest]])


def _estimates(layout: Layout, vertices: Array, source: SourceFaces, among: Array | None) -> tuple[Array, Array]:
    """For each vertex: a quick estimate of its distance that errs upwards, and a cell that it belongs to."""
    mesh = layout.cells.mesh
    estimate, cell = np.zeros(layout.vertex_count, np.float32), np.zeros(layout.vertex_count, np.int32)
    vertex_cell, edge_cell = np.full(mesh.vertex_count, -1), np.full(mesh.edge_count, -1)
    # The first cell wins, since mirror images come last.
    corners = slice(None, None, -1) if among is None else np.flatnonzero(among[mesh.face])[::-1]
    vertex_cell[mesh.vert[corners]] = edge_cell[mesh.edge[corners]] = mesh.face[corners]
    own = slice(0, len(layout.vertices))
    cell[own] = vertex_cell[layout.vertices]
    estimate[own] = norm(vertices[own].T - pick(source.positions, layout.vertices))
    for run in layout.runs:
        rows = slice(None) if among is None else np.flatnonzero(edge_cell[run.edges] >= 0)
        first, second = pick(source.positions, mesh.edges[run.edges[rows]].T).swapaxes(0, 1)
        offset = np.subtract(run.points(vertices)[rows].T, first[:, None], order="C", dtype=vertices.dtype)
        across = cross(offset, unit(second - first)[:, None].astype(vertices.dtype))
        run.points(estimate)[rows] = np.sqrt(dot(across, across)).T
        run.points(cell)[rows] = edge_cell[run.edges[rows], None]
    for tile in layout.batches():
        rows = slice(None) if among is None else np.flatnonzero(among[tile.cells])
        if len(tile.inner_uv) and len(cells := tile.cells[rows]):
            a, b, c, d = source.corners(cells).swapaxes(0, 1)
            normal = unit(cross(c - a, d - b))
            # Seen along its normal, a quad's two triangles are between its diagonals.
            middle, half_gap = dot(a + b, normal) / 2, np.abs(dot(b - a, normal)) / 2
            height = (tile.points(vertices)[rows] @ normal.T[..., None].astype(vertices.dtype))[..., 0]
            height -= middle[:, None].astype(vertices.dtype)
            tile.points(estimate)[rows] = np.abs(height, out=height) + half_gap[:, None].astype(vertices.dtype)
            tile.points(cell)[rows] = cells[:, None]
    estimate[cell < 0] = 0
    return estimate, cell
