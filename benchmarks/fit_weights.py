"""Fit the weights of the chord and crease models to parts whose true faces are known, and print them.

    python benchmarks/random_parts.py parts --seeds 0 160
    python benchmarks/random_parts.py parts --seeds 400 700
    python benchmarks/random_parts.py parts --seeds 200 290 --library 3dmodels
    python benchmarks/fit_weights.py parts/*.stl

`3dmodels` held the STEP files under 900 kB of KiCad's switches, batteries, buzzers, relays, heat sinks, LEDs and some
connectors and packages. Other parts give somewhat different weights.

Each STL is binary, and the .npz file beside it has the true `normals` at its triangles' corners.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hermitri_core.arrays import max_by, sum_by
from hermitri_core.features.chords import ChordModel
from hermitri_core.features.classification import steep_borders
from hermitri_core.features.creases import CreaseModel
from hermitri_core.features.pieces import Borders, Pieces, find_borders
from hermitri_core.features.segmentation import search_starts, segmented
from hermitri_core.features.shading import Shading, read_shading, steep_edges
from hermitri_core.primitives.facets import find_facets
from hermitri_core.primitives.rounding import size_and_rounding
from hermitri_core.settings import Settings
from hermitri_core.topology.measures import Measures
from hermitri_core.topology.mesh import Mesh
from hermitri_core.vectors import dot, pick, unit

# A piece is a chord if its normals are this far from the true ones, and a border is a crease if those differ so much.
CHORD_ANGLE, CREASE_ANGLE = np.radians([0.7, 4])
# Bending a flat or rounding a crease harms a part, where the opposite mistakes only leave it as it was.
COST_OF_BENT_FLAT, COST_OF_MISSED_CREASE = 1.5, 3.0
# The sharp angle decides steeper borders.
STEEPEST = np.radians(66)
ROUNDS, NEWTON_STEPS, DAMPING = 6, 12, 2e-4

Samples = tuple[np.ndarray, np.ndarray, np.ndarray]  # terms (n, k), labels and weights


@dataclass
class Part:
    pieces: Pieces
    borders: Borders
    is_steep: np.ndarray
    normals: np.ndarray  # (3, C) the true ones
    chords: ChordModel


def loaded(path: Path) -> Part:
    corners = np.frombuffer(path.read_bytes(), "(3,)<f4, (3,3)<f4, <u2", offset=84)["f1"]
    vertices, triangles = np.unique(corners.reshape(-1, 3) + 0, axis=0, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    mesh = Mesh.from_faces(len(vertices), 3 * np.arange(has_area.sum() + 1), triangles[has_area].ravel())
    measures, settings = Measures(mesh, np.ascontiguousarray(vertices.T, float)), Settings()
    stated, rounding = read_shading(measures, Shading(None, None, None), settings), size_and_rounding(measures)[1]
    facets, angle = find_facets(measures, mesh.is_inner, rounding), settings.sharp_angle
    pieces, chamfers = segmented(facets, stated, rounding, search_starts(facets, stated, angle), angle)
    borders = find_borders(pieces, mesh.is_inner & ~chamfers)
    is_steep = steep_borders(pieces, borders, steep_edges(measures, settings.sharp_angle))
    normals = np.load(path.with_suffix(".npz"))["normals"][has_area].reshape(-1, 3).T.astype(float)
    return Part(pieces, borders, is_steep, normals, ChordModel(pieces, borders, is_steep))


def chord_samples(part: Part, weights: dict[str, float]) -> Samples:
    """A piece counts by how far a mistake would move it, over the furthest that the part's chords are off."""
    pieces, borders, measures = part.pieces, part.borders, part.pieces.facets.measures
    face, is_gentle = measures.mesh.face, ~part.is_steep & ~borders.is_tangent
    off = np.arccos(np.abs(dot(part.normals, pieces.normals)).clip(max=1))
    off *= part.normals.any(axis=0) & pieces.normals.any(axis=0)
    is_chord = sum_by(pieces.of_face[face], (off - CHORD_ANGLE) * measures.area[face], pieces.count) > 0
    lifts = np.abs(dot(part.normals, measures.side))
    error = max(np.minimum(lifts, lifts[measures.mesh.next]).max() / 4, 1e-4 * np.ptp(measures.positions, axis=1).max())
    move = borders.dihedral * borders.widths**2 / (4 * borders.widths.sum(axis=0)) / error
    weight = max_by(borders.sides[:, is_gentle].ravel(), move[:, is_gentle].ravel(), pieces.count).clip(0, 3) + 0.02
    asked = part.chords.settled == 0
    part.chords.log_odds(weights)
    weight = weight[asked] / np.sqrt(weight[asked].sum() + 1) * np.where(is_chord[asked], 1, COST_OF_BENT_FLAT)
    return np.array([*part.chords.terms.values()]).T[asked], is_chord[asked], weight


def crease_samples(part: Part, model: CreaseModel) -> Samples:
    mesh, edges = part.pieces.facets.measures.mesh, part.borders.edges[model.asked]
    corners = mesh.slot_corner[np.stack([2 * edges, 2 * edges + 1])]
    middle = unit(pick(part.normals, corners) + pick(part.normals, mesh.next[corners]))
    is_crease = np.abs(dot(middle[:, 0], middle[:, 1])) < np.cos(CREASE_ANGLE)
    counts = part.borders.dihedral[model.asked] < STEEPEST
    weight = counts / np.sqrt(counts.sum() + 10) * np.where(is_crease, COST_OF_MISSED_CREASE, 1)
    return np.array([*model.terms.values()]).T, is_crease, weight


def fitted(names: list[str], samples: list[Samples]) -> dict[str, float]:
    """Weighted logistic regression, by Newton's method."""
    terms, labels, weight = (np.concatenate(each) for each in zip(*samples, strict=True))
    weight, fit = weight / weight.sum(), np.zeros(len(names))
    for _ in range(NEWTON_STEPS):
        chance = (1 + np.tanh(terms @ fit / 2)) / 2
        curvature = terms.T * (weight * chance * (1 - chance)) @ terms + DAMPING * np.eye(len(fit))
        fit += np.linalg.solve(curvature, terms.T @ (weight * (labels - chance)) - DAMPING * fit)
    return dict(zip(names, fit.round(1).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path)
    parts = [loaded(path) for path in parser.parse_args().paths]
    weights = dict.fromkeys(parts[0].chords.terms, 0.0)
    # One term of the chord model depends on its own verdicts, so the fit is repeated.
    for _ in range(ROUNDS):
        weights = fitted([*weights], [chord_samples(part, weights) for part in parts])
    models = [CreaseModel(p.pieces, p.borders, p.is_steep, p.chords.log_odds(weights) > 0) for p in parts]
    print("chords.WEIGHTS =", weights)
    print("creases.WEIGHTS =", fitted([*models[0].terms], [*map(crease_samples, parts, models)]))


if __name__ == "__main__":
    main()
