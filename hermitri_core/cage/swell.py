"""Move a cage outward until its spline holds the volume that the cage's flat faces do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, chunks, compact, components, sum_by
from ..schemes import SCHEMES
from ..surface.bases import basis
from ..surface.patches import Patches
from ..surface.tangents import chords
from ..topology.measures import doubled_area_vectors
from ..topology.mesh import Mesh
from ..vectors import TINY, cross, dot, pick, unit
from .spline import Spline

# A swell is the share of the smoothed depth that a vertex moves out by. A fine cage needs 0.5, a tetrahedron 5.
USUAL_SWELL, MOST_SWELL = 0.7, 5.0
# The usual swell stands where swelling gains less than about this share of the volume that it sweeps, as on a sheet.
LEAST_GAIN = 0.03
NEWTON_STEPS = 4
# A border that turns by a right angle at each vertex needs this much more swell than a fine one to keep its area.
FINE_BORDER_SWELL, SQUARE_BORDER_EXTRA = 0.5, 0.45


@dataclass(frozen=True)
class Swollen:
    positions: Array  # (3, V)
    swell: Array  # (V,)


def swollen(spline: Spline, cage: Array, patches_on: Callable[[Array], Patches]) -> Swollen:
    """Each shell has one swell. A border has its own, from its own vertices, so two meshes that share it still meet.

    `patches_on` gives the surface of any cage, on the spline's cells.
    """
    mesh, push = spline.mesh, _push(spline, cage)
    on_border, border_swell = _border_swells(spline, cage)
    shell, count = compact(components(mesh.vertex_count, *mesh.edges[mesh.faces_per_edge > 0].T))
    unswollen = cage + push * border_swell
    extremes = patches_on(unswollen), patches_on(unswollen + push * ~on_border)
    volume, swept = _volume_gained(spline.pentagons.with_centers(cage), *extremes, shell)
    swell, stiffness = np.full(count, USUAL_SWELL), (LEAST_GAIN * swept) ** 2
    for _ in range(NEWTON_STEPS):
        excess = volume[0] + swell * (volume[1] + swell * (volume[2] + swell * volume[3]))
        gain = volume[1] + swell * (2 * volume[2] + 3 * swell * volume[3])
        step = (excess * gain + stiffness * (swell - USUAL_SWELL)) / (gain**2 + stiffness + TINY)
        swell = np.clip(swell - step, 0, MOST_SWELL)
    swell = np.where(on_border, border_swell, swell[shell])
    return Swollen(cage + swell * push, swell)


def vertex_normals(mesh: Mesh, positions: Array) -> Array:
    """Each face's area is shared equally among its corners."""
    area = doubled_area_vectors(mesh, pick(positions, mesh.vert)) / mesh.sizes
    return unit(sum_by(mesh.vert, pick(area, mesh.face), mesh.vertex_count))


def _push(spline: Spline, cage: Array) -> Array:
    """What subdivision takes from each vertex, smoothed. Off creases it is along the normal, to make no lumps."""
    mesh, smooth, limit = spline.mesh, spline.rules.smooth, spline.limit(cage)
    normal, loss = vertex_normals(mesh, limit), cage - limit
    smoothed = spline.limit(np.vstack([dot(loss, normal), normal, *([] if (smooth == 1).all() else [loss])]))
    outward = smoothed[0] * smoothed[1:4]
    push: Array = outward if len(smoothed) == 4 else smooth * outward + (1 - smooth) * smoothed[4:]
    return push


def _border_swells(spline: Spline, cage: Array) -> tuple[Array, Array]:
    """A mask of the vertices on borders, and their swells, with 0 for the others."""
    mesh, rules = spline.mesh, spline.rules
    on_border = rules.is_cut & (mesh.faces_per_edge[rules.crease_slots[0] // 2] == 1)
    swell, slots = np.zeros(mesh.vertex_count), rules.crease_slots[:, on_border]
    along = unit(chords(mesh, cage, slots))
    turn = np.arccos(np.clip(-dot(along[:, 0], along[:, 1]), 0, 1))
    swell[on_border] = FINE_BORDER_SWELL + SQUARE_BORDER_EXTRA * (turn / (np.pi / 2)) ** 2
    return on_border, swell


def _volume_gained(flat: Array, before: Patches, after: Patches, shell: Array) -> tuple[Array, Array]:
    """For each shell, the volume between the flat cells and the surface that is a share s of the way from `before` to
    `after`, as the coefficients (4, shells) of a cubic in s. Then the volume swept on that way, inward or outward."""
    mesh, total = before.net.mesh, np.zeros((5, shell.max() + 1))
    for _, table in mesh.by_size(np.arange(mesh.face_count)):
        rows, flat_rows, weights = _quadrature(len(table))
        for part in chunks(table.shape[1], 1024):
            corners = table[:, part]
            start, end = (rows @ patches.coefficients(corners).swapaxes(1, 2) for patches in (before, after))
            (q, qu, qv), (r, ru, rv) = start, end - start
            p, pu, pv = flat_rows @ pick(flat, mesh.vert[corners])
            # Each point goes straight from p to q + s r. Simpson's rule is exact for the area that it passes through.
            mixed_u, mixed_v = pu + 2 * qu, pv + 2 * qv
            areas = cross(pu, 2 * pv + qv) + cross(qu, mixed_v), cross(mixed_u, rv) + cross(ru, mixed_v), cross(ru, rv)
            (a0, a1, a2), (b0, b1, b2) = ([dot(way, area) for area in areas] for way in (q - p, r))
            terms = np.stack([a0, a1 + b0, 2 * a2 + b1, 2 * b2, np.abs(b0)])
            total += sum_by(shell[mesh.vert[corners[0]]], weights @ terms / 6, total.shape[1])
    return total[:4], total[4]


@cache
def _quadrature(sides: int) -> tuple[Array, Array, Array]:
    """The rows (3, 1, S, K) of a patch's value and partials, the same for a flat cell's corners, and the weights.

    The rules are Dunavant's of degree 4 and Gauss's of degree 5. Being symmetric, they favor no corner.
    """
    if sides == 3:
        uv = np.array([at for t in (0.445948491, 0.091576214) for at in ((t, t), (t, 1 - 2 * t), (1 - 2 * t, t))])
        weights = np.repeat([0.223381590, 0.109951744], 3) / 2
    else:
        nodes, shares = np.polynomial.legendre.leggauss(3)
        uv, weights = (np.c_[np.repeat(nodes, 3), np.tile(nodes, 3)] + 1) / 2, np.outer(shares, shares).ravel() / 4
    rows = basis(SCHEMES["gregory"], sides, uv)[:, None]
    steps = np.roll(np.eye(sides), -1, axis=0) - np.eye(sides)
    return rows, rows[..., : 3 * sides] @ np.vstack([np.eye(sides), steps, steps]), weights
