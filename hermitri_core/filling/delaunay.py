"""Mesh an outline with triangles that are, on the surface, about as large as the border's edges."""

import numpy as np

from ..arrays import Array, best_by, mask_of, sum_by
from ..topology.triangulate import clip_ears
from ..triangles import Triangulation, doubled_areas, turned
from ..vectors import cross, dot, norm, unit
from .loop import Loop, following, preceding
from .surface import lift

# A triangle is split above this many times the area of an equilateral one, which leaves the mean near 1.
LARGEST_AREA = 1.55
# Each round may treble the triangles, so this is far more than any hole takes.
MOST_ROUNDS = 24
# Two triangles are joined if their quad scores above this, where a flat rectangle scores 1.
LEAST_QUAD_MERIT = 0.3


def triangle_mesh(loop: Loop, outline: Array, most_vertices: int) -> tuple[Array, Array]:
    """The inner places and the triangles (T, 3), which number the outline's vertices first."""
    count = len(loop)
    # Rows: the flat place, the point on the surface, and the wanted edge length.
    state = np.vstack([outline.real, outline.imag, loop.points, loop.spacing])
    mesh = Triangulation(np.array(clip_ears(state[:2]), np.intp))
    mesh.make_delaunay(state[:2])
    growth = _growth(loop, outline, most_vertices)
    for _ in range(MOST_ROUNDS):
        a, b, c = (state[:, corner] for corner in mesh.triangles.T)
        center = (a + b + c) / 3
        excess = norm(cross(b[2:5] - a[2:5], c[2:5] - a[2:5])) / (np.sqrt(0.75) * LARGEST_AREA * center[5] ** 2)
        # Of two neighbors only the larger is split in one round, since flips then shrink the other.
        beside = np.where(mesh.twin >= 0, excess[mesh.twin // 3], 0).reshape(-1, 3)
        split = np.flatnonzero((excess > 1) & ((excess > 3) | (excess >= beside.max(axis=1))))
        if len(split) == 0 or state.shape[1] > 2 * most_vertices:
            break
        places = center[0, split] + 1j * center[1, split]
        lifted = lift(loop, outline, places)
        size = lifted.spacing + growth * lifted.clearance
        old, new = mesh.triangles[split], state.shape[1] + np.arange(len(split))
        state = np.hstack([state, np.vstack([center[:2, split], lifted.points, size])])
        fans = np.stack([old, following(old), np.broadcast_to(new[:, None], old.shape)], axis=2).reshape(-1, 3)
        mesh = Triangulation(np.vstack([np.delete(mesh.triangles, split, axis=0), fans]))
        _relax(mesh, state, count)
    for _ in range(3):
        _relax(mesh, state, count)
    return state[0, count:] + 1j * state[1, count:], mesh.triangles


def _growth(loop: Loop, outline: Array, most_vertices: int) -> float:
    """How fast edges lengthen with distance from the border: 0 unless that would make too many vertices."""
    area = (outline.conj() * following(outline)).imag.sum() / 2
    surplus = 1 - most_vertices * np.sqrt(0.75) * loop.lengths.mean() ** 2 / area
    # A band of edges that grow at the rate g holds about B / g vertices.
    return float(max(surplus, 0) * len(loop) / most_vertices)


def _relax(mesh: Triangulation, state: Array, fixed: int) -> None:
    """Flip to Delaunay, then move the inner vertices toward their neighbors, unless a triangle would turn over."""
    mesh.make_delaunay(state[:2])
    tail, head, count = mesh.tail, mesh.head, state.shape[1]
    for _ in range(2):
        side = state[:, head] - state[:, tail]
        stiffness = norm(side[2:5]) / (norm(side[:2]) * (state[5, head] + state[5, tail]))
        step = 0.8 * sum_by(tail, stiffness * side, count) / sum_by(tail, stiffness, count)
        step[:, :fixed] = 0
        while step[:, stuck := mesh.triangles[doubled_areas(state[:2] + step[:2], mesh.triangles) <= 0]].any():
            step[:, stuck] = 0
        state += step
    mesh.make_delaunay(state[:2])


def paired(points: Array, triangles: Array) -> tuple[Array, Array]:
    """Join triangles to quads, the squarest first. Returns the triangles that are left, and the quads."""
    mesh = Triangulation(triangles)
    sides = np.flatnonzero(mesh.twin >= 0)
    twins = mesh.twin[sides]
    quads = mesh.tail[np.stack([sides, turned(twins, 2), twins, turned(sides, 2)], axis=1)]
    along = unit(points[:, following(quads)] - points[:, quads])
    corners = cross(preceding(along), along)
    # The product of two opposite corners' normals is that of their sines, and falls as the quad warps.
    merit = dot(corners[..., :2], corners[..., 2:]).min(axis=1) - 2 * (
        1 - dot(unit(corners[..., 1]), unit(corners[..., 3]))
    )
    is_open, chosen = merit > LEAST_QUAD_MERIT, np.zeros(len(sides), bool)
    while len(waiting := np.flatnonzero(is_open)):
        favorite = best_by(sides[waiting] // 3, merit[waiting], len(triangles))
        is_favorite = mask_of(sides[waiting[favorite[favorite >= 0]]], len(mesh.twin))
        mutual = is_open & is_favorite[sides] & is_favorite[twins]
        if not mutual.any():
            break
        chosen |= mutual
        is_taken = mask_of(sides[chosen] // 3, len(triangles))
        is_open &= ~is_taken[sides // 3] & ~is_taken[twins // 3]
    return np.delete(triangles, sides[chosen] // 3, axis=0), quads[chosen & (sides < twins)]
