"""Discrete data of a triangle in its own coordinates, and the interface of the schemes that read them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from .curves import hermite_coefficients, polynomial_curve
from .dual import Number, total
from .triangle import (
    ROTATIONS,
    Barycentric,
    Boundary,
    Transfinite,
    barycentric,
    hessians_in_triangle,
    interpolate,
    relabeled,
    triangle_boundary,
)


@dataclass(frozen=True)
class TriangleData:
    """Each field is (3, C, S) unless it says otherwise. Side i is the vector e from corner i to corner i + 1.

    Its median runs from its midpoint to the opposite corner. Its transversal u, along which neighbors share their
    data, is the median plus ``leans[i]`` times e.
    """

    values: Array
    starts: Array  # Derivative along e at the side's start.
    ends: Array  # Derivative along e at its end.
    bumps: Array  # Derivative along the median at the midpoint, less the mean of those at the two ends.
    leans: Array  # (3, 1, S)
    second: Array | None = None  # (3, 2, 3, C, S): at each side's start and end, along (e, e), (e, u) and (u, u).
    inner: Array | None = None  # (4, C, S): values at Wang's three inner points and the centroid.

    def corner(self, a: int) -> Sequence[Array]:
        """The value at a corner and the derivatives towards the next corner and the previous one."""
        return self.values[a], self.starts[a], -self.ends[a - 1]

    def medians(self, i: int) -> tuple[Array, Array]:
        """The derivative along side i's median, at its start and its end."""
        return -self.ends[i - 1] - self.starts[i] / 2, self.starts[(i + 1) % 3] + self.ends[i] / 2

    def mirrored(self) -> "TriangleData":
        """The first-order data with corners 1 and 2 exchanged."""
        values = self.values[[0, 2, 1]]
        return TriangleData(values, -self.ends[::-1], -self.starts[::-1], self.bumps[::-1], -self.leans[::-1])

    def boundary(self) -> Boundary:
        """Hermite sides: those of the 9- and 12-parameter triangles or, with ``second``, the 18-parameter one."""
        sides = []
        for i, j, _ in ROTATIONS:
            at_start, at_end = [self.values[i], self.starts[i]], [self.values[j], self.ends[i]]
            first, last = self.medians(i)
            if self.second is None:
                bump = 4 * self.bumps[i]
                curves = [hermite_coefficients(at_start, at_end), np.array([first, last - first + bump, -bump])]
            else:
                (ee0, eu0, uu0), (ee1, eu1, uu1) = self.second[i]
                first, last = first + self.leans[i] * self.starts[i], last + self.leans[i] * self.ends[i]
                curves = [
                    hermite_coefficients([*at_start, ee0], [*at_end, ee1]),
                    hermite_coefficients([first, eu0], [last, eu1]),
                    hermite_coefficients([uu0], [uu1]),
                ]
            sides.append([polynomial_curve(coefficients) for coefficients in curves])
        return triangle_boundary(sides) if self.second is None else triangle_boundary(sides, list(0.5 - self.leans))


def midpoint_tangent(rise: Array, start: Array, end: Array) -> Array:
    """The derivative at t = 1/2 of the cubic with this rise and these end derivatives."""
    tangent: Array = 1.5 * rise - (start + end) / 4
    return tangent


@dataclass(frozen=True)
class Element:
    """A scheme over a plane: as its paper has it, and made independent of the order of the corners.

    Both are module-level functions or partials of them, so that a spline pickles.
    """

    evaluate: Callable[[TriangleData, Barycentric], Number]
    symmetric: Callable[[TriangleData, Barycentric], Number]
    takes_edge_slopes: bool = True
    takes_hessians: bool = False
    takes_inner_values: bool = False
    keeps_constants: bool = True


def plane_hessians(element: Element, both_hands: bool, data: TriangleData, uv: Array, inverses: Array) -> Array:
    """Hessians (2, 2, C, S) in x and y of a spline whose data have ``second``.

    Each point has coordinates ``uv`` (S, 2) in its triangle, whose gradients in the plane are ``inverses`` (S, 2, 2).
    """
    evaluate = element.symmetric if both_hands else element.evaluate
    boundary = data.boundary()
    own = hessians_in_triangle(lambda u, v: evaluate(data, barycentric(u, v)), boundary[0, 1], boundary[0, 2], uv)
    hessians: Array = np.einsum("uvcs,sux,svy->xycs", own, inverses, inverses)
    return hessians


def averaged(scheme: Transfinite, labellings: Sequence[Sequence[int]]) -> Transfinite:
    """The mean of a scheme over several orders of the corners."""
    return partial(_mean_over, scheme, labellings)


def transfinite_element(scheme: Transfinite, symmetric: Transfinite) -> Element:
    return Element(partial(_on_hermite_sides, scheme), partial(_on_hermite_sides, symmetric), takes_hessians=True)


def _mean_over(
    scheme: Transfinite, labellings: Sequence[Sequence[int]], boundary: Boundary, point: Barycentric
) -> Number:
    return total(relabeled(scheme, boundary, point, corners) for corners in labellings) / len(labellings)


def _on_hermite_sides(scheme: Transfinite, data: TriangleData, point: Barycentric) -> Number:
    return interpolate(scheme, data.boundary(), point)
