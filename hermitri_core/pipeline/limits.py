"""How far the surface may move from the source."""

import numpy as np

from ..arrays import Array
from ..germs.features import Features
from ..germs.frame import Frame
from ..settings import Settings
from ..topology.distance import SourceFaces
from ..topology.measures import Measures
from ..validity.bounds import Bounds

# A flattened patch is the bilinear one through its corners, which must be within `max_distance` too. So a quad may be
# warped by the first share of that distance, and a relaxed vertex may move by the second.
WARP_SHARE, VERTEX_SHARE = 0.5, 0.4
# A free-form face of a machined part moves by at most this many times the tolerance that the part was meshed to.
OVER_TOLERANCE = 1.15


def bounds_of(frame: Frame, positions: Array, features: Features, settings: Settings) -> Bounds:
    """`positions` (3, V) are the source's, before any relaxing."""
    limit = np.full(frame.mesh.face_count, settings.max_distance or np.inf)
    if (is_bound := features.is_machined & features.by_angle).any():
        # A primitive is known, and an open border curves within its faces' planes, which the tolerance does not show.
        is_known = features.is_of_kind("planes", "cylinders", "cones", "spheres", "tori")
        # But one or two triangles may have been taken for a plane by chance.
        is_bound &= ~is_known | (np.bincount(features.region + 1)[features.region + 1] <= 2) & (frame.mesh.sizes == 3)
        is_bound &= ~frame.mesh.face_sum(~frame.mesh.is_inner[frame.mesh.edge])
        if settings.relax == 0:
            tolerance = OVER_TOLERANCE * max(settings.strength, 1) * (features.deviation + features.rounding)
            limit = np.minimum(limit, np.where(is_bound, tolerance + Measures(frame.mesh, positions).warp, np.inf))
    return Bounds(SourceFaces(frame.cells, positions), limit[frame.cells.face])


def too_warped(measures: Measures, settings: Settings) -> Array | None:
    """The quads that must become the two triangles that they are drawn as."""
    if settings.max_distance == 0 or settings.mode == "cage":
        return None
    quads: Array = (measures.mesh.sizes == 4) & (measures.warp > WARP_SHARE * settings.max_distance)
    return quads


def vertex_reach(settings: Settings) -> float:
    """How far a relaxed vertex may move."""
    return VERTEX_SHARE * settings.max_distance or np.inf
