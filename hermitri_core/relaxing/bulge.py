"""The volume between a flat face and its patches: estimated from the vertices, or measured on the surface."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..surface.patches import Patches
from ..topology.cells import corner_weights
from ..vectors import cross, dot, norm, pick, unit
from .scope import Scope

# A patch holds more than a paraboloid does, by a power of the cosine between its corners' normals and its face's.
# That is 0.55 on a cylinder, and less where fairing flattens the patch.
ROUNDNESS = 0.3
# Normals that lean further off their face than this cosine say nothing of its patch.
LEAST_UPRIGHT = 0.3
# The bulge grows with this power of a ball's size. A limb's is 2, but a step that falls short is the safer.
BULGE_GROWTH = 3.0


@dataclass(frozen=True)
class Bulges:
    """For each face, estimated."""

    volume: Array
    growth: Array  # of the volume, as the corners move along their normals
    upright: Array  # the mean cosine between the corners' normals and the face's

    @staticmethod
    def of(scope: Scope, positions: Array, areas: Array, normals: Array, strength: float) -> "Bulges":
        """`areas` are the faces' area vectors, and `normals` are those of the fans."""
        mesh = scope.mesh
        point, normal = pick(positions, mesh.vert), pick(normals, scope.fan)
        sides = pick(point, mesh.next) - point
        turns = pick(normal, mesh.next) - normal
        # An arc rises an eighth of turn times side above its chord. A paraboloid over a regular polygon has this
        # share of the sum of its sides' rises as its mean height: a third, for a triangle and a quad alike.
        cosine = np.cos(2 * np.pi / mesh.sizes)
        share = (4 - cosine) / (3 * mesh.sizes * (1 - cosine))
        upright = np.maximum(dot(mesh.face_sum(normal), unit(areas)) / mesh.sizes, LEAST_UPRIGHT)
        scale = strength * norm(areas) * share / 8 * upright**-ROUNDNESS
        growth = BULGE_GROWTH * scale * mesh.face_sum(dot(turns, turns))
        return Bulges(scale * mesh.face_sum(dot(turns, sides)), growth, upright)


def measured_bulges(patches: Patches, cells: Array) -> Array:
    """For some cells: the volume that each sweeps as it goes in straight lines from flat to curved."""
    mesh, volumes = patches.net.mesh, np.empty(len(cells))
    for place, corners in mesh.by_size(cells):
        uv, weights = _quadrature(len(corners))
        corner_points = pick(patches.flat_positions, mesh.vert[corners.T])
        flat, *ahead = (corner_points @ corner_weights(len(corners), uv + step).T for step in ([0, 0], [1, 0], [0, 1]))
        flat_u, flat_v = ahead - flat
        curved_u, curved_v = patches.partials(corners, uv)
        # Simpson's rule for the area on the way.
        area = cross(flat_u, flat_v) + cross(flat_u + curved_u, flat_v + curved_v) + cross(curved_u, curved_v)
        volumes[place] = dot(patches.points(corners, uv) - flat, area) @ weights / 6
    return volumes


def _quadrature(sides: int) -> tuple[Array, Array]:
    """Points (S, 2) and weights: Dunavant's rule of degree 4 on the triangle, and Gauss's of degree 5 on the square."""
    if sides == 3:
        uv = [point for t in (0.445948491, 0.091576214) for point in ((t, t), (t, 1 - 2 * t), (1 - 2 * t, t))]
        return np.array(uv), np.repeat([0.223381590, 0.109951744], 3) / 2
    t, weights = 0.5 + np.array([-1, 0, 1]) * 0.15**0.5, np.array([5, 8, 5]) / 18
    return np.stack([np.repeat(t, 3), np.tile(t, 3)], axis=1), np.outer(weights, weights).reshape(-1)
