"""Number the vertices, edges and faces of the result by arithmetic. Nothing is merged or searched for.

Vertices: those of the source, centers, points along edges, points inside cells.
Edges: the segments of edges, edges inside cells, diagonals of refilled flats.
Faces: those of tiles, then polygons.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from ..arrays import Array, chunks, groups_of, ranks, spread, starts_of
from ..topology.cells import Cells
from ..topology.templates import Template, template

# Work on about this many corners of the result at a time, or this many cells if that is fewer.
CHUNK_CORNERS = 1 << 18
CHUNK_CELLS = 4096


@dataclass(frozen=True)
class Polygons:
    """Faces with no point inside. Each corner is `step` segments along the side of a source `corner`."""

    face: Array  # the face of the mended mesh that each stands for
    sizes: Array
    corner: Array
    step: Array
    diagonal: Array  # for each corner, the new edge that leaves it, or -1 if it follows the source's side

    @staticmethod
    def whole(cells: Cells, counts: Array, faces: Array) -> "Polygons":
        """The faces as they are, with the points of their edges."""
        mesh = cells.faces
        corners = mesh.corners_of(faces)
        side, step = spread(counts[mesh.edge[corners]])
        sizes = np.diff(starts_of(counts[mesh.edge[corners]])[starts_of(mesh.sizes[faces])])
        return Polygons(faces, sizes, corners[side], step, np.full(len(step), -1))

    def arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]


@dataclass(frozen=True)
class Run:
    """Edges with one count of segments. Their points and segments are numbered on from `point` and `edge`."""

    edges: Array
    count: int
    point: int
    edge: int

    @property
    def t(self) -> Array:
        return np.arange(1, self.count) / self.count

    def points(self, values: Array) -> Array:
        """The view (edges, points each, ...) of an array over the result's vertices."""
        return _view(values, self.point, len(self.edges), self.count - 1)

    def segments(self, values: Array) -> Array:
        return _view(values, self.edge, len(self.edges), self.count)


@dataclass(frozen=True)
class Tile:
    """Cells that are cut by one template, with the first of their inner points, inner edges, faces and corners."""

    cells: Array
    corners: Array  # (sides, cells)
    template: Template
    point: int
    edge: int
    face: int
    corner: int

    @property
    def inner_uv(self) -> Array:
        return self.template.uv[self.template.ring_size :]

    def points(self, values: Array) -> Array:
        return _view(values, self.point, len(self.cells), len(self.inner_uv))

    def edges(self, values: Array) -> Array:
        return _view(values, self.edge, len(self.cells), len(self.template.inner_edges))

    def faces(self, values: Array) -> Array:
        return _view(values, self.face, len(self.cells), self.template.face_count)

    def face_corners(self, values: Array) -> Array:
        return _view(values, self.corner, len(self.cells), len(self.template.corner_point))


def _view(values: Array, first: int, rows: int, width: int) -> Array:
    return values[first : first + rows * width].reshape(rows, width, *values.shape[1:])


class Layout:
    """`counts` has the segments of each edge of the cells, 0 for one that is left out."""

    def __init__(self, cells: Cells, kept: Array, counts: Array, tiled: Array, polygons: Polygons) -> None:
        """`kept` masks the cells' vertices and `tiled` the cells."""
        self.cells, self.kept, self.counts, self.tiled, self.polygons = cells, kept, counts, tiled, polygons
        self.vertices, self.vertex_index = np.flatnonzero(kept), ranks(kept).astype(np.int32)
        self.first_point, self.first_segment = np.zeros((2, len(counts)), np.int32)
        self.runs: list[Run] = []
        self.tiles: list[Tile] = []
        self.vertex_count, self.edge_count, self.face_count, self.corner_count = len(self.vertices), 0, 0, 0
        self._add_runs()
        self._add_tiles()
        self.polygon_faces = slice(self.face_count, self.face_count + len(polygons.face))
        self.polygon_corners = slice(self.corner_count, self.corner_count + len(polygons.corner))
        self.first_diagonal = self.edge_count
        self.face_count, self.corner_count = self.polygon_faces.stop, self.polygon_corners.stop
        self.edge_count += int(polygons.diagonal.max(initial=-1)) + 1

    def matches(self, cells: Cells, kept: Array, counts: Array, tiled: Array, polygons: Polygons) -> bool:
        ours = [self.kept, self.counts, self.tiled, *self.polygons.arrays()]
        return cells is self.cells and all(map(np.array_equal, ours, [kept, counts, tiled, *polygons.arrays()]))

    def _add_runs(self) -> None:
        for group in groups_of(self.counts):
            if count := int(self.counts[group[0]]):
                self.first_point[group] = self.vertex_count + (count - 1) * np.arange(len(group))
                self.first_segment[group] = self.edge_count + count * np.arange(len(group))
                for part in chunks(len(group), min(CHUNK_CORNERS // count, 8 * CHUNK_CELLS)):
                    self.runs.append(Run(group[part], count, self.vertex_count, self.edge_count))
                    self.vertex_count += (count - 1) * len(group[part])
                    self.edge_count += count * len(group[part])

    def _add_tiles(self) -> None:
        for cells, corners, pattern in by_template(self.cells, self.counts, np.flatnonzero(self.tiled)):
            for part in chunks(len(cells), min(CHUNK_CORNERS // len(pattern.corner_point), CHUNK_CELLS)):
                firsts = self.vertex_count, self.edge_count, self.face_count, self.corner_count
                self.tiles.append(Tile(cells[part], np.ascontiguousarray(corners[:, part]), pattern, *firsts))
                size = part.stop - part.start
                self.vertex_count += size * (len(pattern.uv) - pattern.ring_size)
                self.edge_count += size * len(pattern.inner_edges)
                self.face_count += size * pattern.face_count
                self.corner_count += size * len(pattern.corner_point)

    def batches(self) -> Iterator[Tile]:
        """The tiles, joined where they are small: patches are cheapest to set up a few thousand at a time."""
        batch = None
        for tile in self.tiles:
            if batch is not None and batch.template is tile.template and _is_small(batch):
                cells, corners = np.append(batch.cells, tile.cells), np.hstack([batch.corners, tile.corners])
                batch = replace(batch, cells=cells, corners=corners)
                continue
            if batch is not None:
                yield batch
            batch = tile
        if batch is not None:
            yield batch

    def point_at(self, slot: Array, step: Array) -> Array:
        """The vertex that is `step` segments from a slot along its edge, for steps short of the far end."""
        edge = slot // 2
        inside = self.first_point[edge] + np.where(slot % 2, self.counts[edge] - step, step) - 1
        return np.where(step == 0, self.vertex_index[self.cells.mesh.slot_vert[slot]], inside)

    def point_table(self, tile: Tile) -> Array:
        """(template points, cells): the vertex at each."""
        mesh, pattern = self.cells.mesh, tile.template
        table = self._table(tile, self.first_point, tile.point, len(tile.inner_uv), 1)
        table[np.flatnonzero(pattern.ring[1] == 0)] = self.vertex_index[mesh.vert[tile.corners]]
        return table

    def _table(self, tile: Tile, first_on_edge: Array, first_inside: int, inner_count: int, skipped: int) -> Array:
        """Number things round the ring, from the `skipped`-th on each side, and then inside."""
        slot, pattern = self.cells.mesh.slot[tile.corners], tile.template
        table = np.empty((pattern.ring_size + inner_count, len(tile.cells)), np.int32)
        backward, row = (slot & 1).astype(np.int32), 0
        for side, count in enumerate(pattern.counts):
            steps = np.arange(count - skipped, dtype=np.int32)[:, None]
            start = first_on_edge[slot[side] >> 1] + backward[side] * (count - skipped - 1)
            np.add(start, steps * (1 - 2 * backward[side]), out=table[row + skipped : row + count])
            row += count
        first = first_inside + inner_count * np.arange(len(tile.cells), dtype=np.int32)
        np.add(first, np.arange(inner_count, dtype=np.int32)[:, None], out=table[row:])
        return table

    @property
    def polygon_slots(self) -> Array:
        slots: Array = self.cells.faces.slot[self.polygons.corner]
        return slots

    @property
    def polygon_shares(self) -> Array:
        """How far along its side each corner of a polygon is. A side inside a refilled flat has no segments."""
        shares: Array = self.polygons.step / np.maximum(self.counts[self.polygon_slots // 2], 1)
        return shares

    def corner_verts(self) -> Array:
        verts = np.empty(self.corner_count, np.int32)
        for tile in self.tiles:
            tile.face_corners(verts)[:] = self.point_table(tile)[tile.template.corner_point].T
        verts[self.polygon_corners] = self.point_at(self.polygon_slots, self.polygons.step)
        return verts

    def corner_edges(self) -> Array:
        edges = np.empty(self.corner_count, np.int32)
        for tile in self.tiles:
            table = self._table(tile, self.first_segment, tile.edge, len(tile.template.inner_edges), 0)
            tile.face_corners(edges)[:] = table[tile.template.corner_edge].T
        slot, step, diagonal = self.polygon_slots, self.polygons.step, self.polygons.diagonal
        segment = self.first_segment[slot // 2] + np.where(slot % 2, self.counts[slot // 2] - 1 - step, step)
        edges[self.polygon_corners] = np.where(diagonal < 0, segment, self.first_diagonal + diagonal)
        return edges

    def edges(self) -> Array:
        edges = np.empty((self.edge_count, 2), np.int32)
        for run in self.runs:
            chain = np.empty((run.count + 1, len(run.edges)), np.int32)
            chain[0], chain[-1] = self.vertex_index[self.cells.mesh.edges.take(run.edges, axis=0)].T
            chain[1:-1] = self.first_point[run.edges] + np.arange(run.count - 1, dtype=np.int32)[:, None]
            run.segments(edges)[..., 0], run.segments(edges)[..., 1] = chain[:-1].T, chain[1:].T
        for tile in self.tiles:
            ends = self.point_table(tile)[tile.template.inner_edges.reshape(-1)]
            tile.edges(edges).reshape(len(tile.cells), -1)[:] = ends.T
        # A diagonal leaves one of its ends in each of its two faces.
        corners = np.flatnonzero(self.polygons.diagonal >= 0)
        corners = corners[np.argsort(self.polygons.diagonal[corners], kind="stable")]
        diagonals = self.point_at(self.polygon_slots[corners], self.polygons.step[corners])
        edges[self.first_diagonal :] = diagonals.reshape(-1, 2)
        return edges

    def face_starts(self) -> Array:
        starts = np.empty(self.face_count + 1, np.int32)
        for tile in self.tiles:
            own = tile.template.face_starts.astype(np.int32)
            first = tile.corner + own[-1] * np.arange(len(tile.cells), dtype=np.int32)
            np.add(first[:, None], own[:-1], out=tile.faces(starts))
        starts[self.polygon_faces.start :] = self.polygon_corners.start + starts_of(self.polygons.sizes)
        return starts


def _is_small(tile: Tile) -> bool:
    return len(tile.cells) < CHUNK_CELLS // 2 and len(tile.cells) * len(tile.template.uv) < CHUNK_CORNERS // 2


def by_template(cells: Cells, counts: Array, chosen: Array) -> Iterator[tuple[Array, Array, Template]]:
    """Sort cells by the template that cuts them. Yields the cells, their corner table and the template.

    A table starts at the corner which puts its sides' counts in a standard order, so that fewer templates are needed.
    """
    for place, table in cells.mesh.by_size(chosen):
        corners, sides = table, counts[cells.mesh.edge[table]]
        keys = np.zeros(len(place))
        if sides.min() < sides.max():
            turns = (np.arange(len(sides)) + np.arange(len(sides))[:, None]) % len(sides)
            turned_keys = 128 ** np.arange(len(sides)) @ sides[turns]
            keys, order = turned_keys.min(axis=0), turns[turned_keys.argmin(axis=0)].T
            corners, sides = (np.take_along_axis(rows, order, axis=0) for rows in (corners, sides))
        for group in groups_of(keys):
            yield chosen[place[group]], corners[:, group], template(tuple(sides[:, group[0]].tolist()))
