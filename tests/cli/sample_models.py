"""Model files written and read without Blender, so that Blender is never the judge of its own output."""

import base64
import io
import json
import struct
import zlib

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


def ply_text(vertex_columns=(), face_columns=(), comments=(), vertices=VERTICES, kind="float"):
    """A column is its declaration, as in "uchar red", and its value on each row."""
    lines = ["ply", "format ascii 1.0", *(f"comment {comment}" for comment in comments)]
    lines += [f"element vertex {len(vertices)}", *(f"property {kind} {axis}" for axis in "xyz")]
    lines += [f"property {name}" for name, _ in vertex_columns]
    lines += [f"element face {len(FACES)}", "property list uchar int vertex_indices"]
    lines += [*(f"property {name}" for name, _ in face_columns), "end_header"]
    lines += [words([*row, *(values[i] for _, values in vertex_columns)]) for i, row in enumerate(vertices)]
    lines += [words([3, *row, *(values[i] for _, values in face_columns)]) for i, row in enumerate(FACES)]
    return "\n".join(lines) + "\n"


def ply_tables(path):
    """The header, and the rows of each element of a binary PLY as dictionaries."""
    header, _, body = path.read_bytes().partition(b"end_header\n")
    codes = {"uchar": "B", "int": "i", "float": "f", "double": "d"}
    stream = io.BytesIO(body)

    def take(kind):
        return struct.unpack(f"<{codes[kind]}", stream.read(struct.calcsize(codes[kind])))[0]

    def value(kinds):
        return [take(kinds[2]) for _ in range(take(kinds[1]))] if kinds[0] == "list" else take(kinds[0])

    tables = {}
    for block in header.decode().split("element ")[1:]:
        (name, count), *properties = map(str.split, block.splitlines())
        tables[name] = [{each[-1]: value(each[1:]) for each in properties} for _ in range(int(count))]
    assert not stream.read()
    return header.decode(), tables


def obj_rows(path, keyword="v"):
    lines = map(str.split, path.read_text().splitlines())
    return np.array([line[1:] for line in lines if line[:1] == [keyword]], float)


def obj_faces(path):
    """Each face's group, material and center."""
    vertices = obj_rows(path)[:, :3]
    state = {"g": None, "usemtl": None}
    faces = []
    for keyword, _, rest in (line.partition(" ") for line in path.read_text().splitlines()):
        if keyword in state:
            state[keyword] = rest
        elif keyword == "f":
            corners = [int(corner.partition("/")[0]) - 1 for corner in rest.split()]
            faces.append((state["g"], state["usemtl"], vertices[corners].mean(axis=0)))
    return faces


def glb_values(path, accessor):
    document, data = gltf_document(path), path.read_bytes()
    entry = document["accessors"][accessor]
    start = (
        28 + struct.unpack_from("<I", data, 12)[0] + document["bufferViews"][entry["bufferView"]].get("byteOffset", 0)
    )
    dtype = {5121: np.uint8, 5123: np.uint16, 5126: np.float32}[entry["componentType"]]
    width = 1 if entry["type"] == "SCALAR" else int(entry["type"][-1])
    values = np.frombuffer(data, dtype, entry["count"] * width, start).reshape(-1, width)
    return values / np.iinfo(dtype).max if entry.get("normalized") else values


def gltf_with(attributes=(), primitive=(), **document):
    """The octahedron, with more attributes as arrays of bytes or floats, and more keys."""
    arrays = {
        "POSITION": np.array(VERTICES, np.float32),
        **dict(attributes),
        "": np.array(FACES, np.uint8).reshape(-1, 1),
    }
    data, views, accessors = b"", [], []
    for index, values in enumerate(arrays.values()):
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes})
        kind = "SCALAR" if values.shape[1] == 1 else f"VEC{values.shape[1]}"
        code = 5121 if values.dtype == np.uint8 else 5126
        accessors.append({"bufferView": index, "componentType": code, "count": len(values), "type": kind})
        data += values.tobytes()
    numbers = {name: index for index, name in enumerate(arrays) if name}
    return {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "Ball", "mesh": 0}],
        "meshes": [{"primitives": [{"attributes": numbers, "indices": len(numbers), **dict(primitive)}]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data), "uri": f"data:;base64,{base64.b64encode(data).decode()}"}],
        **document,
    }


def png():
    """One magenta pixel."""

    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0)
    pixels = zlib.compress(bytes([0, 255, 0, 255]))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")


def farthest_miss(wanted, found):
    """How far the worst of the wanted points is from the nearest that was found."""
    return np.linalg.norm(np.array(wanted)[:, None] - np.array(found), axis=2).min(axis=1).max()
