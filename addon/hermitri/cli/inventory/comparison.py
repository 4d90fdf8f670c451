"""Takes the inventory of the input and of the result, and names what is missing."""

import re
from collections.abc import Callable
from pathlib import Path

from ..exchange.passage import Passage
from ..exchange.usd_file import HAS_PXR, openable
from ..formats import format_of
from ..jobs import listed
from . import fbx, gltf, obj, ply, scene, stl, three_mf, usd
from .kinds import Inventory, Kind

TAKERS: dict[str, Callable[[Path], Inventory]] = {
    "OBJ": obj.take,
    "STL": stl.take,
    "PLY": ply.take,
    "3MF": three_mf.take,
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
    plain = set(map(_plain, held))
    # Exporters merge two images into one with both names, and split an attribute into one for each axis.
    may_be_within = kind in (Kind.TEXTURES, Kind.ATTRIBUTES)
    lost = [name for name in names if _plain(name) not in plain]
    lost = [name for name in lost if not (may_be_within and name and any(_plain(name) in each for each in plain))]
    return lost or ([""] if kind not in BY_NAME and not all(names) else [])


def _plain(name: str) -> str:
    """Without what formats change in a name: its case, its punctuation, and an extension or Blender's ".001"."""
    return "".join(filter(str.isalnum, re.sub(r"(\.\w{3,4})+$", "", name).casefold()))


def _phrase(kind: Kind, names: list[str], merges_objects: bool) -> str:
    label = "the division into objects" if kind is Kind.OBJECTS and merges_objects else kind.value
    named = [name for name in dict.fromkeys(names) if name]
    if kind is Kind.OTHER:
        return listed(named, 2 * NAMES_IN_WARNING)
    return f"{label} ({listed(named, NAMES_IN_WARNING)})" if named else label
