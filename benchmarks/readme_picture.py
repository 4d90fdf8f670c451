"""Render the README's before-and-after picture from Blender's own primitives."""

import math
import os

import bpy
import numpy as np
import peers
import scene
import studio
from mathutils import Matrix

OUTPUT = scene.ROOT / "docs" / "images" / "before-after.png"
# The smooth shapes bulge past the faceted ones that they are framed by.
MARGIN = Matrix.Scale(0.96, 4)


def beveled_cube(smooth: bool) -> bpy.types.Object:
    return scene.modified(scene.primitive("cube", smooth=smooth), "BEVEL", width=0.3)


def turned_part() -> bpy.types.Object:
    """A flanged bush with a fillet, a chamfer and a countersunk bore, as a coarse STL has it."""
    fillet = [(1.2 - 0.4 * math.sin(turn), 0.8 - 0.4 * math.cos(turn)) for turn in np.linspace(0, math.pi / 2, 4)]
    profile = [(0.35, 0), (1.5, 0), (1.5, 0.4), *fillet, (0.8, 1.8), (0.68, 1.92), (0.5, 1.92), (0.35, 1.75)]
    outline = bpy.data.meshes.new("Profile")
    edges = [(index, (index + 1) % len(profile)) for index in range(len(profile))]
    outline.from_pydata([(radius, 0, height) for radius, height in profile], edges, [])
    part = scene.modified(scene.linked(outline), "SCREW", steps=10, use_smooth_shade=False)
    part = scene.modified(part, "TRIANGULATE")
    part.matrix_world = Matrix.Rotation(0.3, 4, "X")
    return part


def main() -> None:
    scene.start()
    suzanne = scene.primitive("monkey", smooth=True)
    ring = scene.primitive("torus", major_segments=8, minor_segments=8, minor_radius=0.42, rotation=(0.5, 0, 0))
    sources = {"A turned part": turned_part(), "A ring": ring}
    sources |= {"A chamfer": beveled_cube(False), "The same, shaded smooth": beveled_cube(True)}
    columns = {
        "Subdivision Surface": (suzanne, peers.subsurf(suzanne, 16)),
        "Hermitri, Cage mode": (suzanne, scene.refined(suzanne, segments=16, mode="CAGE")),
        **{title: (source, scene.refined(source, segments=16)) for title, source in sources.items()},
    }
    rows: list[list[tuple[bpy.types.Mesh, Matrix]]] = [[], []]
    for source, result in columns.values():
        matrix = MARGIN @ studio.framing(source)
        rows[0].append((studio.faceted(source.data), matrix))
        rows[1].append((result, matrix))
    studio.render_grid(rows, studio.glossy(), OUTPUT, cell_pixels=260, titles=list(columns), samples=64)
    print(f"Wrote {OUTPUT}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
