"""Lower the bending of rough patches, and open up those that come near to turning over."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, max_by
from ..germs.germs import Germs
from ..surface.net import Net
from ..topology.measures import Measures
from ..vectors import ramp
from .descent import Freedom, descended
from .jacobian import least_jacobian
from .opening import opened

# Edges that bend less than an octagon's need no fairing, and those that bend as a hexagon's get all of it.
GENTLE, ROUGH = np.cos(np.radians([45, 60]))
# A patch is faired once its least Jacobian is below the first figure, and fully from the second down.
NEAR_FOLD = (0.2, 0.05)
# On an exact shape, only a patch that does turn over is.
FOLD = (0.02, 0.0)


def fair(germs: Germs, net: Net, risk: Array, exempt: Array) -> Net:
    """`risk` is each cell's risk of folding, and `exempt` masks the cells whose patches will not be used."""
    weighed = ~exempt & ~net.mesh.face_sum(net.tips)
    roughness = _roughness(germs, net)
    exactness = _for_each_normal(germs.normals.exactness, net)
    guesswork = roughness * (1 - _for_each_normal(germs.normals.certainty, net))
    if exactness.any():
        net = replace(net, exactness=_cell_exactness(germs, net))
    mobility = np.maximum(guesswork, _near_folds(net, risk * weighed, exactness, guesswork))
    moving = net.mesh.face_sum((mobility > 0)[net.start_normal])
    if not (moving & weighed).any():
        return net
    part = net.mesh.part(moving)
    inner, normals = net.part(part)
    measures = Measures(inner.mesh, inner.positions)
    reshaping = (mobility * (1 - exactness))[normals]
    freedom = Freedom(turning=reshaping * _can_turn(germs, net)[normals], sliding=mobility[normals], twisting=reshaping)
    inner = opened(inner, measures, reshaping * roughness[normals])
    inner = descended(inner, measures, freedom, weighed[part.faces])
    return net.with_part(part, normals, _with_lower_arches(inner, reshaping))


def _for_each_normal(on_fans: Array, net: Net) -> Array:
    """With 0 for the normals that are no fan's: those of centres and tips."""
    return np.append(on_fans, np.zeros(net.normals.shape[1] - len(on_fans)))


def _cell_exactness(germs: Germs, net: Net) -> Array:
    """The least at each cell's corners, of which a centre or a tip has no say."""
    at_normals = 1 - _for_each_normal((1 - germs.normals.exactness) * ~germs.normals.is_tip, net)
    least: Array = np.minimum.reduceat(at_normals[net.start_normal], net.mesh.face_starts[:-1])
    return least


def _roughness(germs: Germs, net: Net) -> Array:
    """For each normal, from 0 to 1 by its steepest smooth edge."""
    frame, cosine = germs.frame, germs.measures.dihedral_cosine
    edges = np.flatnonzero(frame.smooth & (cosine < GENTLE))
    fans = frame.fan[frame.mesh.slot_corner[np.append(2 * edges, 2 * edges + 1)]]
    return max_by(fans, np.tile(ramp(cosine[edges], GENTLE, ROUGH), 2), net.normals.shape[1])


def _near_folds(net: Net, risk: Array, exactness: Array, known: Array) -> Array:
    """For each normal, from 0 to 1 by its worst patch. Those where `known` is 1 already are not looked at."""
    mesh = net.mesh
    cells = np.flatnonzero((risk > 0) & mesh.face_sum((known < 1)[net.start_normal]))
    corners = mesh.corners_of(cells)
    least = np.repeat(least_jacobian(net, cells), mesh.sizes[cells])
    normal = net.start_normal[corners]
    need = (1 - exactness[normal]) * ramp(least, *NEAR_FOLD) + exactness[normal] * ramp(least, *FOLD)
    return max_by(normal, need * risk[mesh.face[corners]], len(known))


def _can_turn(germs: Germs, net: Net) -> Array:
    """The normals that nothing holds: a crease's tangent lies in the planes on both its sides."""
    frame, mesh = germs.frame, germs.frame.mesh
    can_turn = np.arange(net.normals.shape[1]) < frame.fan_count + frame.cells.centre_count
    can_turn[: frame.fan_count] = ~germs.normals.is_pinned
    on_crease = frame.hard_corners[mesh.faces_per_edge[mesh.edge[frame.hard_corners]] > 1]
    can_turn[frame.fan[on_crease]] = can_turn[frame.next_fan[on_crease]] = False
    return can_turn


def _with_lower_arches(net: Net, reshaping: Array) -> Net:
    """The energy's patches have no arches, so the real ones keep only half of theirs where they were reshaped."""
    mesh = net.mesh
    return replace(net, arches=1 - 0.5 * mesh.face_sum(reshaping[net.start_normal]) / mesh.sizes)
