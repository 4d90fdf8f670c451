"""The objects that hold a modifier's binding. They are in no scene, and only a purge frees them."""

from collections import Counter
from typing import Any

import bpy
from bpy.types import NodesModifier, Object

from ..narrowing import mesh_of
from . import stack, stored

# By the names of the modifier's inputs.
Helpers = dict[str, Object]


def helpers_of(modifier: NodesModifier) -> Helpers:
    """Empty unless the modifier has them all."""
    helpers = {name: stack.read_input(modifier, name) for name in stored.HELPER_INPUTS}
    return helpers if all(isinstance(each, Object) and each.type == "MESH" for each in helpers.values()) else {}


def record_of(cage: Object) -> dict[str, Any]:
    """What a binding keeps of its recipe and its report. Empty for a helper that is empty, or of format 1."""
    mesh: Any = mesh_of(cage)
    return dict(mesh.get(stored.RECORD, {}))


def summary_in(modifier: NodesModifier) -> dict[str, Any]:
    held = helpers_of(modifier)
    return record_of(held[stored.VIEWPORT.cage]) if held else {}


def count_users() -> Counter[Object]:
    """How many modifiers each helper serves."""
    modifiers = (each for owner in bpy.data.objects for each in stack.modifiers_of(owner))
    return Counter(helper for modifier in modifiers for helper in helpers_of(modifier).values())


def can_rewrite(helpers: Helpers, modifier_count: int, users: Counter[Object]) -> bool:
    """Whether the helpers are in this file, and serve no more than this many modifiers."""
    blocks = [block for helper in helpers.values() for block in (helper, mesh_of(helper))]
    if not blocks or not all(map(stack.is_local, blocks)):
        return False
    return all(mesh_of(helper).users == 1 and users[helper] <= modifier_count for helper in helpers.values())


def new_helpers(mesh_name: str) -> Helpers:
    helpers = {}
    for name in stored.HELPER_INPUTS:
        hidden_name = f".Hermitri {name}"  # The dot keeps it out of Blender's pickers.
        is_surface = name in (stored.VIEWPORT.surface, stored.RENDER.surface)
        # The newest Blenders export a mesh under the name of the one that the nodes started from.
        mesh = bpy.data.meshes.new(f"{mesh_name} {name}" if is_surface else hidden_name)
        helper = helpers[name] = bpy.data.objects.new(hidden_name, mesh)
        # Append links every object to the scene, even without the add-on there to unlink it.
        helper.hide_viewport = helper.hide_render = helper.hide_select = True
    return helpers


def unlink_from_scenes(helpers: Helpers) -> None:
    for helper in helpers.values():
        if helper.users > 1 and not helper.library:
            for collection in filter(stack.is_local, helper.users_collection):
                collection.objects.unlink(helper)
