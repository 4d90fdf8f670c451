"""The other files that a model needs: materials, buffers, textures, layers and libraries."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import bpy

from ..exchange import fbx_file, gltf_file, obj_file, ply_file
from ..exchange.operators import import_file
from ..exchange.textures import find_file
from ..exchange.usd_file import HAS_PXR, pxr
from ..formats import format_of
from ..inventory.kinds import ignore
from ..inventory.ply import LONGEST_HEADER
from ..jobs import Say


def linked_files(model: Path, _scratch: Path, _announce: Say) -> list[Path]:
    """This may replace the open Blender scene."""
    # A model that cannot be read is reported by its own job, if it has one.
    with suppress(Exception):
        return [file for name in _linked_names(model) if (file := find_file(name, model.parent))]
    return []


def _linked_names(path: Path) -> list[str]:
    match format_of(path):
        case "OBJ":
            lines = re.findall(rb"\n *mtllib (.*)", b"\n" + obj_file.plain_text(path, ignore))
            files = [file for names in lines for file in obj_file.material_files(names.decode().strip(), path)]
            textures = [
                find_file(name, file.parent) or name
                for file in files
                for statements in obj_file.read_materials(file, ignore).values()
                for name in obj_file.texture_names(statements)
            ]
            return [*map(str, files + textures)]
        case "PLY":
            with path.open("rb") as file:
                return ply_file.split_ply(file.read(LONGEST_HEADER), ignore)[0].textures()
        case "glTF":
            document = gltf_file.read_document(path, ignore)
            uris = [each.get("uri", "data:") for each in [*document.get("buffers", []), *document.get("images", [])]]
            return [name for uri in uris if not uri.startswith("data:") for name in (uri, unquote(uri))]
        case "FBX":
            records = fbx_file.read_records(path).first("Objects").all("Texture")
            return [
                name for each in records for key in ("RelativeFilename", "FileName") for name in each.first(key).values
            ]
        case "USD" if HAS_PXR:
            layers, assets, unresolved = pxr("UsdUtils").ComputeAllDependencies(str(path))
            return [*(layer.realPath for layer in layers), *assets, *unresolved]
        case "USD":
            return re.findall(r"@([^@<\n]+\.\w+)@", path.read_bytes().decode(errors="replace"))
        case "Blender":
            import_file("wm.open_mainfile", path, "Blender", use_scripts=False)
            return list(bpy.utils.blend_paths(absolute=True))
    return []
