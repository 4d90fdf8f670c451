"""FBX, through Blender's newer importer where it has one. The older reads no ASCII, and in 5.0 no light."""

import struct
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from ...core import HermitriError
from ...narrowing import mesh_of
from ..exchange import fbx_file
from ..exchange.clips import movables, pose_now, stash
from ..exchange.operators import has_operator, import_file
from ..exchange.passage import Passage


class _Move(NamedTuple):
    """What one take does to one object or set of shape keys."""

    title: str
    owner: Any
    action: bpy.types.Action
    slot: Any = None


def read(passage: Passage) -> None:
    is_newer = has_operator("wm.fbx_import")
    if not is_newer and b"FBXHeaderExtension" in passage.input.read_bytes() and not fbx_file.is_binary(passage.input):
        raise HermitriError("This Blender cannot read an ASCII FBX: use Blender 4.5 or newer, or export it as binary")
    before = set(bpy.data.actions)
    import_file("wm.fbx_import" if is_newer else "import_scene.fbx", passage.input, "FBX", anim_offset=0.0)
    actions = [action for action in bpy.data.actions if action not in before]
    if actions:
        _stash_takes(actions, _takes_in(passage.input), is_newer)
    _count_users_again()
    passage.still_pose = pose_now()


def _takes_in(path: Path) -> list[str]:
    try:
        return fbx_file.take_names(fbx_file.read_records(path))
    except (OSError, AssertionError, LookupError, ValueError, struct.error):
        return []  # The newer importer forgives more than the parser does. The actions' own names will do.


def _count_users_again() -> None:
    """The newer importer counts one user of a shared mesh, so Blender would drop it once that one is gone."""
    users: dict[bpy.types.Mesh, list[bpy.types.Object]] = {}
    for obj in bpy.data.objects:
        if obj.type == "MESH":
            users.setdefault(mesh_of(obj), []).append(obj)
    for mesh, objects in users.items():
        if mesh.users < len(objects):
            name = mesh.name
            copy = mesh.copy()
            for obj in objects:
                obj.data = copy
            bpy.data.meshes.remove(mesh)
            copy.name = name


def _stash_takes(actions: list[bpy.types.Action], takes: list[str], is_newer: bool) -> None:
    """Both importers attach the first take only, and name an action "take|layer" or "object|take|layer"."""
    moves = [move for action in actions for move in (_moves_by_slot if is_newer else _moves_by_name)(action)]
    order = {take: place for place, take in enumerate(takes)}
    for move in sorted(moves, key=lambda move: -order.get(_take_of(move.title, takes), 0)):
        take = _take_of(move.title, takes)
        stash(take, move.owner, move.action, move.slot)
        if is_newer:
            move.action.name = take


def _moves_by_slot(action: Any) -> list[_Move]:
    owners = {(owner.id_type, owner.name): owner for owner in movables()}
    slots = {slot: owners.get((slot.target_id_type, slot.name_display)) for slot in action.slots}
    return [_Move(action.name, owner, action, slot) for slot, owner in slots.items() if owner]


def _moves_by_name(action: Any) -> list[_Move]:
    owners = [owner for owner in movables() if action.name.startswith(f"{owner.name}|")]
    owner = next((each for each in owners if each.id_type == action.id_root), next(iter(owners), None))
    return [_Move(action.name.removeprefix(f"{owner.name}|"), owner, action)] if owner else []


def _take_of(title: str, takes: list[str]) -> str:
    """Blender cuts a long name short."""
    whole = [take for take in takes if title == take or title.startswith(f"{take}|")]
    return max(whole, key=len) if whole else next((take for take in takes if take.startswith(title)), title)
