"""Shade a result: smooth but for its creases, with kept faces as they were."""

import bpy
import numpy as np
from bpy.types import Mesh

from ..core import Array, Refinement
from .bulk import remove_attribute, write_attribute, write_flags
from .snapshot import Snapshot

_HAS_FLOAT_NORMALS = bpy.app.version >= (4, 5)


def write_shading(mesh: Mesh, snapshot: Snapshot, refinement: Refinement, *, custom_normals: bool) -> list[str]:
    source = snapshot.mesh
    kept_faces = ~refinement.refined_faces()
    write_flags(mesh, "sharp_edge", "EDGE", _sharp_edges(snapshot, refinement, kept_faces))
    if source.selection is not None and source.flat_faces is not None:
        write_flags(mesh, "sharp_face", "FACE", kept_faces & refinement.carry_faces(source.flat_faces))

    has_kept_normals = snapshot.has_custom_normals and kept_faces.any()
    if custom_normals:
        normals = refinement.corner_normals()
        if has_kept_normals and source.corner_normals is not None:
            kept_corners = np.repeat(kept_faces, np.diff(refinement.face_starts()))
            normals[kept_corners] = refinement.carry_corners(source.corner_normals)[kept_corners]
        _write_normals(mesh, normals, will_deform=snapshot.will_deform)
    elif has_kept_normals:
        return ["The custom normals of the unselected faces are carried only with Custom Normals on"]
    return []


def _sharp_edges(snapshot: Snapshot, refinement: Refinement, kept_faces: Array) -> Array:
    """Between refined faces the surface decides. Kept faces, borders and loose edges keep the source's marks."""
    sharp: Array = refinement.sharp_edges()
    if not snapshot.sharp_marks.any():
        return sharp
    corner_edges = refinement.corner_edges()
    if kept_faces.any():
        corner_edges = corner_edges[np.repeat(~kept_faces, np.diff(refinement.face_starts()))]
    is_inner = np.bincount(corner_edges, minlength=len(sharp)) == 2
    sharp |= refinement.carry_edges(snapshot.sharp_marks) & ~is_inner
    return sharp


def _write_normals(mesh: Mesh, normals: Array, *, will_deform: bool) -> None:
    # The plain attribute is exact and far faster, but only Blender's encoded normals turn with a deforming mesh.
    if _HAS_FLOAT_NORMALS and not will_deform:
        write_attribute(mesh, "custom_normal", "FLOAT_VECTOR", "CORNER", normals)
    else:
        remove_attribute(mesh, "custom_normal")
        mesh.normals_split_custom_set(normals)
