"""The mesh that goes in, laid out as Blender lays it out."""

from collections.abc import Sequence
from dataclasses import dataclass

from .arrays import Array


@dataclass(frozen=True)
class Mirror:
    """A plane in which the mesh will be mirrored. Vertices within `distance` of it join their images."""

    point: Array
    normal: Array
    distance: float


@dataclass(frozen=True)
class Copies:
    """The mesh will be repeated, and vertices within `distance` of the next copy's will join them.

    All is in the space that `placement` (4, 4) maps the mesh to. From one copy to the next is `step` (4, 4), and then
    a shift by the shares `relative` (3,) of the mesh's bounding box.
    """

    placement: Array
    step: Array
    relative: Array
    distance: float


@dataclass(frozen=True)
class SourceMesh:
    """V vertices, E edges and F faces with C corners in all. Nothing here is ever written to."""

    positions: Array  # (V, 3)
    face_starts: Array  # (F + 1,) the first corner of each face, then C
    corner_verts: Array  # (C,)
    edges: Array  # (E, 2), loose edges too
    corner_edges: Array  # (C,) the edge from each corner to the next
    corner_normals: Array | None = None  # (C, 3), of any length; zero where there is none
    marked_edges: Array | None = None  # (E,) bool: marked sharp or fully creased
    edge_creases: Array | None = None  # (E,) from 0 to 1. None is 0
    vertex_creases: Array | None = None  # (V,) from 0 to 1. None is 0
    flat_faces: Array | None = None  # (F,) bool: shaded flat. None is a mesh with no shading at all
    selection: Array | None = None  # (F,) bool: the faces to refine. None is all of them
    relax_weights: Array | None = None  # (V,) from 0 to 1: each vertex's share of `Settings.relax`. None is 1
    poses: Sequence[Array] = ()  # (V, 3) each: vertices that part in any pose are not welded
    mirrors: Sequence[Mirror | Copies] = ()
    # The data that will be carried. Faces are never merged across a jump in it, or a non-zero edge value.
    corner_data: Sequence[Array] = ()
    face_data: Sequence[Array] = ()
    edge_data: Sequence[Array] = ()
