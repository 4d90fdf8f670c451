"""Give each edge the fewest segments that keep the faces within a distance of the surface."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from ..arrays import Array, chunks, groups_of, max_by, wide
from ..surface.patches import Patches, Surface
from ..topology.cells import CORNER_UV, Cells
from ..topology.mesh import Mesh
from ..topology.templates import Template, template
from ..vectors import cross, dot, norm, pick, reject, unit
from .layout import by_template

# The distance is probed at a few points of each face, and this margin covers the points between.
MARGIN = 0.88
# Probes along one segment of an edge: its middle, and where an S-shaped segment is furthest off.
ALONG = np.array([0.21, 0.5, 0.79])
# Probes in a triangle, in barycentric coordinates: the middles of the sides, then points inside.
INSIDE = np.array([[3, 3, 0], [0, 3, 3], [3, 0, 3], [2, 2, 2], [4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6
# Over each of more faces than this a patch is nearly quadratic, so the middles of the sides tell the rest.
FEW_FACES = 24
# From the heights at the middles of a triangle's sides to those at all its probes.
QUADRATIC = (4 * INSIDE * np.roll(INSIDE, -1, axis=1)).T
# Templates take long to set up. A first guess may need this many, and one more for so many faces of a uniform result.
FEW_TEMPLATES, FACES_PER_TEMPLATE = 6, 20_000
# Where more would be needed, as on a small organic model, edges take their segments from this list.
LADDER = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
# Steps along a side, of the lattice on which the bending of a patch and the way that it faces are read.
SURVEY_STEPS = 6
# A face's chordal deviation is about this many times that of its sides, on triangles and on quads.
FACE_OVER_SIDE = {3: 1.8, 4: 2.3}
# Beyond this many cells, each template has enough of them to set up its own patches.
MANY_CELLS = 50_000


def fit_counts(
    cells: Cells, surface: Surface, most: Array, curved: Array, tolerance: float, check_size: Callable[[int], None]
) -> tuple[Array, Array]:
    """The segments of each edge, up to `most`, and the `curved` cells that are still too far off with those.

    `check_size` is told how many faces there will be at least, before the slow part.
    """
    mesh, allowed = cells.mesh, MARGIN * tolerance
    if isinstance(surface, Patches) and mesh.face_count < MANY_CELLS:
        surface.keep_coefficients()
    need = _need(cells, surface, np.flatnonzero(curved))
    counts = _for_need(mesh, need, allowed, most)
    sides = [counts[mesh.edge[corners]] for _, corners in mesh.by_size(np.flatnonzero(curved))]
    check_size(sum(int(wide(side.min(axis=0)) @ side.max(axis=0)) for side in sides))
    for_curves, edge_error = _for_curves(surface, mesh.edges, most, allowed)
    counts = np.maximum(counts, for_curves)
    rungs = np.arange(most.max(initial=1) + 1)
    if _too_many_templates(sides, len(rungs) - 1):
        rungs = LADDER[LADDER.searchsorted(rungs)]
        # A guess that is more likely too high than too low saves most of the rounds below.
        counts = np.maximum(counts, _for_need(mesh, _greatest_need(cells, surface, curved), allowed, most))
    error, pending = np.zeros(mesh.face_count), curved
    counts = np.minimum(rungs[counts], most)
    while pending.any():
        before = counts.copy()
        for group, corners, pattern in by_template(cells, before, np.flatnonzero(pending)):
            error[group], is_turned = _tried(surface, corners, pattern)
            if is_turned.any():
                edges = mesh.edge[corners[:, is_turned]]
                np.maximum.at(counts, edges, _evened(before[edges], most[edges], 1))
            if (failing := corners[:, error[group] > allowed]).size:
                edges, excess = mesh.edge[failing], error[mesh.face[failing[0]]] / allowed
                np.maximum.at(counts, edges, _raised(before[edges], most[edges], need[failing], excess))
        counts = np.minimum(rungs[counts], most)
        pending = curved & mesh.face_sum((counts != before)[mesh.edge])
    return counts, (error > tolerance) | mesh.face_sum((edge_error > tolerance)[mesh.edge])


def _for_need(mesh: Mesh, need: Array, allowed: float, most: Array) -> Array:
    wanted = np.ceil(np.sqrt(need / allowed).clip(max=128) - 1e-6).astype(np.intp)
    counts: Array = np.minimum(max_by(mesh.edge, wanted, mesh.edge_count, 1), most)
    return counts


def _too_many_templates(sides: list[Array], most: int) -> bool:
    """`sides` has a first guess (sides, cells) at the counts, for triangles and for quads."""
    templates = sum(len(np.unique(wide(128 ** np.arange(len(side))) @ np.sort(side, axis=0))) for side in sides)
    uniform_faces = sum(side.shape[1] for side in sides) * most**2
    return bool(templates > FEW_TEMPLATES + uniform_faces / FACES_PER_TEMPLATE)


def _for_curves(surface: Surface, ends: Array, most: Array, allowed: float) -> tuple[Array, Array]:
    """The segments that each edge's own curve needs, and how far off it is with them."""
    counts, error, pending = np.ones(len(most), np.intp), np.zeros(len(most)), np.flatnonzero(most > 1)
    while len(pending):
        for group in groups_of(counts[pending]):
            count = int(counts[pending[group[0]]])
            t = ((np.arange(count)[:, None] + np.append(0, ALONG)) / count).reshape(-1)
            for part in chunks(len(group), 32768 // count):
                edges = pending[group[part]]
                points = surface.edge_points(edges, t).reshape(3, len(edges), count, -1)
                after = np.append(points[:, :, 1:, 0], pick(surface.positions, ends[edges, 1:]), axis=2)
                along = unit(after - points[..., 0])[..., None]
                error[edges] = norm(reject(points[..., 1:] - points[..., :1], along)).max(axis=(1, 2))
        pending = pending[(error[pending] > allowed) & (counts[pending] < most[pending])]
        # The distance falls with the square of the count. Aiming a little short finds the least that will do.
        aim = np.floor(0.9 * counts[pending] * np.sqrt(error[pending] / allowed).clip(max=128)).astype(np.intp)
        counts[pending] = np.clip(aim, counts[pending] + 1, most[pending])
    return counts, error


def _need(cells: Cells, surface: Surface, chosen: Array) -> Array:
    """For each corner, how far the patch bows off a chord that runs the way of its side, for the side's length."""
    need = np.zeros(len(cells.mesh.vert))
    for _, table in cells.mesh.by_size(chosen):
        corner_uv = CORNER_UV[len(table)]
        middle, half_side = corner_uv.mean(axis=0), (np.roll(corner_uv, -1, axis=0) - corner_uv) / 2
        reach = 1 if len(table) == 4 else 2 / 3
        uv = np.concatenate([[middle], middle + reach * half_side, middle - reach * half_side])
        for part in chunks(table.shape[1], 4096):
            points = surface.points(table[:, part], uv.clip(0, 1))
            ahead, behind = np.split(points[..., 1:], 2, axis=2)
            normal = unit(cross(*surface.partials(table[:, part], middle[None])))
            need[table[:, part]] = np.abs(dot((ahead + behind) / 2 - points[..., :1], normal)).T / reach**2
    return need


def _greatest_need(cells: Cells, surface: Surface, chosen: Array) -> Array:
    """As `_need`, but where the patch bends most, and with an allowance for its bending the other way."""
    need = np.zeros(len(cells.mesh.vert))
    for _, table in cells.mesh.by_size(np.flatnonzero(chosen)):
        uv, (behind, middle, ahead) = template((SURVEY_STEPS,) * len(table)).uv, _in_line(len(table))
        for part in chunks(table.shape[1], 512):
            points = surface.points(table[:, part], uv)
            normal = unit(cross(*surface.partials(table[:, part], uv)))
            bow = (pick(points, behind) + pick(points, ahead)) / 2 - pick(points, middle)
            height = np.abs(dot(bow, pick(normal, middle))).max(axis=2).T
            need[table[:, part]] = height * (FACE_OVER_SIDE[len(table)] * (SURVEY_STEPS / 2) ** 2)
    return need


@cache
def _in_line(sides: int) -> Array:
    """(3, sides, n): every three points of the survey's lattice that follow each other the way of each side."""
    uv = template((SURVEY_STEPS,) * sides).uv
    steps = (np.roll(CORNER_UV[sides], -1, axis=0) - CORNER_UV[sides]) / SURVEY_STEPS
    triples = []
    for step in steps:
        follows = np.abs(uv[:, None] + step - uv).sum(axis=2) < 1e-9
        middle = np.flatnonzero(follows.any(axis=0) & follows.any(axis=1))
        triples.append([follows.argmax(axis=0)[middle], middle, follows.argmax(axis=1)[middle]])
    return np.array(triples).swapaxes(0, 1)


def _raised(counts: Array, most: Array, need: Array, excess: Array) -> Array:
    """More segments for those sides (sides, n) of failing cells that are the coarsest for their need."""
    coarseness = np.where(counts < most, (need + 0.02 * need.max(axis=0) + 1e-300) / counts**2, 0)
    aim = np.floor(counts * excess.clip(max=256) ** 0.4).astype(np.intp)
    raised = np.where(coarseness > 0.5 * coarseness.max(axis=0), np.clip(aim, counts + 1, most), counts)
    evened = _evened(counts, most, 2 / 3)
    return np.where((evened > counts).any(axis=0), evened, raised)


def _evened(counts: Array, most: Array, share: float) -> Array:
    """Raise a side's count towards the opposite side's. Very unequal counts make fans of needles."""
    if len(counts) == 4:
        facing = np.roll(counts, 2, axis=0)
    else:
        facing = np.where(counts == np.sort(counts, axis=0)[1], counts.max(axis=0), 0)
    evened: Array = np.maximum(counts, np.minimum(np.ceil(share * facing - 1e-9).astype(np.intp), most))
    return evened


@lru_cache(maxsize=256)
def _probes(pattern: Template) -> tuple[Array, Array, Array]:
    """A template's triangles, with each quad split both ways; the probes of each; and where all those points are."""
    starts, sizes = pattern.face_starts[:-1], np.diff(pattern.face_starts)
    halves = np.array([[0, 1, 2], [0, 2, 3], [1, 2, 3], [1, 3, 0]])
    corners = np.append(starts[sizes == 3, None] + np.arange(3), starts[sizes == 4, None, None] + halves)
    triangles = pattern.corner_point[corners].reshape(-1, 3)
    uv = ((INSIDE if pattern.face_count <= FEW_FACES else INSIDE[:3]) @ pattern.uv[triangles]).reshape(-1, 2)
    # On a grid, so that templates agree on a shared probe to the last digit, and its basis is worked out once.
    keys, probe = np.unique(np.floor(uv * 2**24 + 1e-3) @ [2**25, 1], return_inverse=True)
    uv = np.stack(np.divmod(keys, 2**25), axis=1) / 2**24
    return triangles, len(pattern.uv) + probe.reshape(len(triangles), -1), np.concatenate([pattern.uv, uv])


def _tried(surface: Surface, corners: Array, pattern: Template) -> tuple[Array, Array]:
    """For each cell, the furthest that its patch is from the planes of its faces, and whether one of those looks
    away from it. A needle can, however near the patch it is, where a side has far fewer segments than the next."""
    triangles, probes, uv = _probes(pattern)
    distances, is_turned = np.empty(corners.shape[1]), np.zeros(corners.shape[1], bool)
    own = np.array(pattern.counts)[:, None]
    has_needles = (_evened(own, own.max(), 1 / 2) > own).any()
    for part in chunks(len(distances), 16384 // pattern.face_count):
        points = surface.points(corners[:, part], uv)
        a, b, c = (pick(points, column) for column in triangles.T)
        normal = unit(cross(b - a, c - a))
        heights = dot(pick(points, probes) - a[..., None], normal[..., None])
        if probes.shape[1] == 3:
            heights = heights @ QUADRATIC
        distances[part] = np.abs(heights).max(axis=(1, 2))
        if has_needles:
            survey = template((SURVEY_STEPS,) * len(corners)).uv
            up = cross(*surface.partials(corners[:, part], survey))
            nearest = np.abs(pattern.uv[triangles].mean(axis=1)[:, None] - survey).sum(axis=2).argmin(axis=1)
            is_turned[part] = (dot(normal, pick(up, nearest)) < 0).any(axis=1)
    return distances, is_turned
