"""Find the patches that swell through parts of the mesh which their cells were clear of.

*Markers* stand for those parts: every vertex, and a few points of every patch that swells. Seen along a cell's
normal, a marker that was on one side of the flat cell must not end up on the other side of its patch.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Array, chunks, mask_of, sum_by, wide
from ..topology.cells import CORNER_UV
from ..topology.mesh import Mesh
from ..topology.nearby import points_in_boxes
from ..topology.templates import template
from ..vectors import TINY, cross, dot, norm, pick, plane_axes, ramp, unit
from .risk import Risk
from .samples import COARSE, POINTS, Samples, corner_points, corner_vertices, flat_points, kept_uv, plane_normals

# Parts may overlap by this share of the root of their shell's area: a thousandth of a cube's side, too little to see.
TOLERATED = 4e-4
# A patch swells once its tangents stray by this many tolerances. It bulges by a quarter to a half of that.
SWELLING = (8, 12)
# A marker that passes a cell by more than the second share of its size has swallowed the cell, whose vertices tell.
DEEPEST = (0.15, 0.25)
# Overlaps are taken back by this many times their depth, so that one round is mostly enough.
OVERSHOOT = 1.25
# A marker counts less and less until it is this far outside one of a patch's triangles, as a share of its width.
FRINGE = 0.2
# Gaps in tolerances. A marker was clear of a cell from the first on, and fully from the second: faces that lie
# against each other never were. A vertex that rests on a cell must stay in sight, so it gets this much added.
CLEAR, RESTING = (0, 2), 3
# Of two that overlap, each gives way fully if it has made this share of the approach.
FAIR_SHARE = 0.25
# The lattice cuts a patch's corners by up to this share of its bulge.
LATTICE_ERROR = 1 / 12


@dataclass(frozen=True)
class _Pairs:
    """A cell and a marker that may meet. The marker is a point of the cell `owner`, or a vertex if that is -1."""

    cell: Array
    owner: Array
    index: Array  # of the point in its cell, or of the vertex

    def where(self, chosen: Array | slice) -> "_Pairs":
        return _Pairs(self.cell[chosen], self.owner[chosen], self.index[chosen])


@dataclass(frozen=True)
class _Markers:
    """`owner` and `index` are as in `_Pairs`. The markers on patches come first."""

    owner: Array
    index: Array
    rest: Array  # (3, n) on the flat cells
    final: Array


@dataclass(frozen=True)
class _Crossing:
    """(pairs, triangles): what the line through a marker, along a cell's normal, meets on each piece of the patch."""

    hit: Array  # from 1 inside the piece to 0 beyond its fringe
    patch_height: Array  # above where the marker ends up
    cell_height: Array  # likewise, of the same point of the flat cell


class Clearance:
    """Finds once what could meet, since pulling only takes patches back the way that they came."""

    def __init__(self, samples: Samples, risk: Risk, exempt: Array, also_wanted: Array) -> None:
        """The cells in the mask `also_wanted` are sampled in the same pass, which saves small meshes much time."""
        self.samples, self.exempt, self.size = samples, exempt, risk.size
        self.width = risk.area / risk.size
        self.patches = samples.patches
        self.mesh = samples.patches.net.mesh
        self.tolerance = TOLERATED * np.sqrt(_shell_areas(self.mesh, risk.area))
        self.swelling = ramp(self.patches.strength * risk.stray / self.tolerance, *SWELLING) * ~exempt
        samples.rows(np.flatnonzero((self.swelling > 0) | also_wanted))

    @cached_property
    def pairs(self) -> _Pairs:
        return self._candidates(np.flatnonzero(self.swelling > 0))

    def pull(self, changed: Array) -> Array:
        """For each cell, the share of its bulge that it should give up, as seen from the cells in `changed`."""
        pull, pairs = np.zeros(self.mesh.face_count), self.pairs
        pairs = pairs.where(changed[pairs.cell] | (changed[pairs.owner] & (pairs.owner >= 0)))
        for part in chunks(len(pairs.cell), 2048):
            self._add_pull(pull, pairs.where(part))
        pulls: Array = np.minimum(pull, 1) * self.swelling
        return pulls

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
            return _Pairs(swollen, swollen, swollen)
        cells, flat, curved = suspects[swollen], flat[:, swollen], curved[:, swollen]
        markers = self._markers(cells, flat, curved)
        hull = np.append(curved, corner_points(patches, cells), axis=2)
        found = [self._near(cells, hull, markers, len(markers.owner))]
        # A cell that hardly swells cannot reach a vertex.
        if len(still := np.flatnonzero(~mask_of(cells, mesh.face_count))):
            found.append(self._near(still, corner_points(patches, still), markers, (markers.owner >= 0).sum()))
        cell, marker = map(np.concatenate, zip(*found, strict=True))
        pairs = _Pairs(cell, markers.owner[marker], markers.index[marker])
        # What touches a cell was never clear of it. If the two close up, that is a fold.
        touches = (self._corners(cell)[:, :, None] == self._holders(pairs)[:, None]).any(axis=(1, 2))
        return pairs.where(~touches)

    def _markers(self, swollen: Array, flat: Array, curved: Array) -> _Markers:
        mesh, positions = self.mesh, self.patches.flat_positions
        row, index = np.nonzero(_marked()[mesh.sizes[swollen] - 3])
        # A centre that has been lifted is no vertex of the source's.
        stays = (self.patches.positions == positions).all(axis=0)
        vertices = np.flatnonzero(mask_of(mesh.vert, mesh.vertex_count) & stays)
        return _Markers(
            owner=np.append(swollen[row], np.full(len(vertices), -1)),
            index=np.append(index, vertices),
            rest=np.append(flat[:, row, index], pick(positions, vertices), axis=1),
            final=np.append(curved[:, row, index], pick(positions, vertices), axis=1),
        )

    def _near(self, cells: Array, hull: Array, markers: _Markers, count: int) -> tuple[Array, Array]:
        """Those of the first `count` markers that pass through the prism round each cell's points (3, n, S)."""
        corner = corner_points(self.patches, cells)
        normal = plane_normals(corner)
        depth = np.minimum(DEEPEST[1] * self.size[cells], norm(markers.final - markers.rest).max())
        depth += RESTING * self.tolerance[cells]
        fringe = FRINGE * self.width[cells]
        pad = depth * np.abs(normal) + fringe
        row, marker = points_in_boxes(markers.final[:, :count], hull.min(axis=2) - pad, hull.max(axis=2) + pad)
        # Most boxes are empty.
        used, (row,) = _numbered(row)
        cells, fringe = cells[used], fringe[used]
        hull, corner, normal = (values[:, used] for values in (hull, corner, normal))

        heights = dot(hull, normal[..., None])
        rest, final = (dot(pick(points, marker), pick(normal, row)) for points in (markers.rest, markers.final))
        low, high, tolerance = heights.min(axis=1)[row], heights.max(axis=1)[row], self.tolerance[cells][row]
        is_covered = (rest > low - RESTING * tolerance) & (np.minimum(rest, final) < high - tolerance)
        is_bared = (rest < high + RESTING * tolerance) & (np.maximum(rest, final) > low + tolerance)
        passes = is_covered | is_bared
        row, marker = row[passes], marker[passes]
        outwards = cross(np.roll(corner, -1, axis=2) - corner, normal[..., None])
        for side in range(4):
            outward = unit(outwards[..., side])
            limit = dot(hull, outward[..., None]).max(axis=1) + fringe
            within = dot(pick(markers.final, marker), pick(outward, row)) <= limit[row]
            row, marker = row[within], marker[within]
        return cells[row], marker

    def _holders(self, pairs: _Pairs) -> Array:
        """(n, 4): the vertices of each marker's cell, or the marker itself."""
        return np.where(pairs.owner[:, None] < 0, pairs.index[:, None], self._corners(pairs.owner.clip(min=0)))

    def _add_pull(self, pull: Array, pairs: _Pairs) -> None:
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
        crossing = _crossing(curved[:, own] - final, flat[:, own] - final, normal, self.mesh.sizes[pairs.cell])
        tolerance = np.maximum(self.tolerance[pairs.cell], self.tolerance[owner])[:, None]

        # The marker has passed through the patch if it was clear of the cell, on the side where the patch now is.
        side, depth = np.sign(crossing.patch_height), np.abs(crossing.patch_height)
        heights = dot(holders - final, normal[..., None])
        nearest = np.where(side > 0, heights.min(axis=1, keepdims=True), heights.max(axis=1, keepdims=True))
        gap = side * (nearest - crossing.cell_height) / tolerance
        has_passed = crossing.hit * ramp(gap + RESTING * ~moves[:, None], *CLEAR)
        # Markers on patches fade out before they would drop from the search.
        swelling = self.swelling[owner] * ramp(bulge[other] / self.tolerance[owner], 1, 1.5)
        is_found = swelling[:, None] * ramp(depth / self.size[pairs.cell, None], *DEEPEST[::-1])
        has_passed *= np.where(moves[:, None], is_found, 1)

        uncertainty = (moves[:, None] + 1 - crossing.hit) * bulge[own, None] * LATTICE_ERROR
        overlap = has_passed * np.maximum(depth - tolerance - uncertainty, 0)
        by_patch = np.maximum(side * (crossing.patch_height - crossing.cell_height), 0)
        by_marker = np.maximum(side * dot(rest[..., None] - final, normal[..., None]), 0)
        approach = np.maximum(by_patch + by_marker, tolerance)
        for mover, own_approach in (pairs.cell, by_patch), (owner, by_marker):
            share = OVERSHOOT * overlap / approach * ramp(own_approach / approach, 0, FAIR_SHARE)
            np.maximum.at(pull, mover, share.max(axis=1))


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


def _crossing(patch: Array, cell: Array, normal: Array, sides: Array) -> _Crossing:
    """`patch` and `cell` are (3, pairs, POINTS), from each marker."""
    at = _triangles()[:, sides - 3] + POINTS * wide(np.arange(len(sides))[:, None])
    x, y = (dot(patch, axis[..., None]).take(at) for axis in plane_axes(normal))
    areas = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
    total = areas.sum(axis=0)
    shares = np.clip(areas / np.maximum(total, TINY), -1, 2)
    patch_height, cell_height = (dot(shares, dot(points, normal[..., None]).take(at)) for points in (patch, cell))
    # As distances over the triangle's width, so that a needle's fringe is no longer than it is wide.
    length = np.sqrt((x[[1, 2, 0]] - x[[2, 0, 1]]) ** 2 + (y[[1, 2, 0]] - y[[2, 0, 1]]) ** 2 + TINY)
    inside = (shares / length).min(axis=0) * length.max(axis=0)
    return _Crossing(ramp(inside, -FRINGE, 0) * (total > TINY), patch_height, cell_height)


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
    """(3, 2, triangles), for triangles and quads. The quads' diagonals alternate, which favours no corner."""
    quads = template((COARSE,) * 4).corner_point.reshape(-1, 4)
    is_odd = np.rint(kept_uv(4)[quads[:, 0]].sum(axis=1) * COARSE) % 2 == 1
    quads = np.where(is_odd[:, None], np.roll(quads, 1, axis=1), quads)
    triangles = np.tile(template((COARSE,) * 3).corner_point.reshape(-1, 3), (2, 1))
    return np.stack([triangles.T, quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3).T], axis=1)
