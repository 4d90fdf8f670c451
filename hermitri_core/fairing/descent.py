"""Move a net downhill on the energy. It stays G1 and through its vertices, as any net does."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, chunks, max_by, sum_by
from ..surface.net import Net
from ..topology.measures import Measures
from ..vectors import TINY, dot, pick, reject, unit
from .energy import Energy

# More or longer steps lower the energy of its simplified patches, but no longer the bending of the real ones.
DESCENT_STEPS = 7
STRIDE = 0.14  # the longest step of an unknown, in radians or as a share of its size
# Cells in one pass of the gradient: enough to hide numpy's overhead, few enough to stay in the cache.
CELLS_PER_PASS = 300
# A step that suits a long edge would throw a sliver beside it over, so reach is at most this many widths.
WIDTHS_OF_REACH = 15
# Springs that pull normals, tangents and twists back. Normals decide the accuracy, so theirs is the stiffest.
STIFFNESS = (3.0, 2.0, 1.0)
# The decay rates of Adam's two averages. They are low, since the steps are few.
MOMENTUM, SPREAD = 0.6, 0.8
# Gradients below this take steps in proportion, so that a tiny change in the mesh is not blown up to a stride.
GENTLE_SLOPE = 1.8


@dataclass(frozen=True)
class Freedom:
    """From 0 to 1 for each normal: how far it may turn, and how far the tangents and twists at it may move."""

    turning: Array
    moving: Array


def descended(net: Net, measures: Measures, freedom: Freedom, weighed: Array) -> Net:
    """Adam's steps (Kingma and Ba, 2015), taken per vector so that they do not depend on the axes.

    `weighed` masks the cells whose energy counts.
    """
    problem = _Problem(net, measures, freedom, weighed)
    unknowns, momentum = np.zeros((2, *problem.start.shape))
    spread = np.zeros(unknowns.shape[1])
    for step in range(1, DESCENT_STEPS + 1):
        slope = problem.slope(unknowns)
        momentum += (1 - MOMENTUM) * (slope - momentum)
        spread += (1 - SPREAD) * (dot(slope, slope) - spread)
        typical = np.sqrt(spread / (1 - SPREAD**step) + GENTLE_SLOPE**2)
        stride = STRIDE * min(1, 2 * (1 - (step - 1) / DESCENT_STEPS))
        unknowns -= momentum * (stride / (1 - MOMENTUM**step) / typical)
    return problem.net_at(unknowns)


class _Problem:
    """The normals, tangents and twists lie in one array of vectors. The unknowns are changes to it, without units."""

    def __init__(self, net: Net, measures: Measures, freedom: Freedom, weighed: Array) -> None:
        mesh = net.mesh
        counts = [net.normals.shape[1], 2 * mesh.edge_count, mesh.edge_count]
        self.net = net
        self.start = np.concatenate([net.normals, net.tangents, net.values_of("twists")], axis=1)
        self.normals = slice(0, counts[0])
        self.tangents = slice(counts[0], counts[0] + counts[1])
        self.twists = slice(counts[0] + counts[1], None)
        self.slot_normal = np.empty(2 * mesh.edge_count, np.intp)
        self.slot_normal[mesh.slot] = net.start_normal
        self.slot_normal[mesh.slot ^ 1] = net.end_normal
        # A crease's tangents lie in two planes, neither of which turns.
        self.follows_normal = np.repeat(net.smooth, 2) | (freedom.turning[self.slot_normal] > 0)
        self.reach = self._reach(measures, freedom)
        self.per_gradient = self.reach / (self._cell_sizes(measures) + TINY)
        self.stiffness = np.repeat(STIFFNESS, counts)
        self.batches = [
            (Energy(pick(net.positions, mesh.vert[corners])), self._blocks(corners))
            for place, table in mesh.by_size(np.flatnonzero(weighed))
            for corners in (table[:, part] for part in chunks(len(place), CELLS_PER_PASS))
        ]
        self.all_blocks = np.concatenate([blocks.reshape(-1) for _, blocks in self.batches])

    def net_at(self, unknowns: Array) -> Net:
        vectors, _ = self._vectors(unknowns)
        normals, tangents, twists = (vectors[:, part].copy() for part in (self.normals, self.tangents, self.twists))
        return replace(self.net, normals=normals, tangents=tangents, twists=twists)

    def slope(self, unknowns: Array) -> Array:
        vectors, planes = self._vectors(unknowns)
        # Where a cell or a tangent has no size, the gradient has no limit.
        with np.errstate(over="ignore", invalid="ignore"):
            by_blocks = [energy.gradient(pick(vectors, blocks)).reshape(3, -1) for energy, blocks in self.batches]
            gradient = sum_by(self.all_blocks, np.concatenate(by_blocks, axis=1), vectors.shape[1])
            # A tangent can leave its plane only by turning the plane.
            lift = dot(gradient[:, self.tangents], planes)
            gradient[:, self.tangents] -= lift * planes
            torque = sum_by(self.slot_normal, lift * vectors[:, self.tangents], self.normals.stop)
            gradient[:, self.normals] = reject(gradient[:, self.normals] - torque, vectors[:, self.normals])
            gradient *= self.per_gradient
        slope: Array = np.where(np.abs(gradient) < 1e100, gradient, 0) + self.stiffness * unknowns
        return slope

    def _vectors(self, unknowns: Array) -> tuple[Array, Array]:
        """The changed vectors, and the normals that the tangents are held square to."""
        vectors = self.start + unknowns * self.reach
        vectors[:, self.normals] = unit(vectors[:, self.normals])
        planes = pick(vectors, self.slot_normal) * self.follows_normal
        vectors[:, self.tangents] = reject(vectors[:, self.tangents], planes)
        return vectors, planes

    def _blocks(self, corners: Array) -> Array:
        """Where the vectors that `Energy` reads are."""
        slot, edge = self.net.mesh.slot[corners], self.net.mesh.edge[corners]
        tangents = np.concatenate([slot, slot ^ 1]) + self.tangents.start
        return np.concatenate([self.net.start_normal[corners], tangents, edge + self.twists.start])

    def _reach(self, measures: Measures, freedom: Freedom) -> Array:
        """The change in each vector for a unit change in its unknown."""
        mesh, smooth = self.net.mesh, self.net.smooth
        narrowest = -max_by(mesh.edge, -measures.width[mesh.face], mesh.edge_count, -np.inf)
        room = np.minimum(measures.length, WIDTHS_OF_REACH * narrowest) * smooth
        tangents = freedom.moving[self.slot_normal] * np.repeat(room, 2)
        # A twist is added to two unit normals.
        twists = 2 * freedom.moving[self.slot_normal].reshape(-1, 2).max(axis=1) * smooth
        return np.concatenate([freedom.turning, tangents, twists])

    def _cell_sizes(self, measures: Measures) -> Array:
        """The size of the cells that each vector acts on, which their energy is in proportion to."""
        mesh = self.net.mesh
        size = (measures.perimeter / mesh.sizes)[mesh.face]
        at_edge = sum_by(mesh.edge, size, mesh.edge_count) / 2
        at_normal = sum_by(self.net.start_normal, size, self.normals.stop) / 3
        return np.concatenate([at_normal, np.repeat(at_edge, 2), at_edge])
