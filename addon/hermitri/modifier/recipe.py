"""What one binding is made from, and how to tell a pose of it from another mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core import Array
from ..meshes.snapshot import checksum
from ..tracking.recipe import Recipe
from .stack import Counts


@dataclass(frozen=True, eq=False, kw_only=True)
class BindingRecipe(Recipe):
    counts: Counts  # Of the mesh itself. The snapshot of loose points has triangles as well.
    has_rest_position: bool
    has_loose_diagonals: bool  # An earlier Triangulate modifier cuts the faces otherwise in each pose.

    def ingredients(self) -> list[object]:
        parts = [self.settings, self.custom_normals, self.counts, self.has_rest_position, self.snapshot.materials]
        return [*self.snapshot.geometry(), *parts]

    @property
    def stamp(self) -> int:
        return _positive(self.checksum)

    @cached_property
    def collapsed_edges(self) -> int:
        mesh = self.snapshot.mesh
        return int((mesh.positions[mesh.edges[:, 0]] == mesh.positions[mesh.edges[:, 1]]).all(axis=1).sum())

    def record(self) -> dict[str, int]:
        """What a binding keeps of its recipe, besides the stamp."""
        return {
            "positions": _positive(checksum(self.snapshot.mesh.positions)),
            "structure": self._structure,
            "collapsed_edges": self.collapsed_edges,
        }

    def is_pose_of(self, record: Mapping[str, Any]) -> bool:
        """Whether the vertices have moved since that binding was made, and nothing else has changed."""
        own = self.record()
        return own["positions"] != record.get("positions") and own["structure"] == record.get("structure")

    @cached_property
    def _structure(self) -> int:
        """A checksum that leaves out all that moves with the vertices, but for which of them coincide."""
        mesh = self.snapshot.mesh
        still = replace(
            mesh, positions=_first_at_same_place([mesh.positions, *mesh.poses]), poses=(), corner_normals=None
        )
        return replace(self, snapshot=replace(self.snapshot, mesh=still)).stamp


def _first_at_same_place(poses: list[Array]) -> Array:
    """For each vertex, the first that coincides with it in every pose."""
    places = np.ascontiguousarray(np.hstack(poses) + 0.0)  # The sum turns -0 into 0.
    rows = places.view(f"V{places.shape[1] * places.itemsize}").ravel()
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    return first[inverse].astype(np.int32)


def _positive(number: int) -> int:
    """Blender's integers are signed, and 0 marks an empty helper."""
    return number >> 1 or 1
