"""Find the vertices that an importer split. Only open edges are sewn, so closed shells stay apart."""

import numpy as np

from ..arrays import Array, components, pair_keys
from ..vectors import cross, dot, norm, pick, reject, unit
from .mesh import Mesh, repeated_corners
from .seams import into_face

# Faces round an edge that are closer than this angle lie on each other. Above the noise of 32-bit positions.
COINCIDENT = 1e-4


def welded_to(mesh: Mesh, positions: Array, place: Array) -> Array:
    """For each vertex, the lowest one that it is welded to. Vertices at one point have the same `place`."""
    own = np.arange(mesh.vertex_count)
    corners = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
    tail, head = mesh.vert[corners], mesh.vert[mesh.next[corners]]
    rising = place[tail] < place[head]
    low, high = np.where(rising, tail, head), np.where(rising, head, tail)
    _, line, crowd = np.unique(pair_keys(place[low], place[high], len(own)), return_inverse=True, return_counts=True)
    shared = np.flatnonzero((crowd[line] > 1) & (place[low] != place[high]))
    if len(shared) == 0:
        return own
    corners, low, high = corners[shared], low[shared], high[shared]
    axis = unit(pick(positions, high) - pick(positions, low))
    first, second = _pairs(line[shared], rising[shared], axis, into_face(mesh, positions, corners))
    # The ends of an edge of no length between two sewn edges are one point as well.
    collapsed = (place[tail] == place[head]) & np.isin(tail, [low, high]) & np.isin(head, [low, high])
    target = components(
        len(own),
        np.concatenate([low[first], high[first], tail[collapsed]]),
        np.concatenate([low[second], high[second], head[collapsed]]),
    )
    # A face that touches itself, as a keyhole does, must keep two vertices there.
    vert = target[mesh.vert]
    distinct = (vert != vert[mesh.next]) & (mesh.sizes[mesh.face] > 3)
    pinched = vert[distinct][repeated_corners(mesh.face[distinct], vert[distinct])]
    return np.where(np.isin(target, pinched), own, target)


def _pairs(line: Array, rising: Array, axis: Array, into: Array) -> tuple[Array, Array]:
    """Pair the sides that lie on one line: where there are many, each with the next through the solid."""
    _, line, crowd = np.unique(line, return_inverse=True, return_counts=True)
    has_area = norm(into) > 0.5
    sample = np.zeros(len(crowd), np.intp)
    for chosen in ~has_area, has_area:
        sample[line[chosen]] = np.flatnonzero(chosen)
    zero = unit(reject(pick(into, sample[line]), axis))
    angle = np.arctan2(dot(cross(zero, into), axis), dot(zero, into))
    # A side that runs up the axis has its solid at lower angles. Nudging each face into its solid orders faces that
    # touch.
    angle = np.mod(angle + np.where(rising, -COINCIDENT, COINCIDENT), 2 * np.pi)
    solid = np.flatnonzero(has_area | (crowd[line] == 2))
    order = solid[np.lexsort((angle[solid], line[solid]))]
    crowd = np.bincount(line[order], minlength=len(crowd))
    ends = np.cumsum(crowd)[line[order]]
    after = np.arange(1, len(order) + 1)
    wraps = after == ends
    first, second = order, order[np.where(wraps, ends - crowd[line[order]], after)]
    lone_pair = (crowd[line[first]] == 2) & ~wraps
    back_to_back = dot(pick(into, first), pick(into, second)) > 1 - COINCIDENT**2
    sewn = np.where(crowd[line[first]] > 2, ~rising[first] & rising[second], lone_pair & ~back_to_back)
    return first[sewn], second[sewn]
