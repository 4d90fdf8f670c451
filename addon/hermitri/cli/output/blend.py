"""Blender's own format."""

from pathlib import Path

import bpy

from ...narrowing import present
from ..exchange.operators import export_file
from ..exchange.passage import Passage
from ..exchange.textures import pack_textures


def write(path: Path, passage: Passage) -> None:
    # Importers leave absolute paths, which would break when the folder moves.
    if passage.input_format != "Blender":
        pack_textures()
    if passage.credit:
        present(bpy.context.scene)["copyright"] = passage.credit
    # Blender makes paths relative to where it saves, so it has to save in the final folder.
    in_final_folder = path.parent.with_name(f"{path.parent.name}.blend")
    export_file("wm.save_as_mainfile", in_final_folder, "Blender", copy=True)
    in_final_folder.replace(path)
