"""Append the mirror images and copies that modifiers will join to a mesh, so that the surface meets them smoothly."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, best_by, components, mask_of, pair_keys, ranks, starts_of
from ..source import Copies, Mirror
from ..vectors import dot, norm, pick
from .mesh import Mesh, reversed_corners
from .nearby import points_in_boxes

# Copies reach this many rings of faces beyond each seam. The far border then leaves both seams with the same shape.
RINGS_BEYOND = 6
# The most copies in a full turn that is built whole.
LONGEST_TURN = 360
# A step that stretches one direction more than another by this share would give the two seams different curves.
UNEVEN_SCALE = 1e-3


@dataclass(frozen=True)
class Image:
    """What one mirror image or copy appends to the mesh, as the indices of the originals."""

    matrix: Array  # (4, 4), a similarity
    vertices: Array
    edges: Array
    faces: Array
    corners: Array
    seams: Array = field(default_factory=lambda: np.empty((2, 0), np.intp))  # pairs of edges that copies join

    def of_points(self, points: Array) -> Array:
        return _transformed(self.matrix, points)

    def of_normals(self, normals: Array) -> Array:
        turned: Array = self.matrix[:3, :3] @ normals / np.linalg.norm(self.matrix[:3, 0])
        return turned


def with_images(mesh: Mesh, positions: Array, symmetry: Mirror | Copies) -> tuple[Mesh, list[Image]]:
    """The mesh with images appended and joined along its open edges, or as it is if none would join."""
    return (
        _mirrored(mesh, positions, symmetry) if isinstance(symmetry, Mirror) else _repeated(mesh, positions, symmetry)
    )


def _transformed(matrix: Array, points: Array) -> Array:
    moved: Array = matrix[:3, :3] @ points + matrix[:3, 3:]
    return moved


def _mirrored(mesh: Mesh, positions: Array, mirror: Mirror) -> tuple[Mesh, list[Image]]:
    normal = mirror.normal / np.linalg.norm(mirror.normal)
    in_plane = np.abs(normal @ (positions - mirror.point[:, None])) <= mirror.distance
    copied = mesh.faces_at(~in_plane)
    shared_edge = in_plane[mesh.edges].all(axis=1) & (mesh.faces_per_edge == 1) & mesh.edges_of(copied)
    if not shared_edge.any():
        return mesh, []
    new_edge = mesh.edges_of(copied) & ~shared_edge
    new_vertex = mesh.vertices_of(copied) & ~mask_of(mesh.edges[shared_edge], mesh.vertex_count)
    vertex_image = np.where(new_vertex, mesh.vertex_count + ranks(new_vertex), np.arange(mesh.vertex_count))
    edge_image = np.where(new_edge, mesh.edge_count + ranks(new_edge), np.arange(mesh.edge_count))
    corners, edge = (values[copied[mesh.face]] for values in reversed_corners(mesh, copied))
    doubled = Mesh(
        mesh.vertex_count + int(new_vertex.sum()),
        starts_of(np.concatenate([mesh.sizes, mesh.sizes[copied]])),
        np.concatenate([mesh.vert, vertex_image[mesh.vert[corners]]]),
        np.concatenate([mesh.edge, edge_image[edge]]),
        np.concatenate([mesh.edges, vertex_image[mesh.edges[new_edge]]]),
    )
    matrix = np.eye(4)
    matrix[:3] -= 2 * np.outer(normal, np.append(normal, -normal @ mirror.point))
    return doubled, [
        Image(matrix, np.flatnonzero(new_vertex), np.flatnonzero(new_edge), np.flatnonzero(copied), corners)
    ]


def _repeated(mesh: Mesh, positions: Array, copies: Copies) -> tuple[Mesh, list[Image]]:
    """One mesh serves for every copy, so it is shaped as one in the middle of a row, or in a full turn."""
    points, step = _transformed(copies.placement, positions), copies.step.copy()
    step[:3, 3] += copies.relative * np.ptp(points, axis=1)
    scales = np.linalg.svd(step[:3, :3], compute_uv=False) if np.isfinite(step).all() else np.zeros(3)
    if not scales[-1] > (1 - UNEVEN_SCALE) * scales[0] or not np.linalg.det(copies.placement):
        return mesh, []
    vertex_pairs, edge_pairs = _seams(mesh, points, step, copies.distance)
    if edge_pairs.size == 0:
        return mesh, []
    is_on_axis = np.equal(*vertex_pairs)
    each_side = -(-RINGS_BEYOND // _rings_between(mesh, *vertex_pairs[:, ~is_on_axis]))
    # A vertex on the axis has its faces in all the copies.
    most = LONGEST_TURN if is_on_axis.any() else 2 * each_side + 1
    period = _period(step, pick(points, vertex_pairs[0]), copies.distance, most)
    # Copy k is k steps on. The mesh itself comes first, and the negative numbers count from the end.
    powers = list(range(period)) if period else [*range(each_side + 1), *range(-each_side, 0)]
    links = np.array([(power + 1, power) for power in powers if period or power < each_side]).T % len(powers)
    back = np.linalg.inv(copies.placement)
    matrices = [back @ np.linalg.matrix_power(step, power) @ copies.placement for power in powers]
    return _joined_copies(mesh, matrices, links, vertex_pairs, edge_pairs)


def _seams(mesh: Mesh, points: Array, step: Array, distance: float) -> tuple[Array, Array]:
    """(2, n) each: the open edges that one step takes onto other open edges, and their vertices likewise."""
    edges = np.flatnonzero(mesh.faces_per_edge == 1)
    if len(edges) == 0:
        return np.empty((2, 0), np.intp), np.empty((2, 0), np.intp)
    border = np.unique(mesh.edges[edges])
    here = pick(points, border)
    there = _transformed(step, here)
    moved, met = points_in_boxes(here, there - distance, there + distance)
    gap = norm(pick(there, moved) - pick(here, met))
    nearest = np.intersect1d(best_by(moved, -gap, len(border)), best_by(met, -gap, len(border)))
    nearest = nearest[nearest >= 0]
    nearest = nearest[gap[nearest] <= distance + 1e-70]
    target = np.full(mesh.vertex_count, -1)
    target[border[moved[nearest]]] = border[met[nearest]]
    leaving = edges[(target[mesh.edges[edges]] >= 0).all(axis=1)]
    keys = [
        pair_keys(ends.min(axis=1), ends.max(axis=1), mesh.vertex_count)
        for ends in (target[mesh.edges[leaving]], mesh.edges[edges])
    ]
    _, first, second = np.intersect1d(keys[0], keys[1], return_indices=True)
    edge_pairs = np.stack([leaving[first], edges[second]])
    edge_pairs = edge_pairs[:, edge_pairs[0] != edge_pairs[1]]
    vertices = np.unique(mesh.edges[edge_pairs[0]])
    return np.stack([vertices, target[vertices]]), edge_pairs


def _rings_between(mesh: Mesh, start: Array, end: Array) -> int:
    """From one set of vertices to another, up to RINGS_BEYOND."""
    reached = mask_of(start, mesh.vertex_count)
    for rings in range(1, RINGS_BEYOND):
        reached = mesh.vertices_of(mesh.faces_at(reached))
        if reached[end].any():
            return rings
    return RINGS_BEYOND


def _period(step: Array, points: Array, distance: float, most: int) -> int:
    """How many steps bring the points back, or 0 if it takes over `most`."""
    moved = _transformed(step, points)
    for count in range(2, most + 1):
        moved = _transformed(step, moved)
        if dot(moved - points, moved - points).max() <= distance**2:
            return count
        if not np.abs(moved).max() < 1e3 * np.abs(points).max():
            break
    return 0


def _joined_copies(
    mesh: Mesh, matrices: list[Array], links: Array, vertex_pairs: Array, edge_pairs: Array
) -> tuple[Mesh, list[Image]]:
    """In each column of `links`, the first of every pair in the first copy is the second in the second copy."""

    def numbered(pairs: Array, count: int) -> tuple[Array, Array]:
        """(copies, count): the new index of each item, and whether it is the first to have it."""
        first, second = (pair_keys(copy[:, None], item, count).ravel() for copy, item in zip(links, pairs, strict=True))
        root = components(len(matrices) * count, first, second)
        is_first = root == np.arange(len(root))
        return ranks(is_first)[root].reshape(-1, count), is_first.reshape(-1, count)

    vertex, is_new_vertex = numbered(vertex_pairs, mesh.vertex_count)
    edge, is_new_edge = numbered(edge_pairs, mesh.edge_count)
    if not (is_new_vertex[0].all() and is_new_edge[0].all()):
        return mesh, []
    whole = Mesh(
        int(is_new_vertex.sum()),
        starts_of(np.tile(mesh.sizes, len(matrices))),
        vertex[:, mesh.vert].ravel(),
        edge[:, mesh.edge].ravel(),
        vertex[:, mesh.edges][is_new_edge],
    )
    faces, corners = np.arange(mesh.face_count), np.arange(len(mesh.vert))
    return whole, [
        Image(matrix, np.flatnonzero(vertices), np.flatnonzero(edges), faces, corners, edge_pairs)
        for matrix, vertices, edges in zip(matrices[1:], is_new_vertex[1:], is_new_edge[1:], strict=True)
    ]
