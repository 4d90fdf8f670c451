"""Normals that were known at rest, in a pose."""

import numpy as np

from ..arrays import Array, sum_by
from ..topology.measures import Measures
from ..vectors import cross, dot, norm, pick, plane_axes, unit
from .frame import Frame

# The weight of a face's normal beside its edges: enough to settle a flat fan, too little to bias a curved one.
NORMAL_WEIGHT = 1e-3


def posed_normals(normals: Array, frame: Frame, rest: Measures, posed: Measures) -> Array:
    """Carry normals (3, C) by the linear map that best takes their faces' edges to the pose, fan by fan.

    That is exact for a turn, a stretch or a shear. Corners with no normal have no say, so a surface that has not
    moved keeps its normals whatever its neighbors do.
    """
    mesh, corners = frame.mesh, np.flatnonzero(normals.any(axis=0))
    fans, fan = np.unique(frame.fan[corners], return_inverse=True)
    sides, face = np.stack([corners, mesh.prev[corners]]), mesh.face[corners]
    length = rest.side_length[sides] + 1e-6 * rest.perimeter[face]
    swell = posed.perimeter[face] / rest.perimeter[face]
    before, after = (
        np.concatenate([pick(measures.side, sides) / length, NORMAL_WEIGHT * up[:, None]], axis=1)
        for measures, up in [(rest, pick(rest.normal, face)), (posed, pick(posed.normal, face) * swell)]
    )

    def moments(vectors: Array) -> Array:
        products = np.einsum("ikn,jkn->ijn", vectors, before).reshape(9, -1)
        return sum_by(fan, products, len(fans)).T.reshape(-1, 3, 3)

    gradient = (moments(after) @ np.linalg.inv(moments(before) + 1e-12 * np.eye(3)))[fan]
    turned = cross(*(np.einsum("nij,jn->in", gradient, axis) for axis in plane_axes(pick(normals, corners))))
    # A fan that is crushed, or turned inside out, has no normal to keep.
    was_outward = dot(pick(normals, corners), pick(rest.normal, face)) > 0
    is_sound = (norm(turned) > 1e-9 * swell**2) & ((dot(turned, pick(posed.normal, face)) > 0) == was_outward)
    result = np.zeros_like(normals)
    result[:, corners] = unit(turned) * is_sound
    return result
