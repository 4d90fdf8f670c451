"""Questions about the scene, and changes to it, that several exporters need."""

import bpy
import numpy as np

from ...core import Array
from ...narrowing import present
from ..jobs import Say
from .layers import stored_text
from .numbers import is_on_the_map

# An object keeps why its prim is not shown in this custom property: as "invisible", or by its purpose.
UNSHOWN_AS = "usd_unshown_as"


def is_animated() -> bool:
    return len(bpy.data.actions) + len(bpy.data.cache_files) > 0


def playing_actions() -> dict[bpy.types.ID, bpy.types.Action]:
    """The action that each animated object or set of shape keys plays now."""
    owners: list[bpy.types.Object | bpy.types.Key] = [*bpy.data.objects, *bpy.data.shape_keys]
    return {each: each.animation_data.action for each in owners if each.animation_data and each.animation_data.action}


def has_spare_actions() -> bool:
    return len(bpy.data.actions) > len(set(playing_actions().values()))


def needs_modifiers_applied(warn: Say) -> bool:
    """Whether a modifier other than an armature is on. Applying them loses shape keys and shared meshes."""
    modified = [obj for obj in bpy.data.objects if any(m.type != "ARMATURE" and m.show_viewport for m in obj.modifiers)]
    for obj in modified:
        if getattr(obj.data, "shape_keys", None):
            warn(f"'{obj.name}' loses its shape keys when its modifiers are applied: write a .blend to keep both")
    return bool(modified)


def convert_to_meters() -> None:
    """Put a scene in other units under a root that scales it, for the exporters that take a unit to be a meter."""
    if meters_per_unit() != 1:
        _new_root("Units").scale = [meters_per_unit()] * 3
        present(bpy.context.scene).unit_settings.scale_length = 1


def move_to_the_origin() -> Array:
    """Move a scene at map coordinates to the origin, and return the offset that was subtracted."""
    matrices = (np.array(obj.matrix_world, float) for obj in present(bpy.context.scene).objects if obj.type == "MESH")
    offset: Array = next((matrix[:3, 3] for matrix in matrices if is_on_the_map(matrix)), np.zeros(3))
    if offset.any():
        _new_root("Offset").location = (-offset).tolist()
    return offset


def meters_per_unit() -> float:
    scene = bpy.context.scene
    if scene is None or scene.unit_settings.system == "NONE":
        return 1
    return float(f"{scene.unit_settings.scale_length:.7g}")  # without the noise of its 32 bits


def remove_unshown() -> None:
    """Delete the proxies and invisible meshes from a USD input, which glTF and FBX cannot hide."""
    bpy.data.batch_remove([obj for obj in bpy.data.objects if stored_text(obj, UNSHOWN_AS) and obj.hide_render])


def _new_root(name: str) -> bpy.types.Object:
    scene = present(bpy.context.scene)
    root = bpy.data.objects.new(name, None)
    for obj in scene.objects:
        if obj.parent is None:
            obj.parent = root
    scene.collection.objects.link(root)
    return root
