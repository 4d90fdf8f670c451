"""Time the command line beside its peers, in one run. Exits with 1 if a ratio misses its bar."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np
import scene

from hermitri.cli.conversion import import_model

SMALL_FILES = 50
GRID_QUADS = 700
TRIES = 3
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(scene.ROOT), str(scene.ROOT / "addon")])}
# What the command would cost if it did not keep its workers.
NEW_WORKER_EACH_TIME = """
import bpy
from hermitri.cli.workers.batch import Batch
write_result = Batch._write_result
def write_and_retire(batch, job):
    outcome = write_result(batch, job)
    batch._retire_worker()
    return outcome
Batch._write_result = write_and_retire
"""
RUN_COMMAND = "import sys, hermitri.cli; sys.exit(hermitri.cli.main())"

Clock = Callable[[], float]


def processor_seconds() -> float:
    """Of this process and of those that it has waited for."""
    return sum(os.times()[:4])


def seconds_for(job: Callable[[], object], clock: Clock) -> float:
    start = clock()
    job()
    return clock() - start


def write_small_models(folder: Path) -> None:
    """Spheres of 24 to 216 faces, in four formats."""
    exporters = {
        "obj": bpy.ops.wm.obj_export,
        "stl": bpy.ops.wm.stl_export,
        "ply": bpy.ops.wm.ply_export,
        "glb": bpy.ops.export_scene.gltf,
    }
    folder.mkdir()
    for index in range(SMALL_FILES):
        bpy.ops.wm.read_homefile(use_empty=True)
        scene.primitive("uv_sphere", smooth=True, segments=6 + index // 4, ring_count=4 + index // 6)
        extension = list(exporters)[index % len(exporters)]
        exporters[extension](filepath=str(folder / f"{index}.{extension}"))


def batch_seconds(folder: Path, clock: Clock) -> tuple[float, float]:
    def run(preamble: str) -> None:
        arguments = [folder / "models", folder / "results", "--overwrite", "--quiet"]
        subprocess.run([sys.executable, "-c", preamble + RUN_COMMAND, *arguments], env=ENVIRONMENT, check=True)

    write_small_models(folder / "models")
    return seconds_for(lambda: run(""), clock), seconds_for(lambda: run(NEW_WORKER_EACH_TIME), clock)


def obj_check_seconds(folder: Path, clock: Clock) -> tuple[float, float]:
    """All that reading and taking the inventory add to Blender's import, and that import."""
    path = folder / "grid.obj"
    bpy.ops.wm.read_homefile(use_empty=True)
    mesh = scene.primitive("grid", smooth=True, x_subdivisions=GRID_QUADS, y_subdivisions=GRID_QUADS).data
    points = scene.points_of(mesh)
    points[:, 2] = np.sin(7 * points[:, 0]) * np.cos(5 * points[:, 1]) / 5
    mesh.vertices.foreach_set("co", points.ravel())
    mesh.update()
    bpy.ops.wm.obj_export(filepath=str(path))

    def read() -> object:
        return import_model(path, folder / "scratch", print).source.inventory()

    def best(job: Callable[[], object]) -> float:
        times = []
        for _ in range(TRIES):
            bpy.ops.wm.read_homefile(use_empty=True)
            times.append(seconds_for(job, clock))
        return min(times)

    (folder / "scratch").mkdir()
    plain = best(lambda: bpy.ops.wm.obj_import(filepath=str(path)))
    return best(read) - plain, plain


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    parser.add_argument("--only", choices=["batch", "obj"])
    arguments = parser.parse_args()
    clock = processor_seconds if arguments.cpu else time.perf_counter
    measures = {
        "batch": (f"{SMALL_FILES} small files, over a new Blender for each", batch_seconds, 0.2),
        "obj": (f"Checking an OBJ of {GRID_QUADS**2:,} quads, over Blender's import", obj_check_seconds, 1.0),
    }
    lines = []
    for key, (name, measure, bar) in measures.items():
        if arguments.only in (None, key):
            with tempfile.TemporaryDirectory() as folder:
                ours, theirs = measure(Path(folder), clock)
            verdict = "MISS" if ours / theirs > bar else ""
            lines.append(f"{verdict:4} {name:58} {ours / theirs:5.2f}  bar {bar}  {ours:.2f} s over {theirs:.2f} s")
    print(*lines, sep="\n", flush=True)
    return int(any(line.startswith("MISS") for line in lines))


if __name__ == "__main__":
    os._exit(main())  # bpy can crash while Python shuts down
