"""Shade a result: smooth but for its creases, with kept faces as they were."""

import numpy as np
from bpy.types import Mesh

from ..core import Array, Refinement
from .bulk import read_attribute, write_flags
from .snapshot import Snapshot

# Blender stores a custom normal no more finely than this.
_SAME_NORMAL = 1e-4


def write_shading(
    mesh: Mesh, snapshot: Snapshot, refinement: Refinement, placement: Array | None, *, custom_normals: bool
) -> list[str]:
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
        if placement is not None:
            normals = _placed_normals(normals, placement, refinement.face_starts())
        _write_normals(mesh, normals)
    elif has_kept_normals:
        return ["The custom normals of the unselected faces are carried only with Custom Normals on"]
    return []


def _sharp_edges(snapshot: Snapshot, refinement: Refinement, kept_faces: Array) -> Array:
    """The surface's creases, plus the source's sharp marks on borders, loose edges and unselected faces."""
    sharp: Array = refinement.sharp_edges()
    if not snapshot.sharp_marks.any():
        return sharp
    corner_edges = refinement.corner_edges()
    if kept_faces.any():
        corner_edges = corner_edges[np.repeat(~kept_faces, np.diff(refinement.face_starts()))]
    is_inner = np.bincount(corner_edges, minlength=len(sharp)) == 2
    sharp |= refinement.carry_edges(snapshot.sharp_marks) & ~is_inner
    return sharp


def _placed_normals(normals: Array, placement: Array, face_starts: Array) -> Array:
    normals = normals @ np.linalg.inv(placement[:3, :3])
    if np.linalg.det(placement) < 0:  # The faces were flipped, which keeps each one's first corner.
        sizes = np.diff(face_starts)
        first, size = np.repeat(face_starts[:-1], sizes), np.repeat(sizes, sizes)
        normals = normals[first + (first - np.arange(len(normals))) % size]
    return normals


def _write_normals(mesh: Mesh, normals: Array) -> None:
    """A plain `custom_normal` attribute is faster, but would not turn when the mesh is posed or edited."""
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    is_usable = np.isfinite(lengths) & (lengths > 0)
    normals = np.divide(normals, lengths, out=np.zeros_like(normals), where=is_usable)  # Zero keeps Blender's.
    corner_verts = read_attribute(mesh, ".corner_vert", "INT", len(normals))
    at_vertices = np.zeros((len(mesh.vertices), 3), normals.dtype)
    at_vertices[corner_verts] = normals
    if np.allclose(at_vertices[corner_verts], normals, atol=_SAME_NORMAL):
        mesh.normals_split_custom_set_from_vertices(at_vertices.tolist())  # Several times faster.
    else:
        mesh.normals_split_custom_set(normals.tolist())
