"""Make result objects, update them, and cut them loose."""

from collections.abc import Sequence
from contextlib import ExitStack

import bpy
from bpy.types import Context, Mesh, Object

from ..core import HermitriError
from ..meshes.building import Build, Progress, depsgraph_for, shared_settings
from ..meshes.modifiers import fit_modifiers
from ..meshes.snapshot import likeness, take_snapshot
from ..narrowing import mesh_of, present
from ..options import Options, set_options
from ..tracking.progress import share_of
from ..tracking.recipe import Recipe
from ..tracking.status import status_of
from . import carried, links, stack, standing_in
from .concealing import conceal, is_abandoned_source, reveal
from .dependency import follow_dependency, mark_animated, remove_dependency
from .links import link_of
from .rebuilding import Caller, rebuild, record


def create_results(context: Context, sources: Sequence[Object], options: Options, progress: Progress) -> list[Object]:
    """One result for each source, or none at all. A source in Edit mode gives its selected faces."""
    links.release_builds(keep=[])
    alike: dict[object, list[Object]] = {}
    for source in sources:
        alike.setdefault(likeness(source, options), []).append(source)
    groups = list(alike.values())
    built: list[tuple[Recipe, Build, Mesh]] = []
    try:
        for index, group in enumerate(groups):
            source = group[0]
            snapshot = take_snapshot(source, options, depsgraph_for(context, options), selected=source.mode == "EDIT")
            recipe = Recipe(snapshot, shared_settings(group, options), options["custom_normals"])
            build = recipe.build(None, share_of(progress, index, len(groups)))
            built.append((recipe, build, build.new_mesh(source)))
    except BaseException as error:
        bpy.data.batch_remove([mesh for _, _, mesh in built])
        if isinstance(error, HermitriError) and len(sources) > 1:
            raise HermitriError(f"{groups[len(built)][0].name}: {error}") from None
        raise

    results: dict[Object, Object] = {}
    for group, (recipe, build, mesh) in zip(groups, built, strict=True):
        mesh.name = f"{group[0].name} Refined"
        carried.remember_materials(mesh, recipe.snapshot.materials)
        if mesh.shape_keys:
            carried.remember_keys(mesh.shape_keys, present(mesh_of(group[0]).shape_keys), recipe.snapshot.shapes)
        duplicates = [_new_object(context, source, options, build, mesh) for source in group]
        record(duplicates, recipe, build)
        results.update(zip(group, duplicates, strict=True))
    links.release_builds(keep=[results[sources[-1]]])
    return [results[source] for source in sources]


def update_results(context: Context, results: Sequence[Object], progress: Progress) -> list[Object]:
    """Returns those that were rebuilt. The others have an error in their status. Sources must come first."""
    rebuilt: dict[Object, None] = {}
    with ExitStack() as muting:
        for result in results:
            muting.enter_context(links.muted(result))
        # Evaluating the scene visits every object, so it is done only where results of results need it.
        evaluated_depth = -1
        for index, result in enumerate(results):
            if result in rebuilt:  # With a linked duplicate.
                continue
            if (depth := len(links.ancestors(result))) != evaluated_depth:
                depsgraph, evaluated_depth = context.evaluated_depsgraph_get(), depth
            try:
                duplicates = rebuild(result, depsgraph, Caller.OPERATOR, share_of(progress, index, len(results)))
            except HermitriError as error:
                status_of(result).error = str(error)
                continue
            rebuilt |= dict.fromkeys(duplicates)
            for duplicate in duplicates:
                if duplicate != results[-1] and not link_of(duplicate).live:
                    status_of(duplicate).build = None
    links.release_builds(keep=results[-1:])
    return list(rebuilt)


def _new_object(context: Context, source: Object, options: Options, build: Build, mesh: Mesh) -> Object:
    # A copy has the source's transform, parent, modifiers, constraints, animation and material overrides.
    result = source.copy()
    if result.override_library:
        result.make_local(clear_liboverride=True)
    reveal(result)
    result.property_unset("hermitri")
    result.name = f"{source.name} Refined"
    warnings = fit_modifiers(result, use_modifiers=options["use_modifiers"])
    result.data = mesh

    link = link_of(result)
    with links.muted(result):
        set_options(link, options)
        link.source = source
        link.version = links.FORMAT_VERSION
        stack.remember_stack(result)
        warnings += standing_in.stand_in(context, result, source)
        if depsgraph := depsgraph_for(context, options):
            standing_in.follow_instances(result, depsgraph, may_make_data=True)
    conceal(source)
    follow_dependency(result)
    stack.notice_applied(result, is_reshaped=False)
    status_of(result).settle(build.warnings, warnings, [])
    return result


def apply(results: Sequence[Object]) -> None:
    """Make these ordinary objects. A source is put back as it was once it has no other result."""
    sources = {link_of(result).source for result in results}
    for result in results:
        _cut_link(result)
    for mesh in {result.data for result in results if isinstance(result.data, Mesh) and not result.data.library}:
        # Results that still share the mesh would go on rewriting it.
        is_shared = any(user.data == mesh and links.is_result(user) for user in bpy.data.objects)
        plain = mesh.copy() if is_shared else mesh
        mark_animated(plain, False)
        for block in filter(None, (plain, plain.shape_keys)):
            block.property_unset("hermitri")
        for result in results:
            if is_shared and result.data == mesh:
                result.data = plain
    for source in filter(is_abandoned_source, sources):
        reveal(source)


def _cut_link(result: Object) -> None:
    link = link_of(result)
    # It may be the source of another result.
    former = {name: getattr(link, name) for name in links.FORMER_DISPLAY if link.former_display_type}
    status_of(result).build = None
    remove_dependency(result)
    standing_in.stop_following_rigid_body(result)
    result.property_unset("hermitri")
    for name, value in former.items():
        setattr(link_of(result), name, value)
