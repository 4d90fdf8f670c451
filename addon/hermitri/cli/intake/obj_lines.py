"""Sorts and checks the lines of an OBJ file in bulk.

With every digit made a 9, millions of lines have only some hundred different shapes, and each is judged once.
"""

import re
from enum import IntEnum

import numpy as np

from ...core import Array
from .checks import MAP_DIGITS

ALL_NINES = bytes.maketrans(b"012345678", b"999999999")
NUMBER_SHAPE = rb" +[-+]?(?:9+\.?9*|\.9+)(?:[eE][-+]?9+)?"
CORNER_SHAPE = rb" +-?9+(?:/(?:-?9+)?){0,2}"
MAY_BE_LARGE = re.compile(rb"[ +-]9{%d}|[eE]\+?9" % MAP_DIGITS)


class Line(IntEnum):
    PLAIN = 0  # Blender can have it as it is
    VERTEX = 1
    FACE = 2
    UV = 3
    NORMAL = 4
    ODD = 5  # to be looked at by itself


SOUND_SHAPES = {
    Line.VERTEX: re.compile(rb" *v(?:%s){3,} *" % NUMBER_SHAPE),
    Line.FACE: re.compile(rb" *f(?:%s){3,} *" % CORNER_SHAPE),
    Line.UV: re.compile(rb" *vt(?:%s){1,3} *" % NUMBER_SHAPE),
    Line.NORMAL: re.compile(rb" *vn(?:%s){3} *" % NUMBER_SHAPE),
    Line.PLAIN: re.compile(rb" *(?:s +\w+)? *"),
}


class _KindOfShape(dict[bytes, int]):
    def __missing__(self, shape: bytes) -> int:
        kind = self[shape] = next(
            (kind.value for kind, rule in SOUND_SHAPES.items() if rule.fullmatch(shape)), Line.ODD
        )
        return kind


class ObjLines:
    """The lines of a text, numbered from 0. An edit leaves the numbers as they are."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        self._edits: dict[int, bytes] = {}
        self._breaks = np.concatenate([[-1], np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), [len(text)]])
        known = _KindOfShape()
        self.kinds = np.frombuffer(bytearray(map(known.__getitem__, text.translate(ALL_NINES).split(b"\n"))), np.uint8)
        self.may_be_large = any(MAY_BE_LARGE.search(shape) for shape in known if shape.lstrip().startswith(b"v "))

    def __getitem__(self, row: int) -> bytes:
        return self._edits[row] if row in self._edits else self._text[self._breaks[row] + 1 : self._breaks[row + 1]]

    def __setitem__(self, row: int, line: bytes) -> None:
        self._edits[row] = line

    def rows(self, kind: Line) -> Array:
        return np.flatnonzero(self.kinds == kind)

    def edited(self) -> bytes:
        pieces = []
        start = 0
        for row, line in sorted(self._edits.items()):
            pieces += [self._text[start : self._breaks[row] + 1], line]
            start = self._breaks[row + 1]
        return b"".join([*pieces, self._text[start:], b"\n"])
