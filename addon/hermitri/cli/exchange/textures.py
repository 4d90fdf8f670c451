"""Finds a model's image files, and copies them for the formats that refer to images by path."""

import re
import shutil
from pathlib import Path, PurePosixPath
from typing import Any

import bpy
from bpy.types import Image, Material
from bpy_extras.node_shader_utils import PrincipledBSDFWrapper

IMAGE_SUFFIXES = {"JPEG": ".jpg", "OPEN_EXR": ".exr", "TARGA": ".tga"}
# How a texture goes on beyond its edge: 3MF's words, by those of Blender's image node.
TILE_STYLES = {"REPEAT": "wrap", "MIRROR": "mirror", "EXTEND": "clamp", "CLIP": "none"}


def file_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name


def find_file(name: str, folder: Path) -> Path | None:
    """The file that a model in `folder` means, though the path was written on Windows or the folder has moved."""
    parts = Path(name.replace("\\", "/")).parts
    places = [folder.joinpath(*parts[start:]) for start in range(len(parts))]
    for place in [*places, *map(_in_any_case, places)]:
        try:
            if place.is_file():
                return place
        except OSError:
            continue
    return None


def stated_place(name: str, folder: Path) -> Path:
    """Where the file is, or else where the model says that it is."""
    return find_file(name, folder) or folder / name.replace("\\", "/")


def locate_textures(folder: Path) -> list[str]:
    """Look in the model's `folder` for each image that is not where the model says. Returns those that are missing."""
    missing = []
    for image in _absent_images():
        if found := find_file(image.filepath, folder):
            _replace_placeholder(image, found)
        else:
            missing.append(file_name(image.filepath) or image.name)
    return missing


class TextureFolder:
    """The images beside a result, each under a name of its own."""

    def __init__(self, path: Path, model_folder: Path) -> None:
        self.path = path
        self._model_folder = model_folder
        self._copies: dict[Path, Path] = {}
        self._taken: set[str] = set()

    def add_file(self, original: Path) -> str:
        """Copy a file in, and return its path from the result. A missing file keeps the path that the model gave."""
        if not original.is_file():
            return self._as_stated(original).as_posix()
        if original.parent != self.path and original not in self._copies:
            self._copies[original] = shutil.copyfile(original, self._new_place(original.stem, original.suffix))
        return self._copies.get(original, original).relative_to(self.path.parent).as_posix()

    def add_image(self, image: Image) -> str:
        """As `add_file`, for an image that may be packed. The image then points at the copy."""
        original = path_of(image)
        if image.packed_file:
            suffix = original.suffix or IMAGE_SUFFIXES.get(image.file_format, f".{image.file_format.lower()}")
            original = self._new_place(original.stem if original.suffix else image.name, suffix)
            original.write_bytes(image.packed_file.data)  # type: ignore[arg-type]
            image.unpack(method="REMOVE")
        stated = self.add_file(original)
        copy = self.path.parent / stated
        image.filepath = str(copy) if copy.is_file() else stated
        return stated

    def add_all_images(self) -> None:
        for image in file_images():
            self.add_image(image)

    def _as_stated(self, missing: Path) -> Path:
        return missing.relative_to(self._model_folder) if missing.is_relative_to(self._model_folder) else missing

    def _new_place(self, stem: str, suffix: str) -> Path:
        stem = re.sub(r"[^\w.-]", "_", stem)
        while stem.casefold() in self._taken:
            stem += "_"
        self._taken.add(stem.casefold())
        self.path.mkdir(exist_ok=True)
        return self.path / f"{stem}{suffix}"


def pack_textures() -> None:
    for image in file_images():
        if not image.packed_file and path_of(image).is_file():
            image.pack()


def new_material(
    name: str, *, color: list[float] | None = None, texture: Path | None = None, extension: str = "REPEAT"
) -> Material:
    material = bpy.data.materials.new(name)
    shader = _principled(material, is_readonly=False)
    if color:
        shader.base_color = color[:3]
        shader.alpha = color[3]
    if texture and texture.is_file():
        shader.base_color_texture.image = bpy.data.images.load(str(texture), check_existing=True)
        shader.base_color_texture.extension = extension
    elif texture:
        image = shader.base_color_texture.image = bpy.data.images.new(texture.name, 1, 1)
        image.source = "FILE"
        image.filepath = str(texture)
    return material


def base_color(material: Material) -> list[float]:
    """The material's linear base color and alpha."""
    shader = _principled(material)
    return [*shader.base_color[:3], shader.alpha]


def base_color_image(material: Material | None) -> Image | None:
    node = base_color_node(material)
    return node.image if node else None


def base_color_node(material: Material | None) -> Any:
    """The node of the image file that gives the material its color, or None."""
    shader = _principled(material) if material else None
    sockets = [shader.node_principled_bsdf.inputs["Base Color"]] if shader and shader.node_principled_bsdf else []
    for socket in sockets:
        for link in socket.links:
            if image := getattr(link.from_node, "image", None):
                return link.from_node if image.source == "FILE" else None
            sockets += [each for each in link.from_node.inputs if each not in sockets]
    return None


def file_images() -> list[Image]:
    return [image for image in bpy.data.images if image.source == "FILE" and image.users]


def path_of(image: Image) -> Path:
    return Path(bpy.path.abspath(image.filepath, library=image.library))


def _principled(material: Material, *, is_readonly: bool = True) -> Any:
    return PrincipledBSDFWrapper(material, is_readonly=is_readonly)  # type: ignore[call-arg]


def _absent_images() -> list[Image]:
    return [image for image in file_images() if not image.packed_file and not path_of(image).is_file()]


def _in_any_case(place: Path) -> Path:
    return Path(bpy.path.resolve_ncase(str(place)))


def _replace_placeholder(placeholder: Image, path: Path) -> None:
    """An importer's stand-in for a missing image stays blank even when it is given the right path."""
    image = bpy.data.images.load(str(path))
    image.alpha_mode = placeholder.alpha_mode
    if image.colorspace_settings and placeholder.colorspace_settings and placeholder.colorspace_settings.is_data:
        image.colorspace_settings.is_data = True
    name = placeholder.name
    placeholder.user_remap(image)
    bpy.data.images.remove(placeholder)
    image.name = name
