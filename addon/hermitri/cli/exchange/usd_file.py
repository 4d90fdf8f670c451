"""Pixar's USD library, which Blender ships from 4.4 on, and the prims that a stage holds but does not show."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy

HAS_PXR = bpy.app.version >= (4, 4)
# An object keeps why its prim is not shown in this custom property: as "invisible", or by its purpose.
UNSHOWN_AS = "usd_unshown_as"
UNSHOWN_PURPOSES = ("proxy", "guide")


def pxr(name: str) -> Any:
    bpy.utils.expose_bundled_modules()  # type: ignore[attr-defined]
    return import_module(f"pxr.{name}")


def openable(path: Path, scratch: Path) -> Path:
    """USD opens an archive only under an extension in lower case."""
    if path.suffix.lower() == ".usdz" != path.suffix:
        return shutil.copyfile(path, scratch / f"{path.stem}.usdz")
    return path


def prims_of(stage: Any) -> Iterator[Any]:
    yield from stage.Traverse(pxr("Usd").TraverseInstanceProxies())


def why_unshown(prim: Any) -> list[str]:
    imageable = pxr("UsdGeom").Imageable(prim)
    if not imageable:
        return []
    reasons = [purpose] if (purpose := imageable.ComputePurpose()) in UNSHOWN_PURPOSES else []
    return reasons + ["invisible"] * (imageable.ComputeVisibility() == "invisible")


@contextmanager
def usd_hook(event: str, action: Callable[[Any], None]) -> Iterator[None]:
    """Have Blender call `action` with its context at "on_import" or "on_export". It would swallow an exception."""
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
