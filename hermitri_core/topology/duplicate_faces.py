"""Two-sided faces: a face that is repeated on the same vertices, mostly reversed, to be seen from behind."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mask_of, pair_keys
from ..vectors import cross, dot, pick, unit
from .mesh import Mesh

# Two triangles whose normals agree this well are the halves of a quad, and no part of a real tetrahedron.
HALVES_OF_A_QUAD = 0.5


@dataclass(frozen=True)
class Facing:
    """For each face and corner of the source, the one whose data is shown on this side of it."""

    faces: Array
    corners: Array


@dataclass(frozen=True)
class DuplicateFaces:
    """Of two duplicates one is the *front*, which the surface is built on, and the other its *back*.

    The result repeats the fronts' faces for the backs. Masks are of the source's faces.
    """

    is_back: Array
    is_paired: Array  # the fronts and their backs
    is_reversed: Array  # those of them that are wound opposite ways
    front: Facing
    back: Facing

    def swapped(self, mesh: Mesh, face_mask: Array) -> "DuplicateFaces":
        """With some fronts turned over, which then show what their backs did."""

        def side(own: Facing, other: Facing) -> Facing:
            faces = np.where(face_mask, other.faces, own.faces)
            return Facing(faces, np.where(face_mask[mesh.face], other.corners, own.corners))

        return replace(self, front=side(self.front, self.back), back=side(self.back, self.front))


def find_duplicate_faces(mesh: Mesh, positions: Array) -> DuplicateFaces | None:
    suspects = _suspects(mesh)
    if not suspects.any():
        return None
    repeats = _repeated_faces(mesh, np.flatnonzero(suspects))
    quads = _crossed_quads(mesh, positions, suspects & ~mask_of(repeats, mesh.face_count))
    fronts, backs = np.hstack([repeats, quads.reshape(2, -1)])
    if len(fronts) == 0:
        return None
    pair = np.append(np.arange(repeats.shape[1]), repeats.shape[1] + np.tile(np.arange(quads.shape[2]), 2))
    own = Facing(np.arange(mesh.face_count), np.arange(len(mesh.vert)))
    back = Facing(own.faces.copy(), own.corners.copy())
    back.faces[fronts] = backs
    # A front's corner goes with a back's corner of the same pair at the same vertex.
    front_corners, back_corners = mesh.corners_of(fronts), mesh.corners_of(backs)
    front_keys, back_keys = (
        pair_keys(np.repeat(pair, mesh.sizes[fronts]), mesh.vert[corners], mesh.vertex_count)
        for corners in (front_corners, back_corners)
    )
    order = np.argsort(back_keys)
    found = np.searchsorted(back_keys, front_keys, sorter=order)
    back.corners[front_corners] = back_corners[order[found]]

    runs_alike = mesh.face_sum(mesh.slot == mesh.slot[back.corners])
    runs_alike[quads[0]] = dot(*(_triangle_normals(mesh, positions, faces) for faces in quads)) > 0
    runs_alike[backs] = runs_alike[fronts]
    is_paired = mask_of(np.append(fronts, backs), mesh.face_count)
    return DuplicateFaces(mask_of(backs, mesh.face_count), is_paired, is_paired & ~runs_alike, own, back)


def _suspects(mesh: Mesh) -> Array:
    """Faces at an edge with more than two, and lone ones that have the same neighbor on two sides."""
    first = mesh.face_starts[:-1]
    one, other = (mesh.slot_corner[mesh.slot[corner] ^ 1] for corner in (first, first + 1))
    suspects: Array = (mesh.face[one] == mesh.face[other]) & (one >= 0) & (other >= 0)
    is_crowded = mesh.faces_per_edge > 2
    if is_crowded.any():
        suspects |= mesh.face_sum(is_crowded[mesh.edge])
    return suspects


def _repeated_faces(mesh: Mesh, faces: Array) -> Array:
    """(2, n): the first two faces of each set that has the same edges."""
    pairs = []
    for size in np.unique(mesh.sizes[faces]):
        alike = faces[mesh.sizes[faces] == size]
        edges = np.sort(mesh.edge[mesh.corner_table(alike, size)], axis=0)
        order = np.lexsort(edges)
        as_next = (np.diff(edges[:, order]) == 0).all(axis=0)
        first = np.flatnonzero(as_next & ~np.append(False, as_next[:-1]))
        pairs.append(alike[order[np.stack([first, first + 1])]])
    return np.hstack(pairs)


def _crossed_quads(mesh: Mesh, positions: Array, face_mask: Array) -> Array:
    """(front or back, half, n): the triangles of two-sided quads whose sides were cut by different diagonals."""
    is_half = face_mask & (mesh.sizes == 3)
    diagonals = np.flatnonzero(mesh.is_inner & is_half[mesh.edge_faces].all(axis=0))
    normals = _triangle_normals(mesh, positions, mesh.edge_faces[:, diagonals])
    diagonals = diagonals[dot(normals[:, 0], normals[:, 1]) > HALVES_OF_A_QUAD]
    apexes = mesh.vert[mesh.prev[mesh.slot_corner.reshape(-1, 2)[diagonals]]]
    own, crossing = (
        pair_keys(ends.min(axis=1), ends.max(axis=1), mesh.vertex_count) for ends in (mesh.edges[diagonals], apexes)
    )
    _, front, back = np.intersect1d(crossing, own, return_indices=True)
    is_pair = (own[front] == crossing[back]) & (front < back)
    quads = mesh.edge_faces[:, diagonals[np.stack([front, back])[:, is_pair]]].swapaxes(0, 1)
    uses = np.bincount(quads.reshape(-1), minlength=mesh.face_count)
    unambiguous: Array = quads[:, :, (uses[quads] == 1).all(axis=(0, 1))]
    return unambiguous


def _triangle_normals(mesh: Mesh, positions: Array, faces: Array) -> Array:
    a, b, c = (pick(positions, mesh.vert[mesh.face_starts[faces] + corner]) for corner in range(3))
    return unit(cross(b - a, c - a))
