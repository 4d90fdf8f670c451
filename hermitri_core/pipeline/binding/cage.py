"""The cells at rest, with what turns a pose of the source into their displacements and gradients."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, components, mask_of, max_by, sum_by
from ...settings import Settings
from ...source import SourceMesh
from ...topology.mesh import Mesh
from ...vectors import TINY, cross, dot, norm, pick
from ..refinement import Refinement

# A direction in which a vertex's spokes reach less than 1e-4 of their length gets no gradient: it would be the
# rounding of 32-bit positions. This is that share, squared.
LEAST_REACH = 1e-8
# Of the usual edge. Far above the rounding of positions, and too little to change the shape of a face.
_SHAKE = 0.01
# The swell that brings a preview nearest to a surface through the vertices.
_THROUGH_VERTICES = 1.0


@dataclass(frozen=True)
class Cage:
    """Its vertices are the source's, then their mirror images, then centers, which follow their neighbors' mean."""

    mesh: Mesh
    positions: Array  # (V, 3)
    leaders: Array  # (V,) the source vertex that each follows, or -1 for a center
    reflections: Array  # (V, 3, 3) from a leader's displacement to the vertex's own
    duals: Array  # (3, C, 3): column i of a gradient is the mean, round its vertex, of (change of spokes) @ duals[i]
    # (C, 2): a vertex's displacement moves by the mean, over its corners, of these times its changes along their sides.
    smoothing: Array | None
    chart: Array  # (V, 3) the positions, shaken so that no two faces lie on each other

    # For a preview, on the source's own vertices and edges:
    is_free_form: Array
    swell: Array  # the share of subdivision's shrinking that is made up for
    is_sharp: Array
    has_notches: bool  # whether subdividing some face would cover what lies outside it

    def smoothed(self, values: Array) -> Array:
        """(V, 3) values, as the surface follows them."""
        if self.smoothing is None:
            return values
        mesh, own = self.mesh, pick(values.T, self.mesh.vert)
        ahead, behind = self.smoothing.T
        steps = ahead * (pick(own, mesh.next) - own) + behind * (pick(own, mesh.prev) - own)
        corner_counts = np.maximum(np.bincount(mesh.vert, minlength=len(values)), 1)
        result: Array = values + (sum_by(mesh.vert, steps, len(values)) / corner_counts).T
        return result


def cage_of(refinement: Refinement, source: SourceMesh, settings: Settings) -> Cage:
    repaired, cells, source_positions = refinement.analysis.repaired, refinement.layout.cells, source.positions

    points = repaired.positions(source_positions)
    positions = cells.with_centers(points)
    usual_length = np.median(norm(np.diff(pick(points, repaired.mesh.edges.T), axis=1)[:, 0]))
    shaken = points + _SHAKE * usual_length * np.random.default_rng(0).uniform(-1, 1, points.shape)

    origin = np.zeros(source_positions.shape)
    moved_origin = repaired.positions(origin)
    reflections = np.zeros((positions.shape[1], 3, 3))
    for axis, step in enumerate(np.eye(3)):
        reflections[: points.shape[1], :, axis] = (repaired.positions(origin + step) - moved_origin).T

    leaders = repaired.vertex_values(np.arange(len(source_positions)))
    leaders = np.append(leaders, np.full(cells.center_count, -1))
    mesh, features, edge_of = repaired.mesh, refinement.analysis.features, repaired.edge_of
    is_machined = mask_of(mesh.vert[features.is_machined[mesh.face]], mesh.vertex_count)[repaired.welded_to]
    sharp = refinement.shape.shaded_sharp(features.sharp)
    return Cage(
        mesh=cells.mesh,
        positions=positions.T,
        leaders=leaders,
        reflections=reflections,
        duals=_duals(cells.mesh, positions),
        smoothing=_corner_weights(cells.mesh, refinement.shape.slot_weights),
        chart=cells.with_centers(shaken).T,
        is_free_form=~is_machined | (settings.mode != "surface"),
        swell=_shell_swells(mesh, refinement.shape.swell)[repaired.welded_to],
        is_sharp=sharp[: len(source.edges)] if edge_of is None else sharp[edge_of] & (edge_of >= 0),
        has_notches=_has_notches(mesh, points),
    )


def _has_notches(mesh: Mesh, positions: Array) -> bool:
    """Subdivision joins each side of a face to its center, from which a side of a concave n-gon may face away."""
    if not (is_large := (mesh.sizes > 4)[mesh.face]).any():
        return False
    point = pick(positions, mesh.vert)
    spoke = point - pick(mesh.face_sum(point) / mesh.sizes, mesh.face)
    wedge = cross(spoke, pick(spoke, mesh.next))
    return bool((dot(wedge, pick(mesh.face_sum(wedge), mesh.face))[is_large] < 0).any())


def _corner_weights(mesh: Mesh, slot_weights: Array | None) -> Array | None:
    """Each slot's weight is shared among the corners beside it. The edges that only the cells have get none."""
    if slot_weights is None:
        return None
    weights = np.pad(slot_weights, (0, 2 * mesh.edge_count - len(slot_weights)))
    slots = np.stack([mesh.slot, mesh.slot[mesh.prev] ^ 1], axis=1)
    shared: Array = weights[slots] / mesh.faces_per_edge[slots // 2] * np.bincount(mesh.vert)[mesh.vert, None]
    return shared


def _shell_swells(mesh: Mesh, swell: Array | None) -> Array:
    """Each vertex gets the swell of its shell. Borders have their own, which the preview works out for itself."""
    if swell is None:
        return np.full(mesh.vertex_count, _THROUGH_VERTICES)
    shell = components(mesh.vertex_count, *mesh.edges[mesh.faces_per_edge > 0].T)
    is_inside = ~mask_of(mesh.edges[mesh.faces_per_edge == 1], mesh.vertex_count)
    swells: Array = max_by(shell, np.where(is_inside, swell, 0), mesh.vertex_count)[shell]
    return swells


def _duals(mesh: Mesh, positions: Array) -> Array:
    """A least-squares fit to three spokes a corner: its two sides, and their normal at the root of their area."""
    point = pick(positions, mesh.vert)
    ahead = pick(point, mesh.next) - point
    behind = pick(point, mesh.prev) - point
    area = cross(ahead, behind)
    spokes = np.stack([ahead, behind, area / np.sqrt(norm(area) + TINY)])
    # Weights of 1 / length^2 would let the rounding of a sliver's short side decide.
    lengths = np.stack([norm(ahead), norm(behind), np.sqrt(norm(ahead) * norm(behind))])
    weighted = spokes / (lengths[:, None] + TINY)

    moments = np.einsum("sic,sjc->ijc", weighted, spokes).reshape(9, -1)
    scatter = sum_by(mesh.vert, moments, mesh.vertex_count).T.reshape(-1, 3, 3)
    size = np.trace(scatter, axis1=1, axis2=2)
    floor = np.where(size > 0, LEAST_REACH * size, 1)
    inverse = np.linalg.inv(scatter + floor[:, None, None] * np.eye(3))
    inverse *= np.bincount(mesh.vert, minlength=mesh.vertex_count)[:, None, None]
    duals: Array = (inverse[mesh.vert] @ weighted.transpose(2, 1, 0)).swapaxes(0, 1)
    return duals
