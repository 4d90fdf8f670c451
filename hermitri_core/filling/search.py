"""Find a patch for one loop. Several ways to mesh and divide it are tried, and the first that is fair is kept."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Array
from ..vectors import angle_between
from .bending import unwrinkled
from .blending import blended
from .delaunay import paired, triangle_mesh
from .loop import Loop, is_simple, preceding
from .patch import FOLDED, Patch, among, bends, crosses_itself
from .quads import quad_grid, subdivided_mesh
from .spanning import MOST_POINTS, bisected, least_bent_triangles
from .splitting import Split, crease_splits, smooth_splits, with_creases_followed
from .surface import lift

# A patch that would need more keeps the border's density only near the border. This bounds the time.
MOST_VERTICES = 12_000
# The search stops at a patch whose faces meet at less than this angle, beyond what the border's own faces do.
FAIR = np.radians(45)
# A patch of quads alone may bend by this much more.
QUAD_BONUS = np.radians(15)
# A later candidate is a more elaborate one, and replaces an earlier only if it is this much less rough.
CLEARLY_LESS = 0.75
# How many cuts are tried at each level of division.
CUTS = (3, 1, 1)
# A loop whose outline crosses itself is rounded off by the least of these shares that uncrosses it.
ROUNDINGS = (0.0, 0.15, 0.3, 0.5, 0.75, 1.0)
# The search gives up when it has lifted this many pairs of a new vertex and a border vertex: some seconds' work.
MOST_WORK = 4e7
# Once it has a patch that does not fold, it spends no more than this on a better one.
WORK_TO_IMPROVE = 5e6
# What one attempt costs however small its loop is, in such pairs.
ATTEMPT_WORK = 3e5
# And what meshing or fairing costs for each face.
FACE_WORK = 1.5e3


class PatchSearch:
    """`taken` (k, 2) has the pairs of the loop's points that an edge of the mesh already joins across the hole."""

    def __init__(self, loop: Loop, taken: Array, prefers_quads: bool, usual_bend: float) -> None:
        self.loop, self.taken, self.prefers_quads = loop, taken, prefers_quads
        # A patch need be no smoother than the faces around it.
        self.least_allowance = max(1.02 * usual_bend - FAIR, 0.0)
        self.work_left = 0.0

    def best(self) -> Patch | None:
        """None if every patch folds."""
        loop = self.loop
        for each in (with_creases_followed(loop), loop) if loop.creases.any() else (loop,):
            self.work_left = MOST_WORK
            patch = self._best(each, np.arange(len(loop)), 0)
            if patch is not None and bends(patch, loop.face_normals).max() < FOLDED:
                return patch
        return None

    def _best(self, loop: Loop, numbers: Array, level: int) -> Patch | None:
        """`numbers` has each point's place in the whole loop, or -1."""
        best, least = None, np.inf
        for patch in self._candidates(loop, numbers, level):
            roughness = self._roughness(patch, loop)
            if roughness < CLEARLY_LESS * least and not (
                self._doubles_an_edge(patch, numbers) or crosses_itself(patch)
            ):
                best, least = patch, roughness
                if np.array_equal(numbers, np.arange(len(self.loop))):
                    self.work_left = min(self.work_left, WORK_TO_IMPROVE)
            if least < FAIR or (best is not None and len(loop) <= 4):
                break
        return best

    def _roughness(self, patch: Patch, loop: Loop) -> float:
        """The sharpest bend that neither a crease nor a coarse border explains. Infinite if the patch folds."""
        angles = bends(patch, loop.face_normals)
        if angles.max() >= FOLDED:
            return np.inf
        allowance = np.full(patch.points.shape[1], self.least_allowance)
        allowance[: len(loop)] = np.maximum(
            *(angle_between(loop.normals, faces) for faces in (loop.face_normals, preceding(loop.face_normals)))
        ).clip(self.least_allowance)
        excess = angles - allowance[patch.mesh.edges].max(axis=1)
        return float(excess[~patch.is_crease].max() - QUAD_BONUS * (patch.sizes == 4).all())

    def _doubles_an_edge(self, patch: Patch, numbers: Array) -> bool:
        ends = numbers[patch.mesh.edges[patch.mesh.edges.max(axis=1) < len(numbers)]]
        return bool(among(ends[ends.min(axis=1) >= 0], self.taken, len(self.loop)).any())

    def _candidates(self, loop: Loop, numbers: Array, level: int) -> Iterator[Patch]:
        """From the plainest to the most elaborate, for as long as the work allows."""
        if self.work_left > 0:
            yield from self._joined(loop, numbers, crease_splits(loop), level)
        outline = next((each for each in map(loop.unrolled, ROUNDINGS) if is_simple(each)), None)
        if outline is not None and self.work_left > 0:
            yield from self._over_outline(loop, outline)
        if len(loop) <= MOST_POINTS and self.work_left > 0:
            yield from self._spanned(loop, numbers)
        if level < len(CUTS) and len(loop) > 3 and self.work_left > 0:
            for patch in self._joined(loop, numbers, islice(smooth_splits(loop), CUTS[level]), level + 1):
                yield self._faired(loop, patch)

    def _over_outline(self, loop: Loop, outline: Array) -> Iterator[Patch]:
        if grid := quad_grid(loop, outline, MOST_VERTICES, is_wanted=self.prefers_quads):
            yield self._faired(loop, self._lifted(loop, outline, *grid))
        elif self.prefers_quads and (quads := subdivided_mesh(loop, outline, MOST_VERTICES)):
            yield self._faired(loop, self._lifted(loop, outline, *quads))
        triangles = self._lifted(loop, outline, *triangle_mesh(loop, outline, MOST_VERTICES))
        yield from self._with_pairs(self._faired(loop, triangles))

    def _spanned(self, loop: Loop, numbers: Array) -> Iterator[Patch]:
        place = np.full(len(self.loop), -1)
        place[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)
        coarse = least_bent_triangles(loop, place[self.taken][(place[self.taken] >= 0).all(axis=1)])
        for points, triangles in bisected(loop, coarse), (loop.points, coarse):
            self.work_left -= ATTEMPT_WORK
            sizes = np.full(len(triangles), 3)
            patch = Patch(points, points, sizes, triangles.reshape(-1), np.zeros_like(sizes))
            yield from self._with_pairs(self._faired(loop, patch))

    def _with_pairs(self, patch: Patch) -> Iterator[Patch]:
        if self.prefers_quads:
            triangles, quads = paired(patch.points, patch.vert.reshape(-1, 3))
            sizes = np.repeat([3, 4], [len(triangles), len(quads)])
            yield replace(patch, sizes=sizes, vert=np.append(triangles, quads), part=np.zeros_like(sizes))
        yield patch

    def _faired(self, loop: Loop, patch: Patch) -> Patch:
        """A fair patch is left alone, and so stays exact."""
        if len(patch.creases) or patch.points.shape[1] == len(loop) or (before := self._roughness(patch, loop)) < FAIR:
            return patch
        if not patch.is_disk:
            return patch
        self.work_left -= ATTEMPT_WORK + FACE_WORK * len(patch.sizes)
        faired = replace(patch, points=unwrinkled(loop, patch.points, patch.triangles))
        return faired if self._roughness(faired, loop) < before else patch

    def _lifted(self, loop: Loop, outline: Array, inner: Array, faces: Array) -> Patch:
        self.work_left -= ATTEMPT_WORK + FACE_WORK * len(faces) + len(inner) * len(loop)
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
                yield Patch(points, membrane, *map(np.concatenate, (sizes, vert, parts, creases)))
