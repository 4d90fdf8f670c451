"""Tell Hermitri's modifier from others. Free of numpy."""

from typing import Any, TypeGuard

from bpy.types import Modifier, NodesModifier, Object

# A custom property of the node group, so that the user may rename the group and the modifier.
FORMAT_PROPERTY = "hermitri_format"


def format_of(group: Any) -> int:
    """0 for a node group that is not Hermitri's."""
    return 0 if group is None else int(group.get(FORMAT_PROPERTY, 0))


def is_hermitri(modifier: Modifier) -> TypeGuard[NodesModifier]:
    return isinstance(modifier, NodesModifier) and format_of(modifier.node_group) > 0


def has_modifier(owner: Object | None) -> bool:
    return owner is not None and any(map(is_hermitri, owner.modifiers))
