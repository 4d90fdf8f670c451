"""Make the mesh that the surface is built on: one-sided, sewn, wound one way, and with its mirror images and copies."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, components, mask_of, starts_of, sum_by
from ..source import SourceMesh
from ..triangles import unique_edges
from ..vectors import norm, pick
from .duplicate_faces import DuplicateFaces, find_duplicate_faces
from .images import Image, with_images
from .mesh import Mesh, reversed_corners
from .seams import Junctions, find_seams
from .stitch import stitched
from .weld import welded_to


@dataclass(frozen=True)
class Splits:
    """For each T-junction: the source's edge that it splits, the corners at that edge's ends, and where between."""

    edge: Array
    start: Array
    end: Array
    share: Array

    def corner_values(self, values: Array) -> Array:
        share = self.share.reshape(-1, *[1] * (values.ndim - 1))
        if values.dtype.kind != "f":
            return np.where(share < 0.5, values[self.start], values[self.end])
        blend: Array = (1 - share) * values[self.start] + share * values[self.end]
        return blend.astype(values.dtype)


@dataclass(frozen=True)
class Repaired:
    """The mended mesh, and the way from the source's data to it. Vertices keep their indices."""

    mesh: Mesh
    welded_to: Array  # for each source vertex
    turned: Array  # the source faces that were flipped against their neighbors
    collapsed_faces: Array  # the source faces that welding left with no area, and that are gone
    # None where nothing changed:
    edge_of: Array | None = None  # for each source edge; -1 if it is gone, and its first piece if it was split
    source_faces: Array | None = None
    source_corners: Array | None = None  # split k is C + k
    splits: Splits | None = None
    piece_of: Array | None = None  # for each split, the edge that starts there; -1 if it is gone
    backs: DuplicateFaces | None = None
    images: tuple[Image, ...] = ()

    @property
    def real_face_count(self) -> int:
        """The faces after these are images, which shape the surface but are not part of the result."""
        return self.mesh.face_count - sum(len(image.faces) for image in self.images)

    @property
    def real_edge_count(self) -> int:
        return self.mesh.edge_count - sum(len(image.edges) for image in self.images)

    @property
    def counts(self) -> dict[str, int]:
        """What was mended, by its name in the report."""
        return {
            "welded vertices": int(np.count_nonzero(self.welded_to != np.arange(len(self.welded_to)))),
            "T-junctions": 0 if self.splits is None else len(self.splits.edge),
            "two-sided faces": 0 if self.backs is None else int(self.backs.is_back.sum()),
            "flipped faces": len(self.turned),
        }

    def seam_edges(self) -> Array:
        """(2, n): the pairs of real edges that become one where an Array joins its copies."""
        original = _and_images(np.arange(self.real_edge_count), [image.edges for image in self.images])
        pairs: Array = original[np.hstack([np.empty((2, 0), np.intp), *(image.seams for image in self.images)])]
        return pairs

    def carries_as(self, other: "Repaired") -> bool:
        """For two repairs that gave one mesh: whether T-junctions lie where they did along their edges."""
        if self.splits is None or other.splits is None:
            return self.splits is other.splits
        return bool(np.array_equal(self.splits.share, other.splits.share))

    def from_behind(self) -> "Repaired":
        """The same mesh, taking the data of two-sided faces from their backs."""
        return self if self.backs is None else replace(self, backs=replace(self.backs, front=self.backs.back))

    def positions(self, source_positions: Array) -> Array:
        """(3, V) from the source's (V, 3)."""
        points = np.ascontiguousarray(source_positions.T, float)
        for image in self.images:
            points = np.concatenate([points, image.of_points(pick(points, image.vertices))], axis=1)
        return points

    def corner_normals(self, source_normals: Array) -> Array:
        """(3, C) from the source's (C, 3)."""
        normals = np.ascontiguousarray(self._real_corner_values(source_normals).T, float)
        for image in self.images:
            normals = np.concatenate([normals, image.of_normals(pick(normals, image.corners))], axis=1)
        return normals

    def vertex_values(self, values: Array) -> Array:
        return _and_images(values, [image.vertices for image in self.images])

    def corner_values(self, values: Array) -> Array:
        return _and_images(self._real_corner_values(values), [image.corners for image in self.images])

    def _real_corner_values(self, values: Array) -> Array:
        if self.backs is not None:
            values = values[self.backs.front.corners]
        if self.splits is not None:
            values = np.concatenate([values, self.splits.corner_values(values)])
        return _rows(values, self.source_corners)

    def face_values(self, values: Array) -> Array:
        if self.backs is not None:
            values = values[self.backs.front.faces]
        return _and_images(_rows(values, self.source_faces), [image.faces for image in self.images])

    def on_either_side(self, face_mask: Array) -> Array:
        either: Array = self.face_values(face_mask) | self.from_behind().face_values(face_mask)
        return either

    def edge_values(self, values: Array) -> Array:
        """Of edges that were welded, one that is marked wins."""
        if (edge_of := self.edge_of) is not None:
            if self.splits is not None and self.piece_of is not None:
                edge_of = np.append(edge_of, self.piece_of)
                values = np.concatenate([values, values[self.splits.edge]])
            marked = np.flatnonzero((values != 0).reshape(len(values), -1).any(axis=1) & (edge_of >= 0))
            merged = np.zeros((self.real_edge_count, *values.shape[1:]), values.dtype)
            merged[edge_of[marked]] = values[marked]
            values = merged
        return _and_images(values, [image.edges for image in self.images])


def _rows(values: Array, indices: Array | None) -> Array:
    return values if indices is None else values[indices]


def _in_source(indices: Array, origins: Array | None) -> Array:
    return indices if origins is None else origins[indices]


def _and_images(values: Array, originals: list[Array]) -> Array:
    for indices in originals:
        values = np.concatenate([values, values[indices]])
    return values


def repair(
    source: SourceMesh, mesh: Mesh, previous: Repaired | None, join: Callable[[Repaired], Repaired] | None = None
) -> Repaired:
    """`mesh` is the source's own connectivity. `previous` was made from it when the vertices were elsewhere.

    `join` may merge faces once they are welded and wound alike.
    """
    positions = np.ascontiguousarray(source.positions.T, float)
    no_faces = np.empty(0, np.intp)
    repaired = Repaired(mesh, np.arange(mesh.vertex_count), no_faces, no_faces)
    if (backs := find_duplicate_faces(mesh, positions)) is not None:
        repaired = _fronts(repaired, backs)
    if (repaired.mesh.faces_per_edge == 1).any():
        place, junctions = find_seams(repaired.mesh, positions, source.poses)
        if len(junctions.corner):
            repaired = _split_at(repaired, junctions, mesh)
        repaired = replace(repaired, welded_to=welded_to(repaired.mesh, positions, place))
    if previous is not None and join is None and not source.mirrors and _is_only_welded_as(previous, repaired):
        return previous
    if any(repaired.counts.values()):
        repaired = _welded(repaired, mesh)
    if ((repaired.mesh.faces_per_edge == 2) & ~repaired.mesh.is_inner).any():
        repaired = _wound_alike(repaired, positions, mesh)
    if join is not None:
        repaired = join(repaired)
    for mirror in source.mirrors:
        larger, images = with_images(repaired.mesh, repaired.positions(source.positions), mirror)
        repaired = replace(repaired, mesh=larger, images=(*repaired.images, *images))
    mesh = repaired.mesh
    if previous is not None and previous.mesh.is_made_of(
        mesh.vertex_count, mesh.face_starts, mesh.vert, mesh.edge, mesh.edges
    ):
        return replace(repaired, mesh=previous.mesh)
    return repaired


def _is_only_welded_as(previous: Repaired, repaired: Repaired) -> bool:
    is_plain = all(each.splits is None and each.backs is None for each in (previous, repaired))
    return is_plain and not previous.images and np.array_equal(repaired.welded_to, previous.welded_to)


def _fronts(repaired: Repaired, backs: DuplicateFaces) -> Repaired:
    mesh = repaired.mesh
    faces = np.flatnonzero(~backs.is_back)
    corners = mesh.corners_of(faces)
    fronts = replace(mesh, face_starts=starts_of(mesh.sizes[faces]), vert=mesh.vert[corners], edge=mesh.edge[corners])
    return replace(repaired, mesh=fronts, source_faces=faces, source_corners=corners, backs=backs)


def _split_at(repaired: Repaired, junctions: Junctions, source_mesh: Mesh) -> Repaired:
    start = _in_source(junctions.corner, repaired.source_corners)
    origins = _in_source(np.arange(len(repaired.mesh.vert)), repaired.source_corners)
    result = stitched(repaired.mesh, junctions)
    return replace(
        repaired,
        mesh=result.mesh,
        source_faces=_in_source(result.faces, repaired.source_faces),
        source_corners=np.append(origins, len(source_mesh.vert) + np.arange(len(start)))[result.corners],
        splits=Splits(source_mesh.edge[start], start, source_mesh.next[start], junctions.share),
    )


def _welded(repaired: Repaired, source_mesh: Mesh) -> Repaired:
    """Merge vertices, and edges with the same ends. Until here, edges have the numbers that they have in the source."""
    mesh, target = repaired.mesh, repaired.welded_to
    ends = target[mesh.edges]
    stays = ends[:, 0] != ends[:, 1]
    source_count = source_mesh.edge_count
    # The diagonal of a back has lost its faces, and was no loose edge.
    stays[:source_count] &= (mesh.faces_per_edge[:source_count] > 0) | (source_mesh.faces_per_edge == 0)
    sizes = mesh.face_sum(stays[mesh.edge].astype(np.intp))
    faces = np.flatnonzero(sizes >= 3)
    corners = np.flatnonzero(stays[mesh.edge] & (sizes >= 3)[mesh.face])
    edge_of = np.full(mesh.edge_count, -1)
    edges, edge_of[stays] = unique_edges(ends[stays, 0], ends[stays, 1], mesh.vertex_count)
    vert = target[mesh.vert[corners]]
    return replace(
        repaired,
        mesh=Mesh(mesh.vertex_count, starts_of(sizes[faces]), vert, edge_of[mesh.edge[corners]], edges),
        collapsed_faces=_in_source(np.flatnonzero(sizes < 3), repaired.source_faces),
        edge_of=edge_of[:source_count],
        piece_of=None if repaired.splits is None else edge_of[source_count:][: len(repaired.splits.edge)],
        source_faces=_in_source(faces, repaired.source_faces),
        source_corners=_in_source(corners, repaired.source_corners),
    )


def _wound_alike(repaired: Repaired, positions: Array, source_mesh: Mesh) -> Repaired:
    """Turn over the lesser part of each shell. A Moebius strip has no such part and stays as it is."""
    mesh, backs = repaired.mesh, repaired.backs
    corners = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 2)
    first, second = corners[np.argsort(mesh.edge[corners], kind="stable")].reshape(-1, 2).T
    # Node 2f is face f as it is, and 2f + 1 is face f turned over.
    a, b = 2 * mesh.face[first], 2 * mesh.face[second] + (mesh.slot[first] == mesh.slot[second])
    sheet = components(2 * mesh.face_count, np.concatenate([a, a ^ 1]), np.concatenate([b, b ^ 1]))
    point = pick(positions, mesh.vert)
    say = mesh.face_sum(norm(pick(point, mesh.next) - point))
    if backs is not None:
        say[_rows(backs.is_reversed, repaired.source_faces)] = 0
    votes = sum_by(sheet[0::2], say, len(sheet))
    kept, other = votes[sheet[0::2]], votes[sheet[1::2]]
    turned = (other > kept) | ((other == kept) & (sheet[1::2] < sheet[0::2]))
    order, edge = reversed_corners(mesh, turned)
    is_turned = mask_of(_in_source(np.flatnonzero(turned), repaired.source_faces), source_mesh.face_count)
    if backs is not None:
        backs = backs.swapped(source_mesh, is_turned & backs.is_reversed)
        is_turned &= ~backs.is_reversed
    return replace(
        repaired,
        mesh=replace(mesh, vert=mesh.vert[order], edge=edge),
        turned=np.flatnonzero(is_turned),
        source_corners=_in_source(order, repaired.source_corners),
        backs=backs,
    )
