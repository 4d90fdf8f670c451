"""Shape keys, each refined as a surface of its own on the basis's topology."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import Key, Object

from ..core import Array, Refinement
from .bulk import read_array

# Each end of a slider is clamped by the other, so the minimum is set on both sides of the maximum.
_SETTINGS = ("slider_min", "slider_max", "slider_min", "value", "mute", "vertex_group", "interpolation", "lock_shape")


@dataclass(frozen=True, eq=False)
class KeyShape:
    name: str
    positions: Array
    relative_to: str
    settings: dict[str, Any]


def read_shapes(key: Key | None) -> list[KeyShape]:
    """The basis comes first."""
    return [
        KeyShape(
            block.name,
            read_array(block.points, "co", 3, np.float32),
            block.relative_key.name,
            {name: getattr(block, name) for name in _SETTINGS},
        )
        for block in (key.key_blocks if key else ())
    ]


def add_blocks(owner: Object, shapes: list[KeyShape]) -> None:
    """Every new block starts as a copy of the mesh's positions."""
    for shape in shapes:
        owner.shape_key_add(name=shape.name, from_mix=False)


def write_shape_positions(key: Key, shape: KeyShape, refinement: Refinement) -> None:
    positions = np.ascontiguousarray(refinement.posed(shape.positions), np.float32)
    key.key_blocks[shape.name].points.foreach_set("co", positions.ravel())


def write_shape_settings(key: Key, shape: KeyShape) -> None:
    block = key.key_blocks[shape.name]
    block.relative_key = key.key_blocks[shape.relative_to]
    for name in _SETTINGS:
        setattr(block, name, shape.settings[name])


def copy_timing(source: Key, target: Key) -> list[str]:
    target.use_relative, target.eval_time = source.use_relative, source.eval_time
    frames, new_frames = (read_array(key.key_blocks, "frame", 1, np.float32) for key in (source, target))
    if source.use_relative or np.allclose(frames, new_frames):
        return []
    return ["The absolute shape keys are evenly spaced in the result, since their timing cannot be carried"]
