"""Lower the bending of rough patches, and open up those that come near to turning over."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, max_by
from ..germs.germs import Germs
from ..surface.net import Net
from ..topology.measures import Measures
from ..validity.jacobian import least_jacobian
from ..validity.risk import assess
from ..vectors import ramp
from .descent import Freedom, descended
from .initial_tangents import with_initial_tangents
from .unfolding import unfolded

# Edges that bend less than an octagon's need no fairing, and those that bend as a hexagon's get all of it.
GENTLE, ROUGH = np.cos(np.radians([45, 60]))
# A patch is faired once its least Jacobian is below the first figure, and fully from the second down.
NEAR_FOLD = (0.2, 0.05)


def fair(germs: Germs, net: Net, risk: Array, exempt: Array) -> Net:
    """`risk` is each cell's risk of folding, and `exempt` masks the cells whose patches will not be used."""
    weighed = ~exempt & ~net.mesh.face_sum(net.tips)
    if germs.normals.exactness.any():
        net = replace(net, exactness=_cell_exactness(germs, net))
    roughness = _roughness(germs, net)
    mobility = roughness * (1 - _for_each_normal(germs.normals.certainty, net))
    inexactness = 1 - _for_each_normal(germs.normals.exactness, net)
    mobility = np.maximum(mobility, inexactness * _near_folds(net, risk * weighed, inexactness - mobility))
    moving = net.mesh.face_sum((mobility > 0)[net.start_normal])
    if (moving & weighed).any():
        part = net.mesh.part(moving)
        inner, normals = net.part(part)
        measures = Measures(inner.mesh, inner.positions)
        can_turn = _can_turn(germs, net)[normals]
        freedom = Freedom(turning=mobility[normals] * can_turn, moving=mobility[normals])
        inner = with_initial_tangents(inner, measures, (mobility * roughness)[normals], can_turn)
        inner = descended(inner, measures, freedom, weighed[part.faces])
        net = net.with_part(part, normals, _with_lower_arches(inner, freedom.moving))
        risk = assess(net).of_folding()
    return unfolded(net, risk, weighed)


def _for_each_normal(on_fans: Array, net: Net) -> Array:
    """Pad values on fans with 0 for the net's other normals, those at face centers and cone tips."""
    return np.append(on_fans, np.zeros(net.normals.shape[1] - len(on_fans)))


def _cell_exactness(germs: Germs, net: Net) -> Array:
    """For each cell, the least exactness of its corners' normals. Centers and tips are ignored."""
    at_normals = 1 - _for_each_normal((1 - germs.normals.exactness) * ~germs.normals.is_tip, net)
    least: Array = np.minimum.reduceat(at_normals[net.start_normal], net.mesh.face_starts[:-1])
    return least


def _roughness(germs: Germs, net: Net) -> Array:
    """For each normal, from 0 to 1 by its steepest smooth edge."""
    frame, cosine = germs.frame, germs.measures.dihedral_cosine
    edges = np.flatnonzero(frame.smooth & (cosine < GENTLE))
    fans = frame.fan[frame.mesh.slot_corner[np.append(2 * edges, 2 * edges + 1)]]
    return max_by(fans, np.tile(ramp(cosine[edges], GENTLE, ROUGH), 2), net.normals.shape[1])


def _near_folds(net: Net, risk: Array, unsettled: Array) -> Array:
    """For each normal, from 0 to 1 by its worst patch. Those where `unsettled` is 0 are not looked at."""
    mesh = net.mesh
    cells = np.flatnonzero((risk > 0) & mesh.face_sum((unsettled > 0)[net.start_normal]))
    need = ramp(least_jacobian(net, cells), *NEAR_FOLD) * risk[cells]
    return max_by(net.start_normal[mesh.corners_of(cells)], np.repeat(need, mesh.sizes[cells]), len(unsettled))


def _can_turn(germs: Germs, net: Net) -> Array:
    """For each normal, how freely it may turn. One on a crease may not, as the crease must stay in its plane."""
    frame, mesh = germs.frame, germs.frame.mesh
    can_turn: Array = 1.0 * (np.arange(net.normals.shape[1]) < frame.fan_count + frame.cells.center_count)
    can_turn[: frame.fan_count] = ~germs.normals.is_pinned * (1 - germs.normals.firmness)
    on_crease = frame.hard_corners[mesh.faces_per_edge[mesh.edge[frame.hard_corners]] > 1]
    can_turn[frame.fan[on_crease]] = can_turn[frame.next_fan[on_crease]] = 0
    return can_turn


def _with_lower_arches(net: Net, reshaping: Array) -> Net:
    """Halve the rise of patch interiors where the net was reshaped, since the energy's simpler patches lack it."""
    mesh = net.mesh
    return replace(net, arches=1 - 0.5 * mesh.face_sum(reshaping[net.start_normal]) / mesh.sizes)
