"""Lower the bending of rough patches, unfold those that turn over, and crease the few that will not unfold."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..germs.frame import Frame
from ..germs.germs import Germs, Normals
from ..surface.net import Net
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..vectors import cross, dot, pick, ramp, reject, unit
from .descent import Effort, relax
from .folds import FOLDED, find_folds, least_jacobian

# Each round works on the cells whose least Jacobian is below the first figure, fully from the second down.
ROUNDS = (
    ((0.2, 0.05), Effort(steps=12, stride=0.1, probes=4, barrier=10)),
    ((0.1, 0.02), Effort(steps=12, stride=0.1, probes=6, barrier=40)),
    ((0.1, 0.02), Effort(steps=12, stride=0.1, probes=6, barrier=160)),
)
# Edges that bend less than an octagon's need no fairing, and those that bend as a hexagon's get all of it.
GENTLE, ROUGH = np.cos(np.radians([45, 60]))
# On an exact shape cut this finely, leaving a folded cell flat does less harm than moving its neighbours.
FINE, COARSE = np.cos(np.radians([12, 20]))
# A patch whose least Jacobian is above this has no fold to look for.
WIDE_OPEN = 0.5
# Flattening a cell can fold the next. Such chains are short.
MOST_CREASE_ROUNDS = 12


@dataclass(frozen=True)
class Faired:
    net: Net
    flattened: Array  # cells that were left flat, with creases round them
    folded: Array  # cells that fold all the same


def fair(germs: Germs, net: Net, doubtful: Array, exempt: Array) -> Faired:
    """`doubtful` masks the cells that may fold, and `exempt` those whose patches will not be used."""
    frame, measures, fitted = germs.frame, germs.measures, germs.normals
    mesh = net.mesh
    mobility, watched = _bending(frame, measures, net, GENTLE, ROUGH), doubtful & ~exempt
    mobility[: frame.fan_count] *= 1 - fitted.certainty
    if not watched.any() and not mobility.any():
        return Faired(net, watched, watched)
    weighed, can_turn = ~exempt & ~mesh.face_sum(net.tips), _can_turn(frame, fitted, net)
    exactness = np.pad(fitted.exactness, (0, len(mobility) - frame.fan_count))
    yielding = _bending(frame, measures, net, FINE, COARSE)
    suspects = watched & weighed
    for number, (jacobians, effort) in enumerate(ROUNDS):
        cells = np.flatnonzero(suspects)
        least = least_jacobian(net, cells)
        watched[cells[least > WIDE_OPEN]] = False
        least, at = np.repeat(least, mesh.sizes[cells]), net.start_normal[mesh.corners_of(cells)]
        near_fold, fold = ramp(least, *jacobians), ramp(least, 0.02, 0) * yielding[at]
        np.maximum.at(mobility, at, near_fold + exactness[at] * (fold - near_fold))
        moving = mesh.face_sum((mobility > 0)[net.start_normal])
        suspects = moving & weighed
        if not suspects.any():
            break
        part = mesh.part(moving)
        inner, normals = net.part(part)
        freedom = mobility[normals], can_turn[normals], inner.smooth & part.mesh.is_inner
        inner = relax(_opened(inner, *freedom) if number == 0 else inner, *freedom, weighed[part.faces], effort)
        net = net.with_part(part, normals, inner)
        watched |= suspects
        mobility = np.zeros_like(mobility)
    return _crease(net, watched, exempt)


def _bending(frame: Frame, measures: Measures, net: Net, off: float, on: float) -> Array:
    """For each of the net's normals, from 0 to 1: where the cosine of its steepest smooth edge is between these."""
    edges = np.flatnonzero(frame.smooth & (measures.dihedral_cosine < off))
    fans = frame.fan[frame.mesh.slot_corner[np.append(2 * edges, 2 * edges + 1)]]
    return max_by(fans, np.tile(ramp(measures.dihedral_cosine[edges], off, on), 2), net.normals.shape[1])


def _opened(net: Net, mobility: Array, can_turn: Array, smooth: Array) -> Net:
    """A sound start where a normal leans far from some face: an edge along a normal has no tangent of its own.

    The normal moves towards the plain mean of its faces. An edge that is still steep is then rolled into the
    tangent plane, by the turn that takes its faces' normal to the vertex's.
    """
    mesh, measures, count = net.mesh, Measures(net.mesh, net.positions), net.normals.shape[1]
    plane, along = pick(measures.normal, mesh.face), measures.side / measures.side_length
    angle = np.arccos(np.clip(-dot(along, pick(along, mesh.prev)), -1, 1))
    lean = ramp(dot(plane, pick(net.normals, net.start_normal)), 0.2, -0.2) * mobility[net.start_normal]
    share = 0.5 * max_by(net.start_normal, lean, count) * can_turn
    normals = unit(net.normals + share * (unit(sum_by(net.start_normal, plane * angle, count)) - net.normals))
    tangents = net.tangents.copy()
    for normal_index, slots in (net.start_normal, mesh.slot), (net.end_normal, mesh.slot ^ 1):
        turned = share[normal_index] > 0
        tangents[:, slots[turned]] = reject(pick(net.tangents, slots[turned]), pick(normals, normal_index[turned]))
    corners = np.flatnonzero(smooth[mesh.edge] & (mobility[net.start_normal] > 0))
    normal, chord, slots = pick(normals, net.start_normal[corners]), pick(measures.side, corners), mesh.slot[corners]
    ridge = unit(pick(plane, corners) + pick(plane, mesh.twin[corners]))
    cosine = dot(ridge, normal)
    rolled = reject(chord - dot(chord, normal) / np.maximum(1 + cosine, 0.2) * (ridge + normal), normal)
    weight = ramp(cosine, 0.8, 0.4) * mobility[net.start_normal[corners]]
    tangents[:, slots] += weight * (0.8 * rolled - tangents[:, slots])
    return replace(net, normals=normals, tangents=tangents)


def _can_turn(frame: Frame, fitted: Normals, net: Net) -> Array:
    """The normals that nothing holds: a crease's tangent lies in the planes on both its sides."""
    can_turn = np.arange(net.normals.shape[1]) < frame.fan_count + frame.cells.centre_count
    can_turn[: frame.fan_count] = ~fitted.is_pinned
    on_crease = frame.hard_corners[frame.mesh.faces_per_edge[frame.mesh.edge[frame.hard_corners]] > 1]
    can_turn[frame.fan[on_crease]] = can_turn[frame.next_fan[on_crease]] = False
    return can_turn


def _crease(net: Net, watched: Array, exempt: Array) -> Faired:
    """Leave folded cells as flat as they are in the source, unless the source folds there too."""
    mesh = net.mesh
    flattened, folded = np.zeros(mesh.face_count, bool), find_folds(net, _with_neighbours(mesh, watched) & ~exempt)
    if not folded.any():
        return Faired(net, flattened, folded)
    measures = Measures(mesh, net.positions)
    turn = dot(cross(pick(measures.side, mesh.prev), measures.side), pick(measures.normal, mesh.face))
    hopeless = mesh.face_sum(
        (net.smooth & (measures.dihedral_cosine < FOLDED))[mesh.edge] | ((turn < 0) & (mesh.sizes == 4)[mesh.face])
    )
    for _ in range(MOST_CREASE_ROUNDS):
        flattening = folded & ~flattened & ~hopeless
        if not flattening.any():
            break
        flattened |= flattening
        net = net.straightened(mesh.edges_of(flattened))
        changed = _with_neighbours(mesh, flattening)
        folded = (folded & ~changed) | find_folds(net, _with_neighbours(mesh, changed) & ~exempt)
    return Faired(net, flattened, folded)


def _with_neighbours(mesh: Mesh, cells: Array) -> Array:
    return mesh.face_sum(mesh.edges_of(cells)[mesh.edge])
