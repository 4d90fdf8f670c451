"""Refine a snapshot, and write the refinement to a Blender mesh."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Key, Material, Mesh, Object

from ..core import HermitriError, Refinement, Settings
from ..narrowing import mesh_of, present
from ..options import Options, core_settings
from . import shape_keys
from .animation import copy_animation
from .bulk import write_attribute
from .layers import write_active_layers, write_layer
from .shading import write_shading
from .snapshot import Snapshot, same
from .vertex_groups import name_groups, write_groups

Progress = Callable[[float], None]
Part = TypeVar("Part")

_SURFACE_SHARE = 0.4  # Of the progress bar. Writing the mesh takes the rest.


def depsgraph_for(context: Context, options: Options) -> Depsgraph | None:
    return context.evaluated_depsgraph_get() if options["use_modifiers"] else None


def settings_for(shown: Object, options: Options) -> Settings:
    """The core works in object space, and the tolerance has to hold where the object's scale is largest."""
    matrix = np.array(shown.matrix_world)[:3, :3]
    stretch = float(np.linalg.norm(matrix, 2)) if np.isfinite(matrix).all() else 1.0
    return core_settings({**options, "tolerance": options["tolerance"] / (stretch or 1.0)})


@contextmanager
def memory_refusal() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise HermitriError("The result does not fit in memory: lower the segments") from None


class Build:
    """One snapshot's surface, ready to be written to a new mesh or over the mesh of an earlier build."""

    def __init__(
        self,
        snapshot: Snapshot,
        settings: Settings,
        custom_normals: bool,
        *,
        earlier: "Build | None" = None,
        progress: Progress | None = None,
    ) -> None:
        self.snapshot, self.settings, self.custom_normals = snapshot, settings, custom_normals
        self._progress = report = progress or (lambda fraction: None)
        with memory_refusal():
            self.refinement: Refinement = Refinement(
                snapshot.mesh,
                settings,
                dtype=np.float32,
                progress=lambda fraction: report(fraction * _SURFACE_SHARE),  # With `self`, a cycle would hold memory.
                previous=earlier.refinement if earlier else None,
            )
        self.warnings = [*self.refinement.report.messages(), *snapshot.warnings]

    def new_mesh(self, source: Object, *, in_handler: bool = False) -> Mesh:
        mesh = bpy.data.meshes.new(mesh_of(source).name)
        # Groups and shape keys are reached through an object. One outside the scene costs no evaluation.
        owner = bpy.data.objects.new("Hermitri scratch", mesh)
        try:
            with memory_refusal():
                self._write_connectivity(mesh)
                write_groups(owner, mesh, self.snapshot.groups, self.refinement, in_handler=in_handler)
                shape_keys.add_blocks(owner, self.snapshot.shapes)
                self._write_data(mesh, mesh_of(source), None)
            name_groups(owner, self.snapshot.groups)
            for material in self.materials():
                mesh.materials.append(material)
            _copy_properties(mesh_of(source), mesh)
            if self.snapshot.groups and source.vertex_groups.active:
                owner.vertex_groups.active_index = source.vertex_groups.active_index
        except BaseException:
            bpy.data.batch_remove([owner, mesh])
            raise
        bpy.data.objects.remove(owner)
        return mesh

    def materials(self) -> list[Material | None]:
        return [bpy.data.materials[key] if key else None for key in self.snapshot.materials]  # type: ignore[index]

    def can_overwrite(self, earlier: "Build") -> bool:
        """Whether the earlier build's mesh has this build's faces, weights, layers, keys and materials."""
        return self.refinement.reused and same(self._layout(), earlier._layout())

    def overwrite(self, mesh: Mesh, source: Object, earlier: "Build", *, refresh_keys: bool) -> None:
        """Write only what differs from the earlier build, and with `refresh_keys` the shape keys in full."""
        with memory_refusal():
            self._write_data(mesh, mesh_of(source), earlier, refresh_keys=refresh_keys)

    def _layout(self) -> list[object]:
        snapshot = self.snapshot
        return [
            self.custom_normals,
            snapshot.groups,
            snapshot.materials,
            snapshot.shape_animation,
            [(layer.name, layer.data_type, layer.domain) for layer in snapshot.layers],
            [shape.name for shape in snapshot.shapes],
        ]

    def _write_connectivity(self, mesh: Mesh) -> None:
        refinement = self.refinement
        mesh.vertices.add(refinement.vertex_count)
        mesh.edges.add(refinement.edge_count)
        mesh.loops.add(refinement.corner_count)
        mesh.polygons.add(refinement.face_count)
        write_attribute(mesh, ".edge_verts", "INT32_2D", "EDGE", refinement.edges())
        write_attribute(mesh, ".corner_vert", "INT", "CORNER", refinement.corner_verts())
        write_attribute(mesh, ".corner_edge", "INT", "CORNER", refinement.corner_edges())
        mesh.polygons.foreach_set("loop_start", refinement.face_starts()[:-1].view(np.uint32))

    def _write_data(self, mesh: Mesh, source: Mesh, earlier: "Build | None", *, refresh_keys: bool = True) -> None:
        snapshot, refinement = self.snapshot, self.refinement
        layers = _changed(snapshot.layers, earlier.snapshot.layers if earlier else None)
        steps = _Steps(self._progress, 2 + len(layers) + len(snapshot.shapes))

        write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", refinement.vertices())
        steps.advance()
        for layer in layers:
            write_layer(mesh, layer, refinement, snapshot.mesh.corner_verts)
            steps.advance()
        write_active_layers(mesh, snapshot.active_layers)
        if snapshot.shapes:
            self._write_keys(
                present(mesh.shape_keys), present(source.shape_keys), None if refresh_keys else earlier, steps
            )
        mesh.update()
        self.warnings += write_shading(mesh, snapshot, refinement, custom_normals=self.custom_normals)
        steps.advance()

    def _write_keys(self, key: Key, source_key: Key, earlier: "Build | None", steps: "_Steps") -> None:
        shapes = self.snapshot.shapes
        # Dragging a key's slider changes no position, and must not wait for any.
        has_moved = not (
            earlier and same([self.settings, self.snapshot.mesh], [earlier.settings, earlier.snapshot.mesh])
        )
        for shape in shapes:
            if has_moved:
                shape_keys.write_shape_positions(key, shape, self.refinement)
            steps.advance()
        for shape in _changed(shapes, earlier.snapshot.shapes if earlier else None):
            shape_keys.write_shape_settings(key, shape)
        self.warnings += shape_keys.copy_timing(source_key, key)
        if earlier is None:
            self.warnings += copy_animation(source_key, key)


def _copy_properties(source: Mesh, mesh: Mesh) -> None:
    for name, value in source.items():  # type: ignore[attr-defined, func-returns-value]
        mesh[name] = value
    if not source.use_auto_texspace:
        mesh.use_auto_texspace = False
        mesh.texspace_location, mesh.texspace_size = source.texspace_location, source.texspace_size


def _changed(parts: list[Part], earlier: list[Part] | None) -> list[Part]:
    return parts if earlier is None else [new for new, old in zip(parts, earlier, strict=True) if not same(new, old)]


@dataclass
class _Steps:
    """Spreads the writing's share of the progress bar over `count` steps."""

    progress: Progress
    count: int
    done: int = field(default=0, init=False)

    def advance(self) -> None:
        self.done += 1
        self.progress(_SURFACE_SHARE + (1 - _SURFACE_SHARE) * self.done / self.count)
