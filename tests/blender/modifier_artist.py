"""The modifier's part in the random sequences. It sits on the source, so every other action there acts under it too.

Without Hermitri, nodes of the same name that change nothing stand in for it.
"""

import artist
import numpy as np
from artist import SOURCE, action, change, has_hermitri, ops, press, press_hermitri
from scenes import bpy, evaluated, pass_through_nodes, positions, read, weights

from hermitri.meshes.own_modifier import has_modifier
from hermitri.modifier import helpers, rebinding, stack  # noqa: F401  # Loaded once, ahead of the forks.
from hermitri.tracking.status import status_of

NAME = "Hermitri"


def begin(rng):
    """Half of the sequences have it from the start."""
    if rng.random() < 0.5:
        artist.ACTIONS["add_hermitri_modifier"][0](rng)


@action(mode=None)
def add_hermitri_modifier(rng, source):
    def add_stand_in():
        if NAME not in source.modifiers:
            group = bpy.data.node_groups.get(NAME) or pass_through_nodes()
            group.name = NAME
            source.modifiers.new(NAME, "NODES").node_group = group

    options = {"segments": 2, "render_segments": rng.choice([0, 3]), "custom_normals": rng.random() < 0.2}
    options["mode"] = rng.choice(["SURFACE", "CAGE"])
    if has_hermitri():
        press(ops.hermitri.add_modifier, **options)
    else:
        change(add_stand_in)


@action(mode=None)
def change_modifier_setting(rng, source):
    name, value = rng.choice([("segments", 1), ("segments", 3), ("render_segments", 2), ("relax", 0.5)])
    change(lambda: has_modifier(source) and setattr(source.hermitri_modifier, name, value))


@action(0.5, mode=None)
def update_modifier(rng, source):
    press_hermitri("update")


@action(0.5)
def apply_on_a_copy(rng, source):
    """The copy gets another name, since it is no longer what it would be without Hermitri."""
    press(ops.object.duplicate)
    change(lambda: setattr(bpy.context.object, "name", "Applied"))
    press(ops.object.convert)


@action(0.5, on=None)
def purge(rng):
    artist.set_mode("OBJECT")
    change(lambda: bpy.data.orphans_purge(do_recursive=True))


def _bound(owner):
    """What the viewport shows, and the size of what renders have."""
    mesh = evaluated(owner).data
    held = helpers.helpers_of(stack.shown_modifier(owner))
    assert not any(helper.users_collection or helper.data.validate() for helper in held.values())
    return {
        "positions": positions(evaluated(owner)),
        "uv maps": np.array([read(layer.uv, "vector", 2) for layer in mesh.uv_layers]),
        "weights": weights(evaluated(owner)),
        "materials": [material and material.name for material in mesh.materials],
        "sizes": [len(helper.data.polygons) for helper in held.values()],
    }


def bindings():
    """Yields each modified source's name, what it has come to show, and what a modifier that is added afresh shows."""
    for source in stack.modified(artist.named(SOURCE)):
        modifier = stack.shown_modifier(source)
        if not source.data.polygons:
            continue
        assert not status_of(source, modifier).error
        if status_of(source, modifier).is_stale:  # Its vertices have moved, which the binding follows as a pose.
            artist.select(source)
            ops.hermitri.rebind()
        found, options, place = _bound(source), stack.read_options(modifier), source.modifiers.find(modifier.name)
        assert len(getattr(modifier, "node_warnings", ())) == 0
        artist.select(source)
        source.modifiers.remove(modifier)
        ops.hermitri.add_modifier(**options)
        source.modifiers.move(source.modifiers.find(NAME), place)
        ops.hermitri.rebind()
        yield source.name, found, _bound(source)
