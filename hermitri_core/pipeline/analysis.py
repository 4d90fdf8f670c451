"""The first half of a refinement: check the source, mend it, find its creases and cut it into cells."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..cage.rules import Widths
from ..cage.spline import Spline
from ..errors import HermitriError
from ..features.shading import Shading
from ..germs.classify import classify_mesh
from ..germs.features import Features
from ..germs.frame import Frame
from ..schemes import SCHEMES
from ..settings import Settings
from ..source import SourceMesh
from ..surface.height_field import overhanging, plan_view, refuse_overhangs
from ..topology.cells import cut
from ..topology.measures import Measures
from ..topology.mesh import Mesh
from ..topology.repair import Repaired, repair
from ..vectors import norm
from .creasing import read_widths
from .limits import too_warped
from .quads import with_triangles_paired

# Fourth powers of lengths must neither overflow nor vanish.
LARGEST_COORDINATE = 1e30
# Classifying a mesh afresh can move its surface by a tenth of an edge, which would show as a jump during a drag. So the
# old classification is kept while no vertex moves by more than this share of an edge.
SMALL_STEP = 0.01
# The most that such a step turns a normal, in radians, unless a face is a sliver.
SMALL_TURN = 0.1


@dataclass(frozen=True)
class Analysis:
    source_mesh: Mesh
    repaired: Repaired
    measures: Measures
    shading: Shading
    settings: Settings
    features: Features
    rest: Measures  # where the vertices were when the features were classified
    frame: Frame
    selected: Array  # faces to refine
    shown: Array  # faces that are in the result
    relax: Array | None  # for each vertex, from 0 to 1. None where nothing relaxes
    widths: Widths
    spline: Spline | None  # of a cage


def analyze(source: SourceMesh, settings: Settings, previous: Analysis | None = None) -> Analysis:
    """Parts that have not changed since `previous` are reused as they are, with their cached properties."""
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
    is_cage = settings.mode == "cage"
    if previous is not None and is_cage != (previous.settings.mode == "cage"):
        previous = None
    join = partial(with_triangles_paired, source, settings) if is_cage else None
    repaired = repair(source, source_mesh, None if previous is None else previous.repaired, join)
    mesh = repaired.mesh
    if mesh.face_count == 0:
        raise HermitriError("Every face has collapsed to a line: give a mesh with some area")
    measures = Measures(mesh, repaired.positions(source.positions))
    real = np.arange(mesh.face_count) < repaired.real_face_count
    selected = real if source.selection is None else real & repaired.on_either_side(source.selection)
    widths, rest, spline = read_widths(source, repaired, measures, settings), measures, None
    if is_cage:
        shading, features = (
            Shading(None, None, None),
            Features.of_creases(measures, mesh.is_inner & (widths.edges <= 0)),
        )
        if source.selection is not None and settings.keep_unselected:
            widths = widths.pinning(mesh, ~repaired.on_either_side(source.selection))
        spline = Spline(mesh, widths)
        frame = Frame.of(spline.cells, mesh.is_inner & (widths.edges > 0), np.zeros(mesh.edge_count, bool))
    else:
        shading = _shading(source, repaired, widths)
        if previous is not None and _is_small_step(previous, measures, shading, settings):
            features, rest = previous.features, previous.rest
        else:
            features = classify_mesh(measures, shading, settings)
        frame = _frame(measures, mesh.is_inner & ~features.sharp, selected, settings)
    if previous is not None:
        frame = frame.sharing_with(previous.frame)
    return Analysis(
        source_mesh=source_mesh,
        repaired=repaired,
        measures=measures,
        shading=shading,
        settings=settings,
        features=features,
        rest=rest,
        frame=frame,
        selected=selected,
        shown=real if settings.keep_unselected else selected,
        relax=_relax(source, repaired, settings),
        widths=widths,
        spline=spline,
    )


def _shading(source: SourceMesh, repaired: Repaired, widths: Widths) -> Shading:
    marked = None if source.marked_edges is None else repaired.edge_values(source.marked_edges)
    if source.edge_creases is not None:
        marked = (widths.edges <= 0) | (False if marked is None else marked)
    return Shading(
        None if source.corner_normals is None else repaired.corner_normals(source.corner_normals),
        marked,
        None if source.flat_faces is None else repaired.face_values(source.flat_faces),
    )


def _frame(measures: Measures, smooth: Array, selected: Array, settings: Settings) -> Frame:
    keep_quads, halved = SCHEMES[settings.scheme].has_square, too_warped(measures, settings)
    if settings.mode == "height_field":
        refuse_overhangs(int((overhanging(measures, selected) & selected).sum()))
        cells = cut(plan_view(measures), np.ones(len(smooth), bool), keep_quads, use_centers=False, halved=halved)
    else:
        cells = cut(measures, ~smooth, keep_quads, use_centers=True, halved=halved)
    return Frame.of(cells, smooth, measures.is_collapsed)


def _is_small_step(previous: Analysis, measures: Measures, shading: Shading, settings: Settings) -> bool:
    """Whether nothing has changed but the vertices, and those as little as in one step of a drag or an animation."""
    before, mesh = previous.shading, measures.mesh
    if mesh is not previous.measures.mesh or settings != previous.settings:
        return False
    step = norm(measures.positions - previous.measures.positions)
    if (step[mesh.vert] * mesh.sizes[mesh.face] > SMALL_STEP * measures.perimeter[mesh.face]).any():
        return False
    if shading.normals is not None and before.normals is not None:
        # Blender's custom normals turn with the faces round them. Any other change is an edit.
        is_near = mesh.vertices_of(mesh.faces_at(step > 0))[mesh.vert]
        if (norm(shading.normals - before.normals) > SMALL_TURN * is_near + 1e-9).any():
            return False
    elif shading.normals is not before.normals:
        return False
    return all(np.array_equal(*masks) for masks in [(shading.marked, before.marked), (shading.flat, before.flat)])  # type: ignore[arg-type]


def _relax(source: SourceMesh, repaired: Repaired, settings: Settings) -> Array | None:
    if settings.relax == 0:
        return None
    weights = np.ones(len(source.positions)) if source.relax_weights is None else source.relax_weights
    weights = repaired.vertex_values(weights)
    if source.selection is not None:
        weights = weights * ~repaired.mesh.vertices_of(~repaired.on_either_side(source.selection))
    return settings.relax * weights if weights.any() else None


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
