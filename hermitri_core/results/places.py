"""Find the cell, and the parameters in it, of points on the source's flat faces."""

import numpy as np

from ..arrays import Array, best_by, mask_of, spread, starts_of
from ..pipeline.analysis import Analysis
from ..topology.cells import CORNER_UV, corner_weights
from ..vectors import TINY, dot, norm

# Newton's method inverts a triangle in one step, and a warped quad to rounding in this many.
NEWTON_STEPS = 12
# Distances that differ by less than this share of a cell's longest side differ by rounding.
TIE = 1e-12


def locate(analysis: Analysis, positions: Array, faces: Array, points: Array) -> tuple[Array, Array]:
    """The cell and its (n, 2) parameters nearest to each of `points` (3, n) on its source face.

    `positions` (3, V) are those of the mended mesh's vertices.
    """
    cells = analysis.frame.cells
    positions = cells.with_centers(positions)
    query, face = _mended_faces(analysis, faces)
    pair, cell = _members(cells.face, cells.faces.face_count, face)
    query, uv, distance = query[pair], np.empty((len(cell), 2)), np.empty(len(cell))
    for place, table in cells.mesh.by_size(cell):
        corners = positions[:, cells.mesh.vert[table]] - points[:, None, query[place]]
        uv[place], distance[place] = _nearest_to_origin(corners)
    best = best_by(query, -distance, len(faces))
    return np.where(best >= 0, np.append(cell, -1)[best], -1), np.vstack([uv, [0, 0]])[best]


def _members(group: Array, count: int, wanted: Array) -> tuple[Array, Array]:
    """Every pair of an index into `wanted` and an item whose `group` is the one wanted there."""
    sizes = np.bincount(group, minlength=count)
    index, place = spread(sizes[wanted])
    return index, np.argsort(group, kind="stable")[starts_of(sizes)[wanted][index] + place]


def _mended_faces(analysis: Analysis, faces: Array) -> tuple[Array, Array]:
    """Pairs of an index into the source's `faces` and a face of the mended mesh that may cover it.

    A face that mending dropped, or joined to another, is looked for in the faces at its vertices.
    """
    source, repaired = analysis.source_mesh, analysis.repaired
    origin = np.arange(source.face_count) if repaired.source_faces is None else repaired.source_faces
    query, face = _members(origin, source.face_count, faces)
    lost = np.flatnonzero(~mask_of(query, len(faces)))
    vertices = repaired.welded_to[source.vert[source.corners_of(faces[lost])]]
    index, corner = _members(repaired.mesh.vert, repaired.mesh.vertex_count, vertices)
    lost = np.repeat(lost, source.sizes[faces[lost]])[index]
    return np.append(query, lost), np.append(face, repaired.mesh.face[corner])


def _nearest_to_origin(corners: Array) -> tuple[Array, Array]:
    """For flat cells (3, sides, n): the parameters (n, 2) of the point nearest to the origin, and its distance."""
    sides, count = corners.shape[1:]

    def at(uv: Array) -> Array:
        point: Array = np.einsum("isn,ns->in", corners, corner_weights(sides, uv))
        return point

    uv = np.tile(CORNER_UV[sides].mean(axis=0), (count, 1))
    for _ in range(1 if sides == 3 else NEWTON_STEPS):
        point = at(uv)
        # The map is linear along u and along v, so these differences are its derivatives.
        along_u, along_v = (at(uv + step) - point for step in np.eye(2))
        uu, mixed, vv = dot(along_u, along_u), dot(along_u, along_v), dot(along_v, along_v)
        pull_u, pull_v = dot(along_u, point), dot(along_v, point)
        determinant = np.maximum(uu * vv - mixed**2, 1e-14 * uu * vv) + TINY
        uv = (uv - (np.stack([vv * pull_u - mixed * pull_v, uu * pull_v - mixed * pull_u]) / determinant).T).clip(0, 1)
    if sides == 3:
        uv /= np.maximum(uv.sum(axis=1, keepdims=True), 1)

    # A point beyond the cell is nearest to one of its sides.
    chords = np.roll(corners, -1, axis=1) - corners
    t = (-dot(corners, chords) / (dot(chords, chords) + TINY)).clip(0, 1)[..., None]
    on_sides = (1 - t) * CORNER_UV[sides][:, None] + t * np.roll(CORNER_UV[sides], -1, axis=0)[:, None]
    choices = np.concatenate([uv[None], on_sides])
    distances = np.stack([norm(at(choice)) for choice in choices])
    # A concave quad's map folds, and covers its reflex corner twice. The corner itself is meant.
    distances[0] += TIE * norm(chords).max(axis=0)
    return choices[distances.argmin(axis=0), np.arange(count)], distances.min(axis=0)
