"""Unfold the few patches that turn over, by swinging their tangents within the tangent planes.

That leaves the normals alone, and changes an exact shape only to second order. Each round takes a Newton step for every
such patch, with derivatives by finite differences.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, chunks, max_by, sum_by
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..validity.jacobian import GREGORY, jacobians
from ..validity.samples import Samples
from ..vectors import TINY, cross, dot, norm, pick, ramp, unit

NEWTON_ROUNDS = 5
# The Jacobian that a patch should have everywhere, over its mean. Steps overshoot by OVERSTEP, so that few are needed.
WANTED = 0.1
OVERSTEP = 1.8
# A patch whose Jacobian falls short by less than the first of these is left alone. From the second it counts fully.
SLIGHT = (0.06, 0.1)
# A tangent's *reach* is about its edge's length. It moves by at most these shares of that: in one round, and in all.
LONGEST_STEP, FURTHEST = 0.3, 0.8
# A tangent keeps this share of itself. A shorter one makes a fold too small for the probes to see.
SHORTEST = 0.15
# Damps the step for a tangent that would raise the Jacobian by less than this over its whole reach.
WEAK_SLOPE = 0.3
NUDGE = 1e-6
# Once a tangent has moved by this share of its reach, both its cells are watched for new folds.
STIRRED = 0.01
# A rough patch can deviate far from its normals and not fold, so swings fade in over these fold margins.
CLOSING_UP = (0.15, 0.0)
# A patch that had no fold, and ends with these fold margins, gets its old tangents back.
NEW_FOLD = (0.05, -0.05)


def unfolded(net: Net, risk: Array, weighed: Array) -> Net:
    """`risk` is each cell's risk of folding, and `weighed` masks the cells that count."""
    mesh, start = net.mesh, net.tangents
    shortfall = np.zeros(mesh.face_count)
    _measure(shortfall, net, (risk > 0) & weighed)
    urgency = risk * ramp(shortfall, *SLIGHT)
    is_closing = ramp(_fold_margins(net, urgency > 0), *CLOSING_UP)
    urgency *= np.maximum(is_closing, net.values_of("exactness"))
    if not urgency.any():
        return net
    reach, swing, concern = _reach(net), np.zeros_like(start), urgency
    for _ in range(NEWTON_ROUNDS):
        step = _newton_step(net, urgency, reach)
        swing = _capped(swing + _capped(step, LONGEST_STEP), FURTHEST)
        net = replace(net, tangents=_not_too_short(start + swing * reach, start))
        stirred = mesh.face_sum(np.sqrt(dot(step, step)).reshape(-1, 2).sum(axis=1)[mesh.edge]) * weighed
        _measure(shortfall, net, stirred > 0)
        concern = np.maximum(concern, ramp(stirred, 0, STIRRED))
        urgency = concern * ramp(shortfall, *SLIGHT)
        if not urgency.any():
            return net
    spoilt = urgency * (1 - is_closing)
    spoilt *= ramp(_fold_margins(net, spoilt > 0), *NEW_FOLD)
    taken_back = np.repeat(max_by(mesh.edge, spoilt[mesh.face], mesh.edge_count), 2)
    return replace(net, tangents=net.tangents + taken_back * (start - net.tangents))


def _fold_margins(net: Net, chosen: Array) -> Array:
    """The least fold margin in each of the `chosen` cells, and 1 for the others."""
    fold_margin = np.ones(len(chosen))
    if chosen.any():
        samples = Samples(Patches(net, GREGORY, 1.0, net.positions))
        rows = samples.rows(np.flatnonzero(chosen))
        fold_margin[chosen] = samples.fold_margin[rows]
    return fold_margin


def _measure(shortfall: Array, net: Net, chosen: Array) -> None:
    cells = np.flatnonzero(chosen)
    for place, table in net.mesh.by_size(cells):
        for part in chunks(len(place), 512):
            shortfall[cells[place[part]]] = _shortfall(net, table[:, part])


def _shortfall(net: Net, corners: Array) -> Array:
    """For each cell, a smooth measure of how far its least Jacobian is below what is wanted."""
    lack = np.maximum(WANTED - jacobians(net, corners), 0)
    shortfall: Array = np.sqrt(np.sqrt(np.square(lack * lack).sum(axis=1)))
    return shortfall


def _reach(net: Net) -> Array:
    """How far each tangent may move. Those of creases and borders stay."""
    mesh, measures = net.mesh, Measures(net.mesh, net.positions)
    exactness = max_by(mesh.edge, net.values_of("exactness")[mesh.face], mesh.edge_count)
    # A swing of one facet's width takes an edge off a round shape by a quarter of the facet's own error.
    widest = max_by(mesh.vert, measures.width[mesh.face], mesh.vertex_count)[mesh.edges].min(axis=1)
    length = measures.length + exactness * np.minimum(widest - measures.length, 0)
    return np.repeat(length * net.smooth, 2)


def _newton_step(net: Net, urgency: Array, reach: Array) -> Array:
    """(3, 2E). Where two cells ask something of one tangent, it gets the mean, weighted by how much they ask."""
    mesh, cells = net.mesh, np.flatnonzero(urgency)
    all_slots, changes = [], []
    for place, table in mesh.by_size(cells):
        for part in chunks(len(place), 32):
            corners = table[:, part]
            slots = np.concatenate([mesh.slot[corners], mesh.slot[corners] ^ 1])
            normals = pick(net.normals, np.concatenate([net.start_normal[corners], net.end_normal[corners]]))
            along = unit(pick(net.tangents, slots))
            ways = np.stack([along, cross(normals, along)], axis=1)
            shortfall = _shortfall(*_nudged(net, corners, ways * (NUDGE * reach[slots]))).reshape(-1, slots.shape[1])
            slope = (shortfall[1:] - shortfall[0]) / NUDGE
            share = OVERSTEP * shortfall[0] / ((slope * slope).sum(axis=0) + WEAK_SLOPE**2)
            share *= urgency[cells[place[part]]]
            all_slots.append(slots.reshape(-1))
            changes.append((ways * (-slope * share).reshape(2, *slots.shape)).sum(axis=1).reshape(3, -1))
    slot, change = np.concatenate(all_slots), np.concatenate(changes, axis=1)
    weight = norm(change)
    step: Array = sum_by(slot, change * weight, len(reach)) / (sum_by(slot, weight, len(reach)) + 1e-12)
    return step


def _nudged(net: Net, corners: Array, nudges: Array) -> tuple[Net, Array]:
    """A net of loose copies of the cells, and its corner table: first as they are, then with each nudge in turn.

    `nudges` is (3, 2, 2 sides, cells): two for the tangent that leaves each corner, and for each that returns.
    """
    mesh, (sides, count) = net.mesh, corners.shape
    copies = 1 + 4 * sides
    old = np.tile(corners.T.reshape(-1), copies)
    own = np.arange(len(old))
    following = np.roll(own.reshape(-1, sides), -1, axis=1).reshape(-1)
    changes = np.zeros((3, copies, count, sides, 2))
    for move, (way, end, side) in enumerate(np.ndindex(2, 2, sides), 1):
        changes[:, move, :, side, end] = nudges[:, way, end * sides + side]
    edges, slots = mesh.edge[old], mesh.slot[old, None] ^ np.arange(2)
    copied = Net(
        mesh=Mesh(len(own), np.arange(0, len(own) + 1, sides), own, own, np.stack([own, following], axis=1)),
        positions=pick(net.positions, mesh.vert[old]),
        tangents=pick(net.tangents, slots.reshape(-1)) + changes.reshape(3, -1),
        normals=pick(net.normals, net.start_normal[old]),
        start_normal=own,
        end_normal=following,
        tips=net.tips[old],
        smooth=net.smooth[edges],
        rulings=None if net.rulings is None else pick(net.rulings, edges),
        twists=None if net.twists is None else pick(net.twists, edges),
        arches=None if net.arches is None else net.arches[mesh.face[old[::sides]]],
    )
    return copied, own.reshape(-1, sides).T


def _capped(vectors: Array, longest: float) -> Array:
    capped: Array = vectors * np.minimum(longest / norm(vectors), 1)
    return capped


def _not_too_short(tangents: Array, start: Array) -> Array:
    lengthened: Array = tangents + start * np.maximum(SHORTEST - dot(tangents, start) / (dot(start, start) + TINY), 0)
    return lengthened
