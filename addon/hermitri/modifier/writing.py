"""Make a binding from its recipe, and write it over the meshes of two helpers."""

from typing import Any

import numpy as np
from bpy.types import Mesh, Object

from ..core import Array, cage_of, influences_of
from ..meshes.building import Build, memory_refusal, write_materials
from ..meshes.bulk import write_attribute
from ..narrowing import mesh_of
from . import stored
from .reading import BindingRecipe


class Binding:
    """All that can be refused is done here, before a helper is touched."""

    def __init__(self, recipe: BindingRecipe) -> None:
        self._recipe = recipe
        self._build = Build(recipe.snapshot, recipe.settings, recipe.custom_normals)
        with memory_refusal():
            self._cage = cage_of(self._build.refinement, recipe.snapshot.mesh.positions)
            self._influences = influences_of(self._build.refinement, self._cage, recipe.settings.strength)

    def write(self, surface: Object, cage: Object, *, in_operator: bool) -> list[str]:
        """Returns warnings."""
        # Until it has a cage again the modifier passes its mesh through, so a failure here shows no broken surface.
        clear(cage)
        with memory_refusal():
            self._build.write(surface, in_operator=in_operator)
            write_materials(mesh_of(surface), self._build.materials())
            self._write_influences(mesh_of(surface))
            self._write_cage(mesh_of(cage))
        return self._build.warnings

    def _write_influences(self, mesh: Mesh) -> None:
        influences = self._influences
        for name, vertices in zip(stored.CAGE_VERTICES, influences.vertices, strict=True):
            write_attribute(mesh, name, "INT", "POINT", vertices)
        for name, offsets in zip(stored.OFFSETS, influences.offsets, strict=True):
            write_attribute(mesh, name, "FLOAT_VECTOR", "POINT", offsets)
        write_attribute(mesh, stored.SHARES, "FLOAT_VECTOR", "POINT", influences.shares[1:].T)
        if self._recipe.has_rest_position:
            write_attribute(mesh, "rest_position", "FLOAT_VECTOR", "POINT", self._build.refinement.vertices())
        self._stamp(mesh)

    def _write_cage(self, mesh: Mesh) -> None:
        cage, cells, source = self._cage, self._cage.mesh, self._recipe.snapshot.mesh
        *_, face_count = self._recipe.counts
        corner_count = source.face_starts[face_count]
        counts = [*self._recipe.counts, corner_count]
        corner_faces = np.repeat(np.arange(len(source.face_starts) - 1), np.diff(source.face_starts))
        point_count = max(cells.vertex_count, corner_count, len(counts))

        mesh.vertices.add(point_count)
        mesh.edges.add(cells.edge_count)
        mesh.loops.add(len(cells.vert))
        mesh.polygons.add(cells.face_count)
        write_attribute(mesh, ".edge_verts", "INT32_2D", "EDGE", cells.edges)
        write_attribute(mesh, ".corner_vert", "INT", "CORNER", cells.vert)
        write_attribute(mesh, ".corner_edge", "INT", "CORNER", cells.edge)
        mesh.polygons.foreach_set("loop_start", cells.face_starts[:-1].astype(np.uint32))
        for name, duals in zip(stored.DUALS, cage.duals, strict=True):
            write_attribute(mesh, name, "FLOAT_VECTOR", "CORNER", duals)
        for name, data_type, values in [
            ("position", "FLOAT_VECTOR", cage.positions),
            (stored.LEADER, "INT", cage.leaders),
            (stored.REFLECTION, "FLOAT4X4", np.pad(cage.reflections.swapaxes(1, 2), [(0, 0), (0, 1), (0, 1)])),
            (stored.COUNTS, "INT", np.array(counts)),
            (stored.CORNER_VERTICES, "INT", source.corner_verts[:corner_count]),
            (stored.CORNER_FACES, "INT", corner_faces[:corner_count]),
        ]:
            write_attribute(mesh, name, data_type, "POINT", _padded(values, point_count))
        self._stamp(mesh)

    def _stamp(self, mesh: Mesh) -> None:
        write_attribute(mesh, stored.STAMP, "INT", "POINT", np.full(len(mesh.vertices), self._recipe.stamp, np.int32))
        mesh.update()


def stamp_of(helper: Object) -> int:
    """0 for an empty helper."""
    stamps: Any = mesh_of(helper).attributes.get(stored.STAMP)
    return int(stamps.data[0].value) if stamps is not None and len(stamps.data) else 0


def clear(helper: Object) -> None:
    helper.vertex_groups.clear()
    mesh_of(helper).clear_geometry()
    mesh_of(helper).materials.clear()


def _padded(rows: Array, count: int) -> Array:
    return np.pad(rows, [(0, count - len(rows))] + [(0, 0)] * (rows.ndim - 1))
