"""The inventory of an FBX file."""

from pathlib import Path

from ..exchange import fbx_file
from ..exchange.textures import file_name
from .kinds import Inventory, Kind, distinct, longest, tilings

MODEL_KINDS = {"Mesh": Kind.OBJECTS, "LimbNode": Kind.BONES, "Camera": Kind.CAMERAS, "Light": Kind.LIGHTS}
# The models and records that only hold others together, or that are an editor's own bookkeeping.
FRAMEWORK = {
    *("Null", "Root", "Limb", "CameraSwitcher", "Skin", "Cluster", "BlendShape", "BlendShapeChannel"),
    *("Model", "Geometry", "NodeAttribute", "Material", "Texture", "Video", "Deformer", "Pose", "GlobalSettings"),
    *("AnimationStack", "AnimationLayer", "AnimationCurveNode", "AnimationCurve", "Implementation", "BindingTable"),
    *("CollectionExclusive", "SceneInfo"),
}


def take(path: Path) -> Inventory:
    root = fbx_file.read_records(path)
    objects = root.first("Objects")
    models = objects.all("Model")
    deformers = objects.all("Deformer")
    geometries = [*objects.all("Geometry"), *models]  # Before version 7 a model holds its own.
    files = [each.first("RelativeFilename").values or each.first("FileName").values for each in objects.all("Texture")]
    classes = [*(each.key for each in objects.children), *(each.values[-1] for each in [*models, *deformers])]
    return {
        **{kind: [each.name for each in models if each.values[-1] == name] for name, kind in MODEL_KINDS.items()},
        Kind.MATERIALS: [each.name for each in objects.all("Material")],
        Kind.SHADING: tilings(map(_tile_styles, objects.all("Texture"))),
        Kind.TEXTURES: distinct(file_name(values[0]) for values in files if values and values[0]),
        Kind.UV_MAPS: longest(_layers(each, "LayerElementUV") for each in geometries),
        Kind.COLOURS: longest(_layers(each, "LayerElementColor") for each in geometries),
        Kind.SHAPE_KEYS: [each.name for each in deformers if each.values[-1] == "BlendShapeChannel"],
        Kind.CLIPS: fbx_file.take_names(root),
        Kind.OTHER: distinct(name for name in classes if name not in FRAMEWORK and name not in MODEL_KINDS),
    }


def _tile_styles(texture: fbx_file.FbxRecord) -> list[str]:
    values = {each.values[0]: each.values[-1] for each in texture.first("Properties70").all("P")}
    return ["clamp" if values.get(f"WrapMode{axis}") == "1" else "wrap" for axis in "UV"]


def _layers(geometry: fbx_file.FbxRecord, key: str) -> list[str]:
    return ["".join(layer.first("Name").values) for layer in geometry.all(key)]
