"""Read and write all the settings of a Blender struct, such as a modifier, which Blender has no call for."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
from bpy.types import ID

# The interface's state, caches, and `use`, with which a source's Collision is switched off.
_LEFT_OUT = {"rna_type", "name", "is_active", "show_expanded", "point_cache", "cloth", "use"}
# A Geometry Nodes input is the deepest setting: properties.inputs.Socket_1.value.
_DEEPEST = 3


class Field(NamedTuple):
    """An attribute of `holder`, or with `is_item` one of its items."""

    path: str
    holder: Any
    key: Any
    is_item: bool = False

    def get(self) -> Any:
        value = self.holder[self.key] if self.is_item else getattr(self.holder, self.key)
        return _plain(value)

    def set(self, value: Any) -> None:
        """Blender refuses a setting that does not apply in the struct's present state, which is no loss."""
        with suppress(AttributeError, TypeError, ValueError, RuntimeError):
            if not self.is_item:
                is_flags = isinstance(getattr(self.holder, self.key), set)
                setattr(self.holder, self.key, set(value) if is_flags else value)
            elif isinstance(value, list):
                self.holder[self.key][:] = value  # A new array would have another number type.
            else:
                self.holder[self.key] = value


def fields_of(struct: Any, prefix: str = "") -> Iterator[Field]:
    """Lazy, so that a node group which the caller sets on the way brings its inputs."""
    for definition in struct.bl_rna.properties:
        name = definition.identifier
        if name in _LEFT_OUT or name.startswith("open_") or definition.type == "COLLECTION":
            continue
        if not definition.is_readonly:
            if definition.type != "POINTER" or _is_block_type(definition.fixed_type):
                yield Field(prefix + name, struct, name)
        elif definition.type == "POINTER" and prefix.count(".") < _DEEPEST:
            part = getattr(struct, name)
            if part is not None and not isinstance(part, ID):
                yield from fields_of(part, f"{prefix}{name}.")
    if struct.bl_rna.identifier == "NodesModifier" and not hasattr(struct, "properties"):
        # Older Blenders keep the inputs as custom properties.
        yield from (Field(f"[{key}]", struct, key, is_item=True) for key in list(struct.keys()))


def read_fields(struct: Any) -> dict[str, Any]:
    """Values that JSON can hold, by path. A data-block is given by its `reference`."""
    values = {field.path: field.get() for field in fields_of(struct)}
    return {path: {"block": reference(value)} if isinstance(value, ID) else value for path, value in values.items()}


def write_fields(struct: Any, values: Mapping[str, Any]) -> None:
    """The inverse of `read_fields`, for any of its paths."""
    wanted = {path: find_block(*value["block"]) if isinstance(value, dict) else value for path, value in values.items()}
    for _ in range(2):  # One setting can limit or reset another.
        assign(lambda: fields_of(struct), wanted)
    struct.id_data.update_tag()


def assign(fields: Callable[[], Iterator[Field]], values: Mapping[str, Any]) -> None:
    for field in fields():
        if field.path in values and field.get() != values[field.path]:
            field.set(values[field.path])


def reference(block: ID) -> list[str]:
    """Names a data-block in a way that outlives undo and saving. Packed data has no library path to go by."""
    return [collection_name(block), block.name, block.library.name if block.library else ""]


def find_block(collection: str, name: str, library: str) -> Any:
    blocks = getattr(bpy.data, collection)
    if not library:
        return blocks.get((name, None))
    return next((each for each in blocks if each.name == name and each.library and each.library.name == library), None)


def collection_name(block: ID) -> str:
    """The collection of `bpy.data` that holds `block`."""
    kind: Any = block.bl_rna
    while kind.base.identifier != "ID":
        kind = kind.base
    collections: Any = (each for each in bpy.data.bl_rna.properties if each.type == "COLLECTION")
    return str(next(each.identifier for each in collections if each.fixed_type.identifier == kind.identifier))


def _is_block_type(kind: Any) -> bool:
    return kind is not None and (kind.identifier == "ID" or _is_block_type(kind.base))


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, ID | str | int | float):
        return value
    return sorted(value) if isinstance(value, set) else [_plain(item) for item in value]
