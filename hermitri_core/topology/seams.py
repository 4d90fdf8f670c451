"""Find where open edges lie against each other: end to end, or with an end on another's middle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, components, mask_of, max_by, pair_keys, spread, starts_of
from ..vectors import cross, dot, norm, pick, plane_axes, unit
from .measures import doubled_area_vectors
from .mesh import Mesh
from .nearby import Slabs, points_in_boxes

# Six or seven printed digits, or a few dozen operations in 32 bits, move a point by this share of its coordinates.
SEAM_ROUNDING = 8e-6
# Far from the origin that would close real gaps, so it counts only up to this share of the edge's length,
WIDEST_SEAM = 2e-4
# or to this many steps of a 32-bit coordinate, in which no gap can be drawn,
FLOAT_STEPS = 3
# and never beyond this share, where the coordinates are too coarse to tell a seam from a face.
WIDEST_COARSE_SEAM = 0.05
# Faces that leave a line in directions this alike lie on each other, and do not continue each other.
OVERLAID = 1 - 1e-6


@dataclass(frozen=True)
class Junctions:
    """T-junctions: each `vertex` lies `share` of the way along the side of a `corner`. Sorted by corner and share."""

    corner: Array
    vertex: Array
    share: Array


NO_JUNCTIONS = Junctions(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


def find_seams(mesh: Mesh, positions: Array, poses: Sequence[Array]) -> tuple[Array, Junctions]:
    """A number that the vertices of open edges share when they are at one place in every pose, and the T-junctions."""
    corners = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
    ends = np.stack([mesh.vert[corners], mesh.vert[mesh.next[corners]]])
    every_pose = [positions, *(pose.T for pose in poses)]
    place = _exact_places(np.flatnonzero(mask_of(ends, mesh.vertex_count)), every_pose)
    # Most seams are exact, and only what is left of them needs a search.
    unmatched = _is_unmatched(place[ends], mesh.vertex_count)
    if not unmatched.any():
        return place, NO_JUNCTIONS
    corners = corners[unmatched]
    ends = place[ends[:, unmatched]]
    reach = _reach(positions, ends)
    side, vertex, share = _vertices_on_sides(every_pose, ends, reach)
    if len(side) == 0:
        return place, NO_JUNCTIONS
    nearer_end = np.where(share < 0.5, ends[0, side], ends[1, side])
    at_end = np.ones(len(side), bool)
    for points in every_pose:
        at_end &= norm(points[:, vertex] - points[:, nearer_end]) <= reach[side]
    merged = components(mesh.vertex_count, vertex[at_end], nearer_end[at_end])
    inside = ~at_end & (share > 0) & (share < 1)
    if not inside.any():
        return merged[place], NO_JUNCTIONS
    into = into_face(mesh, positions, corners)
    side, vertex, share = side[inside], merged[vertex[inside]], share[inside]
    chosen = np.flatnonzero(_runs_along(merged[ends], into, side, vertex))
    found = Junctions(corners[side[chosen]], vertex[chosen], share[chosen])
    return merged[place], _new_to_their_faces(mesh, merged[place], found)


def into_face(mesh: Mesh, positions: Array, corners: Array) -> Array:
    """The unit vector across each corner's side, into its face. 0 for a face with no area."""
    point = pick(positions, mesh.vert)
    side = pick(point, mesh.next[corners]) - pick(point, corners)
    return unit(cross(pick(doubled_area_vectors(mesh, point), mesh.face[corners]), side))


def _exact_places(vertices: Array, every_pose: list[Array]) -> Array:
    """For each vertex, the lowest of `vertices` that has the same coordinates."""
    rows = np.concatenate([points[:, vertices] for points in every_pose])
    order = np.lexsort(rows)
    is_first = np.append(True, (np.diff(rows[:, order]) != 0).any(axis=0))
    place = np.arange(every_pose[0].shape[1])
    place[vertices[order]] = vertices[order[is_first]][np.cumsum(is_first) - 1]
    return place


def _is_unmatched(ends: Array, vertex_count: int) -> Array:
    keys = pair_keys(ends.min(axis=0), ends.max(axis=0), vertex_count)
    _, line, crowd = np.unique(keys, return_inverse=True, return_counts=True)
    unmatched: Array = (crowd[line] % 2 == 1) & (ends[0] != ends[1])
    return unmatched


def _reach(positions: Array, ends: Array) -> Array:
    """How far rounding can have moved a point off each side, from the coordinates of the border loop that it is in."""
    points = pick(positions, ends)
    length = norm(points[:, 1] - points[:, 0])
    magnitude = np.abs(points).max(axis=(0, 1))
    outline = components(positions.shape[1], *ends)[ends[0]]
    rounding = SEAM_ROUNDING * max_by(outline, magnitude, positions.shape[1])[outline]
    is_32_bit = (points.astype(np.float32) == points).all(axis=(0, 1))
    steps = FLOAT_STEPS * np.finfo(np.float32).eps * magnitude * is_32_bit
    reach: Array = np.minimum(rounding, np.clip(steps, WIDEST_SEAM * length, WIDEST_COARSE_SEAM * length))
    return reach


def _vertices_on_sides(every_pose: list[Array], ends: Array, reach: Array) -> tuple[Array, Array, Array]:
    """Each side and vertex of another that lies on it in every pose, and how far along the side that is at rest."""
    positions = every_pose[0]
    vertices = np.flatnonzero(mask_of(ends, positions.shape[1]))
    points = pick(positions, ends)
    across = np.stack(plane_axes(unit(points[:, 1] - points[:, 0])), axis=1)
    height = dot(across, points[:, :1])
    low, high, beside = (
        points.min(axis=1) - reach,
        points.max(axis=1) + reach,
        Slabs(across, height - reach, height + reach),
    )
    side, found = points_in_boxes(pick(positions, vertices), low, high, beside)
    is_other = (vertices[found] != ends[:, side]).all(axis=0)
    side = side[is_other]
    vertex = vertices[found[is_other]]
    for pose in reversed(every_pose):
        start = pose[:, ends[0, side]].astype(float)
        chord = pose[:, ends[1, side]] - start
        offset = pose[:, vertex] - start
        share = np.clip(dot(offset, chord) / norm(chord) ** 2, 0, 1)
        is_on = norm(offset - share * chord) <= reach[side]
        side, vertex, share = side[is_on], vertex[is_on], share[is_on]
    return side, vertex, share


def _runs_along(ends: Array, into: Array, side: Array, vertex: Array) -> Array:
    """Whether another side leaves each vertex along the side that it lies on. A mere touch is no seam."""
    count = ends.max() + 1
    lying_on = np.append(pair_keys(side, vertex, count), pair_keys(np.arange(ends.shape[1]), ends, count))
    by_vertex = np.argsort(ends.reshape(-1), kind="stable")
    valence = np.bincount(ends.reshape(-1))
    junction, rank = spread(valence[vertex])
    near_end, other = np.divmod(by_vertex[starts_of(valence)[vertex[junction]] + rank], ends.shape[1])
    own = side[junction]
    # Two sides overlap when they have a second point in common, which is an end of one of them.
    second_points = np.vstack([pair_keys(own, ends[1 - near_end, other], count), pair_keys(other, ends[:, own], count)])
    overlaps = np.isin(second_points, lying_on).any(axis=0) & (dot(into[:, own], into[:, other]) < OVERLAID)
    return mask_of(junction[overlaps], len(side))


def _new_to_their_faces(mesh: Mesh, place: Array, found: Junctions) -> Junctions:
    """One junction for each place that a face does not pass through already, in order."""
    keys, chosen = np.unique(pair_keys(mesh.face[found.corner], found.vertex, len(place)), return_index=True)
    corners = mesh.corners_of(np.unique(mesh.face[found.corner]))
    chosen = chosen[~np.isin(keys, pair_keys(mesh.face[corners], place[mesh.vert[corners]], len(place)))]
    chosen = chosen[np.lexsort((found.share[chosen], found.corner[chosen]))]
    return Junctions(found.corner[chosen], found.vertex[chosen], found.share[chosen])
