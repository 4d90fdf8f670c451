"""3MF, through lib3mf. Each item on the build plate is an object, and the parts of an assembly are its children."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object
from mathutils import Matrix

from ....core import Array
from ....meshes.bulk import write_attribute
from ....narrowing import mesh_of, present
from ...exchange.context import ConversionContext
from ...exchange.layers import new_mesh, new_object, to_linear, write_colors
from ...exchange.operators import unreadable
from ...exchange.textures import TILE_STYLES, file_name, new_material
from ...jobs import listed
from .library import (
    MILLIMETERS,
    OBJECT_TYPE,
    PART_NUMBER,
    TILE_STYLE_ORDER,
    TILING,
    each_of,
    from_structures,
    from_transform,
    library,
)
from .package import Package

# 3MF's matrices have about six digits.
MOST_SHEAR = 1e-4


def load(package: Package, context: ConversionContext) -> None:
    lib3mf = library()
    try:
        if names := [*package.unprinted.values(), *package.unprinted_ranges.values()]:
            context.warn(f"Negative parts and modifiers are left out, so add them again in the slicer: {listed(names)}")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, ElementTree.ParseError) as error:
        raise unreadable("3MF", str(error)) from None
    package.check_extensions()
    try:
        model = None
        with suppress(lib3mf.ELib3MFException):
            model = None if package.unprinted_ranges else _open(package.path)
        model = model or _open(package.write_printed_triangles(package.scratch / "printed.3mf"))
        package.unit = lib3mf.ModelUnit(model.GetUnit()).name
        _Plate(model, package).add_items()
    except lib3mf.ELib3MFException as error:
        raise unreadable("3MF", str(error).partition(": ")[2].strip(" .") or str(error)) from None
    present(bpy.context.scene).unit_settings.scale_length = 0.001


def _open(path: Path) -> Any:
    model = library().get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(False)
    reader.ReadFromFile(str(path))
    return model


class _Plate:
    def __init__(self, model: Any, package: Package) -> None:
        self._model = model
        self._package = package
        self._scale = MILLIMETERS[package.unit]
        self._meshes: dict[int, Mesh] = {}
        self._materials: dict[tuple[int, int], Material] = {}

    def add_items(self) -> None:
        for item in each_of(self._model.GetBuildItems()):
            resource = item.GetObjectResource()
            if self._is_unprinted(resource):
                continue
            name = resource.GetName() or self._package.path.stem
            matrix = from_transform(item.GetObjectTransform(), self._scale)
            if resource.IsMeshObject():
                self._add_part(name, resource, matrix)
                continue
            assembly = new_object(name, None)
            assembly.matrix_basis = Matrix(matrix.tolist())
            leftover = np.array(assembly.matrix_basis.inverted_safe()) @ matrix
            for part, placement in self._parts_of(resource, leftover):
                self._add_part(part.GetName() or name, part, placement).parent = assembly

    def _is_unprinted(self, resource: Any) -> bool:
        return (resource.PackagePart().GetPath(), str(resource.GetModelResourceID())) in self._package.unprinted

    def _parts_of(self, resource: Any, matrix: Array) -> Iterator[tuple[Any, Array]]:
        if self._is_unprinted(resource):
            return
        if resource.IsMeshObject():
            yield resource, matrix
        elif resource.IsComponentsObject():
            for component in map(resource.GetComponent, range(resource.GetComponentCount())):
                placement = matrix @ from_transform(component.GetTransform(), self._scale)
                yield from self._parts_of(component.GetObjectResource(), placement)

    def _add_part(self, name: str, resource: Any, matrix: Array) -> Object:
        key = resource.GetUniqueResourceID()
        if key not in self._meshes:
            self._meshes[key] = self._new_mesh(name, resource)
        obj = new_object(name, self._meshes[key])
        obj.matrix_basis = Matrix(matrix.tolist())
        # An object cannot be sheared, but a mesh of its own can.
        shear = (obj.matrix_basis.inverted_safe() @ Matrix(matrix.tolist())).to_3x3()
        if not np.allclose(np.array(shear), np.eye(3), atol=MOST_SHEAR):
            obj.data = mesh_of(obj).copy()
            mesh_of(obj).transform(shear.to_4x4())
        return obj

    def _new_mesh(self, name: str, resource: Any) -> Mesh:
        positions = from_structures(resource.GetVertices(), np.float32, 3).astype(float) * self._scale
        triangles = from_structures(resource.GetTriangleIndices(), np.int32, 3)
        used, corners = np.unique(triangles.ravel(), return_inverse=True)
        mesh = new_mesh(name, positions[used], np.full(len(triangles), 3), corners)
        self._write_properties(mesh, resource)
        if part_number := resource.GetPartNumber():
            mesh[PART_NUMBER] = part_number
        if (kind := library().ObjectType(resource.GetType()).name) != "Model":
            mesh[OBJECT_TYPE] = kind
        return mesh

    def _write_properties(self, mesh: Mesh, resource: Any) -> None:
        """A triangle names one group of materials, colors or UVs, and an entry of it for each corner."""
        rows = from_structures(resource.GetAllTriangleProperties(), np.uint32, 4).copy()
        default_group, default_entry, has_default = resource.GetObjectLevelProperty()
        if has_default:
            rows[rows[:, 0] == 0] = (default_group, *[default_entry] * 3)
        slots: list[Material | None] = [None]
        face_slots = np.zeros(len(rows), int)
        colors = uvs = None
        for group_id in np.unique(rows[rows[:, 0] != 0, 0]).tolist():
            faces = rows[:, 0] == group_id
            used, entries = np.unique(rows[faces, 1:], return_inverse=True)
            entries = entries.reshape(-1, 3)
            match library().PropertyType(self._model.GetPropertyTypeByID(group_id)).name:
                case "BaseMaterial":
                    face_slots[faces] = len(slots) + entries[:, 0]
                    slots += [self._base_material(group_id, entry) for entry in used.tolist()]
                case "Colors":
                    group = self._model.GetColorGroupByID(group_id)
                    colors = np.ones((len(rows), 3, 4)) if colors is None else colors
                    colors[faces] = from_structures([*map(group.GetColor, used.tolist())], np.uint8, 4)[entries] / 255
                case "TexCoord":
                    group = self._model.GetTexture2DGroupByID(group_id)
                    uvs = np.zeros((len(rows), 3, 2)) if uvs is None else uvs
                    uvs[faces] = from_structures([*map(group.GetTex2Coord, used.tolist())], np.float64, 2)[entries]
                    face_slots[faces] = len(slots)
                    slots.append(self._textured_material(group.GetTexture2D()))
        if colors is not None:
            write_colors(mesh, "CORNER", colors.reshape(-1, 4))
        if uvs is not None:
            write_attribute(mesh, "UVMap", "FLOAT2", "CORNER", uvs)
        if face_slots.any():
            used_slots, face_slots = np.unique(face_slots, return_inverse=True)
            for slot in used_slots:
                mesh.materials.append(slots[slot])
            write_attribute(mesh, "material_index", "INT", "FACE", face_slots)

    def _base_material(self, group_id: int, entry: int) -> Material:
        if (group_id, entry) not in self._materials:
            group = self._model.GetBaseMaterialGroupByID(group_id)
            color = to_linear(from_structures([group.GetDisplayColor(entry)], np.uint8, 4)[0] / 255)
            self._materials[group_id, entry] = new_material(group.GetName(entry), color=color.tolist())
        return self._materials[group_id, entry]

    def _textured_material(self, texture: Any) -> Material:
        key = texture.GetUniqueResourceID(), 0
        if key not in self._materials:
            attachment = texture.GetAttachment()
            file = self._package.scratch / f"texture {key[0]}" / file_name(attachment.GetPath())
            file.parent.mkdir()
            attachment.WriteToFile(str(file))
            styles = [TILE_STYLE_ORDER[number] for number in texture.GetTileStyleUV()]
            extension = next(name for name, style in TILE_STYLES.items() if style == styles[0])
            self._materials[key] = new_material(file.stem, texture=file, extension=extension)
            if styles[0] != styles[1]:
                self._materials[key][TILING] = " ".join(styles)
        return self._materials[key]
