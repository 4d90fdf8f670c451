"""FBX, through Blender's exporter and its newer importer. The older one reads no ASCII, and in Blender 5.0 no light."""

import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from ...core import HermitriError
from ...decoding import decode
from ...narrowing import mesh_of
from ..exchange.clips import Clip, frame_range, movables, play, pose_now, stash, stashed_clips
from ..exchange.context import ConversionContext, ModelFile
from ..exchange.inventory import Inventory, Kind, distinct, longest, tilings
from ..exchange.operators import export_file, has_operator, import_file
from ..exchange.scene import has_spare_actions, is_animated, needs_modifiers_applied, playing_actions, remove_unshown
from ..exchange.textures import file_name

BINARY_MAGIC = b"Kaydara FBX Binary"
# In a binary file, this stands between an object's name and its class.
CLASS_MARK = "\0\1"
TEXT_RECORD = re.compile(r'^[ \t]*(?:(\w+):((?:"[^"\n]*"|[^{"\n])*+)(\{)?|(\}))', re.MULTILINE)
# A line of values that is longer than this is an array or an embedded image, which the inventory does not need.
LONGEST_VALUES = 2000
MODEL_KINDS = {"Mesh": Kind.OBJECTS, "LimbNode": Kind.BONES, "Camera": Kind.CAMERAS, "Light": Kind.LIGHTS}
# The models and records that only hold others together, or that are an editor's own bookkeeping.
FRAMEWORK = {
    *("Null", "Root", "Limb", "CameraSwitcher", "Skin", "Cluster", "BlendShape", "BlendShapeChannel"),
    *("Model", "Geometry", "NodeAttribute", "Material", "Texture", "Video", "Deformer", "Pose", "GlobalSettings"),
    *("AnimationStack", "AnimationLayer", "AnimationCurveNode", "AnimationCurve", "Implementation", "BindingTable"),
    *("CollectionExclusive", "SceneInfo"),
}
# A key's time is stored as 32-bit seconds, which puts it up to this many frames off.
FRAME_NOISE = 1e-3


@dataclass
class FbxRecord:
    key: str
    values: list[str] = field(default_factory=list)
    children: list["FbxRecord"] = field(default_factory=list)

    def all(self, key: str) -> list["FbxRecord"]:
        return [child for child in self.children if child.key == key]

    def first(self, key: str) -> "FbxRecord":
        return next(iter(self.all(key)), FbxRecord(key))

    @property
    def name(self) -> str:
        """An object's values end with its name and its subclass."""
        text = self.values[-2] if len(self.values) > 1 else "".join(self.values)
        return text.partition(CLASS_MARK)[0] if CLASS_MARK in text else text.split("::", 1)[-1]


class FbxFile(ModelFile):
    @cached_property
    def is_binary(self) -> bool:
        with self.path.open("rb") as file:
            return file.read(len(BINARY_MAGIC)) == BINARY_MAGIC

    @cached_property
    def root(self) -> FbxRecord:
        if self.is_binary:
            return _from_binary(import_module("io_scene_fbx.parse_fbx").parse(str(self.path))[0])
        return _from_text(decode(self.path.read_bytes(), lambda warning: None))

    def take_names(self) -> list[str]:
        """The names of the takes that have a curve. Many exporters add an empty take."""
        objects = self.root.first("Objects")
        links = [link.values[1:3] for link in self.root.first("Connections").all("C")]
        reached = {curve.values[0] for curve in objects.all("AnimationCurve")}
        for _ in ("to its curve node", "to the layer", "to the take"):
            reached = {parent for child, parent in links if child in reached}
        return [take.name for take in objects.all("AnimationStack") if take.values[0] in reached]

    def links(self) -> list[str]:
        return [name for texture in self.root.first("Objects").all("Texture") for name in _texture_paths(texture)]

    def inventory(self) -> Inventory:
        objects = self.root.first("Objects")
        models = objects.all("Model")
        deformers = objects.all("Deformer")
        geometries = [*objects.all("Geometry"), *models]  # Before FBX 7, a model holds its geometry.
        classes = [*(each.key for each in objects.children), *(each.values[-1] for each in [*models, *deformers])]
        return {
            **{kind: [each.name for each in models if each.values[-1] == name] for name, kind in MODEL_KINDS.items()},
            Kind.MATERIALS: [each.name for each in objects.all("Material")],
            Kind.SHADING: tilings(map(_tile_styles, objects.all("Texture"))),
            Kind.TEXTURES: distinct(
                file_name(paths[0]) for paths in map(_texture_paths, objects.all("Texture")) if paths
            ),
            Kind.UV_MAPS: longest(_layers(each, "LayerElementUV") for each in geometries),
            Kind.COLORS: longest(_layers(each, "LayerElementColor") for each in geometries),
            Kind.SHAPE_KEYS: [each.name for each in deformers if each.values[-1] == "BlendShapeChannel"],
            Kind.CLIPS: self.take_names(),
            Kind.OTHER: distinct(name for name in classes if name not in FRAMEWORK and name not in MODEL_KINDS),
        }


def _from_binary(element: Any) -> FbxRecord:
    values = [
        value[:LONGEST_VALUES].decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in element.props
        if isinstance(value, bytes | int)
    ]
    return FbxRecord(element.id.decode(errors="replace"), values, [_from_binary(child) for child in element.elems])


def _from_text(text: str) -> FbxRecord:
    open_records = [FbxRecord("")]
    for key, values, opens, closes in TEXT_RECORD.findall(text):
        if closes:
            del open_records[max(len(open_records) - 1, 1) :]
            continue
        words = re.findall(r'"([^"]*)"|([^,\s]+)', values) if len(values) < LONGEST_VALUES else []
        record = FbxRecord(key, [quoted or bare for quoted, bare in words])
        open_records[-1].children.append(record)
        if opens:
            open_records.append(record)
    return open_records[0]


def _texture_paths(texture: FbxRecord) -> list[str]:
    return [name for key in ("RelativeFilename", "FileName") for name in texture.first(key).values if name]


def _tile_styles(texture: FbxRecord) -> list[str]:
    values = {each.values[0]: each.values[-1] for each in texture.first("Properties70").all("P")}
    return ["clamp" if values.get(f"WrapMode{axis}") == "1" else "wrap" for axis in "UV"]


def _layers(geometry: FbxRecord, key: str) -> list[str]:
    return ["".join(layer.first("Name").values) for layer in geometry.all(key)]


class _Move(NamedTuple):
    """What one take does to one object or set of shape keys."""

    title: str
    owner: Any
    action: bpy.types.Action
    slot: Any = None


def load(file: FbxFile, context: ConversionContext) -> None:
    is_newer = has_operator("wm.fbx_import")
    if not is_newer and not file.is_binary and b"FBXHeaderExtension" in file.path.read_bytes():
        raise HermitriError("This Blender cannot read an ASCII FBX: use Blender 4.5 or newer, or export it as binary")
    before = set(bpy.data.actions)
    import_file("wm.fbx_import" if is_newer else "import_scene.fbx", file.path, "FBX", anim_offset=0.0)
    actions = [action for action in bpy.data.actions if action not in before]
    if actions:
        _stash_takes(actions, _takes_in(file), is_newer)
    _count_users_again()
    context.still_pose = pose_now()


def _takes_in(file: FbxFile) -> list[str]:
    try:
        return file.take_names()
    except (OSError, AssertionError, LookupError, ValueError, struct.error):
        return []  # The newer importer forgives more than the parser does. The actions' own names will do.


def _count_users_again() -> None:
    """Correct a shared mesh's user count, which the newer importer leaves at one. Blender would free it early."""
    users: dict[bpy.types.Mesh, list[bpy.types.Object]] = {}
    for obj in bpy.data.objects:
        if obj.type == "MESH":
            users.setdefault(mesh_of(obj), []).append(obj)
    for mesh, objects in users.items():
        if mesh.users < len(objects):
            name = mesh.name
            copy = mesh.copy()
            for obj in objects:
                obj.data = copy
            bpy.data.meshes.remove(mesh)
            copy.name = name


def _stash_takes(actions: list[bpy.types.Action], takes: list[str], is_newer: bool) -> None:
    """Both importers attach the first take only, and name an action "take|layer" or "object|take|layer"."""
    moves = [move for action in actions for move in (_moves_by_slot if is_newer else _moves_by_name)(action)]
    order = {take: place for place, take in enumerate(takes)}
    for move in sorted(moves, key=lambda move: -order.get(_take_of(move.title, takes), 0)):
        take = _take_of(move.title, takes)
        stash(take, move.owner, move.action, move.slot)
        if is_newer:
            move.action.name = take


def _moves_by_slot(action: Any) -> list[_Move]:
    owners = {(owner.id_type, owner.name): owner for owner in movables()}
    slots = {slot: owners.get((slot.target_id_type, slot.name_display)) for slot in action.slots}
    return [_Move(action.name, owner, action, slot) for slot, owner in slots.items() if owner]


def _moves_by_name(action: Any) -> list[_Move]:
    owners = [owner for owner in movables() if action.name.startswith(f"{owner.name}|")]
    owner = next((each for each in owners if each.id_type == action.id_root), next(iter(owners), None))
    return [_Move(action.name.removeprefix(f"{owner.name}|"), owner, action)] if owner else []


def _take_of(title: str, takes: list[str]) -> str:
    """The take that an action's name comes from, though Blender cuts a long name short."""
    whole = [take for take in takes if title == take or title.startswith(f"{take}|")]
    return max(whole, key=len) if whole else next((take for take in takes if take.startswith(title)), title)


def write(path: Path, context: ConversionContext) -> None:
    remove_unshown()
    context.texture_folder(context.source.scratch / path.name).add_all_images()
    has_one_mover = [type(each) for each in playing_actions()] == [bpy.types.Object]
    # A take for each action keeps a .blend's clips, but would part things that move together.
    by_action = has_spare_actions() or has_one_mover
    clips = stashed_clips() if context.source.format in ("glTF", "FBX") else {}
    with _a_take_for_each(clips, context):
        export_file(
            "export_scene.fbx",
            path,
            "FBX",
            use_mesh_modifiers=needs_modifiers_applied(context.warn),
            use_custom_props=True,
            add_leaf_bones=False,
            bake_anim=is_animated(),
            bake_anim_use_all_actions=by_action,
            bake_anim_use_nla_strips=False,
            # Thinning out the keys puts limbs centimeters off. But without it, the scene's take keys every object.
            bake_anim_simplify_factor=0.0 if clips or by_action else 1.0,
            path_mode="COPY",
            embed_textures=True,
        )


@contextmanager
def _a_take_for_each(clips: dict[str, Clip], context: ConversionContext) -> Iterator[None]:
    """None of the exporter's options keeps a clip's name, or several objects in each of several takes.

    So the function with which it chooses its takes is replaced by one that has it bake each clip.
    """
    exporter: Any = import_module("io_scene_fbx.export_fbx_bin")
    own_choice = exporter.fbx_animations

    def bake_clips(scene_data: Any) -> tuple[list[Any], set[Any], float, float]:
        takes = []
        for name in sorted(clips, key=context.place_of_clip):
            play(clips[name], context.still_pose)
            takes += _baked(exporter, scene_data, name, clips[name])
        play({}, context.still_pose)
        scene_data.scene.frame_set(scene_data.scene.frame_current)
        animated = {(key, name) for take in takes for key, (_, curves) in take[1].items() for name in curves}
        frames = [frame for clip in clips.values() for frame in frame_range(clip)]
        return takes, animated, min(frames), max(frames)

    exporter.fbx_animations = bake_clips if clips else own_choice
    try:
        yield
    finally:
        exporter.fbx_animations = own_choice


def _baked(exporter: Any, scene_data: Any, name: str, clip: Clip) -> list[tuple[Any, ...]]:
    """The clip as a list of one take, or of none if it moves nothing that FBX holds."""
    movers = {each for each in scene_data.objects if each.is_object and each.bdata.animation_data}
    action = next(iter(clip.values())).action
    start, end = frame_range(clip)
    # It samples a frame apart, and would stop short of an end that lies between two samples.
    last_sample = start + math.ceil(end - start - FRAME_NOISE)
    take = exporter.fbx_animations_do(scene_data, action, start, last_sample, False, movers, force_keep=True)
    if take is None:
        return []
    stack_key, curves, layer_key, *_ = take
    return [(stack_key, curves, layer_key, name.encode(), start, end)]
