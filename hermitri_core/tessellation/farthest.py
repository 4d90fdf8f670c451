"""Find the vertices of a result that are farthest from its source."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array
from ..topology.distance import SourceFaces
from ..vectors import cross, dot, norm, pick, unit
from .layout import Layout

# Distances within this share of each other are equal.
TIE = 1e-3
# Vertices are measured in batches that grow fourfold from this size. Those above this share of the highest estimate
# mostly rule out the rest, which then need no sorting.
FIRST_BATCH, HIGH_SHARE = 256, 0.8
# A search of the whole source is made for at most this many. Only parts that run through each other need more.
MOST_SEARCHES = 64
# A move of no more than this many steps of a coordinate is rounding.
ROUNDING_STEPS = 4
# A triangle of a cell that is steeper than this to the cell's mean plane, or has no area, is taken to lie in it.
LEAST_COSINE = 0.1


def farthest_again(
    layout: Layout, vertices: Array, source: SourceFaces, older: tuple[float, Array], changed: Array
) -> tuple[float, Array]:
    """As `farthest`, from what that gave before the cells in the mask `changed` did."""
    largest, cells = older
    if largest > 0 and changed[cells].all():
        return farthest(layout, vertices, source)
    local, local_cells = farthest(layout, vertices, source, changed, (1 - TIE) * largest)
    most = max(largest, local)
    candidates = (largest, cells[~changed[cells]]), (local, local_cells)
    return most, np.concatenate([each for move, each in candidates if move >= (1 - TIE) * most])


def farthest(
    layout: Layout, vertices: Array, source: SourceFaces, among: Array | None = None, least: float = 0
) -> tuple[float, Array]:
    """The largest distance of the `vertices` (N, 3), and the cells that have one so far away.

    Only cells in the mask `among` are looked at, and a distance of `least` or less counts as 0.
    """
    estimate, cell = _estimates(layout, vertices, source, among)
    least = max(least, ROUNDING_STEPS * np.finfo(vertices.dtype).eps * np.abs(source.positions).max())
    largest, found, searches = 0.0, np.empty(0, np.intp), 0

    def floor() -> float:
        return max((1 + TIE) * largest, least)

    for batch in _highest_first(estimate, floor):
        # Each measure costs more and is no greater than the last, and is taken only of what may still be the farthest.
        points = vertices[batch].T.astype(float)
        distance = source.distances(points[..., None], cell[batch])[:, 0]
        if len(rivals := np.flatnonzero(distance > floor())):
            distance[rivals] = source.walked(points[:, rivals], cell[batch[rivals]])
        for place in rivals[np.argsort(-distance[rivals])]:
            if distance[place] <= floor():
                break
            if (searches := searches + 1) <= MOST_SEARCHES:
                distance[place], cell[batch[place]] = source.nearest(points[:, place], distance[place])
            if distance[place] > max(largest, least):
                largest, found = float(distance[place]), cell[batch[[place]]]
        estimate[batch] = distance
    # A round shape ties in most of its cells, and one vertex of each will do.
    tying = np.flatnonzero(estimate > max((1 - TIE) * largest, least))
    tying = tying[np.unique(cell[tying], return_index=True)[1]]
    distance = source.distances(vertices[tying].T[..., None].astype(float), cell[tying])[:, 0]
    return largest, np.append(found, cell[tying[np.abs(distance - largest) < TIE * largest]])


def _highest_first(estimate: Array, floor: Callable[[], float]) -> Iterator[Array]:
    """Batches of the vertices whose estimates are above a floor, which the caller raises as it goes."""
    size = FIRST_BATCH
    for low in HIGH_SHARE * estimate.max(), 0:
        waiting = np.flatnonzero(estimate > max(low, floor()))
        while len(waiting):
            order = np.argpartition(estimate[waiting], -min(size, len(waiting)))
            yield waiting[order[-size:]]
            waiting = waiting[order[:-size]]
            waiting, size = waiting[estimate[waiting] > floor()], 4 * size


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
            tile.points(estimate)[rows] = _heights(tile.points(vertices)[rows], source.corners(cells))
            tile.points(cell)[rows] = cells[:, None]
    estimate[cell < 0] = 0
    return estimate, cell


def _heights(points: Array, corners: Array) -> Array:
    """(n, S): how far points (n, S, 3) are from the two triangles of their cells (3, 4, n), along the mean normal."""
    a, b, c, d = corners.swapaxes(0, 1)
    normal, heights = unit(cross(c - a, d - b)), []
    # With a valley turned over, the cell is the lower of its triangles' planes everywhere.
    up = np.where(dot(b - a, normal) > 0, -normal, normal)
    for half in (cross(b - a, c - a), cross(c - a, d - a))[: 1 + (d != a).any()]:
        cosine = dot(unit(half), up)
        plane = np.divide(unit(half), cosine, out=up.copy(), where=np.abs(cosine) > LEAST_COSINE)
        height = (points @ plane.T[..., None].astype(points.dtype))[..., 0]
        heights.append(height - dot(a, plane)[:, None].astype(points.dtype))
    distances: Array = np.abs(np.maximum(heights[0], heights[-1]))
    return distances
