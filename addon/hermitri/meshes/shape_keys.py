"""Shape keys, each refined as a surface of its own on the basis's topology."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import bmesh
import numpy as np
from bmesh.types import BMesh
from bpy.types import Key, Mesh, Object

from ..core import Array
from ..narrowing import mesh_of, present
from .animation import drivers_set_aside
from .bulk import read_array
from .vertex_groups import Group, dense_weights

# Each end of a slider is clamped by the other, so the minimum is set on both sides of the maximum.
_SETTINGS = ("slider_min", "slider_max", "slider_min", "value", "mute", "vertex_group", "interpolation", "lock_shape")


@dataclass(frozen=True, eq=False)
class KeyShape:
    name: str
    positions: Array
    settings: dict[str, Any]


def read_shapes(key: Key | None) -> list[KeyShape]:
    """The basis comes first."""
    blocks = key.key_blocks if key else ()
    return [KeyShape(block.name, read_array(block.points, "co", 3, np.float32), _settings(block)) for block in blocks]


def read_edited_shapes(editor: Object, elements: BMesh) -> list[KeyShape]:
    """The keys as leaving Edit mode would store them: those relative to the edited one move with it."""
    key = mesh_of(editor).shape_keys
    if key is None:
        return []
    current = _coordinates(vertex.co for vertex in elements.verts)
    layers = elements.verts.layers.shape.values()  # In the keys' order, under the names they had on entering.
    stored = [_coordinates(vertex[layer] for vertex in elements.verts) for layer in layers]
    stored += [current] * (len(key.key_blocks) - len(stored))
    active = min(editor.active_shape_key_index or 0, len(key.key_blocks) - 1)
    # Blender moves the relative keys along only if every vertex existed on entering Edit mode, or copies one that did.
    on_entering = read_array(key.key_blocks[active].points, "co", 3, np.float32)
    passes_on = key.use_relative and np.isin(stored[active].view("V12"), on_entering.view("V12")).all()
    shapes = []
    for index, block in enumerate(key.key_blocks):
        if index == active:
            positions = current
        elif passes_on and _is_built_on(block, key.key_blocks[active]):
            positions = stored[index] + (current - stored[active])
        else:
            positions = stored[index]
        shapes.append(KeyShape(block.name, positions, _settings(block)))
    return shapes


def _coordinates(vectors: Any) -> Array:
    return np.fromiter(chain.from_iterable(vector[:] for vector in vectors), np.float32).reshape(-1, 3)


def _is_built_on(block: Any, other: Any) -> bool:
    for _ in block.id_data.key_blocks:  # Relative keys can form a ring.
        block = block.relative_key
        if block == other:
            return True
    return False


def _settings(block: Any) -> dict[str, Any]:
    return {"relative_key": block.relative_key.name} | {name: getattr(block, name) for name in _SETTINGS}


def mixed_positions(shapes: list[KeyShape], groups: list[Group]) -> Array:
    """Where the sliders of relative keys put the vertices."""
    by_name = {shape.name: shape.positions for shape in shapes}
    mix = shapes[0].positions.copy()
    for shape in shapes[1:]:
        settings = shape.settings
        mask = dense_weights(groups, settings["vertex_group"], len(mix))
        share = settings["value"] * (not settings["mute"]) * (1 if mask is None else mask[:, None])
        mix += share * (shape.positions - by_name[settings["relative_key"]])
    return mix


def resize_blocks(mesh: Mesh, vertex_count: int) -> None:
    """Resize an empty mesh's shape keys to this many vertices. Only a BMesh can do so without deleting them."""
    key = mesh.shape_keys
    if key is None or all(len(block.points) == vertex_count for block in key.key_blocks):
        return
    elements = bmesh.new()
    try:
        if all(len(block.points) for block in key.key_blocks):
            mesh.vertices.add(1)  # With a vertex to read, the BMesh gets a layer for each key.
            elements.from_mesh(mesh)
        bmesh.ops.create_circle(elements, segments=vertex_count - len(elements.verts), radius=1)
        elements.to_mesh(mesh)
    finally:
        elements.free()
    mesh.clear_geometry()


def fit_blocks(owner: Object, names: list[str]) -> None:
    """Give the mesh keys of these names. Its first key always stays, since removing that would free a data-block."""
    if key := mesh_of(owner).shape_keys:
        blocks = key.key_blocks
        if len(blocks) == len(names):
            for block, name in zip(blocks, names, strict=True):
                if block.name not in names and name not in blocks:
                    block.name = name  # Blender takes the animation along.
        kept = 1
        while kept < len(blocks) and blocks.keys()[: kept + 1] == names[: kept + 1]:
            kept += 1
        if kept < len(blocks):
            with drivers_set_aside(key):
                for block in reversed(blocks[kept:]):
                    owner.shape_key_remove(block)
        if names and blocks[0].name != names[0]:
            blocks[0].name = names[0]
        names = names[kept:]
    for name in names:
        owner.shape_key_add(name=name, from_mix=False)


def write_shape_positions(mesh: Mesh, index: int, positions: Array) -> None:
    block = present(mesh.shape_keys).key_blocks[index]
    block.points.foreach_set("co", np.ascontiguousarray(positions, np.float32).ravel())


def write_shape_settings(key: Key, shape: KeyShape) -> None:
    block = key.key_blocks[shape.name]
    block.relative_key = key.key_blocks[shape.settings["relative_key"]]
    for name in _SETTINGS:
        setattr(block, name, shape.settings[name])


def copy_timing(source: Key, target: Key) -> list[str]:
    if (target.use_relative, target.eval_time) != (source.use_relative, source.eval_time):
        target.use_relative = source.use_relative
        target.eval_time = source.eval_time
    frames, new_frames = (read_array(key.key_blocks, "frame", 1, np.float32) for key in (source, target))
    if source.use_relative or np.allclose(frames, new_frames):
        return []
    return ["The absolute shape keys are evenly spaced in the result, since their timing cannot be carried"]
