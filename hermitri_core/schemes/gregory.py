"""The patch basis of Gregory's twist-free square."""

from ..planar.formulas.dual import Formula, Number
from ..planar.formulas.gregory import twist_free_square
from .columns import columns


def square_patch() -> Formula:
    data = columns(4)

    def patch(u: Number, v: Number) -> Number:
        return twist_free_square(data.sides, u, v) + (16 * u * (1 - u) * v * (1 - v)) ** 2 * data.center

    return patch
