"""Time the operator and the core beside their peers, in one run. Exits with 1 if a ratio misses its bar."""

import argparse
import cProfile
import importlib.util
import json
import math
import os
import pstats
import re
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import awkward
import contact_sheet
import numpy as np
import scene
from peers import manifold_arrays, subdivide, subsurf
from scene import linked, modified, points_of, triangles_of

import hermitri_core

Object = bpy.types.Object
RUNS = 5
# Twice linear growth, for sorting and for data that no longer fits the cache.
GROWTH_BAR = 20
STATUS = Path("/proc/self/status")
# The functions whose times make up the breakdown. What is left is Blender taking the arrays.
STEPS = {
    "read the source": ["take_snapshot"],
    "mend, find creases": ["analyze"],
    "normals": ["find_normals"],
    "edge curves": ["build_net"],
    "fairing, validity": ["assess", "fair", "check_validity"],
    "patches": ["vertices"],
    "numbering": ["plan", "edges", "corner_verts", "corner_edges", "face_starts"],
    "UVs": ["carry_corners"],
}
misses: list[str] = []


def judge(name: str, ratio: float, bar: float = math.inf, note: str = "") -> None:
    if ratio > bar:
        misses.append(name)
    limit = f"bar {bar:.2f}" if bar < math.inf else ""
    print(f"{'MISS' if ratio > bar else '':4} {name:58} {ratio:6.2f}  {limit:8}  {note}", flush=True)


def compare(name: str, ours: float, theirs: float, bar: float = math.inf) -> None:
    judge(name, ours / theirs, bar, f"{1000 * ours:.0f} ms over {1000 * theirs:.0f} ms")


def timed(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    bpy.context.view_layer.update()
    return time.perf_counter() - start


def hermitri(obj: Object, segments: int, **settings: object) -> None:
    scene.refined(obj, segments=segments, **settings)


def best(method: Callable[[Object, int], object], obj: Object, segments: int, runs: int = RUNS) -> float:
    """Each run gets a new copy, so that nothing is remembered from the last."""
    times = []
    for _ in range(runs):
        before = {*bpy.data.objects, *bpy.data.meshes}
        times.append(timed(partial(method, linked(obj.data.copy()), segments)))
        bpy.data.batch_remove({*bpy.data.objects, *bpy.data.meshes} - before)
    return min(times)


def quads_of(cage: Object, about: int) -> Object:
    """The cage under as many levels of Subdivision Surface as come nearest to a count of faces."""
    return modified(cage, "SUBSURF", levels=max(1, 1 + round(math.log(about / len(cage.data.loops), 4))))


def peers(cage: Object) -> None:
    quads, dense = quads_of(cage, 12_000), quads_of(cage, 200_000)
    for name, obj, segments, peer, bar in [
        ("quads", quads, 8, subsurf, 0.5),
        ("triangles", modified(quads, "TRIANGULATE"), 4, subdivide, 0.2),
        ("quads", dense, 2, subsurf, 1.0),
    ]:
        title = f"{len(obj.data.polygons):,} {name}, {segments} segments, over {peer.__name__}"
        compare(title, best(hermitri, obj, segments), best(peer, obj, segments), bar)
    title = f"Cage mode, {len(quads.data.polygons):,} quads, 8 segments, over subsurf"
    compare(title, best(partial(hermitri, mode="CAGE"), quads, 8), best(subsurf, quads, 8), 0.5)


def small(models: list[Path]) -> None:
    """Low-poly models have steep edges, so they need the fairing that a dense mesh skips."""
    ball = scene.primitive("ico_sphere", smooth=True, subdivisions=3)
    sources = {"Suzanne": scene.primitive("monkey", smooth=True), "a rough ball": roughened(ball, 0.06)}
    for path in models:
        sources[path.stem] = contact_sheet.load(path, as_cage=path.suffix.lower() != ".stl")
    for name, obj in sources.items():
        title = f"{name}, {len(obj.data.polygons):,} faces, 4 segments, over subsurf"
        compare(title, best(hermitri, obj, 4), peer := best(subsurf, obj, 4), 3)
        compare(f"{name} in Cage mode, over subsurf", best(partial(hermitri, mode="CAGE"), obj, 4), peer, 1)
    suzanne = sources["Suzanne"]
    compare(
        "Suzanne with relax 1, over subsurf", best(partial(hermitri, relax=1), suzanne, 4), best(subsurf, suzanne, 4)
    )
    fitted, uniform = (best(partial(hermitri, tolerance=tolerance), suzanne, 16) for tolerance in (1e-3, 0))
    compare("Suzanne with a tolerance, over 16 uniform segments", fitted, uniform, 5)


def machined(cage: Object) -> None:
    """Bushes with a bore, chamfers and a fillet, in bare triangles. Each has regions of its own to be recognized."""
    fillet = [(1.5 - 0.5 * math.sin(turn), 1.5 - 0.5 * math.cos(turn)) for turn in np.linspace(0, math.pi / 2, 6)]
    radius, height = np.array([(0.6, 0), (1.8, 0), (2, 0.2), (2, 1), *fillet, (1, 3), (0.8, 3.2), (0.6, 3.2)]).T
    sides = 48
    turn = np.linspace(0, math.tau, sides, endpoint=False)[:, None]
    points = np.stack([radius * np.cos(turn), radius * np.sin(turn), height + 0 * turn], axis=2).reshape(-1, 3)
    grid = np.arange(len(points)).reshape(sides, -1)
    quads = np.stack([np.roll(grid, shift, (0, 1)) for shift in [(0, 0), (-1, 0), (-1, -1), (0, -1)]], axis=2)
    bush = linked(scene.mesh_from(points, quads.reshape(-1, 4)))
    bush.data.shade_flat()
    part = modified(modified(bush, "TRIANGULATE"), "ARRAY", count=80, relative_offset_displace=(1.1, 0, 0))
    title = f"a CAD part, {len(part.data.polygons):,} triangles, 4 segments, over subsurf"
    compare(title, best(hermitri, part, 4, runs=2), best(subsurf, part, 4, runs=2), 1)


def core(cage: Object) -> None:
    if not importlib.util.find_spec("manifold3d"):
        print("     manifold3d is not installed")
        return
    obj = modified(quads_of(cage, 12_000), "TRIANGULATE")
    points, faces = points_of(obj.data).astype(float), triangles_of(obj.data).astype(np.uint64)
    if not len(manifold_arrays(points, faces, 1)[1]):
        print("     manifold3d takes closed models only")
        return

    def ours(segments: int) -> None:
        hermitri_core.refine(points, faces, segments=segments).triangles()

    theirs = partial(manifold_arrays, points, faces)
    for segments in 4, 8:
        times = (min(timed(partial(method, segments)) for _ in range(RUNS)) for method in (ours, theirs))
        compare(f"core, {len(faces):,} triangles, {segments} segments, over manifold3d", *times, 1 / 3)


def rebuild(cage: Object) -> None:
    """Under Live. Update starts afresh, so it costs as much as a first build."""
    quads = quads_of(cage, 12_000)
    for kind, obj, segments in [("quads", quads, 8), ("triangles", modified(quads, "TRIANGULATE"), 4)]:
        first, points = best(hermitri, obj, segments), points_of(obj.data)
        for name, moved, bar in ("ten vertices", slice(1000, 1010), 1 / 3), ("all vertices", slice(None), math.inf):
            source, times = linked(obj.data.copy()), []
            hermitri(source, segments)
            link = bpy.context.object.hermitri
            link.live = True
            for _ in range(RUNS):
                points[moved] *= [1.001, 1, 1]
                source.data.vertices.foreach_set("co", points.ravel())
                times.append(timed(source.data.update))
            link.live = False
            compare(f"live rebuild of {kind}, {name} moved, over first build", min(times), first, bar)


def rigs(cage: Object) -> None:
    """Data that covers a sixtieth of the model should cost far less than data that covers all of it."""
    quads = quads_of(cage, 12_000)
    points, plain = points_of(quads.data), best(hermitri, quads, 4)
    nearest = [np.argsort(np.linalg.norm(points - seed, axis=1)) for seed in points[:: len(points) // 60][:60]]

    def with_groups(count: int) -> Object:
        obj = linked(quads.data.copy())
        for vertices in nearest:
            obj.vertex_groups.new().add(vertices[:count].tolist(), 0.5, "REPLACE")
        return obj

    def with_keys(count: int) -> Object:
        obj = linked(quads.data.copy())
        obj.shape_key_add()
        for vertices in nearest[::6]:
            pose = points.copy()
            pose[vertices[:count]] *= np.linspace(1.002, 1, count)[:, None]
            obj.shape_key_add(from_mix=False).data.foreach_set("co", pose.ravel())
        return obj

    for name, build in ("60 groups", with_groups), ("10 shape keys", with_keys):
        local, whole = (best(hermitri, build(len(points) // share), 4, runs=2) - plain for share in (60, 1))
        compare(f"{name} on a sixtieth of the model, over on all of it", local, whole)


def memory(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", STATUS.read_text())[1])


def one_size(cage: Object, faces: int) -> dict[str, float]:
    """Per face of the result. The peak is the process's, so each size needs a process of its own."""
    quads = quads_of(cage, 12_000)
    hermitri(linked(quads.data.copy()), 2)
    before = memory("VmRSS")
    seconds = best(hermitri, quads, segments := round(math.sqrt(faces / len(quads.data.polygons))), runs=3)
    peak = memory("VmHWM") - before
    mesh = scene.refined(quads, segments=segments)
    per_corner = 8 + 8 * len(mesh.uv_layers)
    size = 12 * len(mesh.vertices) + 8 * len(mesh.edges) + 4 * len(mesh.polygons) + per_corner * len(mesh.loops)
    return {name: value / len(mesh.polygons) for name, value in [("time", seconds), ("peak", peak), ("mesh", size)]}


def scaling(model: Path | None) -> None:
    if not STATUS.exists():
        print("     memory is measured on Linux only")
        return
    command = [sys.executable, __file__, *(["--model", model] if model else []), "--one-size"]
    small, large = (
        json.loads(subprocess.check_output([*command, str(faces)], text=True).splitlines()[-1])
        for faces in (10**6, 10**7)
    )
    judge("time per face, 10 million over 1 million", large["time"] / small["time"], 1.3)
    judge("peak memory per face, 10 million over 1 million", large["peak"] / small["peak"], 1.3)
    for name, size in ("1 million", small), ("10 million", large):
        judge(
            f"peak memory over the finished mesh, {name}",
            size["peak"] / size["mesh"],
            3,
            f"{size['peak']:.0f} bytes a face",
        )


def growth(cage: Object) -> None:
    """Ten times the size takes 10 times as long if every step is linear, and 100 if one is quadratic."""
    for name, build, usual, sharp in [
        ("faces round a pole", awkward.pole, 1000, "AUTO"),
        ("sides of a round n-gon", awkward.polygon, 1000, "AUTO"),
        ("sides of a concave n-gon", partial(awkward.polygon, ripple=0.6), 1000, "AUTO"),
        ("separate pieces", partial(awkward.cubes, pitch=3), 1000, "AUTO"),
        ("slanted slats", awkward.slats, 400, "AUTO"),
        ("hair cards", awkward.hair_cards, 200, "AUTO"),
        ("leaves", awkward.foliage, 500, "AUTO"),
        ("rounded voxels", awkward.cubes, 300, "NONE"),
    ]:
        objects = [linked(scene.mesh_from(*build(count))) for count in (10 * usual, usual)]
        times = (best(partial(hermitri, sharp=sharp), obj, 4, runs=2) for obj in objects)
        compare(f"{name}, {10 * usual:,} over {usual:,}", *times, GROWTH_BAR)
    large, small = (peak_memory(*awkward.slats(count)) for count in (4000, 400))
    judge("memory of slanted slats, 4,000 over 400", large / small, GROWTH_BAR, f"{large / 1e6:.0f} MB")
    compare("Update, 500 objects over 50", update_time(500), update_time(50), GROWTH_BAR)


def peak_memory(points: np.ndarray, faces: np.ndarray) -> int:
    tracemalloc.start()
    hermitri_core.refine(points, faces)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def update_time(count: int) -> float:
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])
    for _ in range(count):
        source = linked(scene.mesh_from(*awkward.cubes(1)))
        source.select_set(True)
    bpy.context.view_layer.objects.active = source
    bpy.ops.hermitri.refine(segments=2)
    bpy.context.view_layer.update()
    return timed(bpy.ops.hermitri.update)


def start_up(cage: Object) -> None:
    script = "from time import perf_counter as now; import os; a = now(); import bpy; b = now()\n"
    script += "import hermitri; hermitri.register(); print(now() - b, b - a, flush=True); os._exit(0)"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(scene.ROOT), str(scene.ROOT / "addon")])}
    runs = [subprocess.check_output([sys.executable, "-c", script], env=environment).split()[-2:] for _ in range(RUNS)]
    compare("enabling the add-on, over starting Blender", *np.array(runs, float).min(axis=0))


def breakdown(cage: Object) -> None:
    quads = quads_of(cage, 12_000)
    for name, obj, segments in [("quads", quads, 8), ("triangles", modified(quads, "TRIANGULATE"), 4)]:
        hermitri(linked(obj.data.copy()), segments)
        profile = cProfile.Profile()
        total = profile.runcall(timed, partial(hermitri, linked(obj.data.copy()), segments))
        # Where two functions have one name, the outer one calls the other and has the longer time.
        spent: dict[str, float] = {}
        for (_, _, function), (*_, seconds, _) in pstats.Stats(profile).stats.items():
            spent[function] = max(spent.get(function, 0), seconds)
        shares = {step: sum(spent[function] for function in functions) / total for step, functions in STEPS.items()}
        shares["write to Blender"] = 1 - sum(shares.values())
        print(f"     {name}: " + ", ".join(f"{step} {share:.0%}" for step, share in shares.items()))


def main() -> None:
    functions = peers, small, machined, core, rebuild, rigs, scaling, growth, start_up, breakdown
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="a closed low-poly cage with UVs, in place of a torus with hills")
    parser.add_argument("--small", nargs="+", type=Path, default=[], help="more low-poly models to time")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--one-size", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    scene.start()
    if arguments.one_size:
        print(json.dumps(one_size(make_cage(arguments.model), arguments.one_size)), flush=True)
        return
    print(f"Blender {bpy.app.version_string}, numpy {np.__version__}, {os.cpu_count()} cores")
    for name in arguments.parts:
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])
        paths = {"scaling": arguments.model, "small": arguments.small}
        parts[name](paths[name] if name in paths else make_cage(arguments.model))


def make_cage(model: Path | None) -> Object:
    if model:
        cage = contact_sheet.load(model, as_cage=False)
        cage.data.shade_smooth()
        return cage
    return roughened(scene.primitive("torus", smooth=True, major_segments=24, minor_segments=8, minor_radius=0.4), 0.04)


def roughened(obj: Object, noise: float) -> Object:
    points = points_of(obj.data)
    points += np.random.default_rng(0).normal(0, noise, points.shape)
    obj.data.vertices.foreach_set("co", points.ravel())
    return obj


if __name__ == "__main__":
    main()
    sys.stdout.flush()
    os._exit(bool(misses))  # bpy can crash while Python shuts down
