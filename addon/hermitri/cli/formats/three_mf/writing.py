"""3MF, through lib3mf. Each object is an item on the build plate, and the children of one root are an assembly."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Image, Material, Object

from ....core import Array, HermitriError
from ...exchange.context import ConversionContext
from ...exchange.evaluated import EvaluatedMesh, evaluated_meshes
from ...exchange.layers import corner_colors, stored_text, to_bytes
from ...exchange.scene import meters_per_unit, move_to_the_origin
from ...exchange.textures import TILE_STYLES, base_color, base_color_node, path_of
from ...extensions import UNITLESS_FORMATS
from .library import (
    MILLIMETERS,
    OBJECT_TYPE,
    PART_NUMBER,
    TILE_STYLE_ORDER,
    TILING,
    as_structures,
    as_transform,
    library,
)
from .package import Package

TEXTURE_RELATIONSHIP = "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dtexture"
# The two kinds of image that 3MF takes, by their first bytes.
IMAGE_KINDS = {b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG"}
# The decimals of a coordinate in millimeters. A larger unit gets more.
DECIMALS = 6


def write(path: Path, context: ConversionContext) -> None:
    lib3mf = library()
    model = lib3mf.get_wrapper().CreateModel()
    millimeters = 1 if context.source.format in UNITLESS_FORMATS else 1000 * meters_per_unit()
    source = context.source if isinstance(context.source, Package) else None
    unit_name = (source or Package).unit
    unit = MILLIMETERS[unit_name]
    try:
        model.SetUnit(lib3mf.ModelUnit[unit_name])
        _add_metadata(model, source.metadata if source else {}, context)
        _add_items(model, millimeters / unit, context)
        writer = model.QueryWriter("3mf")
        writer.SetDecimalPrecision(DECIMALS + round(math.log10(unit)))
        writer.WriteToFile(str(path))
    except lib3mf.ELib3MFException as error:
        raise HermitriError(f"The result cannot be written as 3MF ({error}): try another format or place") from None


def _add_metadata(model: Any, metadata: dict[str, str], context: ConversionContext) -> None:
    entries = metadata | {"Application": "Hermitri"}
    if context.credit:
        entries.setdefault("Copyright", context.credit)
    for name, value in entries.items():
        # lib3mf refuses a name that the standard does not know.
        with suppress(library().ELib3MFException):
            text = "\n".join(map(context.plain, value.replace("\t", " ").splitlines()))
            model.GetMetaDataGroup().AddMetaData("", name, text, "xs:string", False)


def _add_items(model: Any, scale: float, context: ConversionContext) -> None:
    if (offset := move_to_the_origin()).any():
        context.warn("3MF cannot hold map coordinates: add {:.0f}, {:.0f}, {:.0f} to the result's".format(*offset))
    resources = _Resources(model, scale, context.plain)
    items: dict[Object, list[tuple[Any, Array]]] = {}
    for evaluated in evaluated_meshes():
        if evaluated.mesh.polygons:
            items.setdefault(_root_of(evaluated.owner), []).append((resources.mesh_object(evaluated), evaluated.matrix))
    for root, parts in items.items():
        if root.type == "MESH" and not root.children:
            for part, matrix in parts:
                model.AddBuildItem(part, as_transform(matrix, scale))
            continue
        assembly = model.AddComponentsObject()
        assembly.SetName(context.plain(root.name))
        # A rig's or a unit's scale belongs with the parts, so that the assembly's own transform can be undone.
        placement = np.eye(4)
        placement[:3, 3] = root.matrix_world.translation[:]
        for part, matrix in parts:
            assembly.AddComponent(part, as_transform(np.linalg.solve(placement, matrix), scale))
        model.AddBuildItem(assembly, as_transform(placement, scale))


def _root_of(obj: Object) -> Object:
    return _root_of(obj.parent) if obj.parent else obj


class _Resources:
    """The meshes, materials and textures of a model, each added once."""

    def __init__(self, model: Any, scale: float, plain: Callable[[str], str]) -> None:
        self._plain = plain
        self._lib3mf = library()
        self._model = model
        self._scale = scale
        self._meshes: dict[object, Any] = {}
        self._base_group: Any = None
        self._base_entries: dict[Material | None, int] = {}
        self._textures: dict[tuple[Image, str], Any] = {}

    def mesh_object(self, evaluated: EvaluatedMesh) -> Any:
        is_shared = evaluated.owner.type == "MESH" and not evaluated.owner.modifiers
        key = (evaluated.owner.data, *evaluated.materials()) if is_shared else object()
        if key not in self._meshes:
            self._meshes[key] = self._new_mesh_object(evaluated)
        return self._meshes[key]

    def _new_mesh_object(self, evaluated: EvaluatedMesh) -> Any:
        lib3mf = self._lib3mf
        corners = evaluated.triangle_corners()
        resource = self._model.AddMeshObject()
        resource.SetName(self._plain(evaluated.owner.name))
        resource.SetPartNumber(self._plain(stored_text(evaluated.mesh, PART_NUMBER)))
        if (kind := stored_text(evaluated.mesh, OBJECT_TYPE)) in lib3mf.ObjectType.__members__:
            resource.SetType(lib3mf.ObjectType[kind])
        resource.SetGeometry(
            as_structures(evaluated.local_positions().astype(float) * self._scale, np.float32, lib3mf.Position),
            as_structures(evaluated.corner_verts()[corners], np.uint32, lib3mf.Triangle),
        )
        rows = self._properties(evaluated, corners)
        if rows.any():
            # A mesh with properties needs a default, which the triangles that have none would get.
            if not rows[:, 0].all():
                rows[rows[:, 0] == 0] = self._base_material(None)
            resource.SetObjectLevelProperty(int(rows[0, 0]), int(rows[0, 1]))
            resource.SetAllTriangleProperties(as_structures(rows, np.uint32, lib3mf.TriangleProperties))
        return resource

    def _properties(self, evaluated: EvaluatedMesh, corners: Array) -> Array:
        """Each triangle's property group and corner entries. It has only one: a texture, colors or a material."""
        rows = np.zeros((len(corners), 4), np.uint32)
        slots = evaluated.face_slots()[evaluated.triangle_faces()]
        uvs = evaluated.uvs()
        colors = corner_colors(evaluated.mesh, evaluated.corner_verts())
        for slot, material in enumerate(evaluated.materials()):
            chosen = slots == slot
            if not chosen.any():
                continue
            if uvs is not None and (texture := self._texture(material)):
                group = self._model.AddTexture2DGroup(texture)
                entries = _entries(uvs[corners[chosen]], np.float64, self._lib3mf.Tex2Coord, group.AddTex2Coord)
                rows[chosen] = np.insert(entries, 0, group.GetUniqueResourceID(), axis=1)
                continue
            if material:
                rows[chosen] = self._base_material(material)
                # The loader makes a triangle white if it has a material and no colors. Such a one keeps its material.
                chosen &= colors is not None and (colors[corners] != 255).any(axis=(1, 2))
            if colors is not None and chosen.any():
                group = self._model.AddColorGroup()
                entries = _entries(colors[corners[chosen]], np.uint8, self._lib3mf.Color, group.AddColor)
                rows[chosen] = np.insert(entries, 0, group.GetUniqueResourceID(), axis=1)
        return rows

    def _base_material(self, material: Material | None) -> list[int]:
        self._base_group = self._base_group or self._model.AddBaseMaterialGroup()
        if material not in self._base_entries:
            color = self._lib3mf.Color(*to_bytes(np.array(base_color(material) if material else [1.0] * 4)).tolist())
            name = self._plain(material.name) if material else "None"
            self._base_entries[material] = self._base_group.AddMaterial(name, color)
        return [self._base_group.GetUniqueResourceID(), *[self._base_entries[material]] * 3]

    def _texture(self, material: Material | None) -> Any:
        if not (node := base_color_node(material)):
            return None
        image, styles = key = node.image, stored_text(material, TILING) or TILE_STYLES[node.extension]
        if key not in self._textures:
            file = path_of(image)
            data: Any = image.packed_file.data if image.packed_file else file.is_file() and file.read_bytes()
            kind = next((kind for start, kind in IMAGE_KINDS.items() if data and data.startswith(start)), None)
            self._textures[key] = kind and self._new_texture(Path(image.name).stem, kind, data, styles.split())
        return self._textures[key]

    def _new_texture(self, name: str, kind: str, data: bytes, tile_styles: list[str]) -> Any:
        stem = bpy.path.clean_name(name)
        taken = {self._model.GetAttachment(index).GetPath() for index in range(self._model.GetAttachmentCount())}
        while (part_name := f"/3D/Textures/{stem}.{kind.lower()}") in taken:
            stem += "_"
        attachment = self._model.AddAttachment(part_name, TEXTURE_RELATIONSHIP)
        attachment.ReadFromBuffer(data)
        texture = self._model.AddTexture2DFromAttachment(attachment)
        texture.SetContentType(self._lib3mf.TextureType[kind])
        numbers = [TILE_STYLE_ORDER.index(style) for style in (tile_styles[0], tile_styles[-1])]
        texture.SetTileStyleUV(*map(self._lib3mf.TextureTileStyle, numbers))
        return texture


def _entries(values: Array, dtype: type, structure: Any, add: Any) -> Array:
    """Add each different one of the (T, 3, N) values to a group, and return their (T, 3) numbers in it."""
    rows = np.ascontiguousarray(values.reshape(-1, values.shape[2]))
    _, firsts, places = np.unique(rows.view(f"u{rows[0].nbytes}"), return_index=True, return_inverse=True)
    numbers: Array = np.array([add(each) for each in as_structures(rows[firsts], dtype, structure)])[places]
    return numbers.reshape(-1, 3)
