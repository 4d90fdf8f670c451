"""What a surface is built on and a shape key leaves alone: cells, hard edges and fans."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, compact, components
from ..topology.cells import Cells
from ..topology.mesh import Mesh, Part


@dataclass(frozen=True, eq=False)
class Fans:
    """A *fan* is a set of corners around a vertex that smooth edges join. It has one normal."""

    mesh: Mesh
    smooth: Array  # (E,) inner edges that are not sharp. The other edges with faces are *hard*
    collapsed: Array  # (E,) edges of no length, whose two ends share a fan

    @cached_property
    def _fans(self) -> tuple[Array, int]:
        mesh = self.mesh
        fan, count = mesh.fans(self.smooth)
        if self.collapsed.any():
            corners = np.flatnonzero(self.collapsed[mesh.edge])
            merged, count = compact(components(count, fan[corners], fan[mesh.next[corners]]))
            fan = merged[fan]
        return fan, count

    @property
    def fan(self) -> Array:
        return self._fans[0]

    @property
    def fan_count(self) -> int:
        return self._fans[1]

    @cached_property
    def next_fan(self) -> Array:
        """The fan at the far end of each corner's side."""
        fans: Array = self.fan[self.mesh.next]
        return fans

    @cached_property
    def hard_corners(self) -> Array:
        """The corners whose side is a hard edge."""
        return np.flatnonzero(~self.smooth[self.mesh.edge])

    @cached_property
    def is_open(self) -> Array:
        """Fans that end at hard edges."""
        return np.bincount(self.fan[self.hard_corners], minlength=self.fan_count) > 0


@dataclass(frozen=True, eq=False)
class Frame(Fans):
    """The fans of a mesh whose faces have been cut into cells."""

    cells: Cells

    @staticmethod
    def of(cells: Cells, smooth: Array, collapsed: Array) -> "Frame":
        return Frame(cells.faces, smooth, collapsed, cells)

    @cached_property
    def crossings(self) -> Array:
        """(4, n): the corners in turn around each closed fan of four edges, through which two edge loops run."""
        first = np.empty(self.fan_count, np.intp)
        first[self.fan] = np.arange(len(self.fan))
        corners = [first[(np.bincount(self.fan) == 4) & ~self.is_open]]
        for _ in range(3):
            corners.append(self.mesh.next[self.mesh.twin[corners[-1]]])
        return np.stack(corners)

    @cached_property
    def cell_fan(self) -> Array:
        """The fan at each cell's corner. Each center is a fan after those of the faces."""
        if self.cells.mesh is self.mesh:
            return self.fan
        fans: Array = np.concatenate([self.fan, self.fan_count + np.arange(self.cells.center_count)])[self.cells.anchor]
        return fans

    @cached_property
    def cell_smooth(self) -> Array:
        """`smooth` for the edges of the cells."""
        return np.concatenate([self.smooth, np.ones(self.cells.mesh.edge_count - len(self.smooth), bool)])

    def sharing_with(self, older: "Frame") -> "Frame":
        """This frame, made of the parts of an older one that are the same, with all that they have worked out."""
        if self.mesh is not older.mesh or not np.array_equal(self.cells.anchor, older.cells.anchor):
            return self
        if not np.array_equal(self.cells.mesh.face_starts, older.cells.mesh.face_starts):
            return self
        if np.array_equal(self.smooth, older.smooth) and np.array_equal(self.collapsed, older.collapsed):
            return older
        return Frame.of(older.cells, self.smooth, self.collapsed)

    def part(self, face_mask: Array) -> tuple["Frame", Part, Part]:
        """The frame of some faces, with the parts of the meshes of faces and of cells."""
        cells, faces, cell_part = self.cells.part(face_mask)
        return (
            Frame.of(cells, self.smooth[faces.edges] & faces.mesh.is_inner, self.collapsed[faces.edges]),
            faces,
            cell_part,
        )
