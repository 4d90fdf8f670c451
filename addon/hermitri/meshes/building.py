"""Refine a snapshot, and write the refinement to a Blender mesh."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Material, Mesh, Object

from ..core import Array, HermitriError, Refinement, Settings, check_positions
from ..narrowing import mesh_of, present
from ..options import DISTANCES, Options, core_settings
from ..rna import find_block
from . import shape_keys
from .animation import follow_animation
from .bulk import write_attribute
from .layers import write_active_layers, write_layer
from .shading import write_shading
from .snapshot import Snapshot, same
from .vertex_groups import name_groups, write_groups

Progress = Callable[[float], None]

_SURFACE_SHARE = 0.4  # Of the progress bar. Writing the mesh takes the rest.


def depsgraph_for(context: Context, options: Options) -> Depsgraph | None:
    return context.evaluated_depsgraph_get() if options["use_modifiers"] else None


def settings_for(shown: Object, options: Options, placement: Array | None = None) -> Settings:
    """The core works in the source's space, and a distance has to hold where the object's scale is largest."""
    matrix = np.array(shown.matrix_world)[:3, :3]
    if placement is not None:
        matrix = matrix @ placement[:3, :3]
    stretch = float(np.linalg.norm(matrix, 2)) if np.isfinite(matrix).all() else 1.0
    stretch = float(f"{stretch:.5g}")  # Turning an object changes its stretch by rounding.
    return core_settings({**options, **{name: options[name] / (stretch or 1.0) for name in DISTANCES}})


def shared_settings(users: Sequence[Object], options: Options, placement: Array | None = None) -> Settings:
    """The settings for a mesh that all of `users` show: those of the largest, whose distances are the strictest."""
    each = (settings_for(user, options, placement) for user in users)
    return min(each, key=lambda settings: [getattr(settings, name) for name in DISTANCES])


@contextmanager
def memory_refusal() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise HermitriError("The result does not fit in memory: lower the segments") from None


def write_materials(mesh: Mesh, materials: Sequence[Material | None]) -> None:
    """Slot by slot, since clearing them would reset the faces' indices and the objects' own materials."""
    while len(mesh.materials) > len(materials):
        mesh.materials.pop()
    for slot, material in enumerate(materials):
        if slot == len(mesh.materials):
            mesh.materials.append(material)
        elif mesh.materials[slot] != material:
            mesh.materials[slot] = material


class Build:
    """One snapshot's surface, ready to be written to a mesh. `placement` is a 4 x 4 matrix that moves it there."""

    def __init__(
        self,
        snapshot: Snapshot,
        settings: Settings,
        custom_normals: bool,
        *,
        placement: Array | None = None,
        earlier: "Build | None" = None,
        progress: Progress | None = None,
    ) -> None:
        self.snapshot = snapshot
        self.settings = settings
        self.custom_normals = custom_normals
        self.placement = placement
        self._progress = report = progress or (lambda fraction: None)
        for shape in snapshot.shapes[1:]:  # Once the writing has begun it is too late to refuse.
            check_positions(shape.positions)
        with memory_refusal():
            self.refinement: Refinement = Refinement(
                snapshot.mesh,
                settings,
                dtype=np.float32,
                progress=lambda fraction: report(fraction * _SURFACE_SHARE),  # With `self`, a cycle would hold memory.
                previous=earlier.refinement if earlier else None,
            )
        self.warnings = [*self.refinement.report.messages(), *snapshot.warnings]

    def new_mesh(self, source: Object) -> Mesh:
        """A mesh with no users, and with the source's materials and shape keys. A handler may not call this."""
        original = mesh_of(source)
        mesh = bpy.data.meshes.new(original.name)
        # Groups and shape keys are reached through an object. One outside the scene costs no evaluation.
        owner = bpy.data.objects.new("Hermitri scratch", mesh)
        try:
            self.write(owner, in_operator=True)
            write_materials(mesh, self.materials())
            copy_properties(original, mesh)
            if key := mesh.shape_keys:
                for shape in self.snapshot.shapes:
                    shape_keys.write_shape_settings(key, shape)
                self.warnings += shape_keys.copy_timing(present(original.shape_keys), key)
                self.warnings += follow_animation(original.shape_keys, key, {})
            if self.snapshot.groups and source.vertex_groups.active:
                owner.vertex_groups.active_index = source.vertex_groups.active_index
        except BaseException:
            bpy.data.batch_remove([owner, mesh])
            raise
        bpy.data.objects.remove(owner)
        return mesh

    def materials(self) -> list[Material | None]:
        return [find_block(*material) if material else None for material in self.snapshot.materials]

    def write(self, owner: Object, *, in_operator: bool = False) -> None:
        """Replace the elements, layers, groups and key positions of the owner's mesh.

        Frees no data-block. The only one that it makes is the `Key` of a mesh that gets its first shape keys.
        """
        mesh, snapshot = mesh_of(owner), self.snapshot
        active_group = present(owner.vertex_groups.active_index)
        with memory_refusal():
            self._write_elements(mesh)
            write_groups(owner, mesh, snapshot.groups, self.refinement, in_operator=in_operator)
            shape_keys.fit_blocks(owner, [shape.name for shape in snapshot.shapes])
            self._write_data(mesh, None, has_moved=True)
        name_groups(owner, snapshot.groups)
        if 0 <= active_group < len(snapshot.groups):
            owner.vertex_groups.active_index = active_group

    def can_overwrite(self, earlier: "Build") -> bool:
        """Whether the earlier build's mesh has this build's faces, weights, layers and keys."""
        is_turned_over = self._is_mirrored() or earlier._is_mirrored()
        return self.refinement.reused and not is_turned_over and same(self._layout(), earlier._layout())

    def overwrite(self, mesh: Mesh, earlier: "Build") -> None:
        """Write only what differs from the earlier build."""
        has_moved = not same(
            [self.settings, self.placement, self.snapshot.mesh],
            [earlier.settings, earlier.placement, earlier.snapshot.mesh],
        )
        with memory_refusal():
            self._write_data(mesh, earlier, has_moved=has_moved)

    def _layout(self) -> list[object]:
        snapshot = self.snapshot
        return [
            self.custom_normals,
            snapshot.groups,
            [(layer.name, layer.data_type, layer.domain) for layer in snapshot.layers],
            [shape.name for shape in snapshot.shapes],
        ]

    def _is_mirrored(self) -> bool:
        return self.placement is not None and bool(np.linalg.det(self.placement) < 0)

    def _write_elements(self, mesh: Mesh) -> None:
        refinement = self.refinement
        # What can fail comes first, while the mesh is whole.
        refinement.vertices()
        face_starts = refinement.face_starts()[:-1].view(np.uint32)
        arrays = [
            (".edge_verts", "INT32_2D", "EDGE", refinement.edges()),
            (".corner_vert", "INT", "CORNER", refinement.corner_verts()),
            (".corner_edge", "INT", "CORNER", refinement.corner_edges()),
        ]
        mesh.clear_geometry()
        shape_keys.resize_blocks(mesh, refinement.vertex_count)
        mesh.vertices.add(refinement.vertex_count)
        mesh.edges.add(refinement.edge_count)
        mesh.loops.add(refinement.corner_count)
        mesh.polygons.add(refinement.face_count)
        for array in arrays:
            write_attribute(mesh, *array)
        mesh.polygons.foreach_set("loop_start", face_starts)

    def _write_data(self, mesh: Mesh, earlier: "Build | None", *, has_moved: bool) -> None:
        snapshot, refinement = self.snapshot, self.refinement
        layers = snapshot.layers
        # Blended layers follow the points that slide within a face, and so change with the surface.
        if earlier and not (has_moved and layers and (refinement.slides or earlier.refinement.slides)):
            layers = [new for new, old in zip(layers, earlier.snapshot.layers, strict=True) if not same(new, old)]
        shapes = snapshot.shapes[1:] if has_moved else []
        steps = _Steps(self._progress, 2 + len(layers) + len(shapes))

        positions = self._placed(refinement.vertices(), snapshot.mesh.positions)
        write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
        mesh.vertices[0].co = positions[0]  # A bulk write leaves the cached bounds and ray-cast trees as they were.
        if mesh.shape_keys:
            shape_keys.write_shape_positions(mesh, 0, positions)
        steps.advance()
        for layer in layers:
            write_layer(mesh, layer, refinement, snapshot.mesh.corner_verts)
            steps.advance()
        write_active_layers(mesh, snapshot.active_layers)
        for index, shape in enumerate(shapes, start=1):
            shape_keys.write_shape_positions(mesh, index, self._placed(self._posed(shape), shape.positions))
            steps.advance()
        mesh.update()
        if self._is_mirrored():
            mesh.flip_normals()
        self.warnings += write_shading(mesh, snapshot, refinement, self.placement, custom_normals=self.custom_normals)
        steps.advance()

    def _posed(self, shape: shape_keys.KeyShape) -> Array:
        try:
            return self.refinement.posed(shape.positions)
        except HermitriError as error:
            self.warnings.append(f"The shape key '{shape.name}' is carried with flat faces. {error}")
            return self.refinement.carry_points(shape.positions)

    def _placed(self, vertices: Array, source_positions: Array) -> Array:
        """Every position passes through here. One that is not finite would poison bounds, physics and renders."""
        if not np.isfinite(vertices).all():
            is_lost = ~np.isfinite(vertices).all(axis=1, keepdims=True)
            vertices = np.where(is_lost, self.refinement.carry_points(source_positions), vertices)
            self.warnings.append(f"Vertices with no finite place ({is_lost.sum():,}): left on their flat faces")
        if self.placement is None:
            return vertices
        largest = np.finfo(np.float32).max
        placed: Array = np.clip(vertices @ self.placement[:3, :3].T + self.placement[:3, 3], -largest, largest)
        return placed


def copy_properties(source: Mesh, mesh: Mesh) -> None:
    for name, value in source.items():  # type: ignore[attr-defined, func-returns-value]
        if not name.startswith("hermitri"):  # The source may be a result itself.
            mesh[name] = value
    if not source.use_auto_texspace:
        mesh.use_auto_texspace = False
        mesh.texspace_location = source.texspace_location
        mesh.texspace_size = source.texspace_size


@dataclass
class _Steps:
    """Spreads the writing's share of the progress bar over `count` steps."""

    progress: Progress
    count: int
    done: int = field(default=0, init=False)

    def advance(self) -> None:
        self.done += 1
        self.progress(_SURFACE_SHARE + (1 - _SURFACE_SHARE) * self.done / self.count)
