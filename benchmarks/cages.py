"""Render ten box-modeled things in Cage mode beside Subdivision Surface."""

import argparse
import os
from pathlib import Path

import bpy
import peers
import scene
import studio
from box_models import MODELS
from contact_sheet import MATERIALS, load

SEGMENTS = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="models to show instead, such as game assets")
    parser.add_argument("--output", type=Path, default=scene.ROOT / "dist" / "cages.png")
    parser.add_argument("--size", type=int, default=240, help="pixels across one cell")
    parser.add_argument("--material", choices=MATERIALS, default="glossy")
    arguments = parser.parse_args()
    scene.start()
    cells = []
    for source in [load(path, as_cage=True) for path in arguments.files] or [build().finished() for build in MODELS]:
        bpy.context.view_layer.update()
        matrix = studio.framing(source)
        results = peers.subsurf(source, SEGMENTS), scene.refined(source, mode="CAGE", segments=SEGMENTS)
        cells += [(mesh, matrix) for mesh in (studio.faceted(source.data), *results)]
    rows = [cells[first : first + 6] for first in range(0, len(cells), 6)]
    titles = ["Cage", "Subdivision Surface", "Cage mode"] * (len(rows[0]) // 3)
    studio.render_grid(rows, MATERIALS[arguments.material](), arguments.output, arguments.size, titles)
    print(f"Wrote {arguments.output}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
