"""The normals of a relaxed mesh: its own, and those that were given."""

import numpy as np

from ..arrays import Array, sum_by
from ..germs.frame import Frame
from ..germs.turning import turned_along
from ..topology.measures import Measures
from ..vectors import cross, dot, pick, unit
from .scope import Scope

# Steps towards the cage whose limit points are the positions. More would bring out the lumps that are left.
CONTROL_ROUNDS = 2
# Normals that turning moves by less than about this angle are taken as they are.
SLIGHT_TURN = 1e-6


def limit_normals(scope: Scope, positions: Array) -> Array:
    """(3, V): those of the Catmull-Clark surface through the positions. Meaningful for free vertices alone.

    Relaxed vertices lie close to such a surface, so these suit them better than any mean of their faces.
    """
    mesh, control = scope.mesh, positions
    for _ in range(CONTROL_ROUNDS):
        control = control + scope.freedom * (positions - scope.average.smoothed(control))
    # The normal of the ring of face and edge points that one step of subdivision puts round each vertex.
    point, middle = pick(control, mesh.vert), pick(positions, mesh.vert)
    face_point = pick(mesh.face_sum(point) / mesh.sizes, mesh.face)
    edge_point = (point + pick(point, mesh.next) + face_point + pick(face_point, mesh.twin)) / 4
    ring = cross(edge_point - pick(edge_point, mesh.prev), face_point - middle)
    return unit(sum_by(mesh.vert, ring, mesh.vertex_count))


def relaxed_normals(given: Array, frame: Frame, before: Measures, after: Measures) -> Array:
    """Between the normals (3, C) as they are and as the faces turn them, whichever suits the relaxed faces best.

    Normals that were made from lumpy faces must lose the lumps with them. True normals never had any, and would
    gain them by turning. A lean that an artist gave them is in both, and stays.
    """
    mesh = frame.mesh
    turn = turned_along(given, frame, before, after) - given
    own = pick(unit(sum_by(frame.fan, pick(after.normal * after.area, mesh.face), frame.fan_count)), frame.fan)
    needed, possible = sum_by(frame.fan, np.stack([dot(own - given, turn), dot(turn, turn)]), frame.fan_count)
    share = np.clip(needed / (possible + SLIGHT_TURN**2), 0, 1)
    return unit(given + share[frame.fan] * turn)
