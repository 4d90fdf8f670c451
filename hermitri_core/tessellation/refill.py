"""Triangulate a flat region again from its refined outline, where curved edges would make its own faces overlap."""

import numpy as np

from ..arrays import Array, spread, starts_of
from ..surface.patches import Surface
from ..topology.cells import cut
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..triangles import Triangulation, doubled_areas
from ..vectors import dot, pick, plane_axes
from .layout import Polygons

# An outline that has not arrived after this many rounds crosses itself.
MOST_ROUNDS = 60


def refill(
    measures: Measures, normal: Array, faces: Array, dissolved: Array, counts: Array, surface: Surface
) -> Polygons:
    """Triangles for the faces in a mask, without their `dissolved` edges. `normal` is each face's plane.

    The source's faces are a valid triangulation of the straight outline. Its points then slide to their
    places on the curves, and edges are flipped out of their way, so holes need no care of their own.
    """
    part = measures.mesh.part(faces)
    mesh, inside = part.mesh, dissolved[part.edges]
    positions = pick(measures.positions, part.vertices)
    wedge, wedge_count = mesh.fans(inside)
    # Points: one for each vertex in each region, then those along each side of the outline.
    extra = np.where(inside[mesh.edge], 0, counts[part.edges][mesh.edge] - 1)
    side, step = spread(extra)
    wedge_corner = np.empty(wedge_count, np.intp)
    wedge_corner[wedge] = np.arange(len(wedge))
    outline = np.flatnonzero(~inside[mesh.edge])
    wedge_corner[wedge[outline]] = outline
    corner, step = np.append(wedge_corner, side), np.append(np.zeros(wedge_count, np.intp), step + 1)

    cells = cut(Measures(mesh, positions), ~inside, keep_quads=False, use_centers=False)
    anchor = cells.anchor.reshape(-1, 3)
    along = np.where(mesh.next[anchor] == np.roll(anchor, -1, axis=1), anchor, -1)
    first_extra = wedge_count + starts_of(extra)
    triangulation = Triangulation(_split_sides(wedge[anchor], along, np.append(extra, 0), first_extra))

    t = step / (extra[corner] + 1)
    flat = (1 - t) * pick(positions, mesh.vert[corner]) + t * pick(positions, mesh.vert[mesh.next[corner]])
    curved = flat.copy()
    _put_on_curves(curved, mesh, part.edges, extra, first_extra, surface)
    region, region_count = mesh.regions(inside)
    one_face = np.empty(region_count, np.intp)
    one_face[region] = np.arange(mesh.face_count)
    face = one_face[region[mesh.face[corner]]]
    origin, axes = pick(positions, mesh.vert[mesh.face_starts[face]]), plane_axes(pick(normal, part.faces[face]))
    _slide(triangulation, *(np.stack([dot(points - origin, axis) for axis in axes]) for points in (flat, curved)))

    # Flats that share a chain of edges, or an outline that crosses itself, can draw one diagonal twice.
    whole, source_corner = measures.mesh, part.corners[corner]
    taken = _edges_beside(whole, part.corners[outline], counts, faces)
    triangulation.flip_repeats(_names(whole, counts, source_corner, step), taken)

    point, twin = triangulation.tail, triangulation.twin
    diagonal = np.full(len(point), -1)
    first = np.flatnonzero(twin > np.arange(len(twin)))
    diagonal[first] = diagonal[twin[first]] = np.arange(len(first))
    triangle_face = part.faces[mesh.face[corner[point[0::3]]]]
    return Polygons(triangle_face, np.full(len(triangle_face), 3), source_corner[point], step[point], diagonal)


def _names(mesh: Mesh, counts: Array, corner: Array, step: Array) -> Array:
    """A number for the point `step` segments along each corner's side, the same from every face that has it."""
    edge = mesh.edge[corner]
    inside = mesh.vertex_count + starts_of(counts)[edge] + np.where(mesh.slot[corner] % 2, counts[edge] - step, step)
    return np.where(step == 0, mesh.vert[corner], inside)


def _edges_beside(mesh: Mesh, outline: Array, counts: Array, refilled: Array) -> Array:
    """(2, n) by `_names`: uncut edges, and those across the corners of the patches beyond the `outline` corners."""
    beyond = mesh.twin[outline[mesh.is_inner[mesh.edge[outline]]]]
    beyond = beyond[~refilled[mesh.face[beyond]]]
    before = mesh.prev[beyond]
    is_cut = (counts[mesh.edge[before]] > 1) & (counts[mesh.edge[beyond]] > 1)
    beyond, before = beyond[is_cut], before[is_cut]
    across = _names(mesh, counts, before, counts[mesh.edge[before]] - 1), _names(mesh, counts, beyond, 0 * beyond + 1)
    return np.append(mesh.edges[counts[: mesh.edge_count] == 1].T, across, axis=1)


def _split_sides(triangles: Array, along: Array, extra: Array, first_extra: Array) -> Array:
    """Put the extra points on the triangles' sides. `along` has the corner that each side follows, or -1."""
    for _ in range(3):
        triangle, step = spread(extra[along[:, 0]] + 1)
        (a, b, c), (corner, after_b, after_c) = triangles[triangle].T, along[triangle].T
        is_first, is_last = step == 0, step == extra[corner]
        a, b = np.where(is_first, a, first_extra[corner] + step - 1), np.where(is_last, b, first_extra[corner] + step)
        # Each piece is listed from its second corner, so that the next round splits the next side.
        triangles = np.stack([b, c, a], axis=1)
        along = np.stack([np.where(is_last, after_b, -1), np.where(is_first, after_c, -1), np.full(len(a), -1)], axis=1)
    return triangles


def _put_on_curves(points: Array, mesh: Mesh, edge_index: Array, extra: Array, first: Array, surface: Surface) -> None:
    for count in np.unique(extra[extra > 0]):
        corners, steps = np.flatnonzero(extra == count), np.arange(count)
        on_curve = surface.edge_points(edge_index[mesh.edge[corners]], (steps + 1) / (count + 1))
        points[:, first[corners, None] + np.where(mesh.slot[corners, None] % 2, steps[::-1], steps)] = on_curve


def _slide(triangulation: Triangulation, xy: Array, target: Array) -> None:
    """Move each point as far towards its target as no triangle turns over, flip, and repeat."""
    for _ in range(MOST_ROUNDS):
        triangulation.make_delaunay(xy)
        triangles, share = triangulation.triangles, np.ones(xy.shape[1])
        before = doubled_areas(xy, triangles)
        for attempt in range(12):
            moved = np.where(share == 1, target, xy + share * (target - xy))
            squeezed = (doubled_areas(moved, triangles) < 0.05 * before) & (before > 0)
            if not squeezed.any():
                break
            share[triangles[squeezed]] *= 0.5 if attempt < 8 else 0
        xy = moved
        if share.min() == 1:
            break
    triangulation.make_delaunay(target)
