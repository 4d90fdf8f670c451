"""glTF, through Blender's importer and exporter."""

import json
import math
import struct
from collections.abc import Iterator
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import bpy

from ...decoding import decode
from ..exchange.clips import play, pose_now, stashed_clips
from ..exchange.context import ConversionContext, ModelFile
from ..exchange.inventory import Inventory, Kind, distinct, longest, tilings, unnamed
from ..exchange.operators import export_file, import_file, unreadable
from ..exchange.scene import convert_to_meters, needs_modifiers_applied, remove_unshown
from ..exchange.textures import file_name, find_file, stated_place
from ..extensions import extension

GLB_MAGIC = b"glTF"
# The magic, the version and the file's length; then the first chunk's length and type.
GLB_START = struct.Struct("<4sIII4s")
LINE_MODES = (1, 2, 3)
POINT_MODE = 0
WRAP_MODES = {33071: "clamp", 33648: "mirror"}
# Extensions that only compress or restate what the inventory counts under another kind.
COUNTED_OTHERWISE = {
    *("KHR_draco_mesh_compression", "KHR_mesh_quantization", "EXT_meshopt_compression", "KHR_meshopt_compression"),
    *("KHR_texture_transform", "KHR_texture_basisu", "EXT_texture_webp", "EXT_mesh_gpu_instancing"),
    *("KHR_lights_punctual", "KHR_materials_variants", "KHR_materials_pbrSpecularGlossiness"),
}
# Every format has a way to say these, and Blender's exporter leaves them out at their defaults.
PLAIN_SHADING = {"KHR_materials_ior", "KHR_materials_specular", "KHR_materials_emissive_strength"}


class GltfFile(ModelFile):
    @cached_property
    def document(self) -> dict[str, Any]:
        """The JSON. Raises ValueError if there is none."""
        with self.path.open("rb") as file:
            start = file.read(GLB_START.size)
            is_binary = start.startswith(GLB_MAGIC) and len(start) == GLB_START.size
            text = file.read(GLB_START.unpack(start)[3]).rstrip(b"\0") if is_binary else start + file.read()
        document = json.loads(decode(text, self.warn), strict=False)
        if not isinstance(document, dict):
            raise ValueError("it is not a JSON object")
        return {key: _with_whole_numbers(value) for key, value in document.items()}

    @cached_property
    def meshes(self) -> list[dict[str, Any]]:
        """The meshes that some node uses."""
        used = {node["mesh"] for node in self.document.get("nodes", []) if "mesh" in node}
        return [self.document["meshes"][index] for index in sorted(used)]

    @cached_property
    def primitives(self) -> list[dict[str, Any]]:
        return [primitive for mesh in self.meshes for primitive in mesh["primitives"]]

    def write_copy(self, path: Path, document: dict[str, Any]) -> None:
        """Write a copy of the file with `document` as its JSON."""
        text = json.dumps(document).encode()
        data = self.path.read_bytes()
        if data.startswith(GLB_MAGIC):
            _, version, _, length, chunk_type = GLB_START.unpack_from(data)
            text += b" " * (-len(text) % 4)
            rest = text + data[GLB_START.size + length :]
            text = GLB_START.pack(GLB_MAGIC, version, GLB_START.size + len(rest), len(text), chunk_type) + rest
        path.write_bytes(text)

    def links(self) -> list[str]:
        return [name for entry in _linked_entries(self.document) for name in (entry["uri"], unquote(entry["uri"]))]

    def inventory(self) -> Inventory:
        document, primitives = self.document, self.primitives
        nodes = document.get("nodes", [])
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
            Kind.COLORS: longest(unnamed(len(_attributes(each, "COLOR_"))) for each in primitives),
            Kind.ATTRIBUTES: distinct(name for each in primitives for name in _attributes(each, "_")),
            Kind.BONES: _names(nodes[joint] for joint in sorted({joint for skin in skins for joint in skin["joints"]})),
            Kind.SHAPE_KEYS: [name for mesh in self.meshes for name in _shape_keys(mesh)],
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


def _linked_entries(document: dict[str, Any]) -> list[dict[str, Any]]:
    entries = [*document.get("buffers", []), *document.get("images", [])]
    return [entry for entry in entries if not entry.get("uri", "data:").startswith("data:")]


def _with_whole_numbers(tree: Any) -> Any:
    """The standard lets an index be written as 3.0."""
    if isinstance(tree, dict):
        return {key: value if key == "extras" else _with_whole_numbers(value) for key, value in tree.items()}
    if isinstance(tree, list):
        return [_with_whole_numbers(value) for value in tree]
    return int(tree) if isinstance(tree, float) and tree.is_integer() else tree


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
    """The names of the extensions in use. An empty one changes nothing, except for "unlit"."""
    used = (item for extensions in _values_of("extensions", tree) for item in extensions.items())
    return distinct(name for name, body in used if (body or name.endswith("unlit")) and name not in COUNTED_OTHERWISE)


def _values_of(key: str, tree: Any) -> Iterator[Any]:
    """Every value of this key at any depth, except in the authors' own extras."""
    if isinstance(tree, dict):
        if key in tree:
            yield tree[key]
        yield from _values_of(key, [value for name, value in tree.items() if name != "extras"])
    elif isinstance(tree, list):
        for branch in tree:
            yield from _values_of(key, branch)


def load(file: GltfFile, context: ConversionContext) -> None:
    try:
        document = deepcopy(file.document)
        first_clip = _put_a_blank_clip_first(document)
        readable = _readable_copy(file, document)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise unreadable("glTF", f"its JSON is damaged: {error}") from None
    is_alone = not bpy.data.objects
    _import(readable)
    if is_alone and any(map(_hangs_on_a_scaled_bone, bpy.data.objects)):
        # The default import misplaces such an object. This one does not, but it turns the bones' own axes.
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        _import(readable, bone_heuristic="TEMPERANCE")
    if clips := stashed_clips():
        context.still_pose = pose_now()
        play(clips.get(first_clip) or next(iter(clips.values())), context.still_pose)


def _put_a_blank_clip_first(document: dict[str, Any]) -> str:
    """Keep the file's own pose, which the importer overwrites with the first clip. Returns that clip's name."""
    clips = document.get("animations")
    if not clips:
        return ""
    for number, clip in enumerate(clips):
        clip["name"] = clip.get("name") or f"Clip {number}"
    clips.insert(0, {"name": "Hermitri's blank", "channels": [], "samplers": []})
    return str(clips[1]["name"])


def _readable_copy(file: GltfFile, document: dict[str, Any]) -> Path:
    """The importer takes only plain UTF-8, and looks for a buffer only where the file says that it is."""
    folder = file.path.parent
    for entry in _linked_entries(document):
        entry["uri"] = quote(
            (find_file(entry["uri"], folder) or stated_place(unquote(entry["uri"]), folder)).as_posix()
        )
    # It refuses any required extension that it lacks. Faces need only compression, and the inventory names the rest.
    if required := [name for name in document.pop("extensionsRequired", []) if "compression" in name]:
        document["extensionsRequired"] = required
    copy = file.scratch / file.path.name
    file.write_copy(copy, document)
    return copy


def _import(path: Path, **options: object) -> None:
    # The bone shape is a mesh that the file does not hold. A guessed bind pose would replace the file's own pose.
    import_file("import_scene.gltf", path, "glTF", disable_bone_shape=True, guess_original_bind_pose=False, **options)


def _hangs_on_a_scaled_bone(child: bpy.types.Object) -> bool:
    rig = child.parent if child.parent_type == "BONE" else None
    return rig is not None and not math.isclose(max(rig.scale[:]), 1, rel_tol=1e-5)


def write(path: Path, context: ConversionContext) -> None:
    source = context.source.format
    primitives = context.source.primitives if isinstance(context.source, GltfFile) else []
    remove_unshown()
    convert_to_meters()
    # The nodes are to hold the file's own pose. The exporter finds each clip in its track.
    if source in ("glTF", "FBX") and stashed_clips():
        play({}, context.still_pose)
    export_file(
        "export_scene.gltf",
        path,
        "glTF",
        export_format="GLB" if extension(path) == "glb" else "GLTF_SEPARATE",
        export_texture_dir=context.texture_folder(path).path.name,
        export_copyright=context.credit,
        export_apply=needs_modifiers_applied(context.warn),
        export_attributes=True,
        export_extras=True,
        export_cameras=True,
        export_lights=True,
        export_all_influences=True,
        export_tangents=any("TANGENT" in each["attributes"] for each in primitives),
        use_mesh_edges=True,
        # Elsewhere a loose vertex beside faces is a leftover, which a viewer should not draw.
        use_mesh_vertices=source == "glTF" or any(mesh.vertices and not mesh.edges for mesh in bpy.data.meshes),
        # Viewers of OBJ, PLY and 3MF show vertex colors whatever the material is.
        export_vertex_color="ACTIVE" if source in ("OBJ", "PLY", "3MF") else "MATERIAL",
        # Sampling whole frames would round off an imported clip's timing, but a .blend's constraints need it.
        export_force_sampling=source == "Blender",
        # USD's one animation must not become a clip for each object.
        export_animation_mode="ACTIVE_ACTIONS" if source == "USD" and bpy.data.cache_files else "ACTIONS",
    )
    if len(context.clip_order) > 1:
        _put_clips_in_order(path, context)


def _put_clips_in_order(path: Path, context: ConversionContext) -> None:
    """Restore the input's order, which the exporter sorts by name. Viewers and games pick clips by number."""
    file = GltfFile(path, context.source.scratch, context.warn)
    file.document.get("animations", []).sort(key=lambda clip: context.place_of_clip(clip.get("name", "")))
    file.write_copy(path, file.document)
