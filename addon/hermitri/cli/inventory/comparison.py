"""Takes the inventory of the input and of the result, and names what is missing."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from ..exchange.passage import Passage
from ..exchange.three_mf_package import Package
from ..exchange.usd_file import HAS_PXR, openable
from ..formats import format_of
from ..jobs import listed
from . import fbx, gltf, obj, ply, scene, stl, usd
from .kinds import Inventory, Kind

TAKERS: dict[str, Callable[[Path], Inventory]] = {
    "OBJ": obj.take,
    "STL": stl.take,
    "PLY": ply.take,
    "3MF": lambda path: Package(path).inventory(),
    "glTF": gltf.take,
    "FBX": fbx.take,
    "USD": usd.take if HAS_PXR else lambda path: scene.take(),
    "Blender": lambda path: scene.take(),
    "survey": lambda path: {},
}
# Of the other kinds nothing is lost while the result has as many, since formats rename things.
BY_NAME = (Kind.SHADING, Kind.ATTRIBUTES, Kind.OTHER)
NAMES_IN_WARNING = 3


class Audit:
    def __init__(self, passage: Passage) -> None:
        """To be made once the input is the open scene."""
        self._passage = passage
        self._given = self._take(passage.input)
        missing = [_plain(name) for name in passage.missing_textures]
        self._given[Kind.TEXTURES] = [
            name for name in self._given.get(Kind.TEXTURES, []) if _plain(name) not in missing
        ]

    def names(self, kind: Kind) -> list[str]:
        """In the input."""
        return self._given.get(kind, [])

    def warn_of_losses(self, result: Path) -> None:
        source, target = self._passage.input_format, format_of(result)
        if source == target == "Blender" or not any(self._given.values()):
            return
        kept = self._take(result)
        if not kept:
            return
        renamed = self._passage.renamed if target != "PLY" else {}
        kept[Kind.ATTRIBUTES] = [renamed.get(name, name) for name in kept.get(Kind.ATTRIBUTES, [])]
        losses = {kind: lost for kind in Kind if (lost := _lost(kind, self._given, kept))}
        if source == "glTF" and target == "Blender":
            losses.pop(Kind.SHADING, None)  # They are nodes there.
        if target == "USD" and len(self._given.get(Kind.CLIPS, [])) > 1:
            losses.pop(Kind.CLIPS, None)  # Its writer has said that it holds one.
        if losses:
            merges = target in ("STL", "PLY")
            phrases = [_phrase(kind, names, merges) for kind, names in losses.items()]
            self._passage.warn(f"Not in the {target} result: {'; '.join(phrases)}")

    def _take(self, path: Path) -> Inventory:
        try:
            return TAKERS[format_of(path)](openable(path, self._passage.scratch))
        except MemoryError:
            raise
        # Blender reads files that are too odd for these short parsers, and that is no reason to refuse one.
        except Exception as error:
            self._passage.warn(f"'{path.name}' could not be checked for lost data ({error!r:.80}): look at the result")
            return {}


def _lost(kind: Kind, given: Inventory, kept: Inventory) -> list[str]:
    names = given.get(kind, [])
    held = kept.get(kind, [])
    if kind is Kind.CREDITS:
        return [] if held else names[:1] and [""]
    if kind not in BY_NAME and len(held) >= len(names):
        return []
    if kind is Kind.HIDDEN:
        held = held + kept.get(Kind.OBJECTS, [])
    # Each name in the result answers for one in the input.
    spare = Counter(map(_plain, held))
    new = set(held) - set(names)
    lost = []
    for name in names:
        spare[_plain(name)] -= 1
        if spare[_plain(name)] < 0 and not _is_merged_or_split(kind, name, new):
            lost.append(name)
    return lost or ([""] if kind not in BY_NAME and not all(names) else [])


def _is_merged_or_split(kind: Kind, name: str, held: set[str]) -> bool:
    """Exporters merge two images into one called "first-second", and split a vector into an attribute per axis."""
    if kind is Kind.TEXTURES:
        halves = (
            half
            for each in held
            for dash in re.finditer("-", each)
            for half in (each[: dash.start()], each[dash.end() :])
        )
        return _plain(name) in map(_plain, halves)
    return kind is Kind.ATTRIBUTES and {_plain(name) + axis for axis in "xyz"} <= set(map(_plain, held))


def _plain(name: str) -> str:
    """Without what formats change in a name: its case, its punctuation, and an extension or Blender's ".001"."""
    return "".join(filter(str.isalnum, re.sub(r"(\.\w{3,4})+$", "", name).casefold()))


def _phrase(kind: Kind, names: list[str], merges_objects: bool) -> str:
    label = "the division into objects" if kind is Kind.OBJECTS and merges_objects else kind.value
    named = [name for name in dict.fromkeys(names) if name]
    if kind is Kind.OTHER:
        return listed(named, 2 * NAMES_IN_WARNING)
    return f"{label} ({listed(named, NAMES_IN_WARNING)})" if named else label
