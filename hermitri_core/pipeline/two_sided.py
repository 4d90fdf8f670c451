"""Repeat the result's faces where the source was two-sided."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, spread, starts_of
from ..tessellation.carry import carry_faces
from ..tessellation.layout import Layout
from ..topology.repair import Repaired


@dataclass(frozen=True)
class Repeats:
    """The faces that follow those of a layout, by the layout's own that each repeats."""

    faces: Array
    sizes: Array
    corners: Array
    sides: Array  # the layout's corner that leaves along the same edge as each corner
    is_reversed: Array  # for each corner

    @staticmethod
    def of(layout: Layout, repaired: Repaired) -> "Repeats | None":
        if (backs := repaired.backs) is None:
            return None
        flags = repaired.face_values(np.stack([backs.is_paired, backs.is_reversed], axis=1))
        has_back, is_reversed = carry_faces(layout, flags).T
        faces = np.flatnonzero(has_back)
        starts = layout.face_starts()
        sizes = np.diff(starts)[faces]
        face, place = spread(sizes)
        first = starts[faces][face]
        is_reversed = is_reversed[faces][face]
        # A reversed face keeps its first corner, so that both sides of a quad are drawn with one diagonal.
        corners = first + np.where(is_reversed, -place % sizes[face], place)
        sides = first + np.where(is_reversed, sizes[face] - 1 - place, place)
        return Repeats(faces, sizes, corners, sides, is_reversed)

    def face_starts(self, starts: Array) -> Array:
        return np.append(starts[:-1], starts[-1] + starts_of(self.sizes)).astype(starts.dtype)

    def corner_normals(self, normals: Array) -> Array:
        repeated = normals[self.corners]
        repeated[self.is_reversed] *= -1
        return np.concatenate([normals, repeated])
