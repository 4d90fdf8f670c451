"""Relax a surface: blend its positions, normals and tangents towards the spline net of the same mesh."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, sum_by
from ..cage.ribbons import spline_net
from ..cage.rules import Widths
from ..cage.spline import Spline
from ..cage.swell import swollen, vertex_normals
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..germs.reading import Reading
from ..schemes import SCHEMES
from ..settings import Settings
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.measures import Measures
from ..vectors import norm, pick, reject, unit
from .lines import Lines, freedom_by_turn
from .noise import Noise


class SplineBlend:
    """A vertex that may not move is a corner of the spline, which therefore stays joined to what is held."""

    def __init__(
        self,
        frame: Frame,
        rest: Measures,
        positions: Array,
        amount: Array,
        widths: Widths,
        settings: Settings,
        reach: float,
    ) -> None:
        """`amount` is from 0 to 1 for each vertex, and none moves further than `reach`.

        What may move is decided at `rest`, so that it is the same in every pose.
        """
        mesh, freedom = frame.mesh, 1.0 * (amount > 0)
        # The two ends of an edge of no length are one point to the surface, and must not part.
        freedom[mesh.edges[frame.collapsed]] = 0
        lines = Lines.of(mesh, ~frame.smooth)
        turn = lines.turn(rest.positions, vertex_normals(mesh, rest.positions))
        freedom[lines.vertices] *= freedom_by_turn(turn, settings.sharp_angle)
        vertex_widths = np.where(freedom > 0, np.minimum(widths.vertices, freedom), -1)
        spline = Spline(mesh, Widths(widths.hard_off(frame.smooth).edges, vertex_widths))
        cage = spline.control_points(positions + Noise(spline, rest.positions).moves(positions))

        def patches_on(points: Array) -> Patches:
            net = spline_net(spline, points, tightened=True)
            return Patches(net, SCHEMES["gregory"], settings.strength, spline.cells.with_centers(net.positions))

        # Partial creases tighten the blend afterwards.
        net = spline_net(spline, swollen(spline, cage, patches_on).positions, tightened=False)
        moves = net.positions[:, : mesh.vertex_count] - positions
        amount = np.minimum(amount, reach / norm(moves))
        self.positions = positions + amount * moves
        self.slot_weights = np.zeros(2 * frame.cells.mesh.edge_count)
        self.slot_weights[: 2 * mesh.edge_count] = amount[mesh.slot_vert] * spline.slot_weights[: 2 * mesh.edge_count]
        is_corner = spline.rules.is_cut & (spline.rules.uncornered == 0)
        self._share = amount * freedom * ~is_corner[: mesh.vertex_count]
        self._tangents = net.tangents[:, : 2 * mesh.edge_count]
        corners = np.flatnonzero(spline.cells.anchor < len(mesh.vert))
        normals = pick(net.normals, net.start_normal[corners])
        self._normals = unit(sum_by(frame.fan[spline.cells.anchor[corners]], normals, frame.fan_count))

    def germs(self, germs: Germs, reading: Reading) -> Germs:
        """From those at the source's own positions."""
        frame, normals, outlines = germs.frame, germs.normals, germs.outlines
        share = np.empty(frame.fan_count)
        share[frame.fan] = self._share[frame.mesh.vert]
        # The spline's normals are sure, so fairing leaves them alone, unless their patches fold.
        normals = replace(
            normals,
            direction=unit(normals.direction + share * (self._normals - normals.direction)),
            certainty=normals.certainty + share * (1 - normals.certainty),
            exactness=normals.exactness + share * (1 - normals.exactness),
            firmness=share,
            is_tip=normals.is_tip & (share == 0),
            is_spherical=normals.is_spherical & (share == 0),
        )
        turn = unit(pick(self._tangents, outlines.slots)) - outlines.directions
        directions = unit(outlines.directions + self._share[frame.mesh.slot_vert[outlines.slots]] * turn)
        measures = Measures(frame.mesh, self.positions)
        outlines = replace(outlines, directions=directions)
        return replace(germs, measures=measures, facets=reading.facets(measures), normals=normals, outlines=outlines)

    def net(self, net: Net) -> Net:
        """From the net of the blended germs. A hard edge's tangent keeps its direction, which two planes fix."""
        mesh, slots = net.mesh, np.flatnonzero(self._share[net.mesh.slot_vert[: self._tangents.shape[1]]])
        own = pick(net.tangents, slots)
        blend = own + self._share[mesh.slot_vert[slots]] * (pick(self._tangents, slots) - own)
        in_plane = reject(blend, pick(net.normals, net.start_normal[mesh.slot_corner[slots]]))
        tangents = net.tangents.copy()
        tangents[:, slots] = np.where(net.smooth[slots // 2], in_plane, unit(own) * norm(blend))
        return replace(net, tangents=tangents)
