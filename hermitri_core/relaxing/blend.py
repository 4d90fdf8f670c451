"""Relax a surface: blend its positions, normals and tangents towards the spline net of the same mesh."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, sum_by
from ..cage.ribbons import spline_net
from ..cage.rules import Widths
from ..cage.spline import Spline
from ..cage.swell import swollen, vertex_normals
from ..germs.features import Features
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..schemes import SCHEMES
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.cells import Cells
from ..topology.measures import Measures
from ..vectors import cross, dot, norm, pick, reject, unit
from .lines import Lines, freedom_by_turn

# An edge leaves the rim of a flat outward in its plane, by at least this share of its tangent, and then turns away.
SHOULDER = 0.5


def relaxing_spline(
    frame: Frame, rest: Measures, is_free: Array, flats: Array, widths: Widths, sharp_angle: float
) -> Spline:
    """A vertex that may not move is a corner of it, and the rim of a flat is a crease. It is the same in every pose."""
    mesh, freedom = frame.mesh, 1.0 * is_free
    # The two ends of an edge of no length are one point to the surface, and must not part.
    freedom[mesh.edges[frame.collapsed]] = 0
    lines = Lines.of(mesh, ~frame.smooth)
    turn = lines.turn(rest.positions, vertex_normals(mesh, rest.positions))
    freedom[lines.vertices] *= freedom_by_turn(turn, sharp_angle)
    edges = widths.hard_off(frame.smooth & ~(mesh.edges_of(flats) & mesh.edges_of(~flats))).edges
    return Spline(mesh, Widths(edges, np.where(freedom > 0, np.minimum(widths.vertices, freedom), -1)))


class SplineBlend:
    def __init__(
        self, spline: Spline, source: Measures, noise: Array, amount: Array, flats: Array, strength: float, reach: float
    ) -> None:
        """`noise` (3, V) is taken off first. `amount` is from 0 to 1 for each vertex, and none moves beyond `reach`."""
        self._spline, self._flats, mesh = spline, flats, source.mesh

        def patches_on(points: Array) -> Patches:
            net = spline_net(spline, points, tightened=True)
            return Patches(net, SCHEMES["gregory"], strength, spline.cells.with_centers(net.positions))

        cage = swollen(spline, spline.control_points(source.positions + noise), patches_on).positions
        self._net = spline_net(spline, cage, tightened=False)  # Partial creases tighten the blend afterwards.
        self._planes = unit(sum_by(mesh.vert, pick(source.normal * source.area * flats, mesh.face), mesh.vertex_count))
        moves = reject(self._net.positions[:, : mesh.vertex_count] - source.positions, self._planes)
        self._amount = np.minimum(amount, reach / norm(moves))
        self._measures = Measures(mesh, source.positions + self._amount * moves)
        # A sharp corner keeps the surface's own normals and tangents.
        self._share = self._amount * np.where(spline.rules.is_cut, spline.rules.uncornered, 1)[: mesh.vertex_count]
        self._share *= (spline.rules.uncornered > 0)[: mesh.vertex_count]

    def slot_weights(self, cells: Cells) -> Array:
        """For each slot of these cells, its far end's share in the move of its vertex."""
        vertex, weights = cells.faces.slot_vert, np.zeros(2 * cells.mesh.edge_count)
        weights[: len(vertex)] = self._amount[vertex] * self._spline.slot_weights[: len(vertex)]
        return weights

    def _normals(self, frame: Frame) -> Array:
        """The spline's for each fan, or the plane of a flat that is in it."""
        mesh, anchor = frame.mesh, self._spline.cells.anchor
        corners, in_flat = np.flatnonzero(anchor < len(mesh.vert)), self._flats[mesh.face]
        normals = pick(self._net.normals, self._net.start_normal[corners])
        normals = unit(sum_by(frame.fan[anchor[corners]], normals, frame.fan_count))
        normals[:, frame.fan[in_flat]] = pick(self._planes, mesh.vert[in_flat])
        return normals

    def _tangents(self) -> Array:
        """The spline's (3, 2E), with a shoulder on each edge that leaves the rim of a flat."""
        mesh, rules = self._measures.mesh, self._spline.rules
        tangents = self._net.tangents[:, : 2 * mesh.edge_count].copy()
        on_rim = mesh.vertices_of(self._flats) & rules.is_cut[: mesh.vertex_count]
        slots = np.flatnonzero(on_rim[mesh.slot_vert] & np.repeat(~mesh.edges_of(self._flats), 2))
        # The flat is on the left of the side that leaves each of its rim's vertices.
        rim = np.flatnonzero(self._flats[mesh.face] & ~rules.is_smooth[mesh.edge])
        heading = unit(sum_by(mesh.vert[rim], pick(tangents, mesh.slot[rim]), mesh.vertex_count))
        along, outward = (pick(way, mesh.slot_vert[slots]) for way in (heading, cross(heading, self._planes)))
        own = pick(tangents, slots)
        across = reject(own, along)
        tangents[:, slots] = own - across + outward * np.maximum(dot(across, outward), SHOULDER * norm(across))
        return tangents

    def germs(self, germs: Germs, features: Features) -> Germs:
        """From those at the source's own positions."""
        frame, normals, outlines = germs.frame, germs.normals, germs.outlines
        share = np.empty(frame.fan_count)
        share[frame.fan] = self._share[frame.mesh.vert]
        # The spline's normals are sure, so fairing leaves them alone, unless their patches fold.
        normals = replace(
            normals,
            direction=unit(normals.direction + share * (self._normals(frame) - normals.direction)),
            certainty=normals.certainty + share * (1 - normals.certainty),
            exactness=normals.exactness + share * (1 - normals.exactness),
            firmness=share,
            is_tip=normals.is_tip & (share == 0),
            is_spherical=normals.is_spherical & (share == 0),
        )
        turn = unit(pick(self._net.tangents, outlines.slots)) - outlines.directions
        directions = unit(outlines.directions + self._share[frame.mesh.slot_vert[outlines.slots]] * turn)
        measures, outlines = self._measures, replace(outlines, directions=directions)
        return replace(germs, measures=measures, facets=features.facets(measures), normals=normals, outlines=outlines)

    def net(self, net: Net) -> Net:
        """From the net of the blended germs. A hard edge's tangent keeps its direction, which two planes fix."""
        mesh, slots = net.mesh, np.flatnonzero(self._share[self._measures.mesh.slot_vert])
        own = pick(net.tangents, slots)
        blend = own + self._share[mesh.slot_vert[slots]] * (pick(self._tangents(), slots) - own)
        in_plane = reject(blend, pick(net.normals, net.start_normal[mesh.slot_corner[slots]]))
        length = norm(own) + self._share[mesh.slot_vert[slots]] * (norm(pick(self._net.tangents, slots)) - norm(own))
        tangents = net.tangents.copy()
        tangents[:, slots] = np.where(net.smooth[slots // 2], in_plane, unit(own) * length)
        return replace(net, tangents=tangents)
