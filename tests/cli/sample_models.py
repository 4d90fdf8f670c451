"""Model files written and read without Blender, so that Blender is never the judge of its own output."""

import json
import struct

import numpy as np

# An octahedron. Rounded at every edge, it refines to nearly the unit sphere.
VERTICES = [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)]
FACES = [(0, 2, 4), (2, 1, 4), (1, 3, 4), (3, 0, 4), (2, 0, 5), (1, 2, 5), (3, 1, 5), (0, 3, 5)]


def words(values):
    return " ".join(map(str, values))


def obj_text(vertices=VERTICES, faces=FACES, before_faces=()):
    lines = [f"v {words(vertex)}" for vertex in vertices]
    lines += [*before_faces, *(f"f {words(index + 1 for index in face)}" for face in faces)]
    return "\n".join(lines) + "\n"


def ascii_stl():
    lines = ["solid ball"]
    for face in FACES:
        corners = [f"vertex {words(VERTICES[index])}" for index in face]
        lines += ["facet normal 0 0 0", "outer loop", *corners, "endloop", "endfacet"]
    return "\n".join([*lines, "endsolid ball\n"])


def binary_stl(title=b"ball"):
    facets = [struct.pack("<12x9f2x", *(x for index in face for x in VERTICES[index])) for face in FACES]
    return struct.pack("<80sI", title, len(FACES)) + b"".join(facets)


def ply_header(encoding):
    lines = ["ply", f"format {encoding} 1.0", f"element vertex {len(VERTICES)}"]
    lines += [f"property float {axis}" for axis in "xyz"]
    lines += [f"element face {len(FACES)}", "property list uchar int vertex_indices", "end_header\n"]
    return "\n".join(lines)


def ascii_ply():
    rows = [*VERTICES, *((3, *face) for face in FACES)]
    return ply_header("ascii") + "".join(f"{words(row)}\n" for row in rows)


def binary_ply(order="<"):
    rows = [struct.pack(f"{order}3f", *vertex) for vertex in VERTICES]
    rows += [struct.pack(f"{order}B3i", 3, *face) for face in FACES]
    return ply_header("binary_little_endian" if order == "<" else "binary_big_endian").encode() + b"".join(rows)


def stl_triangles(path):
    """(T, 3, 3) corner positions."""
    return np.frombuffer(path.read_bytes(), [("normal", "<f4", 3), ("xyz", "<f4", (3, 3)), ("", "<u2")], -1, 84)["xyz"]


def gltf_document(path):
    data = path.read_bytes()
    if data.startswith(b"glTF"):
        data = data[20 : 20 + struct.unpack_from("<I", data, 12)[0]]
    return json.loads(data)


def gltf_triangle_counts(document):
    """By node name."""
    counts = [
        sum(document["accessors"][part["indices"]]["count"] for part in mesh["primitives"]) // 3
        for mesh in document["meshes"]
    ]
    return {node["name"]: counts[node["mesh"]] for node in document["nodes"] if "mesh" in node}


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))
