"""How far a file's rounding may have moved the vertices."""

import numpy as np

from ..arrays import Array, max_by, sum_by
from ..topology.measures import Measures
from ..vectors import pick

# Of a shell's size: the error of Blender's own icosphere, and of a CAD kernel's swept surfaces.
LEAST_ROUNDING = 1e-5
# Of a shell's size. Coordinates that are rounder than this were chosen so, and not rounded.
MOST_ROUNDING = 1e-4
# Three coordinates are each off by half a unit, and so are the points that a surface was fitted to.
UNITS = 2.0
# The share of a shell's coordinates that must be round numbers. An edit may have moved the rest.
MOSTLY = 0.9


def rounding_of(measures: Measures, shell: Array, shell_count: int) -> Array:
    """A distance for each face, from its own shell alone. `shell` numbers the faces."""
    mesh = measures.mesh
    vertex_shell = np.full(mesh.vertex_count, -1)
    vertex_shell[mesh.vert] = shell[mesh.face]
    vertices = np.flatnonzero(vertex_shell >= 0)
    owner, points = vertex_shell[vertices], pick(measures.positions, vertices)
    counts = np.maximum(np.bincount(owner, minlength=shell_count), 1)
    offset = points - pick(sum_by(owner, points, shell_count) / counts, owner)
    size = 2 * np.sqrt(max_by(owner, (offset * offset).sum(axis=0), shell_count))
    size = np.maximum(size, max_by(shell, measures.perimeter, shell_count) / np.pi)

    def mostly(holds: Array) -> Array:
        shells: Array = sum_by(owner, holds.all(axis=0), shell_count) >= MOSTLY * counts
        return shells

    binary = np.abs(points) * 2.0**-23
    with np.errstate(over="ignore"):
        last_place = max_by(owner, binary.max(axis=0), shell_count) * mostly(points.astype(np.float32) == points)
    # Text has a fixed count of decimals, or of digits, which the largest coordinates then decide.
    coarsest = 10.0 ** np.floor(np.log10(MOST_ROUNDING * size + 1e-300))
    for decimal in coarsest / 100, coarsest / 10, coarsest:
        step = decimal[owner]
        is_round = mostly(np.abs(points - np.round(points / step) * step) <= np.minimum(binary, step / 4))
        last_place = np.where(is_round, np.maximum(last_place, decimal), last_place)
    rounding: Array = np.clip(UNITS * last_place, LEAST_ROUNDING * size, MOST_ROUNDING * size)[shell]
    return rounding
