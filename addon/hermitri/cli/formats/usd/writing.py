"""USD, through Blender's exporter."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ...exchange.context import ConversionContext
from ...exchange.layers import stored_text
from ...exchange.operators import export_file
from ...exchange.scene import UNSHOWN_AS, convert_to_meters, has_spare_actions, is_animated
from ...extensions import extension
from .stage import HAS_PXR, pxr, usd_hook


def write(path: Path, context: ConversionContext) -> None:
    if has_spare_actions():
        context.warn("USD holds one animation, so only the one that plays is kept: write glTF or FBX to keep them all")
    convert_to_meters()
    embeds = extension(path) == "usdz"
    context.texture_folder(context.source.scratch / path.name if embeds else path).add_all_images()
    for obj in bpy.data.objects:
        if HAS_PXR and stored_text(obj, UNSHOWN_AS):
            obj.hide_viewport = obj.hide_render = False
    with usd_hook("on_export", partial(_finish_stage, context.credit)) if HAS_PXR else nullcontext():
        export_file(
            "wm.usd_export",
            path,
            "USD",
            export_animation=is_animated(),
            use_instancing=True,
            # Merging gives a mesh its object's name, but Blender then writes one that moves as an empty transform.
            merge_parent_xform=not (is_animated() and any(map(_is_moving_leaf, bpy.data.objects))),
            allow_unicode=True,
            convert_world_material=False,
            export_textures=embeds,
            export_textures_mode="NEW" if embeds else "KEEP",
        )


def _finish_stage(credit: str, context: Any) -> None:
    stage = context.get_stage()
    if credit:
        stage.GetRootLayer().customLayerData = {**stage.GetRootLayer().customLayerData, "copyright": credit}
    for prim in stage.TraverseAll():
        if mark := prim.GetAttribute(f"userProperties:{UNSHOWN_AS}"):
            imageable = pxr("UsdGeom").Imageable(prim)
            for reason in mark.Get().split():
                (imageable.CreateVisibilityAttr() if reason == "invisible" else imageable.CreatePurposeAttr()).Set(
                    reason
                )
            prim.RemoveProperty(mark.GetName())


def _is_moving_leaf(obj: bpy.types.Object) -> bool:
    """Whether an object with data and no children may move relative to its parent."""
    may_move = obj.animation_data or obj.constraints or obj.rigid_body or obj.parent_type != "OBJECT"
    return bool(may_move and obj.data and not obj.children)
