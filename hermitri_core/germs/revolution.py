"""Edge tangents on a surface of revolution, which make a cone or a torus as exact in triangles as in quads.

Each edge turns about the axis and runs along the profile at even rates. So an edge around a ring is a circle, even
where the normals at its ends are parallel, as at the foot of a fillet.
"""

import numpy as np

from ..arrays import Array
from ..features.shading import SHADED_STEP
from ..topology.measures import Measures
from ..vectors import TINY, angle_between, cross, dot, norm, pick, reject, unit


def revolved_tangents(measures: Measures, corners: Array, normals: Array, origin: Array, axis: Array) -> Array:
    """For the sides at some corners, each with its axis, and normals (3, C): a factor for each slot, or else 0.

    The factor is a complex number that takes the chord, projected into the tangent plane, to the tangent. Unlike a
    vector, it still holds when the mesh is posed.
    """
    mesh = measures.mesh
    ends = np.stack([corners, mesh.next[corners]])
    normal, axis = pick(normals, ends), axis[:, None]
    offset = pick(measures.positions, mesh.vert[ends]) - origin[:, None]
    height, radial = dot(offset, axis), reject(offset, axis)
    radius, outward = norm(radial), unit(radial)
    around = cross(np.broadcast_to(axis, outward.shape), outward)
    turn = np.arctan2(dot(around, outward[:, ::-1]), dot(outward, outward[:, ::-1]))
    slope = np.stack([dot(normal, outward), dot(normal, axis)])
    in_profile = (radius[::-1] - radius) * outward + (height[::-1] - height) * axis
    speed = norm(in_profile) / np.cos(angle_between(slope[:, 0], slope[:, 1]) / 4) ** 2
    tangent = 4 * np.tan(turn / 4) * radius * around + speed * unit(reject(in_profile, normal))
    chord = reject(offset[:, ::-1] - offset, normal)
    factor = (dot(tangent, chord) + 1j * dot(tangent, cross(normal, chord))) / (dot(chord, chord) + TINY)
    # Near the axis the rings are shorter than the edges, which would spiral.
    is_sound = ((np.abs(turn) < SHADED_STEP) & normal.any(axis=0) & (radius > 1e-3 * radius[::-1])).all(axis=0)
    factors = np.zeros(2 * mesh.edge_count, complex)
    factors[np.stack([mesh.slot[corners], mesh.slot[corners] ^ 1])[:, is_sound]] = factor[:, is_sound]
    return factors
