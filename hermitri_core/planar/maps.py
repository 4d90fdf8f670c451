"""Where triangles lie in the plane: their edges, and the maps to and from their own coordinates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import HermitriError
from ..triangles import unique_edges
from .inputs import triangle_indices

# Below this height over longest side, round-off swamps a triangle's own coordinates and it counts as having no area.
THINNEST = 1e-11


def cross(a: Array, b: Array) -> Array:
    product: Array = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product


class TriangleMaps:
    """The affine maps of the triangles (T, 3, 2). Side i runs from corner i to corner i + 1."""

    def __init__(self, corners: Array) -> None:
        self.corners = corners
        self.sides = np.roll(corners, -1, axis=1) - corners
        self.medians = (np.roll(self.sides, -1, axis=1) - np.roll(self.sides, 1, axis=1)) / 2
        self.lengths = np.hypot(self.sides[..., 0], self.sides[..., 1])
        first, second = self.sides[:, 0], -self.sides[:, 2]
        self.determinants = cross(first, second)
        self.has_area = np.abs(self.determinants) > THINNEST * self.lengths.max(axis=1) ** 2
        scale = np.divide(1, self.determinants, out=np.zeros(len(corners)), where=self.has_area)
        # (T, 2, 2): the gradients of u and v, which are the barycentric coordinates of corners 1 and 2.
        adjugates = np.stack([second[:, 1], -second[:, 0], -first[:, 1], first[:, 0]], axis=1)
        self.inverses = (adjugates * scale[:, None]).reshape(-1, 2, 2)

    @staticmethod
    def of_one(corners: Array) -> TriangleMaps:
        maps = TriangleMaps(corners[None])
        if not maps.has_area[0]:
            raise HermitriError("The corners lie on one line: give corners that enclose an area")
        return maps

    def normals(self) -> Array:
        """(T, 3, 2): unit vectors to the left of the sides."""
        unit: Array = self.sides[..., ::-1] * [-1, 1] / np.where(self.lengths > 0, self.lengths, 1)[..., None]
        return unit

    def edge_normals(self, triangles: Array) -> Array:
        """(T, 3, 2): normals that neighbors agree on, to the left of each edge run from its lower index."""
        normals: Array = self.normals() * np.sign(np.roll(triangles, -1, axis=1) - triangles)[..., None]
        return normals

    def scales(self, directions: Array) -> Array:
        """(T, 3): the multiple of each side's direction that reaches from the side to the opposite corner's height."""
        rise = cross(self.sides, directions)
        parallel = np.abs(rise) <= THINNEST * self.lengths * np.hypot(directions[..., 0], directions[..., 1])
        if parallel[self.has_area].any():
            raise HermitriError("A direction across an edge is zero or runs along it: give one that crosses the edge")
        scales: Array = np.divide(self.determinants[:, None], rise, out=0 * rise, where=self.has_area[:, None])
        return scales

    def leans(self, directions: Array) -> Array:
        """(T, 3): the multiple of each side that, added to its median, gives a vector in its direction."""
        gaps = np.einsum("tix,tix->ti", self.scales(directions)[..., None] * directions - self.medians, self.sides)
        leans: Array = np.divide(gaps, self.lengths**2, out=0 * gaps, where=self.has_area[:, None])
        return leans


def number_edges(triangles: Array) -> tuple[Array, Array]:
    """The edges (E, 2), and which of them each side (T, 3) lies on."""
    edges, edge_of_side = unique_edges(triangles.ravel(), np.roll(triangles, -1, axis=1).ravel(), triangles.max() + 1)
    return edges, edge_of_side.reshape(-1, 3)


def triangulation_edges(triangles: ArrayLike) -> Array:
    """The edges (E, 2) of the triangles (T, 3), lower index first and sorted: the order that data on edges take."""
    return number_edges(triangle_indices(triangles))[0]
