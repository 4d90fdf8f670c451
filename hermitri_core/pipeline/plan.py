"""Decide what becomes of each face, and how many segments each edge gets."""

from functools import partial

import numpy as np

from ..arrays import Array, mask_of
from ..errors import HermitriError
from ..settings import MAX_FACES, Settings
from ..tessellation.adaptive import fit_counts
from ..tessellation.layout import Polygons, by_template
from ..tessellation.refill import refill
from ..topology.cells import Cells
from .analysis import Analysis
from .shape import Shape


def _uniform_counts(analysis: Analysis, segments: int) -> Array:
    cells = analysis.frame.cells
    if analysis.selected.all():
        return np.where(cells.mesh.faces_per_edge > 0, segments, 1)
    return np.where(cells.mesh.edges_of(analysis.selected[cells.face]), segments, 1)


def _touched(analysis: Analysis, counts: Array) -> Array:
    """The faces in the result that have an edge which is cut."""
    cells = analysis.frame.cells
    is_cut = cells.mesh.face_sum((counts > 1)[cells.mesh.edge])
    touched: Array = mask_of(cells.face[is_cut], cells.faces.face_count) & analysis.shown
    return touched


def _face_count(cells: Cells, counts: Array, tiled: Array) -> int:
    groups = by_template(cells, counts, np.flatnonzero(tiled[cells.face]))
    return sum(len(group) * pattern.face_count for group, _, pattern in groups)


def uniform_face_count(analysis: Analysis, segments: int) -> int:
    if analysis.selected.all() and segments > 1:
        return analysis.frame.cells.mesh.face_count * segments**2
    counts = _uniform_counts(analysis, segments)
    tiled = _touched(analysis, counts)
    return _face_count(analysis.frame.cells, counts, tiled) + int((analysis.shown & ~tiled).sum())


def refuse_too_many(analysis: Analysis, settings: Settings, face_count: int) -> None:
    if face_count > MAX_FACES:
        fitting = (
            count for count in range(settings.segments - 1, 0, -1) if uniform_face_count(analysis, count) <= MAX_FACES
        )
        way_out = next((f"use {count} segments or fewer" for count in fitting), "select fewer faces")
        size = f"{face_count:,} faces"
        if settings.tolerance > 0:
            size, way_out = f"at least {size}", f"raise the tolerance, or {way_out}"
        raise HermitriError(f"The result would have {size} and the limit is {MAX_FACES:,}: {way_out}")


def plan(
    analysis: Analysis, shape: Shape, settings: Settings
) -> tuple[tuple[Cells, Array, Array, Array, Polygons], Array]:
    """The arguments of a `Layout`, and the faces that `segments` keeps from meeting the tolerance.

    A face is tiled if it is refined, or blends a refined face into the rest. A flat has no need of points
    inside unless it is refined uniformly, and is left whole, or refilled if it would overlap itself.
    """
    cells, mesh = analysis.frame.cells, analysis.frame.mesh
    counts, coarse = _uniform_counts(analysis, settings.segments), np.zeros(mesh.face_count, bool)
    adaptive = settings.tolerance > 0
    stays_flat = np.zeros(mesh.face_count, bool)
    if settings.mode == "cage":
        stays_flat = ~analysis.selected  # Their vertices are pinned, so their edges stay straight.
    elif adaptive or not analysis.selected.all():
        stays_flat = shape.is_flat & (adaptive | ~analysis.selected)
    if adaptive:
        curved = (analysis.selected & ~stays_flat)[cells.face]
        check_size = partial(refuse_too_many, analysis, settings)
        counts, coarse_cells = fit_counts(cells, shape.surface, counts, curved, settings.tolerance, check_size)
        counts[~cells.mesh.edges_of(~stays_flat[cells.face]) & (np.arange(len(counts)) >= mesh.edge_count)] = 1
        seams = analysis.repaired.seam_edges()
        counts[seams] = counts[seams].max(axis=0, initial=1)
        coarse[cells.face[coarse_cells]] = True
    touched = _touched(analysis, counts)
    refilled = np.zeros(mesh.face_count, bool)
    dissolved = np.zeros(mesh.edge_count, bool)
    if (shape.refills.overlapping & touched).any():
        dissolved = shape.refills.dissolvable & analysis.shown[mesh.edge_faces].all(axis=0)
        if (backs := analysis.repaired.backs) is not None:
            dissolved &= np.equal(*analysis.repaired.face_values(backs.is_paired)[mesh.edge_faces])
        region, region_count = mesh.regions(dissolved)
        refilled = mask_of(region[shape.refills.overlapping & touched], region_count)[region]
        dissolved &= refilled[mesh.edge_faces[0]]
    tiled = touched & ~stays_flat & ~refilled
    if adaptive:
        refuse_too_many(analysis, settings, _face_count(cells, counts, tiled))
        # A large face that is not flat needs its center, even if its edges need no cut.
        tiled |= analysis.selected & ~stays_flat & (mesh.sizes > 4) & (settings.segments > 1)
    kept, has_edge = _kept(analysis, settings, tiled, dissolved)
    counts = counts * has_edge
    polygons = Polygons.whole(cells, counts, np.flatnonzero(analysis.shown & ~tiled & ~refilled))
    if refilled.any():
        filling = refill(shape.measures, shape.plane_normals, refilled, dissolved, counts, shape.surface)
        polygons = Polygons(*map(np.append, polygons.arrays(), filling.arrays()))
    return (cells, kept, counts, tiled[cells.face], polygons), coarse


def _kept(analysis: Analysis, settings: Settings, tiled: Array, dissolved: Array) -> tuple[Array, Array]:
    """Masks of the cells' vertices and edges that are in the result."""
    cells, mesh, welded_to = analysis.frame.cells, analysis.frame.mesh, analysis.repaired.welded_to
    has_vertex, has_edge = np.ones(cells.mesh.vertex_count, bool), np.ones(cells.mesh.edge_count, bool)
    if not tiled.all():
        has_vertex, has_edge = cells.mesh.vertices_of(tiled[cells.face]), cells.mesh.edges_of(tiled[cells.face])
        has_vertex[: mesh.vertex_count] = mesh.vertices_of(analysis.shown)
        has_edge[: mesh.edge_count] = mesh.edges_of(analysis.shown) & ~dissolved
        if settings.keep_unselected or analysis.selected[: analysis.repaired.real_face_count].all():
            has_edge[: mesh.edge_count] |= mesh.faces_per_edge == 0
            has_vertex[: len(welded_to)] = True
    has_vertex[: len(welded_to)] &= welded_to == np.arange(len(welded_to))
    return has_vertex, has_edge
