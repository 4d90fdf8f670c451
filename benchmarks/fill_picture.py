"""Draw three holes, with Grid Fill and with Smooth Fill: python benchmarks/fill_picture.py"""

from collections.abc import Callable
from contextlib import suppress

import bpy
import bmesh
import studio
from mathutils import Matrix, Vector
from scene import ROOT, linked, modified, primitive, start

PICTURE = ROOT / "docs" / "images" / "fill.png"
TITLES = ["Hole", "Grid Fill", "Smooth Fill"]
OLD, NEW, INSIDE = (0.12, 0.3, 0.62, 1), (0.9, 0.38, 0.06, 1), (0.01, 0.02, 0.04, 1)


def cut(obj: bpy.types.Object, center: tuple[float, float, float], radius: float) -> bpy.types.Object:
    elements = bmesh.new()
    elements.from_mesh(obj.data)
    inside = [face for face in elements.faces if (face.calc_center_median() - Vector(center)).length < radius]
    bmesh.ops.delete(elements, geom=inside, context="FACES")
    elements.to_mesh(obj.data)
    return obj


def filled(source: bpy.types.Object, operator: Callable[[], object]) -> bpy.types.Mesh:
    """A flat-shaded copy after `operator` on its borders, with the new faces in another color."""
    obj = linked(studio.faceted(source.data))
    for each in bpy.context.scene.objects:
        each.select_set(each == obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.mesh.select_non_manifold()
    with suppress(RuntimeError):  # Grid Fill refuses a border with an odd number of edges.
        operator()
    bpy.ops.object.mode_set(mode="OBJECT")
    old_count, colors = len(source.data.polygons), obj.data.attributes.new("Color", "FLOAT_COLOR", "FACE")
    colors.data.foreach_set("color", OLD * old_count + NEW * (len(colors.data) - old_count))
    return obj.data


def compared(source: bpy.types.Object, turn: float = 0.0) -> list[tuple[bpy.types.Mesh, Matrix]]:
    meshes = [filled(source, operator) for operator in (lambda: None, bpy.ops.mesh.fill_grid, bpy.ops.hermitri.fill)]
    matrix = studio.framing(linked(meshes[-1]), turn)
    return [(mesh, matrix) for mesh in meshes]


def colored() -> bpy.types.Material:
    material = studio.glossy()
    tree = material.node_tree
    attribute = tree.nodes.new("ShaderNodeAttribute")
    attribute.attribute_name = "Color"
    shader = tree.nodes["Principled BSDF"]
    geometry, darkened = tree.nodes.new("ShaderNodeNewGeometry"), tree.nodes.new("ShaderNodeMixRGB")
    darkened.inputs["Color2"].default_value = INSIDE
    tree.links.new(geometry.outputs["Backfacing"], darkened.inputs[0])
    tree.links.new(attribute.outputs["Color"], darkened.inputs["Color1"])
    tree.links.new(darkened.outputs[0], shader.inputs["Base Color"])
    shader.inputs["Roughness"].default_value = 0.6
    return material


def main() -> None:
    start()
    sphere = cut(primitive("uv_sphere"), (0, 0, 1), 1.0)
    torus = cut(primitive("torus", minor_radius=0.45, minor_segments=24), (-0.3, -1.2, 0.3), 0.6)
    box = cut(modified(primitive("cube"), "SUBSURF", levels=3, subdivision_type="SIMPLE"), (1, -1, 1), 1.3)
    rows = [compared(source) for source in (sphere, torus, box)]
    studio.render_grid(rows, colored(), PICTURE, 220, TITLES)
    print(PICTURE)


if __name__ == "__main__":
    main()
