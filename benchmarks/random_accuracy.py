"""Measure the operator beside manifold3d on many random parts, and print the manual's table.

The CAD parts come from `random_parts.py`. The Booleans are made here, and their truth is the same with finer circles.
"""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import bpy
import contact_sheet
import numpy as np
import scene
from accuracy import METHODS, Rows, print_table, spread_over, tree_of

Object = bpy.types.Object
Parts = Iterator[tuple[str, Object, np.ndarray]]
COMPARED = {name: METHODS[name] for name in ("Hermitri", "manifold3d") if name in METHODS}
SPLINE_BASES = {"oval", "turned", "wavy", "cam", "loft"}
FINER = 10
TRUE_POINTS = 4000
# The truth is no more exact than this, as a share of the source's error.
WORSE = 1.01


def cad_parts(paths: Iterable[Path]) -> Parts:
    for path in paths:
        yield path.stem, contact_sheet.load(path, as_cage=False), np.load(path.with_suffix(".npz"))["points"]


def solid(kind: str, sides: int, size: np.ndarray) -> Object:
    if kind == "cube":
        return scene.primitive("cube", scale=size)
    if kind == "ball":
        return scene.primitive("uv_sphere", segments=sides, ring_count=sides // 2, radius=size[0])
    top = size[1] / 2 if kind == "cone" else size[0]
    return scene.primitive("cone", vertices=sides, radius1=size[0], radius2=top, depth=2 * size[2])


def boolean(seed: int, finer: int) -> Object:
    """A primitive with one to three others cut from it or joined to it. Rods go right through."""
    random = np.random.default_rng(seed)

    def any_solid(kind: str, size: np.ndarray) -> Object:
        return solid(kind, finer * int(random.choice([12, 16, 24, 32])), size)

    part = any_solid(random.choice(["cube", "cube", "rod", "rod", "cone", "ball"]), random.uniform(0.7, 1.2, 3))
    for kind in random.choice(["rod", "rod", "rod", "cube", "ball", "cone"], random.integers(1, 4)):
        is_long, size, direction = kind in ("rod", "cone"), random.uniform(0.2, 0.5, 3), random.normal(size=3)
        tool = any_solid(kind, size + np.array([0, 0, 1.2 * is_long]))
        tool.location = direction / np.linalg.norm(direction) * (random.uniform(0, 0.3) + 0.7 * (not is_long))
        tool.rotation_euler = random.uniform(0, 3, 3) if random.random() < 0.3 else random.integers(0, 2, 3) * np.pi / 2
        operation = "UNION" if random.random() < 1 / 3 else "DIFFERENCE"
        # The exact solver, which is the default, can run out of memory on the finer solids.
        solver = "EXACT" if finer == 1 else "MANIFOLD"
        part = scene.modified(part, "BOOLEAN", object=tool, operation=operation, solver=solver)
    return part


def booleans(seeds: Iterable[int]) -> Parts:
    for seed in seeds:
        truth = spread_over(boolean(seed, FINER).data, TRUE_POINTS)
        yield f"Boolean {seed}", boolean(seed, 1), truth


def errors(mesh: bpy.types.Mesh, truth: np.ndarray) -> np.ndarray:
    """The largest and the RMS distance. Neither is less than what 32-bit coordinates resolve."""
    tree = tree_of(mesh)
    distances = np.array([tree.find_nearest(point)[3] for point in truth.tolist()])
    return np.maximum([distances.max(), np.sqrt(np.mean(distances**2))], 1e-5 * np.ptp(truth, axis=0).max())


def summary(title: str, parts: Parts) -> Rows:
    shares: dict[str, list[np.ndarray]] = {method: [] for method in COMPARED}
    for name, source, truth in parts:
        own = errors(source.data, truth)
        for method, refine in COMPARED.items():
            if (mesh := refine(source, 8)).polygons:
                shares[method].append(errors(mesh, truth) / own)
        print(name, shares["Hermitri"][-1].round(3), file=sys.stderr)
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])
    for method, rows in shares.items():
        if rows:
            largest, rms = np.transpose(rows)
            figures = np.median(largest), largest.max(), np.median(rms), rms.max()
            yield [title, method, f"{(largest > WORSE).sum()} of {len(rows)}", *(f"{each:,.2f}" for each in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what random_parts.py has written")
    parser.add_argument("--booleans", nargs=2, type=int, default=(0, 0), metavar=("FROM", "TO"), help="their seeds")
    arguments = parser.parse_args()
    scene.start()
    paths = sorted(arguments.folder.glob("*-*.stl"))
    steps, splines = (
        [path for path in paths if path.stem.split("-")[1] in bases] for bases in ({"step"}, SPLINE_BASES)
    )
    groups = {
        "STEP files": cad_parts(steps),
        "Machined": cad_parts(path for path in paths if path not in steps + splines),
        "On a spline": cad_parts(splines),
        "Booleans": booleans(range(*arguments.booleans)),
    }
    columns = ["Method", "Made worse", "Median", "Worst", "Median RMS", "Worst RMS"]
    rows = (row for title, parts in groups.items() for row in summary(title, parts))
    print_table("Distance from the true part, over the source's", columns, rows)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
