"""The tree of records in an FBX file, binary or ASCII."""

import re
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from ...decoding import decode

BINARY_MAGIC = b"Kaydara FBX Binary"
# In a binary file, this stands between an object's name and its class.
CLASS_MARK = "\0\1"
TEXT_RECORD = re.compile(r'^[ \t]*(?:(\w+):((?:"[^"\n]*"|[^{"\n])*+)(\{)?|(\}))', re.MULTILINE)
# Longer lines are arrays and embedded images.
LONGEST_VALUES = 2000


@dataclass
class FbxRecord:
    key: str
    values: list[str] = field(default_factory=list)
    children: list["FbxRecord"] = field(default_factory=list)

    def all(self, key: str) -> list["FbxRecord"]:
        return [child for child in self.children if child.key == key]

    def first(self, key: str) -> "FbxRecord":
        return next(iter(self.all(key)), FbxRecord(key))

    @property
    def name(self) -> str:
        """An object's values end with its name and its subclass."""
        text = self.values[-2] if len(self.values) > 1 else "".join(self.values)
        return text.partition(CLASS_MARK)[0] if CLASS_MARK in text else text.split("::", 1)[-1]


def is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(BINARY_MAGIC)) == BINARY_MAGIC


def read_records(path: Path) -> FbxRecord:
    if is_binary(path):
        root, _ = import_module("io_scene_fbx.parse_fbx").parse(str(path))
        return _from_binary(root)
    open_records = [FbxRecord("")]
    for key, values, opens, closes in TEXT_RECORD.findall(decode(path.read_bytes(), lambda warning: None)):
        if closes:
            del open_records[max(len(open_records) - 1, 1) :]
            continue
        words = re.findall(r'"([^"]*)"|([^,\s]+)', values) if len(values) < LONGEST_VALUES else []
        record = FbxRecord(key, [quoted or bare for quoted, bare in words])
        open_records[-1].children.append(record)
        if opens:
            open_records.append(record)
    return open_records[0]


def take_names(root: FbxRecord) -> list[str]:
    """Those with some curve in them. Many exporters add an empty one."""
    objects = root.first("Objects")
    links = [link.values[1:3] for link in root.first("Connections").all("C")]
    reached = {curve.values[0] for curve in objects.all("AnimationCurve")}
    for _ in ("to its curve node", "to the layer", "to the take"):
        reached = {parent for child, parent in links if child in reached}
    return [take.name for take in objects.all("AnimationStack") if take.values[0] in reached]


def _from_binary(element: Any) -> FbxRecord:
    values = [
        value[:LONGEST_VALUES].decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in element.props
        if isinstance(value, bytes | int)
    ]
    return FbxRecord(element.id.decode(errors="replace"), values, [_from_binary(child) for child in element.elems])
