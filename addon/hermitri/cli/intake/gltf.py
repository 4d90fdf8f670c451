"""glTF, through Blender's importer."""

import math
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import bpy

from ..exchange import gltf_file
from ..exchange.clips import play, pose_now, stashed_clips
from ..exchange.operators import import_file, unreadable
from ..exchange.passage import Passage
from ..exchange.textures import find_file, stated_place


def read(passage: Passage) -> None:
    try:
        document = gltf_file.read_document(passage.input, passage.warn)
        passage.has_tangents = any("TANGENT" in each["attributes"] for each in gltf_file.primitives_in(document))
        first_clip = _put_a_blank_clip_first(document)
        readable = _readable_copy(document, passage)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise unreadable("glTF", f"its JSON is damaged: {error}") from None
    is_alone = not bpy.data.objects
    _import(readable)
    if is_alone and any(map(_hangs_on_a_scaled_bone, bpy.data.objects)):
        # The default import misplaces such an object. This one does not, but it turns the bones' own axes.
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        _import(readable, bone_heuristic="TEMPERANCE")
    if clips := stashed_clips():
        passage.still_pose = pose_now()
        play(clips.get(first_clip) or next(iter(clips.values())), passage.still_pose)


def _put_a_blank_clip_first(document: dict[str, Any]) -> str:
    """The importer plays the first clip, which overwrites the file's own pose. Returns the name of the true first."""
    clips = document.get("animations")
    if not clips:
        return ""
    for number, clip in enumerate(clips):
        clip["name"] = clip.get("name") or f"Clip {number}"
    clips.insert(0, {"name": "Hermitri's blank", "channels": [], "samplers": []})
    return str(clips[1]["name"])


def _readable_copy(document: dict[str, Any], passage: Passage) -> Path:
    """The importer takes only plain UTF-8, and looks for a buffer only where the file says that it is."""
    folder = passage.input.parent
    for entry in [*document.get("buffers", []), *document.get("images", [])]:
        if not (uri := entry.get("uri", "data:")).startswith("data:"):
            entry["uri"] = quote((find_file(uri, folder) or stated_place(unquote(uri), folder)).as_posix())
    # It refuses a required extension that it lacks. The faces need only these, and the inventory names the rest.
    if required := [name for name in document.pop("extensionsRequired", []) if "compression" in name]:
        document["extensionsRequired"] = required
    copy = passage.scratch / passage.input.name
    gltf_file.write_with_document(passage.input, document, copy)
    return copy


def _import(path: Path, **options: object) -> None:
    # The bone shape is a mesh that the file does not hold. A guessed bind pose would replace the file's own pose.
    import_file("import_scene.gltf", path, "glTF", disable_bone_shape=True, guess_original_bind_pose=False, **options)


def _hangs_on_a_scaled_bone(child: bpy.types.Object) -> bool:
    rig = child.parent if child.parent_type == "BONE" else None
    return rig is not None and not math.isclose(max(rig.scale[:]), 1, rel_tol=1e-5)
