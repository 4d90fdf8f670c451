"""The cells at rest, with what turns a pose of the source into their displacements and gradients."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, sum_by
from ...topology.mesh import Mesh
from ...vectors import cross, norm, pick
from ..refinement import Refinement

# A direction in which a vertex's spokes reach less than 1e-4 of their length gets no gradient: it would be the
# rounding of 32-bit positions. This is that share, squared.
LEAST_REACH = 1e-8


@dataclass(frozen=True)
class Cage:
    """Its vertices are the source's, then their mirror images, then centres, which follow their neighbours' mean."""

    mesh: Mesh
    positions: Array  # (V, 3)
    leaders: Array  # (V,) the source vertex that each follows, or -1 for a centre
    reflections: Array  # (V, 3, 3) from a leader's displacement to the vertex's own
    duals: Array  # (3, C, 3): column i of a gradient is the mean, round its vertex, of (change of spokes) @ duals[i]


def cage_of(refinement: Refinement, source_positions: Array) -> Cage:
    repaired, cells = refinement.analysis.repaired, refinement.layout.cells
    points = repaired.positions(source_positions)
    centres = cells.centre_mean(pick(points, cells.faces.vert[cells.spokes[1]]))
    positions = np.concatenate([points, centres], axis=1)

    origin = np.zeros(source_positions.shape)
    moved_origin = repaired.positions(origin)
    reflections = np.zeros((positions.shape[1], 3, 3))
    for axis, step in enumerate(np.eye(3)):
        reflections[: points.shape[1], :, axis] = (repaired.positions(origin + step) - moved_origin).T

    leaders = repaired.vertex_values(np.arange(len(source_positions)))
    leaders = np.append(leaders, np.full(cells.centre_count, -1))
    return Cage(cells.mesh, positions.T, leaders, reflections, _duals(cells.mesh, positions))


def _duals(mesh: Mesh, positions: Array) -> Array:
    """A least-squares fit to three spokes a corner: its two sides, and their normal at the root of their area."""
    point = pick(positions, mesh.vert)
    ahead = pick(point, mesh.next) - point
    behind = pick(point, mesh.prev) - point
    area = cross(ahead, behind)
    spokes = np.stack([ahead, behind, area / np.sqrt(norm(area))])
    # Weights of 1 / length^2 would let the rounding of a sliver's short side decide.
    lengths = np.stack([norm(ahead), norm(behind), np.sqrt(norm(ahead) * norm(behind))])
    weighted = spokes / lengths[:, None]

    moments = np.einsum("sic,sjc->ijc", weighted, spokes).reshape(9, -1)
    scatter = sum_by(mesh.vert, moments, mesh.vertex_count).T.reshape(-1, 3, 3)
    size = np.trace(scatter, axis1=1, axis2=2)
    floor = np.where(size > 0, LEAST_REACH * size, 1)
    inverse = np.linalg.inv(scatter + floor[:, None, None] * np.eye(3))
    inverse *= np.bincount(mesh.vert, minlength=mesh.vertex_count)[:, None, None]
    duals: Array = (inverse[mesh.vert] @ weighted.transpose(2, 1, 0)).swapaxes(0, 1)
    return duals
