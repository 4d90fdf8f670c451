"""TriangleSpline beside scipy and matplotlib: python benchmarks/franke.py [schemes] [small] [random] [speed]

Prints Markdown tables of errors and of speed, and exits with 1 if the default scheme misses one of its bars.
"""

import copy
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

from franke_data import FUNCTIONS, POINT_SETS, hills

from hermitri_core.arrays import Array
from hermitri_core.planar import TriangleSpline
from hermitri_core.schemes import SCHEMES

Interpolant = Callable[[Array], Array]

DEFAULT = "wang"
SEEDS = range(10)
# Random points leave long slivers on their hull. The error this far inside the square shows how much is due to them.
MARGIN = 0.05
NOISE = 0.01


def franke(xy: Array) -> Array:
    return hills(xy[..., 0], xy[..., 1])


# Rough data, which guard against a rule that suits smooth functions alone.
def step(x: Array, y: Array) -> Array:
    return np.where(x + 0.3 * y > 0.6, 1.0, 0.0)


def cone(x: Array, y: Array) -> Array:
    return np.asarray(np.hypot(x - 0.4, y - 0.03))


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


def errors_over_scipys(points: Array, seed: int = 0) -> dict[str, float]:
    """The default's error over scipy's, from values alone, on a grid of 100 × 100 as far as it is within the hull."""
    mesh, xy = Delaunay(points), 0.005 + 0.99 * grid(100)
    xy = xy[mesh.find_simplex(xy) >= 0]
    functions = FUNCTIONS | {"Cone": cone, "Noisy hills": hills, "Step": step}
    values, exact = (np.stack([f(*at.T) for f in functions.values()], axis=1) for at in (points, xy))
    values[:, -2] += NOISE * np.random.default_rng(seed).normal(size=len(points))
    errors = []
    for kind in TriangleSpline, CloughTocher2DInterpolator:
        found = kind(mesh, values)(xy)
        overshoot = np.abs(found[:, -1] - 0.5).max() - 0.5
        errors.append([*np.sqrt(np.mean((found - exact) ** 2, axis=0))[:-1], overshoot])
    return dict(zip(functions, np.divide(*errors), strict=True))


def least_seconds(jobs: dict[str, Callable[[Delaunay], object]], mesh: Delaunay) -> dict[str, float]:
    """Processor time, the best of three turns. Each gets a fresh copy of the mesh, on which scipy keeps tables."""
    seconds = dict.fromkeys(jobs, np.inf)
    for _ in range(3):
        for name, job in jobs.items():
            fresh, start = copy.deepcopy(mesh), time.process_time()
            job(fresh)
            seconds[name] = min(seconds[name], time.process_time() - start)
    return seconds


def print_table(title: str, rows: dict[str, dict[str, str]]) -> None:
    headings = next(iter(rows.values()))
    print(f"\n{title}\n\n| | {' | '.join(headings)} |\n|{'---|' * (len(headings) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(row.values())} |")


def random_points(count: int, seed: int) -> Array:
    return np.random.default_rng(seed).random((count, 2))


def compare_schemes() -> list[str]:
    scattered = [random_points(1000, seed) for seed in SEEDS]
    headings = ["17 × 17", "33 × 33", "Scattered, inner", "Scattered, whole hull"]
    for exact, title in (False, "RMS error from values alone"), (True, "RMS error with exact gradients"):
        on_grids, on_scatter = rms_errors([grid(17), grid(33)], exact, [0]), rms_errors(scattered, exact, [MARGIN, 0])
        rows = {name: [*on_grids[name][:, 0], *on_scatter[name].mean(axis=0)] for name in METHODS}
        print_table(
            title, {name: {h: f"{e:.1e}" for h, e in zip(headings, row, strict=True)} for name, row in rows.items()}
        )
    return []


def compare_on_small_sets() -> list[str]:
    sets = {f"{len(points)} points": points for points in POINT_SETS} | {f"{n} × {n}": grid(n) for n in (5, 7, 9, 17)}
    ratios = {name: errors_over_scipys(points) for name, points in sets.items()}
    print_table("Error over scipy's", {name: {f: f"{r:.2f}" for f, r in row.items()} for name, row in ratios.items()})
    return [f"{f} on {name}: {row[f]:.2f}" for name, row in ratios.items() for f in FUNCTIONS if row[f] > 1]


def compare_on_random_sets() -> list[str]:
    rows, misses = {}, []
    for count in 25, 100, 1000:
        runs = [errors_over_scipys(random_points(count, seed), seed) for seed in range(1000, 1020)]
        ratios = {name: [run[name] for run in runs] for name in runs[0]}
        rows[f"{count:,} points"] = {name: f"{np.median(r):.2f} ({max(r):.2f})" for name, r in ratios.items()}
        misses += [f"{name} on {count} random points" for name, r in ratios.items() if np.median(r) > 1]
    print_table("Error over scipy's on 20 random sets: the median, and the worst", rows)
    return misses + ["half of scipy's error on 1,000 points"] * int(max(ratios["1 hills"]) > 0.5)


def compare_speed() -> list[str]:
    small, large = (Delaunay(random_points(count, 0)) for count in (1000, 100_000))
    few, many = franke(small.points), franke(large.points)
    meshgrid, shuffled = grid(1000).reshape(1000, 1000, 2), random_points(1_000_000, 101)
    # The name of each job, its mesh, the job for either class, and its bar.
    jobs: list[tuple[str, Delaunay, Callable[[Callable[..., Interpolant], Delaunay], object], float]] = [
        ("Build on 1,000 points, then a meshgrid of a million", small, lambda kind, on: kind(on, few)(meshgrid), 1.5),
        ("The same, a million shuffled", small, lambda kind, on: kind(on, few)(shuffled), 1.5),
        ("Build on 100,000 bare points", large, lambda kind, on: kind(on.points, many), 2),
        ("Build on their triangulation", large, lambda kind, on: kind(on, many), 2),
        ("The same, then one query", large, lambda kind, on: kind(on, many)(shuffled[:1]), 2),
    ]
    rows, misses = {}, []
    for name, mesh, job, bar in jobs:
        seconds = least_seconds(
            {"Hermitri": partial(job, TriangleSpline), "scipy": partial(job, CloughTocher2DInterpolator)}, mesh
        )
        ratio = seconds["Hermitri"] / seconds["scipy"]
        rows[name] = {who: f"{value:.2f}" for who, value in seconds.items()} | {"Ratio": f"{ratio:.2f}"}
        misses += [f"{name}: {ratio:.2f}"] * int(ratio > bar)
    print_table("Seconds", rows)

    def build_and_ask(name: str, mesh: Delaunay) -> Array:
        return METHODS[name](mesh, None)(shuffled)

    seconds = least_seconds({name: partial(build_and_ask, name) for name in METHODS}, small)
    over = {name: value / seconds["matplotlib"] for name, value in seconds.items()}
    print_table(
        "A million shuffled points", {name: {"Over matplotlib": f"{ratio:.2f}"} for name, ratio in over.items()}
    )
    return misses + ["matplotlib's time"] * int(over[DEFAULT] > 1)


def main() -> int:
    parts = {
        "schemes": compare_schemes,
        "small": compare_on_small_sets,
        "random": compare_on_random_sets,
        "speed": compare_speed,
    }
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    misses = [miss for name in sys.argv[1:] or parts for miss in parts[name]()]
    print("\nMissed: " + "; ".join(misses) if misses else "\nEvery bar is met")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
