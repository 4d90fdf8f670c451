"""`refine`: plain arrays in, plain arrays out."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, starts_of
from .pipeline.from_arrays import source_from_arrays
from .pipeline.refinement import Refinement
from .settings import Settings
from .topology.cells import cut
from .topology.measures import Measures
from .topology.mesh import Mesh


class RefinedMesh:
    """What `refine` returns. Face f has the vertices `corner_vertices[face_starts[f]:face_starts[f + 1]]`."""

    def __init__(self, refinement: Refinement) -> None:
        self._refinement = refinement
        self.vertices = refinement.vertices()
        self.face_starts = refinement.face_starts()
        self.corner_vertices = refinement.corner_verts()

    @cached_property
    def normals(self) -> Array:
        """(N, 3) unit normals of the surface itself. On a crease, the mean of those round it."""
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


def refine(
    vertices: ArrayLike,
    faces: ArrayLike | Sequence[Sequence[int]],
    normals: ArrayLike | None = None,
    scheme: str = Settings.scheme,
    segments: int = Settings.segments,
    *,
    tolerance: float = Settings.tolerance,
    sharp: str = Settings.sharp,
    sharp_angle: float = Settings.sharp_angle,
    sharp_edges: ArrayLike | None = None,
    strength: float = Settings.strength,
    mode: str = Settings.mode,
    selection: ArrayLike | None = None,
    keep_unselected: bool = Settings.keep_unselected,
    relax: ArrayLike = Settings.relax,
    limit_overshoot: bool = Settings.limit_overshoot,
    max_distance: float = Settings.max_distance,
    creases: tuple[ArrayLike, ArrayLike] | None = None,
    vertex_creases: ArrayLike | None = None,
) -> RefinedMesh:
    """Make a smooth mesh that passes through `vertices` (V, 3), which come first in it.

    `faces` is an (F, n) array or lists of mixed length. `normals` has one per vertex or one per corner, and
    without it they are fitted. `sharp_edges` is pairs of vertices, `sharp_angle` is in radians, and `selection`
    is face indices or a mask. `relax`, from 0 to 1 for all vertices or for each, lets them move for a fairer
    surface. `creases` is `(pairs, weights)` and `vertex_creases` has a weight for each vertex, all from 0 to 1.
    Raises `HermitriError` for input that cannot be used. See docs/core.md.
    """
    normal_source = "mesh"
    if normals is None or isinstance(normals, str):
        normal_source, normals = normals or "auto", None
    per_vertex = isinstance(relax, Iterable) and not isinstance(relax, str)
    settings = Settings(
        scheme=scheme,
        segments=segments,
        tolerance=tolerance,
        normals=normal_source,
        sharp=sharp,
        sharp_angle=sharp_angle,
        strength=strength,
        mode=mode,
        keep_unselected=keep_unselected,
        relax=1.0 if per_vertex else cast(float, relax),
        limit_overshoot=limit_overshoot,
        max_distance=max_distance,
    )
    source = source_from_arrays(
        vertices, faces, normals, sharp_edges, selection, relax if per_vertex else None, creases, vertex_creases
    )
    return RefinedMesh(Refinement(source, settings))
