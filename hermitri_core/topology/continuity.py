"""Find the edges that can be dissolved without losing a mark, or a seam in the data that will be carried."""

import numpy as np

from ..arrays import Array
from ..source import SourceMesh
from .repair import Repaired

# Data that differs by less than this across an edge has no seam there.
SAME_DATA = 1e-6


def continuous_edges(repaired: Repaired, source: SourceMesh, edges: Array) -> Array:
    """For each of these inner edges of the mended mesh: whether it has no value, and no face or corner data jumps."""
    mesh = repaired.mesh
    one, other = mesh.slot_corner[2 * edges], mesh.slot_corner[2 * edges + 1]
    jumps = [repaired.edge_values(values)[edges].astype(float) for values in source.edge_data]
    on_faces = map(repaired.face_values, source.face_data)
    jumps += [values[mesh.face[one]].astype(float) - values[mesh.face[other]] for values in on_faces]
    for values in map(repaired.corner_values, source.corner_data):
        jumps += [values[a].astype(float) - values[mesh.next[b]] for a, b in [(one, other), (other, one)]]
    is_continuous = np.ones(len(edges), bool)
    for jump in jumps:
        is_continuous &= ~(np.abs(jump) > SAME_DATA).any(axis=tuple(range(1, jump.ndim)))
    return is_continuous
