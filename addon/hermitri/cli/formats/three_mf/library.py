"""The 3MF Consortium's library, and its arrays and matrices as numpy's."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ....core import Array, HermitriError

# By lib3mf's names. A scene from a 3MF is in millimeters, which is what a slicer takes an STL's numbers for.
MILLIMETERS = {"MicroMeter": 0.001, "MilliMeter": 1, "CentiMeter": 10, "Inch": 25.4, "Foot": 304.8, "Meter": 1000}
# A mesh keeps these in custom properties.
PART_NUMBER = "part_number"
OBJECT_TYPE = "object_type"
# A material keeps its texture's tile styles in this one if they differ between U and V, as a node has only one.
TILING = "tile_styles"
TILE_STYLE_ORDER = ("wrap", "mirror", "clamp", "none")  # as lib3mf numbers them


def library() -> Any:
    try:
        return import_module("lib3mf")
    except (ImportError, OSError):
        raise HermitriError("3MF needs the lib3mf package: run 'pip install lib3mf' with Blender's Python") from None


def from_structures(structures: Sequence[Any], dtype: type, width: int) -> Array:
    return np.frombuffer(b"".join(map(bytes, structures)), dtype).reshape(-1, width)


def as_structures(rows: Array, dtype: type, structure: Any) -> Any:
    return (structure * len(rows)).from_buffer_copy(np.ascontiguousarray(rows, dtype))


def from_transform(transform: Any, scale: float) -> Array:
    """A matrix for lengths that are multiplied by `scale`. 3MF's is transposed, and lacks the constant row."""
    matrix = np.eye(4)
    matrix[:3] = from_structures([transform], np.float32, 3).T
    matrix[:3, 3] *= scale
    return matrix


def as_transform(matrix: Array, scale: float) -> Any:
    fields = (matrix[:3] * (1, 1, 1, scale)).T
    return library().Transform.from_buffer_copy(np.ascontiguousarray(fields, np.float32))


def each_of(iterator: Any) -> list[Any]:
    items = []
    while iterator.MoveNext():
        items.append(iterator.GetCurrent())
    return items
