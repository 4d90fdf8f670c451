"""Whole arrays in and out of Blender's attributes. Any dtype but Blender's own is a hundred times slower."""

from typing import Any, NamedTuple

import numpy as np
from bpy.types import Mesh

from ..core import Array


class Storage(NamedTuple):
    field: str
    width: int
    dtype: type


STORAGE = {
    "BOOLEAN": Storage("value", 1, np.bool_),
    "INT8": Storage("value", 1, np.int8),
    "INT": Storage("value", 1, np.int32),
    "INT16_2D": Storage("value", 2, np.int16),
    "INT32_2D": Storage("value", 2, np.int32),
    "FLOAT": Storage("value", 1, np.float32),
    "FLOAT2": Storage("vector", 2, np.float32),
    "FLOAT_VECTOR": Storage("vector", 3, np.float32),
    "FLOAT4": Storage("vector", 4, np.float32),
    "FLOAT_COLOR": Storage("color", 4, np.float32),
    "BYTE_COLOR": Storage("color", 4, np.float32),
    "QUATERNION": Storage("value", 4, np.float32),
    "FLOAT4X4": Storage("value", 16, np.float32),
}


def read_array(collection: Any, field: str, width: int, dtype: type) -> Array:
    values: Array = np.empty(len(collection) * width, dtype)
    collection.foreach_get(field, values)
    return values.reshape(-1, width) if width > 1 else values


def read_attribute(mesh: Mesh, name: str, data_type: str, count: int) -> Array:
    """Blender leaves out a built-in attribute that is all zero, so a missing one reads as `count` zeros."""
    storage = STORAGE[data_type]
    attribute: Any = mesh.attributes.get(name)
    if attribute is None or attribute.data_type != data_type or len(attribute.data) != count:
        return np.zeros((count, storage.width) if storage.width > 1 else count, storage.dtype)
    return read_array(attribute.data, *storage)


def write_attribute(mesh: Mesh, name: str, data_type: Any, domain: Any, values: Array) -> None:
    if not len(values):
        return
    attribute: Any = mesh.attributes.get(name)
    if attribute is not None and (attribute.data_type, attribute.domain) != (data_type, domain):
        mesh.attributes.remove(attribute)
        attribute = None
    if attribute is None:
        attribute = mesh.attributes.new(name, data_type, domain)
    storage = STORAGE[data_type]
    attribute.data.foreach_set(storage.field, np.ascontiguousarray(values, storage.dtype).ravel())


def write_flags(mesh: Mesh, name: str, domain: str, flags: Array) -> None:
    if flags.any():
        write_attribute(mesh, name, "BOOLEAN", domain, flags)
    else:
        remove_attribute(mesh, name)


def remove_attribute(mesh: Mesh, name: str) -> None:
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
