"""Partial creases on a net that passes through the vertices: the edge tightens, and the vertices stay."""

from dataclasses import replace

import numpy as np

from ..arrays import max_by
from ..germs.outlines import circle_tangent
from ..surface.arcs import arc_speed
from ..surface.net import Net
from ..surface.tangents import chords
from ..vectors import dot, pick, reject, unit
from .rules import VertexRules, Widths


def tightened(net: Net, widths: Widths) -> Net:
    """Tangents shrink across a crease and turn along it, each fan within one plane, so the surface stays G1."""
    mesh = net.mesh
    edges, vertices = np.ones(mesh.edge_count), np.ones(mesh.vertex_count)
    edges[: len(widths.edges)], vertices[: len(widths.vertices)] = widths.edges, widths.vertices
    rules = VertexRules(mesh, Widths(edges * net.smooth, vertices))

    # A full crease would run on in the circle through its neighbors, and the normal would be square to that.
    first, second = chords(mesh, net.positions, rules.crease_slots).swapaxes(0, 1)
    heading = unit(circle_tangent(first, second)) * (rules.creased > 0) * ~rules.is_cut
    speed = np.minimum(arc_speed(first, heading), arc_speed(second, -heading))
    tangents = net.tangents * rules.shares + rules.along_creases(heading * speed)

    corners = np.flatnonzero(heading.any(axis=0)[mesh.vert])
    vertex, normal = mesh.vert[corners], pick(net.normals, net.start_normal[corners])
    along, turn = pick(heading, vertex), rules.creased[vertex] / rules.uncornered[vertex]
    normal = unit(normal - turn * dot(normal, along) * along)
    normals = net.normals.copy()
    normals[:, net.start_normal[corners]] = normal
    tangents[:, mesh.slot[corners]] = reject(pick(tangents, mesh.slot[corners]), normal)

    # The arcs across a cell would bring back the bulge that its tangents have lost.
    least_share = -max_by(mesh.face, -rules.shares[mesh.slot], mesh.face_count, -1)
    return replace(net, tangents=tangents, normals=normals, arches=net.values_of("arches") * least_share)
