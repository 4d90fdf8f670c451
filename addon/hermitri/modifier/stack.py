"""Find Hermitri modifiers, and read and write their inputs. Free of numpy."""

import json
from collections.abc import Iterable
from typing import Any

import bpy  # noqa: F401  (bmesh needs it)
import bmesh
from bpy.types import ID, Context, Mesh, Modifier, NodesModifier, Object

from ..core import HermitriError
from ..meshes.own_modifier import format_of, is_hermitri
from ..options import DEFAULTS, DISTANCES, Options
from . import stored

Counts = tuple[int, int, int]  # Of vertices, edges and faces.
User = tuple[Object, NodesModifier]

MODIFIER_DEFAULTS: Options = {**DEFAULTS, "render_segments": 0}


def modifiers_of(owner: Object | None) -> list[NodesModifier]:
    return [] if owner is None else list(filter(is_hermitri, owner.modifiers))


def shown_modifier(owner: Object | None) -> NodesModifier | None:
    """The one that the panels edit. Of several, that is the active one or else the last."""
    modifiers = modifiers_of(owner)
    return next((each for each in modifiers if each.is_active), modifiers[-1] if modifiers else None)


def modified(objects: Iterable[Object | None]) -> list[Object]:
    return [each for each in dict.fromkeys(objects) if each is not None and modifiers_of(each)]


def users_in(owners: Iterable[Object]) -> list[User]:
    return [(owner, each) for owner in owners for each in modifiers_of(owner)]


def modified_in(context: Context) -> list[Object]:
    return modified([context.object, *context.selected_objects])


def element_counts(mesh: Mesh) -> Counts:
    """In Edit mode too."""
    if mesh.is_editmode:
        edited = bmesh.from_edit_mesh(mesh)
        return len(edited.verts), len(edited.edges), len(edited.faces)
    return len(mesh.vertices), len(mesh.edges), len(mesh.polygons)


def is_on(modifier: Modifier, *, for_render: bool) -> bool:
    if for_render:
        return modifier.show_render
    owner: Any = modifier.id_data
    return modifier.show_viewport and (modifier.show_in_editmode or not getattr(owner.data, "is_editmode", False))


def is_local(block: ID) -> bool:
    return not (block.library or block.override_library)


def check_editable(owner: Object) -> None:
    if not is_local(owner):
        raise HermitriError("The object is linked from another file: bind it there, or make it local")
    if any(format_of(each.node_group) > stored.BINDING_FORMAT for each in modifiers_of(owner)):
        raise HermitriError("The modifier was made by a newer Hermitri: update the add-on to bind it again")


def read_input(modifier: Any, name: str) -> Any:
    identifier = _identifier(modifier, name)
    if hasattr(modifier, "properties"):  # Older Blenders keep the inputs as custom properties.
        return getattr(modifier.properties.inputs, identifier).value
    return modifier.get(identifier)


def write_inputs(modifier: Any, values: Options) -> None:
    for name, value in values.items():
        if hasattr(modifier, "properties"):
            getattr(modifier.properties.inputs, _identifier(modifier, name)).value = value
        else:
            modifier[_identifier(modifier, name)] = value
    # Unlike setting a custom property, this makes Blender look at what the modifier depends on, and evaluate it.
    modifier.node_group = modifier.node_group


def _identifier(modifier: Any, name: str) -> str:
    socket = modifier.node_group.interface.items_tree.get(name)
    if socket is None:
        raise HermitriError(f"The node group has lost its input '{name}': delete the group and add the modifier again")
    return str(socket.identifier)


def read_options(modifier: NodesModifier) -> Options:
    """Options that are newer than the file get their defaults, as do all if the user picked the group by hand."""
    try:
        saved = dict(json.loads(read_input(modifier, stored.SETTINGS_INPUT) or "{}"))
    except (TypeError, ValueError):
        saved = {}
    return {name: saved.get(name, default) for name, default in MODIFIER_DEFAULTS.items()}


def write_options(modifier: NodesModifier, options: Options) -> None:
    write_inputs(modifier, {stored.SETTINGS_INPUT: json.dumps(dict(options))})


def has_distance(modifier: NodesModifier) -> bool:
    options = readable_options(modifier)
    return any(options[name] for name in DISTANCES)


def is_cage(modifier: NodesModifier) -> bool:
    return bool(readable_options(modifier)["mode"] == "CAGE")


def readable_options(modifier: NodesModifier) -> Options:
    """The defaults, if the node group is damaged."""
    try:
        return read_options(modifier)
    except HermitriError:
        return MODIFIER_DEFAULTS
