"""Bring a result up to date by rewriting the mesh that it has.

A handler runs after Blender has stored the undo step. A data-block that it made or freed would be left dangling by the
next undo, so it does neither, and leaves the few changes that need one to Update.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

import bpy
from bpy.types import Depsgraph, Mesh, Object

from ..core import HermitriError
from ..meshes.building import Build, Progress, copy_properties, shared_settings
from ..meshes.coloring import write_coloring
from ..meshes.modifiers import mirrors_of
from ..meshes.snapshot import checksum, likeness, same, take_snapshot
from ..narrowing import mesh_of, present
from ..options import options_of
from ..tracking.recipe import Recipe
from ..tracking.status import status_of
from ..tracking.summary import summary_of
from . import carried, links, stack
from .dependency import follow_dependency
from .links import link_of
from .placement import adopt_source_space, notice_transforms, placement_of, remember_placement
from .region import recall_region, remember_region
from .standing_in import follow_instances


class Caller(Enum):
    OPERATOR = auto()  # May do anything, and starts afresh.
    CALLBACK = auto()  # Of a property. May make data-blocks, but frees none and calls no operator.
    HANDLER = auto()  # Also makes no data-block, and writes nothing if the result is up to date.


def watch(result: Object, *, with_modifiers: bool = True) -> None:
    """Notice transforms and modifiers that were applied to `result` or its source since the last call."""
    is_reshaped = notice_transforms(result)
    if with_modifiers or is_reshaped:
        stack.notice_applied(result, is_reshaped=is_reshaped)
    if is_reshaped or result.mode != "OBJECT":
        status_of(result).build = None  # Edited by hand, so it needs writing in full.


def is_outdated(result: Object, depsgraph: Depsgraph) -> bool:
    """Whether Update would change `result`. One of the first release has no checksum to tell by."""
    source, mesh = links.checked_source(result), mesh_of(result)
    if "checksum" not in link_of(mesh):
        return False
    recipe = _recipe(_duplicates(result, _users(mesh)), depsgraph)
    keys = mesh.shape_keys, mesh_of(source).shape_keys
    return (
        not _is_built_from(mesh, recipe)
        or carried.are_materials_behind(result, recipe.snapshot.materials)
        or stack.is_stack_behind(result, source)
        or bool(recipe.snapshot.shapes and carried.is_key_animation_behind(*map(present, keys)))
    )


def rebuild(result: Object, depsgraph: Depsgraph, caller: Caller, progress: Progress | None = None) -> list[Object]:
    """Returns the results whose mesh was written: none, or `result` and the linked duplicates that share its mesh."""
    source = links.checked_source(result)
    may_make_data = caller is not Caller.HANDLER or not _can_undo()
    with links.muted(result):
        duplicates = _with_own_mesh(result, may_make_data=may_make_data)
        adopt_source_space(duplicates)
        mesh, recipe = mesh_of(result), _recipe(duplicates, depsgraph)
        waiting = []
        if recipe.snapshot.shapes and not (mesh.shape_keys or may_make_data):
            recipe = replace(recipe, snapshot=recipe.snapshot.with_keys_mixed())
            waiting.append("The source has its first shape keys: press Update to carry them")

        earlier = None if caller is Caller.OPERATOR else status_of(result).build
        is_current = caller is Caller.HANDLER and _is_built_from(mesh, recipe)
        # Build before copying modifiers, so that a refusal changes none. If a copied Mirror matters, build again.
        build = None if is_current else recipe.build(earlier, progress)
        warnings = _follow_modifiers(duplicates, is_rewritten=not is_current, may_make_data=may_make_data)
        mirrored = _under_modifiers(recipe, duplicates[0])
        if not same(mirrored.snapshot.mesh.mirrors, recipe.snapshot.mesh.mirrors):
            recipe, build = mirrored, mirrored.build(earlier, progress)

        carried.follow_materials(result, recipe.snapshot.materials)
        is_rewritten = build is not None and _write(result, build, earlier, caller)
        if recipe.snapshot.shapes:
            keys = present(mesh.shape_keys), present(mesh_of(source).shape_keys)
            warnings += carried.follow_keys(*keys, recipe.snapshot.shapes, resets_sliders=is_rewritten)
        if not all([follow_instances(duplicate, depsgraph, may_make_data=may_make_data) for duplicate in duplicates]):  # noqa: C419
            waiting.append("The source's modifiers now make instances: press Update to carry them")
        if not may_make_data and stack.is_stack_behind(result, source):
            waiting.append("The source has a new simulation: press Update to carry it")
        if build is not None:
            record(duplicates, recipe, build)
        for duplicate in duplicates:
            if caller is not Caller.HANDLER:
                follow_dependency(duplicate)
            stack.notice_applied(duplicate, is_reshaped=False)
            status_of(duplicate).settle(build.warnings if build else None, warnings, waiting)
    return duplicates if build else []


def part_from_live_duplicates(result: Object) -> None:
    """Live rewrites a shared mesh for all its users, so one whose settings now differ needs a mesh of its own."""
    users = _users(mesh_of(result))
    if links.live_results(set(users) - set(_duplicates(result, users))):
        result.data = mesh_of(result).copy()


def record(duplicates: Sequence[Object], recipe: Recipe, build: Build) -> None:
    """Note on the results, and on the mesh that they share, what has just been written to it."""
    mesh = mesh_of(duplicates[0])
    color_limit = write_coloring(mesh, build.refinement, link_of(duplicates[0]).color_by)
    for block in filter(None, (mesh, mesh.shape_keys)):
        link_of(block)["checksum"] = f"{recipe.checksum:08x}"
    for name, value in summary_of(build.refinement).items():
        link_of(mesh)[name] = value
    outline = _layout_of(duplicates[0])
    for duplicate in duplicates:
        remember_region(link_of(duplicate), recipe.snapshot.mesh)
        remember_placement(duplicate)
        status = status_of(duplicate)
        status.build = build
        status.mesh_layout = outline
        status.color_limit = color_limit


def _can_undo() -> bool:
    """Without undo steps, as in most background scripts, a handler may safely make data-blocks."""
    return not bpy.app.background or bpy.ops.ed.undo.poll() or bpy.ops.ed.redo.poll()  # type: ignore[call-arg]


def _users(mesh: Mesh) -> list[Object]:
    return [user for user in bpy.data.objects if user.data == mesh]


def _duplicates(result: Object, users: list[Object]) -> list[Object]:
    """Those users of the result's mesh that would build the same one."""

    def inputs_of(user: Object) -> object:
        link = link_of(user)
        if link.source is None or link.source.type != "MESH":
            return user
        options, region = options_of(link), link.get("region")
        faces = region and list(region["faces"])
        return likeness(link.source, options), options, link.color_by, faces, checksum(placement_of(user))

    own_inputs = inputs_of(result) if len(users) > 1 else None
    return [user for user in users if user == result or (links.is_local_result(user) and inputs_of(user) == own_inputs)]


def _with_own_mesh(result: Object, *, may_make_data: bool) -> list[Object]:
    """The duplicates of `result`, with a mesh that no other object shows."""
    mesh = mesh_of(result)
    users = [result] if mesh.users == 1 + mesh.use_fake_user else _users(mesh)
    for user in filter(links.is_local_result, users):
        watch(user)
    duplicates = _duplicates(result, users)
    if any(duplicate.mode != "OBJECT" for duplicate in duplicates):
        raise HermitriError("A linked duplicate of the result is being edited: return it to Object mode")
    if len(duplicates) < len(users) or mesh.library:
        if not may_make_data:
            raise HermitriError("The result now differs from others that share its mesh: press Update")
        copy = mesh.copy()
        for duplicate in duplicates:
            duplicate.data = copy
    return duplicates


def _recipe(duplicates: list[Object], depsgraph: Depsgraph) -> Recipe:
    link, placement = link_of(duplicates[0]), placement_of(duplicates[0])
    options = options_of(link)
    snapshot = take_snapshot(link.source, options, depsgraph if link.use_modifiers else None)
    snapshot = snapshot.limited_to(recall_region(link, snapshot.mesh))
    recipe = Recipe(snapshot, shared_settings(duplicates, options, placement), link.custom_normals, placement)
    return _under_modifiers(recipe, duplicates[0])


def _under_modifiers(recipe: Recipe, result: Object) -> Recipe:
    return replace(recipe, snapshot=recipe.snapshot.mirrored_in(mirrors_of(result, placement=recipe.placement)))


def _is_built_from(mesh: Mesh, recipe: Recipe) -> bool:
    """An undo can restore a mesh without its keys, or the keys alone, so each has the checksum."""
    wanted = f"{recipe.checksum:08x}"
    return all(link_of(block).get("checksum") == wanted for block in (mesh, mesh.shape_keys) if block)


def _follow_modifiers(duplicates: list[Object], *, is_rewritten: bool, may_make_data: bool) -> list[str]:
    warnings = []
    for duplicate in duplicates:
        if is_rewritten:
            stack.restore_applied(duplicate)
        warnings += stack.follow_stack(duplicate, link_of(duplicate).source, may_make_data=may_make_data)
    return warnings


def _write(result: Object, build: Build, earlier: Build | None, caller: Caller) -> bool:
    """Returns whether the mesh had to be written in full."""
    mesh = mesh_of(result)
    is_as_left = status_of(result).mesh_layout == _layout_of(result)
    link_of(mesh)["checksum"] = ""
    if earlier and is_as_left and build.can_overwrite(earlier):
        build.overwrite(mesh, earlier)
        return False
    if caller is Caller.OPERATOR:
        copy_properties(mesh_of(link_of(result).source), mesh)
        if mesh.shape_keys and not build.snapshot.shapes:
            result.shape_key_clear()
    # In Edit mode, writing groups by an operator would make Blender store the whole file as another undo step.
    build.write(result, in_operator=caller is Caller.OPERATOR and bpy.context.mode == "OBJECT")
    return True


def _layout_of(result: Object) -> tuple[object, ...]:
    mesh = mesh_of(result)
    key_names = mesh.shape_keys.key_blocks.keys() if mesh.shape_keys else []
    layer_names = sorted(attribute.name for attribute in mesh.attributes if not attribute.name.startswith("."))
    sizes = len(mesh.vertices), len(mesh.edges), len(mesh.loops)
    return mesh.session_uid, link_of(mesh).get("checksum"), sizes, layer_names, key_names, result.vertex_groups.keys()
