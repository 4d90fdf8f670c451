"""Render Suzanne and other models beside their Subdivision Surface, Subdivide and Hermitri, to judge by eye."""

import argparse
import math
import os
import tempfile
from pathlib import Path

import bpy
import bmesh
import studio

from hermitri.cli.reading import import_model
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


def edited(mesh: bpy.types.Mesh, edit) -> bpy.types.Mesh:
    editable, result = bmesh.new(), bpy.data.meshes.new(mesh.name)
    editable.from_mesh(mesh)
    editable.normal_update()
    edit(editable)
    editable.to_mesh(result)
    editable.free()
    return result


def welded(mesh: bpy.types.Mesh) -> bpy.types.Mesh:
    return edited(mesh, lambda editable: bmesh.ops.remove_doubles(editable, verts=editable.verts, dist=WELD_DISTANCE))


def subdivision_surface(mesh: bpy.types.Mesh, segments: int) -> bpy.types.Mesh:
    obj = bpy.data.objects.new("Subdivision Surface", mesh)
    bpy.context.scene.collection.objects.link(obj)
    obj.modifiers.new("Subdivision Surface", "SUBSURF").levels = round(math.log2(segments))
    return bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))


def subdivide(mesh: bpy.types.Mesh, segments: int) -> bpy.types.Mesh:
    """Edit mode's Subdivide with Smoothness 1."""
    options = {"cuts": segments - 1, "smooth": 1, "smooth_falloff": "LINEAR", "use_grid_fill": True}
    return edited(mesh, lambda editable: bmesh.ops.subdivide_edges(editable, edges=editable.edges, **options))


def row(source: bpy.types.Object, arguments: argparse.Namespace) -> list:
    cage = welded(studio.faceted(source.data))
    cage.shade_smooth()
    results = [peer(cage, arguments.segments) for peer in (subdivision_surface, subdivide)]
    results.append(studio.refined(source, segments=arguments.segments, scheme=arguments.scheme.upper()))
    if arguments.flat:
        results = [studio.faceted(mesh) for mesh in results]
    matrix = studio.framing(source, arguments.turn)
    return [(mesh, matrix) for mesh in [studio.faceted(source.data), *results]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=Path, help="models to refine as they are imported")
    parser.add_argument("--cages", nargs="+", type=Path, default=[], help="organic models to weld and shade smooth")
    parser.add_argument("--output", type=Path, default=studio.ROOT / "dist" / "contact_sheet.png")
    parser.add_argument("--size", type=int, default=400, help="pixels across one cell")
    parser.add_argument("--material", choices=MATERIALS, default="glossy")
    parser.add_argument("--segments", type=int, choices=[2, 4, 8, 16, 32], default=8)
    parser.add_argument("--scheme", default="gregory")
    parser.add_argument("--turn", type=float, default=0, help="degrees to turn each model about the vertical")
    parser.add_argument("--flat", action="store_true", help="shade the results flat, so that no normal hides a fault")
    arguments = parser.parse_args()
    studio.start()
    sources = [studio.primitive("monkey", smooth=True)]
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
