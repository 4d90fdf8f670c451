"""The inventory of a glTF file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..exchange import gltf_file
from ..exchange.textures import file_name
from .kinds import Inventory, Kind, distinct, ignore, longest, tilings, unnamed

LINE_MODES = (1, 2, 3)
POINT_MODE = 0
WRAP_MODES = {33071: "clamp", 33648: "mirror"}
# These only pack or restate what is counted under another kind.
COUNTED_OTHERWISE = {
    *("KHR_draco_mesh_compression", "KHR_mesh_quantization", "EXT_meshopt_compression", "KHR_meshopt_compression"),
    *("KHR_texture_transform", "KHR_texture_basisu", "EXT_texture_webp", "EXT_mesh_gpu_instancing"),
    *("KHR_lights_punctual", "KHR_materials_variants", "KHR_materials_pbrSpecularGlossiness"),
}
# Every format has a way to say these, and Blender's exporter leaves them out at their defaults.
PLAIN_SHADING = {"KHR_materials_ior", "KHR_materials_specular", "KHR_materials_emissive_strength"}


def take(path: Path) -> Inventory:
    document = gltf_file.read_document(path, ignore)
    nodes = document.get("nodes", [])
    primitives = gltf_file.primitives_in(document)
    meshes = [document["meshes"][index] for index in sorted({node["mesh"] for node in nodes if "mesh" in node})]
    materials = [document["materials"][index] for index in sorted(set(_values_of("material", primitives)))]
    textures = [document["textures"][index] for index in _values_of("index", materials)]
    samplers = [document["samplers"][index] for index in _values_of("sampler", textures)]
    skins = [document["skins"][node["skin"]] for node in nodes if "skin" in node and "mesh" in node]
    variants = document.get("extensions", {}).get("KHR_materials_variants", {}).get("variants", [])
    rest = {key: value for key, value in document.items() if key != "materials"}
    return {
        Kind.OBJECTS: _names(node for node in nodes if "mesh" in node),
        Kind.LINES: unnamed(any(each.get("mode") in LINE_MODES for each in primitives)),
        Kind.MATERIALS: _names(materials),
        Kind.SHADING: [
            *(name for name in _extensions(materials) if name not in PLAIN_SHADING),
            *tilings([WRAP_MODES.get(each.get(key), "wrap") for key in ("wrapS", "wrapT")] for each in samplers),
        ],
        Kind.TEXTURES: _image_names(document, textures),
        Kind.UV_MAPS: longest(unnamed(len(_attributes(each, "TEXCOORD_"))) for each in primitives),
        Kind.COLOURS: longest(unnamed(len(_attributes(each, "COLOR_"))) for each in primitives),
        Kind.ATTRIBUTES: distinct(name for each in primitives for name in _attributes(each, "_")),
        Kind.BONES: _names(nodes[joint] for joint in sorted({joint for skin in skins for joint in skin["joints"]})),
        Kind.SHAPE_KEYS: [name for mesh in meshes for name in _shape_keys(mesh)],
        Kind.CLIPS: _names(document.get("animations", [])),
        Kind.VARIANTS: _names(variants),
        Kind.CAMERAS: _names(node for node in nodes if "camera" in node),
        Kind.LIGHTS: _names(node for node in nodes if "KHR_lights_punctual" in node.get("extensions", {})),
        Kind.CREDITS: [credit] if (credit := document.get("asset", {}).get("copyright")) else [],
        Kind.OTHER: [
            *_extensions(rest),
            *(f"scene {number}" for number in range(2, len(document.get("scenes", [])) + 1)),
            *["points"] * any(each.get("mode") == POINT_MODE for each in primitives),
            *["the asset's extras"] * bool(document.get("asset", {}).get("extras")),
        ],
    }


def _names(entries: Any) -> list[str]:
    return [str(entry.get("name", "")) for entry in entries]


def _attributes(primitive: dict[str, Any], prefix: str) -> list[str]:
    return [name for name in primitive["attributes"] if name.startswith(prefix)]


def _shape_keys(mesh: dict[str, Any]) -> list[str]:
    count = max(len(primitive.get("targets", [])) for primitive in mesh["primitives"])
    extras = mesh.get("extras")
    names = extras.get("targetNames", []) if isinstance(extras, dict) else []
    return [*map(str, names), *unnamed(count)][:count]


def _image_names(document: dict[str, Any], textures: list[Any]) -> list[str]:
    images = [document["images"][index] for index in sorted(set(_values_of("source", textures)))]
    uris = [image.get("uri", "data:") for image in images]
    return [
        image.get("name", "") if uri.startswith("data:") else file_name(unquote(uri))
        for image, uri in zip(images, uris, strict=True)
    ]


def _extensions(tree: Any) -> list[str]:
    """An empty one has its defaults, which but for "unlit" is the same as having none."""
    used = (item for extensions in _values_of("extensions", tree) for item in extensions.items())
    return distinct(name for name, body in used if (body or name.endswith("unlit")) and name not in COUNTED_OTHERWISE)


def _values_of(key: str, tree: Any) -> Iterator[Any]:
    """Under this key at any depth, outside the authors' own extras."""
    if isinstance(tree, dict):
        if key in tree:
            yield tree[key]
        yield from _values_of(key, [value for name, value in tree.items() if name != "extras"])
    elif isinstance(tree, list):
        for branch in tree:
            yield from _values_of(key, branch)
