"""Copies of a mesh to read or work on. They are never in the file, so a handler may make them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import bmesh
from bmesh.types import BMesh
from bpy.types import Mesh


@contextmanager
def edited_copy(mesh: Mesh) -> Iterator[BMesh]:
    """The mesh as Edit mode has it. Converting the editor's own would renumber the object's hooks and children."""
    copy = bmesh.from_edit_mesh(mesh).copy()
    try:
        yield copy
    finally:
        copy.free()


@contextmanager
def scratch_mesh(elements: BMesh) -> Iterator[Mesh]:
    """It has no materials and no shape keys."""
    temporary_data: Any = bpy.data.temp_data()
    with temporary_data as data:
        mesh = data.meshes.new("Scratch")
        elements.to_mesh(mesh)
        yield mesh


@contextmanager
def scratch_copy(mesh: Mesh) -> Iterator[Mesh]:
    elements = bmesh.new()
    try:
        elements.from_mesh(mesh, face_normals=False, vertex_normals=False)
        with scratch_mesh(elements) as copy:
            yield copy
    finally:
        elements.free()
