"""Read the mesh that reaches a modifier, at rest, and leave the object as it was."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import bpy
from bpy.types import Modifier, Object

from ..core import HermitriError, Settings
from ..meshes.building import settings_for
from ..meshes.modifiers import mirrors_of
from ..meshes.snapshot import Snapshot, checksum, read_mesh, same, take_snapshot
from ..narrowing import mesh_of
from ..options import DEFAULTS, Options, completed
from . import stack

# These move vertices and nothing else, so the mesh is at rest without them.
_DEFORMERS = {
    *("ARMATURE", "CAST", "CURVE", "DISPLACE", "HOOK", "LAPLACIANDEFORM", "LATTICE", "MESH_DEFORM", "SHRINKWRAP"),
    *("SIMPLE_DEFORM", "SMOOTH", "CORRECTIVE_SMOOTH", "LAPLACIANSMOOTH", "SURFACE_DEFORM", "WARP", "WAVE"),
    *("CLOTH", "COLLISION", "SOFT_BODY", "MESH_CACHE", "PARTICLE_SYSTEM", "SURFACE"),
}
# The setting that gives these their resolution in the viewport, and the one for renders.
_RESOLUTIONS = {
    "SUBSURF": ("levels", "render_levels"),
    "MULTIRES": ("levels", "render_levels"),
    "SCREW": ("steps", "render_steps"),
}


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that one binding is made from."""

    snapshot: Snapshot
    settings: Settings
    custom_normals: bool
    counts: tuple[int, int, int]  # Of the mesh itself. The snapshot of loose points has triangles as well.
    has_rest_position: bool

    @cached_property
    def stamp(self) -> int:
        """A positive 32-bit number."""
        parts = [self.settings, self.custom_normals, self.counts, self.has_rest_position, self.snapshot.materials]
        return checksum([*self.snapshot.geometry(), *parts]) >> 1 or 1


def recipes_of(owner: Object, modifier: Any) -> tuple[Recipe, Recipe | None]:
    """For the viewport, and for renders if they differ."""
    if owner.type != "MESH":
        raise HermitriError(f"'{owner.name}' is not a mesh: convert it with Object > Convert > Mesh")
    saved = stack.read_options(modifier)
    options = completed({name: saved[name] for name in DEFAULTS})
    render_options = {**options, "segments": saved["render_segments"] or options["segments"]}
    place = owner.modifiers.find(modifier.name)
    viewport = _recipe(owner, options, place, for_render=False)
    if any(map(_differs_in_renders, _shaping(owner.modifiers[:place], options))):
        return viewport, _recipe(owner, render_options, place, for_render=True)
    if render_options != options:
        return viewport, replace(viewport, settings=settings_for(owner, render_options))
    return viewport, None


def _shaping(modifiers: list[Modifier], options: Options) -> list[Modifier]:
    """Those that act on the mesh before it is bound."""
    return [each for each in modifiers if options["use_modifiers"] or each.type not in _DEFORMERS]


def _differs_in_renders(modifier: Modifier) -> bool:
    resolutions = {getattr(modifier, name) for name in _RESOLUTIONS.get(modifier.type, ())}
    return _is_on(modifier, for_render=False) != modifier.show_render or len(resolutions) > 1


def _is_on(modifier: Modifier, *, for_render: bool) -> bool:
    if for_render:
        return modifier.show_render
    owner: Any = modifier.id_data
    return modifier.show_viewport and (modifier.show_in_editmode or not mesh_of(owner).is_editmode)


def _recipe(owner: Object, options: Options, place: int, *, for_render: bool) -> Recipe:
    before = [each for each in owner.modifiers[:place] if _is_on(each, for_render=for_render)]
    shaping, is_posed = _shaping(before, options), options["use_modifiers"]
    has_keys = mesh_of(owner).shape_keys is not None
    if shaping or (is_posed and has_keys):
        snapshot, counts = _evaluated(owner, options, shaping, with_keys=is_posed, for_render=for_render)
        if not is_posed and (has_keys or before[: len(shaping)] != shaping):
            # A deformer can decide what a later modifier merges or cuts. The mesh then has no rest but the present.
            posed, posed_counts = _evaluated(owner, options, before, with_keys=True, for_render=for_render)
            if posed_counts != counts or not same(posed.mesh.corner_verts, snapshot.mesh.corner_verts):
                snapshot, counts = posed, posed_counts
    else:
        snapshot, counts = take_snapshot(owner, options, None), stack.element_counts(mesh_of(owner))
    return Recipe(
        snapshot=replace(snapshot.mirrored_in(mirrors_of(owner, owner.modifiers[place:])), shapes=[]),
        settings=settings_for(owner, options),
        custom_normals=options["custom_normals"],
        counts=counts,
        has_rest_position=owner.add_rest_position_attribute,
    )


def _evaluated(
    owner: Object, options: Options, acting: list[Modifier], *, with_keys: bool, for_render: bool
) -> tuple[Snapshot, tuple[int, int, int]]:
    """The mesh as the `acting` modifiers alone leave it."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    evaluated = owner.evaluated_get(depsgraph)
    if not evaluated.is_evaluated:
        raise HermitriError("The object is disabled in this view layer: show it to bind the modifier")
    # Blender can run the stack of its own evaluated copy again, but not on a mesh that is being edited.
    is_edited = mesh_of(owner).is_editmode
    switched, key = owner if is_edited else evaluated, mesh_of(owner).shape_keys
    with ExitStack() as undoing:
        if is_edited:
            undoing.callback(_evaluate_again, owner)
        is_acting = [each in acting for each in owner.modifiers]
        undoing.enter_context(_flags_set(switched.modifiers, "show_viewport", is_acting))
        undoing.enter_context(_flags_set(switched.modifiers, "show_in_editmode", is_acting))
        if key is not None and not with_keys:
            blocks = (key if is_edited else key.evaluated_get(depsgraph)).key_blocks
            undoing.enter_context(_flags_set(blocks, "mute", [True] * len(blocks)))
        for modifier in switched.modifiers if for_render else ():
            if names := _RESOLUTIONS.get(modifier.type):
                undoing.callback(setattr, modifier, names[0], getattr(modifier, names[0]))
                setattr(modifier, names[0], getattr(modifier, names[1]))
        if is_edited:
            _evaluate_again(owner)
        mesh = evaluated.to_mesh(preserve_all_data_layers=not is_edited, depsgraph=depsgraph)
        undoing.callback(evaluated.to_mesh_clear)
        return read_mesh(owner, mesh, options), stack.element_counts(mesh)


def _evaluate_again(owner: Object) -> None:
    owner.update_tag(refresh={"DATA"})
    if (key := mesh_of(owner).shape_keys) is not None:
        key.update_tag()
    bpy.context.evaluated_depsgraph_get()


@contextmanager
def _flags_set(items: Any, name: str, flags: list[bool]) -> Iterator[None]:
    """In bulk, which runs none of Blender's updates."""
    former = [getattr(item, name) for item in items]
    items.foreach_set(name, flags)
    try:
        yield
    finally:
        items.foreach_set(name, former)
