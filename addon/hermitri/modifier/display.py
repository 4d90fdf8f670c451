"""Set the inputs that tell the nodes what to show. They follow from the options and the object. Free of numpy."""

import math
from collections.abc import Iterable

import bpy
from bpy.types import NodesModifier, Object

from ..core import HermitriError
from ..meshes.own_modifier import format_of
from ..narrowing import mesh_of
from ..options import Options
from . import helpers, stack, stored

# With a tolerance, `segments` is only an upper limit that few edges reach.
_LEVEL_WITH_TOLERANCE = 2
_PAINT_MODES = {"WEIGHT_PAINT", "VERTEX_PAINT"}
# Their faces depend on a pose, on other objects or on the frame.
TOPOLOGY_CHANGERS = {
    *("BOOLEAN", "BUILD", "DECIMATE", "EXPLODE", "FLUID", "MESH_SEQUENCE_CACHE", "OCEAN", "REMESH", "VOLUME_TO_MESH"),
}


def is_edited(owner: Object) -> bool:
    """Whether the user is changing the mesh or painting its data, here or through a linked duplicate."""
    return owner.type == "MESH" and (mesh_of(owner).is_editmode or owner.mode in _PAINT_MODES)


def is_previewed(owner: Object, modifier: NodesModifier) -> bool:
    """Whether the nodes make no use of the binding until the user leaves this mode."""
    return is_edited(owner) and stack.is_cage(modifier) and format_of(modifier.node_group) == stored.BINDING_FORMAT


def shows_preview(modifier: NodesModifier) -> bool:
    """Whether the nodes are told to, although the binding may fit."""
    if format_of(modifier.node_group) != stored.BINDING_FORMAT or not stack.read_input(modifier, stored.KEEP_ORIGINS):
        return False
    return stack.is_cage(modifier) or bool(helpers.summary_in(modifier).get("has_notches"))


def preview_warnings(modifier: NodesModifier) -> list[str]:
    if not shows_preview(modifier) or stack.is_cage(modifier):
        return []
    return [
        "With On Cage, painting, particles or vertex children, concave n-gons allow only a preview: triangulate them"
    ]


def vertex_parents(children: Iterable[Object]) -> set[Object]:
    return {each.parent for each in children if each.parent and each.parent_type in {"VERTEX", "VERTEX_3"}}


def refresh(owners: list[Object]) -> list[Object]:
    """Returns those that have changed."""
    parents = vertex_parents(bpy.data.objects) if owners else set()
    changed = []
    for owner in filter(stack.is_local, owners):
        for modifier in stack.modifiers_of(owner):
            if owner.type != "MESH" or format_of(modifier.node_group) != stored.BINDING_FORMAT:
                continue
            try:
                wanted = _inputs(owner, modifier, has_vertex_children=owner in parents)
                if any(abs(stack.read_input(modifier, name) - value) > 1e-6 for name, value in wanted.items()):
                    stack.write_inputs(modifier, wanted)
                    changed.append(owner)
            except (HermitriError, TypeError, ValueError):
                continue  # The group or the options are damaged, which binding reports.
    return changed


def _inputs(owner: Object, modifier: NodesModifier, *, has_vertex_children: bool) -> Options:
    options = stack.read_options(modifier)
    is_cage, sharp = options["mode"] == "CAGE", options["sharp"]
    follows_shading = sharp == "AUTO" and not is_cage
    return {
        stored.LEVEL: _level(options["segments"], options),
        stored.RENDER_LEVEL: _level(options["render_segments"] or options["segments"], options),
        stored.IS_CAGE: is_cage,
        stored.KEEP_ORIGINS: has_vertex_children or _needs_origins(owner, modifier, is_cage=is_cage),
        stored.USE_CREASES: sharp in {"AUTO", "MARKED"},
        stored.USE_MARKS: sharp == "MARKED" or follows_shading,
        stored.SHARP_ANGLE: float(options["sharp_angle"]) if sharp == "ANGLE" else math.pi,
        stored.FLAT_ANGLE: float(options["sharp_angle"]) if follows_shading else math.pi,
    }


def _level(segments: int, options: Options) -> int:
    return min(round(math.log2(segments)), _LEVEL_WITH_TOLERANCE if options["tolerance"] else stored.HIGHEST_LEVEL)


def _needs_origins(owner: Object, modifier: NodesModifier, *, is_cage: bool) -> bool:
    """Whether to show a subdivision of the object's own mesh, in place of the binding's mesh."""
    place = owner.modifiers.find(modifier.name)
    if is_cage and any(each.type in TOPOLOGY_CHANGERS and each.show_render for each in owner.modifiers[:place]):
        return True
    if is_edited(owner) and (is_cage or modifier.show_on_cage or owner.mode in _PAINT_MODES):
        return True
    systems = (getattr(each, "particle_system", None) for each in owner.modifiers[place:])
    return any(system and not system.settings.use_modifier_stack for system in systems)
