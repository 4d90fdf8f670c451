"""Partial creases on a net that passes through the vertices: the edge tightens, and the vertices stay."""

from dataclasses import replace

import numpy as np

from ..arrays import max_by
from ..germs.outlines import circle_tangent
from ..surface.arcs import arc_speed
from ..surface.net import Net
from ..surface.tangents import chords
from ..vectors import TINY, angle_between, dot, pick, ramp, reject, unit
from .rules import VertexRules, Widths

# A crease that turns by this many radians more than the sharp angle has a corner.
CORNER_FADE = 0.1


def tightened(net: Net, widths: Widths, sharp_angle: float) -> Net:
    """Tangents shrink across a crease and turn along it, each fan within one plane, so the surface stays G1."""
    mesh = net.mesh
    rules = VertexRules(mesh, widths.on(mesh).hard_off(net.smooth))
    # A hard crease would run on in the circle through its neighbors, with the normal square to that, or turn a corner.
    first, second = chords(mesh, net.positions, rules.crease_slots).swapaxes(0, 1)
    heading = unit(circle_tangent(first, second)) * (rules.creased > 0) * ~rules.is_cut
    runs_on = ramp(angle_between(unit(first), -unit(second)), sharp_angle + CORNER_FADE, sharp_angle)
    speed = np.minimum(arc_speed(first, heading), arc_speed(second, -heading)) * runs_on
    turn = runs_on * rules.creased / (rules.uncornered + TINY)
    # A short tangent that leaned along the crease would shear its ribbon by the inverse of its length.
    along = pick(heading, mesh.slot_vert)
    across = net.tangents - turn[mesh.slot_vert] * dot(net.tangents, along) * along
    tangents = across * rules.shares + rules.along_creases(heading * speed)

    corners = np.flatnonzero(heading.any(axis=0)[mesh.vert])
    vertex, normal = mesh.vert[corners], pick(net.normals, net.start_normal[corners])
    along = pick(heading, vertex)
    normal = unit(normal - turn[vertex] * dot(normal, along) * along)
    normals = net.normals.copy()
    normals[:, net.start_normal[corners]] = normal
    tangents[:, mesh.slot[corners]] = reject(pick(tangents, mesh.slot[corners]), normal)

    # The arcs across a cell would bring back the bulge that its tangents have lost.
    least_share = -max_by(mesh.face, -rules.shares[mesh.slot], mesh.face_count, -1)
    return replace(net, tangents=tangents, normals=normals, arches=net.values_of("arches") * least_share)
