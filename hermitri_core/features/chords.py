"""Weigh the evidence that a piece is a chord of a curved surface, and was not designed as the plane or cone it is."""

import numpy as np

from ..arrays import Array, mask_of, max_by, median_by, sum_by
from ..vectors import pick, unit
from .pieces import LEAST_DIHEDRAL, Borders, Pieces, log_ratio

# Of the log odds, as benchmarks/fit_weights.py prints them.
WEIGHTS = {
    "constant": -0.8,
    "irregular": 3.0,
    "cylinder": -3.4,
    "unequal widths": -0.2,
    "least unequal width": -4.1,
    "equal widths": 0.6,
    "two neighbors bend the same way": 2.2,
    "over the part's step": -1.8,
    "over the part's deviation": -0.5,
    "chords beside it": 2.4,
}
# Each pass carries the evidence one piece further.
PASSES = 6
# Widths within about this share of each other are equal.
EQUAL = 0.1
# A border that bends by this share of the next least is noise.
NOISE = 0.02
# The step that a mesher is taken to allow, in radians, in a shell with no certain arc to show it.
USUAL_STEP = 0.5
# On free-form faces this quantile stands for the limit. The largest value would be a crease's.
LIMIT_QUANTILE = 0.9


class ChordModel:
    """A logistic model for each piece, from its *gentle* borders: those that are neither steep nor tangent."""

    def __init__(self, pieces: Pieces, borders: Borders, is_steep: Array) -> None:
        measures, count = pieces.facets.measures, pieces.count
        is_noise = _is_noise(pieces, borders)
        is_gentle = ~is_steep & ~borders.is_tangent & ~is_noise
        self._sides, edges = borders.sides[:, is_gentle], borders.edges[is_gentle]
        dihedral, widths, own = borders.dihedral[is_gentle], borders.widths[:, is_gentle], self._sides.ravel()
        weight = np.tile(measures.length[edges] * (dihedral + LEAST_DIHEDRAL), 2)
        self._weight, self._count = weight / sum_by(own, weight, count)[own], count
        # A planar chord lies between parallel borders, where the sum below is 1. A flat has an outline.
        along = np.tile(unit(pick(measures.chord, edges)), 2)
        parallel = (sum_by(own, (along[:, None] * along).reshape(9, -1) * self._weight, count) ** 2).sum(axis=0)
        is_tangent = mask_of(borders.sides[:, borders.is_tangent], count)
        has_outline = pieces.is_flat & pieces.is_large & ((parallel < 1 - EQUAL**2) | is_tangent)
        is_lone = ~mask_of(own, count) & (pieces.is_straight | pieces.is_surface | ~is_tangent)
        is_designed = is_lone | pieces.is_sure & pieces.is_certain | has_outline
        # The log odds of the pieces that are in no doubt, and else 0.
        self.settled = np.select([is_designed, pieces.is_curved | ~mask_of(own, count)], [-np.inf, np.inf])

        ratio = np.abs(log_ratio(*widths))
        self._evenness = np.exp(-2 * dihedral * ratio)
        # Quads that curve mildly both ways, as on a lathe, are planar by symmetry, and no more likely to be flats.
        is_mild = np.tile((dihedral < USUAL_STEP) & (ratio < np.log(2)), 2)
        in_grid = (np.bincount(own[is_mild], minlength=count) > 2) & ~pieces.is_flat
        in_grid &= np.bincount(own[is_mild & in_grid[self._sides[::-1]].ravel()], minlength=count) > 1
        is_straight = pieces.is_straight | mask_of(borders.sides[:, is_noise], count)
        is_irregular = (~is_straight | in_grid) & ~pieces.is_surface
        deviation = dihedral * widths**2 / (4 * widths.sum(axis=0))
        is_step = (is_irregular | pieces.is_curved)[self._sides].all(axis=0) & (dihedral < USUAL_STEP)
        most_step, most_deviation = _limits(pieces, edges, is_step)
        share, is_convex = np.tile(borders.share[is_gentle], 2), np.tile(borders.is_convex[is_gentle], 2)
        same_way = np.maximum(sum_by(own, share * is_convex, count), sum_by(own, share * ~is_convex, count))
        self.terms = {
            "constant": np.ones(count),
            "irregular": is_irregular,
            "cylinder": pieces.is_cylinder,
            "unequal widths": self._mean(dihedral * ratio),
            "least unequal width": -max_by(own, np.tile(-dihedral * ratio, 2), count, -np.pi),
            "equal widths": self._mean(np.exp(-ratio / EQUAL)),
            "two neighbors bend the same way": same_way.clip(1, 2) - 1,
            "over the part's step": self._mean(log_ratio(dihedral, most_step).clip(min=0)),
            "over the part's deviation": max_by(own, log_ratio(deviation, most_deviation).ravel(), count),
            "chords beside it": np.zeros(count),
        }

    def _mean(self, values: Array) -> Array:
        """For each piece, of values (2, n) or (n,) at its gentle borders."""
        on_sides = np.broadcast_to(values, self._sides.shape).ravel()
        return sum_by(self._sides.ravel(), on_sides * self._weight, self._count)

    def log_odds(self, weights: dict[str, float] = WEIGHTS) -> Array:
        """The last term depends on the result, so it is found by iteration, and left in `terms`."""
        self.terms["chords beside it"] = np.zeros(self._count)
        own: Array = self.settled + sum(weight * self.terms[name] for name, weight in weights.items())
        odds = own
        for _ in range(PASSES):
            self.terms["chords beside it"] = self._mean(np.tanh(odds / 2)[self._sides[::-1]] * self._evenness)
            odds = own + weights["chords beside it"] * self.terms["chords beside it"]
        return odds


def _is_noise(pieces: Pieces, borders: Borders) -> Array:
    """The borders that bend far less than any other of their two pieces: diagonals of quads with a vertex off."""
    bends, own = pieces.facets.measures.bends(borders.edges), borders.sides.ravel()
    both = np.tile(bends, 2)
    is_least = both == -max_by(own, -both, pieces.count, -np.inf)[own]
    second = -max_by(own[~is_least], -both[~is_least], pieces.count, -np.inf)
    is_noise: Array = bends < NOISE * np.nan_to_num(second, posinf=0)[borders.sides].min(axis=0)
    return np.logical_and(is_noise, ~pieces.is_surface[borders.sides].any(axis=0))


def _limits(pieces: Pieces, edges: Array, is_step: Array) -> tuple[Array, Array]:
    """For some edges, the mesher's largest step and deviation in their shells. `is_step` masks the free-form ones."""
    measures, (shell, count) = pieces.facets.measures, pieces.facets.measures.mesh.shells
    step, deviation = (
        max_by(shell, (v * pieces.is_certain)[pieces.of_face], count) for v in (pieces.step, pieces.deviation)
    )
    faces = pick(measures.mesh.edge_faces, edges)
    own, area = shell[faces[0, is_step]], measures.area[faces[:, is_step]].min(axis=0)
    implied = measures.bends(edges[is_step]), measures.deviations(edges[is_step]).max(axis=0)
    free_step, free_deviation = (median_by(own, values, area, count, LIMIT_QUANTILE) for values in implied)
    step = np.where(step > 0, np.maximum(step, free_step), USUAL_STEP)
    return step[shell[faces[0]]], np.maximum(deviation, free_deviation)[shell[faces[0]]]
