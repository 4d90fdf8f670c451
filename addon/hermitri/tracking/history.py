"""Make it safe for a handler to point one data-block at another, such as a result's mesh at a new material.

Blender stores an undo step before the handlers run. On undo it keeps every block that is alike in the two steps as it
stands in memory, with what a handler wrote to it since. If that was a pointer to a block which the undo frees, Blender
crashes. So such pointers are cleared while an undo runs, and put back afterwards if their targets are still there.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import bpy
from bpy.types import ID, Mesh, Object

from ..meshes.animation import drivers_of, targets_of
from ..rna import Field, assign, collection_name, fields_of

# Set on a block during an undo. If it is gone afterwards, Blender has read the block again from the step.
_MARK = "hermitri_cleared"


class _Handle(NamedTuple):
    """Undo leaves Python's references to data-blocks dangling."""

    collection: str
    session_uid: int

    def find(self) -> Any:
        blocks = getattr(bpy.data, self.collection)
        return next((block for block in blocks if block.session_uid == self.session_uid), None)


_late_targets: dict[_Handle, set[_Handle]] = {}
_cleared: dict[_Handle, dict[str, Any]] = {}


@contextmanager
def noting(owner: ID) -> Iterator[None]:
    """Wrap every change to the materials, modifiers or animation of `owner` that no undo step may record."""
    before = _pointers(owner)
    try:
        yield
    finally:
        if targets := {target for path, target in _pointers(owner).items() if before.get(path) != target}:
            _late_targets.setdefault(_handle(owner), set()).update(targets)


def clear_pointers() -> None:
    for handle, targets in _late_targets.items():
        if (owner := handle.find()) is None:
            continue
        late = {path: None for path, target in _pointers(owner).items() if target in targets}
        if late:
            # All values are kept, since a modifier that loses its node group also loses its inputs.
            values = {field.path: field.get() for field in _fields(owner)}
            _cleared[handle] = {path: _handle(each) if isinstance(each, ID) else each for path, each in values.items()}
            assign(partial(_fields, owner), late)
            owner[_MARK] = True


def restore_pointers() -> None:
    while _cleared:
        handle, stored = _cleared.popitem()
        owner = handle.find()
        if owner is not None and owner.pop(_MARK, False):
            values = {path: each.find() if isinstance(each, _Handle) else each for path, each in stored.items()}
            assign(partial(_fields, owner), values)
            owner.update_tag()


def forget_pointers() -> None:
    _late_targets.clear()
    _cleared.clear()


def _handle(block: ID) -> _Handle:
    return _Handle(collection_name(block), block.session_uid)


def _pointers(owner: ID) -> dict[str, _Handle]:
    return {field.path: _handle(value) for field in _fields(owner) if isinstance(value := field.get(), ID)}


def _fields(owner: Any) -> Iterator[Field]:
    """Everywhere in an object, a mesh or a key that Hermitri may write a pointer."""
    if isinstance(owner, Object):
        for index, modifier in enumerate(owner.modifiers):
            yield from fields_of(modifier, f"modifier {index} ")
    if isinstance(owner, Mesh):
        slots = owner.materials
        yield from (Field(f"slot {index}", slots, index, is_item=True) for index in range(len(slots)))
        carried = owner.hermitri.get("materials", {}) if owner.is_property_set("hermitri") else {}  # type: ignore[attr-defined]
        yield from (Field(f"carried {slot}", carried, slot, is_item=True) for slot in list(carried))
    if animation := owner.animation_data:
        players = [animation, *(strip for track in animation.nla_tracks for strip in track.strips)]
        yield from (Field(f"action {index}", player, "action") for index, player in enumerate(players))
        targets = [target for curve in drivers_of(owner) for target in targets_of(curve)]
        yield from (Field(f"target {index}", target, "id") for index, target in enumerate(targets))
