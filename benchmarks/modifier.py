"""Time the modifier beside Subdivision Surface on a twisting mesh. Exits with 1 if a ratio misses its bar."""

import argparse
import math
import os
import sys
from functools import partial
from pathlib import Path

import bpy
import scene
from scene import linked, modified
from speed import RUNS, best, compare, hermitri, judge, make_cage, misses, quads_of, timed

Object = bpy.types.Object
QUADS = 12_288
FRAME_BAR = 0.5


def add_modifier(obj: Object, segments: int, mode: str = "SURFACE") -> None:
    for other in bpy.context.scene.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.hermitri.add_modifier(segments=segments, mode=mode)


def add_with_child(obj: Object, segments: int, mode: str) -> None:
    """A vertex child makes the modifier show what it does in Edit mode."""
    child = bpy.data.objects.new("Child", None)
    child.parent, child.parent_type = obj, "VERTEX"
    add_modifier(obj, segments, mode)


def add_subsurf(obj: Object, segments: int) -> None:
    obj.modifiers.new("Peer", "SUBSURF").levels = segments.bit_length() - 1


def frame_time(source: Object, add_smoothing, segments: int) -> float:
    """The best of several frames, in each of which every vertex moves."""
    obj = linked(source.data)
    twist = obj.modifiers.new("Twist", "SIMPLE_DEFORM")
    for frame, twist.angle in (0, 0), (RUNS, 0.5):
        twist.keyframe_insert("angle", frame=frame)
    add_smoothing(obj, segments)

    def show(frame: int) -> None:
        bpy.context.scene.frame_set(frame)
        obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()  # Subsurf waits until it is asked.

    seconds = min(timed(partial(show, frame)) for frame in range(RUNS + 1))
    bpy.data.objects.remove(obj)
    return seconds


def mesh_bytes(obj: Object) -> int:
    sizes = {"BOOLEAN": 1, "FLOAT2": 8, "INT32_2D": 8, "FLOAT_VECTOR": 12, "FLOAT4X4": 64}
    return sum(len(each.data) * sizes.get(each.data_type, 4) for each in obj.data.attributes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="a closed low-poly cage with UVs, in place of a torus with hills")
    model = parser.parse_args().model
    scene.start()
    print(f"Blender {bpy.app.version_string}, {os.cpu_count()} cores")
    quads = quads_of(make_cage(model), QUADS)
    for kind, source, segments, add, bar in (
        ("quads", quads, 4, add_modifier, FRAME_BAR),
        ("quads", quads, 8, add_modifier, FRAME_BAR),
        ("triangles", modified(quads, "TRIANGULATE"), 4, add_modifier, FRAME_BAR),
        ("quads in Cage mode", quads, 4, partial(add_modifier, mode="CAGE"), FRAME_BAR),
        ("quads in Cage mode's preview", quads, 4, partial(add_with_child, mode="CAGE"), math.inf),
        ("quads with Surface mode On Cage", quads, 4, partial(add_with_child, mode="SURFACE"), math.inf),
    ):
        ours, theirs = (frame_time(source, method, segments) for method in (add, add_subsurf))
        compare(
            f"a frame, {len(source.data.polygons):,} {kind} at {segments} segments, over Subsurf", ours, theirs, bar
        )
    compare("binding those quads at 4 segments, over Refine", best(add_modifier, quads, 4), best(hermitri, quads, 4))

    before = set(bpy.data.objects)
    add_modifier(quads, 4)
    binding = sum(map(mesh_bytes, set(bpy.data.objects) - before))
    quads.modifiers.clear()
    hermitri(quads, 4)
    judge("the binding's bytes, over those of Refine's result", binding / mesh_bytes(bpy.context.object))


if __name__ == "__main__":
    main()
    sys.stdout.flush()
    os._exit(bool(misses))  # bpy can crash while Python shuts down
