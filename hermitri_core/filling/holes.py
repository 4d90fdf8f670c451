"""Fill the holes of a mesh, and carry its data onto the new faces. The add-on and `fill_holes` are built on this."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np

from ..arrays import Array, components, groups_of, sum_by
from ..errors import HermitriError
from ..pipeline.analysis import check_positions
from ..source import SourceMesh
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..topology.repair import repair
from ..vectors import dot, unit
from . import blending
from .borders import Surroundings, find_borders
from .limits import MAX_BORDER_EDGES, MAX_BULGE
from .loop import Loop, following, preceding
from .patch import FOLDED, Patch, Search, bends

# A hole's border turns by 360 degrees, a tube's end by 0 and the outer edge of a sheet by -360. Below this a
# tangent patch would be a balloon, far larger than the surface that it closes.
LEAST_TURNING = np.radians(-270)
# Corner values that differ by more than this at a border vertex have a seam there. Blender's own limit for UVs.
SEAM_GAP = 1e-4
# A shading normal on the border is taken up if its cosine with the patch's own is above this: 45 degrees.
SAME_SHADING = 0.7


@dataclass(frozen=True)
class OpenBorder:
    """A border that was not filled."""

    edges: Array  # (B, 2) source vertices
    reason: str


@dataclass(frozen=True)
class FilledHole:
    """The patch numbers the B vertices of the border first. Border edge i leads from vertex i to the next."""

    patch: Patch
    vertices: Array  # (B,) in the source
    faces: Array  # (B,) the source face outside each edge
    corners: Array  # (2, B) that face's corners at the edge's start and end

    @property
    def new_points(self) -> Array:
        return self.patch.points[:, len(self.vertices) :].T

    @cached_property
    def _chart(self) -> Array:
        """Coordinates in which distances follow the surface, as far as there are any."""
        places = self.patch.places
        return self.patch.points if places is None else np.stack([places.real, places.imag])

    @cached_property
    def nearest_edges(self) -> Array:
        """For each new face, the border edge whose face it takes after. None is taken from across a cut."""
        mesh, count = self.patch.mesh, len(self.vertices)
        centers = mesh.face_sum(self._chart[:, mesh.vert]) / mesh.sizes
        middles = (self._chart[:, :count] + following(self._chart[:, :count])) / 2
        on_border = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
        result = np.empty(mesh.face_count, np.intp)
        for faces in groups_of(self.patch.part):
            edges = mesh.vert[on_border[self.patch.part[mesh.face[on_border]] == self.patch.part[faces[0]]]]
            edges = edges if len(edges) else np.arange(count)
            result[faces] = edges[blending.nearest(middles[:, edges], centers[:, faces])]
        result[mesh.face[on_border]] = mesh.vert[on_border]
        return result

    def nearest_vertices(self) -> Array:
        """For each new vertex, the nearest on the border."""
        return blending.nearest(*np.hsplit(self._chart, [len(self.vertices)]))

    def vertex_values(self, values: Array) -> Array:
        """(new vertices, k) from values (B, k) on the border."""
        ring = np.arange(len(self.vertices) + 1) % len(self.vertices)
        return blending.blended(self._chart[:, ring], values[ring], self._chart[:, len(self.vertices) :])

    def posed(self, border: Array) -> Array:
        """The new vertices for other positions (B, 3) of the border's."""
        ring = np.arange(len(self.vertices) + 1) % len(self.vertices)
        return blending.posed(self.patch.points[:, ring], border[ring], self.new_points.T)

    def corner_values(self, values: Array, is_texture: bool = False) -> Array:
        """(new corners, k) from values (2, B, k) at `corners`. A seam in them runs on across the patch."""
        mesh, count, (starts, ends) = self.patch.mesh, len(self.vertices), values
        seams = np.flatnonzero((np.abs(starts - preceding(ends.T).T) > SEAM_GAP).any(axis=1))
        if len(seams) == 1:  # A seam that ends in the hole, as at a globe's pole, has its two sides on one stretch.
            seams = np.sort(np.append(seams, (seams + count // 2) % count))
        seams = seams if len(seams) else np.zeros(1, np.intp)
        stretch = (np.searchsorted(seams, self.nearest_edges, side="right") - 1)[mesh.face] % len(seams)
        result = np.empty((len(mesh.vert), values.shape[2]))
        for corners in groups_of(stretch):
            first, stop = np.append(seams, seams[0] + count)[stretch[corners[0]] + np.arange(2)]
            ring = np.arange(first, stop + 1) % count
            wanted, place = np.unique(mesh.vert[corners], return_inverse=True)
            spread = blending.continued if is_texture else blending.blended
            known = np.vstack([starts[ring[:-1]], ends[ring[-2]]])
            result[corners] = spread(self._chart[:, ring], known, self._chart[:, wanted])[place]
        return result

    def corner_normals(self, outside: Array) -> Array:
        """(new corners, 3) unit normals that meet the shading normals (2, B, 3) at `corners`, where those agree."""
        mesh = self.patch.mesh
        faces = Measures(mesh, self.patch.points).normal[:, mesh.face]
        fan, fan_count = mesh.fans(mesh.is_inner & ~self.patch.is_crease)
        own = unit(sum_by(fan, faces, fan_count))[:, fan]
        on_border = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
        given = np.zeros((3, fan_count))
        for corners, normals in zip((on_border, mesh.next[on_border]), outside, strict=True):
            given += sum_by(fan[corners], normals[mesh.vert[on_border]].T, fan_count)
        given = unit(given)[:, fan]
        return np.where(dot(given, own) > SAME_SHADING, given, own).T

    def crease_edges(self) -> Array:
        """(k, 3): for each sharp edge of the patch, the border vertex where its crease comes in, and its two ends."""
        creases, count = self.patch.creases, len(self.vertices)
        root = components(self.patch.points.shape[1], *creases.T)[creases[:, 0]]
        return np.column_stack([root, creases])[root < count]


def fill_borders(
    source: SourceMesh, selected_edges: Array | None = None, bulge: float = 1.0
) -> tuple[list[FilledHole], list[OpenBorder]]:
    """Fill every border, or each that has an edge in the mask. Seams where an importer split vertices are none."""
    if isinstance(bulge, bool) or not isinstance(bulge, Real) or not 0 <= float(bulge) <= MAX_BULGE:
        raise HermitriError(f"bulge is {bulge!r}: give a number from 0 to {MAX_BULGE:g}")
    check_positions(source.positions)
    if len(source.face_starts) < 2:
        return [], []
    arrays = source.face_starts, source.corner_verts, source.corner_edges, source.edges
    source_mesh = Mesh(len(source.positions), *(each.astype(np.intp) for each in arrays))
    repaired = repair(source, source_mesh, None)
    mesh, positions = repaired.mesh, repaired.positions(source.positions)
    origin = repaired.corner_values(np.arange(len(source_mesh.vert)))
    # Of the vertices that were welded into one, a patch takes the one that the face beside it has.
    own = source_mesh.vert[origin]
    own = np.where(repaired.welded_to[own] == mesh.vert, own, mesh.vert)
    is_wanted = source_mesh.faces_per_edge == 1
    is_wanted = repaired.edge_values(is_wanted if selected_edges is None else is_wanted & selected_edges)

    borders, left_open = [], []

    def leave(border: Array, reason: str) -> None:
        left_open.append(OpenBorder(np.stack([own[mesh.next[border]], own[border]], axis=1), reason))

    for border, is_closed in find_borders(mesh, positions):
        if not is_wanted[mesh.edge[border]].any():
            continue
        if not is_closed or len(border) < 3:
            leave(
                border, "The border does not close, since it meets an edge with over two faces: remove the extra face"
            )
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
            corners = origin[np.stack([mesh.next[border], border])]
            holes.append(FilledHole(patch, own[mesh.next[border]], source_mesh.face[corners[0]], corners))
    return holes, left_open


def _from_its_farthest_point(border: Array, points: Array) -> Array:
    """So that the mesh's numbering does not decide the patch. Among equally far points, their direction decides."""
    offsets = points - points.mean(axis=1, keepdims=True)
    reach = np.sqrt(dot(offsets, offsets))
    return np.roll(border, -int((reach + [1e-3, 1.7e-4, 3e-5] @ offsets).argmax()))


def _patch(surroundings: Surroundings, border: Array, bulge: float) -> Patch:
    loop = surroundings.loop(border)
    if loop.lengths.min() < 1e-7 * loop.lengths.mean():
        raise HermitriError("The border has an edge of no length: merge its vertices by distance")
    if loop.turns.sum() < LEAST_TURNING:
        raise HermitriError(
            "The border is the outer edge of a sheet, not a hole: choose a border with faces all round it"
        )
    patch = Search(
        loop, surroundings.edges_across(border), surroundings.has_quads(border), surroundings.usual_bend(border)
    ).best()
    if patch is None:
        raise HermitriError("Any patch on this border would fold: delete the faces round it, or divide the hole")
    if bulge != 1:
        patch = _bulged(patch, loop, bulge)
        if bends(patch, loop.face_normals).max() >= FOLDED:
            raise HermitriError("The patch would fold at this bulge: set it nearer to 1")
    return patch


def _bulged(patch: Patch, loop: Loop, bulge: float) -> Patch:
    """Below 1 the patch sinks to its membrane. Above, its middle rises and its border keeps its slope."""
    rise = patch.points - patch.membrane
    if bulge < 1:
        return replace(patch, points=patch.membrane + bulge * rise)
    height = dot(rise, loop.axis)
    extra = (bulge - 1) * height * np.abs(height) / (np.abs(height).max() + 1e-300)
    return replace(patch, points=patch.points + extra * loop.axis)
