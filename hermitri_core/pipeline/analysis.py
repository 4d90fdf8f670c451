"""The first half of a refinement: check the source, mend it, find its creases and cut it into cells."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import HermitriError
from ..germs.creases import Creases, Shading, find_creases
from ..germs.frame import Frame
from ..schemes import SCHEMES
from ..settings import Settings
from ..source import SourceMesh
from ..surface.height_field import overhanging, plan_view, refuse_overhangs
from ..topology.cells import cut
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..topology.repair import Repaired, repair

# Fourth powers of lengths must neither overflow nor vanish.
LARGEST_COORDINATE = 1e30


@dataclass(frozen=True)
class Analysis:
    source_mesh: Mesh
    repaired: Repaired
    measures: Measures
    creases: Creases
    frame: Frame
    selected: Array  # faces to refine
    shown: Array  # faces that are in the result
    relax: Array | None  # for each vertex, from 0 to 1. None where nothing relaxes


def analyse(source: SourceMesh, settings: Settings, previous: Analysis | None = None) -> Analysis:
    """Whatever is the same as in `previous` is that very object, with all that it has worked out."""
    check_positions(source.positions)
    if len(source.face_starts) < 2:
        raise HermitriError("The mesh has no faces: give one that has at least one")
    if source.selection is not None and not source.selection.any():
        raise HermitriError("No faces are selected: select the faces to refine")
    if source.corner_normals is not None and not np.isfinite(source.corner_normals).all():
        raise HermitriError("A normal is NaN or infinite: mend it, or use fitted normals")
    arrays = source.face_starts, source.corner_verts, source.corner_edges, source.edges
    if previous is not None and previous.source_mesh.is_made_of(len(source.positions), *arrays):
        source_mesh = previous.source_mesh
    else:
        previous, source_mesh = None, _checked(Mesh(len(source.positions), *(a.astype(np.intp) for a in arrays)))
    repaired = repair(source, source_mesh, None if previous is None else previous.repaired)
    mesh = repaired.mesh
    if mesh.face_count == 0:
        raise HermitriError("Every face has collapsed to a line: give a mesh with some area")
    measures = Measures(mesh, repaired.positions(source.positions))
    real = np.arange(mesh.face_count) < repaired.real_face_count
    selected = real if source.selection is None else real & repaired.on_either_side(source.selection)
    shading = Shading(
        None if source.corner_normals is None else repaired.corner_normals(source.corner_normals),
        None if source.marked_edges is None else repaired.edge_values(source.marked_edges),
        None if source.flat_faces is None else repaired.face_values(source.flat_faces),
    )
    creases = find_creases(measures, shading, settings)
    smooth, keep_quads = mesh.is_inner & ~creases.sharp, SCHEMES[settings.scheme].has_square
    if settings.mode == "height_field":
        refuse_overhangs(int((overhanging(measures, selected) & selected).sum()))
        cells = cut(plan_view(measures), np.ones(mesh.edge_count, bool), keep_quads, use_centres=False)
    else:
        cells = cut(measures, ~smooth, keep_quads, use_centres=True)
    frame = Frame(cells, smooth, measures.is_collapsed)
    if previous is not None:
        frame = frame.sharing_with(previous.frame)
    shown = real if settings.keep_unselected else selected
    return Analysis(
        source_mesh, repaired, measures, creases, frame, selected, shown, _relax(source, repaired, settings)
    )


def _relax(source: SourceMesh, repaired: Repaired, settings: Settings) -> Array | None:
    if settings.relax == 0:
        return None
    weights = np.ones(len(source.positions)) if source.relax_weights is None else source.relax_weights
    return settings.relax * repaired.vertex_values(weights) if weights.any() else None


def check_positions(positions: Array) -> None:
    if not np.abs(positions).max(initial=0) < LARGEST_COORDINATE:
        vertex = np.flatnonzero(~(np.abs(positions) < LARGEST_COORDINATE).all(axis=1))[0]
        raise HermitriError(f"Vertex {vertex} is NaN, infinite or beyond {LARGEST_COORDINATE:g}: move or delete it")


def _checked(mesh: Mesh) -> Mesh:
    for indices, count in (mesh.vert, mesh.vertex_count), (mesh.edges, mesh.vertex_count), (mesh.edge, mesh.edge_count):
        if indices.min(initial=0) < 0 or indices.max(initial=0) >= count:
            raise HermitriError("The mesh has an index out of range: repair it with Mesh.validate()")
    if mesh.sizes.min() < 3 or not np.array_equal(mesh.slot_vert[mesh.slot ^ 1], mesh.vert[mesh.next]):
        raise HermitriError("The mesh has faces that do not match its edges: repair it with Mesh.validate()")
    return mesh
