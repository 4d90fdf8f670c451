"""Tell a regular polygon that was meant from a circle that was meshed coarsely.

Alone, an octagonal prism is a cylinder. But whether a mesher limits angle, sag or length, it never gives a circle
fewer sides than a smaller one, and nor does an artist. So a finer and smaller circle in the same shell settles it.
"""

import numpy as np

from ..arrays import Array, mask_of, max_by, sum_by
from ..vectors import TINY, cross, dot, norm, pick, unit
from .facets import Facets
from .turned import STRAIGHT, Turned

# Half the step of a polygon with twelve sides. With more, it is seldom meant as one.
LEAST_LEAN = np.radians(14.5)
# Dividing an arc evenly, and following a cut, make steps smaller than the mesher's limit, but not by this factor.
FINER = 1.6
# The mean direction from the axis is this long over a half circle. Shorter arcs can have steps of any size.
HALF_CIRCLE = 0.65
# A vertex this near the axis, as a share of the mean radius, is a cone's point and has no direction from it.
POINT = 0.01


def polygon_faces(facets: Facets, surfaces: Turned, owner: Array) -> Array:
    """The faces of those cylinders and cones that are prisms and pyramids. `owner` is each face's surface, or -1."""
    measures, mesh, count = facets.measures, facets.measures.mesh, len(surfaces)
    faces = np.flatnonzero(np.append(surfaces.kind == STRAIGHT, False)[owner])
    corners = mesh.corners_of(faces)
    face = mesh.face[corners]
    band, area = owner[face], measures.area[face]
    radial = surfaces[band].contact(pick(measures.positions, mesh.vert[corners])).radial
    total = sum_by(band, area, count) + TINY
    radius = sum_by(band, norm(radial) * area, count) / total
    # Seen along the axis, so that a shallow cone has the lean of a cylinder with as many sides.
    normal = pick(facets.normal, facets.of_face[face])
    turn = np.arctan2(np.abs(dot(cross(radial, normal), surfaces[band].axis)), np.abs(dot(radial, normal)))
    lean = max_by(band, turn * (norm(radial) > POINT * radius[band]), count)
    is_circle = (norm(sum_by(band, unit(radial) * area, count)) < HALF_CIRCLE * total) & mask_of(band, count)
    is_in_planes = ~mask_of(band[~facets.is_plane[facets.of_face[face]]], count)
    shell = max_by(band, mesh.shells[0][face], count).astype(np.intp)

    # In order of shell and then of radius, each band sees the finest circle so far. The offset parts the shells.
    order = np.lexsort((radius, shell))
    offset = 2 * np.pi * shell[order]
    finest = np.empty(count)
    finest[order] = np.minimum.accumulate(np.where(is_circle, lean, np.pi)[order] - offset) + offset
    is_polygon = is_circle & is_in_planes & (lean > LEAST_LEAN) & (lean > FINER * finest)
    polygons: Array = np.append(is_polygon, False)[owner]
    return polygons
