"""`refine` and `fill_holes`: plain arrays in, plain arrays out."""

from collections.abc import Iterable, Sequence
from typing import cast

from numpy.typing import ArrayLike

from .filling.holes import fill_borders
from .pipeline.from_arrays import edge_mask, face_indices, source_from_arrays
from .pipeline.refinement import Refinement
from .results.filled_mesh import FilledMesh
from .results.refined_mesh import RefinedMesh
from .settings import Settings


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
    return RefinedMesh(Refinement(source, settings, progress=_ignore_progress), face_indices(faces, source))


def _ignore_progress(share: float) -> None:
    """Unlike a lambda, this can be pickled with the result."""


def fill_holes(
    vertices: ArrayLike,
    faces: ArrayLike | Sequence[Sequence[int]],
    *,
    edges: ArrayLike | None = None,
    bulge: float = 1.0,
    sharp_edges: ArrayLike | None = None,
) -> FilledMesh:
    """Close the holes of a mesh with patches that are tangent to their surroundings. No vertex moves.

    `edges` is pairs of vertices, and limits the fill to the borders that have one of them. `bulge` is from 0, for
    a taut patch, to 2. A border that cannot be filled is listed in the result's `left_open`. See docs/fill.md.
    """
    source = source_from_arrays(vertices, faces, None, sharp_edges, None)
    holes, left_open = fill_borders(source, None if edges is None else edge_mask(edges, "edges", source), bulge)
    return FilledMesh(source, face_indices(faces, source), holes, left_open)
