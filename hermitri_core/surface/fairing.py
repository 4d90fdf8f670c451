"""Lower the bending of rough patches, unfold those that turn over, and crease the few that will not unfold."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..topology.measures import Measures
from ..vectors import cross, dot, pick, ramp, reject, unit
from .energy import P
from .folds import FOLDED, find_folds, least_jacobian
from .frame import Frame
from .net import Net
from .normals import Normals
from .relax import Effort, relax


@dataclass(frozen=True)
class Faired:
    net: Net
    flattened: Array  # cells that were left flat, with creases round them
    folded: Array  # cells that fold all the same


def fair(frame: Frame, measures: Measures, fitted: Normals, net: Net, doubtful: Array, exempt: Array) -> Faired:
    """`doubtful` masks the cells that may fold, and `exempt` those whose patches will not be used."""
    mesh, smooth = net.mesh, frame.cell_smooth
    mobility, watched = _roughness(frame, measures, fitted), doubtful & ~exempt
    none = np.zeros(mesh.face_count, bool)
    if not watched.any() and not mobility.any():
        return Faired(net, none, none)
    weighed, can_turn = ~exempt & ~mesh.face_sum(net.tips), _can_turn(frame, fitted, net)
    suspects = watched & weighed
    for number, effort in enumerate(P["rounds"]):
        cells = np.flatnonzero(suspects)
        corners, trouble = mesh.corners_of(cells), ramp(least_jacobian(net, cells), *P["trig2" if number else "trig"])
        np.maximum.at(mobility, mesh.vert[corners], np.repeat(trouble, mesh.sizes[cells]))
        moving = mesh.faces_at(mobility > 0)
        suspects = moving & weighed
        if not suspects.any():
            break
        part = mesh.part(moving)
        inner, normals = net.part(part)
        if number == 0:
            inner = _opened(inner, mobility[part.vertices], can_turn[normals], smooth[part.edges] & part.mesh.is_inner)
        relaxed = relax(inner, mobility[part.vertices], can_turn[normals], smooth[part.edges], weighed[part.faces], Effort(*effort))
        net = net.with_part(part, normals, relaxed)
        watched |= suspects
        P.setdefault("log", []).append(int(moving.sum()))
        mobility = np.zeros_like(mobility)
    return _crease(net, watched, exempt, smooth)


def _roughness(frame: Frame, measures: Measures, fitted: Normals) -> Array:
    """For each vertex, from 0 to 1: how sharply its faces bend, as far as its normal is a guess."""
    mesh, roughness = frame.mesh, np.zeros(frame.cells.mesh.vertex_count)
    gentle, rough = np.cos(np.radians(P["rough"]))
    edges = np.flatnonzero(frame.smooth & (measures.dihedral_cosine < gentle))
    for end in 0, 1:
        corners = mesh.slot_corner[2 * edges + end]
        bend = ramp(measures.dihedral_cosine[edges], gentle, rough)
        np.maximum.at(roughness, mesh.vert[corners], bend * (1 - fitted.certainty[frame.fan[corners]]))
    return roughness


def _opened(net: Net, mobility: Array, can_turn: Array, smooth: Array) -> Net:
    """A sound start where a normal leans far from some face: an edge along a normal has no tangent of its own.

    The normal moves towards the plain mean of its faces. An edge that is still steep is then rolled into the
    tangent plane, by the turn that takes its faces' normal to the vertex's.
    """
    mesh, measures, count = net.mesh, Measures(net.mesh, net.positions), net.normals.shape[1]
    plane, along = pick(measures.normal, mesh.face), measures.side / measures.side_length
    angle = np.arccos(np.clip(-dot(along, pick(along, mesh.prev)), -1, 1))
    lean = ramp(dot(plane, pick(net.normals, net.start_normal)), *P["lean"]) * mobility[mesh.vert]
    share = P["share"] * max_by(net.start_normal, lean, count) * can_turn
    normals = unit(net.normals + share * (unit(sum_by(net.start_normal, plane * angle, count)) - net.normals))
    tangents = net.tangents.copy()
    for normal_index, slots in (net.start_normal, mesh.slot), (net.end_normal, mesh.slot ^ 1):
        turned = share[normal_index] > 0
        tangents[:, slots[turned]] = reject(pick(net.tangents, slots[turned]), pick(normals, normal_index[turned]))
    corners = np.flatnonzero(smooth[mesh.edge] & (mobility[mesh.vert] > 0))
    normal, chord, slots = pick(normals, net.start_normal[corners]), pick(measures.side, corners), mesh.slot[corners]
    ridge = unit(pick(plane, corners) + pick(plane, mesh.twin[corners]))
    cosine = dot(ridge, normal)
    rolled = reject(chord - dot(chord, normal) / np.maximum(1 + cosine, 0.2) * (ridge + normal), normal)
    weight = ramp(cosine, *P["roll"]) * mobility[mesh.vert[corners]]
    tangents[:, slots] += weight * (P["rl"] * rolled - tangents[:, slots])
    return replace(net, normals=normals, tangents=tangents)


def _can_turn(frame: Frame, fitted: Normals, net: Net) -> Array:
    """The normals that nothing holds: a crease's tangent lies in the planes on both its sides."""
    can_turn = np.arange(net.normals.shape[1]) < frame.fan_count + frame.cells.centre_count
    can_turn[: frame.fan_count] = ~fitted.is_pinned
    on_crease = frame.hard_corners[frame.mesh.faces_per_edge[frame.mesh.edge[frame.hard_corners]] > 1]
    can_turn[frame.fan[on_crease]] = can_turn[frame.next_fan[on_crease]] = False
    return can_turn


def _crease(net: Net, watched: Array, exempt: Array, smooth: Array) -> Faired:
    """Leave folded cells as flat as they are in the source, unless the source folds there too."""
    mesh = net.mesh
    flattened, folded = np.zeros(mesh.face_count, bool), find_folds(net, watched, smooth)
    if not folded.any():
        return Faired(net, flattened, folded)
    measures = Measures(mesh, net.positions)
    turn = dot(cross(pick(measures.side, mesh.prev), measures.side), pick(measures.normal, mesh.face))
    hopeless = mesh.face_sum((smooth & (measures.dihedral_cosine < FOLDED))[mesh.edge] | ((turn < 0) & (mesh.sizes == 4)[mesh.face]))
    for _ in range(P["crease"]):
        flattening = folded & ~flattened & ~hopeless
        if not flattening.any():
            break
        flattened |= flattening
        net = net.straightened(mesh.edges_of(flattened))
        changed = mesh.face_sum(mesh.edges_of(flattening)[mesh.edge])
        nearby = mesh.face_sum(mesh.edges_of(changed)[mesh.edge]) & ~exempt
        folded = (folded & ~changed) | find_folds(net, nearby, smooth)
    return Faired(net, flattened, folded)
