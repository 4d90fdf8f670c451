"""Find the patches that turn over."""

from functools import cache

import numpy as np

from ..arrays import Array, chunks, ranks
from ..schemes import SCHEMES
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.cells import CORNER_UV, corner_weights
from ..topology.templates import Template, template
from ..vectors import TINY, cross, dot, norm, pick, unit

# A cell is too near flat to turn over if its tangents span an area within this share of its sides' at each corner.
SAFE_CHANGE = 0.5
# The cosine of the angle between two faces from which on they count as folded.
FOLDED = -0.45
# A crease whose normals are further apart than this cosine is meant to look folded.
KNIFE_EDGE = -0.25
# Tessellations that are checked for folds. Finer ones follow the surface, which these sample closely enough.
CHECKED_SEGMENTS = (4, 8)


@cache
def probe_points(sides: int, steps: int) -> Array:
    """A lattice over the cell, drawn in a little, since patches have no curvature at their corners."""
    uv = template((steps,) * sides).uv
    inset: Array = uv + 0.03 * (CORNER_UV[sides].mean(axis=0) - uv)
    return inset


def may_fold(net: Net) -> Array:
    """A quick test that clears most cells of a well-made mesh."""
    mesh = net.mesh
    doubtful = np.zeros(mesh.face_count, bool)
    for place, table in mesh.by_size(np.arange(mesh.face_count)):
        for part in chunks(len(place), 4096):
            corners = table[:, part]
            point, slot = pick(net.positions, mesh.vert[corners]), mesh.slot[corners]
            chord, leaving = np.roll(point, -1, axis=1) - point, pick(net.tangents, slot)
            arriving = pick(net.tangents, np.roll(slot, 1, axis=0) ^ 1)
            flat = cross(np.roll(chord, 1, axis=1), chord) if len(table) == 4 else cross(chord[:, :1], chord[:, 1:2])
            change = cross(leaving, arriving) - flat
            opposed = dot(flat, flat.sum(axis=1, keepdims=True)) <= 0
            doubtful[place[part]] = ((dot(change, change) > SAFE_CHANGE**2 * dot(flat, flat)) | opposed).any(axis=0)
    return doubtful


def least_jacobian(net: Net, cells: Array) -> Array:
    """For each of the cells, the least area of its patch over the mean, negative where it has turned over."""
    least = np.empty(len(cells))
    patches = Patches(net, SCHEMES["gregory"], 1.0, net.positions)
    for place, table in net.mesh.by_size(cells):
        uv = probe_points(len(table), 6)
        for part in chunks(len(place), 512):
            corners = table[:, part]
            area = cross(*patches.partials(corners, uv))
            up = pick(net.normals, net.start_normal[corners.T]) @ corner_weights(len(table), uv).T
            least[place[part]] = (dot(area, up) / norm(up)).min(axis=1) / (norm(area).mean(axis=1) + TINY)
    return least


@cache
def _lattice(sides: int, segments: int) -> tuple[Template, Array, Array]:
    """A template, the pairs (2, n) of its faces that share an edge, and the face at each segment of its ring."""
    pattern = template((segments,) * sides)
    face = np.argsort(pattern.corner_edge, kind="stable") // sides
    return pattern, face[pattern.ring_size :].reshape(-1, 2).T, face[: pattern.ring_size].reshape(sides, segments)


def find_folds(net: Net, chosen: Array) -> Array:
    """A mask of the `chosen` cells whose faces would fold, on each other or across an edge between them."""
    mesh, cells = net.mesh, np.flatnonzero(chosen)
    folded = np.zeros(mesh.face_count, bool)
    patches, place_of = Patches(net, SCHEMES["gregory"], 1.0, net.positions), ranks(chosen[mesh.face])
    edges = np.flatnonzero(mesh.is_inner & chosen[mesh.edge_faces].all(axis=0))
    one, other = mesh.slot_corner[2 * edges], mesh.slot_corner[2 * edges + 1]
    edges = edges[dot(pick(net.normals, net.start_normal[one]), pick(net.normals, net.end_normal[other])) > KNIFE_EDGE]
    for segments in CHECKED_SEGMENTS:
        rim = np.empty((3, place_of[-1] + 1, segments))
        for place, table in mesh.by_size(cells):
            pattern, (one, other), ring_faces = _lattice(len(table), segments)
            for part in chunks(len(place), 256):
                points = patches.points(table[:, part], pattern.uv)
                a, b, c, *d = (pick(points, column) for column in pattern.corner_point.reshape(-1, len(table)).T)
                normal = unit(cross(c - a, (d[0] if d else a) - b))
                folded[cells[place[part]]] |= (dot(pick(normal, one), pick(normal, other)) < FOLDED).any(axis=1)
                rim[:, place_of[table[:, part].T]] = pick(normal, ring_faces)
        left, right = (rim[:, place_of[mesh.slot_corner[2 * edges + end]]] for end in (0, 1))
        folded[mesh.edge_faces[:, edges[(dot(left, right[..., ::-1]) < FOLDED).any(axis=1)]]] = True
    return folded
