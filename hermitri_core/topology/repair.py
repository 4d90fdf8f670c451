"""Make the mesh that the surface is built on: welded, wound one way, and with its mirror images."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, components, mask_of, ranks, starts_of, sum_by
from ..source import Mirror, SourceMesh
from ..vectors import dot, norm, pick
from .mesh import Mesh, reversed_corners, unique_edges
from .weld import welded_to


@dataclass(frozen=True)
class Image:
    """What one mirror appends to the mesh, as the indices of the originals."""

    mirror: Mirror
    vertices: Array
    edges: Array
    faces: Array
    corners: Array

    def reflected(self, vectors: Array, of_points: bool) -> Array:
        normal = (self.mirror.normal / np.linalg.norm(self.mirror.normal))[:, None]
        height = dot(vectors - self.mirror.point[:, None] if of_points else vectors, normal)
        mirrored: Array = vectors - 2 * height * normal
        return mirrored


@dataclass(frozen=True)
class Repaired:
    """The mended mesh, and the way from the source's data to it. Vertices keep their indices."""

    mesh: Mesh
    welded_to: Array  # for each source vertex
    turned: Array  # the source faces that were flipped against their neighbours
    # None where nothing changed:
    edge_of: Array | None = None  # for each source edge; -1 if it collapsed
    source_faces: Array | None = None
    source_corners: Array | None = None
    images: tuple[Image, ...] = ()

    @property
    def real_face_count(self) -> int:
        """The faces after these are mirror images, which shape the surface but are not part of the result."""
        return self.mesh.face_count - sum(len(image.faces) for image in self.images)

    def positions(self, source_positions: Array) -> Array:
        """(3, V) from the source's (V, 3)."""
        points = np.ascontiguousarray(source_positions.T, float)
        for image in self.images:
            points = np.concatenate([points, image.reflected(pick(points, image.vertices), True)], axis=1)
        return points

    def corner_normals(self, source_normals: Array) -> Array:
        """(3, C) from the source's (C, 3)."""
        normals = np.ascontiguousarray(_rows(source_normals, self.source_corners).T, float)
        for image in self.images:
            normals = np.concatenate([normals, image.reflected(pick(normals, image.corners), False)], axis=1)
        return normals

    def vertex_values(self, values: Array) -> Array:
        return _with_images(values, [image.vertices for image in self.images])

    def corner_values(self, values: Array) -> Array:
        return _with_images(_rows(values, self.source_corners), [image.corners for image in self.images])

    def face_values(self, values: Array) -> Array:
        return _with_images(_rows(values, self.source_faces), [image.faces for image in self.images])

    def edge_values(self, values: Array) -> Array:
        """Of edges that were welded, one that is marked wins."""
        if self.edge_of is not None:
            marked = np.flatnonzero((values != 0).reshape(len(values), -1).any(axis=1) & (self.edge_of >= 0))
            merged = np.zeros((self.edge_of.max() + 1, *values.shape[1:]), values.dtype)
            merged[self.edge_of[marked]] = values[marked]
            values = merged
        return _with_images(values, [image.edges for image in self.images])


def _rows(values: Array, indices: Array | None) -> Array:
    return values if indices is None else values[indices]


def _with_images(values: Array, originals: list[Array]) -> Array:
    for indices in originals:
        values = np.concatenate([values, values[indices]])
    return values


def repair(source: SourceMesh, mesh: Mesh, previous: Repaired | None) -> Repaired:
    """`mesh` is the source's own connectivity. `previous` was made from it when the vertices were elsewhere."""
    positions = np.ascontiguousarray(source.positions.T, float)
    repaired = Repaired(mesh, np.arange(mesh.vertex_count), np.empty(0, np.intp))
    if (mesh.faces_per_edge == 1).any():
        repaired = replace(repaired, welded_to=welded_to(mesh, positions, source.poses))
    is_as_before = previous is not None and np.array_equal(repaired.welded_to, previous.welded_to)
    if previous is not None and is_as_before and not source.mirrors and not previous.images:
        return previous
    if not np.array_equal(repaired.welded_to, np.arange(mesh.vertex_count)):
        repaired = _welded(repaired)
    if ((repaired.mesh.faces_per_edge == 2) & ~repaired.mesh.is_inner).any():
        repaired = _wound_alike(repaired, positions)
    for mirror in source.mirrors:
        repaired = _mirrored(repaired, mirror, repaired.positions(source.positions))
    mesh = repaired.mesh
    if previous is not None and previous.mesh.is_made_of(
        mesh.vertex_count, mesh.face_starts, mesh.vert, mesh.edge, mesh.edges
    ):
        return replace(repaired, mesh=previous.mesh)
    return repaired


def _welded(repaired: Repaired) -> Repaired:
    mesh, target = repaired.mesh, repaired.welded_to
    ends = target[mesh.edges]
    has_length = ends[:, 0] != ends[:, 1]
    sizes = mesh.face_sum(has_length[mesh.edge].astype(np.intp))
    faces = np.flatnonzero(sizes >= 3)
    corners = np.flatnonzero(has_length[mesh.edge] & (sizes >= 3)[mesh.face])
    edge_of = np.full(mesh.edge_count, -1)
    edges, edge_of[has_length] = unique_edges(ends[has_length, 0], ends[has_length, 1], mesh.vertex_count)
    mesh = Mesh(
        mesh.vertex_count, starts_of(sizes[faces]), target[mesh.vert[corners]], edge_of[mesh.edge[corners]], edges
    )
    return replace(repaired, mesh=mesh, edge_of=edge_of, source_faces=faces, source_corners=corners)


def _wound_alike(repaired: Repaired, positions: Array) -> Repaired:
    """Turn over the lesser part of each shell. A Moebius strip has no such part and stays as it is."""
    mesh = repaired.mesh
    corners = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 2)
    first, second = corners[np.argsort(mesh.edge[corners], kind="stable")].reshape(-1, 2).T
    # Node 2f is face f as it is, and 2f + 1 is face f turned over.
    a, b = 2 * mesh.face[first], 2 * mesh.face[second] + (mesh.slot[first] == mesh.slot[second])
    sheet = components(2 * mesh.face_count, np.concatenate([a, a ^ 1]), np.concatenate([b, b ^ 1]))
    point = pick(positions, mesh.vert)
    votes = sum_by(sheet[0::2], mesh.face_sum(norm(pick(point, mesh.next) - point)), len(sheet))
    kept, other = votes[sheet[0::2]], votes[sheet[1::2]]
    turned = (other > kept) | ((other == kept) & (sheet[1::2] < sheet[0::2]))
    order, edge = reversed_corners(mesh, turned)
    faces = np.flatnonzero(turned)
    return replace(
        repaired,
        mesh=replace(mesh, vert=mesh.vert[order], edge=edge),
        turned=faces if repaired.source_faces is None else repaired.source_faces[faces],
        source_corners=order if repaired.source_corners is None else repaired.source_corners[order],
    )


def _mirrored(repaired: Repaired, mirror: Mirror, positions: Array) -> Repaired:
    """Append the mesh's image, joined to it along the open edges that lie in the mirror."""
    mesh = repaired.mesh
    height = mirror.normal / np.linalg.norm(mirror.normal) @ (positions - mirror.point[:, None])
    in_plane = np.abs(height) <= mirror.distance
    copied = mesh.faces_at(~in_plane)
    shared_edge = in_plane[mesh.edges].all(axis=1) & (mesh.faces_per_edge == 1) & mesh.edges_of(copied)
    if not shared_edge.any():
        return repaired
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
    image = Image(mirror, np.flatnonzero(new_vertex), np.flatnonzero(new_edge), np.flatnonzero(copied), corners)
    return replace(repaired, mesh=doubled, images=(*repaired.images, image))
