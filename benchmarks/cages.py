"""Measure and render ten box-modeled things, or other models, in Cage mode beside Subdivision Surface."""

import argparse
import os
from pathlib import Path

import bpy
import bmesh
import numpy as np
import peers
import scene
import studio
from box_models import MODELS
from contact_sheet import MATERIALS, load

SEGMENTS = 8
TITLES = ["Cage", "Subdivision Surface", "Cage mode"]


def measures(mesh: bpy.types.Mesh) -> np.ndarray:
    """The volume, if the mesh is closed, and the bending: each edge's dihedral angle times its length."""
    editable = bmesh.new()
    editable.from_mesh(mesh)
    is_closed = all(edge.is_manifold for edge in editable.edges)
    bending = sum(edge.calc_face_angle(0) * edge.calc_length() for edge in editable.edges)
    return np.array([editable.calc_volume() if is_closed else np.nan, bending])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="models to show instead, such as game assets")
    parser.add_argument("--output", type=Path, default=scene.ROOT / "dist" / "cages.png")
    parser.add_argument("--size", type=int, default=200, help="pixels across one cell")
    parser.add_argument("--material", choices=MATERIALS, default="glossy")
    arguments = parser.parse_args()
    scene.start()
    sources = {path.stem: load(path, as_cage=True) for path in arguments.files}
    cells = []
    print("| Model | Volume over the cage's | The same for Subdivision Surface | Bending over Subdivision Surface's |")
    for name, source in (sources or {build.__name__: build().finished() for build in MODELS}).items():
        bpy.context.view_layer.update()
        results = peers.subsurf(source, SEGMENTS), scene.refined(source, mode="CAGE", segments=SEGMENTS)
        cage, theirs, ours = map(measures, (source.data, *results))
        print(f"| {name} | {ours[0] / cage[0]:.3f} | {theirs[0] / cage[0]:.3f} | {ours[1] / theirs[1]:.2f} |")
        cells += [(mesh, studio.framing(source)) for mesh in (studio.faceted(source.data), *results)]
    rows = [cells[first : first + 6] for first in range(0, len(cells), 6)]
    titles = TITLES * (len(rows[0]) // 3)
    studio.render_grid(rows, MATERIALS[arguments.material](), arguments.output, arguments.size, titles)
    print(f"Wrote {arguments.output}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
