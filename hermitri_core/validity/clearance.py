"""Find the patches that bulge through parts of the mesh which their flat cells did not touch.

Those parts are sampled by *markers*: every vertex, and a few points of every bulging patch. Seen along a cell's normal,
a marker that was on one side of the flat cell must not end up on the other side of its patch.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Array, chunks, mask_of, sum_by, wide
from ..topology.cells import CORNER_UV
from ..topology.mesh import Mesh
from ..topology.nearby import PointTree, Slabs
from ..topology.templates import template
from ..vectors import TINY, cross, dot, norm, pick, plane_axes, ramp, unit
from .risk import Risk
from .samples import COARSE, POINTS, Samples, corner_points, corner_vertices, flat_points, kept_uv, plane_normals

# The *tolerance* of an overlap, over the root of the shell's area: a thousandth of a cube's side, too little to see.
TOLERATED = 4e-4
# A patch is checked from where its tangents deviate from its sides by the first number of tolerances, and fully from
# the second. It bulges by a quarter to a half of that deviation.
SWELLING = (8, 12)
# A marker on a patch fades out as it passes a cell by these shares of the cell's size. The cell is then inside that
# patch, which the cell's own vertices detect as markers.
DEEPEST = (0.15, 0.25)
# Overlaps are taken back by this many times their depth, so that one round is mostly enough.
OVERSHOOT = 1.25
# A marker fades out over this distance beyond one of a patch's triangles, as a share of the triangle's width.
FRINGE = 0.2
# In tolerances. A marker counts from the first gap between it and the flat cell, and fully from the second, so faces
# that lie against each other are ignored. A vertex that rests on a cell must not be buried, so RESTING is added to its
# gap.
CLEAR, RESTING = (0, 2), 3
# Of two overlapping patches, each is flattened in full if it made at least this share of the move towards the other.
FAIR_SHARE = 0.25
# The triangles of the sampling lattice are off the patch by up to this share of its bulge.
LATTICE_ERROR = 1 / 12
# A smaller gap, in tolerances, is rounding between faces that lie against each other.
NO_GAP = 0.01
# A marker within reach of the first number of other layers counts less, and from the second not at all. Such a thicket,
# as of hair cards or leaves, cuts through itself already, and the pairs in it grow as the square of its density.
CROWDED = (3, 6)
# The prisms that are searched before any marker drops out.
FIRST_BATCH = 2048
# Steps along each axis of the grid that rules out the cells far from any bulge.
GRID = 40
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class _Pairs:
    """A cell and a marker that may meet. The marker is a point of the cell `owner`, or a vertex if that is -1."""

    cell: Array
    owner: Array
    index: Array  # of the point in its cell, or of the vertex
    weight: Array  # from 1 to 0 as the marker is more crowded

    def where(self, chosen: Array | slice) -> "_Pairs":
        return _Pairs(self.cell[chosen], self.owner[chosen], self.index[chosen], self.weight[chosen])


@dataclass(frozen=True)
class _Markers:
    """`owner` and `index` are as in `_Pairs`. The markers on patches come first."""

    owner: Array
    index: Array
    rest: Array  # (3, n) on the flat cells
    final: Array
    holders: Array  # (4, n) the vertices of the marker's cell, or the marker itself


@dataclass(frozen=True)
class _Prisms:
    """The space along each cell's normal in which its patch can meet a marker."""

    cells: Array
    low: Array  # (3, n) of the box round it
    high: Array
    slabs: Slabs  # the first is along the normal
    flat: Array  # (2, n) the least and the greatest height of the cell, along its normal
    curved: Array  # likewise of the cell and its patch
    sides: Array  # (4, n) the heights of the cell's sides along the other slabs; infinite for a triangle's fourth
    fringe: Array

    def cover(self, row: Array, points: Array) -> Array:
        """From 1 well inside each cell to 0 outside it, so that the cells of one layer add up to about 1."""
        inside = pick(self.sides, row) - dot(pick(self.slabs.directions[:, 1:], row), points[:, None])
        cover: Array = ramp(inside / self.fringe[row], -1, 1).prod(axis=0)
        return cover


class Clearance:
    """Searches once for the pairs that could meet, since flattening only moves patches back towards their cells."""

    def __init__(self, samples: Samples, risk: Risk, exempt: Array, also_wanted: Array) -> None:
        """The cells in the mask `also_wanted` are sampled in the same pass, which saves small meshes much time."""
        self.samples, self.exempt, self.size = samples, exempt, risk.size
        self.width = risk.area / risk.size
        self.patches = samples.patches
        self.mesh = samples.patches.net.mesh
        self.tolerance = TOLERATED * np.sqrt(_shell_areas(self.mesh, risk.area))
        self.swelling = ramp(self.patches.strength * risk.deviation / self.tolerance, *SWELLING) * ~exempt
        samples.rows(np.flatnonzero((self.swelling > 0) | also_wanted))

    @cached_property
    def pairs(self) -> _Pairs:
        return self._candidates(np.flatnonzero(self.swelling > 0))

    def flattening(self, changed: Array) -> Array:
        """For each cell, the share of its bulge that it should give up, as seen from the cells in `changed`."""
        flattening, pairs = np.zeros(self.mesh.face_count), self.pairs
        pairs = pairs.where(changed[pairs.cell] | (changed[pairs.owner] & (pairs.owner >= 0)))
        for part in chunks(len(pairs.cell), 2048):
            self._add_flattening(flattening, pairs.where(part))
        shares: Array = np.minimum(flattening, 1) * self.swelling
        return shares

    def _corners(self, cells: Array) -> Array:
        return corner_vertices(self.patches, cells)

    def _points(self, cells: Array) -> tuple[Array, Array, Array]:
        """(3, n, POINTS) on the flat cells and on their patches, and the cells' normals."""
        corners, rows = corner_points(self.patches, cells), self.samples.rows(cells)
        flat, curved = flat_points(corners, self.mesh.sizes[cells]), self.samples.points[:, rows]
        curved[:, self.exempt[cells]] = flat[:, self.exempt[cells]]
        return flat, curved, plane_normals(corners)

    def _candidates(self, suspects: Array) -> _Pairs:
        mesh, patches = self.mesh, self.patches
        flat, curved, normal = self._points(suspects)
        swollen = np.flatnonzero(_bulge(curved - flat, normal) > self.tolerance[suspects])
        if len(swollen) == 0:
            return _Pairs(swollen, swollen, swollen, np.zeros(0))
        cells, flat, curved = suspects[swollen], flat[:, swollen], curved[:, swollen]
        markers = self._markers(cells, flat, curved)
        prisms = [self._prisms(cells, np.append(curved, corner_points(patches, cells), axis=2), markers)]
        targets = [np.arange(len(markers.owner))]
        # A cell that hardly swells cannot reach a vertex.
        is_still = ~mask_of(cells, mesh.face_count) & self._may_reach(markers.final[:, markers.owner >= 0])
        if len(still := np.flatnonzero(is_still)):
            prisms.append(self._prisms(still, corner_points(patches, still), markers))
            targets.append(np.flatnonzero(markers.owner >= 0))
        layers = np.zeros(len(markers.owner))
        found = [self._search(*each, markers, layers) for each in zip(prisms, targets, strict=True)]
        cell, marker = np.hstack(found)
        pairs = _Pairs(cell, markers.owner[marker], markers.index[marker], ramp(layers[marker], *CROWDED[::-1]))
        return pairs.where(np.flatnonzero(pairs.weight))

    def _may_reach(self, points: Array) -> Array:
        """The cells whose flat prisms may hold one of the points, by a summed-area table of a coarse grid."""
        corners = pick(self.patches.flat_positions, self._corners(np.arange(self.mesh.face_count)).T)
        pad = DEEPEST[1] * self.size + RESTING * self.tolerance + FRINGE * self.width
        boxes = corners.min(axis=1) - pad, corners.max(axis=1) + pad
        origin, step = points.min(axis=1, keepdims=True), np.ptp(points, axis=1).max() / (GRID - 1) + TINY
        counts = np.zeros((GRID + 1,) * 3, np.int64)
        counts[tuple(((points - origin) / step).astype(np.intp) + 1)] = 1
        counts = counts.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2)
        x, y, z = ((np.array(boxes) - origin) / step + [[[0]], [[1]]]).clip(0, GRID).astype(np.intp).swapaxes(0, 1)
        inside = np.diff(np.diff(np.diff(counts[x[:, None, None], y[:, None], z], axis=0), axis=1), axis=2)
        is_near: Array = inside.ravel() > 0
        return is_near

    def _markers(self, swollen: Array, flat: Array, curved: Array) -> _Markers:
        mesh, positions = self.mesh, self.patches.flat_positions
        row, index = np.nonzero(_marked()[mesh.sizes[swollen] - 3])
        # The lifted center of a large face is no vertex of the source's.
        stays = (self.patches.positions == positions).all(axis=0)
        vertices = np.flatnonzero(mask_of(mesh.vert, mesh.vertex_count) & stays)
        return _Markers(
            owner=np.append(swollen[row], np.full(len(vertices), -1)),
            index=np.append(index, vertices),
            rest=np.append(flat[:, row, index], pick(positions, vertices), axis=1),
            final=np.append(curved[:, row, index], pick(positions, vertices), axis=1),
            holders=np.append(self._corners(swollen)[row].T, np.tile(vertices, (4, 1)), axis=1),
        )

    def _prisms(self, cells: Array, hull: Array, markers: _Markers) -> _Prisms:
        """Round each cell's points (3, n, S)."""
        corner = corner_points(self.patches, cells).swapaxes(1, 2)
        hull, normal = np.ascontiguousarray(hull.swapaxes(1, 2)), plane_normals(corner.swapaxes(1, 2))
        depth = np.minimum(DEEPEST[1] * self.size[cells], norm(markers.final - markers.rest).max())
        depth += RESTING * self.tolerance[cells]
        fringe = FRINGE * self.width[cells]
        pad = depth * np.abs(normal) + fringe
        outwards = unit(cross(np.roll(corner, -1, axis=1) - corner, normal[:, None]))
        directions = np.concatenate([normal[:, None], outwards], axis=1)
        heights = (dot(hull, direction[:, None]) for direction in directions.swapaxes(0, 1))
        least, most = np.stack([(height.min(axis=0), height.max(axis=0)) for height in heights], axis=1)
        margin = np.stack([depth, *[fringe] * 4])
        flat = dot(corner, normal[:, None])
        return _Prisms(
            cells=cells,
            low=hull.min(axis=1) - pad,
            high=hull.max(axis=1) + pad,
            slabs=Slabs(directions, least - margin, most + margin),
            flat=np.stack([flat.min(axis=0), flat.max(axis=0)]),
            curved=np.stack([least[0], most[0]]),
            sides=np.where(dot(outwards, outwards) > 0.5, dot(corner, outwards), np.inf),
            fringe=fringe,
        )

    def _search(self, prisms: _Prisms, targets: Array, markers: _Markers, layers: Array) -> Array:
        """(2, n): cells and those of the markers `targets` that may pass them. Adds to each marker's `layers`.

        Prisms are taken in batches that double, each from all over the mesh, and crowded markers drop out between
        them. So no marker is found much more often than it takes to know that it is crowded.
        """
        count, corners = len(prisms.cells), self._corners(prisms.cells).T
        scrambled = np.argsort(np.arange(count) * GOLDEN_RATIO % 1)
        batches = np.split(scrambled, [FIRST_BATCH << k for k in range((count // FIRST_BATCH).bit_length())])
        found, tree = [np.empty((2, 0), np.intp)], None
        for batch in batches:
            is_wanted = layers[targets] < CROWDED[1]
            if not is_wanted.any():
                break
            if tree is None or is_wanted.mean() < 0.9:
                targets = targets[is_wanted]
                tree = PointTree(pick(markers.final, targets))
            for row, place in tree.search(np.sort(batch), prisms.low, prisms.high, prisms.slabs):
                pair = np.stack([row, targets[place]])
                # A marker that shares a vertex with the cell is left to the check for folds.
                pair = pair[:, ~(pick(corners, pair[0])[:, None] == pick(markers.holders, pair[1])).any(axis=(0, 1))]
                np.add.at(layers, pair[1], prisms.cover(pair[0], pick(markers.final, pair[1])))
                found.append(pair[:, self._may_pass(prisms, markers, pair[0], pair[1])])
        row, marker = np.hstack(found)
        return np.stack([prisms.cells[row], marker])

    def _may_pass(self, prisms: _Prisms, markers: _Markers, row: Array, marker: Array) -> Array:
        """Whether each marker was clear of the cell on one side, and comes within the height of the patch."""
        normal, tolerance = pick(prisms.slabs.directions[:, 0], row), self.tolerance[prisms.cells[row]]
        rest, final = (dot(pick(points, marker), normal) for points in (markers.rest, markers.final))
        holders = dot(pick(self.patches.flat_positions, pick(markers.holders, marker)), normal[:, None])
        gap = np.where(markers.owner[marker] < 0, -RESTING, NO_GAP) * tolerance
        (bottom, top), (low, high) = pick(prisms.flat, row), pick(prisms.curved, row)
        is_covered = (holders.min(axis=0) > bottom + gap) & (np.minimum(rest, final) < high - tolerance)
        is_bared = (holders.max(axis=0) < top - gap) & (np.maximum(rest, final) > low + tolerance)
        passes: Array = is_covered | is_bared
        return passes

    def _holders(self, pairs: _Pairs) -> Array:
        """(n, 4): the vertices of each marker's cell, or the marker itself."""
        return np.where(pairs.owner[:, None] < 0, pairs.index[:, None], self._corners(pairs.owner.clip(min=0)))

    def _add_flattening(self, flattening: Array, pairs: _Pairs) -> None:
        moves = pairs.owner >= 0
        owner = np.where(moves, pairs.owner, pairs.cell)
        cells, (own, other) = _numbered(pairs.cell, owner)
        flat, curved, planes = self._points(cells)
        bulge = _bulge(curved - flat, planes)
        holders = pick(self.patches.flat_positions, self._holders(pairs))
        point = pairs.index * moves
        rest = np.where(moves, flat[:, other, point], holders[..., 0])
        final = np.where(moves, curved[:, other, point], holders[..., 0])[..., None]
        normal = pick(planes, own)
        patch, cell = curved[:, own] - final, flat[:, own] - final
        pair, hit, patch_height, cell_height = _crossings(patch, cell, normal, self.mesh.sizes[pairs.cell])
        heights = dot(holders - final, normal[..., None])[pair]
        advance = dot(rest - final[..., 0], normal)[pair]
        pairs, moves, owner, own, other = pairs.where(pair), moves[pair], owner[pair], own[pair], other[pair]
        tolerance = np.maximum(self.tolerance[pairs.cell], self.tolerance[owner])

        # The marker has passed through the patch if it was clear of the cell, on the side where the patch now is.
        side, depth = np.sign(patch_height), np.abs(patch_height)
        gap = side * (np.where(side > 0, heights.min(axis=1), heights.max(axis=1)) - cell_height) / tolerance
        has_passed = pairs.weight * hit * ramp(gap + RESTING * ~moves, *CLEAR)
        # Markers on patches fade out before they leave the searched prism, so that the result has no jump.
        swelling = self.swelling[owner] * ramp(bulge[other] / self.tolerance[owner], 1, 1.5)
        has_passed *= np.where(moves, swelling * ramp(depth / self.size[pairs.cell], *DEEPEST[::-1]), 1)

        uncertainty = (moves + 1 - hit) * bulge[own] * LATTICE_ERROR
        overlap = has_passed * np.maximum(depth - tolerance - uncertainty, 0)
        by_patch, by_marker = np.maximum(side * (patch_height - cell_height), 0), np.maximum(side * advance, 0)
        approach = np.maximum(by_patch + by_marker, tolerance)
        for mover, own_approach in (pairs.cell, by_patch), (owner, by_marker):
            share = OVERSHOOT * overlap / approach * ramp(own_approach / approach, 0, FAIR_SHARE)
            np.maximum.at(flattening, mover, share)


def _shell_areas(mesh: Mesh, area: Array) -> Array:
    """For each cell, the area of the piece of the mesh that it is in."""
    shell, count = mesh.shells
    areas: Array = sum_by(shell, area, count)[shell] + TINY
    return areas


def _numbered(*indices: Array) -> tuple[Array, Array]:
    """The distinct indices, and the place of each given one among them."""
    distinct, place = np.unique(np.concatenate(indices), return_inverse=True)
    return distinct, place.reshape(len(indices), len(indices[0]))


def _bulge(displacement: Array, normal: Array) -> Array:
    largest: Array = np.abs(dot(displacement, normal[..., None])).max(axis=1)
    return largest


def _crossings(patch: Array, cell: Array, normal: Array, sides: Array) -> tuple[Array, Array, Array, Array]:
    """Where the line through each marker, along its cell's normal, meets a triangle of the patch or its fringe.

    `patch` and `cell` are (3, pairs, POINTS), from each marker. Returns for each meeting: the pair; 1 inside the
    triangle, down to 0 beyond its fringe; and the heights over the marker of the patch and of the flat cell there.
    """
    at = _triangles()[:, sides - 3] + POINTS * wide(np.arange(len(sides))[:, None])
    x, y = (dot(patch, axis[..., None]) for axis in plane_axes(normal))
    # Most triangles lie wholly to one side of the line.
    for along in x, y:
        corners = along.take(at)
        least, most = corners.min(axis=0), corners.max(axis=0)
        margin = 2 * FRINGE * (most - least)
        at = at[:, (least < margin) & (most > -margin)]
    x, y = x.take(at), y.take(at)
    areas = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
    total = areas.sum(axis=0)
    shares = np.clip(areas / np.maximum(total, TINY), -1, 2)
    # As distances over the triangle's width, so that a needle's fringe is no longer than it is wide.
    length = np.sqrt((x[[1, 2, 0]] - x[[2, 0, 1]]) ** 2 + (y[[1, 2, 0]] - y[[2, 0, 1]]) ** 2 + TINY)
    inside = (shares / length).min(axis=0) * length.max(axis=0)
    met = np.flatnonzero((inside > -FRINGE) & (total > TINY))
    at, shares = at[:, met], shares[:, met]
    patch_height, cell_height = (dot(shares, dot(points, normal[..., None]).take(at)) for points in (patch, cell))
    return at[0] // POINTS, ramp(inside[met], -FRINGE, 0), patch_height, cell_height


@cache
def _marked() -> Array:
    """(2, POINTS), for triangles and quads: the middles of the sides and of the cell."""
    marked = np.zeros((2, POINTS), bool)
    for sides, row in zip((3, 4), marked, strict=True):
        row[COARSE // 2 : sides * COARSE : COARSE] = True
        row[np.abs(kept_uv(sides) - CORNER_UV[sides].mean(axis=0)).sum(axis=1).argmin()] = True
    return marked


@cache
def _triangles() -> Array:
    """(3, 2, triangles), for triangles and quads. The quads' diagonals alternate, which favors no corner."""
    quads = template((COARSE,) * 4).corner_point.reshape(-1, 4)
    is_odd = np.rint(kept_uv(4)[quads[:, 0]].sum(axis=1) * COARSE) % 2 == 1
    quads = np.where(is_odd[:, None], np.roll(quads, 1, axis=1), quads)
    triangles = np.tile(template((COARSE,) * 3).corner_point.reshape(-1, 3), (2, 1))
    return np.stack([triangles.T, quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3).T], axis=1)
