"""The validity check: each patch must be finite, unfolded, near its face and clear of other parts.

A patch that fails is flattened towards its face by lowering its *blend weight* from 1. The change grows from nothing
with the fault, so the surface does not jump under an edit.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mask_of, max_by
from ..surface.net import Net
from ..surface.patches import Patches
from ..surface.tangents import chords
from ..topology.mesh import Mesh
from ..vectors import dot, norm, pick, ramp
from .bounds import Bounds, bounded
from .clearance import OVERSHOOT, Clearance
from .flattening import flattened, moved_with
from .folds import FoldFinder
from .outlines import outline_flattening
from .risk import Risk, assess
from .samples import COARSE, POINTS, Samples, corner_points, flat_points, plane_normals


@dataclass(frozen=True)
class Round:
    margin: float  # the fold margin below which a patch is flattened
    step: float  # the blend weight that it loses if it folds
    ignored: float  # a smaller flattening than this is not worth another round


# Shorter tangents mend most folds. Flattening a cell can fold the next, so the later rounds follow such chains.
ROUNDS = (Round(0.12, 0.4, 0.0), Round(0.06, 0.4, 0.0), *[Round(0.03, 1.0, 0.3)] * 6)
LAST_LOOK = Round(0.03, 0.0, 1.0)
# A patch may rise from its face by twice as much as its edges do, plus this share of its width. A sphere through the
# corners of a cube or a tetrahedron needs less than half of that.
DOME = 0.35
# Nor may it ever rise by more than this share of its longest side, as a hemisphere does.
HIGHEST = 0.5
# Nor may it reach further from its face in any direction than this share. A half circle on a side needs 0.5.
FARTHEST = 0.6
# A patch that should still give up this share of its bulge, after all the rounds, is reported.
GROSS = 0.5
# Once a patch has lost this much blend weight, its neighbors are checked for folds however safe they seemed.
UNSETTLING = 0.05
# A crease with less than this share of the source's dihedral angle is not reported.
SLIGHT_CREASE = 0.05


@dataclass(frozen=True)
class Checked:
    """Arrays have one entry per cell."""

    unchecked: Net
    patches: Patches
    weights: Array  # blend weights: 1 where the patch is as it was, down to 0 where it is flat
    creased: Array  # flattened so far that there is a crease round it
    invalid: Array  # still folded, or still far into another part
    limit: Array | None = None  # the distances that it was held to

    @staticmethod
    def as_given(patches: Patches) -> "Checked":
        no_cells = np.zeros(patches.net.mesh.face_count, bool)
        return Checked(patches.net, patches, np.ones(len(no_cells)), no_cells, no_cells)

    def differs_from(self, other: "Checked") -> Array:
        """The cells whose patches may differ because the two checks gave different blend weights."""
        mesh = self.unchecked.mesh
        differing = self.weights != other.weights
        return mesh.faces_at(mesh.vertices_of(differing)) if differing.any() else differing


def check_validity(patches: Patches, risk: Risk, exempt: Array, limits: Bounds) -> Checked:
    """`risk` is that of the patches' net, and `exempt` masks the cells whose patches will not be used."""
    unchecked, mesh = patches.net, patches.net.mesh
    patches, weights = _finite(patches, risk)
    if not weights.all():
        risk = assess(patches.net)
    suspicion = risk.of_folding(patches.strength) * ~exempt
    bounds, near_limit = _bounds(patches, risk, limits, suspicion > 0)
    weights = bounded(patches, weights, bounds, near_limit, exempt)
    samples = Samples(patches if (weights == 1).all() else flattened(patches, weights))
    finder = FoldFinder(samples, exempt)
    clearance = Clearance(samples, risk, exempt, also_wanted=mesh.with_neighbors(suspicion > 0) & ~exempt)
    weights = _resampled(
        samples, patches, weights, bounded(patches, weights, bounds, _spiky(samples, risk, suspicion), exempt)
    )
    within_bounds = weights
    invalid, changed = np.zeros(mesh.face_count, bool), np.ones(mesh.face_count, bool)
    for this_round in *ROUNDS, LAST_LOOK:
        suspicion = np.maximum(suspicion, _spread(mesh, ramp(1 - weights, 0, UNSETTLING)) * ~exempt)
        chosen = changed & (suspicion > 0)
        folds = finder.find(chosen, this_round.margin)
        excess = np.maximum(clearance.flattening(changed), _rise(samples, risk, chosen))
        if (changed & exempt).any():
            excess = np.maximum(excess, outline_flattening(samples.patches, exempt))
        invalid = (invalid & ~changed) | folds.folded | (excess > GROSS)
        unfolding, shrinking = (
            _beyond(flattening, this_round.ignored) for flattening in (suspicion * folds.urgency, excess)
        )
        less = np.minimum(weights - this_round.step * unfolding, weights * (1 - shrinking)).clip(min=0)
        if not (is_flattened := less < weights - 1e-9).any():
            break
        weights = np.where(is_flattened, less, weights)
        changed = moved_with(patches, is_flattened)
        samples.replace(flattened(patches, weights), changed)
    # Flattening one patch can push the next one out.
    if (weights < within_bounds).any():
        changed = moved_with(patches, weights < within_bounds)
        suspects = (changed & np.isfinite(limits.distance)) | _spiky(samples, risk, changed & ~exempt)
        weights = _resampled(samples, patches, weights, bounded(patches, weights, bounds, suspects, exempt))
    return Checked(
        unchecked, samples.patches, weights, _creased(samples.patches.net, weights), invalid, limits.distance
    )


def _bounds(patches: Patches, risk: Risk, limits: Bounds, is_rough: Array) -> tuple[Bounds, Array]:
    """The limits joined with the bound that every patch has, and the cells that may be beyond their limits."""
    mesh, source = patches.net.mesh, limits.source
    moves = np.zeros(mesh.face_count)
    if patches.positions is not source.positions:
        moves = np.maximum.reduceat(norm(patches.positions - source.positions)[mesh.vert], mesh.face_starts[:-1])
    reach = 2 * (moves + patches.strength * risk.deviation)
    near_limit = (reach > limits.distance) | (is_rough & np.isfinite(limits.distance))
    return Bounds(source, np.minimum(limits.distance, moves + FARTHEST * risk.size)), near_limit


def _spiky(samples: Samples, risk: Risk, chosen: Array) -> Array:
    """The chosen cells that may have a spike: a sample has moved by half of FARTHEST, so the patch needs measuring."""
    cells = np.flatnonzero(chosen)
    rows, sides = samples.rows(cells), samples.patches.net.mesh.sizes[cells]
    moves = norm(samples.points[:, rows] - flat_points(corner_points(samples.patches, cells), sides))
    return mask_of(cells[moves.max(axis=1) > FARTHEST / 2 * risk.size[cells]], len(chosen))


def _resampled(samples: Samples, patches: Patches, weights: Array, less: Array) -> Array:
    if (less < weights).any():
        samples.replace(flattened(patches, less), moved_with(patches, less < weights))
    return less


def check_again(patches: Patches, risk: Risk, exempt: Array, limits: Bounds, older: Checked, changed: Array) -> Checked:
    """Check a net that differs from an older one in the cells `changed` alone.

    What has moved may meet any other part, so everything is checked again unless all is valid near it.
    """
    mesh = patches.net.mesh
    zone = mesh.with_neighbors(_near_in_space(patches, risk, older.unchecked, changed))
    has_same_limits = older.limit is not None and np.array_equal(older.limit, limits.distance)
    if has_same_limits and (older.weights[zone] == 1).all() and not older.invalid[zone].any():
        nearby = check_validity(patches, replace(risk, deviation=risk.deviation * zone), exempt, limits)
        if (nearby.weights == 1).all() and not nearby.invalid.any():
            as_before = patches if (older.weights == 1).all() else flattened(patches, older.weights)
            return replace(older, unchecked=patches.net, patches=as_before)
    return check_validity(patches, risk, exempt, limits)


def _near_in_space(patches: Patches, risk: Risk, older: Net, changed: Array) -> Array:
    """The cells whose patches may reach the box round those that changed, as they were or as they are."""
    net, mesh = patches.net, patches.net.mesh
    moved = mesh.vertices_of(changed)
    points = np.append(older.positions[:, moved], net.positions[:, moved], axis=1)
    reach = patches.strength * risk.deviation
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    first = pick(net.positions, mesh.vert[mesh.face_starts[:-1]])
    distance = np.maximum(low - first, first - high).max(axis=0)
    # No corner of a quad is further from its first than two sides.
    near: Array = distance < (mesh.sizes - 2) * risk.size + reach + reach[changed].max()
    return near


def _beyond(flattening: Array, ignored: float) -> Array:
    beyond: Array = np.clip((flattening - ignored) / (1 - ignored + 1e-9), 0, 1)
    return beyond


def _creased(net: Net, weights: Array) -> Array:
    if net.joins is None:
        return np.zeros(len(weights), bool)
    creased: Array = (weights < 1) & ~net.mesh.face_sum((net.joins > 1 - SLIGHT_CREASE)[net.mesh.edge])
    return creased


def _finite(patches: Patches, risk: Risk) -> tuple[Patches, Array]:
    """The patches with every number finite, and a blend weight of 0 for the cells where one was not."""
    net, mesh = patches.net, patches.net.mesh
    if np.isfinite(risk.deviation.sum() + net.normals.sum()):
        return patches, np.ones(mesh.face_count)
    is_sound = np.isfinite(risk.deviation) & ~mesh.face_sum(~np.isfinite(net.normals.sum(axis=0))[net.start_normal])
    straight = chords(mesh, net.positions, np.arange(2 * mesh.edge_count))
    tangents = np.where(np.isfinite(net.tangents.sum(axis=0)), net.tangents, straight)
    net = replace(net, tangents=tangents, normals=np.nan_to_num(net.normals, posinf=0, neginf=0))
    return Patches(net, patches.scheme, patches.strength, patches.flat_positions), is_sound.astype(float)


def _rise(samples: Samples, risk: Risk, chosen: Array) -> Array:
    """For each cell, the share of its bulge that it must give up to be near its face."""
    cells, share = np.flatnonzero(chosen), np.zeros(len(chosen))
    rows, sides = samples.rows(cells), samples.patches.net.mesh.sizes[cells]
    corners = corner_points(samples.patches, cells)
    height = np.abs(dot(samples.points[:, rows] - flat_points(corners, sides), plane_normals(corners)[..., None]))
    on_edges = (height * (np.arange(POINTS) < COARSE * sides[:, None])).max(axis=1)
    size = risk.size[cells]
    allowed = np.minimum(2 * on_edges + DOME * 2 * risk.area[cells] / size, HIGHEST * size) + 1e-6 * size
    share[cells] = OVERSHOOT * (1 - allowed / np.maximum(height.max(axis=1), allowed))
    return share


def _spread(mesh: Mesh, values: Array) -> Array:
    """For each cell, the largest of its own value and its neighbors'."""
    corners = np.flatnonzero((values > 0)[mesh.face])
    on_edges = max_by(mesh.edge[corners], values[mesh.face[corners]], mesh.edge_count)
    largest: Array = np.maximum.reduceat(on_edges[mesh.edge], mesh.face_starts[:-1])
    return largest
