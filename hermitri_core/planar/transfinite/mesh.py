"""A smooth function over a whole mesh of transfinite patches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, chunks, groups_of
from ...checks import finite_array
from ...errors import HermitriError
from ..formulas.curves import Trace
from ..inputs import rows_of
from ..maps import TriangleMaps
from ..scattered.locate import Locator
from .curved import CurvedTrianglePatch
from .edges import EdgeTraces, GivenTraces, HermiteTraces, oriented
from .faces import PlanarFaces
from .fills import Fill, SquareFill, TriangleFill, derivatives_in_plane, transfinite_scheme
from .patches import Interpolant
from .sides import CurvedSide, Side, across_of, check_corners, left_normals, read_traces

# Points per pass: enough to hide the cost of a numpy call, few enough for the temporaries to stay in cache.
_POINTS_PER_PASS = 8192


class PatchMesh(Interpolant):
    """A function with N continuous derivatives that meets the given functions on every edge of a mesh.

    points: (V, 2).
    faces: triangles and parallelograms, as lists of indices in either winding.
    sides: for each edge, in one of its two senses, ``{(start, end): Side}``. One side of a triangle may be a
        ``CurvedSide``.
    scheme: for the straight-sided triangles: "gregory", "barnhill_rational" or "barnhill_polynomial".
    """

    def __init__(
        self,
        points: ArrayLike,
        faces: Sequence[Sequence[int]] | Array,
        sides: Mapping[tuple[int, int], Side | CurvedSide],
        scheme: str = "gregory",
    ) -> None:
        mesh = PlanarFaces(points, faces)
        edges = _edges_as_given(mesh.edges, sides)
        given = [sides[start, end] for start, end in edges.tolist()]
        traces, shape = read_traces([side.functions for side in given])
        super().__init__(len(traces[0]) - 1, shape)

        is_curved = np.array([isinstance(side, CurvedSide) for side in given])
        has_curve = np.logical_or.reduceat(is_curved[mesh.edge_of_side], mesh.starts[:-1])
        self._curved = [_curved_patch(mesh, face, edges, given) for face in np.flatnonzero(has_curve).tolist()]
        across = np.array(list(map(across_of, given, mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]])))
        self._straight = _StraightFaces(mesh, ~has_curve, _EdgeData(edges, across, GivenTraces(traces, shape)), scheme)
        self._straight.check_corners()

    @staticmethod
    def from_germs(
        points: ArrayLike,
        faces: Sequence[Sequence[int]] | Array,
        derivatives: Sequence[ArrayLike],
        scheme: str = "gregory",
    ) -> PatchMesh:
        """The discrete scheme, from the derivatives of order 0 to N at the points alone.

        ``derivatives`` lists the values (V, ...), the gradients (V, ..., 2), the Hessians (V, ..., 2, 2), and so on.
        """
        mesh = PlanarFaces(points, faces)
        partials, shape = _read_partials(derivatives, len(mesh.points))
        vectors = mesh.points[mesh.edges[:, 1]] - mesh.points[mesh.edges[:, 0]]
        across = left_normals(vectors)
        data = _EdgeData(mesh.edges, across, HermiteTraces(partials, mesh.edges, vectors, across))

        result = PatchMesh.__new__(PatchMesh)
        Interpolant.__init__(result, len(partials) - 1, shape)
        result._curved = []
        result._straight = _StraightFaces(mesh, np.ones(len(mesh.sizes), bool), data, scheme)
        return result

    def _inside(self, points: Array, order: int) -> tuple[Array, Array]:
        found = self._straight.derivatives(points, order)
        is_left = np.ones(len(points), bool)
        for inside, _ in found:
            is_left[inside] = False
        left = np.flatnonzero(is_left)
        for patch in self._curved:
            inside, values = patch._inside(points[left], order)
            found.append((left[inside], values))
            left = np.delete(left, inside)
        indices = np.concatenate([np.empty(0, int), *(inside for inside, _ in found)])
        return indices, np.concatenate([np.empty(0), *(values.ravel() for _, values in found)])


@dataclass(frozen=True)
class _EdgeData:
    ends: Array  # (E, 2), in the sense that the traces run.
    across: Array  # (E, 2)
    traces: EdgeTraces


class _StraightFaces:
    """The faces without a curved side. Each point of a query reads its own face's edges, so all are filled at once."""

    def __init__(self, mesh: PlanarFaces, is_straight: Array, edges: _EdgeData, scheme: str) -> None:
        self._mesh = mesh
        self._faces = np.flatnonzero(is_straight)
        self._edges = edges
        self._scheme = transfinite_scheme(scheme)
        triangles, self._face_of_triangle = mesh.triangles_of(self._faces)
        self._locator = Locator(TriangleMaps(mesh.points[triangles]), triangles) if len(triangles) else None

    def check_corners(self) -> None:
        for group in groups_of(self._mesh.sizes[self._faces]):
            faces = self._faces[group]
            fill, traces = self._fill(faces)
            check_corners(fill.claims(), traces, partial(self._corner_name, faces))

    def derivatives(self, points: Array, order: int) -> list[tuple[Array, Array]]:
        """For one batch after another: the indices of points that are in these faces, and the derivatives there."""
        if self._locator is None or not len(points):
            return []
        triangles, _ = self._locator(points)
        inside = np.flatnonzero(triangles >= 0)
        # In order of their faces, the points of a pass call few of the user's functions.
        inside = inside[np.argsort(triangles[inside], kind="stable")]
        faces = self._face_of_triangle[triangles[inside]]
        batches = [
            group[part] for group in groups_of(self._mesh.sizes[faces]) for part in chunks(len(group), _POINTS_PER_PASS)
        ]
        return [(inside[batch], self._evaluate(faces[batch], points[inside[batch]], order)) for batch in batches]

    def _evaluate(self, faces: Array, points: Array, order: int) -> Array:
        maps = self._mesh.maps
        inverses = maps.inverses[faces]
        uv = np.einsum("sux,sx->su", inverses, points - maps.corners[faces, 0]).clip(0, 1)
        return derivatives_in_plane(self._fill(faces)[0], uv, inverses, order)

    def _fill(self, faces: Array) -> tuple[Fill, list[Trace]]:
        sides = self._mesh.sides_of(faces)
        vertices, edges = self._mesh.tails[sides], self._mesh.edge_of_side[sides]
        is_reversed = vertices != self._edges.ends[edges, 0]
        traces = [oriented(self._edges.traces.on(edges[:, i]), is_reversed[:, i]) for i in range(sides.shape[1])]
        corners, across = self._mesh.points[vertices], self._edges.across[edges]
        if len(traces) == 4:
            return SquareFill(corners, traces, across), traces
        return TriangleFill(corners, traces, across, self._scheme), traces

    def _corner_name(self, faces: Array, corner: int, index: int) -> str:
        return f"point {self._mesh.tails[self._mesh.starts[faces[index]] + corner]} of face {faces[index]}"


def _edges_as_given(edges: Array, sides: Mapping[tuple[int, int], Side | CurvedSide]) -> Array:
    """The mesh's edges (E, 2), each in the sense that its side runs."""
    if not isinstance(sides, Mapping) or not all(isinstance(side, Side | CurvedSide) for side in sides.values()):
        raise HermitriError("sides is not a dict of Side objects: give {(start, end): Side} for each edge")
    senses = []
    for low, high in edges.tolist():
        keys = [key for key in ((low, high), (high, low)) if key in sides]
        if len(keys) != 1:
            raise HermitriError(f"The edge {(low, high)} has {len(keys)} sides: give one, in either sense")
        senses += keys
    if len(sides) > len(senses):
        stray = next(iter(sides.keys() - senses))
        raise HermitriError(f"sides has {stray}, which is no edge of the faces: leave it out")
    return np.array(senses)


def _curved_patch(
    mesh: PlanarFaces, face: int, edges: Array, given: Sequence[Side | CurvedSide]
) -> CurvedTrianglePatch:
    own = slice(mesh.starts[face], mesh.starts[face + 1])
    vertices = mesh.tails[own]
    if len(vertices) != 3:
        raise HermitriError(f"Face {face} is a quad with a curved side: cut it into two triangles")
    sides = [
        given[edge] if edges[edge, 0] == vertex else given[edge].reversed()
        for vertex, edge in zip(vertices, mesh.edge_of_side[own], strict=True)
    ]
    try:
        return CurvedTrianglePatch(mesh.points[vertices], sides)
    except HermitriError as error:
        raise HermitriError(f"Face {face}: {error}") from None


def _read_partials(derivatives: Sequence[ArrayLike], count: int) -> tuple[list[Array], tuple[int, ...]]:
    """For each order k the distinct partials (k + 1, C, V), by rising order in y; and the shape of one value."""
    if not isinstance(derivatives, list | tuple) or not derivatives or np.isscalar(derivatives[0]):
        raise HermitriError("derivatives is not a list of arrays: give [values], [values, gradients], and so on")
    shape = rows_of(derivatives[0], "derivatives[0]", count).shape[1:]
    partials = []
    for order, given in enumerate(derivatives):
        tensors = finite_array(given, f"derivatives[{order}]", (count, *shape, *(2,) * order))
        entries = tensors.reshape(count, -1, 2**order).T
        # An entry's index has a bit set for each derivative by y. Entries that should be equal are averaged.
        in_y = np.array([index.bit_count() for index in range(2**order)])
        partials.append(np.stack([entries[in_y == k].mean(axis=0) for k in range(order + 1)]))
    return partials, shape
