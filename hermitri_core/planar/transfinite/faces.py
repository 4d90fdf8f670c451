"""The connectivity of a mesh of triangles and parallelograms in the plane."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, spread, starts_of
from ...checks import finite_array, index_array, real_array
from ...errors import HermitriError
from ...triangles import unique_edges
from ..maps import TriangleMaps
from .patches import are_parallelograms


class PlanarFaces:
    """Side s runs from vertex ``tails[s]`` to ``heads[s]``, and the sides of face f start at ``starts[f]``."""

    def __init__(self, points: ArrayLike, faces: Sequence[Sequence[int]] | Array) -> None:
        array = real_array(points, "points")
        self.points = finite_array(array, "points", (*array.shape[:1], 2))
        try:
            self.sizes = np.array([len(face) for face in faces], int)
        except TypeError:
            self.sizes = np.zeros(0, int)
        if not len(self.sizes) or not np.isin(self.sizes, (3, 4)).all():
            raise HermitriError("faces is not a list of triangles and quads: give three or four point indices for each")
        self.tails = index_array(np.concatenate(list(faces)), "faces", "point", len(self.points))
        self.starts = starts_of(self.sizes)
        face, place = spread(self.sizes)
        self.heads = self.tails[self.starts[face] + (place + 1) % self.sizes[face]]
        self.edges, self.edge_of_side = unique_edges(self.tails, self.heads, len(self.points))
        # Each face's first, second and last corner span its own coordinates.
        spans = np.stack([self.starts[:-1], self.starts[:-1] + 1, self.starts[1:] - 1], axis=1)
        self.maps = TriangleMaps(self.points[self.tails[spans]])
        self._check_shapes()

    def sides_of(self, faces: Array) -> Array:
        """(F, sides), for faces of one size."""
        sides: Array = self.starts[faces, None] + np.arange(self.sizes[faces[0]])
        return sides

    def triangles_of(self, faces: Array) -> tuple[Array, Array]:
        """The triangles (T, 3) that cover these faces, and the face (T,) of each."""
        which, fan = spread(self.sizes[faces] - 2)
        first = self.starts[faces[which]]
        return self.tails[np.stack([first, first + fan + 1, first + fan + 2], axis=1)], faces[which]

    def _check_shapes(self) -> None:
        if not self.maps.has_area.all():
            raise HermitriError(f"The corners of face {self.maps.has_area.argmin()} lie on one line: leave it out")
        quads = np.flatnonzero(self.sizes == 4)
        if len(quads) and not (fits := are_parallelograms(self.points[self.tails[self.sides_of(quads)]])).all():
            raise HermitriError(f"Face {quads[fits.argmin()]} is no parallelogram: cut it into two triangles")
        if (uses := np.bincount(self.edge_of_side)).max() > 2:
            edge = tuple(self.edges[uses.argmax()].tolist())
            raise HermitriError(f"More than two faces share the edge {edge}: give faces that do not overlap")
