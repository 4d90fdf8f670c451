"""A USD stage and its inventory, through Pixar's library, which Blender ships from 4.4 on."""

import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from secrets import token_hex
from typing import Any

import bpy

from ...exchange.context import ModelFile
from ...exchange.inventory import Inventory, Kind, distinct, longest, tilings, unnamed
from ...exchange.layers import is_built_in
from ...exchange.operators import unreadable
from ...exchange.textures import file_name
from ..blend import scene_inventory

HAS_PXR = bpy.app.version >= (4, 4)
UNSHOWN_PURPOSES = ("proxy", "guide")
SURFACE_TYPES = ("Mesh", "Cube", "Sphere", "Cylinder", "Cone", "Capsule", "Plane")
CURVE_TYPES = ("BasisCurves", "NurbsCurves")
# The prim types and schemas that only hold others together, or that are counted under another kind.
STRUCTURE = {
    *("", "Xform", "Scope", "Material", "Shader", "NodeGraph", "GeomSubset", "PointInstancer", "Camera"),
    *("SkelRoot", "Skeleton", "SkelAnimation", "BlendShape", *SURFACE_TYPES, *CURVE_TYPES),
    *("MaterialBindingAPI", "SkelBindingAPI", "GeomModelAPI", "ShapingAPI", "ShadowAPI", "MaterialXConfigAPI"),
}
PREVIEW_SHADERS = ("UsdPreviewSurface", "UsdUVTexture", "UsdPrimvarReader", "UsdTransform2d")
WRAP_MODES = {"black": "none", "clamp": "clamp", "mirror": "mirror"}
UV_ROLES = ("texCoord2f[]", "float2[]")
MOTION_ARRAYS = ("velocities", "accelerations")
COLOR_ROLES = ("color3f[]", "color4f[]")


def pxr(name: str) -> Any:
    bpy.utils.expose_bundled_modules()  # type: ignore[attr-defined]
    return import_module(f"pxr.{name}")


class UsdFile(ModelFile):
    @cached_property
    def openable(self) -> Path:
        """USD opens an archive only under an extension in lower case."""
        if self.path.suffix.lower() == ".usdz" != self.path.suffix:
            return shutil.copyfile(self.path, self.scratch / f"{token_hex(4)}.usdz")
        return self.path

    @cached_property
    def stage(self) -> Any:
        try:
            return pxr("Usd").Stage.Open(str(self.openable))
        except pxr("Tf").ErrorException as error:
            raise unreadable("USD", str(error).strip().splitlines()[0].rpartition(" : ")[2].strip("' .")) from None

    def links(self) -> list[str]:
        if HAS_PXR:
            layers, assets, unresolved = pxr("UsdUtils").ComputeAllDependencies(str(self.openable))
            return [*(layer.realPath for layer in layers), *assets, *unresolved]
        text = self.path.read_bytes()
        return re.findall(r"@([^@<\n]+\.\w+)@", text.decode(errors="replace")) if text.startswith(b"#usda") else []

    def inventory(self) -> Inventory:
        return _stage_inventory(self.stage) if HAS_PXR else scene_inventory()


def why_unshown(prim: Any) -> list[str]:
    imageable = pxr("UsdGeom").Imageable(prim)
    if not imageable:
        return []
    reasons = [purpose] if (purpose := imageable.ComputePurpose()) in UNSHOWN_PURPOSES else []
    return reasons + ["invisible"] * (imageable.ComputeVisibility() == "invisible")


@contextmanager
def usd_hook(event: str, action: Callable[[Any], None]) -> Iterator[None]:
    """Have Blender call `action` at "on_import" or "on_export", and raise any exception that it swallows."""
    pxr("Usd")  # Blender aborts if it calls a hook before this is loaded.
    failures = []

    def call(context: Any) -> bool:
        try:
            action(context)
        except Exception as error:
            failures.append(error)
        return True

    members = {"bl_idname": "hermitri", "bl_label": "Hermitri", event: staticmethod(call)}
    hook = type("HermitriUsdHook", (bpy.types.USDHook,), members)
    bpy.utils.register_class(hook)
    try:
        yield
    finally:
        bpy.utils.unregister_class(hook)
    if failures:
        raise failures[0]


def _stage_inventory(stage: Any) -> Inventory:
    prims = list(stage.Traverse(pxr("Usd").TraverseInstanceProxies()))
    surfaces = [prim for prim in prims if prim.GetTypeName() in SURFACE_TYPES]
    shown = [prim for prim in prims if not why_unshown(prim)]
    lights = [prim for prim in shown if prim.HasAPI(pxr("UsdLux").LightAPI) and prim.GetTypeName() != "DomeLight"]
    materials = _bound_materials([*surfaces, *(prim for prim in prims if prim.GetTypeName() == "GeomSubset")])
    shaders = [shader for material in materials for shader in _shaders_in(material)]
    primvars = [_primvars(prim) for prim in surfaces]
    credit = stage.GetRootLayer().customLayerData.get("copyright")
    return {
        Kind.OBJECTS: [prim.GetName() for prim in shown if prim.GetTypeName() in SURFACE_TYPES],
        Kind.HIDDEN: [prim.GetName() for prim in surfaces if why_unshown(prim)],
        Kind.LINES: unnamed(any(prim.GetTypeName() in CURVE_TYPES for prim in prims)),
        Kind.MATERIALS: [material.GetName() for material in materials],
        Kind.SHADING: [
            *distinct(name for name in map(_shader_kind, shaders) if not name.startswith(PREVIEW_SHADERS)),
            *tilings([WRAP_MODES.get(_input(shader, key), "wrap") for key in ("wrapS", "wrapT")] for shader in shaders),
        ],
        Kind.TEXTURES: distinct(name for shader in shaders for name in _textures(shader)),
        Kind.UV_MAPS: longest([name for name, role in each.items() if role in UV_ROLES] for each in primvars),
        Kind.COLORS: longest([name for name, role in each.items() if role in COLOR_ROLES] for each in primvars),
        Kind.ATTRIBUTES: distinct(
            name for each in primvars for name, role in each.items() if role not in (*UV_ROLES, *COLOR_ROLES)
        ),
        Kind.BONES: [
            joint.rpartition("/")[2]
            for prim in prims
            if prim.GetTypeName() == "Skeleton"
            for joint in prim.GetAttribute("joints").Get() or ()
        ],
        Kind.SHAPE_KEYS: [prim.GetName() for prim in prims if prim.GetTypeName() == "BlendShape"],
        Kind.CLIPS: unnamed(
            any(_varying(prim, ("xformOp", "rotations", "translations", "blendShape")) for prim in prims)
        ),
        Kind.VARIANTS: distinct(name for prim in prims for name in _unchosen_variants(prim)),
        Kind.CAMERAS: [prim.GetName() for prim in shown if prim.GetTypeName() == "Camera"],
        Kind.LIGHTS: [prim.GetName() for prim in lights],
        Kind.CREDITS: [str(credit)] if credit else [],
        Kind.OTHER: distinct(
            [
                *(name for prim in prims if prim not in lights for name in _types_of(prim) if name not in STRUCTURE),
                *(
                    name
                    for prim in surfaces
                    for name in MOTION_ARRAYS
                    if prim.GetAttribute(name).Get(pxr("Usd").TimeCode.EarliestTime())
                ),
                *(f"animated {name}" for prim in prims for name in _varying(prim, ("visibility", "points"))),
            ]
        ),
    }


def _bound_materials(prims: list[Any]) -> list[Any]:
    shade = pxr("UsdShade")
    purposes = (shade.Tokens.full, shade.Tokens.preview)
    bound = (shade.MaterialBindingAPI(prim).ComputeBoundMaterial(each)[0] for prim in prims for each in purposes)
    found = [material.GetPrim() for material in bound if material]
    # Every instance has a copy of its prototype's materials.
    return list(dict.fromkeys(prim.GetPrimInPrototype() if prim.IsInstanceProxy() else prim for prim in found))


def _shaders_in(material: Any) -> list[Any]:
    """The shaders that a material's outputs lead to, which need not be its children."""
    found = [material]
    for prim in found:
        sources = (path.GetPrimPath() for each in prim.GetAuthoredAttributes() for path in each.GetConnections())
        found += [
            each for each in map(prim.GetStage().GetPrimAtPath, dict.fromkeys(sources)) if each and each not in found
        ]
    return [pxr("UsdShade").Shader(prim) for prim in found if prim.GetTypeName() == "Shader"]


def _shader_kind(shader: Any) -> str:
    return str(shader.GetShaderId() or f"the shader {shader.GetPrim().GetName()}")


def _input(shader: Any, name: str) -> str:
    return str(shader.GetPrim().GetAttribute(f"inputs:{name}").Get())


def _textures(shader: Any) -> list[str]:
    inputs = [each for each in shader.GetInputs() if each.GetTypeName() == "asset"]
    assets = [source.Get() for each in inputs for source in each.GetValueProducingAttributes()]
    return [file_name(asset.path) for asset in assets if asset and asset.path]


def _primvars(prim: Any) -> dict[str, str]:
    """The type of each, by its name."""
    found = pxr("UsdGeom").PrimvarsAPI(prim).GetPrimvarsWithAuthoredValues()
    types = {str(each.GetPrimvarName()): str(each.GetTypeName()) for each in found}
    return {name: kind for name, kind in types.items() if name != "normals" and not is_built_in(name)}


def _varying(prim: Any, prefixes: tuple[str, ...]) -> list[str]:
    attributes = (each for each in prim.GetAuthoredAttributes() if each.GetName().startswith(prefixes))
    return [each.GetName() for each in attributes if each.GetNumTimeSamples() > 1]


def _unchosen_variants(prim: Any) -> list[str]:
    sets = [prim.GetVariantSet(name) for name in prim.GetVariantSets().GetNames()]
    return [
        f"{each.GetName()}={name}"
        for each in sets
        for name in each.GetVariantNames()
        if name != each.GetVariantSelection()
    ]


def _types_of(prim: Any) -> list[str]:
    schemas = prim.GetPrimTypeInfo().GetAppliedAPISchemas()
    return [str(prim.GetTypeName()), *(name.partition(":")[0] for name in schemas)]
