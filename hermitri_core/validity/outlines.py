"""Find outline self-intersections: where the curved edges of a flat region cross, so that any filling of it folds."""

import numpy as np

from ..arrays import Array, max_by
from ..surface.patches import Patches
from ..topology.nearby import points_in_boxes
from ..vectors import TINY, cross, dot, norm, pick, ramp, unit
from .samples import FINE, corner_points, plane_normals

# Where each edge is looked at. Its far end is the start of the next.
ALONG_EDGE = np.arange(FINE + 1) / FINE
# A crossing is ignored up to this share of how far the edge bows inwards. Edges that meet in a cusp cross by that.
CUSP = 0.05
# Edges are flattened by this many times what would just part them, to leave the region some width.
TAKEN_BACK = 1.5


def outline_flattening(patches: Patches, refilled: Array) -> Array:
    """For each cell, the share of its bulge that it should give up. `refilled` masks the cells of those flats."""
    mesh = patches.net.mesh
    corners = np.flatnonzero(refilled[mesh.face])
    edges = mesh.edge[corners]
    on_outline = ~(patches.net.smooth[edges] & refilled[mesh.face[mesh.twin[corners]]])
    corners = corners[on_outline]
    if len(corners) == 0:
        return np.zeros(mesh.face_count)
    curve = patches.edge_points(mesh.edge[corners], ALONG_EDGE)
    curve = np.where(mesh.slot[corners, None] % 2, curve[..., ::-1], curve)
    start, chord = curve[..., 0], curve[..., -1] - curve[..., 0]
    normal = plane_normals(corner_points(patches, mesh.face[corners]))
    inward = unit(cross(normal, chord))
    along = chord / (dot(chord, chord) + TINY)
    depths = dot(curve - start[..., None], inward[..., None])
    deepest = depths.max(axis=1)
    biting = np.flatnonzero(deepest > 1e-6 * norm(chord))
    if len(biting) == 0:
        return np.zeros(mesh.face_count)

    # Pair each edge that bows into its region with the points of other edges in the box round that bow.
    points, pad = curve[..., :-1].reshape(3, -1), deepest[biting]
    edge, point = points_in_boxes(points, curve[:, biting].min(axis=2) - pad, curve[:, biting].max(axis=2) + pad)
    edge = biting[edge]
    other, step = np.divmod(point, FINE)
    offset = pick(points, point) - pick(start, edge)
    at_rest = pick(start, other) + pick(chord, other) * ALONG_EDGE[step] - pick(start, edge)
    bite = _depth_at(
        dot(offset, pick(along, edge)), dot(curve - start[..., None], along[..., None])[edge], depths[edge]
    )
    depth, rest_depth = dot(offset, pick(inward, edge)), dot(at_rest, pick(inward, edge))
    overlap = np.maximum(bite - depth - CUSP * deepest[edge], 0) * (other != edge)
    # A point counts if it is in the region's plane, was on the inner side of the straight edge, and is still near it.
    weight = ramp(np.abs(dot(offset, pick(normal, edge))) / deepest[edge], 2 * CUSP, CUSP)
    weight *= ramp(rest_depth / deepest[edge], 0, CUSP) * ramp(bite / deepest[edge], 0, CUSP)
    weight *= ramp(depth / deepest[edge], -1, -0.5)
    share = weight * np.minimum(TAKEN_BACK * overlap / (overlap + np.abs(rest_depth) + TINY), 1)
    return max_by(mesh.face[corners[edge]], share, mesh.face_count)


def _depth_at(place: Array, places: Array, depths: Array) -> Array:
    """Interpolate each row of depths (n, S) at one place. Beyond the ends it is 0."""
    share = np.clip((place[:, None] - places[:, :-1]) / np.maximum(np.diff(places), 1e-9), 0, 1)
    depth: Array = (share * np.diff(depths)).sum(axis=1)
    return depth
