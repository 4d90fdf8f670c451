"""Render the README's before-and-after picture from Blender's own primitives."""

import os

import bpy
import studio
from mathutils import Matrix

OUTPUT = studio.ROOT / "docs" / "images" / "before-after.png"
# The smooth shapes bulge past the faceted ones that they are framed by.
MARGIN = Matrix.Scale(0.96, 4)


def bevelled_cube() -> bpy.types.Object:
    cube = studio.primitive("cube")
    cube.modifiers.new("Bevel", "BEVEL").width = 0.3
    bpy.ops.object.modifier_apply(modifier="Bevel")
    return cube


def main() -> None:
    studio.start()
    sources = [
        studio.primitive("monkey", smooth=True),
        studio.primitive("ico_sphere", subdivisions=1),
        studio.primitive("torus", major_segments=8, minor_segments=8, minor_radius=0.42, rotation=(0.5, 0, 0)),
        studio.primitive("cylinder", vertices=8),
        bevelled_cube(),
    ]
    matrices = [MARGIN @ studio.framing(source) for source in sources]
    before = [studio.faceted(source.data) for source in sources]
    after = [studio.refined(source, segments=16) for source in sources]
    rows = [list(zip(meshes, matrices, strict=True)) for meshes in (before, after)]
    studio.render_grid(rows, studio.glossy(), OUTPUT, cell_pixels=280, samples=64)
    print(f"Wrote {OUTPUT}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
