"""3MF, through lib3mf. Each item on the build plate is an object, and the parts of an assembly are its children."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object
from mathutils import Matrix

from ...core import Array
from ...meshes.bulk import write_attribute
from ...narrowing import mesh_of, present
from ..exchange import three_mf_file
from ..exchange.layers import new_mesh, new_object, to_linear, write_colours
from ..exchange.operators import unreadable
from ..exchange.passage import Passage
from ..exchange.textures import TILE_STYLES, file_name, new_material
from ..exchange.three_mf_file import each_of, from_structures, from_transform
from ..exchange.three_mf_package import Package
from ..jobs import listed

# 3MF's matrices have about six digits.
MOST_SHEAR = 1e-4


def read(passage: Passage) -> None:
    lib3mf = three_mf_file.library()
    package = Package(passage.input)
    package.check_extensions()
    if names := [*package.unprinted.values(), *package.unprinted_ranges.values()]:
        passage.warn(f"Negative parts and modifiers are left out, so add them again in the slicer: {listed(names)}")
    try:
        try:
            model = None if package.unprinted_ranges else _open(passage.input)
        except lib3mf.ELib3MFException:
            model = None
        model = model or _open(package.write_printed_triangles(passage.scratch / "printed.3mf"))
        passage.unit_3mf = lib3mf.ModelUnit(model.GetUnit()).name
        passage.metadata_3mf = _metadata(model)
        _Plate(model, package, passage).add_items()
    except lib3mf.ELib3MFException as error:
        raise unreadable("3MF", str(error).partition(": ")[2].strip(" .") or str(error)) from None
    present(bpy.context.scene).unit_settings.scale_length = 0.001


def _open(path: Path) -> Any:
    model = three_mf_file.library().get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(False)
    reader.ReadFromFile(str(path))
    return model


def _metadata(model: Any) -> dict[str, str]:
    """A slicer's own entries would make it look for settings that the result does not have."""
    group = model.GetMetaDataGroup()
    entries = [group.GetMetaData(index) for index in range(group.GetMetaDataCount())]
    return {each.GetName(): each.GetValue() for each in entries if not each.GetNameSpace()}


class _Plate:
    def __init__(self, model: Any, package: Package, passage: Passage) -> None:
        self._model = model
        self._unprinted = package.unprinted
        self._passage = passage
        self._scale = three_mf_file.MILLIMETRES[passage.unit_3mf]
        self._meshes: dict[int, Mesh] = {}
        self._materials: dict[tuple[int, int], Material] = {}

    def add_items(self) -> None:
        for item in each_of(self._model.GetBuildItems()):
            resource = item.GetObjectResource()
            if self._is_unprinted(resource):
                continue
            name = resource.GetName() or self._passage.input.stem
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
        return (resource.PackagePart().GetPath(), str(resource.GetModelResourceID())) in self._unprinted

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
            mesh[three_mf_file.PART_NUMBER] = part_number
        if (kind := three_mf_file.library().ObjectType(resource.GetType()).name) != "Model":
            mesh[three_mf_file.OBJECT_TYPE] = kind
        return mesh

    def _write_properties(self, mesh: Mesh, resource: Any) -> None:
        """A triangle names one group of materials, colours or UVs, and an entry of it for each corner."""
        rows = from_structures(resource.GetAllTriangleProperties(), np.uint32, 4).copy()
        default_group, default_entry, has_default = resource.GetObjectLevelProperty()
        if has_default:
            rows[rows[:, 0] == 0] = (default_group, *[default_entry] * 3)
        slots: list[Material | None] = [None]
        face_slots = np.zeros(len(rows), int)
        colours = uvs = None
        for group_id in np.unique(rows[rows[:, 0] != 0, 0]).tolist():
            faces = rows[:, 0] == group_id
            used, entries = np.unique(rows[faces, 1:], return_inverse=True)
            entries = entries.reshape(-1, 3)
            match three_mf_file.library().PropertyType(self._model.GetPropertyTypeByID(group_id)).name:
                case "BaseMaterial":
                    face_slots[faces] = len(slots) + entries[:, 0]
                    slots += [self._base_material(group_id, entry) for entry in used.tolist()]
                case "Colors":
                    group = self._model.GetColorGroupByID(group_id)
                    colours = np.ones((len(rows), 3, 4)) if colours is None else colours
                    colours[faces] = from_structures([*map(group.GetColor, used.tolist())], np.uint8, 4)[entries] / 255
                case "TexCoord":
                    group = self._model.GetTexture2DGroupByID(group_id)
                    uvs = np.zeros((len(rows), 3, 2)) if uvs is None else uvs
                    uvs[faces] = from_structures([*map(group.GetTex2Coord, used.tolist())], np.float64, 2)[entries]
                    face_slots[faces] = len(slots)
                    slots.append(self._textured_material(group.GetTexture2D()))
        if colours is not None:
            write_colours(mesh, "CORNER", colours.reshape(-1, 4))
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
            colour = to_linear(from_structures([group.GetDisplayColor(entry)], np.uint8, 4)[0] / 255)
            self._materials[group_id, entry] = new_material(group.GetName(entry), colour=colour.tolist())
        return self._materials[group_id, entry]

    def _textured_material(self, texture: Any) -> Material:
        key = texture.GetUniqueResourceID(), 0
        if key not in self._materials:
            attachment = texture.GetAttachment()
            file = self._passage.scratch / f"texture {key[0]}" / file_name(attachment.GetPath())
            file.parent.mkdir()
            attachment.WriteToFile(str(file))
            styles = [three_mf_file.TILE_STYLE_ORDER[number] for number in texture.GetTileStyleUV()]
            extension = next(name for name, style in TILE_STYLES.items() if style == styles[0])
            self._materials[key] = new_material(file.stem, texture=file, extension=extension)
            if styles[0] != styles[1]:
                self._materials[key][three_mf_file.TILING] = " ".join(styles)
        return self._materials[key]
