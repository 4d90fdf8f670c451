"""Gregory's symmetric triangle and twist-free square."""

from ..arrays import Array
from ..planar.dual import Dual, Number, tabulate
from ..planar.germs import transfinite_element
from ..planar.gregory import symmetric_triangle, twist_free_square
from .columns import columns, transfinite_basis

ELEMENT = transfinite_element(symmetric_triangle, symmetric_triangle)


def triangle_basis(uv: Array) -> Array:
    return transfinite_basis(symmetric_triangle, uv)


def square_basis(uv: Array) -> Array:
    data = columns(4)

    def patch(u: Dual, v: Dual) -> Number:
        return twist_free_square(data.sides, u, v) + (16 * u * (1 - u) * v * (1 - v)) ** 2 * data.centre

    return tabulate(patch, uv)
