"""When a few vertices move, build the net round them alone and splice it into the old one."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..surface.net import Net
from ..topology.mesh import Mesh, Part
from ..vectors import norm, pick

# Moving a vertex changes the net within this many rings of it, unless a flat or fairing carries the change on.
REACH = 3
# The ring after those is the seam. This many more keep the part's own border from showing there.
SPARE_RINGS = 4
# The two nets must agree this well at the seam: in radians, or as a share of a tangent's length.
SEAM_GAP = 1e-4
# Below this many faces, building a part costs as much as building the whole.
LEAST_FACES = 2000


@dataclass(frozen=True)
class Reach:
    """Masks over the mesh of faces."""

    vertices: Array  # whose normals and tangents may change
    faces: Array  # to build, in order to find them


def reach_of(mesh: Mesh, moved: Array) -> Reach | None:
    """None if it is cheaper to build everything."""
    rings = [moved]
    while 2 * rings[-1].sum() + LEAST_FACES < mesh.face_count:
        faces = mesh.faces_at(rings[-1])
        if len(rings) > REACH + SPARE_RINGS:
            return Reach(rings[REACH], faces) if 2 * faces.sum() < mesh.face_count else None
        rings.append(mesh.vertices_of(faces))
    return None


def spliced(net: Net, inner: Net, part: Part, near: Array, changed: Array, points: Array) -> Net | None:
    """`net` with the values of `inner`, which is on a part of its cells, or None if they disagree at the seam.

    `changed` masks the cells at the source's vertices in the mask `near`, and `points` has all those vertices.
    """
    mesh = part.mesh
    cells = changed[part.faces]
    is_near = np.pad(near, (0, net.mesh.vertex_count - len(near)), constant_values=True)[part.vertices]
    in_changed = mesh.vertices_of(cells)
    is_near, on_seam = is_near & in_changed, ~is_near & in_changed
    if (net.tips[part.corners] != inner.tips)[cells[mesh.face]].any():
        return None
    normal, slot = net.start_normal[part.corners], part.slots
    corners, slots = np.flatnonzero(on_seam[mesh.vert]), np.flatnonzero(on_seam[mesh.slot_vert])
    turn = norm(pick(net.normals, normal[corners]) - pick(inner.normals, inner.start_normal[corners]))
    tangent = pick(inner.tangents, slots)
    if (turn > SEAM_GAP).any() or (norm(pick(net.tangents, slot[slots]) - tangent) > SEAM_GAP * norm(tangent)).any():
        return None

    def merged(values: Array, inner_values: Array, places: Array, chosen: Array) -> Array:
        values = values.copy()
        values[..., places[chosen]] = inner_values[..., chosen]
        return values

    edges = is_near[mesh.edges].any(axis=1)
    positions = merged(net.positions, inner.positions, part.vertices, is_near)
    positions[:, : len(near)] = points
    optional = {
        name: merged(net.values_of(name), inner.values_of(name), places, chosen)
        for name, places, chosen in [
            ("rulings", part.edges, edges),
            ("twists", part.edges, edges),
            ("arches", part.faces, cells),
            ("exactness", part.faces, cells),
        ]
        if getattr(net, name) is not None or getattr(inner, name) is not None
    }
    tangents = merged(net.tangents, inner.tangents, slot, is_near[mesh.slot_vert])
    normals = merged(net.normals, pick(inner.normals, inner.start_normal), normal, is_near[mesh.vert])
    return replace(net, positions=positions, tangents=tangents, normals=normals, **optional)  # type: ignore[arg-type]
