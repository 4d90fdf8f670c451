"""Bring the bindings of some objects up to date. Frees nothing and calls no operator, so a handler may do it."""

from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field

from bpy.types import Depsgraph, NodesModifier, Object

from ..core import HermitriError
from ..narrowing import mesh_of
from ..results.history import noting
from . import helpers, stack, stored
from .helpers import Helpers
from .notices import Notice, binding, set_notice
from .reading import BindingRecipe, recipes_of
from .writing import Binding, clear, stamp_of

_ROLES = (stored.VIEWPORT, stored.RENDER)


@dataclass
class _Job:
    """Modifiers that have the same helpers and want the same binding, as linked duplicates do. They go on sharing."""

    recipes: tuple[BindingRecipe, BindingRecipe | None]
    helpers: Helpers
    users: list[tuple[Object, NodesModifier]] = field(default_factory=list)


def rebind(owners: Iterable[Object], depsgraph: Depsgraph, *, in_operator: bool) -> list[Object]:
    """An operator binds afresh, and others only what has changed. Leaves notices, and returns whom it has bound."""
    bound = []
    stacks = [(owner, stack.modifiers_of(owner)) for owner in owners]
    with binding():
        # A second modifier of one object is bound to what the first makes.
        for rank in range(max((len(modifiers) for _, modifiers in stacks), default=0)):
            users = [(owner, modifiers[rank]) for owner, modifiers in stacks if rank < len(modifiers)]
            jobs = _jobs(users, depsgraph, afresh=in_operator)
            helper_users = helpers.count_users() if jobs else Counter()
            for job in jobs:
                try:
                    notice = Notice(warnings=_run(job, helper_users, in_operator=in_operator))
                except HermitriError as error:
                    notice = Notice(error=str(error))
                for owner, modifier in job.users:
                    set_notice(owner, modifier, notice)
                    bound += [] if notice.error else [owner]
    return bound


def _jobs(users: list[tuple[Object, NodesModifier]], depsgraph: Depsgraph, *, afresh: bool) -> list[_Job]:
    jobs: dict[object, _Job] = {}
    for owner, modifier in users:
        try:
            stack.check_editable(owner)
            held = helpers.helpers_of(modifier)
            helpers.unlink_from_scenes(held)
            recipes = recipes_of(owner, modifier, depsgraph)
        except HermitriError as error:
            set_notice(owner, modifier, Notice(error=str(error)))
            continue
        if afresh or not all(_holds(held, role, recipe) for role, recipe in zip(_ROLES, recipes, strict=True)):
            key = *held.values(), *map(_stamp, recipes)
            jobs.setdefault(key, _Job(recipes, held)).users.append((owner, modifier))
        else:
            set_notice(owner, modifier, None)
    return list(jobs.values())


def _stamp(recipe: BindingRecipe | None) -> int:
    return 0 if recipe is None else recipe.stamp


def _holds(held: Helpers, role: stored.HelperInputs, recipe: BindingRecipe | None) -> bool:
    return bool(held) and all(stamp_of(held[name]) == _stamp(recipe) for name in role)


def _run(job: _Job, helper_users: Counter[Object], *, in_operator: bool) -> list[str]:
    held = job.helpers if helpers.can_rewrite(job.helpers, len(job.users), helper_users) else {}
    bindings = {
        role: None if recipe is None else Binding(recipe)
        for role, recipe in zip(_ROLES, job.recipes, strict=True)
        if in_operator or not _holds(held, role, recipe)
    }
    if not held:
        helper_users.subtract(dict.fromkeys(job.helpers.values(), len(job.users)))
        held = helpers.new_helpers(mesh_of(job.users[0][0]).name)
        for owner, modifier in job.users:
            with nullcontext() if in_operator else noting(owner):
                stack.write_inputs(modifier, held)

    warnings: list[str] = []
    for role, made in bindings.items():
        surface, cage = held[role.surface], held[role.cage]
        with nullcontext() if in_operator else noting(mesh_of(surface)):
            if made is None:
                clear(cage)
                clear(surface)
            else:
                warnings += made.write(surface, cage, in_operator=in_operator)
    return list(dict.fromkeys(warnings))
