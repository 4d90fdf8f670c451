"""Gregory's symmetric triangle and twist-free square."""

from ..planar.formulas.dual import Formula, Number
from ..planar.formulas.elements import transfinite_element
from ..planar.formulas.gregory import symmetric_triangle, twist_free_square
from .columns import columns, transfinite_patch

ELEMENT = transfinite_element(symmetric_triangle, symmetric_triangle)


def triangle_patch() -> Formula:
    return transfinite_patch(symmetric_triangle)


def square_patch() -> Formula:
    data = columns(4)

    def patch(u: Number, v: Number) -> Number:
        return twist_free_square(data.sides, u, v) + (16 * u * (1 - u) * v * (1 - v)) ** 2 * data.centre

    return patch
