"""Add patches to a BMesh, with the data of their surroundings. Edit mode has no bulk path for this."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from bmesh.types import BMEdge, BMesh, BMFace, BMLoop, BMVert

from ..core import FilledHole, OpenBorder

# The kinds of layer that are blended. The others are copied from the nearest element on the border.
_BLENDED = ("float", "float_vector", "float_color", "color")
# These mark single vertices of the border, and mean nothing between them.
_MARKS = ("crease_vert", "bevel_weight_vert")


def add_patches(elements: BMesh, holes: list[FilledHole]) -> list[BMFace]:
    """The holes number the elements as they are now. Returns the new faces."""
    vertices, faces = list(elements.verts), list(elements.faces)
    starts = np.cumsum([0, *(len(face.loops) for face in faces)]).tolist()
    added: list[BMFace] = []
    for hole in holes:
        border, outside = [vertices[i] for i in hole.vertices], hole.faces.tolist()
        corners = [[faces[f].loops[c - starts[f]] for f, c in zip(outside, row, strict=True)] for row in hole.corners]
        patch_vertices = border + _add_vertices(elements, hole, border)
        added += _add_faces(elements, hole, patch_vertices, corners)
        _mark_creases(elements, hole, patch_vertices)
    for sequence in elements.verts, elements.edges, elements.faces:
        sequence.index_update()
    elements.normal_update()
    return added


def select_outcome(elements: BMesh, vertices: list[BMVert], faces: list[BMFace], left_open: list[OpenBorder]) -> None:
    """Select these faces and borders alone. `vertices` are those that the borders number."""
    for sequence in elements.faces, elements.edges, elements.verts:
        for element in [each for each in sequence if each.select]:
            element.select_set(False)
    elements.select_history.clear()
    for face in faces:
        face.select_set(True)
    for border in left_open:
        for pair in border.edges:
            if edge := _edge(elements, vertices[pair[0]], vertices[pair[1]]):
                edge.select_set(True)


def _edge(elements: BMesh, first: BMVert, second: BMVert) -> BMEdge | None:
    return elements.edges.get([first, second])


def _layers(collections: Any, kinds: tuple[str, ...]) -> Iterator[Any]:
    for kind in kinds:
        yield from getattr(collections, kind).values()


def _store(targets: list[Any], layer: Any, values: Any) -> None:
    for target, value in zip(targets, (values[:, 0] if values.shape[1] == 1 else values).tolist(), strict=True):
        target[layer] = value


def _add_vertices(elements: BMesh, hole: FilledHole, border: list[Any]) -> list[BMVert]:
    nearest = hole.nearest_vertices().tolist()
    points = hole.posed(np.array([vertex.co for vertex in border]))  # The patch may have been fitted to a shape key.
    new: list[Any] = [elements.verts.new(point, border[i]) for point, i in zip(points.tolist(), nearest, strict=True)]
    layers = elements.verts.layers
    for vertex in new:
        vertex.hide = False
    for layer in _layers(layers, _BLENDED):
        values = np.array([vertex[layer] for vertex in border]).reshape(len(border), -1)
        _store(new, layer, hole.vertex_values(values * (layer.name not in _MARKS)))
    for layer in layers.shape.values():
        _store(new, layer, hole.posed(np.array([vertex[layer] for vertex in border])))
    for layer in layers.deform.values():
        groups = sorted({group for vertex in border for group, _ in vertex[layer].items()})
        weights = np.array([[vertex[layer].get(group, 0.0) for group in groups] for vertex in border])
        for vertex, row in zip(new, hole.vertex_values(weights).tolist(), strict=True):
            vertex[layer].clear()
            for group, weight in zip(groups, row, strict=True):
                if weight > 0:
                    vertex[layer][group] = weight
    return new


def _add_faces(elements: BMesh, hole: FilledHole, vertices: list[BMVert], outside: list[list[Any]]) -> list[BMFace]:
    """`outside` has the corners at the starts of the border's edges, then those at their ends."""
    mesh, faces = hole.patch.mesh, []
    corners: list[BMLoop] = []
    starts, vert = mesh.face_starts.tolist(), mesh.vert.tolist()
    for index, edge in enumerate(hole.nearest_edges.tolist()):
        example = outside[0][edge]
        face = elements.faces.new([vertices[i] for i in vert[starts[index] : starts[index + 1]]], example.face)
        face.hide_set(False)
        faces.append(face)
        for corner in face.loops:
            corner.copy_from(example)
        corners += face.loops  # Copying has invalidated the objects above.
    for layer in _layers(elements.loops.layers, _BLENDED):
        values = np.array([[corner[layer] for corner in row] for row in outside])
        _store(corners, layer, hole.corner_values(values.reshape(2, len(outside[0]), -1)))
    for layer in elements.loops.layers.uv.values():
        values = np.array([[corner[layer].uv for corner in row] for row in outside])
        for corner, uv in zip(corners, hole.corner_values(values, is_texture=True).tolist(), strict=True):
            corner[layer].uv = uv
            corner[layer].pin_uv = False
    return faces


def _mark_creases(elements: BMesh, hole: FilledHole, vertices: list[BMVert]) -> None:
    """A crease across the patch takes the marks, such as sharp and seam, of the edge that it continues."""
    own = set(vertices)
    for start, first, second in hole.crease_edges().tolist():
        before, edge = vertices[start], _edge(elements, vertices[first], vertices[second])
        candidates = [each for each in before.link_edges if each.other_vert(before) not in own]
        if edge is not None and candidates:
            example = max(candidates, key=lambda each: each.calc_face_angle(0.0))
            edge.smooth, edge.seam = example.smooth, example.seam
            edge.copy_from(example)
