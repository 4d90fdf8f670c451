"""Replace a mesh's selection, in Object mode."""

import numpy as np
from bpy.types import Mesh

from ..core import Array, SourceMesh
from .bulk import write_flags


def write_selection(mesh: Mesh, arrays: SourceMesh, domain: str, chosen: Array) -> None:
    """Select the `chosen` edges or faces. Edit mode expects their edges and vertices to be selected too."""
    faces, edges = np.zeros(len(mesh.polygons), bool), np.zeros(len(mesh.edges), bool)
    if domain == "FACE":
        faces = chosen
        edges[arrays.corner_edges[np.repeat(faces, np.diff(arrays.face_starts))]] = True
    else:
        edges = chosen
    vertices = np.zeros(len(mesh.vertices), bool)
    vertices[arrays.edges[edges]] = True
    write_flags(mesh, ".select_vert", "POINT", vertices)
    write_flags(mesh, ".select_edge", "EDGE", edges)
    write_flags(mesh, ".select_poly", "FACE", faces)
