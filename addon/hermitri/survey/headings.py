"""What a column's heading says: which axis it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

LONGITUDES = ("longitude", "lon", "long", "lng", "longitud")
LATITUDES = ("latitude", "lat", "latitud")
DEPTHS = ("depth", "tiefe", "profondeur", "profundidad")
METERS_PER_UNIT = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["ft", "feet", "usft", "ftus"], 0.3048),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}

# For each axis, groups of words from the surest to the least sure. N may be a number, and H an instrument's height.
_AXIS_WORDS = (
    [("easting", "eastings", "east", "rechtswert", "rechts", "ost", "est", "este"), ("x",), ("e", "rw"), LONGITUDES],
    [("northing", "northings", "north", "hochwert", "hoch", "nord", "norte"), ("y",), ("n", "hw"), LATITUDES],
    [
        ("z", "elevation", "elev", "rl", "cota", "quota"),
        ("height", "hohe", "hoehe", "altitude", "alt", "level"),
        ("h", "ht", "el", "ele"),
        DEPTHS,
    ],
)
# Words that make a column something about a coordinate, and not the coordinate.
_ASIDES = re.compile(
    r"rms|sd|std|stdev|sigma|err|error|accuracy|precision|quality|residual|delta|offset|normal|"
    r"antenna|target|instrument|rod|pole|prism|base"
)
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


@dataclass(frozen=True)
class Heading:
    text: str
    words: tuple[str, ...]

    @staticmethod
    def of(cell: str) -> "Heading":
        unaccented = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
        # A word with letters of another alphabet is no known word, whatever Latin letters lie between them.
        parts = [part for part in re.findall(r"[^\W\d_]+", unaccented) if part.isascii()]
        words = (re.sub(r"coord\w*", "", word.lower()) for part in parts for word in _WORDS.findall(part))
        return Heading(cell.lstrip("#/%! ").strip(), tuple(filter(None, words)))

    def says(self, words: tuple[str, ...]) -> bool:
        return any(word in words for word in self.words)

    @property
    def unit(self) -> str | None:
        return next((word for word in self.words if word in METERS_PER_UNIT), None)

    def doubt(self, axis: int) -> tuple[int, int] | None:
        """Lower for a heading that names the axis more plainly, and None for one that does not name it."""
        rank = next((rank for rank, words in enumerate(_AXIS_WORDS[axis]) if self.says(words)), None)
        if rank is None or any(map(_ASIDES.fullmatch, self.words)):
            return None
        return rank, sum(word not in METERS_PER_UNIT for word in self.words)


def axis_columns(headings: dict[int, Heading]) -> list[int | None]:
    """The column that best names each of east, north and height. The plainest names are settled first."""
    claims = sorted(
        (doubt, column, axis)
        for column, heading in headings.items()
        for axis in range(3)
        if (doubt := heading.doubt(axis)) is not None
    )
    chosen: list[int | None] = [None] * 3
    for _, column, axis in claims:
        if chosen[axis] is None and column not in chosen:
            chosen[axis] = column
    return chosen
