"""Minimize a smooth function of many coordinates."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

STEPS = 50
# How many steps are remembered.
MEMORY = 6


def minimized(energy: Callable[[Array], tuple[float, Array]], x: Array) -> Array:
    """L-BFGS with backtracking (Nocedal and Wright, algorithm 7.4). No coordinate moves by over 1/2 in a step."""
    value, gradient = energy(x)
    history: list[tuple[Array, Array, float]] = []
    for _ in range(STEPS):
        direction, shares = -gradient, []
        for step, change, product in reversed(history):
            shares.append(np.vdot(step, direction) / product)
            direction = direction - shares[-1] * change
        if history:
            direction = direction * history[-1][2] / np.vdot(history[-1][1], history[-1][1])
        for (step, change, product), share in zip(history, reversed(shares), strict=True):
            direction = direction + step * (share - np.vdot(change, direction) / product)
        step = direction / max(1.0, 2 * float(np.abs(direction).max(initial=0)))
        while (trial := energy(x + step))[0] >= value:
            step = step / 3
            if np.abs(step).max(initial=0) < 1e-5:
                return x
        if (product := float(np.vdot(step, trial[1] - gradient))) > 0:
            history = [*history[1 - MEMORY :], (step, trial[1] - gradient, product)]
        x, (value, gradient) = x + step, trial
    return x
