"""The sidebar's panel that names the surface under the active face, and gives its dimensions."""

import math
from typing import TYPE_CHECKING, NamedTuple

import bpy
import bmesh
from bpy.types import Context, Object, Panel
from mathutils import Matrix, Vector

from .. import core
from ..narrowing import mesh_of, present
from ..options import options_of
from .inspection import subject_of
from .messages import draw_message

if TYPE_CHECKING:
    from ..core import Region

# Drawing must not read the mesh, so a timer does once the selection has rested this long.
_DELAY_SECONDS = 0.15
# Scales along different axes that differ by less than this share are one scale.
_SAME_SCALE = 1e-4


class _Answer(NamedTuple):
    question: tuple[object, ...]
    region: "Region | None" = None
    error: str = ""


_answer = _Answer(())
# The regions of the mesh that was read last, by its checksum, so that a click on another face recognizes nothing.
_regions: dict[int, list["Region"]] = {}


class HERMITRI_PT_active_face(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Hermitri"
    bl_parent_id = "HERMITRI_PT_main"
    bl_label = "Active Face"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 3

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "EDIT_MESH"

    def draw(self, context: Context) -> None:
        layout, question = present(self.layout), _question(context)
        if not question:
            layout.label(text="Click a face to measure it", icon="INFO")
        elif question != _answer.question:
            cancel()
            bpy.app.timers.register(measure, first_interval=_DELAY_SECONDS)
            layout.label(text="Measuring...")
        elif _answer.error:
            draw_message(layout, context, _answer.error)
        elif _answer.region is None:
            layout.label(text="Free-form surface")
        else:
            column = layout.column(align=True)
            for line in _description(context, present(context.edit_object), _answer.region):
                column.label(text=line)


def _question(context: Context) -> tuple[object, ...]:
    """What the answer depends on, as far as a redraw can afford to look. Empty if no face is active."""
    if context.mode != "EDIT_MESH":
        return ()
    mesh = mesh_of(present(context.edit_object))
    elements = bmesh.from_edit_mesh(mesh)
    if (face := elements.faces.active) is None or not face.select:
        return ()
    sizes = len(elements.edges), len(elements.faces), mesh.total_vert_sel
    corners = [vertex.co.to_tuple() for vertex in face.verts]
    return mesh.session_uid, sizes, corners, face.smooth, options_of(subject_of(context)[1])


def measure() -> None:
    """Find the active face's region, and redraw the sidebar."""
    global _answer  # noqa: PLW0603
    if not (question := _question(bpy.context)):
        return
    try:
        _answer = _Answer(question, _active_region(bpy.context))
    except core.HermitriError as error:
        _answer = _Answer(question, error=str(error))
    for window in present(bpy.context.window_manager).windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


def cancel() -> None:
    if bpy.app.timers.is_registered(measure):
        bpy.app.timers.unregister(measure)


def _active_region(context: Context) -> "Region | None":
    from ..meshes.building import settings_for
    from ..meshes.snapshot import checksum, take_snapshot

    owner = present(context.edit_object)
    options = {**options_of(subject_of(context)[1]), "mode": "SURFACE"}  # The other modes recognize nothing.
    source, settings = take_snapshot(owner, options, None).mesh, settings_for(owner, options)
    if (key := checksum([source, repr(settings)])) not in _regions:
        _regions.clear()
        _regions[key] = core.find_regions(core.analyze(source, settings))
    faces = bmesh.from_edit_mesh(mesh_of(owner)).faces
    faces.index_update()
    return next((region for region in _regions[key] if present(faces.active).index in region.faces), None)


def _description(context: Context, owner: Object, region: "Region") -> list[str]:
    """Sizes and directions are the scene's, unless an uneven scale has made the shape another one."""
    matrix, notes = owner.matrix_world.to_3x3(), []
    scale = abs(matrix.determinant()) ** (1 / 3)
    if not all(math.isclose(column.length, scale, rel_tol=_SAME_SCALE) for column in matrix.col):
        matrix, scale, notes = Matrix.Identity(3), 1.0, ["Before the object's uneven scale"]
    units = present(context.scene).unit_settings

    def length(value: float) -> str:
        if units.system == "NONE":
            return f"{value * scale:.5g}"
        return str(bpy.utils.units.to_string(units.system, "LENGTH", value * scale * units.scale_length, precision=5))

    kind = f"concave {region.kind}" if region.is_concave else region.kind
    lines = [f"{kind.capitalize()}, {len(region.faces):,} face{'s' * (len(region.faces) > 1)}"]
    if region.radius is not None:
        lines.append(f"Radius: {length(region.radius)}")
        is_torus = region.minor_radius is not None
        lines.append(
            f"Minor radius: {length(present(region.minor_radius))}"
            if is_torus
            else f"Diameter: {length(2 * region.radius)}"
        )
    if region.angle is not None:
        lines.append(f"Angle to the axis: {math.degrees(region.angle):.4g}°")
    for name, direction in ("Axis", region.axis), ("Normal", region.normal):
        if direction is not None:
            turned = (matrix @ Vector(direction.tolist())).normalized()
            lines.append(f"{name}: " + ", ".join(f"{round(x, 3) + 0:g}" for x in turned.to_tuple()))
    return lines + notes


def register() -> None:
    bpy.utils.register_class(HERMITRI_PT_active_face)


def unregister() -> None:
    cancel()
    _regions.clear()
    bpy.utils.unregister_class(HERMITRI_PT_active_face)
