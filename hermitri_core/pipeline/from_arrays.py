"""Turn a caller's arrays into a `SourceMesh`, or say what is wrong with them."""

from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array, mask_of, max_by, ranks, starts_of
from ..checks import finite_array, index_array, real_array
from ..errors import HermitriError
from ..source import SourceMesh
from ..topology.mesh import Mesh, next_corners, repeated_corners
from ..triangles import unique_edges


def source_from_arrays(
    vertices: Any,
    faces: Any,
    normals: Any,
    sharp_edges: Any,
    selection: Any,
    relax: Any = None,
    creases: Any = None,
    vertex_creases: Any = None,
) -> SourceMesh:
    positions = real_array(vertices, "vertices")
    if positions.size and (positions.ndim != 2 or positions.shape[1] != 3):
        raise HermitriError(f"vertices has shape {positions.shape}: give an array of shape (V, 3)")
    sizes, vert = _corners(faces)
    vert = index_array(vert, "faces", "vertex", len(positions))
    corner_normals = None if normals is None else _corner_normals(normals, vert, len(positions))
    selected = None if selection is None else _selection(selection, len(sizes))

    starts = starts_of(sizes)
    distinct = _unpadded(starts, vert)
    if not distinct.all():
        lengths = np.add.reduceat(distinct, starts[:-1], dtype=np.intp)
        has_area = lengths >= 3
        distinct &= np.repeat(has_area, sizes)
        starts, vert = starts_of(lengths[has_area]), vert[distinct]
        corner_normals = None if corner_normals is None else corner_normals[distinct]
        selected = None if selected is None else selected[has_area]
    mesh = Mesh.from_faces(len(positions), starts, vert)
    if _has_repeats(mesh):
        vertex = vert[repeated_corners(mesh.face, vert)[0]]
        raise HermitriError(f"A face passes through vertex {vertex} twice: split it into two faces there")
    edge_creases = None if creases is None and sharp_edges is None else _edge_creases(creases, sharp_edges, mesh)
    if vertex_creases is not None:
        vertex_creases = _weights(vertex_creases, "vertex_creases", "vertex", len(positions))
    return SourceMesh(
        positions,
        starts,
        vert,
        mesh.edges,
        mesh.edge,
        corner_normals=corner_normals,
        marked_edges=None if edge_creases is None else edge_creases >= 1,
        edge_creases=edge_creases,
        vertex_creases=vertex_creases,
        selection=selected,
        relax_weights=None if relax is None else _weights(relax, "relax", "vertex", len(positions)),
    )


def face_indices(faces: Any, source: SourceMesh) -> Array:
    """For each of the caller's faces, its index in the source made from them, or -1 if it was a line or a point."""
    if len(faces) == len(source.face_starts) - 1:
        return np.arange(len(faces))
    sizes, vert = _corners(faces)
    starts = starts_of(sizes)
    has_area = np.add.reduceat(_unpadded(starts, vert), starts[:-1], dtype=np.intp) >= 3
    return np.where(has_area, ranks(has_area), -1)


def edge_mask(pairs: Any, name: str, source: SourceMesh) -> Array:
    """The edges of a source made from arrays that a caller names by pairs of vertices."""
    mesh = Mesh(len(source.positions), source.face_starts, source.corner_verts, source.corner_edges, source.edges)
    return mask_of(_edges_between(pairs, name, mesh), mesh.edge_count)


def _unpadded(starts: Array, vert: Array) -> Array:
    """A mask of corners. A vertex listed twice in a row is how a triangle is padded to a quad."""
    distinct: Array = vert != vert[next_corners(starts)]
    return distinct


def _weights(values: Any, name: str, item: str, count: int) -> Array:
    weights = finite_array(values, name, (count,))
    if len(wrong := np.flatnonzero((weights < 0) | (weights > 1))):
        raise HermitriError(f"{name} is {weights[wrong[0]]:g} at {item} {wrong[0]}: give numbers from 0 to 1")
    return weights


def _has_repeats(mesh: Mesh) -> bool:
    if mesh.sizes.max(initial=0) <= 4:
        return mesh.common_size != 3 and bool((mesh.vert == mesh.vert[mesh.next[mesh.next]]).any())
    return len(repeated_corners(mesh.face, mesh.vert)) > 0


def _corners(faces: Any) -> tuple[Array, Any]:
    if isinstance(faces, np.ndarray) and faces.ndim == 2:
        sizes, vert = np.full(len(faces), faces.shape[1]), faces.reshape(-1)
    else:
        try:
            sizes, vert = np.array([len(face) for face in faces], np.intp), real_array(list(chain(*faces)), "faces")
        except TypeError:
            raise HermitriError("faces is not a list of faces: give an (F, n) array or lists of indices") from None
    if vert.ndim != 1:
        raise HermitriError("faces is nested too deeply: give an (F, n) array or lists of indices")
    if len(sizes) == 0:
        raise HermitriError("The mesh has no faces: give one that has at least one")
    if sizes.min() < 3:
        raise HermitriError(f"Face {sizes.argmin()} has {sizes.min()} vertices: give every face at least 3")
    return sizes, vert


def _corner_normals(normals: Any, vert: Array, vertex_count: int) -> Array:
    values = real_array(normals, "normals")
    if values.shape == (vertex_count, 3):
        at_corners: Array = values[vert]
        return at_corners
    if values.ndim in (2, 3) and values.shape[-1] == 3 and values.size == 3 * len(vert):
        return values.reshape(-1, 3)
    wanted = f"({vertex_count}, 3) for the vertices or ({len(vert)}, 3) for the corners"
    raise HermitriError(f"normals has shape {values.shape}: give {wanted}")


def _selection(selection: Any, face_count: int) -> Array:
    values = real_array(selection, "selection")
    if np.asarray(selection).dtype != bool:
        return mask_of(index_array(values, "selection", "face", face_count), face_count)
    if values.shape != (face_count,):
        raise HermitriError(f"selection has shape {values.shape}: give a mask of {face_count} faces, or their indices")
    return values.astype(bool)


def _edges_between(pairs: Any, name: str, mesh: Mesh) -> Array:
    ends = index_array(pairs, name, "vertex", mesh.vertex_count)
    if ends.size and (ends.ndim != 2 or ends.shape[1] != 2):
        raise HermitriError(f"{name} has shape {ends.shape}: give pairs of vertex indices")
    ends = np.sort(ends.reshape(-1, 2), axis=1)
    # The mesh lists its edges in the order that `unique_edges` gives, so a pair that adds no edge finds its own.
    first, second = np.concatenate([mesh.edges, ends]).T
    edges, edge = unique_edges(first, second, mesh.vertex_count)
    if len(edges) > mesh.edge_count:
        missing = ends[~np.isin(edge[mesh.edge_count :], edge[: mesh.edge_count])][0]
        raise HermitriError(f"{name} has {missing.tolist()}, which is no edge: give the two ends of an edge")
    return edge[mesh.edge_count :]


def _edge_creases(creases: Any, sharp_edges: Any, mesh: Mesh) -> Array:
    """A sharp edge is fully creased. An edge that is listed twice takes the greater weight."""
    weights = np.zeros(mesh.edge_count)
    if creases is not None:
        try:
            pairs, given = creases
        except (TypeError, ValueError):
            raise HermitriError("creases is not a pair: give (pairs of vertex indices, their weights)") from None
        edges = _edges_between(pairs, "creases", mesh)
        weights = max_by(edges, _weights(given, "creases", "pair", len(edges)), mesh.edge_count)
    if sharp_edges is not None:
        weights[_edges_between(sharp_edges, "sharp_edges", mesh)] = 1
    return weights
