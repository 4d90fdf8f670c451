"""How one cell is cut, given the number of segments on each of its sides."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Array, mask_of, ranks, spread, starts_of
from ..triangles import unique_edges
from .cells import CORNER_UV, corner_weights
from .mesh import next_corners


@dataclass(frozen=True, eq=False)
class Template:
    """Points and edges are numbered round the cell's *ring* first, from its first corner, then inside."""

    counts: tuple[int, ...]
    uv: Array  # (S, 2)
    face_starts: Array
    corner_point: Array
    corner_edge: Array
    inner_edges: Array  # (I, 2)

    @property
    def ring_size(self) -> int:
        return sum(self.counts)

    @property
    def face_count(self) -> int:
        return len(self.face_starts) - 1

    @cached_property
    def ring(self) -> tuple[Array, Array]:
        """For each point on the ring: its side, and how many steps along that side it is."""
        return spread(np.array(self.counts))

    @cached_property
    def weights(self) -> Array:
        """(S, sides), exactly 0 for the corners that a side does not reach."""
        weights = corner_weights(len(self.counts), self.uv)
        return np.where(weights < 1e-12, 0, weights)


@lru_cache(maxsize=4096)
def template(counts: tuple[int, ...]) -> Template:
    """Equal counts give the regular lattice. Otherwise the sides' points take the place of the lattice's."""
    sides, ring_size = len(counts), sum(counts)
    side, step = spread(np.array(counts))
    corner, t = CORNER_UV[sides], (step / np.array(counts)[side])[:, None]
    ring_uv = corner[side] + t * (corner[(side + 1) % sides] - corner[side])
    inner_uv, faces = _triangle_rows(counts) if sides == 3 else _quad_grid(counts)
    # Where two lattice points became one, a quad is a triangle and a triangle is nothing.
    distinct = faces != np.roll(faces, -1, axis=1)
    sizes = distinct.sum(axis=1)
    point, starts = faces[distinct & (sizes >= 3)[:, None]], starts_of(sizes[sizes >= 3])
    following = point[next_corners(starts)]
    inside = (point >= ring_size) | (following != (point + 1) % ring_size)
    inner_edges, inner_edge = unique_edges(point[inside], following[inside], ring_size + len(inner_uv))
    edge = point.copy()
    edge[inside] = ring_size + inner_edge
    return Template(counts, np.concatenate([ring_uv, inner_uv]), starts, point, edge, inner_edges)


def _quad_grid(counts: tuple[int, ...]) -> tuple[Array, Array]:
    columns, rows = max(counts[0], counts[2]), max(counts[1], counts[3])
    ring_size, first = sum(counts), starts_of(np.array(counts))
    grid = np.empty((rows + 1, columns + 1), np.intp)
    grid[1:-1, 1:-1] = ring_size + np.arange((rows - 1) * (columns - 1)).reshape(rows - 1, columns - 1)
    for side, line in enumerate([grid[0], grid[:, -1], grid[-1, ::-1], grid[::-1, 0]]):
        line[:] = (first[side] + np.rint(np.linspace(0, counts[side], len(line)))) % ring_size
    v, u = np.mgrid[1:rows, 1:columns].reshape(2, -1)
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1)
    return np.stack([u / columns, v / rows], axis=1), quads.reshape(-1, 4)


def _triangle_rows(counts: tuple[int, ...]) -> tuple[Array, Array]:
    """Rows from a corner down to the side with the fewest segments, so that a long triangle is a ladder."""
    base = counts.index(min(counts))
    right, left = (base + 1) % 3, (base + 2) % 3
    ring_size, first, rows = sum(counts), starts_of(np.array(counts)), max(counts)
    widths = -(-counts[base] * np.arange(rows + 1) // rows)
    row, place = spread(widths + 1)
    point = np.full(len(row), -1)
    # Rounding up keeps every row but the first off the apex.
    on_left, on_right, on_base = place == 0, place == widths[row], row == rows
    point[on_left] = first[left] - (-counts[left] * row[on_left] // rows)
    point[on_right] = first[right + 1] + (-counts[right] * row[on_right] // rows)
    point[on_base] = first[base] + place[on_base]
    inner = np.flatnonzero(~(on_left | on_right | on_base))
    point = np.where(mask_of(inner, len(row)), ring_size + ranks(mask_of(inner, len(row))), point % ring_size)
    corner, down, across = CORNER_UV[3], row[inner, None] / rows, (place[inner] / widths[row[inner]])[:, None]
    uv = (1 - down) * corner[left] + down * ((1 - across) * corner[base] + across * corner[right])

    # Each row's segment makes a triangle with a point of the row above, and one with a point of the row below.
    segment, row_start = np.flatnonzero(~on_right), starts_of(widths + 1)
    own, doubled_middle = row[segment], 2 * place[segment] + 1
    above = row_start[own - 1] + (doubled_middle * widths[own - 1] + widths[own]) // (2 * widths[own])
    upright = np.stack([segment, segment + 1, above], axis=1)
    segment, own, doubled_middle = (values[own < rows] for values in (segment, own, doubled_middle))
    below = row_start[own + 1] + (doubled_middle * widths[own + 1] + widths[own] - 1) // (2 * widths[own])
    return uv, point[np.concatenate([upright, np.stack([segment + 1, segment, below], axis=1)])]
