"""Renders meshes in a labeled grid, for the scripts that make pictures."""

import math
from pathlib import Path

import bpy
import numpy as np
from mathutils import Euler, Matrix, Vector

# The camera looks along +Y at cells one unit wide. Turning the models gives each cell the same view.
VIEW = Euler((math.radians(18), 0, math.radians(-28)), "ZYX").to_matrix().to_4x4()
CELL_FILL = 0.86
LABEL_HEIGHT = 0.16


def faceted(mesh: bpy.types.Mesh) -> bpy.types.Mesh:
    """A flat-shaded copy of the bare geometry, so that no custom normal hides its shape."""
    copy = bpy.data.meshes.new(mesh.name)
    copy.from_pydata([vertex.co for vertex in mesh.vertices], [], [face.vertices for face in mesh.polygons])
    return copy


def framing(source: bpy.types.Object, turn: float = 0.0) -> Matrix:
    """The matrix that shows `source`'s mesh in a cell at the origin, turned by `turn` degrees about the vertical."""
    pose = VIEW @ Matrix.Rotation(math.radians(turn), 4, "Z") @ source.matrix_world
    points = np.array([pose @ vertex.co for vertex in source.data.vertices])
    low, high = points.min(0), points.max(0)
    return Matrix.Scale(CELL_FILL / (high - low)[[0, 2]].max(), 4) @ Matrix.Translation(-(low + high) / 2) @ pose


def glossy() -> bpy.types.Material:
    material, shader = _material()
    shader.inputs["Base Color"].default_value = (0.12, 0.3, 0.62, 1)
    shader.inputs["Roughness"].default_value = 0.28
    return material


def striped() -> bpy.types.Material:
    """Bands of equal slope: a kink in the surface breaks them and a lump bends them."""
    material, shader = _glowing((1, 1, 1, 1))
    nodes, links = material.node_tree.nodes, material.node_tree.links
    geometry, bands, ramp = (nodes.new(f"ShaderNode{kind}") for kind in ("NewGeometry", "TexWave", "ValToRGB"))
    bands.bands_direction = "DIAGONAL"
    bands.inputs["Scale"].default_value = 1.6
    for stop, position, grey in zip(ramp.color_ramp.elements, (0.4, 0.6), (0.02, 0.55), strict=True):
        stop.position, stop.color = position, (grey, grey, grey, 1)
    links.new(geometry.outputs["Normal"], bands.inputs["Vector"])
    links.new(bands.outputs["Color"], ramp.inputs[0])
    links.new(ramp.outputs["Color"], shader.inputs["Emission Color"])
    return material


def render_grid(
    rows: list[list[tuple[bpy.types.Mesh, Matrix]]],
    material: bpy.types.Material,
    output: Path,
    cell_pixels: int,
    titles: list[str] | None = None,
    samples: int = 8,
) -> None:
    """Render each mesh, placed by its matrix, in a cell of its own. `titles` head the cells, row by row."""
    scene = bpy.context.scene
    bpy.data.batch_remove(list(scene.objects))
    for row, cells in enumerate(rows):
        for column, (mesh, matrix) in enumerate(cells):
            mesh.materials.clear()
            mesh.materials.append(material)
            _add(mesh, Matrix.Translation((column + 0.5, 0, -row - 0.5)) @ matrix)
    for place, title in enumerate(titles or []):
        row, column = divmod(place, len(rows[0]))
        _add_label(title, Vector((column + 0.5, 0, LABEL_HEIGHT / 4 - row * (1 + LABEL_HEIGHT / 4))))
    top = LABEL_HEIGHT if titles else 0
    width, height = len(rows[0]), len(rows) + top
    _add_camera(Vector((width / 2, -20, top - height / 2)), max(width, height))
    _add_lights()
    scene.render.resolution_x, scene.render.resolution_y = width * cell_pixels, round(height * cell_pixels)
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = samples, 0, False
    scene.view_settings.view_transform = "Standard"
    scene.render.dither_intensity = 0
    scene.render.image_settings.color_mode, scene.render.image_settings.compression = "RGB", 100
    scene.render.filepath = str(output.absolute())
    bpy.ops.render.render(write_still=True)


def _material() -> tuple[bpy.types.Material, bpy.types.Node]:
    material = bpy.data.materials.new("Studio")
    if material.node_tree is None:
        material.use_nodes = True
    return material, material.node_tree.nodes["Principled BSDF"]


def _glowing(color: tuple[float, ...]) -> tuple[bpy.types.Material, bpy.types.Node]:
    material, shader = _material()
    material.cycles.emission_sampling = "NONE"
    shader.inputs["Base Color"].default_value = (0, 0, 0, 1)
    shader.inputs["Specular IOR Level"].default_value = 0
    shader.inputs["Emission Color"].default_value = color
    shader.inputs["Emission Strength"].default_value = 1
    return material, shader


def _add(data: bpy.types.ID, matrix: Matrix) -> bpy.types.Object:
    obj = bpy.data.objects.new(data.name, data)
    obj.matrix_world = matrix
    # Without shadows and mirror images, a cell looks the same whatever its neighbors are.
    obj.visible_shadow = obj.visible_diffuse = obj.visible_glossy = obj.type == "LIGHT"
    bpy.context.scene.collection.objects.link(obj)
    return obj


def _upright(place: Vector) -> Matrix:
    return Matrix.Translation(place) @ Matrix.Rotation(math.pi / 2, 4, "X")


def _add_label(title: str, place: Vector) -> None:
    text = bpy.data.curves.new(title, "FONT")
    text.body, text.align_x, text.size = title, "CENTER", LABEL_HEIGHT / 2
    text.materials.append(_glowing((0.01, 0.01, 0.01, 1))[0])
    _add(text, _upright(place))


def _add_camera(place: Vector, extent: float) -> None:
    camera = bpy.data.cameras.new("Camera")
    camera.type, camera.ortho_scale = "ORTHO", extent
    bpy.context.scene.camera = _add(camera, _upright(place))


def _add_lights() -> None:
    for towards, energy in [((-1, -1.2, 1.4), 2.6), ((1.6, -0.7, 0.2), 1.0), ((0, -0.6, -1), 0.4)]:
        sun = bpy.data.lights.new("Sun", "SUN")
        sun.energy, sun.angle = energy, 0
        _add(sun, Vector(towards).to_track_quat("Z", "Y").to_matrix().to_4x4())
    world = bpy.context.scene.world = bpy.data.worlds.new("Backdrop")
    if world.node_tree is None:
        world.use_nodes = True
    world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.9, 0.9, 0.9, 1)
    # The backdrop lights nothing, so the picture has no noise to remove.
    world.cycles_visibility.diffuse = world.cycles_visibility.glossy = False
