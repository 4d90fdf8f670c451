"""One module or package for each format, which parses it, loads it into the scene, writes it and takes its inventory.

Blender's importers skip what they cannot parse, so a damaged file would come in as a smaller model. A loader refuses
a file that is provably damaged, warns of one that may be, and mends what the importer would misread. A writer may
change the scene to suit its format.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..exchange.context import ConversionContext, ModelFile
from ..extensions import format_of
from ..jobs import Say
from . import blend, fbx, gltf, obj, ply, stl, survey, three_mf, usd


class Codec(NamedTuple):
    file: type[ModelFile]
    load: Callable[[Any, ConversionContext], None]
    write: Callable[[Path, ConversionContext], None] | None


CODECS = {
    "OBJ": Codec(obj.ObjFile, obj.load, obj.write),
    "STL": Codec(stl.StlFile, stl.load, stl.write),
    "PLY": Codec(ply.PlyFile, ply.load, ply.write),
    "3MF": Codec(three_mf.Package, three_mf.load, three_mf.write),
    "glTF": Codec(gltf.GltfFile, gltf.load, gltf.write),
    "FBX": Codec(fbx.FbxFile, fbx.load, fbx.write),
    "USD": Codec(usd.UsdFile, usd.load, usd.write),
    "Blender": Codec(blend.BlendFile, blend.load, blend.write),
    "survey": Codec(ModelFile, survey.load, None),
}


def open_file(path: Path, scratch: Path, warn: Say) -> ModelFile:
    return CODECS[format_of(path)].file(path, scratch, warn)
