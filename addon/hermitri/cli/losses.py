"""Compares the inventories of the input and the result, and names what is missing."""

import re
from collections import Counter

from .exchange.context import ConversionContext, ModelFile
from .exchange.inventory import Inventory, Kind
from .jobs import Say, listed

# Of the other kinds nothing is lost while the result has as many, since formats rename things.
BY_NAME = (Kind.SHADING, Kind.ATTRIBUTES, Kind.OTHER)
NAMES_IN_WARNING = 3


def take_inventory(file: ModelFile, warn: Say) -> Inventory:
    try:
        return file.inventory()
    except MemoryError:
        raise
    # Blender reads files that are too odd for these short parsers, and that is no reason to refuse one.
    except Exception as error:
        warn(f"'{file.path.name}' could not be checked for lost data ({error!r:.80}): look at the result")
        return {}


def warn_of_losses(given: Inventory, result: ModelFile, context: ConversionContext) -> None:
    source, target = context.source.format, result.format
    if source == target == "Blender" or not any(given.values()) or not (kept := take_inventory(result, context.warn)):
        return
    missing = set(map(_plain, context.missing_textures))
    given = given | {Kind.TEXTURES: [name for name in given.get(Kind.TEXTURES, []) if _plain(name) not in missing]}
    if target != "PLY":
        kept[Kind.ATTRIBUTES] = [context.renamed.get(name, name) for name in kept.get(Kind.ATTRIBUTES, [])]
    losses = {kind: lost for kind in Kind if (lost := _lost(kind, given, kept))}
    if source == "glTF" and target == "Blender":
        losses.pop(Kind.SHADING, None)  # The importer turns glTF's extensions into nodes, which have other names.
    if target == "USD" and len(given.get(Kind.CLIPS, [])) > 1:
        losses.pop(Kind.CLIPS, None)  # The writer has already warned that USD holds one animation.
    if losses:
        phrases = [_phrase(kind, names, merges_objects=target in ("STL", "PLY")) for kind, names in losses.items()]
        context.warn(f"Not in the {target} result: {'; '.join(phrases)}")


def _lost(kind: Kind, given: Inventory, kept: Inventory) -> list[str]:
    names = given.get(kind, [])
    held = kept.get(kind, [])
    if kind is Kind.CREDITS:
        return [] if held else names[:1] and [""]
    if kind not in BY_NAME and len(held) >= len(names):
        return []
    if kind is Kind.HIDDEN:
        held = held + kept.get(Kind.OBJECTS, [])
    # One name in the result matches only one in the input.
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
    """A name without what formats change: its case, its punctuation, and an extension or Blender's ".001"."""
    return "".join(filter(str.isalnum, re.sub(r"(\.\w{3,4})+$", "", name).casefold()))


def _phrase(kind: Kind, names: list[str], merges_objects: bool) -> str:
    label = "the division into objects" if kind is Kind.OBJECTS and merges_objects else kind.value
    named = [name for name in dict.fromkeys(names) if name]
    if kind is Kind.OTHER:
        return listed(named, 2 * NAMES_IN_WARNING)
    return f"{label} ({listed(named, NAMES_IN_WARNING)})" if named else label
