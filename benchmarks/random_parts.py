"""Write random CAD parts as coarse STL files, each with points on its true surface, for `random_accuracy.py`.

It needs `pip install build123d`, whose mesher is the one that FreeCAD and CadQuery export with. A part is a base
with one to four features, placed anywhere and meshed at one of six finenesses. Its seed decides all of it.
With `--library`, each seed picks one of the STEP files in a folder instead.
"""

import argparse
import multiprocessing
from collections.abc import Callable
from pathlib import Path
from typing import Any

import build123d as cad
import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepGProp import BRepGProp_Face
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.gp import gp_Pnt, gp_Vec
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopLoc import TopLoc_Location

Solid = Any
Draw = Callable[[float, float], float]
# The mesher's tolerances: a distance over the part's diagonal, and an angle in radians.
FINENESSES = [(8e-3, 1.0), (4e-3, 0.9), (4e-3, 0.5), (2e-3, 0.7), (1e-3, 0.5), (5e-4, 0.35)]
TRUE_POINTS = 4000
# The kernel can hang or crash on a fillet, so each part is made in a process of its own, within this time.
MOST_SECONDS = 8


def turned(draw: Draw) -> Solid:
    profile = [(draw(9, 18), height) for height in np.linspace(-20, 20, int(draw(4, 7))).tolist()]
    outline = cad.Spline(*profile) + cad.Polyline(profile[-1], (0, 20), (0, -20), profile[0])
    return cad.revolve(cad.Plane.XZ * cad.make_face(outline))


def wavy(draw: Draw) -> Solid:
    profile = [(x, draw(4, 14)) for x in np.linspace(-25, 25, int(draw(4, 7))).tolist()]
    outline = cad.Spline(*profile) + cad.Polyline(profile[-1], (25, -10), (-25, -10), profile[0])
    return cad.extrude(cad.Plane.XZ * cad.make_face(outline), draw(8, 18), both=True)


def cam(draw: Draw) -> Solid:
    rim = [draw(14, 23) * np.exp(2j * np.pi * step / 6) for step in range(6)]
    outline = cad.Spline(*[(float(point.real), float(point.imag)) for point in rim], periodic=True)
    return cad.extrude(cad.make_face(outline), draw(4, 12), both=True)


def lofted(draw: Draw) -> Solid:
    return cad.loft([cad.Pos(draw(-3, 3), 0, z) * cad.Ellipse(draw(15, 20), draw(10, 15)) for z in (-20, 0, 20)])


BASES: dict[str, Callable[[Draw], Solid]] = {
    "box": lambda d: cad.Box(d(25, 60), d(20, 40), d(8, 30)),
    "rounded": lambda d: cad.fillet(cad.Box(d(25, 60), d(20, 40), d(14, 30)).edges(), d(1, 6)),
    "prism": lambda d: cad.extrude(cad.RegularPolygon(d(14, 24), int(d(5, 9))), d(4, 14), both=True),
    "drafted": lambda d: cad.extrude(cad.RectangleRounded(d(35, 60), d(28, 40), d(6, 11)), d(9, 18), taper=d(2, 14)),
    "cylinder": lambda d: cad.Cylinder(d(10, 24), d(8, 50)),
    "pipe": lambda d: cad.Cylinder(d(15, 20), 40) - cad.Cylinder(d(8, 13), 50),
    "shaft": lambda d: cad.Cylinder(d(14, 20), d(6, 16)) + cad.Cylinder(d(7, 12), d(25, 50)),
    "cone": lambda d: cad.Cone(d(16, 24), d(5, 14), d(15, 40)),
    "ball": lambda d: cad.Sphere(d(14, 24)),
    "cup": lambda d: cad.Cylinder(20, 30) - cad.Pos(0, 0, d(10, 20)) * cad.Sphere(d(12, 18)),
    "ring": lambda d: cad.Torus(d(16, 22), d(5, 10)),
    "oval": lambda d: cad.extrude(cad.Ellipse(d(18, 28), d(10, 16)), d(5, 15), both=True),
    "turned": turned,
    "wavy": wavy,
    "cam": cam,
    "loft": lofted,
}


def some_edges(part: Solid, draw: Draw) -> Any:
    faces = part.faces()
    return part.edges() if draw(0, 1) < 0.25 else faces[int(draw(0, len(faces)))].edges()


def on_top(part: Solid, draw: Draw) -> Any:
    box = part.bounding_box()
    return cad.Pos(draw(-0.3, 0.3) * box.size.X, draw(-0.3, 0.3) * box.size.Y, box.max.Z)


FEATURES: dict[str, Callable[[Solid, Draw], Solid]] = {
    "hole": lambda p, d: p - on_top(p, d) * cad.Cylinder(d(1.5, 6), 200),
    "cross": lambda p, d: (
        p - cad.Pos(0, d(-4, 4), d(-3, 3)) * cad.Rot(d(0, 30), d(60, 90)) * cad.Cylinder(d(2, 5), 200)
    ),
    "sink": lambda p, d: p - on_top(p, d) * cad.CounterSinkHole(d(1.5, 3), d(4, 6), 100),
    "boss": lambda p, d: p + on_top(p, d) * cad.Cylinder(d(3, 7), d(12, 30)),
    "slot": lambda p, d: p - on_top(p, d) * cad.extrude(cad.SlotOverall(d(12, 22), d(3, 7)), d(3, 9), both=True),
    "pocket": lambda p, d: p - on_top(p, d) * cad.Box(d(6, 16), d(6, 16), d(5, 16)),
    "dimple": lambda p, d: p - on_top(p, d) * cad.Sphere(d(4, 9)),
    "groove": lambda p, d: p - cad.Pos(0, 0, d(-2, 2)) * cad.Torus(p.bounding_box().max.X, d(1.5, 3.5)),
    "flat": lambda p, d: p - cad.Pos(0, 50 + d(0.6, 0.9) * p.bounding_box().max.Y) * cad.Box(200, 100, 200),
    "fillet": lambda p, d: cad.fillet(some_edges(p, d), d(0.6, 3)),
    "chamfer": lambda p, d: cad.chamfer(some_edges(p, d), d(0.5, 2.5)),
}


def random_part(random: np.random.Generator) -> tuple[list[str], Solid]:
    """The names of the base and the features, and the solid. A feature that the kernel cannot make is left out."""

    def draw(low: float, high: float) -> float:
        return float(random.uniform(low, high))

    names = [str(random.choice([*BASES]))]
    part = BASES[names[0]](draw)
    for name in random.choice([*FEATURES, "fillet", "chamfer"], random.integers(1, 5)):
        try:
            changed = FEATURES[name](part, draw)
            if len(changed.solids()) == 1 and changed.is_valid and abs(changed.volume / part.volume - 1) > 1e-6:
                names, part = [*names, str(name)], changed
        except Exception:  # The kernel's errors have no common class.
            continue
    if random.random() < 0.5:
        part = cad.Pos(*random.uniform(-80, 80, 3)) * cad.Rot(*random.uniform(0, 360, 3)) * part
    return names, part


def library_part(random: np.random.Generator, library: Path) -> tuple[list[str], Solid]:
    """The largest solid in one of the STEP files under a folder."""
    paths = sorted(path for path in library.rglob("*") if path.suffix.lower() in (".step", ".stp"))
    path = paths[random.integers(len(paths))]
    return ["step", path.stem.replace(".", "_")], max(cad.import_step(path).solids(), key=lambda solid: solid.volume)


def triangulated(part: Solid, distance: float, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Corners (T, 3, 5), each a position and its two parameters on the CAD face, and that face for each triangle."""
    BRepTools.Clean_s(part.wrapped)
    BRepMesh_IncrementalMesh(part.wrapped, distance, False, angle, False)
    blocks = []
    for face in part.faces():
        location = TopLoc_Location()
        mesh, placed = BRep_Tool.Triangulation_s(face.wrapped, location), location.Transformation()
        nodes = [
            (*mesh.Node(n + 1).Transformed(placed).Coord(), *mesh.UVNode(n + 1).Coord()) for n in range(mesh.NbNodes())
        ]
        corners = np.array(nodes)[np.array([mesh.Triangle(n + 1).Get() for n in range(mesh.NbTriangles())]) - 1]
        blocks.append(np.flip(corners, axis=1) if face.wrapped.Orientation() == TopAbs_REVERSED else corners)
    return np.concatenate(blocks), np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])


def evaluated(part: Solid, faces: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """(n, 2, 3): the true point and unit normal at some parameters on some CAD faces."""
    surfaces, point, normal, rows = [BRepGProp_Face(face.wrapped) for face in part.faces()], gp_Pnt(), gp_Vec(), []
    for face, (u, v) in zip(faces, parameters, strict=True):
        surfaces[face].Normal(u, v, point, normal)
        rows.append((point.Coord(), np.array(normal.Coord()) / max(normal.Magnitude(), 1e-12)))
    return np.array(rows)


def write_part(seed: int, folder: Path, library: Path | None) -> None:
    random = np.random.default_rng(seed)
    names, part = random_part(random) if library is None else library_part(random, library)
    share, angle = FINENESSES[random.integers(len(FINENESSES))]
    distance = share * part.bounding_box().diagonal
    corners, face = triangulated(part, distance, angle)
    normals = evaluated(part, face.repeat(3), corners[..., 3:].reshape(-1, 2))[:, 1].reshape(-1, 3, 3)
    fine, fine_face = triangulated(part, distance / 30, angle / 6)
    area = np.linalg.norm(np.cross(*np.diff(fine[..., :3], axis=1).swapaxes(0, 1)), axis=1)
    chosen = random.choice(len(fine), TRUE_POINTS, p=area / area.sum())
    parameters = np.einsum("nc,nck->nk", random.dirichlet(np.ones(3), TRUE_POINTS), fine[chosen, :, 3:])
    path = folder / "-".join([str(seed), *names])
    np.savez(path, points=evaluated(part, fine_face[chosen], parameters)[:, 0], normals=normals, face=face)
    records = np.zeros(len(corners), "(3,)<f4, (3,3)<f4, <u2")
    records["f1"] = corners[..., :3]
    path.with_suffix(".stl").write_bytes(bytes(80) + len(records).to_bytes(4, "little") + records.tobytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 100), metavar=("FROM", "TO"))
    parser.add_argument("--library", type=Path, help="a folder of STEP files to pick from")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(*arguments.seeds):
        process = multiprocessing.Process(target=write_part, args=(seed, arguments.folder, arguments.library))
        process.start()
        process.join(MOST_SECONDS)
        process.kill()


if __name__ == "__main__":
    main()
