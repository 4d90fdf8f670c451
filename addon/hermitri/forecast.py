"""The number of faces that a refinement would make, cached so that a panel can ask on every redraw."""

from functools import partial

import bpy
import bmesh
from bpy.types import Context, Object

from .core import HermitriError
from .links import is_result, link_of
from .narrowing import mesh_of, present
from .options import Options

# Counting this many source faces is quicker than a redraw. Larger counts wait until the sliders rest.
_INSTANT_FACES = 5_000
_DELAY_SECONDS = 0.3
_CACHE_SIZE = 256

_counts: dict[tuple[object, ...], int | str] = {}
_waiting: dict[int, "partial[None]"] = {}


def expected_faces(
    context: Context, source: Object, options: Options, result: Object | None = None
) -> int | str | None:
    """The count for a new result or a rebuilt one, or why it would be refused, or None while it is being counted."""
    key = _outline(source, options, result)
    if key in _counts:
        return _counts[key]
    # Reading a mesh in Edit mode, its modifiers or its survey points changes Blender's data, which drawing must not.
    if 0 < len(mesh_of(source).polygons) <= _INSTANT_FACES and not (
        mesh_of(source).is_editmode or options["use_modifiers"]
    ):
        return _count(context, key, source, options, result)
    _waiting[(result or source).session_uid] = partial(
        _count_by_name, key, source.name, options, result.name if result else ""
    )
    cancel()
    bpy.app.timers.register(count_waiting, first_interval=_DELAY_SECONDS)
    return None


def count_waiting() -> None:
    while _waiting:
        _waiting.popitem()[1]()
    for window in present(bpy.context.window_manager).windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


def _count_by_name(key: tuple[object, ...], source_name: str, options: Options, result_name: str) -> None:
    """An undo during the wait would leave references to the objects dangling, but not their names."""
    source, result = bpy.data.objects.get(source_name), bpy.data.objects.get(result_name)
    if source is not None:
        _count(bpy.context, key, source, options, result)


def _count(
    context: Context, key: tuple[object, ...], source: Object, options: Options, result: Object | None
) -> int | str:
    from .build import depsgraph_for, settings_for
    from .core import count_faces
    from .region import recall_region
    from .snapshot import take_snapshot

    if len(_counts) >= _CACHE_SIZE:
        del _counts[next(iter(_counts))]
    try:
        selected = result is None and source.mode == "EDIT"
        snapshot = take_snapshot(source, options, depsgraph_for(context, options), selected=selected)
        if is_result(result):
            snapshot = snapshot.limited_to(recall_region(link_of(result), snapshot.mesh))
        _counts[key] = count_faces(snapshot.mesh, settings_for(result or source, options))
    except HermitriError as error:
        _counts[key] = str(error)
    return _counts[key]


def _outline(source: Object, options: Options, result: Object | None) -> tuple[object, ...]:
    """Leaves out positions, which seldom change the count, so that dragging a vertex counts nothing."""
    mesh = mesh_of(source)
    if mesh.is_editmode:
        editable = bmesh.from_edit_mesh(mesh)
        sizes: tuple[int, ...] = (len(editable.verts), len(editable.edges), len(editable.faces), mesh.total_face_sel)
    else:
        sizes = (len(mesh.vertices), len(mesh.edges), len(mesh.polygons))
    stack = source.modifiers if options["use_modifiers"] else ()
    modifiers = tuple(_settings_of(modifier) for modifier in stack)
    return mesh.session_uid, result and result.session_uid, sizes, modifiers, *options.values()


def _settings_of(modifier: bpy.types.Modifier) -> tuple[object, ...]:
    plain = {"BOOLEAN", "INT", "FLOAT", "ENUM"}
    names = [each.identifier for each in modifier.bl_rna.properties if each.type in plain and not each.is_readonly]
    return tuple(str(getattr(modifier, name)) for name in names)


def cancel() -> None:
    if bpy.app.timers.is_registered(count_waiting):
        bpy.app.timers.unregister(count_waiting)
