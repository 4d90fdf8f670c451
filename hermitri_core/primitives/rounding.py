"""How far a file's rounding may have moved the vertices. Each shell is judged by itself."""

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..topology.measures import Measures
from ..vectors import TINY, dot, pick

# Of a shell's size: what is left after a few transforms in 32 bits, or seven printed digits.
LEAST_ROUNDING = 2e-6
# Of a shell's size. Coarser steps than this are features, or numbers that were chosen to be round.
MOST_ROUNDING = 1.3e-3
# Three coordinates are each off by half a unit, and so are the points that a surface was fitted to.
UNITS = 1.5
# The share of a shell's coordinates that must be round numbers. An edit may have moved the rest.
MOSTLY = 0.9
# What C and C++ print by default, and so what many a text STL has.
SIGNIFICANT_DIGITS = 6


def size_and_rounding(measures: Measures) -> tuple[Array, Array]:
    """Two distances for each face: the width of its shell, and how far its vertices may be off."""
    mesh = measures.mesh
    shell, count = mesh.shells
    vertex_shell = np.full(mesh.vertex_count, -1)
    vertex_shell[mesh.vert] = shell[mesh.face]
    vertices = np.flatnonzero(vertex_shell >= 0)
    owner, points = vertex_shell[vertices], pick(measures.positions, vertices)
    offset = points - pick(sum_by(owner, points, count) / np.maximum(np.bincount(owner, minlength=count), 1), owner)
    size = 2 * np.sqrt(max_by(owner, dot(offset, offset), count))
    # A shell may have lost its vertices to others that touch it, but not its faces.
    size = np.maximum(size, max_by(shell, measures.perimeter, count) / np.pi)
    rounding = UNITS * _last_place(points, owner, size)
    return size[shell], np.clip(rounding, LEAST_ROUNDING * size, MOST_ROUNDING * size)[shell]


def _last_place(points: Array, shell: Array, size: Array) -> Array:
    """The unit that each shell's coordinates were rounded to: that of 32 bits, or of a text file's last digit."""

    def mostly(holds: Array) -> Array:
        shells: Array = sum_by(shell, np.asarray(holds.all(axis=0)) - MOSTLY, len(size)) >= 0
        return shells

    binary = np.abs(points) * 2.0**-23
    with np.errstate(over="ignore"):
        place: Array = max_by(shell, binary.max(axis=0), len(size)) * mostly(points.astype(np.float32) == points)

    def is_round(step: Array) -> Array:
        return mostly(np.abs(points - np.round(points / step) * step) <= np.minimum(binary, step / 4))

    step = 10.0 ** (np.floor(np.log10(np.abs(points) + TINY**0.5)) + 1 - SIGNIFICANT_DIGITS)
    if (is_printed := is_round(step)).any():
        # Numbers that were chosen to be round have no last digit.
        is_printed &= ~is_round(10 * step)
        np.maximum(place, max_by(shell, step.max(axis=0), len(size)) * is_printed, out=place)

    decimal = 10.0 ** np.floor(np.log10(MOST_ROUNDING * size / UNITS)) / 100
    holds = is_round(decimal[shell])
    for _ in range(3):
        if not holds.any():
            break
        next_holds = is_round(10 * decimal[shell])
        place = np.where(holds & ~next_holds, np.maximum(place, decimal), place)
        decimal, holds = 10 * decimal, next_holds
    return place
