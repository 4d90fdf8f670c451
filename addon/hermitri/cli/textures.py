"""Finds a model's image files, and copies them for the formats that refer to images by path."""

import re
import shutil
from pathlib import Path

import bpy

from .jobs import Say

EXTENSIONS = {"JPEG": ".jpg", "OPEN_EXR": ".exr", "TARGA": ".tga"}


def locate_textures(folder: Path, warn: Say) -> None:
    """Look in the model's `folder` for each image that is not where the model says, as after a move."""
    for image in _file_images():
        if image.packed_file or _path_of(image).is_file():
            continue
        parts = Path(image.filepath.replace("\\", "/")).parts
        places = (folder.joinpath(*parts[start:]) for start in range(len(parts)))
        if found := next((place for place in places if place.is_file()), None):
            _replace_placeholder(image, found)
        else:
            warn(f"The texture '{''.join(parts[-1:]) or image.name}' is missing: put it beside the model")


def gather_textures(folder: Path) -> None:
    """Copy every image into `folder`, packed ones too, and point the scene at the copies."""
    taken: set[str] = set()
    for image in _file_images():
        original = _path_of(image)
        if not (image.packed_file or original.is_file()):
            continue
        stem = re.sub(r"[^\w.-]", "_", original.stem if original.suffix else image.name)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        suffix = original.suffix or EXTENSIONS.get(image.file_format, f".{image.file_format.lower()}")
        copy = folder / f"{stem}{suffix}"
        folder.mkdir(exist_ok=True)
        if image.packed_file:
            copy.write_bytes(image.packed_file.data)  # type: ignore[arg-type]
            image.unpack(method="REMOVE")
        else:
            shutil.copyfile(original, copy)
        image.filepath = str(copy)


def pack_textures() -> None:
    for image in _file_images():
        if not image.packed_file and _path_of(image).is_file():
            image.pack()


def _replace_placeholder(placeholder: bpy.types.Image, path: Path) -> None:
    """An importer's stand-in for a missing image stays blank even when it is given the right path."""
    image, name = bpy.data.images.load(str(path)), placeholder.name
    image.alpha_mode = placeholder.alpha_mode
    if image.colorspace_settings and placeholder.colorspace_settings and placeholder.colorspace_settings.is_data:
        image.colorspace_settings.is_data = True
    placeholder.user_remap(image)
    bpy.data.images.remove(placeholder)
    image.name = name


def _file_images() -> list[bpy.types.Image]:
    return [image for image in bpy.data.images if image.source == "FILE" and image.users]


def _path_of(image: bpy.types.Image) -> Path:
    return Path(bpy.path.abspath(image.filepath, library=image.library))
