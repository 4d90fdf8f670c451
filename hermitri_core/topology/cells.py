"""Cut faces into *cells*: the triangles and quads that carry one patch each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, components, mask_of, max_by, pair_keys, ranks, starts_of, sum_by
from ..triangles import COCIRCULAR, Triangulation, unique_edges
from ..vectors import cross, dot, norm, pick, plane_axes
from .measures import Measures
from .mesh import Mesh, Part, next_corners
from .triangulate import clip_ears

# A concave face is fanned from its center only if the center is this far inside every side, over the mean.
LEAST_CLEARANCE = 0.25
CORNER_UV = {3: np.array([[0.0, 0], [1, 0], [0, 1]]), 4: np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])}


def corner_weights(sides: int, uv: Array) -> Array:
    """(S, sides): points of a cell as linear or bilinear blends of its corners."""
    u, v = uv.T
    return np.stack([1 - u - v, u, v] if sides == 3 else [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=1)


@dataclass(frozen=True, eq=False)
class Cells:
    """A mesh of cells that begins with the vertices and edges of the mesh of faces.

    Its further vertices are centers, each the last corner of every triangle in its fan.
    """

    faces: Mesh
    mesh: Mesh
    face: Array  # the face that each cell lies in
    anchor: Array  # the face's corner at each cell's corner; a center k is C + k

    @property
    def center_count(self) -> int:
        return self.mesh.vertex_count - self.faces.vertex_count

    @cached_property
    def spokes(self) -> tuple[Array, Array]:
        """Each pair of a center and a face's corner round it."""
        at_center = np.flatnonzero(self.anchor >= len(self.faces.vert))
        return self.anchor[at_center] - len(self.faces.vert), self.anchor[at_center - 2]

    def center_mean(self, spoke_values: Array) -> Array:
        """(..., centers) from values (..., spokes)."""
        center, _ = self.spokes
        mean: Array = sum_by(center, spoke_values, self.center_count) / np.bincount(center, minlength=self.center_count)
        return mean

    def with_centers(self, positions: Array) -> Array:
        """The faces' positions (3, V), followed by each center on its flat face."""
        if self.center_count == 0:
            return positions
        centers = self.center_mean(pick(positions, self.faces.vert[self.spokes[1]]))
        return np.concatenate([positions[:, : self.faces.vertex_count], centers], axis=1)

    def part(self, face_mask: Array) -> tuple["Cells", Part, Part]:
        """The cells of some faces, with the parts of both meshes that they are made of."""
        faces = self.faces.part(face_mask)
        cells = faces if self.mesh is self.faces else self.mesh.part(face_mask[self.face])
        anchor = self.anchor[cells.corners]
        anchor = ranks(mask_of(anchor, len(self.faces.vert) + self.center_count))[anchor]
        return Cells(faces.mesh, cells.mesh, ranks(face_mask)[self.face[cells.faces]], anchor), faces, cells


def drawn_quads(mesh: Mesh, positions: Array, quads: Array) -> Array:
    """(4, n): the corners of quads, from an end of the diagonal along which Blender draws each."""
    a, b, c, d = pick(positions, mesh.vert[mesh.corner_table(quads, 4)]).swapaxes(0, 1)
    is_outside = dot(cross(b - a, c - a), cross(d - a, c - a)) > 0
    corners: Array = mesh.face_starts[quads] + (np.arange(4)[:, None] + is_outside) % 4
    return corners


def cut(measures: Measures, hard: Array, keep_quads: bool, use_centers: bool, halved: Array | None = None) -> Cells:
    """Cut with no regard to a face's first corner, so that a symmetric mesh gets symmetric cells.

    Without `use_centers`, a face that is no cell is cut by diagonals alone. The quads in the mask `halved` are cut as
    they are drawn.
    """
    mesh = measures.mesh
    is_cell = mesh.sizes <= (4 if keep_quads else 3)
    by_diagonals = _needs_diagonals(measures, hard, is_cell) if use_centers else ~is_cell
    halved = np.zeros(mesh.face_count, bool) if halved is None else halved
    by_diagonals &= ~halved
    is_cell &= ~by_diagonals & ~halved
    if is_cell.all():
        return _uncut(mesh)
    # A panel is a face or a convex piece of one.
    is_whole = ~by_diagonals & ~halved
    halves = drawn_quads(mesh, measures.positions, np.flatnonzero(halved))[[0, 1, 2, 0, 2, 3]].T
    anchor = np.append(np.flatnonzero(is_whole[mesh.face]), halves)
    sizes = np.append(mesh.sizes[is_whole], np.full(2 * len(halves), 3))
    if by_diagonals.any():
        more_anchors, more_sizes = _delaunay_panels(measures, np.flatnonzero(by_diagonals), use_centers)
        anchor, sizes = np.concatenate([anchor, more_anchors]), np.concatenate([sizes, more_sizes])
    return _with_fans(mesh, anchor, sizes, sizes > (4 if keep_quads else 3))


def fanned(mesh: Mesh, least_sides: int = 5) -> Cells:
    """Cut by connectivity alone: the smaller faces in their order, then a fan for each with so many sides."""
    is_large = mesh.sizes >= least_sides
    return _with_fans(mesh, np.arange(len(mesh.vert)), mesh.sizes, is_large) if is_large.any() else _uncut(mesh)


def _uncut(mesh: Mesh) -> Cells:
    return Cells(mesh, mesh, np.arange(mesh.face_count), np.arange(len(mesh.vert)))


def _with_fans(mesh: Mesh, anchor: Array, sizes: Array, is_fan: Array) -> Cells:
    """Cells from panels, which are given by their corners and sizes. Those in the mask get a center."""
    in_fan = np.repeat(is_fan, sizes)
    center = len(mesh.vert) + np.repeat(np.arange(is_fan.sum()), sizes[is_fan])
    fans = np.stack([anchor[in_fan], anchor[next_corners(starts_of(sizes))][in_fan], center], axis=1)
    starts = starts_of(np.concatenate([sizes[~is_fan], np.full(len(fans), 3)]))
    return _assembled(mesh, starts, np.concatenate([anchor[~in_fan], fans.reshape(-1)]), int(is_fan.sum()))


def _needs_diagonals(measures: Measures, hard: Array, is_cell: Array) -> Array:
    mesh = measures.mesh
    if mesh.common_size == 3:
        return np.zeros(mesh.face_count, bool)
    is_hard = hard[mesh.edge]
    # A smooth edge can bend to open up a quad's reflex corner; two sharp edges cannot.
    corners = np.flatnonzero(~is_cell[mesh.face] | (is_hard & is_hard[mesh.prev]))
    face = mesh.face[corners]
    normal, side = pick(measures.normal, face), pick(measures.side, corners)
    before = pick(measures.side, mesh.prev[corners])
    turn = dot(cross(before, side), normal) / (norm(before) * norm(side))
    concave = mask_of(face[turn < -1e-3], mesh.face_count) & (mesh.sizes > 3)
    point = pick(measures.positions, mesh.vert[corners])
    center = sum_by(face, point, mesh.face_count) / mesh.sizes
    clearance = dot(cross(side, pick(center, face) - point), normal) / norm(side)
    mean = sum_by(face, clearance, mesh.face_count) / mesh.sizes
    cramped = -max_by(face, -clearance, mesh.face_count, -np.inf) < LEAST_CLEARANCE * mean
    needed: Array = concave & (is_cell | cramped)
    return needed


def _delaunay_panels(measures: Measures, faces: Array, merge_ties: bool) -> tuple[Array, Array]:
    """The corners and sizes of the faces' Delaunay triangles, with those on one circle merged."""
    mesh = measures.mesh
    corners, starts = mesh.corners_of(faces), starts_of(mesh.sizes[faces])
    face = mesh.face[corners]
    offset = pick(measures.positions, mesh.vert[corners]) - pick(measures.positions, mesh.vert[mesh.face_starts[face]])
    xy = np.stack([dot(offset, axis) for axis in plane_axes(pick(measures.normal, face))])
    is_quad = mesh.sizes[faces] == 4
    triangles = [_quad_halves(xy, starts[:-1][is_quad])]
    for start, end in zip(starts[:-1][~is_quad], starts[1:][~is_quad], strict=True):
        triangles.append(np.array(clip_ears(xy[:, start:end])) + start)
    triangulation = Triangulation(np.concatenate(triangles))
    triangulation.make_delaunay(xy)
    sides = np.flatnonzero((triangulation.twin >= 0) & merge_ties)
    ties = sides[np.abs(triangulation.excess(xy, sides)) <= COCIRCULAR]
    panel = components(len(triangulation.triangles), ties // 3, triangulation.twin[ties] // 3)
    # The corners of a piece come round it in the order that they have in the face.
    keys = np.unique(pair_keys(np.repeat(panel, 3), triangulation.tail, len(corners)))
    panel, member = np.divmod(keys, len(corners))
    return corners[member], np.unique(panel, return_counts=True)[1]


def _quad_halves(xy: Array, starts: Array) -> Array:
    """Two triangles for each quad, by a diagonal that lies inside it."""
    a, b, c, d = (xy[:, starts + corner] for corner in range(4))
    (ex, ey), (bx, by), (dx, dy) = c - a, b - a, d - a
    outside = (ex * by - ey * bx) * (ex * dy - ey * dx) >= 0
    halves = (np.array([[0, 1, 2], [0, 2, 3]]) + outside[:, None, None]) % 4
    triangles: Array = (starts[:, None, None] + halves).reshape(-1, 3)
    return triangles


def _assembled(faces: Mesh, starts: Array, anchor: Array, center_count: int) -> Cells:
    corner_count = len(faces.vert)
    anchor_vert = np.concatenate([faces.vert, faces.vertex_count + np.arange(center_count)])
    following = anchor[next_corners(starts)]
    corner = np.minimum(anchor, corner_count - 1)
    is_new = (anchor >= corner_count) | (faces.next[corner] != following)
    pairs, new_edge = unique_edges(anchor[is_new], following[is_new], len(anchor_vert))
    edge = faces.edge[corner]
    edge[is_new] = faces.edge_count + new_edge
    edges = np.concatenate([faces.edges, anchor_vert[pairs]])
    mesh = Mesh(faces.vertex_count + center_count, starts, anchor_vert[anchor], edge, edges)
    return Cells(faces, mesh, faces.face[anchor[starts[:-1]]], anchor)
