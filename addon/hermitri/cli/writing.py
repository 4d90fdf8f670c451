"""Saves the Blender scene as a model file."""

from pathlib import Path

import bpy

from ..core import HermitriError
from .blender_io import run_operator
from .formats import extension, format_of
from .jobs import Say
from .textures import gather_textures, pack_textures


def write_scene(staged: Path, scratch: Path, warn: Say) -> None:
    """Write `staged` and its companion files, ready to be moved up one folder."""
    kind = format_of(staged)
    # Some exporters add a second extension to one in upper case.
    path = staged.with_suffix(staged.suffix.lower())
    textures = staged.parent / f"{staged.stem.replace(' ', '_')}_textures"
    if kind in ("glTF", "USD"):
        _convert_to_metres()
    match kind:
        case "OBJ":
            gather_textures(textures)
            failure = run_operator(
                "wm.obj_export",
                filepath=str(path),
                export_colors=True,
                export_materials=len(bpy.data.materials) > 0,
                path_mode="RELATIVE",
            )
        case "STL":
            failure = run_operator("wm.stl_export", filepath=str(path))
        case "PLY":
            failure = run_operator("wm.ply_export", filepath=str(path))
        case "glTF":
            failure = _write_gltf(path, textures, warn)
        case "FBX":
            gather_textures(scratch / "textures")
            failure = _write_fbx(path, warn)
        case "USD":
            failure = _write_usd(path, scratch / "textures" if extension(path) == "usdz" else textures, warn)
        case _:
            # Importers leave absolute paths, which would break when the folder moves.
            if not bpy.data.filepath:
                pack_textures()
            # Blender makes paths relative to where it saves, so it has to save in the final folder.
            path = staged.parent.with_name(f"{staged.parent.name}.blend")
            failure = run_operator("wm.save_as_mainfile", filepath=str(path), copy=True)
    if failure or not path.is_file():
        reason = failure or "no file appeared"
        raise HermitriError(f"Blender cannot write the result as {kind} ({reason}): try another format or place")
    path.replace(staged)


def _write_gltf(path: Path, textures: Path, warn: Say) -> str | None:
    return run_operator(
        "export_scene.gltf",
        filepath=str(path),
        export_format="GLB" if extension(path) == "glb" else "GLTF_SEPARATE",
        export_texture_dir=textures.name,
        export_apply=_needs_modifiers_applied(warn),
        export_attributes=True,
        export_extras=True,
        export_cameras=True,
        export_lights=True,
        # Sampling whole frames would round off an imported clip's timing, but a .blend's constraints need it.
        export_force_sampling=bool(bpy.data.filepath),
        # Only USD brings a cache file into a new scene. Its one animation must not become a clip for each object.
        export_animation_mode="ACTIVE_ACTIONS" if bpy.data.cache_files and not bpy.data.filepath else "ACTIONS",
    )


def _write_fbx(path: Path, warn: Say) -> str | None:
    return run_operator(
        "export_scene.fbx",
        filepath=str(path),
        use_mesh_modifiers=_needs_modifiers_applied(warn),
        use_custom_props=True,
        add_leaf_bones=False,
        bake_anim=_is_animated(),
        # A take for each action keeps the clips and their names, but would part things that move together.
        bake_anim_use_all_actions=_has_spare_actions() or [type(each) for each in _playing()] == [bpy.types.Object],
        bake_anim_use_nla_strips=False,
        path_mode="COPY",
        embed_textures=True,
    )


def _write_usd(path: Path, textures: Path, warn: Say) -> str | None:
    if _has_spare_actions():
        warn("USD holds one animation, so only the one that plays is kept: write glTF or FBX to keep them all")
    gather_textures(textures)
    embeds = extension(path) == "usdz"
    return run_operator(
        "wm.usd_export",
        filepath=str(path),
        export_animation=_is_animated(),
        use_instancing=True,
        # Merging gives a mesh its object's name, but Blender then writes one that moves as an empty transform.
        merge_parent_xform=not (_is_animated() and any(map(_is_moving_leaf, bpy.data.objects))),
        allow_unicode=True,
        convert_world_material=False,
        export_textures=embeds,
        export_textures_mode="NEW" if embeds else "KEEP",
    )


def _is_animated() -> bool:
    return len(bpy.data.actions) + len(bpy.data.cache_files) > 0


def _is_moving_leaf(obj: bpy.types.Object) -> bool:
    """Whether an object with data and no children may move relative to its parent."""
    may_move = obj.animation_data or obj.constraints or obj.rigid_body or obj.parent_type != "OBJECT"
    return bool(may_move and obj.data and not obj.children)


def _playing() -> dict[bpy.types.ID, bpy.types.Action]:
    """The action that each animated object or set of shape keys plays now."""
    owners: list[bpy.types.Object | bpy.types.Key] = [*bpy.data.objects, *bpy.data.shape_keys]
    return {each: each.animation_data.action for each in owners if each.animation_data and each.animation_data.action}


def _has_spare_actions() -> bool:
    return len(bpy.data.actions) > len(set(_playing().values()))


def _needs_modifiers_applied(warn: Say) -> bool:
    """Applying costs shape keys and shared meshes, so it is done only where some modifier changes a shape."""
    modified = [obj for obj in bpy.data.objects if any(m.type != "ARMATURE" and m.show_viewport for m in obj.modifiers)]
    for obj in modified:
        if getattr(obj.data, "shape_keys", None):
            warn(f"'{obj.name}' loses its shape keys when its modifiers are applied: write a .blend to keep both")
    return bool(modified)


def _convert_to_metres() -> None:
    """Put a scene in other units under a root that scales it, since these exporters take a unit to be a metre."""
    scene = bpy.context.scene
    if scene is None or scene.unit_settings.system == "NONE" or scene.unit_settings.scale_length == 1:
        return
    root = bpy.data.objects.new("Units", None)
    root.scale = [scene.unit_settings.scale_length] * 3
    for obj in scene.objects:
        if obj.parent is None:
            obj.parent = root
    scene.collection.objects.link(root)
    scene.unit_settings.scale_length = 1
