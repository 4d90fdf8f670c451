"""Patches as the validity check sees them: cut into faces, as they will be in a result."""

from functools import cache

import numpy as np

from ..arrays import Array, chunks
from ..surface.patches import Patches
from ..topology.cells import CORNER_UV, corner_weights
from ..topology.measures import FOLDED
from ..topology.templates import template
from ..vectors import cross, dot, norm, pick, unit

# The segments that are tried. Finer results follow the surface, which these two sample closely enough.
COARSE, FINE = 4, 8
# How far along a side the middle of each face on it is, in the fine lattice and then in the coarse one.
RIM_PLACES = np.concatenate([(np.arange(segments) + 0.5) / segments for segments in (FINE, COARSE)])
# Points kept for each cell: the coarse lattice, its border first. A triangle has fewer, and is padded with its middle.
POINTS = (COARSE + 1) ** 2
# A face with less than this share of the mean area in its patch has shrunk nearly to a fold.
SHRUNK = 0.03
# Cells whose faces are worked on together, which keeps them in the cache.
BATCH = 128


class Samples:
    """The cells that have been asked for so far. `row` says where each is in the other arrays.

    The *fold margin* of two faces is 1.5 where they are level, 0 at a fold and less beyond. It falls to 0 both as they
    close up and as one of them shrinks away, so it never jumps.
    """

    def __init__(self, patches: Patches) -> None:
        self.patches = patches
        self.row = np.full(patches.net.mesh.face_count, -1)
        self.points = np.empty((3, 0, POINTS))
        self.fold_margin = np.empty(0)  # the least inside each cell
        self._rims = np.empty((4, 0, 4, FINE + COARSE))

    def replace(self, patches: Patches, changed: Array) -> None:
        self.patches = patches
        self.row[changed] = -1

    def rows(self, cells: Array) -> Array:
        """Takes the samples that are missing, so read the arrays after calling this."""
        if len(missing := cells[self.row[cells] < 0]):
            self._take(np.unique(missing))
        rows: Array = self.row[cells]
        return rows

    def rims(self, corners: Array) -> Array:
        """(4, n, FINE + COARSE): the `_fold_vectors` of the faces along each corner's side."""
        mesh = self.patches.net.mesh
        cells = mesh.face[corners]
        rows = self.rows(cells)
        places = 4 * rows + corners - mesh.face_starts[cells]
        rims: Array = self._rims.reshape(4, -1, FINE + COARSE).take(places, axis=1)
        return rims

    def _take(self, cells: Array) -> None:
        mesh, count = self.patches.net.mesh, len(self.fold_margin)
        self.points = np.append(self.points, np.empty((3, len(cells), POINTS)), axis=1)
        self.fold_margin = np.append(self.fold_margin, np.empty(len(cells)))
        self._rims = np.append(self._rims, np.empty((4, len(cells), 4, FINE + COARSE)), axis=1)
        for place, table in mesh.by_size(cells):
            self.row[cells[place]] = count + np.arange(len(place))
            for part in chunks(len(place), 8 * BATCH):
                points = self.patches.points(table[:, part], _fine_uv(len(table)))
                for batch in chunks(points.shape[1], BATCH):
                    self._store(points[:, batch], len(table), count + part.start + batch.start)
            count += len(place)

    def _store(self, points: Array, sides: int, first_row: int) -> None:
        rows = slice(first_row, first_row + points.shape[1])
        one, other, rim = _neighbors(sides)
        vectors = _fold_vectors(np.ascontiguousarray(points.swapaxes(1, 2)), sides)
        self.points[:, rows] = pick(points, _kept_among_fine(sides))
        self.fold_margin[rows] = dot(vectors.take(one, axis=1), vectors.take(other, axis=1)).min(axis=0)
        self._rims[:, rows, :sides] = vectors.take(rim, axis=1).transpose(0, 3, 1, 2)


def corner_points(patches: Patches, cells: Array) -> Array:
    """(3, n, 4) of the flat cells."""
    return pick(patches.flat_positions, corner_vertices(patches, cells))


def corner_vertices(patches: Patches, cells: Array) -> Array:
    """(n, 4). A triangle has its first twice."""
    mesh = patches.net.mesh
    vertices: Array = mesh.vert[mesh.face_starts[cells, None] + np.arange(4) % mesh.sizes[cells, None]]
    return vertices


def plane_normals(corners: Array) -> Array:
    """(3, n) from `corner_points`."""
    return unit(cross(corners[..., 2] - corners[..., 0], corners[..., 3] - corners[..., 1]))


def flat_points(corners: Array, sides: Array) -> Array:
    """(3, n, POINTS) from `corner_points`: where the kept points are on the flat cells."""
    points = np.empty((3, len(sides), POINTS))
    for count in 3, 4:
        chosen = sides == count
        points[:, chosen] = corners[:, chosen, :count] @ _kept_weights(count)
    return points


@cache
def kept_uv(sides: int) -> Array:
    uv = template((COARSE,) * sides).uv
    return np.concatenate([uv, np.tile(CORNER_UV[sides].mean(axis=0), (POINTS - len(uv), 1))])


@cache
def _kept_weights(sides: int) -> Array:
    return corner_weights(sides, kept_uv(sides)).T


@cache
def _fine_uv(sides: int) -> Array:
    """The fine lattice, then the cell's middle."""
    return np.concatenate([template((FINE,) * sides).uv, [CORNER_UV[sides].mean(axis=0)]])


@cache
def _kept_among_fine(sides: int) -> Array:
    nearest: Array = np.abs(kept_uv(sides)[:, None] - _fine_uv(sides)).sum(axis=2).argmin(axis=1)
    return nearest


def _fold_vectors(points: Array, sides: int) -> Array:
    """(4, faces, n) from points (3, S, n): vectors whose dot products are fold margins.

    Three rows are a face's normal, shorter where the face has shrunk. The fourth is in proportion to that length.
    """
    corners, area_ratio = _faces(sides)
    a, b, c, d = (points.take(corner, axis=1) for corner in corners)
    area = cross(c - a, d - b)
    size = norm(area)
    shrink = 1 / (size + SHRUNK * area_ratio[:, None] * size[: FINE**2].mean(axis=0))
    vectors = np.empty((4, *size.shape))
    np.multiply(area, shrink, out=vectors[:3])
    np.multiply(size, shrink * np.sqrt(-FOLDED), out=vectors[3])
    return vectors


@cache
def _faces(sides: int) -> tuple[Array, Array]:
    """The corners (4, faces) of the fine lattice's faces, then the coarse one's, and their areas over a fine face's."""
    fine, coarse = (template((segments,) * sides).corner_point.reshape(-1, sides) for segments in (FINE, COARSE))
    corners = np.concatenate([fine, _kept_among_fine(sides)[coarse]]).T
    return corners[np.arange(4) % sides], np.repeat([1, len(fine) / len(coarse)], [len(fine), len(coarse)])


@cache
def _neighbors(sides: int) -> tuple[Array, Array, Array]:
    """Among `_faces`: the two at each inner edge, and (sides, FINE + COARSE) the one at each segment of the ring."""
    pairs, rims = [], []
    for segments, first_face in (FINE, 0), (COARSE, FINE**2):
        pattern = template((segments,) * sides)
        face = first_face + np.argsort(pattern.corner_edge, kind="stable") // sides
        pairs.append(face[pattern.ring_size :].reshape(-1, 2))
        rims.append(face[: pattern.ring_size].reshape(sides, segments))
    one, other = np.concatenate(pairs).T
    return one, other, np.concatenate(rims, axis=1)
