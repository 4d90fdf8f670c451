"""Divide a loop by curves across it: along the creases that run into the hole, or at its narrowest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..vectors import angle_between, cross, dot, norm, reject, unit
from .loop import Loop, preceding

# A crease runs along a border edge if it is within this angle of it.
ALONG = np.radians(15)
# Two ends belong to one crease if each is the other's mirror image to within this angle, normals included.
MATCHING = np.radians(40)
# Creases meet in a corner if each points at it to within this angle.
CONVERGING = np.radians(12)
# A curve leaves the border at no less than this angle, so that there is room for a face beside it.
LEAST_ANGLE = np.radians(30)
# The least cosine between a curve's chord and its two ends. A smooth cut may lean back, as over the end of a tube.
LEAST_CREASE_COSINE, LEAST_CUT_COSINE = 0.25, -0.3
# The ends of a smooth cut are chosen among this many points.
MOST_ENDS = 200


@dataclass(frozen=True)
class Split:
    """Smaller loops that tile a loop. Points are numbered with the loop's first, then the new ones."""

    points: Array  # (3, n) the new points
    chords: Array  # (3, n) where they are when the curves are pulled straight
    parts: list[tuple[Array, Loop]]  # the numbers of each part's points, and the part
    creases: Array  # (k, 2) the new edges that are sharp


@dataclass(frozen=True)
class _Curve:
    """Its arrays are (3, n), ends included."""

    points: Array
    left: Array  # unit normals on either side
    right: Array

    def reversed(self) -> "_Curve":
        return _Curve(self.points[:, ::-1], self.right[:, ::-1], self.left[:, ::-1])

    @property
    def chord(self) -> Array:
        return np.linspace(self.points[:, 0], self.points[:, -1], self.points.shape[1], axis=1)


def with_creases_followed(loop: Loop) -> Loop:
    """Where a crease runs on along the border, the patch is to continue the surface on the crease's other side."""
    loop = loop.take(np.arange(len(loop)))  # A copy, which is edited in place.
    points, before, after, creases, faces = loop.arrays()
    for start in np.flatnonzero(creases.any(axis=0)):
        for way, behind, ahead in (1, before, after), (-1, after, before):
            here = start
            for _ in range(len(loop)):
                there = (here + way) % len(loop)
                step = unit(points[:, there] - points[:, here])
                if creases[:, here] @ step < np.cos(ALONG):
                    break
                direction = 2 * (creases[:, here] @ step) * step - creases[:, here]
                # The two sides keep their angle, so the missing side's normal turns with that of the other.
                sine = np.cross(ahead[:, here], creases[:, here]) @ behind[:, here]
                cosine = ahead[:, here] @ behind[:, here]
                direction = unit(reject(direction, behind[:, there]))
                missing = unit(cosine * behind[:, there] + sine * np.cross(behind[:, there], direction))
                ahead[:, here], behind[:, there], creases[:, here] = behind[:, here], missing, 0
                faces[:, here if way == 1 else there] = unit(ahead[:, here] + missing)
                if creases[:, there] @ direction < -np.cos(ALONG):
                    creases[:, there] = 0
                elif not creases[:, there].any():
                    creases[:, there] = direction
                    here = there
                    continue
                break
    return loop


def crease_splits(loop: Loop) -> Iterator[Split]:
    """At a corner where all the creases meet, or else along the crease whose two ends match best."""
    ends = np.flatnonzero(loop.creases.any(axis=0))
    if len(ends) >= 3 and (corner := _corner(loop.points[:, ends], loop.creases[:, ends])) is not None:
        yield _star(loop, ends, corner)
    if not 2 <= len(ends) <= MOST_ENDS:
        return
    first, second = ends[np.array(np.triu_indices(len(ends), 1))]
    chord = unit(loop.points[:, second] - loop.points[:, first])
    pairs = (loop.creases,) * 2, (loop.normals_before, loop.normals_after), (loop.normals_after, loop.normals_before)
    # Each direction at the first end is mirrored in the plane halfway between the ends.
    mismatch = np.max(
        [angle_between(a[:, first] - 2 * dot(a[:, first], chord) * chord, b[:, second]) for a, b in pairs], axis=0
    )
    ahead = np.minimum(dot(loop.creases[:, first], chord), -dot(loop.creases[:, second], chord))
    is_possible = (mismatch < MATCHING) & (ahead > LEAST_CREASE_COSINE) & _are_apart(loop, first, second)
    if is_possible.any():
        best = np.where(is_possible, mismatch + 1 - ahead, np.inf).argmin()
        i, j = first[best], second[best]
        sides = loop.normals_before[:, i], loop.normals_after[:, j], loop.normals_after[:, i], loop.normals_before[:, j]
        spacing = (loop.spacing[i] + loop.spacing[j]) / 2
        curve = _curve(loop.points[:, [i, j]], loop.creases[:, i], -loop.creases[:, j], spacing, *sides)
        yield _halves(loop, i, j, curve, is_crease=True)


def smooth_splits(loop: Loop) -> Iterator[Split]:
    """Cuts that are short beside the border that they cut off, and leave it squarely. The best come first."""
    ends = np.unique(np.linspace(0, len(loop) - 1, MOST_ENDS).astype(np.intp))
    first, second = ends[np.array(np.triu_indices(len(ends), 1))]
    along, chord = np.cumsum(loop.lengths) - loop.lengths, loop.points[:, second] - loop.points[:, first]
    arc = np.minimum(along[second] - along[first], loop.lengths.sum() - along[second] + along[first])
    (start, start_fit), (end, end_fit) = _departures(loop, first, unit(chord)), _departures(loop, second, -unit(chord))
    cost = norm(chord) / arc * (2.5 - start_fit - end_fit)
    cost[~_are_apart(loop, first, second) | (np.minimum(start_fit, end_fit) < LEAST_CUT_COSINE)] = np.inf
    cost[norm(chord) < loop.lengths.min() / 2] = np.inf  # The border touches itself there.
    while np.isfinite(cost[best := cost.argmin()]):
        i, j = first[best], second[best]
        spacing = (loop.spacing[i] + loop.spacing[j]) / 2
        curve = _curve(loop.points[:, [i, j]], start[:, best], -end[:, best], spacing, *loop.normals.T[[i, j, i, j]])
        yield _halves(loop, i, j, curve, is_crease=False)
        # The next cut should not be nearly the same one.
        cost[np.abs(first - i) + np.abs(second - j) <= len(loop) // 8] = np.inf


def _are_apart(loop: Loop, first: Array, second: Array) -> Array:
    """Whether points, the lower number first, are not neighbors on the loop."""
    return (second - first > 1) & (second - first < len(loop) - 1)


def _departures(loop: Loop, at: Array, chords: Array) -> tuple[Array, Array]:
    """The tangents into the hole that are nearest to some unit chords, and their cosines with those."""
    normal, opening = loop.normals[:, at], np.pi - loop.turns[at]
    forward = unit(reject(loop.edges[:, at], normal))
    left = cross(normal, forward)
    from_middle = np.angle((dot(chords, forward) + 1j * dot(chords, left)) * np.exp(-0.5j * opening))
    room = np.maximum(opening / 2 - LEAST_ANGLE, 0)
    angle = opening / 2 + np.clip(from_middle, -room, room)
    tangents = np.cos(angle) * forward + np.sin(angle) * left
    return tangents, dot(tangents, chords)


def _curve(ends: Array, start: Array, end: Array, spacing: float, *normals: Array) -> _Curve:
    """The cubic nearest to an arc with these unit tangents. `normals` are the left's two ends, then the right's."""
    chord = ends[:, 1] - ends[:, 0]
    handles = [tangent * norm(chord) * 2 / (3 + 3 * dot(tangent, unit(chord)).clip(0)) for tangent in (start, end)]
    steps = np.stack([handles[0], chord - handles[0] - handles[1], handles[1]], axis=1)
    length = (norm(steps).sum() + norm(chord)) / 2
    t = np.linspace(0, 1, int(np.clip(np.rint(length / spacing), 1, MOST_ENDS)) + 1)
    points = ends[:, :1] + steps @ np.stack([1 - (1 - t) ** 3, t * t * (3 - 2 * t), t**3])
    tangents = unit(steps @ np.stack([(1 - t) ** 2, 2 * t * (1 - t), t * t]))
    # The direction across the curve changes little even where the normal turns right over.
    left, right = (
        unit(cross(tangents, np.outer(np.cross(first, start), 1 - t) + np.outer(np.cross(last, end), t)))
        for first, last in (normals[:2], normals[2:])
    )
    return _Curve(points, left, right)


def _corner(points: Array, directions: Array) -> Array | None:
    """The point that some rays all run to, if there is one."""
    across = np.eye(3) - np.einsum("in,jn->nij", directions, directions)
    middle = points.mean(axis=1, keepdims=True)
    offset = np.linalg.lstsq(across.sum(axis=0), np.einsum("nij,jn->i", across, points - middle), rcond=0.05)[0]
    corner: Array = middle + offset[:, None]
    return corner if (dot(unit(corner - points), directions) > np.cos(CONVERGING)).all() else None


def _halves(loop: Loop, i: int, j: int, curve: _Curve, is_crease: bool) -> Split:
    numbers = np.concatenate([[i], len(loop) + np.arange(curve.points.shape[1] - 2), [j]])
    parts = [_part(loop, [(numbers, curve)]), _part(loop, [(numbers[::-1], curve.reversed())])]
    edges = np.stack([numbers[:-1], numbers[1:]], axis=1)
    return Split(curve.points[:, 1:-1], curve.chord[:, 1:-1], parts, edges if is_crease else edges[:0])


def _star(loop: Loop, ends: Array, corner: Array) -> Split:
    arms, count = [], len(loop) + 1
    for i in ends:
        span = np.hstack([loop.points[:, [i]], corner])
        sides = [loop.normals_before[:, i]] * 2 + [loop.normals_after[:, i]] * 2
        curve = _curve(span, loop.creases[:, i], unit(span[:, 1] - span[:, 0]), loop.spacing[i], *sides)
        inner = count + np.arange(curve.points.shape[1] - 2)
        arms.append((np.concatenate([[i], inner, [len(loop)]]), curve))
        count += len(inner)
    parts = [_part(loop, [arms[k], (arms[k - 1][0][::-1], arms[k - 1][1].reversed())]) for k in range(len(arms))]
    points = np.hstack([corner, *(curve.points[:, 1:-1] for _, curve in arms)])
    return Split(points, points, parts, np.vstack([np.stack([numbers[:-1], numbers[1:]], 1) for numbers, _ in arms]))


def _part(loop: Loop, path: list[tuple[Array, _Curve]]) -> tuple[Array, Loop]:
    """The loop on the left of a path of curves that leaves the border and comes back to it."""
    leaves, returns = path[0][0][0], path[-1][0][-1]
    kept = (returns + np.arange((leaves - returns) % len(loop))) % len(loop)
    border = loop.take(kept)
    points = np.hstack([border.points, *(curve.points[:, :-1] for _, curve in path)])
    starts = np.hstack([border.normals_after, *(curve.left[:, :-1] for _, curve in path)])
    arrivals = np.hstack([loop.normals_before[:, (kept + 1) % len(loop)], *(curve.left[:, 1:] for _, curve in path)])
    creases = np.pad(border.creases, ((0, 0), (0, points.shape[1] - len(kept))))
    creases[:, 0] = 0
    faces = np.hstack([border.face_normals, unit(starts + arrivals)[:, len(kept) :]])
    numbers = np.concatenate([kept, *(numbers[:-1] for numbers, _ in path)])
    return numbers, Loop(points, preceding(arrivals), starts, creases, faces)
