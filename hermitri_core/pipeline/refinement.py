"""One refinement from start to end. The add-on and `refine` are both built on this; it is not public."""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array, sum_by
from ..settings import Settings
from ..source import SourceMesh
from ..surface.patches import Patches
from ..surface.tangents import chords
from ..tessellation import carry, sample
from ..tessellation.farthest import farthest, farthest_again
from ..tessellation.layout import Layout
from ..tessellation.slides import Slides
from ..topology.distance import SourceFaces
from ..topology.repair import Repaired
from ..vectors import norm
from .analysis import Analysis, analyze, check_positions
from .plan import plan, refuse_too_many, uniform_face_count
from .report import Report, make_report
from .shape import Shape
from .suggestion import suggestion
from .two_sided import Repeats
from .update import first_shape, posed_shape, posed_surface, reshaped


def count_faces(source: SourceMesh, settings: Settings) -> int:
    """The faces of a uniform refinement. A tolerance, or a flat that must be refilled, makes fewer."""
    return uniform_face_count(analyze(source, settings), settings.segments)


def find_sharp_edges(source: SourceMesh, settings: Settings) -> Array:
    """A mask of the source's edges."""
    analysis = analyze(source, settings)
    edge_of, sharp = analysis.repaired.edge_of, analysis.features.sharp
    return sharp[: len(source.edges)] if edge_of is None else sharp[edge_of] & (edge_of >= 0)


class Refinement:
    """Methods build their arrays afresh, so that a caller can hold one at a time."""

    def __init__(
        self,
        source: SourceMesh,
        settings: Settings,
        *,
        dtype: DTypeLike = np.float64,
        progress: Callable[[float], None] | None = None,
        previous: "Refinement | None" = None,
    ) -> None:
        """`previous` is a refinement of the same mesh before it changed. What still holds of it is reused."""
        self._source, self._settings, self._dtype = source, settings, dtype
        self._progress = progress or (lambda share: None)
        analysis = analyze(source, settings, None if previous is None else previous.analysis)
        self.analysis: Analysis = analysis
        if settings.tolerance == 0:
            refuse_too_many(analysis, settings, uniform_face_count(analysis, settings.segments))
        self._progress(0.15)
        update = None
        if previous is not None and previous._settings == settings:
            update = reshaped(analysis, previous.analysis, previous.shape, settings)
        self.shape: Shape = first_shape(analysis, source, settings) if update is None else update[0]
        self._rest_shape = self.shape  # Carried data stays as it is here when the surface is moved.
        self._progress(0.4)
        parts, self._coarse_faces = plan(analysis, self.shape, settings)
        # True when the connectivity and the carry weights are those of `previous`.
        self.reused = previous is not None and previous.layout.matches(*parts)
        self.reused &= previous is not None and analysis.repaired.carries_as(previous.analysis.repaired)
        self.layout: Layout = previous.layout if previous is not None and self.reused else Layout(*parts)
        self._vertices: Array | None = None
        if update is not None and self.reused and previous is not None and previous._vertices is not None:
            self._vertices = sample.resampled(previous._vertices, self.layout, self.shape.surface, update[1])
            if "_farthest" in vars(previous):
                self._farthest = farthest_again(self.layout, self._vertices, self._faces, previous._farthest, update[1])
        self._progress(0.5)
        self.vertex_count, self.edge_count = self.layout.vertex_count, self.layout.edge_count
        self.face_count, self.corner_count = self.layout.face_count, self.layout.corner_count
        self._repeats = Repeats.of(self.layout, analysis.repaired)
        if self._repeats is not None:
            self.face_count += len(self._repeats.faces)
            self.corner_count += len(self._repeats.corners)
        self.welded_to = analysis.repaired.welded_to

    @cached_property
    def report(self) -> Report:
        analysis, shape = self.analysis, self.shape
        found = {
            "creased faces": shape.creased,
            "folded faces": shape.folded,
            "faces over the tolerance": self._coarse_faces,
        }
        found = {name: mask & analysis.selected for name, mask in found.items()}
        return make_report(analysis, len(self._source.face_starts) - 1, found, self._farthest, suggestion(analysis))

    @cached_property
    def _farthest(self) -> tuple[float, Array]:
        return farthest(self.layout, self.vertices(), self._faces)

    @property
    def _faces(self) -> SourceFaces:
        return SourceFaces(self.analysis.frame.cells, self.analysis.measures.positions)

    # The mesh

    def vertices(self) -> Array:
        """Kept for poses and rebuilds to start from, so not to be changed."""
        if self._vertices is None:
            self._vertices = sample.vertices(
                self.layout, self.shape.surface, self._dtype, lambda t: self._progress(0.5 + t / 2)
            )
        return self._vertices

    def edges(self) -> Array:
        return self.layout.edges()

    def face_starts(self) -> Array:
        starts = self.layout.face_starts()
        return starts if self._repeats is None else self._repeats.face_starts(starts)

    def corner_verts(self) -> Array:
        verts = self.layout.corner_verts()
        return verts if self._repeats is None else np.append(verts, verts[self._repeats.corners])

    def corner_edges(self) -> Array:
        edges = self.layout.corner_edges()
        return edges if self._repeats is None else np.append(edges, edges[self._repeats.sides])

    def normals(self) -> Array:
        return sample.vertex_normals(self.layout, self.shape.surface, self.shape.corner_normals(), self._dtype)

    def corner_normals(self) -> Array:
        normals = sample.corner_normals(self.layout, self.shape.surface, self.shape.corner_normals(), self._dtype)
        return normals if self._repeats is None else self._repeats.corner_normals(normals)

    def sharp_edges(self) -> Array:
        return carry.carry_edges(self.layout, self.shape.shaded_sharp(self.analysis.features.sharp)[:, None])[:, 0]

    def refined_faces(self) -> Array:
        """False for the unselected faces that were kept as they were."""
        refined = np.ones(self.layout.face_count, bool)
        refined[self.layout.polygon_faces] = self.analysis.selected[self.layout.polygons.face]
        return self._on_both_sides(refined)

    def regions(self) -> Array:
        """The recognized region that each face is part of, or -1 where it is free-form."""
        return self._on_both_sides(carry.carry_faces(self.layout, self.analysis.features.region[:, None])[:, 0])

    def whole_faces(self) -> Array:
        """The faces that carry no patch."""
        return self._on_both_sides(np.arange(self.layout.face_count) >= self.layout.polygon_faces.start)

    def _on_both_sides(self, face_mask: Array) -> Array:
        return face_mask if self._repeats is None else np.append(face_mask, face_mask[self._repeats.faces])

    def flat_distance(self) -> Array:
        """How far each vertex is from its place on the source's flat face."""
        flat = carry.carry_points(self.layout, self.analysis.measures.positions.T, nearest=False)
        return norm((self.vertices() - flat).T).astype(self._dtype)

    def curvature(self) -> Array:
        return sample.mean_curvature(self.layout, self.shape.surface).astype(self._dtype)

    def posed(self, positions: Array) -> Array:
        """The vertices for other positions of the source's, with the same cells and sharp edges."""
        check_positions(positions)
        points = self.analysis.repaired.positions(positions)
        surface, changed = posed_surface(self.analysis, self.shape, self._settings, points)
        if changed is None:
            return sample.vertices(self.layout, surface, self._dtype, lambda share: None)
        return sample.resampled(self.vertices(), self.layout, surface, changed)

    def moved(self, positions: Array) -> "Refinement":
        """The same layout, on the surface for other positions of the source's vertices. `analysis` stays as it is."""
        check_positions(positions)
        other = copy(self)
        for cached in "report", "_farthest":
            vars(other).pop(cached, None)
        points = self.analysis.repaired.positions(positions)
        other.shape = posed_shape(self.analysis, self.shape, self._settings, points)
        other._vertices = None
        return other

    # Data. Values are (count,) or (count, ...) on the source, and keep their dtype.

    @cached_property
    def slides(self) -> Slides | None:
        """How blended data follows the points that slide within their faces. None where none does."""
        surface, weights = self._rest_shape.surface, self._rest_shape.slot_weights
        if not isinstance(surface, Patches):
            return None
        return Slides.of(surface, self.layout.cells.with_centers(self.analysis.measures.positions), weights)

    def carry_points(self, values: Array, nearest: bool = False) -> Array:
        rows, nearest = _rows(self.analysis.repaired.vertex_values(values)), nearest or values.dtype.kind != "f"
        return _like(values, carry.carry_points(self.layout, rows, nearest, None if nearest else self.slides))

    def carry_corners(self, values: Array, nearest: bool = False) -> Array:
        nearest = nearest or values.dtype.kind != "f"

        def carried(repaired: Repaired) -> Array:
            rows = _rows(repaired.corner_values(values))
            return _like(values, carry.carry_corners(self.layout, rows, nearest, None if nearest else self.slides))

        return (
            carried(self.analysis.repaired)
            if self._repeats is None
            else self._from_both_sides(carried, self._repeats.corners)
        )

    def carry_faces(self, values: Array) -> Array:
        def carried(repaired: Repaired) -> Array:
            return _like(values, carry.carry_faces(self.layout, _rows(repaired.face_values(values))))

        return (
            carried(self.analysis.repaired)
            if self._repeats is None
            else self._from_both_sides(carried, self._repeats.faces)
        )

    def _from_both_sides(self, carried: Callable[[Repaired], Array], repeated: Array) -> Array:
        repaired = self.analysis.repaired
        return np.concatenate([carried(repaired), carried(repaired.from_behind())[repeated]])

    def carry_edges(self, values: Array) -> Array:
        return _like(values, carry.carry_edges(self.layout, _rows(self.analysis.repaired.edge_values(values))))

    def carry_vertex_marks(self, values: Array) -> Array:
        """The source's vertices keep their values, and new ones get zero."""
        result = np.zeros((self.vertex_count, *values.shape[1:]), values.dtype)
        own = self.layout.vertices[self.layout.vertices < len(values)]
        result[: len(own)] = values[own]
        return result

    def carry_weights(self, vertex_indices: Array, weights: Array) -> tuple[Array, Array]:
        """One vertex group, as its vertices and their weights. The blend is convex, so that none is negative."""
        values = np.zeros(self.analysis.frame.mesh.vertex_count)
        values[vertex_indices] = weights
        indices, blends = carry.carry_sparse(self.layout, self._averaged(values))
        return indices, blends.astype(weights.dtype)

    def _averaged(self, values: Array) -> Array:
        cells, weights = self.layout.cells, self._rest_shape.slot_weights
        if weights is None:
            return values
        steps = chords(cells.mesh, cells.with_centers(values[None]), np.arange(len(weights)))[0]
        averaged: Array = values + sum_by(cells.mesh.slot_vert, weights * steps, len(values))[: len(values)]
        return averaged


def _rows(values: Array) -> Array:
    return values.reshape(len(values), -1)


def _like(values: Array, rows: Array) -> Array:
    return rows.reshape(len(rows), *values.shape[1:])
