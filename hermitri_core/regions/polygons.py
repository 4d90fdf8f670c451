"""Tell a regular polygon that was meant from a circle that was meshed coarsely.

Alone, an octagonal prism is a cylinder. But whether a mesher limits angle, sag or length, it never gives a circle
fewer sides than a smaller one, and nor does an artist. So a finer and smaller arc in the same shell settles it.
"""

import numpy as np

from ..arrays import Array, mask_of, max_by, sum_by
from ..vectors import TINY, angle_between, cross, dot, norm, pick, unit
from .facets import Facets
from .turned import STRAIGHT, Turned

# Half the step of a polygon with twelve sides. With more, it is seldom meant as one.
LEAST_LEAN = np.radians(14.5)
# Dividing an arc evenly, and following a cut, make steps smaller than the mesher's limit, but not by this factor.
FINER = 1.6
# That holds of an arc with this many steps.
LEAST_STEPS = 2.5
# A polygon has its corners over at least this angle. An artist gives a shorter arc steps of any size.
HALF_CIRCLE = 2.9
# The share of a polygon that is in planes. A few slivers may have been taken in beside it.
IN_PLANES = 0.95
# A vertex this near the axis, as a share of the mean radius, is a cone's point and has no direction from it.
POINT = 0.01


def polygon_faces(facets: Facets, surfaces: Turned, owner: Array) -> Array:
    """The faces of those cylinders and cones that are prisms and pyramids. `owner` is each face's surface, or -1."""
    measures, mesh, count = facets.measures, facets.measures.mesh, len(surfaces)
    corners = mesh.corners_of(np.flatnonzero(owner >= 0))
    face = mesh.face[corners]
    own, area, is_band = owner[face], measures.area[face], surfaces.kind == STRAIGHT
    contact = surfaces[own].contact(pick(measures.positions, mesh.vert[corners]))
    radial, total = contact.radial, sum_by(own, area, count) + TINY
    radius = np.where(is_band, sum_by(own, norm(radial) * area, count) / total, 1 / (np.abs(surfaces.curvature) + TINY))
    # A band is seen along its axis, so that a shallow cone has the lean of a cylinder with as many sides.
    normal = pick(facets.normal, facets.of_face[face])
    turn = np.arctan2(np.abs(dot(cross(radial, normal), surfaces[own].axis)), np.abs(dot(radial, normal)))
    # Where steps go both ways, a corner leans by half a diagonal.
    diagonal = angle_between(normal, unit(contact.normal)) / np.sqrt(2)
    lean = max_by(own, np.where(is_band[own], turn * (norm(radial) > POINT * radius[own]), diagonal), count)
    outward = np.where(is_band[own], unit(radial), unit(contact.normal))
    # The mean of the directions at the corners of an arc of angle a falls short of 1 by a^2 / 24, or a little more.
    sweep = np.sqrt(24 * np.abs(1 - norm(sum_by(own, outward * area, count)) / total))
    is_in_planes = sum_by(own, area * facets.is_plane[facets.of_face[face]], count) > IN_PLANES * total
    shell = max_by(own, mesh.shells[0][face], count).astype(np.intp)

    # In order of shell and then of radius, each band sees the finest arc so far. The offset parts the shells.
    order = np.lexsort((radius, shell))
    offset = 2 * np.pi * shell[order]
    is_witness = mask_of(own, count) & (sweep > LEAST_STEPS * 2 * lean)
    finest = np.empty(count)
    finest[order] = np.minimum.accumulate(np.where(is_witness, lean, np.pi)[order] - offset) + offset
    is_polygon = is_band & (sweep > HALF_CIRCLE) & is_in_planes & (lean > LEAST_LEAN) & (lean > FINER * finest)
    polygons: Array = np.append(is_polygon, False)[owner]
    return polygons
