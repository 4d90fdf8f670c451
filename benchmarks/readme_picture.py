"""Render the README's before-and-after picture from Blender's own primitives."""

import os

import bpy
import scene
import studio
from mathutils import Matrix

OUTPUT = scene.ROOT / "docs" / "images" / "before-after.png"
# The smooth shapes bulge past the faceted ones that they are framed by.
MARGIN = Matrix.Scale(0.96, 4)


def bevelled_cube() -> bpy.types.Object:
    cube = scene.primitive("cube")
    cube.modifiers.new("Bevel", "BEVEL").width = 0.3
    bpy.ops.object.modifier_apply(modifier="Bevel")
    return cube


def main() -> None:
    scene.start()
    sources = [
        scene.primitive("monkey", smooth=True),
        scene.primitive("ico_sphere", subdivisions=1),
        scene.primitive("torus", major_segments=8, minor_segments=8, minor_radius=0.42, rotation=(0.5, 0, 0)),
        scene.primitive("cylinder", vertices=8),
        bevelled_cube(),
    ]
    matrices = [MARGIN @ studio.framing(source) for source in sources]
    before = [studio.faceted(source.data) for source in sources]
    after = [scene.refined(source, segments=16) for source in sources]
    rows = [list(zip(meshes, matrices, strict=True)) for meshes in (before, after)]
    studio.render_grid(rows, studio.glossy(), OUTPUT, cell_pixels=280, samples=64)
    print(f"Wrote {OUTPUT}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
