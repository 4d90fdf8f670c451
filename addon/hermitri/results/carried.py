"""Keep a result's materials, shape key settings and shape key animation in step with the source's.

What was last carried is stored on the mesh or the key that it describes, so that an undo keeps the two together.
"""

import json
from typing import Any

from bpy.types import Key, Mesh, Object

from ..meshes import shape_keys
from ..meshes.animation import animation_outline, follow_animation
from ..meshes.building import write_materials
from ..meshes.shape_keys import KeyShape
from ..narrowing import mesh_of
from ..rna import find_block
from ..tracking.history import noting
from .links import link_of, load_json

References = list[list[str] | None]


def remember_materials(mesh: Mesh, references: References) -> None:
    link_of(mesh)["materials"] = _by_slot(references)


def are_materials_behind(result: Object, references: References) -> bool:
    return _carried_materials(result) != _by_slot(references)


def follow_materials(result: Object, references: References) -> None:
    """A slot that no longer holds the material that was carried into it is the user's own choice."""
    mesh, carried, wanted = mesh_of(result), _carried_materials(result), _by_slot(references)
    if carried == wanted:
        return
    materials = [material or None for material in wanted.values()]
    for slot, material in enumerate(mesh.materials):
        if carried.get(str(slot)) != (material or ""):
            materials += [None] * (slot + 1 - len(materials))
            materials[slot] = material
    with noting(mesh):
        write_materials(mesh, materials)
        remember_materials(mesh, references)
    link_of(result).pop("materials", None)


def _by_slot(references: References) -> dict[str, Any]:
    return {str(slot): (each and find_block(*each)) or "" for slot, each in enumerate(references)}


def _carried_materials(result: Object) -> dict[str, Any]:
    # The first release stored them on the object.
    stored = link_of(result.data).get("materials", link_of(result).get("materials")) or {}
    return {slot: material or "" for slot, material in stored.items()}


def remember_keys(key: Key, source_key: Key, shapes: list[KeyShape]) -> None:
    link_of(key)["settings"] = json.dumps({shape.name: shape.settings for shape in shapes})
    link_of(key)["animation"] = json.dumps(animation_outline(source_key))


def follow_keys(key: Key, source_key: Key, shapes: list[KeyShape], *, resets_sliders: bool) -> list[str]:
    record = link_of(key)
    settings = {} if resets_sliders else load_json(record, "settings")
    for shape in shapes:
        if settings.get(shape.name) != shape.settings:
            shape_keys.write_shape_settings(key, shape)
    warnings = shape_keys.copy_timing(source_key, key)
    if is_key_animation_behind(key, source_key):
        with noting(key):
            warnings += follow_animation(source_key, key, load_json(record, "animation"))
    remember_keys(key, source_key, shapes)
    return warnings


def is_key_animation_behind(key: Key, source_key: Key) -> bool:
    return load_json(link_of(key), "animation") != animation_outline(source_key)
