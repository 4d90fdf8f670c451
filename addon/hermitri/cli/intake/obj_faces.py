"""A close look at each face of an OBJ file. It is slow, and so only taken when Blender has dropped some."""

import numpy as np

from ...decoding import damaged
from .obj_lines import Line, ObjLines

# The lists that a corner "v/vt/vn" points into.
CORNER_LISTS = (Line.VERTEX, Line.UV, Line.NORMAL)


def vertex_numbers(corners: list[str], row: int) -> list[int]:
    try:
        return [int(corner.partition("/")[0]) for corner in corners]
    except ValueError:
        raise damaged(f"the face on line {row + 1} has a corner that is not a whole number") from None


def mend_faces(lines: ObjLines) -> int:
    """Move the lists above the faces, and drop references to UVs and normals that the lists lack.

    Returns how many faces had such references.
    """
    list_rows = [lines.rows(kind) for kind in CORNER_LISTS]
    totals = [len(rows) for rows in list_rows]
    face_rows = lines.rows(Line.FACE)
    counts_so_far = np.column_stack([np.searchsorted(rows, face_rows) for rows in list_rows])
    flawed = 0
    for row, so_far in zip(face_rows.tolist(), counts_so_far.tolist(), strict=True):
        preamble, _, face = lines[row].decode().rpartition("\n")
        corners = [_from_the_start(corner, so_far) for corner in face.split()[1:]]
        vertices, *references = zip(*corners, strict=True)
        if max(vertices) > totals[0]:
            raise damaged(f"it refers to vertex {max(vertices)} and has only {totals[0]}")
        if min(vertices) < 1:
            raise damaged(f"the face on line {row + 1} refers to a vertex before the first")
        is_whole = [min(each) > 0 and max(each) <= total for each, total in zip(references, totals[1:], strict=True)]
        flawed += any(any(each) and not whole for each, whole in zip(references, is_whole, strict=True))
        layout = "{0}" + ("/{1}" if is_whole[0] else "/" * is_whole[1]) + "/{2}" * is_whole[1]
        lines[row] = f"{preamble}\nf {' '.join(layout.format(*corner) for corner in corners)}".encode()

    late = [row for rows in list_rows for row in rows[rows > face_rows[0]].tolist()]
    first = int(face_rows[0])
    lines[first] = b"\n".join([*(lines[row] for row in late), lines[first]])
    for row in late:
        lines[row] = b""
    return flawed


def _from_the_start(corner: str, so_far: list[int]) -> list[int]:
    """The three numbers, with 0 for none. A negative one counts back from the face's line."""
    numbers = [int(word) if word.removeprefix("-").isdecimal() else 0 for word in f"{corner}//".split("/")[:3]]
    return [number + count + 1 if number < 0 else number for number, count in zip(numbers, so_far, strict=True)]
