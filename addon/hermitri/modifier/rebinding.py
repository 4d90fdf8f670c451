"""Bring some modifiers' bindings up to date. Frees nothing and calls no operator, so a handler may do it."""

from collections import Counter
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import dataclass, field

from bpy.types import Depsgraph, NodesModifier, Object

from ..core import HermitriError
from ..meshes.own_modifier import format_of
from ..narrowing import mesh_of
from ..tracking.history import noting
from ..tracking.progress import Progress, progress_cursor, share_of
from ..tracking.status import binding, status_of
from . import display, helpers, stack, stored
from .helpers import Helpers
from .input_mesh import recipes_of
from .nodes.group import node_group, upgrade
from .recipe import BindingRecipe
from .stack import User
from .writing import Binding, clear, stamp_of

_Recipes = tuple[BindingRecipe, BindingRecipe | None]

_ROLES = (stored.VIEWPORT, stored.RENDER)
# The most memory that binding takes, with a UV map, for each vertex of the surface.
_PEAK_BYTES = 300
ASKING_GIGABYTES = 2.0


@dataclass(frozen=True)
class Request:
    in_operator: bool  # An operator binds afresh, and others only what has changed.
    asks: bool  # Whether a binding of gigabytes waits for the user's consent.
    catches_up: Collection[Object] = ()  # These are bound again even if their vertices have only moved.


@dataclass
class _Job:
    """Modifiers that have the same helpers and want the same binding, as linked duplicates do. They go on sharing."""

    recipes: _Recipes
    helpers: Helpers
    users: list[User] = field(default_factory=list)


class _NeedsConsentError(Exception):
    def __init__(self, gigabytes: float) -> None:
        self.gigabytes = gigabytes


def rebind(users: list[User], depsgraph: Depsgraph, request: Request) -> list[Object]:
    """Leaves the outcome in each modifier's status, and returns the objects that it has bound."""
    bound: list[Object] = []
    ranks = [stack.modifiers_of(owner).index(modifier) for owner, modifier in users]
    with binding():
        # A second modifier of one object is bound to what the first makes.
        for rank in sorted(set(ranks)):
            jobs = _jobs([user for user, own in zip(users, ranks, strict=True) if own == rank], depsgraph, request)
            if jobs:
                bound += _run_all(jobs, request)
            display.refresh([owner for owner, _ in users])
    return bound


def _jobs(users: list[User], depsgraph: Depsgraph, request: Request) -> list[_Job]:
    jobs: dict[object, _Job] = {}
    for owner, modifier in users:
        status = status_of(owner, modifier)
        status.settle(None, [], [])
        try:
            stack.check_editable(owner)
            own_helpers = helpers.helpers_of(modifier)
            helpers.unlink_from_scenes(own_helpers)
            recipes = recipes_of(owner, modifier, depsgraph)
        except HermitriError as error:
            status.error = str(error)
            continue
        if not request.in_operator:
            if all(_is_current(own_helpers, role, recipe) for role, recipe in zip(_ROLES, recipes, strict=True)):
                continue
            if owner not in request.catches_up and _can_wait(owner, own_helpers, recipes):
                status.is_stale = True
                continue
        key = *own_helpers.values(), *map(_stamp, recipes)
        jobs.setdefault(key, _Job(recipes, own_helpers)).users.append((owner, modifier))
    return list(jobs.values())


def _stamp(recipe: BindingRecipe | None) -> int:
    return 0 if recipe is None else recipe.stamp


def _is_current(own_helpers: Helpers, role: stored.HelperInputs, recipe: BindingRecipe | None) -> bool:
    return bool(own_helpers) and all(stamp_of(own_helpers[name]) == _stamp(recipe) for name in role)


def _can_wait(owner: Object, own_helpers: Helpers, recipes: _Recipes) -> bool:
    """Whether the nodes do better than a new binding would."""
    if not own_helpers:
        return False
    records = [helpers.record_of(own_helpers[role.cage]) for role in _ROLES]
    # Extrude and Inset first make faces with no area, which a drag then opens. A binding would know nothing of them.
    if records[0] and mesh_of(owner).is_editmode and recipes[0].collapsed_edges > records[0]["collapsed_edges"]:
        return True
    # A pose changes continuously with the vertices. Surface mode's choice of creases and primitives does not.
    return recipes[0].settings.mode == "surface" and all(
        recipe.is_pose_of(record) if recipe else not record for recipe, record in zip(recipes, records, strict=True)
    )


def _run_all(jobs: list[_Job], request: Request) -> list[Object]:
    bound = []
    helper_users = helpers.count_users()
    with progress_cursor() as progress:
        for index, job in enumerate(jobs):
            statuses = [status_of(*user) for user in job.users]
            try:
                warnings = _run(job, helper_users, request, share_of(progress, index, len(jobs)))
            except HermitriError as error:
                for status in statuses:
                    status.error, status.mesh_warnings = str(error), []
            except _NeedsConsentError as error:
                for status in statuses:
                    status.gigabytes, status.is_stale = error.gigabytes, True
            else:
                for status in statuses:
                    status.mesh_warnings = warnings
                bound += [owner for owner, _ in job.users]
    return bound


def _run(job: _Job, helper_users: Counter[Object], request: Request, progress: Progress) -> list[str]:
    own_helpers = job.helpers if helpers.can_rewrite(job.helpers, len(job.users), helper_users) else {}
    bindings = {
        role: None if recipe is None else Binding(recipe, share_of(progress, place, 1 + (job.recipes[1] is not None)))
        for place, (role, recipe) in enumerate(zip(_ROLES, job.recipes, strict=True))
        if request.in_operator or not _is_current(own_helpers, role, recipe)
    }
    wanted = [each for each in bindings.values() if each]
    if request.asks:
        _check_size(wanted, job.helpers)
    for each in wanted:
        each.prepare()

    for _, modifier in job.users:
        _upgrade(modifier, in_operator=request.in_operator)
    if not own_helpers:
        helper_users.subtract(dict.fromkeys(job.helpers.values(), len(job.users)))
        own_helpers = helpers.new_helpers(mesh_of(job.users[0][0]).name)
        for owner, modifier in job.users:
            with nullcontext() if request.in_operator else noting(owner):
                stack.write_inputs(modifier, own_helpers)

    warnings: list[str] = []
    for role, made in bindings.items():
        surface, cage = own_helpers[role.surface], own_helpers[role.cage]
        with nullcontext() if request.in_operator else noting(mesh_of(surface)):
            if made is None:
                clear(cage)
                clear(surface)
            else:
                warnings += made.write(surface, cage, in_operator=request.in_operator)
    return list(dict.fromkeys(warnings))


def _check_size(bindings: list[Binding], own_helpers: Helpers) -> None:
    """A user who has agreed to one size is asked again only at twice that."""
    wanted = sum(each.vertex_count for each in bindings)
    agreed = sum(len(mesh_of(own_helpers[role.surface]).vertices) for role in _ROLES) if own_helpers else 0
    if (gigabytes := wanted * _PEAK_BYTES / 1e9) > ASKING_GIGABYTES and wanted > 2 * agreed:
        raise _NeedsConsentError(gigabytes)


def _upgrade(modifier: NodesModifier, *, in_operator: bool) -> None:
    """In place, since an undo could free a group that a handler had made, and the modifier's inputs with it."""
    group = modifier.node_group
    if group is None or format_of(group) == stored.BINDING_FORMAT:
        return
    if in_operator and not stack.is_local(group):
        inputs = {name: stack.read_input(modifier, name) for name in (*stored.HELPER_INPUTS, stored.SETTINGS_INPUT)}
        modifier.node_group = group = node_group()
        stack.write_inputs(modifier, inputs)
    if stack.is_local(group) and format_of(group) < stored.BINDING_FORMAT:
        upgrade(group)
