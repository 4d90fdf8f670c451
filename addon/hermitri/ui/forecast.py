"""The number of faces that a refinement would make, cached so that a panel can ask on every redraw."""

import math
import time
from typing import NamedTuple

import bpy
import bmesh
from bpy.types import Context, Object

from ..core import HermitriError
from ..narrowing import mesh_of, present
from ..options import Options
from ..results.links import link_of
from ..tracking.events import redraw_panels
from .operators import refusal_of_points

# Counting this many source faces is quicker than a redraw. Larger counts wait until the sliders rest.
_INSTANT_FACES = 5_000
_DELAY_SECONDS = 0.3
# Moving a vertex can cure a refusal without changing the cache key, so a refusal expires.
_REFUSAL_SECONDS = 2.0
_CACHE_SIZE = 4096


class _Question(NamedTuple):
    """Names its objects, since an undo during the wait would leave references to them dangling."""

    source: str
    result: str
    options: tuple[tuple[str, object], ...]
    mesh_key: tuple[int, ...]


class _Answer(NamedTuple):
    forecast: int | str | None
    expiry: float


_answers: dict[_Question, _Answer] = {}
_waiting: dict[str, _Question] = {}


def expected_faces(
    context: Context, source: Object, options: Options, result: Object | None = None
) -> int | str | None:
    """The count for a new result or a rebuilt one, or why it would be refused, or None while it is being counted."""
    if refusal := refusal_of_points(source, options):
        return refusal
    mesh_key = _mesh_key(context, source, use_modifiers=options["use_modifiers"])
    question = _Question(source.name, result.name if result else "", tuple(options.items()), mesh_key)
    answer = _answers.get(question, _Answer(None, -math.inf))
    if time.monotonic() < answer.expiry:
        return answer.forecast
    # Reading a mesh in Edit mode, its modifiers or its survey points makes temporary data, which drawing must not.
    mesh = mesh_of(source)
    if 0 < len(mesh.polygons) <= _INSTANT_FACES and not (mesh.is_editmode or options["use_modifiers"]):
        return _count(question, source, result)
    _waiting[source.name] = question
    cancel()
    bpy.app.timers.register(count_waiting, first_interval=_DELAY_SECONDS)
    return answer.forecast


def count_waiting() -> None:
    while _waiting:
        _, question = _waiting.popitem()
        if (source := bpy.data.objects.get(question.source)) is not None:
            _count(question, source, bpy.data.objects.get(question.result))
    redraw_panels()


def cancel() -> None:
    if bpy.app.timers.is_registered(count_waiting):
        bpy.app.timers.unregister(count_waiting)


def _count(question: _Question, source: Object, result: Object | None) -> int | str | None:
    from ..core import count_faces
    from ..meshes.building import depsgraph_for, settings_for
    from ..meshes.snapshot import take_snapshot
    from ..results.region import recall_region

    options = dict(question.options)
    try:
        selected = result is None and source.mode == "EDIT"
        snapshot = take_snapshot(source, options, depsgraph_for(bpy.context, options), selected=selected)
        if result is not None:
            snapshot = snapshot.limited_to(recall_region(link_of(result), snapshot.mesh))
        answer = _Answer(count_faces(snapshot.mesh, settings_for(result or source, options)), math.inf)
    except HermitriError as error:
        answer = _Answer(str(error), time.monotonic() + _REFUSAL_SECONDS)
    if len(_answers) >= _CACHE_SIZE:
        del _answers[next(iter(_answers))]
    _answers[question] = answer
    return answer.forecast


def _mesh_key(context: Context, source: Object, *, use_modifiers: bool) -> tuple[int, ...]:
    """Leaves out positions, which seldom change the count, so that dragging a vertex counts nothing."""
    mesh = mesh_of(source)
    mesh_key = [mesh.session_uid, len(mesh.vertices), len(mesh.loops)]
    if mesh.is_editmode:
        editable = bmesh.from_edit_mesh(mesh)
        mesh_key[1:] = len(editable.edges), len(editable.faces), mesh.total_edge_sel, mesh.total_face_sel
    if use_modifiers and (depsgraph := present(context.view_layer).depsgraph):
        mesh_key.append(len(mesh_of(source.evaluated_get(depsgraph)).loops))
    return tuple(mesh_key)
