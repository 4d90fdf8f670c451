"""USD, through Blender's importer, and what that leaves undone."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any, Self

import bpy
import bmesh
from mathutils import Matrix

from ...narrowing import mesh_of, present
from ..exchange.operators import import_file, unreadable
from ..exchange.passage import Passage
from ..exchange.textures import file_name, find_file, stated_place
from ..exchange.usd_file import HAS_PXR, UNSHOWN_AS, openable, pxr, usd_hook, why_unshown
from ..formats import extension
from ..jobs import Say, listed

LAYER_EXTENSIONS = ("usd", "usda", "usdc", "usdz", "mtlx", "abc")
IMAGE_EXTENSIONS = ("png", "jpg", "jpeg", "tga", "tif", "tiff", "bmp", "exr", "hdr", "webp", "dds")


def read(passage: Passage) -> None:
    path = openable(passage.input, passage.scratch)
    if HAS_PXR:
        _read_with_pxr(path, passage)
    else:
        _read_without_pxr(path, passage)


def _read_with_pxr(path: Path, passage: Passage) -> None:
    try:
        stage = pxr("Usd").Stage.Open(str(path))
    except pxr("Tf").ErrorException as error:
        raise unreadable("USD", str(error).strip().splitlines()[0].rpartition(" : ")[2].strip("' .")) from None
    # While this stage is open, the importer shares its layers, and sees them as they are mended here.
    with _AssetMender(stage, passage.scratch) as assets:
        prims = {obj: prim for obj, place in _import_everything(path).items() if (prim := stage.GetPrimAtPath(place))}
        assets.point_images_at_missing_files()
        _copy_timing(stage)
        _open_holes(prims, passage.warn)
        _place_skinned_meshes(prims)
        _bake_motion()
        _hide_unshown(prims)
    _warn_of_missing_files(assets.missing_files, passage)


def _import_everything(path: Path) -> dict[bpy.types.Object, Any]:
    """Returns the path of each object's prim."""
    places: dict[bpy.types.Object, Any] = {}

    def note_places(context: Any) -> None:
        for place, blocks in context.get_prim_map().items():
            places.update({each: place for each in blocks if isinstance(each, bpy.types.Object)})

    unshown = {"import_visible_only": False, "import_guide": True, "import_proxy": True}
    with usd_hook("on_import", note_places):
        # Merging a mesh with its parent would lose the parent's name.
        import_file("wm.usd_import", path, "USD", merge_parent_xform=False, **unshown)
    return places


def _read_without_pxr(path: Path, passage: Passage) -> None:
    import_file("wm.usd_import", path, "USD")
    _bake_motion()
    passage.warn(
        "This Blender takes a USD file to be in metres and at 24 frames a second, and leaves out its hidden meshes and "
        "variants without a word: use 4.4 or newer"
    )
    if (text := path.read_bytes()).startswith(b"#usda"):
        assets = re.findall(r"@([^@<\n]+\.\w+)@", text.decode(errors="replace"))
        _warn_of_missing_files([name for name in assets if not (path.parent / name).is_file()], passage)


def _warn_of_missing_files(names: list[str], passage: Passage) -> None:
    if names:
        missing = listed(dict.fromkeys(f"'{file_name(name)}'" for name in names))
        passage.warn(f"The model refers to {missing}, which cannot be found: put what is missing beside it")


class _AssetMender:
    """Points the layers, in memory only, at files that they name with backslashes or that have moved.

    The importer drops a texture that it cannot load, so a missing one gets a stand-in for the time being.
    """

    def __init__(self, stage: Any, scratch: Path) -> None:
        self.missing_files: list[str] = []
        self._stage = stage
        self._scratch = scratch
        self._layers: list[Any] = []
        self._stand_ins: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        # A mended reference brings more layers.
        while new := [each for each in self._stage.GetUsedLayers() if not each.anonymous and each not in self._layers]:
            self._layers += new
            for layer in new:
                pxr("UsdUtils").ModifyAssetPaths(layer, partial(self._mended_path, layer))
        return self

    def __exit__(self, *_: object) -> None:
        """USD keeps a layer in memory for as long as anything refers to it, and would hand it to the next reader."""
        for layer in self._layers:
            if layer and layer.dirty:
                layer.Reload()

    def point_images_at_missing_files(self) -> None:
        missing = {stand_in.name: place for place, stand_in in self._stand_ins.items()}
        for image in bpy.data.images:
            if place := missing.get(file_name(image.filepath)):
                image.name = place.name
                image.filepath = str(place)

    def _mended_path(self, layer: Any, name: str) -> str:
        # A name with "<UDIM>" or "###" stands for many files.
        if not name or re.search("[<#]", name) or pxr("Ar").GetResolver().Resolve(layer.ComputeAbsolutePath(name)):
            return name
        folder = Path(layer.realPath.partition("[")[0] if layer.realPath.endswith("]") else layer.realPath).parent
        if found := find_file(name, folder):
            return found.as_posix()
        if extension(Path(name)) in IMAGE_EXTENSIONS:
            return self._stand_in(stated_place(name, folder)).as_posix()
        if extension(Path(name)) in LAYER_EXTENSIONS:
            self.missing_files.append(name)
        return name

    def _stand_in(self, place: Path) -> Path:
        stand_in = self._stand_ins.setdefault(place, self._scratch / f"hermitri_stand_in_{len(self._stand_ins)}.png")
        stand_in.touch()
        return stand_in


def _copy_timing(stage: Any) -> None:
    """The importer makes each time code a frame, but does not say how many there are to a second."""
    scene = present(bpy.context.scene)
    rate = stage.GetTimeCodesPerSecond()
    if rate >= 1:
        scene.render.fps = math.ceil(rate)
        scene.render.fps_base = scene.render.fps / rate
    if not stage.HasAuthoredTimeCodeRange() and (times := stage.GetRootLayer().ListAllTimeSamples()):
        scene.frame_start = math.floor(min(times))
        scene.frame_end = math.ceil(max(times))


def _open_holes(prims: dict[bpy.types.Object, Any], warn: Say) -> None:
    """A mesh may list faces that are not drawn. The importer makes them solid."""
    first_time = pxr("Usd").TimeCode.EarliestTime()
    for obj, prim in prims.items():
        if obj.type != "MESH" or not (holes := set(prim.GetAttribute("holeIndices").Get(first_time) or ())):
            continue
        is_cached = any(modifier.type == "MESH_SEQUENCE_CACHE" for modifier in obj.modifiers)
        if is_cached or len(mesh_of(obj).polygons) != len(prim.GetAttribute("faceVertexCounts").Get(first_time)):
            warn(f"The faces that '{obj.name}' marks as holes became solid: delete them, and export it again")
            continue
        edited = bmesh.new()
        edited.from_mesh(mesh_of(obj))
        bmesh.ops.delete(edited, geom=[face for face in edited.faces if face.index in holes], context="FACES")
        edited.to_mesh(mesh_of(obj))
        edited.free()
        warn(f"The faces that '{obj.name}' marks as holes are left out")


def _place_skinned_meshes(prims: dict[bpy.types.Object, Any]) -> None:
    """In USD a skinned mesh is placed by its skeleton and its bind transform alone. The importer adds its parents'."""
    for obj, prim in prims.items():
        rig = next((each.object for each in obj.modifiers if isinstance(each, bpy.types.ArmatureModifier)), None)
        if rig is None or obj.parent == rig:
            continue
        bind = pxr("UsdSkel").BindingAPI(prim).GetGeomBindTransformAttr().Get()
        obj.constraints.clear()
        obj.matrix_basis = Matrix.Identity(4) if bind is None else Matrix([*map(tuple, bind)]).transposed()
        obj.parent = rig


def _hide_unshown(prims: dict[bpy.types.Object, Any]) -> None:
    """A file with nothing but proxies has nothing better to show."""
    drawn = [obj for obj in prims if obj.instance_collection or obj.type not in ("EMPTY", "ARMATURE")]
    unshown = {obj: reasons for obj in drawn if (reasons := why_unshown(prims[obj]))}
    has_others = any(obj.type == "MESH" and obj not in unshown for obj in drawn)
    for obj, reasons in unshown.items():
        obj[UNSHOWN_AS] = " ".join(reasons)
        obj.hide_viewport = obj.hide_render = has_others


def _bake_motion() -> None:
    """Motion comes as constraints that read the input file. glTF would drop them, and a .blend would need the file."""
    scene = present(bpy.context.scene)
    movers = [obj for obj in bpy.data.objects if obj.constraints]
    if movers:
        with bpy.context.temp_override(selected_editable_objects=movers):
            bpy.ops.nla.bake(
                frame_start=scene.frame_start,
                frame_end=scene.frame_end,
                visual_keying=True,
                clear_constraints=True,
                bake_types={"OBJECT"},
            )
