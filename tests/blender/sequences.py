"""Play seeded sequences of the artist's actions with Live on, each in a process of its own.

    PYTHONPATH=.:addon python tests/blender/sequences.py FIRST_SEED COUNT [--verbose]

Prints a line for each sequence that fails, and a count.
"""

import multiprocessing
import os
import random
import sys
import tempfile
import traceback

import bpy
import artist
import modifier_artist
import numpy as np

import hermitri
from hermitri.meshes.snapshot import take_snapshot
from hermitri.options import core_settings, options_of
from hermitri.results import links, rebuilding  # noqa: F401  # Loaded once, ahead of the forks.
from hermitri.tracking.status import status_of
from hermitri_core.pipeline.refinement import Refinement

SECONDS_ALLOWED = 300
BLENDERS_OWN_FAULT = "fails without Hermitri too"


def rows(collection, field, width, dtype=np.float32):
    values = np.empty(len(collection) * width, dtype)
    collection.foreach_get(field, values)
    return values.reshape(-1, width)


def placed(points, matrix):
    return points @ np.array(matrix)[:3, :3].T + np.array(matrix)[:3, 3]


def describe(owner):
    """What a source shares with its twin in the other sequence, and a result with a fresh one."""
    mesh = owner.data
    blocks = mesh.shape_keys.key_blocks if mesh.shape_keys else []

    def in_world(points):
        return placed(rows(points, "co", 3), owner.matrix_basis)

    return {
        "faces": rows(mesh.loops, "vertex_index", 1, np.int32),
        "positions": in_world(blocks[0].points if blocks else mesh.vertices),
        "keys": [(block.name, round(block.value, 4)) for block in blocks[1:]],
        "key positions": np.array([in_world(block.points) for block in blocks[1:]]),
        "uv maps": np.array([rows(layer.uv, "vector", 2) for layer in mesh.uv_layers]),
        "sharp edges": rows(mesh.edges, "use_edge_sharp", 1, bool),
        "materials": [material and material.name for material in mesh.materials],
        "groups": owner.vertex_groups.keys(),
        "weights": np.array([sum(item.weight * (item.group + 1) for item in each.groups) for each in mesh.vertices]),
        "modifiers": [
            (each.name, *(getattr(getattr(each, name, None), "name", None) for name in ("texture", "node_group")))
            for each in owner.modifiers
        ],
    }


def describe_sources():
    described = {source.name: describe(source) for source in artist.named(artist.SOURCE)}
    for name, description in described.items():
        hooks = [each for each in bpy.data.objects[name].modifiers if each.type == "HOOK"]
        description["hooks"] = [list(hook.vertex_indices) for hook in hooks]
        description["vertex parent"] = bpy.data.objects["Child"].parent_vertices[0]
    return described


def assert_alike(found, expected, what):
    for name, value in expected.items():
        if isinstance(value, np.ndarray):
            is_alike = value.shape == found[name].shape and np.allclose(found[name], value, atol=1e-3)
            assert is_alike, f"{what} differs in its {name}"
        else:
            assert found[name] == value, f"{what} has the {name} {found[name]}, not {value}"


def check_positions():
    """After every step, since a later one could hide a fault. Unlike a fresh Refine, this changes nothing."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    for result in links.live_results(bpy.context.scene.objects):
        source, status, options = result.hermitri.source, status_of(result), options_of(result.hermitri)
        if status.error or status.is_stale or result.data.is_editmode or has_own_mirror(result):
            continue
        if source is None or not source.users_collection:
            continue
        snapshot = take_snapshot(source, options, depsgraph if options["use_modifiers"] else None)
        fresh = Refinement(snapshot.mesh, core_settings(options), dtype=np.float32).vertices()
        found = placed(rows(result.data.vertices, "co", 3), result.evaluated_get(depsgraph).matrix_world)
        assert_alike({"positions": found}, {"positions": placed(fresh, source.matrix_basis)}, result.name)


def has_own_mirror(result):
    """It then mirrors about an origin that is not the source's."""
    return "placement" in result.hermitri and "MIRROR" in [each.type for each in result.modifiers]


def play(seed, note):
    rng = random.Random(seed)
    names = rng.choices(list(artist.ACTIONS), [weight for _, weight in artist.ACTIONS.values()], k=rng.randint(4, 20))
    artist.begin(rng)
    modifier_artist.begin(rng)
    for step, name in enumerate(names):
        note(name)
        artist.ACTIONS[name][0](random.Random(f"{seed} {step}"))
        bpy.context.view_layer.update()
        if artist.has_hermitri():
            check_positions()
    artist.set_mode("OBJECT")


def assert_shown_as_stored(result):
    def shown():
        evaluated = result.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return {"matrix": np.array(evaluated.matrix_world), "positions": rows(evaluated.data.vertices, "co", 3)}

    before = shown()
    for block in filter(None, (result.data, result.data.shape_keys)):
        block.update_tag()
    result.update_tag(refresh={"OBJECT", "DATA"})
    assert_alike(before, shown(), f"What is shown of {result.name}")


def check_results():
    for result in links.live_results(bpy.context.scene.objects):
        source, status = result.hermitri.source, status_of(result)
        if source is None or not source.users_collection or not source.data.polygons:
            continue
        if any("press Update" in message for message in (status.error, *status.warnings)):
            artist.select(result)
            bpy.ops.hermitri.update()
        assert_shown_as_stored(result)
        found = describe(result)
        assert not result.data.validate(), f"{result.name} is not a valid mesh"
        assert not status.error, status.error
        artist.select(source)
        bpy.ops.hermitri.refine(**options_of(result.hermitri))
        expected = describe(bpy.context.object)
        if has_own_mirror(result):
            del expected["positions"], expected["key positions"]
        assert_alike(found, expected, result.name)


def run(seed, pipe, is_verbose):
    """Sends each step before it is taken, so that a crash can be placed."""
    if not is_verbose:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    raised = []  # Blender prints what a handler raises, and goes on.
    sys.excepthook = lambda *error: raised.append("".join(traceback.format_exception(*error)))
    try:
        with tempfile.TemporaryDirectory() as artist.FOLDER:
            pipe.send(BLENDERS_OWN_FAULT)
            play(seed, lambda name: None)
            expected = describe_sources()
            pipe.send("")
            hermitri.register()
            play(seed, pipe.send)
            found = describe_sources()
            assert found.keys() == expected.keys()
            for name in expected:
                assert_alike(found[name], expected[name], name)
            check_results()
            for name, shown, fresh in modifier_artist.bindings():
                assert_alike(shown, fresh, f"The modifier of {name}")
            assert not raised, raised[0]
    except Exception:
        pipe.send("\n" + (raised[0] if raised else traceback.format_exc(limit=-3)))
        os._exit(1)
    os._exit(0)


def failure_of(seed, is_verbose):
    # A fork saves importing bpy again, which takes longer than a sequence.
    processes = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    received, sent = processes.Pipe(duplex=False)
    process = processes.Process(target=run, args=(seed, sent, is_verbose))
    process.start()
    process.join(SECONDS_ALLOWED)
    status = process.exitcode
    process.kill()
    steps = []
    while received.poll():
        steps.append(received.recv())
    if status == 0:
        return None
    return f"seed {seed}, exit {status}: {' '.join(steps[2:] if '' in steps else steps)}"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    passed = 0
    for seed in range(first, first + count):
        failure = failure_of(seed, "--verbose" in sys.argv)
        passed += failure is None
        if failure:
            print(failure, flush=True)
    print(f"{passed} of {count} passed", flush=True)
    os._exit(passed < count)
