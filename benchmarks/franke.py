"""Every scheme beside scipy and matplotlib on Franke's function: python benchmarks/franke.py

Prints Markdown tables of RMS errors and of speed, and exits with 1 if the default scheme misses one of its two bars.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.tri import CubicTriInterpolator, Triangulation
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.spatial import Delaunay

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hermitri_core.arrays import Array
from hermitri_core.planar import TriangleSpline
from hermitri_core.schemes import SCHEMES

Interpolant = Callable[[Array], Array]

DEFAULT = "wang"
SEEDS = range(10)
# Random points leave long slivers on their hull. The bar applies to the whole hull, and the error this far inside the
# square shows how much is due to them.
MARGIN = 0.05


def franke(xy: Array) -> Array:
    x, y = 9 * xy[..., 0], 9 * xy[..., 1]
    values: Array = (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )
    return values


# These guard against a rule that suits one function.
OTHERS: dict[str, Interpolant] = {
    "cliff": lambda xy: (np.tanh(9 * (xy[:, 1] - xy[:, 0])) + 1) / 9,
    "saddle": lambda xy: (1.25 + np.cos(5.4 * xy[:, 1])) / (6 + 6 * (3 * xy[:, 0] - 1) ** 2),
    "peak": lambda xy: np.exp(-81 / 4 * ((xy - 0.5) ** 2).sum(axis=1)) / 3,
    "waves": lambda xy: np.sin(10 * xy[:, 0]) * np.cos(7 * xy[:, 1]),
    "cone with its tip by the border": lambda xy: np.hypot(xy[:, 0] - 0.4, xy[:, 1] - 0.03),
}


def franke_gradient(xy: Array) -> Array:
    """By the complex step, which is exact to round-off."""
    return np.stack([franke(xy + 1e-30j * axis).imag * 1e30 for axis in np.eye(2)], axis=-1)


def grid(count: int) -> Array:
    steps = np.linspace(0, 1, count)
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


def with_hermitri(scheme: str, mesh: Delaunay, gradients: Array | None) -> Interpolant:
    return TriangleSpline(mesh.points, mesh.simplices, franke(mesh.points), gradients, scheme)


def with_scipy(mesh: Delaunay, gradients: Array | None) -> Interpolant:
    interpolant = CloughTocher2DInterpolator(mesh, franke(mesh.points))
    if gradients is not None:
        # scipy has no argument for gradients, but evaluates from this attribute.
        interpolant.grad[:, 0] = gradients
    return lambda xy: np.asarray(interpolant(xy))


def with_matplotlib(mesh: Delaunay, gradients: Array | None) -> Interpolant:
    triangulation = Triangulation(mesh.points[:, 0], mesh.points[:, 1], mesh.simplices)
    if gradients is None:
        interpolant = CubicTriInterpolator(triangulation, franke(mesh.points))
    else:
        interpolant = CubicTriInterpolator(triangulation, franke(mesh.points), kind="user", dz=tuple(gradients.T))
    return lambda xy: np.asarray(interpolant(xy[:, 0], xy[:, 1]).filled(np.nan))


METHODS: dict[str, Callable[[Delaunay, Array | None], Interpolant]] = {
    **{name: partial(with_hermitri, name) for name in SCHEMES},
    "scipy": with_scipy,
    "matplotlib": with_matplotlib,
}


def rms_errors(point_sets: list[Array], exact_gradients: bool, margins: list[float]) -> dict[str, Array]:
    """Each method's RMS error (sets, margins), over random points in the hull that keep each margin from the border."""
    samples = np.random.default_rng(100).random((40_000, 2))
    errors: dict[str, list[list[float]]] = {name: [] for name in METHODS}
    for points in point_sets:
        mesh = Delaunay(points)
        xy = samples[mesh.find_simplex(samples) >= 0]
        regions = [(np.abs(xy - 0.5) <= 0.5 - margin).all(axis=1) for margin in margins]
        for name, build in METHODS.items():
            squares = (build(mesh, franke_gradient(points) if exact_gradients else None)(xy) - franke(xy)) ** 2
            errors[name].append([np.sqrt(squares[region].mean()) for region in regions])
    return {name: np.array(rows) for name, rows in errors.items()}


def ratios_to_scipy(point_sets: list[Array], function: Interpolant, noise: float = 0) -> Array:
    """The default's RMS error over scipy's (sets,), from values alone and over the whole hull."""
    rng = np.random.default_rng(100)
    xy, ratios = rng.random((40_000, 2)), []
    for points in point_sets:
        mesh, values = Delaunay(points), function(points) + noise * rng.normal(size=len(points))
        pair = TriangleSpline(points, mesh.simplices, values), CloughTocher2DInterpolator(mesh, values)
        ours, theirs = (np.nanmean((interpolant(xy) - function(xy)) ** 2) for interpolant in pair)
        ratios.append(np.sqrt(ours / theirs))
    return np.array(ratios)


def seconds_for_a_million(points: Array) -> dict[str, float]:
    """Building the interpolant from values alone, locating and evaluating: the best of two runs."""
    mesh, xy = Delaunay(points), np.random.default_rng(101).random((1_000_000, 2))
    seconds = dict.fromkeys(METHODS, np.inf)
    for _ in range(2):
        for name, build in METHODS.items():
            start = time.perf_counter()
            build(mesh, None)(xy)
            seconds[name] = min(seconds[name], time.perf_counter() - start)
    return seconds


def print_table(title: str, columns: dict[str, dict[str, str]]) -> None:
    print(f"\n{title}\n\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name in METHODS:
        print(f"| {name} | {' | '.join(column[name] for column in columns.values())} |")


def main() -> int:
    scattered = [np.random.default_rng(seed).random((1000, 2)) for seed in SEEDS]
    ratios = {}
    for exact, title in (False, "RMS error from values alone"), (True, "RMS error with exact gradients"):
        on_grids = rms_errors([grid(17), grid(33)], exact, [0])
        on_scatter = rms_errors(scattered, exact, [MARGIN, 0])
        ratios[exact] = on_scatter[DEFAULT] / on_scatter["scipy"]
        rows = {name: [*on_grids[name][:, 0], *on_scatter[name].mean(axis=0)] for name in METHODS}
        headings = ["17 × 17", "33 × 33", "Scattered, inner", "Scattered, whole hull"]
        print_table(title, {h: {name: f"{rows[name][i]:.1e}" for name in METHODS} for i, h in enumerate(headings)})

    seconds = seconds_for_a_million(scattered[0])
    speed = {name: value / seconds["matplotlib"] for name, value in seconds.items()}
    columns = {"Seconds": seconds, "Over matplotlib": speed}
    print_table("A million points", {h: {name: f"{c[name]:.2f}" for name in METHODS} for h, c in columns.items()})

    print(f"\n{DEFAULT} over scipy, from values alone, on {len(SEEDS)} sets of 1,000 scattered points")
    for label, column in zip(["inner", "whole hull (bar 0.5)"], ratios[False].T, strict=True):
        print(f"  {label}: mean {column.mean():.2f}, worst {column.max():.2f}")
    others = {name: ratios_to_scipy(scattered, function) for name, function in OTHERS.items()}
    others["Franke's with noise of 0.01"] = ratios_to_scipy(scattered, franke, 0.01)
    for label, column in others.items():
        print(f"  {label}, whole hull: mean {column.mean():.2f}, worst {column.max():.2f}")
    print(f"{DEFAULT} over matplotlib, time (bar 1): {speed[DEFAULT]:.2f}")
    return int(not (ratios[False][:, 1].max() <= 0.5 and speed[DEFAULT] <= 1))


if __name__ == "__main__":
    sys.exit(main())
