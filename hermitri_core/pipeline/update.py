"""The surface after vertices have moved, by an edit or a shape key. A local move costs local work."""

import numpy as np

from ..arrays import Array, sum_by
from ..fairing.folds import may_fold
from ..fairing.rounds import Faired, fair
from ..germs.facets import Facets
from ..germs.frame import Frame
from ..germs.normals import find_normals
from ..settings import Settings
from ..surface.height_field import HeightField
from ..surface.net import build_net
from ..surface.patches import Surface
from ..topology.measures import Measures
from ..vectors import cross, dot, pick, reject, unit
from .analysis import Analysis
from .shape import Shape, finished_shape, flat_faces, patches_of, tip_slope
from .splice import reach_of, spliced


def reshaped(analysis: Analysis, older: Analysis, shape: Shape, settings: Settings) -> tuple[Shape, Array] | None:
    """An older shape brought up to date, and the cells that changed. None unless the change is local."""
    frame, creases, points = analysis.frame, analysis.creases, analysis.measures.positions
    if (
        frame is not older.frame
        or shape.refillable.any()
        or not np.array_equal(creases.by_angle, older.creases.by_angle)
    ):
        return None
    moved = (points != older.measures.positions).any(axis=0)
    if creases.normals is not None and older.creases.normals is not None:
        moved[frame.mesh.vert[(creases.normals != older.creases.normals).any(axis=0)]] = True
    elif creases.normals is not older.creases.normals:
        return None
    if (update := _local_update(analysis, shape, settings, points, moved, may_refill=True)) is None:
        return None
    faired, changed = update
    facets = Facets(analysis.measures, frame.smooth)
    return finished_shape(
        analysis, facets, faired, settings, shape.dissolvable, shape.overlapping, shape.refillable
    ), changed


def posed_surface(analysis: Analysis, shape: Shape, settings: Settings, points: Array) -> tuple[Surface, Array | None]:
    """The surface with the vertices at other points, and the cells that changed, or None for all."""
    frame, given = analysis.frame, analysis.creases.normals
    moved = (points != analysis.measures.positions).any(axis=0)
    if not moved.any():
        return shape.surface, np.zeros(frame.cells.mesh.face_count, bool)
    if (update := _local_update(analysis, shape, settings, points, moved, may_refill=False)) is not None:
        return patches_of(frame, update[0].net, settings), update[1]
    measures = Measures(frame.mesh, points)
    if given is not None:
        given = _turned_along(given, frame, analysis.measures, measures)
    if settings.mode == "height_field":
        return HeightField(frame.cells, measures, given, analysis.selected, settings), None
    facets = Facets(measures, frame.smooth)
    fitted = find_normals(frame, facets, given, tip_slope(analysis.creases.by_angle, settings))
    net = build_net(frame, facets, fitted, settings.sharp_angle)
    net = fair(frame, measures, fitted, net, may_fold(net), shape.refillable[frame.cells.face]).net
    return patches_of(frame, net, settings), None


def _local_update(
    analysis: Analysis, shape: Shape, settings: Settings, points: Array, moved: Array, may_refill: bool
) -> tuple[Faired, Array] | None:
    """With `may_refill`, give up on a flat that might now overlap itself: a pose keeps its faces, an edit need not."""
    whole, given = analysis.frame, analysis.creases.normals
    if shape.faired is None or not moved.any() or (reach := reach_of(whole.mesh, moved)) is None:
        return None
    frame, faces, cells = whole.part(reach.faces)
    measures = Measures(frame.mesh, pick(points, faces.vertices))
    if given is not None:
        rest = Measures(frame.mesh, pick(analysis.measures.positions, faces.vertices))
        given = _turned_along(pick(given, faces.corners), frame, rest, measures)
    facets, changed = Facets(measures, frame.smooth), whole.mesh.faces_at(reach.vertices)[whole.cells.face]
    fitted = find_normals(frame, facets, given, tip_slope(analysis.creases.by_angle[faces.faces], settings))
    net = build_net(frame, facets, fitted, settings.sharp_angle)
    doubtful = may_fold(net)
    if may_refill and doubtful.any() and (doubtful & flat_faces(frame, facets, net)[frame.cells.face]).any():
        return None
    inner = fair(frame, measures, fitted, net, doubtful, shape.refillable[faces.faces][frame.cells.face])
    faired = spliced(shape.faired, inner, cells, reach.vertices, changed, points)
    return None if faired is None else (faired, changed)


def _turned_along(normals: Array, frame: Frame, rest: Measures, posed: Measures) -> Array:
    """Carry given normals to a pose as its faces carry them: each keeps its lean against its fan's sides."""
    mesh = frame.mesh
    before, after = (
        pick(unit(sum_by(frame.fan, pick(m.normal * m.area, mesh.face), frame.fan_count)), frame.fan)
        for m in (rest, posed)
    )
    old, new = unit(reject(rest.side, before)), unit(reject(posed.side, after))
    turned = (
        dot(normals, before) * after + dot(normals, old) * new + dot(normals, cross(before, old)) * cross(after, new)
    )
    return unit(turned)
