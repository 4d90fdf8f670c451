"""Blender's type stubs allow None, or any kind of data, in many places where Blender itself does not."""

from typing import TypeVar

from bpy.types import Mesh, Object

Value = TypeVar("Value")


def present(value: Value | None) -> Value:
    assert value is not None
    return value


def mesh_of(owner: Object) -> Mesh:
    assert isinstance(owner.data, Mesh)
    return owner.data
