"""Render Suzanne and other models beside their Subdivision Surface, Subdivide and Hermitri, to judge by eye."""

import argparse
import os
import tempfile
from pathlib import Path

import bpy
import bmesh
import peers
import scene
import studio

from hermitri.cli.conversion import import_model
from hermitri_core import HermitriError

TITLES = ["Source", "Subdivision Surface", "Subdivide", "Hermitri"]
MATERIALS = {"glossy": studio.glossy, "stripes": studio.striped}
# Importers split vertices along seams, and only Hermitri joins them by itself.
WELD_DISTANCE = 1e-6


def load(path: Path, as_cage: bool) -> bpy.types.Object:
    """The largest mesh in the file, at rest. A cage is welded and shaded smooth."""
    before = set(bpy.data.objects)
    with tempfile.TemporaryDirectory() as scratch:
        import_model(path.absolute(), Path(scratch), print)
    meshes = [obj for obj in bpy.data.objects if obj not in before and obj.type == "MESH"]
    source = max(meshes, key=lambda obj: len(obj.data.polygons))
    source.modifiers.clear()
    if as_cage:
        source.data = welded(studio.faceted(source.data))
        source.data.shade_smooth()
    bpy.context.view_layer.update()
    return source


def welded(mesh: bpy.types.Mesh) -> bpy.types.Mesh:
    return peers.edited(mesh, lambda soup: bmesh.ops.remove_doubles(soup, verts=soup.verts, dist=WELD_DISTANCE))


def row(source: bpy.types.Object, arguments: argparse.Namespace) -> list:
    cage = welded(studio.faceted(source.data))
    cage.shade_smooth()
    results = [peer(scene.linked(cage), arguments.segments) for peer in (peers.subsurf, peers.subdivide)]
    results.append(scene.refined(source, segments=arguments.segments, scheme=arguments.scheme.upper()))
    if arguments.flat:
        results = [studio.faceted(mesh) for mesh in results]
    matrix = studio.framing(source, arguments.turn)
    return [(mesh, matrix) for mesh in [studio.faceted(source.data), *results]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=Path, help="models to refine as they are imported")
    parser.add_argument("--cages", nargs="+", type=Path, default=[], help="organic models to weld and shade smooth")
    parser.add_argument("--output", type=Path, default=scene.ROOT / "dist" / "contact_sheet.png")
    parser.add_argument("--size", type=int, default=400, help="pixels across one cell")
    parser.add_argument("--material", choices=MATERIALS, default="glossy")
    parser.add_argument("--segments", type=int, choices=[2, 4, 8, 16, 32], default=8)
    parser.add_argument("--scheme", default="gregory")
    parser.add_argument("--turn", type=float, default=0, help="degrees to turn each model about the vertical")
    parser.add_argument("--flat", action="store_true", help="shade the results flat, so that no normal hides a fault")
    arguments = parser.parse_args()
    scene.start()
    sources = [scene.primitive("monkey", smooth=True)]
    for path in arguments.cages + arguments.models:
        try:
            sources.append(load(path, as_cage=path in arguments.cages))
        except HermitriError as error:
            parser.error(f"{path}: {error}")
    rows = [row(source, arguments) for source in sources]
    studio.render_grid(rows, MATERIALS[arguments.material](), arguments.output, arguments.size, TITLES)
    print(f"Wrote {arguments.output}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
