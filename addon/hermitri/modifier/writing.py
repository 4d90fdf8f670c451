"""Make a binding from its recipe, and write it over the meshes of two helpers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from bpy.types import Mesh, Object

from ..core import Array, SourceMesh, cage_of, influences_of
from ..meshes.building import Progress, memory_refusal, write_materials
from ..meshes.bulk import write_attribute
from ..narrowing import mesh_of
from ..tracking.summary import summary_of
from . import stored
from .recipe import BindingRecipe


class Binding:
    """All that can be refused is done before a helper is touched. What takes much memory waits for `prepare`."""

    def __init__(self, recipe: BindingRecipe, progress: Progress) -> None:
        self._recipe = recipe
        self._build = recipe.build(None, progress)
        self.vertex_count = self._build.refinement.vertex_count

    def prepare(self) -> None:
        refinement, recipe = self._build.refinement, self._recipe
        with memory_refusal():
            self._cage = cage_of(refinement, recipe.snapshot.mesh, recipe.settings)
            self._influences = influences_of(refinement, self._cage, recipe.settings.strength)

    def write(self, surface: Object, cage: Object, *, in_operator: bool) -> list[str]:
        """Returns warnings."""
        # Until it has a cage again the modifier uses no binding, so a failure here shows no broken surface.
        clear(cage)
        with memory_refusal():
            self._build.write(surface, in_operator=in_operator)
            write_materials(mesh_of(surface), self._build.materials())
            self._write_influences(mesh_of(surface))
            self._write_cage(mesh_of(cage))
        mesh_of(cage)[stored.RECORD] = {
            **self._recipe.record(),
            **summary_of(self._build.refinement),
            "has_notches": self._cage.has_notches,
            "has_own_faces": not (self._cage.is_free_form.all() and self._recipe.counts[2]),
        }
        return self._build.warnings

    def _has_chart(self) -> bool:
        """Whether a subdivision can be fitted to the surface. Cage mode has its preview instead."""
        return self._recipe.settings.mode != "cage" and self._recipe.counts[2] > 0 and not self._cage.has_notches

    def _write_influences(self, mesh: Mesh) -> None:
        influences = self._influences
        for name, vertices in zip(stored.CAGE_VERTICES, influences.vertices, strict=True):
            write_attribute(mesh, name, "INT", "POINT", vertices)
        for name, offsets in zip(stored.OFFSETS, influences.offsets, strict=True):
            write_attribute(mesh, name, "FLOAT_VECTOR", "POINT", offsets)
        write_attribute(mesh, stored.SHARES, "FLOAT_VECTOR", "POINT", influences.shares[1:].T)
        if self._has_chart():
            write_attribute(mesh, stored.CHART, "FLOAT_VECTOR", "POINT", influences.chart)
        if self._recipe.has_rest_position:
            write_attribute(mesh, "rest_position", "FLOAT_VECTOR", "POINT", self._build.refinement.vertices())
        self._stamp(mesh)

    def _write_cage(self, mesh: Mesh) -> None:
        cage, cells, lists = self._cage, self._cage.mesh, list(self._lists())
        point_count = max(cells.vertex_count, *(len(values) for *_, values in lists))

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
        if cage.smoothing is not None:
            write_attribute(mesh, stored.SMOOTHING, "FLOAT2", "CORNER", cage.smoothing)
        for name, data_type, values in [
            ("position", "FLOAT_VECTOR", cage.positions),
            (stored.LEADER, "INT", cage.leaders),
            (stored.REFLECTION, "FLOAT4X4", np.pad(cage.reflections.swapaxes(1, 2), [(0, 0), (0, 1), (0, 1)])),
            *lists,
        ]:
            write_attribute(mesh, name, data_type, "POINT", _padded(values, point_count))
        self._stamp(mesh)

    def _lists(self) -> Iterator[tuple[str, str, Array]]:
        """What the nodes know of the bound mesh."""
        recipe, cage, source = self._recipe, self._cage, self._recipe.snapshot.mesh
        corners = slice(source.face_starts[recipe.counts[2]])
        yield stored.COUNTS, "INT", np.array([*recipe.counts, corners.stop])
        if not recipe.has_loose_diagonals:
            faces = np.repeat(np.arange(len(source.face_starts) - 1), np.diff(source.face_starts))
            yield stored.CORNER_VERTICES, "INT", source.corner_verts[corners]
            yield stored.CORNER_FACES, "INT", faces[corners]
            yield stored.CORNER_CREASES, "FLOAT", _corner_creases(source)[corners]
        yield stored.FREE_FORM, "BOOLEAN", cage.is_free_form
        yield stored.SWELL, "FLOAT", cage.swell
        if (is_welded := self._build.refinement.welded_to != np.arange(len(source.positions))).any():
            yield stored.WELDED, "BOOLEAN", is_welded
        if cage.has_notches:
            yield stored.NOTCHED, "BOOLEAN", np.ones(1, bool)
        if self._has_chart():
            yield stored.CHART, "FLOAT_VECTOR", cage.chart[self._build.refinement.welded_to]
            yield stored.SHARP_EDGES, "BOOLEAN", cage.is_sharp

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
    if mesh_of(helper).materials:  # Clearing them makes Blender visit every object.
        mesh_of(helper).materials.clear()
    mesh_of(helper).pop(stored.RECORD, None)


def _corner_creases(source: SourceMesh) -> Array:
    """The sum of the creases of each corner's two edges and its vertex."""
    total = np.zeros(len(source.corner_verts))
    if source.edge_creases is not None:
        previous = np.arange(len(total)) - 1
        previous[source.face_starts[:-1]] = source.face_starts[1:] - 1
        leaving = source.edge_creases[source.corner_edges]
        total += leaving + leaving[previous]
    if source.vertex_creases is not None:
        total += source.vertex_creases[source.corner_verts]
    return total


def _padded(rows: Array, count: int) -> Array:
    return np.pad(rows, [(0, count - len(rows))] + [(0, 0)] * (rows.ndim - 1))
