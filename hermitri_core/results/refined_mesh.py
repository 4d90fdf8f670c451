"""`RefinedMesh`: a refinement's arrays, and its link to the source."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, starts_of
from ..checks import finite_array, index_array, real_array
from ..errors import HermitriError
from ..pipeline.refinement import Refinement
from ..topology.cells import cut
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from .places import locate
from .regions import Region, find_regions
from .source_faces import find_source_faces
from .surface_points import SurfacePoints, surface_points
from .values import for_each_vertex


class RefinedMesh:
    """What `refine` returns. Face f has the vertices `corner_vertices[face_starts[f]:face_starts[f + 1]]`."""

    def __init__(
        self, refinement: Refinement, face_indices: Array | None = None, moved_to: Array | None = None
    ) -> None:
        """`face_indices` has the refinement's index of each of the caller's faces, or -1."""
        self._refinement, self._moved_to = refinement, moved_to
        source_faces = refinement.analysis.source_mesh.face_count
        self._face_indices = np.arange(source_faces) if face_indices is None else face_indices
        self.vertices = refinement.vertices()
        self.face_starts = refinement.face_starts()
        self.corner_vertices = refinement.corner_verts()

    @cached_property
    def normals(self) -> Array:
        """(N, 3) unit normals of the surface itself. On a crease, the mean of those around it."""
        return self._refinement.normals()

    @cached_property
    def corner_normals(self) -> Array:
        """A unit normal for each of `corner_vertices`, so that a crease has one on each side."""
        return self._refinement.corner_normals()

    @property
    def report(self) -> dict[str, int]:
        """What was found in the source and handled, such as `{"flipped faces": 2}`."""
        return dict(self._refinement.report.counts)

    def triangles(self) -> Array:
        """(T, 3) vertex indices."""
        starts, sizes, vertex = self.face_starts[:-1], np.diff(self.face_starts), self.corner_vertices
        if (sizes == 3).all():
            return vertex.reshape(-1, 3).copy()
        corners = [starts[sizes == 3, None] + np.arange(3), starts[sizes == 4, None] + np.array([0, 1, 2, 0, 2, 3])]
        triangles = [vertex[table].reshape(-1, 3) for table in corners]
        # Quads of patches are convex. Those kept from the source may not be, nor may larger faces.
        kept = (sizes > 3) & self._refinement.whole_faces()
        if kept.any():
            mesh = Mesh.from_faces(
                len(self.vertices), starts_of(sizes[kept]), vertex[np.repeat(kept, sizes)].astype(np.intp)
            )
            cells = cut(Measures(mesh, np.ascontiguousarray(self.vertices.T)), ~mesh.is_inner, False, False)
            triangles[1] = triangles[1][np.repeat(~kept[sizes == 4], 2)]
            triangles.append(cells.mesh.vert.reshape(-1, 3).astype(vertex.dtype))
        return np.concatenate(triangles)

    @cached_property
    def source_faces(self) -> Array:
        """(F,) for each face, the source face that it came from."""
        faces: Array = np.flatnonzero(self._face_indices >= 0)[find_source_faces(self._refinement)]
        return faces

    @cached_property
    def vertex_map(self) -> Array:
        """(V,) for each source vertex, its index in `vertices`, or -1 if it was left out."""
        layout, welded_to = self._refinement.layout, self._refinement.welded_to
        return np.where(layout.kept[welded_to], layout.vertex_index[welded_to], -1)

    @cached_property
    def regions(self) -> list[Region]:
        """The planes, cylinders, cones, spheres, tori and swept profiles that were recognized in the source."""
        if self._moved_to is not None:
            return []
        given = np.flatnonzero(self._face_indices >= 0)
        return [replace(region, faces=given[region.faces]) for region in find_regions(self._refinement.analysis)]

    def interpolate(self, values: ArrayLike) -> Array:
        """(N, ...) from values (V, ...) at the source's vertices. Floats are blended; other types take the nearest."""
        return for_each_vertex(values, len(self._refinement.welded_to), self._refinement.carry_points)

    def evaluate(self, faces: ArrayLike, points: ArrayLike) -> SurfacePoints:
        """The exact surface over `points` (n, 3) on the source's flat `faces` (n,), or all on one face."""
        analysis, shape = self._refinement.analysis, self._refinement.shape
        asked, flat = self._places(faces, points)
        own = self._face_indices[asked]
        positions = (
            analysis.measures.positions if self._moved_to is None else analysis.repaired.positions(self._moved_to)
        )
        cells, uv = locate(analysis, positions, np.maximum(own, 0), flat.T)
        if len(lost := asked[(own < 0) | (cells < 0)]):
            raise HermitriError(f"Face {lost[0]} has no area, so no surface lies over it: give another face")
        mended = analysis.frame.cells.face[cells]
        if len(unrefined := asked[~analysis.selected[mended]]):
            raise HermitriError(f"Face {unrefined[0]} was not refined: add it to the selection")
        is_reversed = np.zeros(len(own), bool)
        if (backs := analysis.repaired.backs) is not None:
            shows_back = analysis.repaired.face_values(backs.is_back)[mended]
            is_reversed = backs.is_reversed[own] & (backs.is_back[own] != shows_back)
        planes = shape.plane_normals[:, mended]
        return surface_points(shape.surface, analysis.frame.cells.mesh, cells, uv, planes, is_reversed)

    def _places(self, faces: ArrayLike, points: ArrayLike) -> tuple[Array, Array]:
        asked, flat = index_array(faces, "faces", "face", len(self._face_indices)), real_array(points, "points")
        flat = flat.reshape(-1, 3) if flat.shape in {(3,), (0,)} else flat
        if asked.ndim > 1:
            raise HermitriError(f"faces has shape {asked.shape}: give one face index, or one for each point")
        count = asked.size if asked.ndim or flat.ndim == 0 else len(flat)
        return np.broadcast_to(asked, count), finite_array(flat, "points", (count, 3))

    def moved(self, vertices: ArrayLike) -> "RefinedMesh":
        """The refinement for other positions (V, 3) of the source's vertices, with the same faces and sharp edges."""
        positions = finite_array(vertices, "vertices", (len(self._refinement.welded_to), 3))
        return RefinedMesh(self._refinement.moved(positions), self._face_indices, positions)
