"""Find the borders of a mesh, and the surface's normals along them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, mask_of
from ..germs.estimate import find_germs
from ..pipeline.analysis import analyze
from ..settings import Settings
from ..source import SourceMesh
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..vectors import cross, dot, norm, plane_axes, unit
from .loop import Loop, preceding

# The normals are read from this many rings of faces around a border.
RINGS = 3
# Normals that differ by less than this angle at a border vertex mark no crease worth continuing.
LEAST_CREASE = np.radians(10)


def find_borders(mesh: Mesh, positions: Array) -> Iterator[tuple[Array, bool]]:
    """Each chain of open edges, and whether it closes.

    A chain is the corners whose sides those edges are, in the order that a patch runs around them, which is
    against the faces outside. Holes that touch at a vertex are separate chains.
    """
    corners = np.flatnonzero(mesh.faces_per_edge[mesh.edge] == 1)
    tails, heads = mesh.vert[mesh.next[corners]].tolist(), mesh.vert[corners].tolist()
    leaving = defaultdict(list)
    for side, tail in enumerate(tails):
        leaving[tail].append(side)
    is_used = [False] * len(corners)
    for first in range(len(corners)):
        chain: list[int] = []
        place_of: dict[int, int] = {}
        side = first
        while not is_used[side]:
            is_used[side], place_of[tails[side]] = True, len(chain)
            chain.append(side)
            if (start := place_of.get(heads[side])) is not None:
                yield corners[chain[start:]], True
                for closed in chain[start:]:
                    del place_of[tails[closed]]
                del chain[start:]
            if chain and (ways := [way for way in leaving[heads[side]] if not is_used[way]]):
                side = ways[_leftmost(mesh, positions, corners[chain[-1]], corners[ways]) if len(ways) > 1 else 0]
        if chain:
            yield corners[chain], False


def _leftmost(mesh: Mesh, positions: Array, arriving: int, leaving: Array) -> int:
    """Where borders touch: which of the sides that leave a vertex bounds the same gap as the one that arrives."""
    vertex = mesh.vert[arriving]
    fan = np.flatnonzero(mesh.vert == vertex)

    def towards(corners: Array) -> Array:
        return unit(positions[:, mesh.vert[corners]] - positions[:, [vertex]])

    x, y = plane_axes(unit(cross(towards(mesh.next[fan]), towards(mesh.prev[fan])).sum(axis=1, keepdims=True)))
    rays = towards(np.append(mesh.next[arriving], leaving))
    angles = np.arctan2(dot(rays, y), dot(rays, x))
    return int(((angles[0] - angles[1:]) % (2 * np.pi)).argmin())


class Surroundings:
    """The faces around some borders, with the normals and sharp edges that Refine finds on them."""

    def __init__(self, mesh: Mesh, positions: Array, marked: Array | None, corners: Array) -> None:
        near = mask_of(mesh.vert[corners], mesh.vertex_count)
        for _ in range(RINGS):
            faces = mesh.faces_at(near)
            near = mesh.vertices_of(faces)
        self.part = part = mesh.part(faces)
        self.mesh = band = part.mesh
        self.positions = positions[:, part.vertices]
        marked = None if marked is None else marked[part.edges]
        source = SourceMesh(self.positions.T, band.face_starts, band.vert, band.edges, band.edge, marked_edges=marked)
        analysis = analyze(source, Settings())
        germs = find_germs(analysis.frame, analysis.measures, analysis.features, Settings())
        self._added_edges = np.empty((0, 2), np.intp)
        self.measures = Measures(band, self.positions)
        self.face_normals = self.measures.normal[:, band.face]
        # Mending may renumber the corners, and drop those of faces with no area.
        self.normals = self.face_normals.copy()
        kept = analysis.repaired.corner_values(np.arange(len(band.vert)))
        self.normals[:, kept] = germs.normals.direction[:, analysis.frame.fan]

    def loop(self, border: Array) -> Loop:
        band, corners = self.mesh, np.searchsorted(self.part.corners, border)
        starts = band.next[corners]
        points, faces = self.positions[:, band.vert[starts]], self.face_normals[:, corners]
        before, after = preceding(self.normals[:, corners]), self.normals[:, starts]
        # The crease runs along both tangent planes, away from the faces outside.
        beside = band.vert[np.stack([band.next[starts], band.prev[preceding(corners)]])]
        outside = unit(self.positions[:, beside] - points[:, None]).sum(axis=1)
        creases = cross(before, after)
        creases = unit(creases) * -np.sign(dot(creases, outside)) * (norm(creases) > np.sin(LEAST_CREASE))
        return Loop(points, before, after, creases, faces)

    def edges_across(self, border: Array) -> Array:
        """(k, 2): the places in the border of the ends of each other edge that joins two of its vertices."""
        band = self.mesh
        place = np.full(band.vertex_count, -1)
        place[band.vert[band.next[np.searchsorted(self.part.corners, border)]]] = np.arange(len(border))
        ends = place[np.vstack([band.edges, self._added_edges])]
        steps = np.abs(ends[:, 0] - ends[:, 1])
        across: Array = ends[(ends.min(axis=1) >= 0) & (steps > 1) & (steps < len(border) - 1)]
        return across

    def add_edges(self, border: Array, edges: Array) -> None:
        """Note a patch's edges, so that a hole which touches this one twice does not repeat one of them."""
        vertices = self.mesh.vert[self.mesh.next[np.searchsorted(self.part.corners, border)]]
        self._added_edges = np.vstack([self._added_edges, vertices[edges[edges.max(axis=1) < len(border)]]])

    def has_quads(self, border: Array) -> bool:
        """Whether most of the faces along the border are larger than triangles."""
        faces = self.mesh.face[np.searchsorted(self.part.corners, border)]
        return bool((self.mesh.sizes[faces] > 3).mean() >= 0.5)

    def usual_bend(self, border: Array) -> float:
        """The median angle between the faces along the border and their neighbors."""
        band = self.mesh
        edges = band.edge[band.corners_of(band.face[np.searchsorted(self.part.corners, border)])]
        cosines = self.measures.dihedral_cosine[edges[band.is_inner[edges]]]
        return float(np.arccos(np.median(cosines).clip(-1, 1))) if len(cosines) else 0.0
