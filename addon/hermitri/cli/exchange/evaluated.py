"""The meshes that the scene shows, for the formats that are written from arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core import Array
from ...meshes.bulk import read_array, read_attribute
from ...narrowing import mesh_of, present


@dataclass(frozen=True)
class EvaluatedMesh:
    """One instance's mesh, with modifiers applied. It is valid until the next instance is asked for."""

    owner: Object
    mesh: Mesh
    matrix: Array

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self.matrix) < 0)

    def local_positions(self) -> Array:
        return read_attribute(self.mesh, "position", "FLOAT_VECTOR", len(self.mesh.vertices))

    def positions(self) -> Array:
        """The vertices in world space, as doubles."""
        positions: Array = self.local_positions() @ self.matrix[:3, :3].T + self.matrix[:3, 3]
        return positions

    def corner_verts(self) -> Array:
        return read_attribute(self.mesh, ".corner_vert", "INT", len(self.mesh.loops))

    def triangle_corners(self) -> Array:
        return read_array(self.mesh.loop_triangles, "loops", 3, np.uint32)

    def triangle_faces(self) -> Array:
        return read_array(self.mesh.loop_triangle_polygons, "value", 1, np.int32)

    def face_slots(self) -> Array:
        slots = read_attribute(self.mesh, "material_index", "INT", len(self.mesh.polygons))
        clipped: Array = slots.clip(0, max(len(self.mesh.materials) - 1, 0))
        return clipped

    def materials(self) -> list[bpy.types.Material | None]:
        slots = [present(each.original) if each else None for each in self.mesh.materials]
        own = [slot.material if slot.link == "OBJECT" else None for slot in self.owner.material_slots]
        return [(own[index] if index < len(own) else None) or each for index, each in enumerate(slots)] or [None]

    def uvs(self) -> Array | None:
        name = next((layer.name for layer in self.mesh.uv_layers if layer.active_render), None)
        name = name or next((layer.name for layer in self.mesh.uv_layers), None)
        return read_attribute(self.mesh, name, "FLOAT2", len(self.mesh.loops)) if name else None


def evaluated_meshes() -> Iterator[EvaluatedMesh]:
    """Every visible mesh. Instances, curves and text come as meshes too."""
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if instance and instance.object and instance.object.type == "MESH" and instance.show_self:
            owner = present(instance.object.original)
            yield EvaluatedMesh(owner, mesh_of(instance.object), np.array(instance.matrix_world, float))
