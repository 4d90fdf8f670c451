"""Fill the holes of a mesh. The add-on and `fill_holes` are built on this."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ..arrays import Array
from ..errors import HermitriError
from ..pipeline.analysis import check_positions
from ..source import SourceMesh
from ..topology.mesh import Mesh
from ..topology.repair import repair
from ..vectors import dot
from .borders import Surroundings, find_borders
from .filled_hole import FilledHole
from .limits import MAX_BORDER_EDGES, MAX_BULGE
from .loop import Loop
from .patch import FOLDED, Patch, bends
from .search import PatchSearch

# A hole's border turns by 360 degrees, a tube's end by 0 and the outer edge of a sheet by -360. Below this a
# tangent patch would be a balloon, far larger than the surface that it closes.
LEAST_TURNING = np.radians(-270)
# A patch that would fold at the bulge asked for goes the first of these shares of the way at which it does not.
BULGE_SHARES = np.linspace(1, 0.05, 20)


@dataclass(frozen=True)
class OpenBorder:
    """A border that was not filled."""

    edges: Array  # (B, 2) source vertices
    reason: str


def fill_borders(
    source: SourceMesh, selected_edges: Array | None = None, bulge: float = 1.0
) -> tuple[list[FilledHole], list[OpenBorder]]:
    """Fill every border, or each that has an edge in the mask. A seam where an importer split vertices is no border."""
    if isinstance(bulge, bool) or not isinstance(bulge, Real) or not 0 <= float(bulge) <= MAX_BULGE:
        raise HermitriError(f"bulge is {bulge!r}: give a number from 0 to {MAX_BULGE:g}")
    check_positions(source.positions)
    if len(source.face_starts) < 2:
        return [], []
    arrays = source.face_starts, source.corner_verts, source.corner_edges, source.edges
    source_mesh = Mesh(len(source.positions), *(each.astype(np.intp) for each in arrays))
    repaired = repair(replace(source, mirrors=()), source_mesh, None)
    mesh, positions = repaired.mesh, repaired.positions(source.positions)
    origin = repaired.corner_values(np.arange(len(source_mesh.vert)))
    # Of the vertices that were welded into one, a patch takes the one that the face beside it has.
    own = source_mesh.vert[origin]
    own = np.where(repaired.welded_to[own] == mesh.vert, own, mesh.vert)
    is_wanted = source_mesh.faces_per_edge == 1
    is_wanted = repaired.edge_values(is_wanted if selected_edges is None else is_wanted & selected_edges)

    on_mirror = np.zeros(mesh.edge_count, bool)
    for mirror in source.mirrors:
        heights = mirror.normal / np.linalg.norm(mirror.normal) @ (positions - mirror.point[:, None])
        on_mirror |= (np.abs(heights) <= mirror.distance)[mesh.edges].all(axis=1)

    borders, left_open = [], []

    def leave(border: Array, reason: str) -> None:
        left_open.append(OpenBorder(np.stack([own[mesh.next[border]], own[border]], axis=1), reason))

    for border, is_closed in find_borders(mesh, positions):
        if not is_wanted[mesh.edge[border]].any():
            continue
        if not is_closed or len(border) < 3:
            leave(border, "The border does not close, but meets an edge with over two faces: remove the extra face")
        elif on_mirror[mesh.edge[border]].any():
            leave(border, "The border runs along the plane of a Mirror modifier: apply that first")
        elif len(border) > MAX_BORDER_EDGES:
            size = f"{len(border):,} edges and the limit is {MAX_BORDER_EDGES:,}"
            leave(border, f"The border has {size}: divide the hole with a strip of faces, or decimate the mesh")
        else:
            borders.append(border)
    if not borders:
        return [], left_open

    marked = None if source.marked_edges is None else repaired.edge_values(source.marked_edges)
    surroundings, holes = Surroundings(mesh, positions, marked, np.concatenate(borders)), []
    for unordered in borders:
        border = _from_its_farthest_point(unordered, positions[:, mesh.vert[mesh.next[unordered]]])
        try:
            patch = _patch(surroundings, border, bulge)
        except HermitriError as error:
            leave(border, str(error))
        else:
            surroundings.add_edges(border, patch.mesh.edges)
            corners = origin[np.stack([mesh.next[border], border])]
            holes.append(FilledHole(patch, own[mesh.next[border]], source_mesh.face[corners[0]], corners))
    return holes, left_open


def _from_its_farthest_point(border: Array, points: Array) -> Array:
    """The border, starting at a point that geometry chooses and not the numbering. A slight skew breaks ties."""
    offsets = points - points.mean(axis=1, keepdims=True)
    reach = np.sqrt(dot(offsets, offsets))
    return np.roll(border, -int((reach + [1e-3, 1.7e-4, 3e-5] @ offsets).argmax()))


def _patch(surroundings: Surroundings, border: Array, bulge: float) -> Patch:
    loop = surroundings.loop(border)
    if loop.lengths.min() < 1e-7 * loop.lengths.mean():
        raise HermitriError("The border has an edge of no length: merge its vertices by distance")
    if loop.turns.sum() < LEAST_TURNING:
        raise HermitriError("The border is the outer edge of a sheet, not a hole: choose one with faces around it")
    patch = PatchSearch(
        loop, surroundings.edges_across(border), surroundings.has_quads(border), surroundings.usual_bend(border)
    ).best()
    if patch is None:
        raise HermitriError("Any patch on this border would fold: delete the faces around it, or divide the hole")
    for share in BULGE_SHARES if bulge != 1 else ():
        bulged = _bulged(patch, loop, 1 + share * (bulge - 1))
        if bends(bulged, loop.face_normals).max() < FOLDED:
            return bulged
    return patch


def _bulged(patch: Patch, loop: Loop, bulge: float) -> Patch:
    """Below 1 the patch sinks to its membrane. Above, its middle rises and its border keeps its slope."""
    rise = patch.points - patch.membrane
    if bulge < 1:
        return replace(patch, points=patch.membrane + bulge * rise)
    height = dot(rise, loop.axis)
    extra = (bulge - 1) * height * np.abs(height) / (np.abs(height).max() + 1e-300)
    return replace(patch, points=patch.points + extra * loop.axis)
