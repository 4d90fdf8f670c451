"""The curve net: a cubic along every edge of every cell, with tangent planes at its ends and its middle."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, chunks, mask_of, ranks, sum_by
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..topology.mesh import Mesh, Part
from ..vectors import cross, dot, norm, pick, reject, unit
from .arcs import arc_tangents
from .centers import fitted_centers
from .tangents import follow_circles, follow_primitives, hard_tangents
from .tension import tangent_shares

# Normals this nearly at right angles to one axis belong to a cylinder.
RULED = 1e-4
# An axis that is nearer to an edge's own direction than this cosine cannot serve as the way across it.
MOST_ALONG = 0.98


@dataclass(frozen=True)
class Net:
    """Everything that the patches are made from. Both cells at an edge read the same entries, so they join."""

    mesh: Mesh
    positions: Array  # (3, V)
    tangents: Array  # (3, 2E) by slot, pointing from the vertex into the edge
    normals: Array  # (3, N)
    start_normal: Array  # (C,) the normal at the start of each corner's side
    end_normal: Array  # (C,)
    tips: Array  # (C,) corners at the point of a cone
    smooth: Array  # (E,) edges whose two cells share their tangent planes
    rulings: Array | None = None  # (3, E) the axis of the cylinder that an edge winds round, else 0
    # What fairing adds:
    twists: Array | None = None  # (3, E) to the sum of the end normals, which gives the mid-edge plane
    arches: Array | None = None  # (F,) from 1 to 0: how far each patch is shaped by the arcs across its cell
    exactness: Array | None = None  # (F,) 1 where a patch is part of an exact shape, and is best left alone
    joins: Array | None = None  # (E,) 1, down to 0 where an edge is straight and its cells meet at a crease

    def values_of(self, name: str) -> Array:
        """An optional field, with the values that change nothing where it is None."""
        if (values := getattr(self, name)) is not None:
            return np.asarray(values)
        cells, edges = self.mesh.face_count, self.mesh.edge_count
        shape = {"arches": (cells,), "exactness": (cells,), "joins": (edges,)}.get(name, (3, edges))
        return np.ones(shape) if name in ("arches", "joins") else np.zeros(shape)

    def part(self, part: Part) -> tuple["Net", Array]:
        """The net on some cells, without rulings or what fairing adds, and the indices of its normals."""
        start, end = self.start_normal[part.corners], self.end_normal[part.corners]
        used = mask_of(np.append(start, end), self.normals.shape[1])
        inner = Net(
            mesh=part.mesh,
            positions=pick(self.positions, part.vertices),
            tangents=pick(self.tangents, part.slots),
            normals=self.normals[:, used],
            start_normal=ranks(used)[start],
            end_normal=ranks(used)[end],
            tips=self.tips[part.corners],
            smooth=self.smooth[part.edges] & part.mesh.is_inner,
        )
        return inner, np.flatnonzero(used)

    def with_part(self, part: Part, normal_indices: Array, inner: "Net") -> "Net":
        places = {"tangents": part.slots, "normals": normal_indices, "twists": part.edges, "arches": part.faces}
        merged = {name: self.values_of(name).copy() for name in places}
        for name, values in merged.items():
            values[..., places[name]] = inner.values_of(name)
        # A cylinder's axis is no longer in the tangent planes of an edge whose normals have turned.
        rulings = self.rulings
        if rulings is not None:
            turned = (np.abs(merged["normals"] - self.normals) > 1e-9).any(axis=0)
            rulings = rulings * ~mask_of(self.mesh.edge[turned[self.start_normal]], self.mesh.edge_count)
        return replace(self, rulings=rulings, **merged)  # type: ignore[arg-type]


def build_net(germs: Germs) -> Net:
    frame, measures, fitted = germs.frame, germs.measures, germs.normals
    mesh, slots, directions = frame.cells.mesh, germs.outlines.slots, germs.outlines.directions
    positions, normals = _with_centers(frame, measures.positions, fitted.direction, measures.normal, fitted.is_tip)
    start, end = frame.cell_fan, frame.cell_fan[mesh.next]
    tips = np.pad(fitted.is_tip, (0, frame.cells.center_count))[start]
    if tips.any():
        normals, start, end = _with_tip_normals(mesh, positions, normals, start.copy(), end, tips)
    tangents = np.empty((3, 2 * mesh.edge_count))
    for edges in chunks(mesh.edge_count, 8192):
        # A smooth edge has a corner that leaves by its first slot. The others get their tangents below.
        corner = mesh.slot_corner[0::2][edges]
        chord = pick(positions, mesh.edges[edges, 1]) - pick(positions, mesh.edges[edges, 0])
        leaving, arriving = arc_tangents(chord, pick(normals, start[corner]), pick(normals, end[corner]))
        tangents[:, 0::2][:, edges], tangents[:, 1::2][:, edges] = leaving, -arriving
    follow_circles(tangents, germs)
    follow_primitives(tangents, germs)
    tangents[:, slots] = hard_tangents(mesh, positions, normals, start, end, slots, directions)
    if germs.usual_deviation is not None:
        ends, usual_deviation = np.stack([start, end]), germs.usual_deviation[frame.cells.face]
        # A center's normal is as well known as those that it is fitted to.
        at_centers = frame.cells.center_mean(fitted.is_pinned[frame.fan[frame.cells.spokes[1]]]) == 1
        is_pinned = np.append(fitted.is_pinned, at_centers)
        is_known = np.pad(is_pinned, (0, normals.shape[1] - len(is_pinned)))[ends].all(axis=0)
        tangents *= tangent_shares(mesh, positions, pick(normals, ends), is_known, usual_deviation)
    return Net(
        mesh, positions, tangents, normals, start, end, tips, frame.cell_smooth, _rulings(frame, positions, normals)
    )


def _with_centers(
    frame: Frame, positions: Array, normals: Array, face_normal: Array, is_tip: Array
) -> tuple[Array, Array]:
    """Append the center of each face that is cut into a fan."""
    cells = frame.cells
    if cells.center_count == 0:
        return positions, normals
    corner = cells.spokes[1]
    point, normal = pick(positions, frame.mesh.vert[corner]), pick(normals, frame.fan[corner])
    plane = pick(face_normal, frame.mesh.face[corner])
    normal = np.where(is_tip[frame.fan[corner]], plane, normal)
    middle, up = fitted_centers(cells, point, normal, plane)
    return np.concatenate([positions, middle], axis=1), np.concatenate([normals, up], axis=1)


def _with_tip_normals(
    mesh: Mesh, positions: Array, normals: Array, start: Array, end: Array, tips: Array
) -> tuple[Array, Array, Array]:
    """Give each edge at a tip a normal of its own there: that of its other end, square to the edge."""
    corners = np.flatnonzero(tips)
    along = unit(pick(positions, mesh.vert[mesh.next[corners]]) - pick(positions, mesh.vert[corners]))
    own = unit(reject(pick(normals, end[corners]), along))
    start[corners] = end[mesh.twin[corners]] = normals.shape[1] + np.arange(len(corners))
    return np.concatenate([normals, own], axis=1), start, end


def _rulings(frame: Frame, positions: Array, normals: Array) -> Array | None:
    """Where triangles cut a cylinder, its axis lies in every tangent plane. Ribbons along it are exact."""
    mesh = frame.cells.mesh
    corners = mesh.corner_table(np.flatnonzero(mesh.sizes == 3), 3)
    a, b, c = (pick(normals, frame.cell_fan[row]) for row in corners)
    volume = np.abs(dot(a, cross(b, c)))
    corners = corners[:, volume < RULED]
    normal, point = pick(normals, frame.cell_fan[corners]), pick(positions, mesh.vert[corners])
    axis = cross(normal, np.roll(normal, -1, axis=1))
    bend = norm(axis)
    plane = unit(cross(point[:, 1] - point[:, 0], point[:, 2] - point[:, 0]))
    lean = np.maximum(np.abs(dot(axis, plane[:, None])), np.abs(dot(axis, np.roll(normal, 1, axis=1))))
    along = np.abs(dot(axis, unit(np.roll(point, -1, axis=1) - point)))
    ruled = (lean < RULED * bend) & (bend > 10 * RULED) & (along < MOST_ALONG * bend)
    edge = mesh.edge[corners[ruled]]
    agreed = (sum_by(edge, np.ones(len(edge)), mesh.edge_count) == 2) & frame.cell_smooth
    if not agreed.any():
        return None
    rulings = np.zeros((3, mesh.edge_count))
    rulings[:, edge] = unit(axis[:, ruled]) * agreed[edge]
    return rulings
