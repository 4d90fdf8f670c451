"""Initial tangents for rough vertices, in closed form, from which the energy's descent starts.

Steep edges crowd together, or change places, when projected on a tangent plane. So the faces round the vertex are
spread out on the plane instead, each over its share of the angle, as a cone is unrolled.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..surface.net import Net
from ..topology.measures import Measures
from ..vectors import cross, dot, pick, plane_axes, ramp, reject, unit

# The widest angle that a corner gets in the tangent plane, in radians: a patch needs less than a straight one.
WIDEST_CORNER = 2.5
# The weight of each face's normal in the mid-edge normal of a rough edge, where each end's normal weighs 1.
RIDGE_WEIGHT = 0.4
# A normal moves up to RIGHTING of the way to its faces' mean, as its least cosine with them falls through LEANING.
LEANING, RIGHTING = (0.3, -0.1), 0.5


def with_initial_tangents(net: Net, measures: Measures, amount: Array, can_turn: Array) -> Net:
    """`amount` is from 0 to 1 for each normal. The net must hold every cell round those where it is not 0."""
    mesh = net.mesh
    along = measures.side / measures.side_length
    angle = _corner_angles(measures, along)
    net = _righted(net, pick(measures.normal, mesh.face), angle, amount * can_turn)
    share = amount[net.start_normal] * net.smooth[mesh.edge]
    before = pick(net.tangents, mesh.slot)
    change = share * (_spread_out(net, along, angle) * measures.side_length - before)
    tangents = net.tangents + sum_by(mesh.slot, change, 2 * mesh.edge_count)
    lean = RIDGE_WEIGHT * np.maximum(share, share[mesh.twin]) * net.smooth[mesh.edge]
    twists = sum_by(mesh.edge, lean * pick(measures.normal, mesh.face), mesh.edge_count)
    return replace(net, tangents=tangents, twists=net.values_of("twists") + twists)


def _righted(net: Net, plane: Array, angle: Array, amount: Array) -> Net:
    """Large faces can tilt a normal past the small ones at its vertex. It then moves to the mean of them all."""
    fan, count = net.start_normal, len(amount)
    share = amount * max_by(fan, ramp(dot(plane, pick(net.normals, fan)), *LEANING), count) * RIGHTING
    normals = unit(net.normals + share * (unit(sum_by(fan, plane * angle, count)) - net.normals))
    tangents = net.tangents.copy()
    for index, slots in (fan, net.mesh.slot), (net.end_normal, net.mesh.slot ^ 1):
        turned = share[index] > 0
        tangents[:, slots[turned]] = reject(pick(net.tangents, slots[turned]), pick(normals, index[turned]))
    return replace(net, normals=normals, tangents=tangents)


def _spread_out(net: Net, along: Array, angle: Array) -> Array:
    """(3, C): a direction in the tangent plane for each corner's side. Complex numbers are points of that plane."""
    mesh, fan, count = net.mesh, net.start_normal, net.normals.shape[1]
    total = sum_by(fan, angle, count) + 1e-9
    x, y = (pick(axis, fan) for axis in plane_axes(net.normals))

    def in_plane(vectors: Array, corners: Array | slice) -> Array:
        points: Array = dot(vectors, x[:, corners]) + 1j * dot(vectors, y[:, corners])
        return points

    # An open fan runs from one hard edge to another, and those keep their tangents.
    is_hard = ~net.smooth[mesh.edge]
    first, last = np.flatnonzero(is_hard), np.flatnonzero(is_hard[mesh.prev])
    leaving, arriving = np.ones((2, count), complex)
    leaving[fan[first]] = in_plane(pick(net.tangents, mesh.slot[first]), first)
    arriving[fan[last]] = in_plane(pick(net.tangents, mesh.slot[mesh.prev[last]] ^ 1), last)
    turn = np.full(count, 2 * np.pi)
    turn[fan[first]] = (total + np.angle(arriving / (leaving + 1e-300) * np.exp(-1j * total)))[fan[first]]

    for _ in range(3):
        angle = np.minimum(angle * (turn / total)[fan], WIDEST_CORNER)
        total = sum_by(fan, angle, count) + 1e-9
    spokes = np.exp(1j * _angle_before(net, angle, first) * (turn / total)[fan])
    # A closed fan is turned to lie as near its edges as it can.
    misfit = in_plane(along, slice(None)) / spokes
    start = sum_by(fan, misfit.real, count) + 1j * sum_by(fan, misfit.imag, count)
    start[fan[first]] = leaving[fan[first]]
    spokes *= (start / (np.abs(start) + 1e-300))[fan]
    directions: Array = x * spokes.real + y * spokes.imag
    return directions


def _corner_angles(measures: Measures, along: Array) -> Array:
    mesh = measures.mesh
    back = -pick(along, mesh.prev)
    angle: Array = np.arccos(np.clip(dot(along, back), -1, 1))
    if mesh.common_size != 3:
        # A quad's reflex corner, read from its plane so that the angle passes through a straight one smoothly.
        sine = dot(cross(along, back), pick(measures.normal, mesh.face))
        angle = np.where((sine < 0) & (angle > np.pi / 2), 2 * np.pi - angle, angle)
    return angle


def _angle_before(net: Net, angle: Array, first_if_open: Array) -> Array:
    """For each corner, the sum of the angles from its fan's first corner up to it. Each round doubles the reach."""
    mesh, fan = net.mesh, net.start_normal
    own = np.arange(len(fan))
    first = np.zeros(net.normals.shape[1], np.intp)
    first[fan] = own
    first[fan[first_if_open]] = first_if_open
    before = np.where((first[fan] == own) | ~net.smooth[mesh.edge], own, mesh.next[mesh.twin])
    total = np.where(before == own, 0, angle[before])
    for _ in range(int(np.bincount(fan).max()).bit_length()):
        total = total + total[before]
        before = before[before]
    return total
