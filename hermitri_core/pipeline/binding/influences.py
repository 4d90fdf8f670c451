"""How far each refined vertex follows the displacements and gradients at the corners of its cell.

The displacement is itself a patch. It has the surface's own k and h, and the surface's tangents and ribbons times the
gradients, so the sum of the two joins G1 in any pose. A patch is linear in those vectors, and so is built here from
*weights* in their place: four numbers for each corner, its share and its offset.

The weights do not reproduce the surface at rest exactly. The remainder is added to the offsets, so that it turns with
the gradients. That covers Relax, Cage mode, the schemes' differences and a terrain's heights alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...schemes import SCHEMES
from ...surface.net import Net
from ...surface.patches import basis
from ...surface.ribbons import Ribbons, SideScalars, SideVectors, bulges
from ...surface.tangents import chords
from ...topology.cells import corner_weights
from ...topology.mesh import Mesh
from ...vectors import pick
from ..refinement import Refinement
from .cage import Cage

# Any basis that keeps the given edge curves would do. This one also fills quads.
_SCHEME = SCHEMES["gregory"]


@dataclass(frozen=True)
class Influences:
    """For each of N refined vertices, whose shares sum to 1. Unused corners are all zero."""

    vertices: Array  # (4, N) of the cage
    shares: Array  # (4, N)
    offsets: Array  # (4, N, 3)
    chart: Array  # (N, 3) its place on the flat cells of `Cage.chart`


@dataclass(frozen=True)
class _Block:
    """Consecutive refined vertices: S on each of m vertices, edges or cells, which have n corners."""

    first: int
    vertices: Array  # (n, m) of the cage
    weights: Array  # (n, 4, m, S): the share, then the offset
    flat_shares: Array  # (S, n) on a face that stays flat


def influences_of(refinement: Refinement, cage: Cage, strength: float) -> Influences:
    rest = refinement.vertices()
    shape = 4, len(rest)
    result = Influences(
        vertices=np.zeros(shape, np.int32),
        shares=np.zeros(shape, np.float32),
        offsets=np.zeros((*shape, 3), np.float32),
        chart=np.zeros(rest.shape, np.float32),
    )
    anchors = cage.smoothed(cage.positions)
    for block in _blocks(refinement, cage):
        corner_count, _, item_count, points_each = block.weights.shape
        rows = slice(block.first, block.first + item_count * points_each)
        shares, offsets = block.weights[:, 0], block.weights[:, 1:]
        if strength != 1:
            shares = strength * shares + (1 - strength) * block.flat_shares.T[:, None]
            offsets = strength * offsets
        reached = np.einsum("nmi,nms->ims", anchors[block.vertices], shares) + offsets.sum(axis=0)
        remainder = rest[rows].T.reshape(reached.shape) - reached
        result.vertices[:corner_count, rows] = np.repeat(block.vertices, points_each, axis=1)
        result.shares[:corner_count, rows] = shares.reshape(corner_count, -1)
        result.chart[rows] = (block.flat_shares @ cage.chart[block.vertices.T]).reshape(-1, 3)
        for axis in range(3):
            offset = offsets[:, axis] + shares * remainder[axis]
            result.offsets[:corner_count, rows, axis] = offset.reshape(corner_count, -1)
    return result


def _blocks(refinement: Refinement, cage: Cage) -> Iterator[_Block]:
    layout, net = refinement.layout, refinement.shape.net
    is_terrain = net is None
    # A ruling that nearly follows its edge has a huge k and h, which cancel only at rest. Along a helix the ribbons
    # that are square to the edge give the same cross derivative.
    net = _level_net(cage.mesh, cage.positions.T) if net is None else replace(net, rulings=None)

    own = np.zeros((1, 4, len(layout.vertices), 1))
    own[:, 0] = 1
    yield _Block(0, layout.vertices[None], own, np.ones((1, 1)))
    for run in layout.runs:
        if run.count > 1:
            weights = _along_edges(net, run.edges, run.t)
            yield _Block(run.point, net.mesh.edges[run.edges].T, weights, np.stack([1 - run.t, run.t], axis=1))
    has_tips = getattr(refinement.shape.surface, "has_tips", False)
    for tile in layout.batches():
        if len(uv := tile.inner_uv):
            weights = _inside_cells(net, tile.corners, uv, is_terrain)
            if has_tips and len(tile.corners) == 3:
                _redo_at_tips(weights, net, tile.corners, uv)
            yield _Block(tile.point, net.mesh.vert[tile.corners], weights, corner_weights(len(tile.corners), uv))


def _level_net(mesh: Mesh, positions: Array) -> Net:
    """A terrain has no net. That of its plan view gives weights that are smooth over X and Y, as its heights are."""
    plan = positions * [[1], [1], [0]]
    only_normal = np.zeros(len(mesh.vert), np.intp)
    return Net(
        mesh=mesh,
        positions=plan,
        tangents=chords(mesh, plan, np.arange(2 * mesh.edge_count)),
        normals=np.array([[0.0], [0.0], [1.0]]),
        start_normal=only_normal,
        end_normal=only_normal,
        tips=np.zeros(len(mesh.vert), bool),
        smooth=mesh.is_inner,
    )


def _along_edges(net: Net, edges: Array, t: Array) -> Array:
    first, second, _, leaving, _, _, arriving = basis(_SCHEME, 3, np.stack([t, np.zeros_like(t)], 1), False)[0].T[:7]
    weights = np.empty((2, 4, len(edges), len(t)))
    weights[0, 0], weights[1, 0] = first, second
    weights[0, 1:] = pick(net.tangents, 2 * edges)[..., None] * leaving
    weights[1, 1:] = pick(net.tangents, 2 * edges + 1)[..., None] * -arriving
    return weights


def _inside_cells(net: Net, corners: Array, uv: Array, is_terrain: bool) -> Array:
    ribbons = Ribbons(net, corners)
    scalars = ribbons.scalars
    if is_terrain:  # Its cells are sampled evenly, so none is widened.
        scalars = replace(scalars, k_bow=None, h_bow=None, kept=None)
    return _sampled(_coefficients(ribbons.vectors, scalars, np.arange(len(corners))), uv)


def _redo_at_tips(weights: Array, net: Net, corners: Array, uv: Array) -> None:
    """A triangle at the point of a cone is a square with its third side drawn together, as in `Patches`."""
    tips, barycentric = net.tips[corners], corner_weights(3, uv).T
    for tip in range(3):
        cells = np.flatnonzero(tips[tip] & (tips.sum(axis=0) == 1))
        if len(cells):
            owners = np.array([tip + 1, tip + 2, tip, tip]) % 3
            ribbons = Ribbons(net, corners[owners][:, cells], collapsed=True)
            blocks = _coefficients(ribbons.vectors, ribbons.scalars, owners)
            u, v, w = blocks[3:]
            u[:, 2], v[:, 2], w[:, 2] = -v[:, 0], -u[:, 0], -w[:, 0]
            height = barycentric[tip]
            weights[:, :, cells] = _sampled(blocks, np.stack([barycentric[owners[1]] / (1 - height), height], axis=1))


def _coefficients(vectors: SideVectors, scalars: SideScalars, owners: Array) -> list[Array]:
    """The blocks P, A, B, U, V and W as weights (4n, sides, cells). Side i leaves from the corner `owners[i]`."""
    corner_count, (side_count, cell_count) = owners.max() + 1, vectors.chord.shape[1:]
    near, far = owners, np.roll(owners, -1)

    def weights(corners: Array, share: float, offsets: Array | None = None) -> Array:
        result = np.zeros((corner_count, 4, side_count, cell_count))
        for side, corner in enumerate(corners):
            result[corner, 0, side] = share
            if offsets is not None:
                result[corner, 1:, side] = offsets[:, side]
        return result.reshape(-1, side_count, cell_count)

    point = weights(near, 1)
    posed = SideVectors(
        chord=weights(far, 1) - point,
        start=weights(near, 0, vectors.start),
        end=weights(far, 0, vectors.end),
        start_across=weights(near, 0, vectors.start_across),
        mid_across=(weights(near, 0, vectors.mid_across) + weights(far, 0, vectors.mid_across)) / 2,
        end_across=weights(far, 0, vectors.end_across),
    )
    return [point, posed.start, posed.end, *bulges(posed, scalars)]


def _sampled(blocks: list[Array], uv: Array) -> Array:
    _, side_count, cell_count = blocks[0].shape
    table = basis(_SCHEME, side_count, uv, False)[0, :, : len(blocks) * side_count]
    weights: Array = np.concatenate(blocks, axis=1).swapaxes(1, 2) @ table.T
    return weights.reshape(-1, 4, cell_count, len(uv))
