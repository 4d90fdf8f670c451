"""Seeded parts with chamfers, fillets, noise and mixed triangulations come closer to their true shapes."""

import numpy as np
import shapes
from generated_parts import generated_part

from hermitri_core import refine

PARTS, SAMPLES = 36, 3000


def error_ratio(seed):
    """The largest distance from the true part, over that of the flat triangles."""
    part, turn = generated_part(seed), shapes.rotation(seed)
    vertices = (part.vertices @ turn.T).astype(np.float32)
    flat, smooth = (refine(vertices, part.faces, segments=4, strength=strength).vertices for strength in (0, 1))
    after, before = (part.distances(points[:: 1 + len(points) // SAMPLES] @ turn).max() for points in (smooth, flat))
    return after / before


def test_most_of_the_error_goes_and_few_parts_get_worse():
    ratios = np.array([error_ratio(seed) for seed in range(PARTS)])
    assert np.median(ratios) < 0.1
    assert (ratios > 1.1).mean() <= 1 / 12
    assert ratios.max() < 2
