"""Give objects the modifier, and take it back if one of them is refused."""

from typing import Any

import bpy
from bpy.types import Depsgraph, NodesModifier, Object

from ..core import HermitriError
from ..narrowing import mesh_of
from ..options import Options
from ..tracking.status import binding, status_of
from . import display, helpers, stack
from .nodes.group import node_group
from .rebinding import Request, rebind

# An object, its modifier, and the options that it had, or None if it is new.
_Change = tuple[Object, NodesModifier, Options | None]


def add_modifiers(owners: list[Object], options: Options, depsgraph: Depsgraph, *, asks: bool) -> None:
    """To all of the objects or to none. One that has the modifier already gets the new options."""
    for owner in owners:
        stack.check_editable(owner)
    groups_before = len(bpy.data.node_groups)
    group = node_group()
    with binding():
        changes = [_with_options(owner, group, options) for owner in owners]
        rebind(stack.users_in(owners), depsgraph, Request(in_operator=True, asks=asks))
        for owner, modifier, _ in changes:
            if error := status_of(owner, modifier).error:
                _take_back(changes, depsgraph)
                if len(bpy.data.node_groups) > groups_before:
                    bpy.data.node_groups.remove(group)
                raise HermitriError(f"{owner.name}: {error}" if len(owners) > 1 else error)
        for owner, modifier, former in changes:
            if former is None:
                modifier.show_on_cage = _suits_on_cage(owner, modifier)
        display.refresh(owners)


def _suits_on_cage(owner: Object, modifier: NodesModifier) -> bool:
    """Without it the surface hides the edges. With it, loose points or concave n-gons would lose their surface."""
    has_faces = stack.element_counts(mesh_of(owner))[2] > 0
    return has_faces and (stack.is_cage(modifier) or not helpers.summary_in(modifier).get("has_notches"))


def _with_options(owner: Object, group: Any, options: Options) -> _Change:
    modifier: Any = stack.shown_modifier(owner)
    former = None if modifier is None else stack.read_options(modifier)
    if modifier is None:
        modifier = owner.modifiers.new("Hermitri", "NODES")
        modifier.node_group = group
        modifier.show_group_selector = False
    stack.write_options(modifier, options)
    return owner, modifier, former


def _take_back(changes: list[_Change], depsgraph: Depsgraph) -> None:
    made: set[Any] = set()
    for owner, modifier, former in changes:
        if former is None:
            made.update(block for each in helpers.helpers_of(modifier).values() for block in (each, each.data))
            owner.modifiers.remove(modifier)
        else:
            stack.write_options(modifier, former)
    bpy.data.batch_remove(made)
    kept = [owner for owner, _, former in changes if former is not None]
    rebind(stack.users_in(kept), depsgraph, Request(in_operator=True, asks=False))
