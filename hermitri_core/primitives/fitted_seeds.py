"""Fit surfaces to small patches of triangles that have no edge along a ruling or around a ring to guess from."""

import numpy as np

from ..arrays import Array
from ..vectors import TINY, cross, dot, norm, pick, plane_axes, reject, unit
from .facet_graph import FacetGraph
from .revolved import STRAIGHT, TORUS, Revolved
from .seeds import Seeds, sound_seeds

# The triangles in a patch. The fewest have three more vertices than a cylinder has unknowns, and fit on a fillet.
# An axis shows only where the normals turn both ways, which takes more.
ON_A_CYLINDER, ROUND_AN_AXIS = 6, 28
# Gauss-Newton doubles its digits with each step, once it is near.
FIT_STEPS = 8
# A fit has gone astray if it misses by this share of its patch's size, which shrinks by this factor with each step.
ASTRAY, SHRINKS = 0.2, 0.25


def fit_seeds(graph: FacetGraph, starts: Array, is_open: Array) -> Seeds:
    """From the triangles `starts`, over those in the mask `is_open`."""
    if len(starts) == 0:
        return sound_seeds(graph, [])
    measures, found = graph.facets.measures, []
    patches, sizes = _patches(graph, starts, is_open)
    for size, guess in (ON_A_CYLINDER, _cylinders), (ROUND_AN_AXIS, _turned):
        faces = np.unique(np.sort(patches[sizes >= size, :size], axis=1), axis=0)
        if len(faces) == 0:
            continue
        corners = pick(measures.positions, graph.mesh.vert[graph.mesh.face_starts[faces][..., None] + np.arange(3)])
        facets = graph.facets.of_face[faces]
        for surfaces in guess(corners, pick(measures.normal, faces), measures.area[faces]):
            fitted, patch = _settled(surfaces, corners.reshape(3, len(faces), -1), graph.rounding[facets[:, 0]])
            found.append(Seeds(fitted, facets[patch][:, [0, -1]].T))
    return sound_seeds(graph, found)


def _patches(graph: FacetGraph, starts: Array, is_open: Array) -> tuple[Array, Array]:
    """For each start, triangles in the order in which they are reached, and how many there are.

    Each step crosses the smooth edge at which the surface would deviate least, and so keeps off miters and wide flats.
    """
    measures, mesh = graph.facets.measures, graph.mesh
    rows = np.arange(len(starts))
    patches, sizes = np.repeat(starts[:, None], ROUND_AN_AXIS, axis=1), np.ones(len(starts), np.intp)
    beyond, cost = np.zeros((len(starts), ROUND_AN_AXIS, 3), np.intp), np.full((len(starts), ROUND_AN_AXIS, 3), np.inf)
    for step in range(ROUND_AN_AXIS - 1):
        corners = mesh.face_starts[patches[:, step], None] + np.arange(3)
        edge, beyond[:, step] = mesh.edge[corners], mesh.face[mesh.twin[corners]]
        is_new = (beyond[:, step, :, None] != patches[:, None, : step + 1]).all(axis=2) & is_open[beyond[:, step]]
        area = measures.area[beyond[:, step]] + measures.area[patches[:, step], None]
        deviation = np.abs(1 - measures.dihedral_cosine[edge]) * (area / measures.length[edge]) ** 2
        cost[:, step] = np.where(is_new & (graph.is_smooth[edge] | graph.facets.level[edge]), deviation, np.inf)
        last, side = np.divmod(cost.reshape(len(starts), -1).argmin(axis=1), 3)
        goes_on = np.isfinite(cost[rows, last, side])
        patches[:, step + 1] = np.where(goes_on, beyond[rows, last, side], starts)
        cost[beyond == patches[:, step + 1, None, None]] = np.inf
        sizes += goes_on
    return patches, sizes


def _scatter(a: Array, b: Array, weight: Array) -> Array:
    """(n, 3, 3) from vectors (3, n, samples)."""
    scatter: Array = (a * weight).transpose(1, 0, 2) @ b.transpose(1, 2, 0)
    return scatter


def _least_axis(scatter: Array) -> Array:
    axis: Array = np.linalg.eigh(scatter)[1][:, :, 0].T
    return axis


def _cylinders(corners: Array, normals: Array, area: Array) -> list[Revolved]:
    """A cylinder's normals are square to its axis. `corners` is (3, n, triangles, 3)."""
    axis, count = _least_axis(_scatter(normals, normals, area)), len(area)
    points = corners.reshape(3, count, -1)
    first, second = plane_axes(axis)
    offset = points - points[..., :1]
    _, slope, curvature = _profiles(np.stack([dot(offset, across[..., None]) for across in (first, second)]))
    radius = -1 / np.where(np.abs(curvature) > TINY**0.1, curvature, TINY**0.1)
    origin, zeros = points[..., 0] + radius * (slope[0] * first + slope[1] * second), np.zeros(count)
    return [Revolved(np.full(count, STRAIGHT), origin, axis, np.abs(radius), np.stack([zeros + 1, zeros]), zeros)]


def _turned(corners: Array, normals: Array, area: Array) -> list[Revolved]:
    """Cones and tori. Every normal of a surface of revolution meets its axis (Pottmann and Randrup, 1998)."""
    count, points = len(area), corners.reshape(3, len(area), -1)
    middle = points.mean(axis=2)
    moments = cross(corners.mean(axis=3) - middle[..., None], normals)
    weight = area / (area.sum(axis=1, keepdims=True) + TINY)
    mixed = _scatter(normals, moments, weight)
    solved = np.linalg.solve(_scatter(normals, normals, weight) + 1e-12 * np.eye(3), mixed)
    axis = _least_axis(_scatter(moments, moments, weight) - mixed.swapaxes(1, 2) @ solved)
    on_axis = middle - cross(axis, (solved @ axis.T[..., None])[..., 0].T)
    offset = points - on_axis[..., None]
    in_profile = np.stack([norm(reject(offset, axis[..., None])), dot(offset, axis[..., None])])
    radius, height = in_profile[..., 0]
    line, slope, curvature = _profiles(in_profile - in_profile[..., :1])
    origin = on_axis + height * axis
    return [
        Revolved(np.full(count, STRAIGHT), origin, axis, radius, line, np.zeros(count)),
        Revolved(np.full(count, TORUS), origin, axis, radius, slope, curvature),
    ]


def _profiles(points: Array) -> tuple[Array, Array, Array]:
    """Through the origin and near points (2, n, samples): a line's normal, and a circle's normal and curvature."""
    squared = dot(points, points)
    pull = (points * squared).sum(axis=2) / ((squared * squared).sum(axis=1) + TINY)
    rest = points - pull[..., None] * squared
    line, slope = (_least_axis(_scatter(each, each, np.ones(1))) for each in (points, rest))
    return line, unit(slope), -2 * dot(slope, pull)


def _settled(surfaces: Revolved, points: Array, rounding: Array) -> tuple[Revolved, Array]:
    """Those of the surfaces that come to pass through their points (3, n, samples), and their indices."""
    kept, size = np.arange(len(surfaces)), np.ptp(points, axis=2).max(axis=0)
    for step in range(FIT_STEPS + 1):
        miss = np.abs(surfaces[np.arange(len(kept))[:, None]].contact(points[:, kept]).distance).max(axis=1)
        near = np.flatnonzero(miss < rounding[kept] + (step < FIT_STEPS) * ASTRAY * SHRINKS**step * size[kept])
        surfaces, kept = surfaces[near], kept[near]
        if step == FIT_STEPS or len(kept) == 0:
            break
        surfaces = surfaces.refitted(points[:, kept], np.ones(points[0, kept].shape, bool))
    return surfaces, kept
