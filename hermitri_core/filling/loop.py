"""The closed curve that a patch spans, and its outline when laid flat."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..arrays import Array, chunks
from ..vectors import cross, dot, norm, unit

# Tables of every point against every border vertex are built this many entries at a time, to stay in the cache.
CHUNK_PAIRS = 1 << 15


def following(values: Array) -> Array:
    return np.roll(values, -1, axis=-1)


def preceding(values: Array) -> Array:
    return np.roll(values, 1, axis=-1)


@dataclass(frozen=True)
class Loop:
    """B points that run counterclockwise about their normals. Edge i leads from point i to the next."""

    points: Array  # (3, B)
    normals_before: Array  # (3, B) the surface's unit normal on the edge that arrives at each point
    normals_after: Array  # (3, B) and on the edge that leaves it. The two differ where a crease ends
    creases: Array  # (3, B) the direction in which such a crease runs on into the hole, else 0
    face_normals: Array  # (3, B) of the face outside each edge

    def __len__(self) -> int:
        return int(self.points.shape[1])

    def arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, indices: Array) -> "Loop":
        return Loop(*(values[:, indices] for values in self.arrays()))

    @cached_property
    def normals(self) -> Array:
        return unit(self.normals_before + self.normals_after)

    @cached_property
    def edges(self) -> Array:
        edges: Array = following(self.points) - self.points
        return edges

    @cached_property
    def lengths(self) -> Array:
        return norm(self.edges)

    @cached_property
    def spacing(self) -> Array:
        """The length of border that each point stands for."""
        spacing: Array = (self.lengths + preceding(self.lengths)) / 2
        return spacing

    @cached_property
    def axis(self) -> Array:
        """(3, 1): the unit normal of the plane on which the loop encloses the most area."""
        return unit(cross(self.points - self.points[:, :1], self.edges).sum(axis=1, keepdims=True))

    @cached_property
    def turns(self) -> Array:
        """The angle by which the loop turns left at each point, in the tangent plane."""
        before, after, normal = preceding(self.edges), self.edges, self.normals
        cosine = dot(before, after) - dot(before, normal) * dot(after, normal)
        turns: Array = np.arctan2(dot(normal, cross(before, after)), cosine)
        return turns

    def unrolled(self, rounding: float = 0.0) -> Array:
        """The loop in the complex plane, with its lengths and turns but for what it takes to close it.

        `rounding`, from 0 to 1, evens out the turns toward a circle's.
        """
        turns, perimeter = (1 - rounding) * self.turns, self.lengths.sum()
        steps = self.lengths * np.exp(1j * np.cumsum(turns + (2 * np.pi - turns.sum()) * self.spacing / perimeter))
        return preceding(np.cumsum(steps - steps.sum() * self.lengths / perimeter))


def is_simple(outline: Array) -> bool:
    """Whether a polygon in the complex plane runs counterclockwise and never crosses itself."""
    edges = following(outline) - outline
    if (outline.conj() * edges).imag.sum() <= 0:
        return False
    # Rounding must not make two edges on one straight line cross.
    margin = 1e-9 * np.abs(edges).mean() ** 2
    straddles = np.empty((len(outline), len(outline)), bool)
    for rows in chunks(len(outline), CHUNK_PAIRS // len(outline) + 1):
        side = (edges[rows, None].conj() * (outline - outline[rows, None])).imag
        straddles[rows] = side * following(side) < -margin * (np.abs(side) + following(np.abs(side)))
    return not (straddles & straddles.T).any()


def mean_value_weights(outline: Array, places: Array) -> tuple[Array, Array]:
    """(S, B) coordinates of places inside a polygon (Hormann and Floater 2006), and their squared distances."""
    x, y = outline.real - places.real[:, None], outline.imag - places.imag[:, None]
    squared = x * x + y * y + 1e-60
    closeness = 1 / np.sqrt(squared)
    x *= closeness
    y *= closeness
    next_x, next_y = following(x), following(y)
    half_tangent = (x * next_y - y * next_x) / np.maximum(1 + x * next_x + y * next_y, 1e-15)
    weights = (half_tangent + preceding(half_tangent)) * closeness
    weights /= weights.sum(axis=1, keepdims=True)
    return weights, squared


def corner_sines(corners: Array) -> Array:
    """Of polygons (n, sides) in the complex plane. Negative at a reflex corner."""
    sides = following(corners) - corners
    sides /= np.abs(sides) + 1e-300
    sines: Array = (preceding(sides).conj() * sides).imag
    return sines
