"""The faces that a result was made from, kept on the result because the source is never written to."""

import zlib
from typing import Any

import numpy as np
from mathutils.kdtree import KDTree

from ..core import Array, SourceMesh


def remember_region(link: Any, mesh: SourceMesh) -> None:
    if mesh.selection is not None:
        link["region"] = {
            "topology": _checksum(mesh),
            "faces": np.flatnonzero(mesh.selection).astype(np.int32),
            "centers": _face_centers(mesh).ravel(),
        }


def recall_region(link: Any, mesh: SourceMesh) -> Array | None:
    """After a change of topology, each face follows the former face whose center was nearest."""
    region = link.get("region")
    if region is None or not len(mesh.corner_verts):
        return None
    former_centers = np.array(region["centers"]).reshape(-1, 3)
    was_selected = np.zeros(len(former_centers), bool)
    was_selected[np.array(region["faces"])] = True
    if region["topology"] == _checksum(mesh):
        return was_selected
    tree = KDTree(len(former_centers))
    for index, center in enumerate(former_centers.tolist()):
        tree.insert(center, index)
    tree.balance()
    return was_selected[[tree.find(center)[1] or 0 for center in _face_centers(mesh).tolist()]]


def _checksum(mesh: SourceMesh) -> str:
    return f"{zlib.crc32(mesh.corner_verts.tobytes(), zlib.crc32(mesh.face_starts.tobytes())):08x}"


def _face_centers(mesh: SourceMesh) -> Array:
    sums = np.add.reduceat(mesh.positions[mesh.corner_verts], mesh.face_starts[:-1])
    centers: Array = (sums / np.diff(mesh.face_starts)[:, None]).astype(np.float32)
    return centers
