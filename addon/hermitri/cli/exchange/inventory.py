"""What a file holds, read from the file itself, so that a loss shows whether the importer or the exporter caused it.

Each format sorts what it knows into the kinds that formats share. Whatever else it meets goes into `Kind.OTHER` under
the format's own name for it, so that data that nobody foresaw is still missed in the result.
"""

import re
from collections.abc import Iterable
from enum import Enum

NOTICE = re.compile(r"copyright|licen[cs]e|©|\bCC[- ](BY|0)", re.IGNORECASE)
LABEL = "Copyright: "


class Kind(Enum):
    OBJECTS = "objects"  # with a mesh, each instance by itself
    HIDDEN = "hidden objects"
    GROUPS = "groups"
    LINES = "lines"
    MATERIALS = "materials"
    SHADING = "material settings"  # beyond color, metal, roughness and the like
    TEXTURES = "textures"
    UV_MAPS = "UV maps"
    COLORS = "colors"
    ATTRIBUTES = "attributes"
    BONES = "bones"
    SHAPE_KEYS = "shape keys"
    CLIPS = "animation"
    VARIANTS = "variants"
    CAMERAS = "cameras"
    LIGHTS = "lights"
    CREDITS = "copyright"
    OTHER = "other data"


# The names of what there is of each kind. A thing with no name has an empty one.
Inventory = dict[Kind, list[str]]


def distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def longest(lists: Iterable[list[str]]) -> list[str]:
    """The longest of several meshes' lists of layers. A sum would change when a format merges the meshes."""
    return max(lists, key=len, default=[])


def tilings(textures: Iterable[Iterable[str]]) -> list[str]:
    """A name for each tiling other than plain repetition. A texture is given as its 3MF tile styles in U and V."""
    ways = (distinct("clamp" if style == "none" else style for style in styles) for styles in textures)
    return distinct(f"{' and '.join(way)} tiling" for way in ways if way != ["wrap"])


def unnamed(count: int) -> list[str]:
    return [""] * count


def notices_in(comments: Iterable[str]) -> list[str]:
    return [comment.strip().removeprefix(LABEL) for comment in comments if NOTICE.search(comment)]


def as_comments(credit: str) -> list[str]:
    return [line if NOTICE.search(line) else LABEL + line for line in credit.splitlines() if line.strip()]
