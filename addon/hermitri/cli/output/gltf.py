"""glTF, through Blender's exporter."""

from pathlib import Path

import bpy

from ..exchange import gltf_file
from ..exchange.clips import play, stashed_clips
from ..exchange.operators import export_file
from ..exchange.passage import Passage
from ..formats import extension
from .scene_fitting import convert_to_metres, needs_modifiers_applied, remove_unshown


def write(path: Path, passage: Passage) -> None:
    source = passage.input_format
    remove_unshown()
    convert_to_metres()
    # The nodes are to hold the file's own pose. The exporter finds each clip in its track.
    if source in ("glTF", "FBX") and stashed_clips():
        play({}, passage.still_pose)
    export_file(
        "export_scene.gltf",
        path,
        "glTF",
        export_format="GLB" if extension(path) == "glb" else "GLTF_SEPARATE",
        export_texture_dir=passage.texture_folder(path).path.name,
        export_copyright=passage.credit,
        export_apply=needs_modifiers_applied(passage.warn),
        export_attributes=True,
        export_extras=True,
        export_cameras=True,
        export_lights=True,
        export_all_influences=True,
        export_tangents=passage.has_tangents,
        use_mesh_edges=True,
        # Elsewhere a loose vertex beside faces is a leftover, which a viewer should not draw.
        use_mesh_vertices=source == "glTF" or any(mesh.vertices and not mesh.edges for mesh in bpy.data.meshes),
        # These formats show their colours whatever the material is.
        export_vertex_color="ACTIVE" if source in ("OBJ", "PLY", "3MF") else "MATERIAL",
        # Sampling whole frames would round off an imported clip's timing, but a .blend's constraints need it.
        export_force_sampling=source == "Blender",
        # USD's one animation must not become a clip for each object.
        export_animation_mode="ACTIVE_ACTIONS" if source == "USD" and bpy.data.cache_files else "ACTIONS",
    )
    if len(passage.clip_order) > 1:
        _put_clips_in_order(path, passage)


def _put_clips_in_order(path: Path, passage: Passage) -> None:
    """A viewer plays the first, and a game may pick one by its number. The exporter sorts them by name."""
    document = gltf_file.read_document(path, passage.warn)
    document.get("animations", []).sort(key=lambda clip: passage.place_of_clip(clip.get("name", "")))
    gltf_file.write_with_document(path, document, path)
