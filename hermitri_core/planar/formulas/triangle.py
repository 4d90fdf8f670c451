"""Boundary data of a triangle in barycentric form, Hermite projectors, and the treatment of its corners."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from .blending import fade
from .curves import END, START, Trace, along, backwards, turned
from .dual import Formula, Number, second_partials, value_of, where

# Entry (a, b) runs from corner a to corner b, and is differentiated along the vector from a to the third corner.
Boundary = dict[tuple[int, int], Trace]
Barycentric = Sequence[Number]
# A scheme for boundary data. The papers' x, y and z are the coordinates of corners 1, 2 and 0.
Transfinite = Callable[[Boundary, Barycentric], Number]

ROTATIONS = ((0, 1, 2), (1, 2, 0), (2, 0, 1))

# At a distance r from a corner the rational formulas lose eps / r of the gradient, and the tangent plane is off by r.
CORNER_RADIUS = 1e-8
# Of second derivatives they lose eps / r^2, and the corner's own are off by r.
_HESSIAN_RADIUS = 1e-5


def barycentric(u: Number, v: Number) -> Barycentric:
    return 1 - u - v, u, v


def triangle_boundary(
    sides: Sequence[Trace], tangential: Sequence[Number] = (0.5,) * 3, transversal: Sequence[Number] = (1.0,) * 3
) -> Boundary:
    """Side i runs from corner i to i + 1. By default it is differentiated along its median.

    Otherwise the vector from corner i to i + 2 is tangential[i] times the side plus transversal[i] times its direction.
    """
    boundary = {}
    for i, j, _ in ROTATIONS:
        boundary[i, j] = turned(sides[i], tangential[i], transversal[i])
        boundary[j, i] = backwards(turned(sides[i], tangential[i] - 1, transversal[i]))
    return boundary


def relabeled(scheme: Transfinite, boundary: Boundary, point: Barycentric, corners: Sequence[int]) -> Number:
    """The scheme with these corners in the roles of 0, 1 and 2."""
    return scheme({(a, b): boundary[corners[a], corners[b]] for a, b in boundary}, [point[a] for a in corners])


def projector(boundary: Boundary, point: Barycentric, apex: int) -> Number:
    """Hermite interpolation between the two sides at a corner, along parallels to the third side."""
    _, b, c = ROTATIONS[apex]
    from_b = fade([along(curve, point[apex]) for curve in boundary[b, apex]], point[c], point[b])
    from_c = fade([along(curve, point[apex]) for curve in boundary[c, apex]], point[b], point[c])
    return from_b + from_c


def with_corners(
    formula: Callable[[Barycentric], Number], point: Barycentric, germ: Callable[[int], Sequence[Array]]
) -> Number:
    """Evaluate a formula that is 0/0 at the corners, where it tends to a known tangent plane.

    ``germ(a)`` is the value at corner a and the derivatives towards corners a + 1 and a + 2.
    """
    near = [abs(value_of(point[b])) + abs(value_of(point[c])) < CORNER_RADIUS for _, b, c in ROTATIONS]
    singular = near[0] | near[1] | near[2]
    if not singular.any():
        return formula(point)
    result = formula([where(singular, 1 / 3, coordinate) for coordinate in point])
    for a, b, c in ROTATIONS:
        if near[a].any():
            value, towards_b, towards_c = germ(a)
            result = where(near[a], point[b] * towards_b + point[c] * towards_c + value, result)
    return result


def interpolate(scheme: Transfinite, boundary: Boundary, point: Barycentric) -> Number:
    """Evaluate a scheme anywhere in the closed triangle."""

    def germ(a: int) -> Sequence[Array]:
        _, b, c = ROTATIONS[a]
        return boundary[a, b][0](START, 0), boundary[a, b][0](START, 1), boundary[a, c][0](START, 1)

    return with_corners(lambda inside: scheme(boundary, inside), point, germ)


def hessians_in_triangle(formula: Formula, bottom: Trace, left: Trace, uv: Array) -> Array:
    """Second partials (2, 2, C, S) of a C2 interpolant anywhere in the closed triangle.

    ``bottom`` is its side v = 0 differentiated by v, and ``left`` its side u = 0 differentiated by u.
    """
    near = [np.abs(uv - corner).sum(axis=1) < _HESSIAN_RADIUS for corner in ((0, 0), (1, 0), (0, 1))]
    # Any point of a side serves in a corner's place. A curved side may have left the centroid outside.
    result = second_partials(formula, np.where(np.any(near, axis=0)[:, None], (0.5, 0.0), uv))
    for is_near, trace, t in zip(near, (bottom, bottom, left), (START, END, END), strict=True):
        if is_near.any():
            along_side, mixed, across = np.broadcast_arrays(trace[0](t, 2), trace[1](t, 1), trace[2](t, 0))
            uu, vv = (along_side, across) if trace is bottom else (across, along_side)
            result = np.where(is_near, np.array([[uu, mixed], [mixed, vv]]), result)
    return result
