"""Find a patch for one loop. Several ways to mesh and divide it are tried, and the first that is fair is kept."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ..arrays import Array, pair_keys, starts_of
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..vectors import cross, dot, unit
from .blending import blended
from .delaunay import paired, triangle_mesh
from .loop import Loop, is_simple
from .quads import quad_grid
from .splitting import Split, crease_splits, smooth_splits, with_creases_followed
from .surface import lift

# A patch that would need more keeps the border's density only near the border. This bounds the time.
MOST_VERTICES = 16_000
# The search stops at a patch whose faces meet at less than this angle, plus the border's own roughness.
FAIR = np.radians(45)
# Faces that meet at more than this angle count as folded. Blender's tetrahedron, at 109.5 degrees, does not.
FOLDED = np.radians(115)
# How many cuts are tried at each level of division.
CUTS = (3, 2, 1, 1)
# A loop whose outline crosses itself is rounded off by the least of these shares that uncrosses it.
ROUNDINGS = (0.15, 0.3, 0.5, 0.75, 1.0)
# The search gives up when it has lifted this many pairs of a new vertex and a border vertex: some seconds' work.
MOST_WORK = 6e7
# What one attempt costs however small its loop is, in such pairs.
ATTEMPT_WORK = 2e5


@dataclass(frozen=True)
class Patch:
    """Faces on the points of a loop, which are numbered first, and on new ones."""

    points: Array  # (3, N)
    membrane: Array  # (3, N) the points with no bulge
    sizes: Array
    vert: Array
    part: Array  # for each face, which of the loop's parts it is in
    creases: Array = field(default_factory=lambda: np.empty((0, 2), np.intp))  # the edges that are sharp
    places: Array | None = None  # (N,) the points laid flat, unless the loop was divided

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh.from_faces(self.points.shape[1], starts_of(self.sizes), self.vert)

    @property
    def is_crease(self) -> Array:
        """A mask of the mesh's edges."""
        return _among(self.mesh.edges, self.creases, self.mesh.vertex_count)


def sharpest_bend(patch: Patch, face_normals: Array, with_creases: bool = True) -> float:
    """The largest angle between two faces of a patch, or between one and the face outside its loop."""
    mesh, count = patch.mesh, face_normals.shape[1]
    measures = Measures(mesh, patch.points)
    on_loop = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
    if len(on_loop) != count or mesh.faces_per_edge.max() > 2 or not np.isfinite(patch.points).all():
        return np.pi
    is_counted = mesh.is_inner if with_creases else mesh.is_inner & ~patch.is_crease
    cosines = [
        measures.dihedral_cosine[is_counted],
        dot(measures.normal[:, mesh.face[on_loop]], face_normals[:, mesh.vert[on_loop]]),
    ]
    # A quad can fold along either diagonal, whichever it is drawn with.
    corners = mesh.corner_table(np.flatnonzero(mesh.sizes == 4), 4)
    halves = unit(cross(measures.side[:, mesh.prev[corners]], measures.side[:, corners]))
    cosines.append(dot(halves[:, :2], halves[:, 2:]).reshape(-1))
    return float(np.arccos(np.concatenate(cosines).min().clip(-1, 1)))


def _among(edges: Array, others: Array, vertex_count: int) -> Array:
    keys = [pair_keys(pairs.min(axis=1), pairs.max(axis=1), vertex_count) for pairs in (edges, others)]
    return np.isin(keys[0], keys[1])


class Search:
    """`taken` (k, 2) has the pairs of the loop's points that an edge of the mesh already joins across the hole."""

    def __init__(self, loop: Loop, taken: Array, prefers_quads: bool) -> None:
        self.loop, self.taken, self.prefers_quads = loop, taken, prefers_quads
        self.work = 0.0

    def best(self) -> Patch | None:
        """None if every patch folds."""
        loop, best, least = self.loop, None, FOLDED
        followed = with_creases_followed(loop)
        for each in (followed, loop) if loop.creases.any() else (loop,):
            best = self._best(each, np.arange(len(loop)), 0)
            if best is not None and sharpest_bend(best, loop.face_normals) < least:
                return best
        return None

    def _best(self, loop: Loop, numbers: Array, level: int) -> Patch | None:
        """`numbers` has each point's place in the whole loop, or -1."""
        best, least = None, np.inf
        lean = np.arccos(dot(loop.face_normals, loop.normals_after).clip(-1, 1)).max()
        for patch in self._candidates(loop, numbers, level):
            bend = sharpest_bend(patch, loop.face_normals, with_creases=False)
            if self._doubles_an_edge(patch, numbers) or sharpest_bend(patch, loop.face_normals) >= FOLDED:
                continue
            # A later candidate is a more elaborate one, and has to be clearly better.
            if bend < 0.8 * least:
                best, least = patch, bend
            if least < FAIR + lean or len(loop) <= 4:
                break
        return best

    def _doubles_an_edge(self, patch: Patch, numbers: Array) -> bool:
        ends = numbers[patch.mesh.edges[patch.mesh.edges.max(axis=1) < len(numbers)]]
        return bool(_among(ends[ends.min(axis=1) >= 0], self.taken, len(self.loop)).any())

    def _candidates(self, loop: Loop, numbers: Array, level: int) -> Iterator[Patch]:
        if self.work > MOST_WORK:
            return
        yield from self._joined(loop, numbers, crease_splits(loop), level)
        outline = loop.unrolled()
        if is_simple(outline):
            yield from self._whole(loop, outline)
        if level < len(CUTS) and len(loop) > 3:
            yield from self._joined(loop, numbers, islice(smooth_splits(loop), CUTS[level]), level + 1)
        for rounding in ROUNDINGS:
            if self.work <= MOST_WORK and is_simple(outline := loop.unrolled(rounding)):
                yield from self._whole(loop, outline)

    def _whole(self, loop: Loop, outline: Array) -> Iterator[Patch]:
        if grid := quad_grid(loop, outline, MOST_VERTICES, is_wanted=self.prefers_quads):
            yield self._lifted(loop, outline, *grid)
        inner, triangles = triangle_mesh(loop, outline, MOST_VERTICES)
        patch = self._lifted(loop, outline, inner, triangles)
        if self.prefers_quads:
            rest, quads = paired(np.append(outline, inner), triangles)
            sizes = np.repeat([3, 4], [len(rest), len(quads)])
            yield replace(patch, sizes=sizes, vert=np.append(rest, quads), part=np.zeros_like(sizes))
        yield patch

    def _lifted(self, loop: Loop, outline: Array, inner: Array, faces: Array) -> Patch:
        self.work += ATTEMPT_WORK + len(inner) * len(loop)
        lifted = lift(loop, outline, inner)
        points, membrane = np.hstack([loop.points, lifted.points]), np.hstack([loop.points, lifted.membrane])
        sizes = np.full(len(faces), faces.shape[1])
        return Patch(points, membrane, sizes, faces.reshape(-1), np.zeros_like(sizes), places=np.append(outline, inner))

    def _joined(self, loop: Loop, numbers: Array, splits: Iterator[Split], level: int) -> Iterator[Patch]:
        for split in splits:
            points, membrane = np.hstack([loop.points, split.points]), np.hstack([loop.points, split.chords])
            in_whole = np.append(numbers, np.full(split.points.shape[1], -1))
            sizes: list[Array] = []
            vert, parts, creases = [], [], [split.creases]
            for own, part in split.parts:
                if len(part) < 3 or (patch := self._best(part, in_whole[own], level)) is None:
                    break
                number = np.append(own, points.shape[1] + np.arange(patch.points.shape[1] - len(own)))
                slack = blended(part.points, (membrane[:, own] - part.points).T, patch.points[:, len(own) :]).T
                points = np.hstack([points, patch.points[:, len(own) :]])
                membrane = np.hstack([membrane, patch.membrane[:, len(own) :] + slack])
                parts.append(patch.part + sum(map(len, sizes)))
                sizes.append(patch.sizes)
                vert.append(number[patch.vert])
                creases.append(number[patch.creases])
            else:
                yield Patch(
                    points,
                    membrane,
                    np.concatenate(sizes),
                    np.concatenate(vert),
                    np.concatenate(parts),
                    np.vstack(creases),
                )
