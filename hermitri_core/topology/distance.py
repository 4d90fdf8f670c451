"""How far points are from the faces of a source, as Blender draws them."""

import numpy as np

from ..arrays import Array
from ..vectors import TINY, cross, dot, pick, unit
from .cells import Cells, drawn_quads

# The search for a nearer face crosses at most this many edges. Only slivers need more than one.
MOST_STEPS = 8


class SourceFaces:
    """A quad is two triangles. A face with more sides is its cells, which is exact if it is flat."""

    def __init__(self, cells: Cells, positions: Array) -> None:
        """`positions` (3, V) are the vertices of the faces."""
        self.cells, self.positions = cells, cells.with_centers(positions)

    def corners(self, cells: Array) -> Array:
        """(3, 4, n): each cell lies in the triangles 012 and 023. A triangle has its first corner again."""
        mesh, faces = self.cells.mesh, self.cells.faces
        vertices = mesh.vert[mesh.face_starts[cells] + np.arange(4)[:, None] % mesh.sizes[cells]]
        face = self.cells.face[cells]
        is_quad = faces.sizes[face] == 4
        vertices[:, is_quad] = faces.vert[drawn_quads(faces, self.positions, face[is_quad])]
        return pick(self.positions, vertices)

    def distances(self, points: Array, cells: Array) -> Array:
        """(n, S): from points (3, n, S) to their own cells."""
        corners = self.corners(cells)
        squared = _squared_distances(points, corners[:, :3])
        if len(quads := np.flatnonzero((corners[:, 3] != corners[:, 0]).any(axis=0))):
            second = _squared_distances(points[:, quads], corners[:, [0, 2, 3]][..., quads])
            squared[quads] = np.minimum(squared[quads], second)
        distances: Array = np.sqrt(squared)
        return distances

    def nearest(self, point: Array, within: float) -> tuple[float, int]:
        """The distance of one point, which is known to be `within` this, and the nearest of all the cells."""
        offset, faces = self.positions - point[:, None], self.cells.faces
        beyond = np.packbits(np.vstack([offset > 1.001 * within, offset < -1.001 * within]), axis=0)[0]
        is_near = np.bitwise_and.reduceat(beyond[faces.vert], faces.face_starts[:-1]) == 0
        cells = np.flatnonzero(is_near[self.cells.face])
        distance = self.distances(np.tile(point[:, None, None], (1, len(cells), 1)), cells)[:, 0]
        return float(distance.min()), int(cells[distance.argmin()])

    def walked(self, points: Array, cells: Array) -> Array:
        """The distances of points (3, n), each of which walks on from its own cell while the next is nearer."""
        mesh, cells = self.cells.mesh, cells.copy()
        distance, walking = self.distances(points[..., None], cells)[:, 0], np.arange(len(cells))
        for _ in range(MOST_STEPS):
            here = cells[walking]
            corners = mesh.face_starts[here] + np.arange(4)[:, None] % mesh.sizes[here]
            beside = np.where(mesh.is_inner[mesh.edge[corners]], mesh.face[mesh.twin[corners]], here)
            tried = self.distances(np.tile(points[:, walking], 4)[..., None], beside.ravel()).reshape(4, -1)
            nearer = np.flatnonzero(tried.min(axis=0) < distance[walking] * (1 - 1e-9))
            if len(nearer) == 0:
                break
            walking, best = walking[nearer], tried[:, nearer].argmin(axis=0)
            cells[walking], distance[walking] = beside[best, nearer], tried[best, nearer]
        return distance


def _squared_distances(points: Array, triangles: Array) -> Array:
    """(n, S): from points (3, n, S) to triangles (3, 3, n), which need have no area."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    normal = unit(cross(sides[:, 0], sides[:, 1]))
    to_outline, is_above = np.full(points.shape[1:], np.inf), np.ones(points.shape[1:], bool)
    for corner, side in zip(triangles.swapaxes(0, 1), sides.swapaxes(0, 1), strict=True):
        offset = points - corner[..., None]
        is_above &= dot(offset, cross(normal, side)[..., None]) > 0
        share = np.minimum(np.maximum(dot(offset, (side / (dot(side, side) + TINY))[..., None]), 0), 1)
        offset -= share * side[..., None]
        np.minimum(to_outline, dot(offset, offset), out=to_outline)
    return np.where(is_above, np.minimum(dot(offset, normal[..., None]) ** 2, to_outline), to_outline)
