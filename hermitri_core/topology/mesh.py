"""Connectivity of faces of any size.

A *corner* is one vertex of one face, and stands for the face's side from there to the next corner too.
A *slot* is one end of an edge: edge e has slots 2e and 2e + 1, and `slot ^ 1` is the other end.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, compact, components, mask_of, pair_keys, ranks, spread, starts_of
from ..triangles import unique_edges
from ..vectors import pick


@dataclass(frozen=True, eq=False)
class Mesh:
    """No edge joins a vertex to itself, and no face has a vertex twice. All indices are `intp`."""

    vertex_count: int
    face_starts: Array  # (F + 1,)
    vert: Array  # (C,) the vertex at each corner
    edge: Array  # (C,) the edge from each corner to the next
    edges: Array  # (E, 2)

    @staticmethod
    def from_faces(vertex_count: int, face_starts: Array, vert: Array) -> "Mesh":
        edges, edge = unique_edges(vert, vert[next_corners(face_starts)], vertex_count)
        return Mesh(vertex_count, face_starts, vert, edge, edges)

    @property
    def face_count(self) -> int:
        return len(self.face_starts) - 1

    @property
    def edge_count(self) -> int:
        return len(self.edges)

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.face_starts)

    @cached_property
    def common_size(self) -> int:
        """3 for all triangles, 4 for all quads, else 0."""
        return next((size for size in (3, 4) if (self.sizes == size).all()), 0)

    @cached_property
    def face(self) -> Array:
        return np.repeat(np.arange(self.face_count), self.sizes)

    @cached_property
    def next(self) -> Array:
        return next_corners(self.face_starts)

    @cached_property
    def prev(self) -> Array:
        before = np.arange(-1, len(self.vert) - 1)
        before[self.face_starts[:-1]] = self.face_starts[1:] - 1
        return before

    @property
    def slot_vert(self) -> Array:
        return self.edges.reshape(-1)

    @cached_property
    def slot(self) -> Array:
        """The slot by which each corner's side leaves its vertex."""
        first = 2 * self.edge
        first += self.slot_vert[first] != self.vert
        return first

    @cached_property
    def slot_corner(self) -> Array:
        """A corner whose side leaves by each slot, or -1."""
        corner = np.full(2 * self.edge_count, -1)
        corner[self.slot] = np.arange(len(self.slot))
        return corner

    @cached_property
    def faces_per_edge(self) -> Array:
        return np.bincount(self.edge, minlength=self.edge_count)

    @cached_property
    def is_inner(self) -> Array:
        """Edges between exactly two faces that agree on which side is outside."""
        inner: Array = (self.faces_per_edge == 2) & (self.slot_corner[0::2] >= 0) & (self.slot_corner[1::2] >= 0)
        return inner

    @cached_property
    def edge_faces(self) -> Array:
        """(2, E): the faces on the two sides. Meaningful for inner edges alone."""
        return np.stack([self.face[self.slot_corner[0::2]], self.face[self.slot_corner[1::2]]])

    @cached_property
    def twin(self) -> Array:
        """The corner that runs the other way along the same edge. Meaningful for inner edges alone."""
        twins: Array = self.slot_corner[self.slot ^ 1]
        return twins

    def face_sum(self, values: Array) -> Array:
        """Sum values (..., C) over each face. Booleans are or-ed."""
        if size := self.common_size:
            total: Array = values[..., 0::size] + values[..., 1::size]
            for corner in range(2, size):
                total += values[..., corner::size]
            return total
        return np.add.reduceat(values, self.face_starts[:-1], axis=-1, dtype=values.dtype)

    def corners_of(self, faces: Array) -> Array:
        run, place = spread(self.sizes[faces])
        corners: Array = self.face_starts[faces][run] + place
        return corners

    def corner_table(self, faces: Array, size: int) -> Array:
        """(size, n): the corners of faces that are all of one size."""
        table: Array = self.face_starts[faces] + np.arange(size)[:, None]
        return table

    def by_size(self, faces: Array) -> list[tuple[Array, Array]]:
        """The triangles, then the quads, among `faces`: where they stand in it, and their corner tables."""
        places = [(size, np.flatnonzero(self.sizes[faces] == size)) for size in (3, 4)]
        return [(place, self.corner_table(faces[place], size)) for size, place in places if len(place)]

    def faces_at(self, vertex_mask: Array) -> Array:
        return self.face_sum(vertex_mask[self.vert])

    def vertices_of(self, face_mask: Array) -> Array:
        return mask_of(self.vert[face_mask[self.face]], self.vertex_count)

    def edges_of(self, face_mask: Array) -> Array:
        return mask_of(self.edge[face_mask[self.face]], self.edge_count)

    def with_neighbors(self, face_mask: Array) -> Array:
        return self.face_sum(self.edges_of(face_mask)[self.edge])

    def regions(self, joined: Array) -> tuple[Array, int]:
        """Number the sets of faces that the inner edges in the mask `joined` connect."""
        return compact(components(self.face_count, *pick(self.edge_faces, np.flatnonzero(joined))))

    @cached_property
    def shells(self) -> tuple[Array, int]:
        """The connected set of faces that each face is in, and their count."""
        return self.regions(self.is_inner)

    def fans(self, joined: Array) -> tuple[Array, int]:
        """Number the sets of corners round a vertex that the inner edges in the mask `joined` connect."""
        own = np.arange(len(self.vert))
        is_joined = joined[self.edge]
        ahead = np.where(is_joined, self.next[self.twin], own)
        # A closed fan takes its lowest corner, an open one its last. Each round doubles the corners seen.
        label = np.where(is_joined, own, own - len(own))
        while not np.array_equal(lower := np.minimum(label, label[ahead]), label):
            label, ahead = lower, ahead[ahead]
        return compact(np.where(label < 0, label + len(own), label))

    def is_made_of(self, vertex_count: int, *arrays: Array) -> bool:
        """Whether the count and the arrays, in the order of the fields, are this mesh's."""
        own = self.face_starts, self.vert, self.edge, self.edges
        return vertex_count == self.vertex_count and all(map(np.array_equal, own, arrays))

    def part(self, face_mask: Array) -> "Part":
        corners = np.flatnonzero(face_mask[self.face])
        vert, edge = self.vert[corners], self.edge[corners]
        has_vertex, has_edge = mask_of(vert, self.vertex_count), mask_of(edge, self.edge_count)
        vertices, edges, new_vertex = np.flatnonzero(has_vertex), np.flatnonzero(has_edge), ranks(has_vertex)
        starts = starts_of(self.sizes[face_mask])
        mesh = Mesh(len(vertices), starts, new_vertex[vert], ranks(has_edge)[edge], new_vertex[self.edges[edges]])
        return Part(mesh, vertices, edges, np.flatnonzero(face_mask), corners)


@dataclass(frozen=True)
class Part:
    """Some faces as a mesh of their own, in their old order, and the old index of everything in it."""

    mesh: Mesh
    vertices: Array
    edges: Array
    faces: Array
    corners: Array

    @property
    def slots(self) -> Array:
        slots: Array = (2 * self.edges[:, None] + np.arange(2)).reshape(-1)
        return slots


def next_corners(face_starts: Array) -> Array:
    after = np.arange(1, face_starts[-1] + 1)
    after[face_starts[1:] - 1] = face_starts[:-1]
    return after


def reversed_corners(mesh: Mesh, face_mask: Array) -> tuple[Array, Array]:
    """With the faces in the mask turned over: the old corner at each corner, and its edge."""
    own = np.arange(len(mesh.vert))
    # Each keeps its first corner, by which a quad is drawn.
    turned, start = face_mask[mesh.face], mesh.face_starts[mesh.face]
    order = np.where(turned, start + (start - own) % mesh.sizes[mesh.face], own)
    return order, mesh.edge[np.where(turned, mesh.prev[order], order)]


def repeated_corners(face: Array, vert: Array) -> Array:
    """The corners whose vertex an earlier corner of the same face has too."""
    keys = pair_keys(face, vert, vert.max(initial=0) + 1)
    order = np.argsort(keys, kind="stable")
    repeats: Array = order[1:][np.diff(keys[order]) == 0]
    return repeats
