"""Make result objects, rebuild them in place, and cut them loose."""

from collections.abc import Sequence

import bpy
from bpy.types import Context, Depsgraph, Mesh, Object, SpaceView3D

from ..core import HermitriError
from ..meshes import modifiers
from ..meshes.building import Build, Progress, depsgraph_for, settings_for
from ..meshes.coloring import write_coloring
from ..meshes.snapshot import same, take_snapshot
from ..narrowing import mesh_of, present
from ..options import Options, options_of, set_options
from . import links
from .dependency import depend_on
from .links import link_of, status_of
from .region import recall_region, remember_region


def create_results(context: Context, sources: Sequence[Object], options: Options, progress: Progress) -> list[Object]:
    """One result for each source, or none at all. A source in Edit mode gives its selected faces."""
    links.release_builds(keep=links.live_results(bpy.data.objects))
    built: list[tuple[Build, Mesh]] = []
    try:
        for index, source in enumerate(sources):
            snapshot = take_snapshot(source, options, depsgraph_for(context, options), selected=source.mode == "EDIT")
            share = _share_of(progress, index, len(sources))
            build = Build(snapshot, settings_for(source, options), options["custom_normals"], progress=share)
            built.append((build, build.new_mesh(source)))
    except BaseException as error:
        bpy.data.batch_remove([mesh for _, mesh in built])
        if isinstance(error, HermitriError) and len(sources) > 1:
            raise HermitriError(f"{sources[len(built)].name}: {error}") from None
        raise
    results = [_new_object(context, source, options, *pair) for source, pair in zip(sources, built, strict=True)]
    links.release_builds(keep=[results[-1], *links.live_results(bpy.data.objects)])
    return results


def _share_of(progress: Progress, index: int, count: int) -> Progress:
    return lambda fraction: progress((index + fraction) / count)


def _new_object(context: Context, source: Object, options: Options, build: Build, mesh: Mesh) -> Object:
    # A copy has the source's transform, parent, modifiers, constraints, animation and material overrides.
    result = source.copy()
    if result.override_library:
        result.make_local(clear_liboverride=True)
    links.restore_display(result)
    result.property_unset("hermitri")
    result.name = mesh.name = f"{source.name} Refined"
    build.warnings += modifiers.fit_modifiers(result, use_modifiers=options["use_modifiers"])
    result.data = mesh
    local_collections = [each for each in source.users_collection if not (each.library or each.override_library)]
    for collection in local_collections or [present(context.scene).collection]:
        if collection not in result.users_collection:
            collection.objects.link(result)
    if isinstance(view := context.space_data, SpaceView3D) and view.local_view:
        present(context.view_layer).update()
        result.local_view_set(view, True)

    link = link_of(result)
    with links.muted(result):
        set_options(link, options)
        link.source, link.version = source, links.FORMAT_VERSION
    links.show_as_source(source)
    depend_on(result, source if link.use_modifiers else None)
    _record(result, build)
    return result


def rebuild(
    result: Object, depsgraph: Depsgraph, *, in_handler: bool = False, progress: Progress | None = None
) -> bool:
    """Bring the mesh of `result` up to date, and say whether it changed. A handler's call may find nothing to do."""
    source, link, status = links.checked_source(result), link_of(result), status_of(result)
    options, old_mesh = options_of(link), mesh_of(result)
    with links.muted(result):
        snapshot = take_snapshot(source, options, depsgraph if link.use_modifiers else None)
        snapshot = snapshot.limited_to(recall_region(link, snapshot.mesh))
        if link.use_modifiers or link["has_source_modifiers"]:  # Otherwise it is about to get the source's again.
            snapshot = snapshot.under_modifiers_of(result)
        settings = settings_for(result, options)
        earlier = status.build if status.mesh_outline == _outline(result) else None
        is_current = earlier and not status.error and same([snapshot, settings], [earlier.snapshot, earlier.settings])
        if in_handler and is_current:
            return False

        build = Build(snapshot, settings, link.custom_normals, earlier=earlier, progress=progress)
        twins = _twins(result)
        if earlier and build.can_overwrite(earlier) and old_mesh.users == len(twins):
            build.overwrite(old_mesh, source, earlier, refresh_keys=not in_handler)
        else:
            _replace_mesh(twins, build.new_mesh(source, in_handler=in_handler))
        if link.use_modifiers or not in_handler:  # Restoring them takes an operator.
            _follow_use_modifiers(result, source)
        for twin in twins:
            _record(twin, build)
    links.release_builds(keep=[result, *links.live_results(bpy.data.objects)])
    return True


def _twins(result: Object) -> list[Object]:
    """`result` and its linked duplicates that would build the same mesh, and so go on sharing one."""
    if mesh_of(result).users == 1:
        return [result]

    def recipe(user: Object) -> tuple[object, ...]:
        link = link_of(user)
        return link.source, options_of(link), link.color_by, settings_for(user, options_of(link))

    users = [user for user in bpy.data.objects if user.data == result.data and links.is_result(user)]
    return [user for user in users if recipe(user) == recipe(result)]


def _replace_mesh(twins: list[Object], mesh: Mesh) -> None:
    old_mesh = mesh_of(twins[0])
    carried = link_of(twins[0]).get("materials") or {}
    # A slot that no longer holds the material that was carried into it is the user's own choice.
    for slot, material in enumerate(old_mesh.materials):
        if carried.get(str(slot)) != (material or ""):
            while len(mesh.materials) <= slot:
                mesh.materials.append(None)
            mesh.materials[slot] = material
    for twin in twins:
        twin.data = mesh
    name = old_mesh.name
    if not old_mesh.users:
        bpy.data.meshes.remove(old_mesh)
    mesh.name = name


def _follow_use_modifiers(result: Object, source: Object) -> None:
    """The source's modifiers act either before the refinement or on the result, never both."""
    link = link_of(result)
    if link.use_modifiers and link["has_source_modifiers"]:
        modifiers.remove_inherited(result, source)
    elif not link.use_modifiers and not link["has_source_modifiers"]:
        modifiers.restore_inherited(result, source)
    link["has_source_modifiers"] = not link.use_modifiers


def _record(result: Object, build: Build) -> None:
    link, status, mesh = link_of(result), status_of(result), mesh_of(result)
    remember_region(link, build.snapshot.mesh)
    link["materials"] = {str(slot): material or "" for slot, material in enumerate(build.materials())}
    if "has_source_modifiers" not in link:
        link["has_source_modifiers"] = not link.use_modifiers
    status.color_limit = write_coloring(mesh, build.refinement, link.color_by)
    status.error, status.warnings, status.is_stale = "", build.warnings, False
    status.build, status.mesh_outline = build, _outline(result)


def apply(result: Object) -> None:
    """Make `result` an ordinary object. Its source is displayed as before once it has no other result."""
    link = link_of(result)
    source, former = link.source, (link.former_display_type, link.former_hide_render)
    status_of(result).build = None
    depend_on(result, None)
    result.property_unset("hermitri")
    if former[0]:  # It is the source of another result.
        link_of(result).former_display_type, link_of(result).former_hide_render = former
    if links.is_abandoned_source(source):
        links.restore_display(source)


def _outline(result: Object) -> tuple[object, ...]:
    mesh = mesh_of(result)
    key_names = mesh.shape_keys.key_blocks.keys() if mesh.shape_keys else []
    layer_names = sorted(attribute.name for attribute in mesh.attributes if not attribute.name.startswith("."))
    sizes = len(mesh.vertices), len(mesh.edges), len(mesh.loops), len(mesh.materials)
    return mesh.session_uid, sizes, layer_names, key_names, result.vertex_groups.keys()
