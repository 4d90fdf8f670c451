"""Measure how close and how fair the operator's surface is beside its peers, and print the manual's tables."""

import argparse
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import bpy
import bmesh
import contact_sheet
import numpy as np
import peers
import scene
from mathutils.bvhtree import BVHTree
from numpy.linalg import norm
from scene import linked, modified, points_of, primitive, triangles_of

Mesh, Object = bpy.types.Mesh, bpy.types.Object
METHODS = {
    "Hermitri": lambda obj, segments: scene.refined(obj, segments=segments),
    "Subdivision Surface": peers.subsurf,
    "Subdivide": peers.subdivide,
}
if importlib.util.find_spec("manifold3d"):
    METHODS["manifold3d"] = peers.manifold
if importlib.util.find_spec("pymeshlab"):
    METHODS["Butterfly"] = peers.butterfly
FOLD = np.radians(120)
SAMPLES = 20_000
Rows = Iterator[list[str]]


def row(name: str, source: Object, segments: int, measure: Callable[[Mesh], str]) -> list[str]:
    meshes = (method(source, segments) for method in METHODS.values())
    return [name, *(measure(mesh) if mesh.polygons else "refused" for mesh in meshes)]


def on_ellipsoid(count: int, axes: tuple[float, float, float]) -> Object:
    """The convex hull of random points."""
    points = np.random.default_rng(0).normal(size=(count, 3))
    cloud = scene.mesh_from(points / norm(points, axis=1, keepdims=True) * axes, np.empty((0, 3), int))
    hull = peers.edited(cloud, lambda editable: bmesh.ops.convex_hull(editable, input=editable.verts))
    hull.shade_smooth()
    return linked(hull)


def ellipsoid(p: np.ndarray, axes: tuple[float, ...] = (1, 1, 1)) -> np.ndarray:
    """One Newton step to the surface, which is exact for a sphere."""
    level = norm(p / axes, axis=1)
    return (level - 1) * level / norm(p / np.square(axes), axis=1)


def box(p: np.ndarray, rounding: float = 0.0) -> np.ndarray:
    beyond = np.abs(p) - 1 + rounding
    return norm(beyond.clip(min=0), axis=1) + beyond.max(axis=1).clip(max=0) - rounding


def revolved(profile: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    return lambda p: profile(norm(p[:, :2], axis=1), p[:, 2])


def shapes() -> Rows:
    egg = (1, 0.7, 1.5)
    cylinder = revolved(lambda r, z: np.maximum(r, np.abs(z)) - 1)
    cone = revolved(lambda r, z: np.maximum((2 * r + z - 1) / 5**0.5, -z - 1))
    torus = revolved(lambda r, z: np.hypot(r - 1, z) - 0.25)
    beveled = modified(primitive("cube", smooth=True), "BEVEL")
    ring = primitive("torus", major_segments=12, minor_segments=8)
    for name, source, signed_distance in [
        ("Icosahedron", primitive("ico_sphere", subdivisions=1), ellipsoid),
        ("UV sphere, 12 × 6", primitive("uv_sphere", segments=12, ring_count=6), ellipsoid),
        ("100 random points on a sphere", on_ellipsoid(100, (1, 1, 1)), ellipsoid),
        ("200 random points on an ellipsoid", on_ellipsoid(200, egg), partial(ellipsoid, axes=egg)),
        ("Torus, 12 × 8", ring, torus),
        ("The same in triangles", modified(ring, "TRIANGULATE"), torus),
        ("Cube", primitive("cube"), box),
        ("Beveled cube, shaded smooth, to a rounded box", beveled, partial(box, rounding=0.1)),
        ("Cylinder, 8 sides", primitive("cylinder", vertices=8), cylinder),
        ("Cone, 12 sides", primitive("cone", vertices=12), cone),
    ]:
        yield row(name, source, 8, lambda mesh, off=signed_distance: f"{abs(off(points_of(mesh))).max():.1e}")


def bends(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The angle and the length of each edge between two faces."""
    edge = scene.read_array(mesh.loops, "edge_index", 1, np.int32)
    sizes = scene.read_array(mesh.polygons, "loop_total", 1, np.int32)
    normal = scene.read_array(mesh.polygon_normals, "vector", 3, np.float32).repeat(sizes, axis=0)
    total = np.stack([np.bincount(edge, axis, len(mesh.edges)) for axis in normal.T], axis=1)
    inner = np.bincount(edge, minlength=len(mesh.edges)) == 2
    angle = 2 * np.arcsin(norm(normal[np.unique(edge, return_index=True)[1]] - total / 2, axis=1).clip(max=1))
    start, end = points_of(mesh)[scene.read_array(mesh.edges, "vertices", 2, np.int32).T]
    return angle[inner], norm(end - start, axis=1)[inner]


def with_folds(figure: float, mesh: Mesh) -> str:
    return f"{figure:.2f} ({(bends(mesh)[0] > FOLD).sum()})"


def tree_of(mesh: Mesh) -> BVHTree:
    return BVHTree.FromPolygons(points_of(mesh).tolist(), triangles_of(mesh).tolist())


def spread_over(mesh: Mesh, count: int) -> np.ndarray:
    """Points that are spread evenly by area."""
    a, b, c = points_of(mesh).astype(float)[triangles_of(mesh).T]
    area = np.cumsum(norm(np.cross(b - a, c - a), axis=1))
    picked = np.searchsorted(area, (np.arange(count) + 0.5) / count * area[-1])
    low, high = np.sort(np.random.default_rng(0).random((2, count, 1)), axis=0)
    return low * a[picked] + (high - low) * b[picked] + (1 - high) * c[picked]


def rms_from(tree: BVHTree, mesh: Mesh) -> float:
    return norm([tree.find_nearest(point)[3] for point in spread_over(mesh, SAMPLES).tolist()]) / SAMPLES**0.5


def furthest_from(mesh: Mesh, points: np.ndarray) -> float:
    tree = tree_of(mesh)
    return max(tree.find_nearest(point)[3] for point in points.tolist())


def exactly_furthest_from(mesh: Mesh, points: np.ndarray) -> float:
    """Blender's tree works in 32 bits, and overstates the distance to a needle. So the furthest are measured again."""
    tree, corners = tree_of(mesh), points_of(mesh).astype(float)[triangles_of(mesh)]
    sides = np.roll(corners, -1, axis=1) - corners
    normal = np.cross(sides[:, 0], sides[:, 1])
    inward, furthest = np.cross(normal[:, None], sides), 0.0
    for bound, point in sorted(((tree.find_nearest(each)[3], each) for each in points.tolist()), reverse=True):
        if bound <= furthest:
            break
        under = (((point - corners) * inward).sum(axis=2) > 0).all(axis=1)
        heights = ((point - corners[under, 0]) * normal[under]).sum(axis=1) / np.linalg.norm(normal[under], axis=1)
        furthest = max(furthest, np.abs(heights).min(initial=bound))
    return furthest


def cad_parts(paths: list[Path]) -> Rows:
    """The truth is the array `points`, on the part's true surface, in an .npz file beside each STL."""
    for path in paths:
        source, truth = contact_sheet.load(path, as_cage=False), np.load(path.with_suffix(".npz"))["points"]
        # A part with no curve is exact as it is. Its error is then set at what 32-bit coordinates resolve.
        own = max(furthest_from(source.data, truth), 1e-5 * np.ptp(truth, axis=0).max())
        yield row(path.stem, source, 8, lambda mesh, to=truth, own=own: f"{furthest_from(mesh, to) / own:.3f}")


def scans(originals: dict[str, Object], triangle_count: int) -> Rows:
    for name, original in originals.items():
        tree, ratio = tree_of(original.data), triangle_count / len(triangles_of(original.data))
        coarse = modified(original, "DECIMATE", ratio=ratio, use_collapse_triangulate=True).data
        on_original = np.array([tree.find_nearest(vertex.co)[0] for vertex in coarse.vertices])
        coarse = scene.mesh_from(on_original, triangles_of(coarse))
        own = rms_from(tree, coarse)
        yield row(name, linked(coarse), 4, lambda mesh, to=tree, own=own: with_folds(rms_from(to, mesh) / own, mesh))


def cages(sources: dict[str, Object]) -> Rows:
    for name, source in sources.items():
        own = np.dot(*bends(source.data))

        def bending(mesh: Mesh, own: float = own) -> str:
            return with_folds(np.dot(*bends(mesh)) / own, mesh)

        yield [*row(name, source, 8, bending), bending(scene.refined(source, segments=8, relax=1))]


def adaptive(sources: dict[str, Object]) -> Rows:
    """The tolerance is the distance that 4 uniform segments leave."""
    for name, source in sources.items():
        dense = points_of(scene.refined(source, segments=24))
        dense = dense[:: 1 + len(dense) // (10 * SAMPLES)]
        uniform = scene.refined(source, segments=4)
        tolerance = exactly_furthest_from(uniform, dense)
        fitted = scene.refined(source, segments=64, tolerance=tolerance * max(source.scale))
        counts = (f"{len(triangles_of(mesh)):,}" for mesh in (source.data, uniform, fitted))
        yield [name, *counts, f"{exactly_furthest_from(fitted, dense) / tolerance:.2f}"]


def print_table(title: str, columns: list[str], rows: Rows) -> None:
    with redirect_stdout(sys.stderr):  # The operator's warnings.
        lines = [["", *columns], ["---"] * (1 + len(columns)), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(cells)} |" for cells in lines), sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, meaning in [
        ("--cad", "coarse STL exports, each with points on its true surface in an .npz file"),
        ("--scans", "dense models, to decimate and refine again"),
        ("--cages", "low-poly organic models, to weld and shade smooth"),
        ("--machined", "parts to refine with a tolerance"),
    ]:
        parser.add_argument(flag, nargs="+", type=Path, default=[], help=meaning)
    parser.add_argument("--triangles", type=int, default=1500, help="what a scan is decimated to")
    arguments = parser.parse_args()
    scene.start()

    def loaded(paths: list[Path], as_cage: bool) -> dict[str, Object]:
        return {path.stem: contact_sheet.load(path, as_cage) for path in paths}

    organic = {"Suzanne": primitive("monkey", smooth=True)} | loaded(arguments.cages, True)
    dense = {"Suzanne, subdivided": modified(organic["Suzanne"], "SUBSURF", levels=4)} | loaded(arguments.scans, True)
    parts = {"Cylinder, 8 sides": primitive("cylinder", vertices=8)} | loaded(arguments.machined, False)
    if arguments.cad:
        print_table("Largest distance from the true part, over the STL's", [*METHODS], cad_parts(arguments.cad))
    print_table("Largest distance from the true shape", [*METHODS], shapes())
    print_table("RMS distance over the coarse mesh's (folds)", [*METHODS], scans(dense, arguments.triangles))
    print_table("Bending over the cage's (folds)", [*METHODS, "Hermitri, relax 1"], cages(organic))
    print_table("Triangles", ["Source", "Uniform", "Adaptive", "Distance over tolerance"], adaptive(parts))


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
