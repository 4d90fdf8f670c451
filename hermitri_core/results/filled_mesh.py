"""`FilledMesh`: a mesh with its holes closed."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..filling.filled_hole import FilledHole
from ..filling.holes import OpenBorder
from ..source import SourceMesh
from .values import for_each_vertex


class FilledMesh:
    """What `fill_holes` returns. The source's vertices and faces come first, in their order."""

    def __init__(
        self, source: SourceMesh, face_indices: Array, holes: list[FilledHole], left_open: list[OpenBorder]
    ) -> None:
        """`face_indices` has the source's index of each of the caller's faces, or -1."""
        self._source, self._holes = source, holes
        self.vertices: Array = np.vstack([source.positions, *(hole.new_points for hole in holes)])
        given = np.flatnonzero(face_indices >= 0)
        self.source_faces: Array = np.concatenate([given, *(given[hole.faces[hole.nearest_edges]] for hole in holes)])
        self.left_open = [(border.edges[:, 0], border.reason) for border in left_open]

    @cached_property
    def faces(self) -> list[list[int]]:
        """The vertices of each face, as `refine` takes them."""
        faces, count = _lists(self._source.face_starts, self._source.corner_verts), len(self._source.positions)
        for hole in self._holes:
            numbers = np.append(hole.vertices, count + np.arange(len(hole.new_points)))
            faces += _lists(hole.patch.mesh.face_starts, numbers[hole.patch.vert])
            count += len(hole.new_points)
        return faces

    def interpolate(self, values: ArrayLike) -> Array:
        """(N, ...) from values (V, ...) at the source's vertices. Floats are blended; other types take the nearest."""
        return for_each_vertex(values, len(self._source.positions), self._carried)

    def _carried(self, table: Array) -> Array:
        blocks = [table]
        for hole in self._holes:
            border = table[hole.vertices]
            blocks.append(hole.vertex_values(border) if table.dtype.kind == "f" else border[hole.nearest_vertices()])
        return np.vstack(blocks).astype(table.dtype)


def _lists(starts: Array, vert: Array) -> list[list[int]]:
    flat = vert.tolist()
    return [flat[start:stop] for start, stop in pairwise(starts.tolist())]
