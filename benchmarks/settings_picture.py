"""Render the guide's picture of the modes, and of the settings that change the look."""

import os

import bpy
import numpy as np
import scene
import studio
from box_models import X, Z, box
from mathutils import Matrix

OUTPUT = scene.ROOT / "docs" / "images" / "settings.png"
MARGIN = Matrix.Scale(0.85, 4)


def hills() -> bpy.types.Object:
    grid = scene.primitive("grid", smooth=True, x_subdivisions=4, y_subdivisions=4, rotation=(0.4, 0, 0))
    for vertex, height in zip(grid.data.vertices, np.random.default_rng(3).random(25), strict=True):
        vertex.co.z = 0.9 * height**2
    return grid


def boot(crease: float) -> bpy.types.Object:
    model = box(1, 1, 1)
    model.extrude(model.face(0.5, 0, 0), X)
    model.extrude(model.face(0, 0, 0.5), Z)
    model.mesh.normal_update()
    model.crease([edge for edge in model.mesh.edges if edge.calc_face_angle() > 1], crease)
    return model.finished()


def main() -> None:
    scene.start()
    ground, monkey = hills(), scene.primitive("monkey", smooth=True)
    can, ball = scene.primitive("cylinder", vertices=8), scene.primitive("ico_sphere", subdivisions=1)
    block = scene.modified(scene.primitive("cube"), "BEVEL", width=0.3)
    cells = {
        "Source": (ground, None),
        "Surface": (ground, {}),
        "Cage": (ground, {"mode": "CAGE"}),
        "Terrain": (ground, {"mode": "HEIGHT_FIELD", "limit_overshoot": True}),
        "Relax 0": (monkey, {}),
        "Relax 1": (monkey, {"relax": 1}),
        "Segments 2": (ball, {"segments": 2}),
        "Segments 16": (ball, {}),
        "Strength 0.4": (ball, {"strength": 0.4}),
        "Sharp Auto": (block, {}),
        "Sharp None": (block, {"sharp": "NONE"}),
        "Max Move 0.03": (can, {"max_distance": 0.03}),
        **{f"Cage, crease {crease}": (boot(crease), {"mode": "CAGE"}) for crease in (0, 0.2, 0.4, 0.6, 0.8, 1)},
    }
    placed = []
    for source, settings in cells.values():
        bpy.context.view_layer.update()
        mesh = source.data if settings is None else scene.refined(source, **{"segments": 16, **settings})
        placed.append((studio.faceted(mesh), MARGIN @ studio.framing(source)))
    rows = [placed[first : first + 6] for first in range(0, len(placed), 6)]
    studio.render_grid(rows, studio.glossy(), OUTPUT, cell_pixels=170, titles=list(cells), samples=16)
    print(f"Wrote {OUTPUT}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
