"""Read the mesh that reaches a modifier, at rest, and leave the object as it was."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from bpy.types import BooleanModifier, Depsgraph, Modifier, Object

from ..core import HermitriError
from ..meshes.building import settings_for
from ..meshes.modifiers import mirrors_of
from ..meshes.own_modifier import format_of
from ..meshes.snapshot import Snapshot, read_mesh, same, take_snapshot
from ..narrowing import mesh_of
from ..options import DEFAULTS, Options, completed
from . import stack, stored
from .recipe import BindingRecipe

# These move vertices and nothing else, so the mesh is at rest without them.
_DEFORMERS = {
    *("ARMATURE", "CAST", "CURVE", "DISPLACE", "HOOK", "LAPLACIANDEFORM", "LATTICE", "MESH_DEFORM", "SHRINKWRAP"),
    *("SIMPLE_DEFORM", "SMOOTH", "CORRECTIVE_SMOOTH", "LAPLACIANSMOOTH", "SURFACE_DEFORM", "WARP", "WAVE"),
    *("CLOTH", "COLLISION", "SOFT_BODY", "MESH_CACHE", "PARTICLE_SYSTEM", "SURFACE"),
}
# These change data alone, or copy the vertices in their order.
_KEEPING_VERTICES = {
    *("ARRAY", "MIRROR", "DATA_TRANSFER", "NORMAL_EDIT", "WEIGHTED_NORMAL", "UV_PROJECT", "UV_WARP"),
    *("VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY"),
}
# The setting that gives these their resolution in the viewport, and the one for renders.
_RESOLUTIONS = {
    "SUBSURF": ("levels", "render_levels"),
    "MULTIRES": ("levels", "render_levels"),
    "SCREW": ("steps", "render_steps"),
}


def recipes_of(owner: Object, modifier: Any, depsgraph: Depsgraph) -> tuple[BindingRecipe, BindingRecipe | None]:
    """For the viewport, and for renders if they differ."""
    if owner.type != "MESH":
        raise HermitriError(f"'{owner.name}' is not a mesh: convert it with Object > Convert > Mesh")
    saved = stack.read_options(modifier)
    options = completed({name: saved[name] for name in DEFAULTS})
    render_options = {**options, "segments": saved["render_segments"] or options["segments"]}
    place = owner.modifiers.find(modifier.name)
    viewport = _Reader(owner, depsgraph, options, for_render=False).recipe(place)
    if any(map(_differs_in_renders, _shaping(owner.modifiers[:place], options))):
        return viewport, _Reader(owner, depsgraph, render_options, for_render=True).recipe(place)
    if render_options != options:
        return viewport, replace(viewport, settings=settings_for(owner, render_options))
    return viewport, None


def _shaping(modifiers: list[Modifier], options: Options) -> list[Modifier]:
    """Those that act on the mesh before it is bound."""
    return [each for each in modifiers if options["use_modifiers"] or each.type not in _DEFORMERS]


def _ends_in_triangulate(modifiers: list[Modifier]) -> bool:
    """Whether a Triangulate is followed by nothing that numbers the vertices by the faces."""
    later = [each.type for each in modifiers if each.type not in _DEFORMERS | _KEEPING_VERTICES]
    return later[-1:] == ["TRIANGULATE"]


def _differs_in_renders(modifier: Modifier) -> bool:
    return bool(_render_settings(modifier)) or any(map(_render_settings, _of_cutters([modifier])))


def _render_settings(modifier: Modifier) -> dict[str, Any]:
    """The viewport settings that have to change for the modifier to act as it does in a render."""
    wanted = {}
    if stack.is_on(modifier, for_render=False) != modifier.show_render:
        wanted["show_viewport"] = modifier.show_render
    if modifier.type in _RESOLUTIONS:
        shown, rendered = _RESOLUTIONS[modifier.type]
        if getattr(modifier, shown) != getattr(modifier, rendered):
            wanted[shown] = getattr(modifier, rendered)
    return wanted


def _of_cutters(modifiers: list[Modifier]) -> list[Modifier]:
    """The modifiers of the objects that the Booleans among `modifiers` use."""
    cutters: list[Object] = []
    for each in modifiers:
        if isinstance(each, BooleanModifier) and each.show_render:
            operands = [each.object] if each.operand_type == "OBJECT" else getattr(each.collection, "all_objects", [])
            cutters += filter(None, operands)
    return [modifier for cutter in dict.fromkeys(cutters) for modifier in cutter.modifiers]


@dataclass(frozen=True)
class _Reader:
    owner: Object
    depsgraph: Depsgraph
    options: Options
    for_render: bool

    def recipe(self, place: int) -> BindingRecipe:
        """For the modifier at this place in the stack."""
        owner = self.owner
        before = [each for each in owner.modifiers[:place] if stack.is_on(each, for_render=self.for_render)]
        group = getattr(owner.modifiers[place], "node_group")  # noqa: B009
        # A linked group of format 1 cannot be upgraded, and insists on the corners.
        can_skip_corners = stack.is_local(group) or format_of(group) == stored.BINDING_FORMAT
        has_loose_diagonals = can_skip_corners and _ends_in_triangulate(before)
        snapshot, counts = self._at_rest(before, has_loose_diagonals=has_loose_diagonals)
        return BindingRecipe(
            snapshot=replace(snapshot.mirrored_in(mirrors_of(owner, owner.modifiers[place:])), shapes=[]),
            settings=settings_for(owner, self.options),
            custom_normals=self.options["custom_normals"],
            counts=counts,
            has_rest_position=owner.add_rest_position_attribute,
            has_loose_diagonals=has_loose_diagonals,
        )

    def _at_rest(self, before: list[Modifier], *, has_loose_diagonals: bool) -> tuple[Snapshot, stack.Counts]:
        mesh, shaping = mesh_of(self.owner), _shaping(before, self.options)
        if self.options["use_modifiers"] and (before or mesh.shape_keys):
            return self._evaluated(before, with_keys=True)
        if not shaping:
            return take_snapshot(self.owner, self.options, None), stack.element_counts(mesh)
        rest, counts = self._evaluated(shaping, with_keys=False)
        if mesh.shape_keys or before[: len(shaping)] != shaping:
            # A deformer can decide what a later modifier merges or cuts. If so, bind to the present pose.
            posed, posed_counts = self._evaluated(before, with_keys=True)
            has_same_corners = has_loose_diagonals or same(posed.mesh.corner_verts, rest.mesh.corner_verts)
            if posed_counts != counts or not has_same_corners:
                return posed, posed_counts
        return rest, counts

    def _evaluated(self, acting: list[Modifier], *, with_keys: bool) -> tuple[Snapshot, stack.Counts]:
        """The mesh as the `acting` modifiers alone leave it."""
        owner, depsgraph = self.owner, self.depsgraph
        depsgraph.update()
        evaluated = owner.evaluated_get(depsgraph)
        if not evaluated.is_evaluated:
            raise HermitriError("The object is disabled in this view layer: show it to bind the modifier")
        is_edited = mesh_of(owner).is_editmode
        is_acting = [each in acting for each in owner.modifiers]
        with ExitStack() as undoing:
            undoing.callback(self._evaluate_again if is_edited else depsgraph.update)
            for modifier in _of_cutters(acting) if self.for_render else ():
                for name, value in _render_settings(modifier).items():
                    undoing.callback(setattr, modifier, name, getattr(modifier, name))
                    setattr(modifier, name, value)
            depsgraph.update()
            # Blender can run the stack of its own evaluated copy again, but not on a mesh that is being edited.
            modifiers = (owner if is_edited else evaluated).modifiers
            undoing.enter_context(_flags_set(modifiers, "show_viewport", is_acting))
            undoing.enter_context(_flags_set(modifiers, "show_in_editmode", is_acting))
            if (key := mesh_of(owner).shape_keys) is not None and not with_keys:
                blocks = (key if is_edited else key.evaluated_get(depsgraph)).key_blocks
                undoing.enter_context(_flags_set(blocks, "mute", [True] * len(blocks)))
            for modifier in modifiers if self.for_render else ():
                if modifier.type in _RESOLUTIONS:
                    shown, rendered = _RESOLUTIONS[modifier.type]
                    undoing.callback(setattr, modifier, shown, getattr(modifier, shown))
                    setattr(modifier, shown, getattr(modifier, rendered))
            if is_edited:
                self._evaluate_again()
            mesh = evaluated.to_mesh(preserve_all_data_layers=not is_edited, depsgraph=depsgraph)
            undoing.callback(evaluated.to_mesh_clear)
            return read_mesh(owner, mesh, self.options), stack.element_counts(mesh)

    def _evaluate_again(self) -> None:
        self.owner.update_tag(refresh={"DATA"})
        if (key := mesh_of(self.owner).shape_keys) is not None:
            key.update_tag()
        self.depsgraph.update()


@contextmanager
def _flags_set(items: Any, name: str, flags: list[bool]) -> Iterator[None]:
    """In bulk, which runs none of Blender's updates."""
    former = [getattr(item, name) for item in items]
    items.foreach_set(name, flags)
    try:
        yield
    finally:
        items.foreach_set(name, former)
