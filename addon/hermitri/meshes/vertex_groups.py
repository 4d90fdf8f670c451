"""Vertex groups, held sparsely so that they cost in step with the weights that they have."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import chain

import bpy
import numpy as np
from bpy.types import ArmatureModifier, Mesh, Object, VertexGroup

from ..core import Array, HermitriError, Refinement
from ..options import Options
from .bulk import write_attribute

# One `VertexGroup.add` costs as much as converting a dense attribute does for this many vertices.
_VERTICES_PER_ADD = 100
# Weights that agree this far differ only by a file's rounding.
_WEIGHT_DECIMALS = 3
_SCRATCH_ATTRIBUTE = "hermitri weights"


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    locked: bool
    vertices: Array
    weights: Array


def read_groups(owner: Object, mesh: Mesh) -> list[Group]:
    if not owner.vertex_groups:
        return []
    # Blender has no bulk access to weights.
    entries = ((index, item.group, item.weight) for index, vertex in enumerate(mesh.vertices) for item in vertex.groups)
    table = np.fromiter(chain.from_iterable(entries), np.float64).reshape(-1, 3)
    table = table[np.argsort(table[:, 1], kind="stable")]
    starts = np.searchsorted(table[:, 1], np.arange(len(owner.vertex_groups) + 1))
    vertices, weights = table[:, 0].astype(np.int32), table[:, 2].astype(np.float32)
    return [
        Group(group.name, group.lock_weight, vertices[start:end], weights[start:end])
        for group, start, end in zip(owner.vertex_groups, starts[:-1], starts[1:], strict=True)
    ]


def relax_weights(groups: list[Group], options: Options, vertex_count: int) -> Array | None:
    name = options["relax_group"]
    if not (name and options["relax"]):
        return None
    weights = dense_weights(groups, name, vertex_count)
    if weights is None:
        raise HermitriError(f"The source has no vertex group '{name}': pick another Relax Group, or clear it")
    return weights


def dense_weights(groups: list[Group], name: str, vertex_count: int) -> Array | None:
    group = next((group for group in groups if group.name == name), None)
    if group is None:
        return None
    weights = np.zeros(vertex_count, np.float32)
    weights[group.vertices] = np.clip(group.weights, 0, 1)
    return weights


def bone_names(owner: Object) -> set[str]:
    rigs = [each.object for each in owner.modifiers if isinstance(each, ArmatureModifier) and each.object]
    return {bone.name for rig in rigs if rig.pose for bone in rig.pose.bones}


def trial_poses(owner: Object, groups: list[Group], positions: Array) -> list[Array]:
    """A pose that moves every bone its own way, in which the core sees which vertices the rig can pull apart."""
    names = bone_names(owner)
    bones = [group for group in groups if group.name in names]
    if not bones:
        return []
    shifts, totals = np.zeros(positions.shape), np.zeros((len(positions), 1))
    for bone, direction in zip(bones, np.random.default_rng(0).normal(size=(len(bones), 3)), strict=True):
        shifts[bone.vertices] += bone.weights[:, None] * direction
        totals[bone.vertices, 0] += bone.weights
    return [positions + np.round(shifts / np.where(totals, totals, 1), _WEIGHT_DECIMALS)]


def write_groups(owner: Object, mesh: Mesh, groups: list[Group], refinement: Refinement, *, in_operator: bool) -> None:
    """Write the refined weights, under temporary names that `name_groups` replaces."""
    with _in_empty_scene() if in_operator and groups else nullcontext():
        for index, group in enumerate(groups):
            vertices, weights = refinement.carry_weights(group.vertices, group.weights)
            # The fast way is an operator, which neither a handler nor a property callback may call.
            if not in_operator or len(vertices) * _VERTICES_PER_ADD < len(mesh.vertices):
                written = _add_one_by_one(owner, vertices, weights)
            else:
                written = _convert_from_attribute(owner, mesh, vertices, weights)
            written.name = f"{_SCRATCH_ATTRIBUTE} {index}"
            written.lock_weight = group.locked


@contextmanager
def _in_empty_scene() -> Iterator[None]:
    """Calling an operator evaluates the context's scene, which must not see a half-written mesh."""
    scene = bpy.data.scenes.new("Hermitri scratch")
    try:
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            yield
    finally:
        bpy.data.scenes.remove(scene)


def name_groups(owner: Object, groups: list[Group]) -> None:
    """Call this last: Blender lets a group take an attribute's name, but no attribute take a group's."""
    for written, group in zip(owner.vertex_groups, groups, strict=True):
        written.name = group.name


def _add_one_by_one(owner: Object, vertices: Array, weights: Array) -> VertexGroup:
    group = owner.vertex_groups.new(name=_SCRATCH_ATTRIBUTE)
    full, partial = weights >= 1, (weights > 0) & (weights < 1)
    group.add(vertices[full].tolist(), 1.0, "REPLACE")
    for vertex, weight in zip(vertices[partial].tolist(), weights[partial].tolist(), strict=True):
        group.add((vertex,), weight, "REPLACE")
    return group


def _convert_from_attribute(owner: Object, mesh: Mesh, vertices: Array, weights: Array) -> VertexGroup:
    dense = np.zeros(len(mesh.vertices), np.float32)
    dense[vertices] = np.minimum(weights, 1)
    write_attribute(mesh, _SCRATCH_ATTRIBUTE, "FLOAT", "POINT", dense)
    mesh.attributes.active = mesh.attributes[_SCRATCH_ATTRIBUTE]
    with bpy.context.temp_override(object=owner, active_object=owner, edit_object=None):
        bpy.ops.geometry.attribute_convert(mode="VERTEX_GROUP")
    return owner.vertex_groups[-1]
