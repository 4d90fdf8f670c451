"""Move a net downhill on the energy. It stays G1 and through its vertices, as any net does."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, chunks, max_by, sum_by
from ..autodiff import gradients
from ..surface.net import Net
from ..topology.measures import Measures
from ..vectors import TINY, dot, pick, reject, unit
from .energy import Energy

# Cells in one pass of the gradient: enough to hide numpy's overhead, few enough to stay in the cache.
BATCH = 600
# A step that suits a long edge would throw a sliver beside it over, so reach is at most this many widths.
WIDTHS_OF_REACH = 6
CENTRE_REACH = 0.1
# Springs that pull each unknown back to zero. Normals decide the accuracy, so theirs is the stiffest.
STIFFNESS = (3, 1, 1, 1, 1)
# Adam's memories. They are short, since there are only a dozen steps.
MOMENTUM, SPREAD = 0.6, 0.8


@dataclass(frozen=True)
class Effort:
    steps: int
    stride: float  # the longest step of an unknown, in radians or as a share of its size
    probes: int  # along a cell's side
    barrier: float  # the weight of turning over against that of bending


class _Problem:
    """The unknowns, all without units, are changes to: normals, tangents, twists, widths and centres."""

    def __init__(self, net: Net, mobility: Array, can_turn: Array, smooth: Array) -> None:
        mesh, measures = net.mesh, Measures(net.mesh, net.positions)
        self.net, normal_count = net, net.normals.shape[1]
        self.slot_normal = np.empty(2 * mesh.edge_count, np.intp)
        self.slot_normal[mesh.slot], self.slot_normal[mesh.slot ^ 1] = net.start_normal, net.end_normal
        turning = mobility * can_turn
        self.follows = np.repeat(smooth, 2) | (turning[self.slot_normal] > 0)
        narrowest = -max_by(mesh.edge, -measures.width[mesh.face], mesh.edge_count, -np.inf)
        room, at_slot = np.minimum(measures.length, WIDTHS_OF_REACH * narrowest), mobility[self.slot_normal]
        size, in_cell = measures.perimeter / mesh.sizes, max_by(mesh.face, mobility[net.start_normal], mesh.face_count)
        self.reach = [
            turning,
            at_slot * np.repeat(smooth * room, 2),
            2 * np.maximum(at_slot[0::2], at_slot[1::2]) * smooth,
            in_cell[mesh.face],
            in_cell * np.minimum(size, WIDTHS_OF_REACH * measures.width) * CENTRE_REACH,
        ]
        # The size of the cells that each unknown acts on, which their energy is in proportion to.
        at_edge = sum_by(mesh.edge, size[mesh.face], mesh.edge_count) / 2
        self.scale = [
            sum_by(net.start_normal, size[mesh.face], normal_count) / 3,
            np.repeat(at_edge, 2),
            at_edge,
            size[mesh.face],
            size,
        ]

    def zeros(self) -> list[Array]:
        return [np.zeros((width, len(reach))) for width, reach in zip((3, 3, 3, 1, 3), self.reach, strict=True)]

    def changed(self, *unknowns: Array) -> Net:
        net = self.net
        normal, tangent, twist, width, centre = map(np.multiply, unknowns, self.reach)
        normals, tangents = unit(net.normals + normal), net.tangents + tangent
        tangents = reject(tangents, pick(normals, self.slot_normal) * self.follows)
        return replace(
            net,
            normals=normals,
            tangents=tangents,
            twists=net.twists + twist,
            widths=net.widths + width[0],
            centres=net.centres + centre,
        )


def relax(net: Net, mobility: Array, can_turn: Array, smooth: Array, weighed: Array, effort: Effort) -> Net:
    """Adam's steps (Kingma and Ba, 2015), taken per vector so that they do not depend on the axes.

    `mobility` is from 0 to 1 for each normal and `can_turn` masks them, `smooth` the edges, and `weighed` the
    cells whose energy counts.
    """
    problem = _Problem(net, mobility, can_turn, smooth)
    energies = [
        Energy(net, corners[:, part], effort.probes, effort.barrier)
        for place, corners in net.mesh.by_size(np.flatnonzero(weighed))
        for part in chunks(len(place), BATCH)
    ]

    def total(*unknowns: Array) -> Array:
        candidate = problem.changed(*unknowns)
        return np.concatenate([energy(candidate) for energy in energies], axis=0)

    unknowns, momentum = problem.zeros(), problem.zeros()
    spread = [np.zeros(len(reach)) for reach in problem.reach]
    # Gradients below this take steps in proportion, so that rounding noise is not blown up to a full stride.
    noise = 1 + 0.08 * effort.barrier
    for step in range(1, effort.steps + 1):
        stride = effort.stride * min(1, 2 * (1 - (step - 1) / effort.steps))
        # Where a cell or a tangent has no size, the gradient has no limit.
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = [
                gradient / (scale + TINY)
                for gradient, scale in zip(gradients(total, unknowns), problem.scale, strict=True)
            ]
        for i, slope in enumerate(slopes):
            pull = np.where(np.abs(slope) < 1e100, slope, 0) + STIFFNESS[i] * unknowns[i]
            momentum[i] += (1 - MOMENTUM) * (pull - momentum[i])
            spread[i] += (1 - SPREAD) * (dot(pull, pull) - spread[i])
            typical = np.sqrt(spread[i] / (1 - SPREAD**step) + noise**2)
            unknowns[i] = unknowns[i] - stride / (1 - MOMENTUM**step) * momentum[i] / typical
    return problem.changed(*unknowns)
