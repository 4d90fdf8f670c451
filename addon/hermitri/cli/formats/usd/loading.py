"""USD, through Blender's importer, and what that leaves undone."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any, Self

import bpy
import bmesh
from mathutils import Matrix

from ....narrowing import mesh_of, present
from ...exchange.context import ConversionContext
from ...exchange.operators import import_file
from ...exchange.scene import UNSHOWN_AS
from ...exchange.textures import file_name, find_file, stated_place
from ...extensions import extension
from ...jobs import Say, listed
from .stage import HAS_PXR, UsdFile, pxr, usd_hook, why_unshown

LAYER_EXTENSIONS = ("usd", "usda", "usdc", "usdz", "mtlx", "abc")
IMAGE_EXTENSIONS = ("png", "jpg", "jpeg", "tga", "tif", "tiff", "bmp", "exr", "hdr", "webp", "dds")


def load(file: UsdFile, context: ConversionContext) -> None:
    if not HAS_PXR:
        _load_without_pxr(file)
        return
    # While the stage is open, the importer shares its layers, and sees them as they are mended here.
    with _AssetMender(file.stage, file.scratch) as assets:
        prims = {
            obj: prim
            for obj, place in _import_everything(file.openable).items()
            if (prim := file.stage.GetPrimAtPath(place))
        }
        assets.point_images_at_missing_files()
        _copy_timing(file.stage)
        _open_holes(prims, context.warn)
        _place_skinned_meshes(prims)
        _bake_motion()
        _hide_unshown(prims)
    _warn_of_missing_files(assets.missing_files, file.warn)


def _import_everything(path: Path) -> dict[bpy.types.Object, Any]:
    """Import hidden prims too, and return the path of each object's prim."""
    places: dict[bpy.types.Object, Any] = {}

    def note_places(context: Any) -> None:
        for place, blocks in context.get_prim_map().items():
            places.update({each: place for each in blocks if isinstance(each, bpy.types.Object)})

    unshown = {"import_visible_only": False, "import_guide": True, "import_proxy": True}
    with usd_hook("on_import", note_places):
        # Merging a mesh with its parent would lose the parent's name.
        import_file("wm.usd_import", path, "USD", merge_parent_xform=False, **unshown)
    return places


def _load_without_pxr(file: UsdFile) -> None:
    import_file("wm.usd_import", file.openable, "USD")
    _bake_motion()
    file.warn(
        "This Blender takes a USD file to be in meters and at 24 frames a second, and leaves out its hidden meshes and "
        "variants without a word: use 4.4 or newer"
    )
    _warn_of_missing_files([name for name in file.links() if not (file.path.parent / name).is_file()], file.warn)


def _warn_of_missing_files(names: list[str], warn: Say) -> None:
    if names:
        missing = listed(dict.fromkeys(f"'{file_name(name)}'" for name in names))
        warn(f"The model refers to {missing}, which cannot be found: put what is missing beside it")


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
    """Hide invisible prims, proxies and guides, unless the file has no other mesh."""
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
