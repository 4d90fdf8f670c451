"""One file from start to finish: read, refine, write, and compare what went in with what came out."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..core import HermitriError
from ..narrowing import present
from .exchange.context import ConversionContext
from .exchange.inventory import Kind
from .exchange.textures import find_file, locate_textures
from .extensions import FORMATS, TEXTURES, format_of
from .formats import CODECS, open_file
from .jobs import FileOutcome, Job, Say, listed
from .losses import take_inventory, warn_of_losses
from .replacing import refine_in_place


def convert(job: Job, staged: Path, scratch: Path, announce: Say) -> FileOutcome:
    """Write the result of `job` to `staged`. This replaces the open Blender scene."""
    warnings: list[str] = []
    try:
        announce("reading")
        context = read_scene(job.input.absolute(), scratch, warnings.append, job.columns)
        given = take_inventory(context.source, context.warn)
        context.sidecars = job.sidecars
        context.credit = "\n".join(given.get(Kind.CREDITS, []))
        context.clip_order = given.get(Kind.CLIPS, [])
        outcome = refine_in_place(job, warnings.append, announce)
        announce("writing")
        _write_scene(staged, context)
        warn_of_losses(given, open_file(staged, scratch, _ignore), context)
    except HermitriError as error:
        return FileOutcome(str(error))
    except MemoryError:
        return FileOutcome("The result does not fit in memory: lower --segments or --jobs")
    except RecursionError:
        return FileOutcome(
            "The file's objects or data are nested too deeply: flatten its hierarchy, and export it again"
        )
    except Exception as error:
        return FileOutcome(f"Hermitri failed unexpectedly ({error!r}): please report it, with this file")
    return replace(outcome, warnings=list(dict.fromkeys(warnings)), notes=context.notes)


def linked_files(model: Path, scratch: Path, _announce: Say) -> list[Path]:
    """The other files that a model needs. This may replace the open Blender scene."""
    # A model that cannot be read is reported by its own job, if it has one.
    with suppress(Exception):
        return [file for name in open_file(model, scratch, _ignore).links() if (file := find_file(name, model.parent))]
    return []


def read_scene(path: Path, scratch: Path, warn: Say, columns: str = "") -> ConversionContext:
    _start_afresh()
    context = import_model(path, scratch, warn, columns)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if context.source.format in ("glTF", "FBX"):
        _fit_frame_range()
    context.missing_textures += locate_textures(path.parent)
    if names := [f"'{name}'" for name in dict.fromkeys(context.missing_textures)]:
        many = f"The textures {listed(names)} are missing: put them beside the model"
        warn(many if len(names) > 1 else f"The texture {names[0]} is missing: put it beside the model")
    if bpy.context.view_layer:
        bpy.context.view_layer.update()
    return context


def import_model(path: Path, scratch: Path, warn: Say, columns: str = "") -> ConversionContext:
    """Add the file's objects to the scene; a .blend replaces it. `scratch` is a folder for mended copies."""
    if path.name.encode(errors="ignore").decode() != path.name:
        raise HermitriError("Blender cannot read a name that is not valid Unicode: rename the file")
    context = ConversionContext(open_file(path, scratch, warn), columns)
    try:
        if not path.stat().st_size:
            raise HermitriError("The file is empty: export or copy it again")
        path.open("rb").close()
        CODECS[context.source.format].load(context.source, context)
    except OSError as error:
        raise HermitriError(f"The file cannot be opened ({error.strerror}): check its path and permissions") from None
    return context


def _start_afresh() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    # The first glTF with material variants would switch this on for all later files. A .blend's variants need it too.
    preferences: Any = bpy.context.preferences
    gltf_preferences = preferences.addons["io_scene_gltf2"].preferences
    if not gltf_preferences.KHR_materials_variants_ui:
        gltf_preferences.KHR_materials_variants_ui = True


def _fit_frame_range() -> None:
    """The glTF and FBX importers leave the frame range at 1 to 250, and the USD exporter writes only that range."""
    frames = [frame for action in bpy.data.actions for frame in action.frame_range[:]]
    if frames and (scene := bpy.context.scene):
        scene.frame_start = math.floor(min(frames))
        scene.frame_end = math.ceil(max(frames))


def _write_scene(staged: Path, context: ConversionContext) -> None:
    """Write `staged` and its sidecar files, ready to be moved up one folder."""
    # Exporters name the MTL or buffer file after the result, and some add a second extension to one in upper case.
    namesake = next((name for ending, name in context.sidecars.items() if ending != TEXTURES), staged.name)
    path = staged.with_name(namesake).with_suffix(staged.suffix.lower())
    present(CODECS[format_of(staged, FORMATS)].write)(path, context)
    path.replace(staged)


def _ignore(_warning: str) -> None:
    """Drops the warnings about a file that is inspected but not converted."""
