"""The surface for a first build, after an edit, and in a pose. A local move costs local work."""

from functools import partial

import numpy as np

from ..arrays import Array, mask_of
from ..cage.rules import Widths
from ..germs.germs import Germs
from ..settings import Settings
from ..source import SourceMesh
from ..surface.net import Net
from ..surface.patches import Surface
from ..topology.measures import Measures
from ..validity.check import Checked, check_again
from ..validity.risk import assess
from ..vectors import pick
from .analysis import Analysis
from .flats import Refills, find_refills, flat_faces
from .limits import bounds_of
from .shape import Shape, ShapeInputs, build_shape, patches_of
from .splice import reach_of, spliced

# Two fits of one surface differ by rounding, in radians.
SAME_DIRECTION = 1e-6


def first_shape(analysis: Analysis, source: SourceMesh, settings: Settings) -> Shape:
    return build_shape(_inputs(analysis), analysis.measures, settings, partial(find_refills, analysis, source))


def reshaped(analysis: Analysis, older: Analysis, shape: Shape, settings: Settings) -> tuple[Shape, Array] | None:
    """An older shape brought up to date, and the cells that changed. None unless the change is local."""
    frame, features, points = analysis.frame, analysis.features, analysis.measures.positions
    if frame is not older.frame or shape.refills.faces.any() or older.relax is not None:
        return None
    if shape.checked is None or (moved := _moved_or_reread(analysis, older)) is None:
        return None
    if (update := _local_update(analysis, shape, settings, points, moved, is_edit=True)) is None:
        return None
    checked, changed = update
    return Shape(frame, features.facets(analysis.measures), checked, checked.patches, shape.refills), changed


def _moved_or_reread(analysis: Analysis, older: Analysis) -> Array | None:
    """The vertices that have moved, or whose normals or creases have changed. None if that is not known."""
    mesh, new, old = analysis.frame.mesh, analysis.features, older.features
    moved: Array = (analysis.measures.positions != older.measures.positions).any(axis=0)
    moved |= analysis.widths.vertices != older.widths.vertices
    moved[mesh.edges[analysis.widths.edges != older.widths.edges]] = True
    if new is old:
        return moved
    if older.rest is not older.measures and old.normals is not None:
        return None
    differs = (new.by_angle != old.by_angle)[mesh.face] | (new.level != old.level)[mesh.edge]
    if new.normals is not None or old.normals is not None:
        turn = (0 if new.normals is None else new.normals) - (0 if old.normals is None else old.normals)
        differs |= (np.abs(turn) > SAME_DIRECTION).any(axis=0)
    moved[mesh.vert[differs]] = True
    return moved


def posed_surface(analysis: Analysis, shape: Shape, settings: Settings, points: Array) -> tuple[Surface, Array | None]:
    """The surface with the vertices at other points, and the cells that changed, or None for all."""
    frame = analysis.frame
    moved = (points != analysis.measures.positions).any(axis=0)
    if not moved.any():
        return shape.surface, np.zeros(frame.cells.mesh.face_count, bool)
    if (update := _local_update(analysis, shape, settings, points, moved, is_edit=False)) is not None:
        return update[0].patches, update[1]
    return posed_shape(analysis, shape, settings, points).surface, None


def posed_shape(analysis: Analysis, shape: Shape, settings: Settings, points: Array) -> Shape:
    return build_shape(_inputs(analysis), Measures(analysis.frame.mesh, points), settings, lambda *_: shape.refills)


def _inputs(analysis: Analysis) -> ShapeInputs:
    return ShapeInputs(
        analysis.frame,
        analysis.rest,
        analysis.features,
        analysis.selected,
        analysis.relax,
        analysis.widths,
        analysis.spline,
    )


def _local_update(
    analysis: Analysis, shape: Shape, settings: Settings, points: Array, moved: Array, *, is_edit: bool
) -> tuple[Checked, Array] | None:
    """Rebuild the net round the moved vertices alone. None if the whole must be built instead.

    That includes an edit near a flat that may have to be refilled. A pose never changes the faces, so it goes on.
    """
    whole = analysis.frame
    # Relaxing keeps each shell's volume, so no move is local to it.
    if shape.checked is None or analysis.relax is not None or not moved.any():
        return None
    if (reach := reach_of(whole.mesh, moved)) is None:
        return None
    frame, faces, cells = whole.part(reach.faces)
    measures = Measures(frame.mesh, pick(points, faces.vertices))
    is_at_rest = points is analysis.rest.positions
    rest = measures if is_at_rest else Measures(frame.mesh, pick(analysis.rest.positions, faces.vertices))
    widths = Widths(analysis.widths.edges[faces.edges], analysis.widths.vertices[faces.vertices])
    inputs = ShapeInputs(
        frame, rest, analysis.features.on_part(faces), analysis.selected[faces.faces], None, widths, is_part=True
    )
    inner = build_shape(
        inputs, measures, settings, _doubtful_flats if is_edit else lambda *_: shape.refills.on_part(faces)
    )
    if inner.checked is None or (is_edit and inner.refills.faces.any()):
        return None
    changed = whole.mesh.faces_at(reach.vertices)[whole.cells.face]
    net = spliced(shape.checked.unchecked, inner.checked.unchecked, cells, reach.vertices, changed, points)
    if net is None:
        return None
    exempt = shape.refills.faces[whole.cells.face]
    limits = bounds_of(whole, points, analysis.features, settings)
    checked = check_again(patches_of(whole, net, settings), assess(net), exempt, limits, shape.checked, changed)
    return checked, changed | checked.differs_from(shape.checked)


def _doubtful_flats(germs: Germs, net: Net, doubtful: Array) -> Refills:
    frame = germs.frame
    faces = mask_of(frame.cells.face[doubtful], frame.mesh.face_count)
    if faces.any():
        faces &= flat_faces(frame, germs.facets, net)
    return Refills(faces, faces, np.zeros(frame.mesh.edge_count, bool))
