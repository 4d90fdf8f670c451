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
    HANDLER = auto()  # Makes none either, and writes nothing if the result is up to date.


def watch(result: Object, *, with_modifiers: bool = True) -> None:
    """Take in the transforms and modifiers that were applied to `result` or its source since the last look."""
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
    recipe = _recipe(_twins(result, _users(mesh)), depsgraph)
    keys = mesh.shape_keys, mesh_of(source).shape_keys
    return (
        not _holds(mesh, recipe)
        or carried.are_materials_behind(result, recipe.snapshot.materials)
        or stack.is_stack_behind(result, source)
        or bool(recipe.snapshot.shapes and carried.is_key_animation_behind(*map(present, keys)))
    )


def rebuild(result: Object, depsgraph: Depsgraph, caller: Caller, progress: Progress | None = None) -> list[Object]:
    """Returns the results whose mesh was written: none, or `result` and the linked duplicates that share its mesh."""
    source = links.checked_source(result)
    may_make_data = caller is not Caller.HANDLER or not _can_undo()
    with links.muted(result):
        twins = _with_own_mesh(result, may_make_data=may_make_data)
        adopt_source_space(twins)
        mesh, recipe = mesh_of(result), _recipe(twins, depsgraph)
        waiting = []
        if recipe.snapshot.shapes and not (mesh.shape_keys or may_make_data):
            recipe = replace(recipe, snapshot=recipe.snapshot.with_keys_mixed())
            waiting.append("The source has its first shape keys: press Update to carry them")

        earlier = None if caller is Caller.OPERATOR else status_of(result).build
        is_current = caller is Caller.HANDLER and _holds(mesh, recipe)
        # A refusal has to leave the modifiers alone, so they follow the build, although a Mirror among them alters it.
        build = None if is_current else recipe.build(earlier, progress)
        warnings = _follow_modifiers(twins, is_rewritten=not is_current, may_make_data=may_make_data)
        mirrored = _under_modifiers(recipe, twins[0])
        if not same(mirrored.snapshot.mesh.mirrors, recipe.snapshot.mesh.mirrors):
            recipe, build = mirrored, mirrored.build(earlier, progress)

        carried.follow_materials(result, recipe.snapshot.materials)
        is_rewritten = build is not None and _write(result, build, earlier, caller)
        if recipe.snapshot.shapes:
            keys = present(mesh.shape_keys), present(mesh_of(source).shape_keys)
            warnings += carried.follow_keys(*keys, recipe.snapshot.shapes, resets_sliders=is_rewritten)
        if not all([follow_instances(twin, depsgraph, may_make_data=may_make_data) for twin in twins]):  # noqa: C419
            waiting.append("The source's modifiers now make instances: press Update to carry them")
        if not may_make_data and stack.is_stack_behind(result, source):
            waiting.append("The source has a new simulation: press Update to carry it")
        if build is not None:
            record(twins, recipe, build)
        for twin in twins:
            if caller is not Caller.HANDLER:
                follow_dependency(twin)
            stack.notice_applied(twin, is_reshaped=False)
            status_of(twin).settle(build.warnings if build else None, warnings, waiting)
    return twins if build else []


def part_from_live_twins(result: Object) -> None:
    """Live rewrites a shared mesh for all its users, so one whose settings now differ needs a mesh of its own."""
    users = _users(mesh_of(result))
    if links.live_results(set(users) - set(_twins(result, users))):
        result.data = mesh_of(result).copy()


def record(twins: Sequence[Object], recipe: Recipe, build: Build) -> None:
    """Note on the results, and on the mesh that they share, what has just been written to it."""
    mesh = mesh_of(twins[0])
    color_limit = write_coloring(mesh, build.refinement, link_of(twins[0]).color_by)
    for block in filter(None, (mesh, mesh.shape_keys)):
        link_of(block)["checksum"] = f"{recipe.checksum:08x}"
    for name, value in summary_of(build.refinement).items():
        link_of(mesh)[name] = value
    outline = _outline(twins[0])
    for twin in twins:
        remember_region(link_of(twin), recipe.snapshot.mesh)
        remember_placement(twin)
        status = status_of(twin)
        status.build = build
        status.mesh_outline = outline
        status.color_limit = color_limit


def _can_undo() -> bool:
    """A script that stores no undo steps has nothing to fear from them."""
    return not bpy.app.background or bpy.ops.ed.undo.poll() or bpy.ops.ed.redo.poll()  # type: ignore[call-arg]


def _users(mesh: Mesh) -> list[Object]:
    return [user for user in bpy.data.objects if user.data == mesh]


def _twins(result: Object, users: list[Object]) -> list[Object]:
    """Those users of the result's mesh that would build the same one."""

    def wish(user: Object) -> object:
        link = link_of(user)
        if link.source is None or link.source.type != "MESH":
            return user
        options, region = options_of(link), link.get("region")
        faces = region and list(region["faces"])
        return likeness(link.source, options), options, link.color_by, faces, checksum(placement_of(user))

    own_wish = wish(result) if len(users) > 1 else None
    return [user for user in users if user == result or (links.is_local_result(user) and wish(user) == own_wish)]


def _with_own_mesh(result: Object, *, may_make_data: bool) -> list[Object]:
    """The twins of `result`, with a mesh that no other object shows."""
    mesh = mesh_of(result)
    users = [result] if mesh.users == 1 + mesh.use_fake_user else _users(mesh)
    for user in filter(links.is_local_result, users):
        watch(user)
    twins = _twins(result, users)
    if any(twin.mode != "OBJECT" for twin in twins):
        raise HermitriError("A linked duplicate of the result is being edited: return it to Object mode")
    if len(twins) < len(users) or mesh.library:
        if not may_make_data:
            raise HermitriError("The result now differs from others that share its mesh: press Update")
        copy = mesh.copy()
        for twin in twins:
            twin.data = copy
    return twins


def _recipe(twins: list[Object], depsgraph: Depsgraph) -> Recipe:
    link, placement = link_of(twins[0]), placement_of(twins[0])
    options = options_of(link)
    snapshot = take_snapshot(link.source, options, depsgraph if link.use_modifiers else None)
    snapshot = snapshot.limited_to(recall_region(link, snapshot.mesh))
    recipe = Recipe(snapshot, shared_settings(twins, options, placement), link.custom_normals, placement)
    return _under_modifiers(recipe, twins[0])


def _under_modifiers(recipe: Recipe, result: Object) -> Recipe:
    return replace(recipe, snapshot=recipe.snapshot.mirrored_in(mirrors_of(result, placement=recipe.placement)))


def _holds(mesh: Mesh, recipe: Recipe) -> bool:
    """An undo can restore a mesh without its keys, or the keys alone, so each has the checksum."""
    wanted = f"{recipe.checksum:08x}"
    return all(link_of(block).get("checksum") == wanted for block in (mesh, mesh.shape_keys) if block)


def _follow_modifiers(twins: list[Object], *, is_rewritten: bool, may_make_data: bool) -> list[str]:
    warnings = []
    for twin in twins:
        if is_rewritten:
            stack.restore_applied(twin)
        warnings += stack.follow_stack(twin, link_of(twin).source, may_make_data=may_make_data)
    return warnings


def _write(result: Object, build: Build, earlier: Build | None, caller: Caller) -> bool:
    """Returns whether the mesh had to be written in full."""
    mesh = mesh_of(result)
    is_as_left = status_of(result).mesh_outline == _outline(result)
    link_of(mesh)["checksum"] = ""
    if earlier and is_as_left and build.can_overwrite(earlier):
        build.overwrite(mesh, earlier)
        return False
    if caller is Caller.OPERATOR:
        copy_properties(mesh_of(link_of(result).source), mesh)
        if mesh.shape_keys and not build.snapshot.shapes:
            result.shape_key_clear()
    # In Edit mode, the scratch data of the fast way would make Blender store the whole file as a second undo step.
    build.write(result, in_operator=caller is Caller.OPERATOR and bpy.context.mode == "OBJECT")
    return True


def _outline(result: Object) -> tuple[object, ...]:
    mesh = mesh_of(result)
    key_names = mesh.shape_keys.key_blocks.keys() if mesh.shape_keys else []
    layer_names = sorted(attribute.name for attribute in mesh.attributes if not attribute.name.startswith("."))
    sizes = len(mesh.vertices), len(mesh.edges), len(mesh.loops)
    return mesh.session_uid, link_of(mesh).get("checksum"), sizes, layer_names, key_names, result.vertex_groups.keys()
