"""The columns of a patch basis, as boundary data: each coefficient vector in turn is 1 and the others 0."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..planar.formulas.curves import Curve, Trace, hermite_coefficients, polynomial_curve
from ..planar.formulas.dual import Formula, Number
from ..planar.formulas.elements import Element, TriangleData
from ..planar.formulas.gregory import symmetric_triangle
from ..planar.formulas.triangle import Transfinite, barycentric, interpolate, triangle_boundary

# 1-t, t, 3t(1-t)^2, 3t^2(1-t) and 16t^2(1-t)^2, lowest power first: the weights of X(0), X(1), U, V and W.
_CROSS_WEIGHTS = np.array([[1, -1, 0, 0, 0], [0, 1, 0, 0, 0], [0, 3, -6, 3, 0], [0, 0, 3, -3, 0], [0, 0, 16, -32, 16]])


class Columns:
    """Each block is (sides, K, 1). ``cross`` is (sides, 5, K, 1): the coefficients of the quartic X."""

    def __init__(self, sides: int, extra_blocks: int = 0) -> None:
        unit = np.eye((6 + extra_blocks) * sides + 1)[:, :, None]
        self.corners, self.starts, self.ends, *bulges = unit[: 6 * sides].reshape(6, sides, -1, 1)
        self.center = unit[6 * sides]
        self.extra = unit[6 * sides + 1 :].reshape(extra_blocks, sides, len(unit), 1)
        lean = 0.5 if sides == 3 else 0.0
        self.cross_starts = -np.roll(self.ends, 1, axis=0) - lean * self.starts
        self.cross_ends = np.roll(self.starts, -1, axis=0) + lean * self.ends
        self.cross = np.einsum("wp,wskn->spkn", _CROSS_WEIGHTS, [self.cross_starts, self.cross_ends, *bulges])
        self.bumps = 3 / 8 * (bulges[0] + bulges[1]) + bulges[2]
        self.sides: list[Trace] = []
        for i in range(sides):
            ends = [self.corners[i], self.starts[i]], [self.corners[(i + 1) % sides], self.ends[i]]
            self.sides.append([polynomial_curve(hermite_coefficients(*ends)), polynomial_curve(self.cross[i])])


columns = cache(Columns)


def triangle_step(u: Number, v: Number) -> Number:
    return (27 * u * v * (1 - u - v)) ** 2


def transfinite_patch(scheme: Transfinite) -> Formula:
    """The triangle basis of a scheme that takes the sides as they are."""
    data = columns(3)
    boundary = triangle_boundary(data.sides)

    def patch(u: Number, v: Number) -> Number:
        return interpolate(scheme, boundary, barycentric(u, v)) + triangle_step(u, v) * data.center

    return patch


def element_patch(element: Element, data: Columns, gaps: Sequence[Curve]) -> Formula:
    """The triangle basis of a planar scheme, whose own cross derivatives fall short of X by ``gaps``.

    Gregory's triangle, given zero values, makes up the difference and leaves the sides where they are.
    """
    own_data = TriangleData(data.corners, data.starts, data.ends, data.bumps, leans=np.zeros((3, 1, 1)))
    nothing = polynomial_curve(np.zeros((1, 1, 1)))
    boundary = triangle_boundary([[nothing, gap] for gap in gaps])

    def patch(u: Number, v: Number) -> Number:
        point = barycentric(u, v)
        own = element.symmetric(own_data, point)
        return own + interpolate(symmetric_triangle, boundary, point) + triangle_step(u, v) * data.center

    return patch
